"""Quantities of a fitted law, and three ways to find their confidence limits."""

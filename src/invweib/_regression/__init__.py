"""Fits in which the law differs from one row to another."""

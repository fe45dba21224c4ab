"""Formulas: what their names mean, what they learn from the rows, and their terms."""

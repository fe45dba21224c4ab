"""Goodness of fit: distances from a fit, and their p-values by simulation."""

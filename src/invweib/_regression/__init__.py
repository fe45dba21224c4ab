"""Regression on covariates, and the fit of two samples together."""

"""Posterior distributions, by adaptive importance sampling."""

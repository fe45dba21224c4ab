"""Samples, likelihoods, fits and tests. Private: import names from `invweib`."""

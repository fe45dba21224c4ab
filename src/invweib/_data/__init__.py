"""Samples and sketches, and the objectives that estimators make of them."""

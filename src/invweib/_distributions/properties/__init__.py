"""Moments, entropies and the other properties of a distribution."""

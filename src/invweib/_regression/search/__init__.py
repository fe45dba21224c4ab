"""The search for the estimate of a regression."""

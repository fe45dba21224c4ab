"""What the data shows without a model: the curves of Kaplan and Meier, and of Turnbull."""

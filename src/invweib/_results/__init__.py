"""What `fit`, `fit_many` and `describe` return."""

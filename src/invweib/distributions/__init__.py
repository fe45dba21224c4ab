"""The models, as SciPy-facing objects. Private: import names from `invweib`."""

"""The families, and the objects by which SciPy's users meet them."""

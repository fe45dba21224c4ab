# This lets Cython code say `from invweib cimport cython_api`.

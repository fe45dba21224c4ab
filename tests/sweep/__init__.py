"""Judge the library's fits against a likelihood and an optimiser that share nothing with it."""

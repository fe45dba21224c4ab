"""The data of a regression: covariates, rows in memory or under Dask, and sums over them."""

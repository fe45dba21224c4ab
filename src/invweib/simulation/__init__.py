"""Monte Carlo studies. Private: import names from `invweib`."""

"""Which models are the same family, and which lie inside others."""

# Each is another model in other parameters.
SYNONYMS = frozenset({"giw", "invweibull", "mofr", "mogiw", "mie"})

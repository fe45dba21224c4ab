"""The stress-strength fit: two samples whose laws have some parameters in common."""

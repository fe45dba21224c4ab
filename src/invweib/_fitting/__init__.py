"""From a specification and an objective to an estimate."""

"""The sweep of regressions: their cases, a reference search, and the verdicts."""

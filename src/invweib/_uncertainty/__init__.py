"""How far an estimate can be trusted: intervals, bands, the bootstrap, goodness of fit."""

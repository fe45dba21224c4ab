"""The information criteria of any fit."""

import math
from typing import Any

import numpy as np

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


# NumPy's functions would give one fit's criteria as arrays, and take ten times as long.
def _log(value: Any) -> Any:
    return np.log(value) if isinstance(value, np.ndarray) else math.log(value)


def _where(holds: Any, value: Any, other: Any) -> Any:
    if isinstance(holds, np.ndarray):
        return np.where(holds, value, other)
    return value if holds else other


class Criteria:
    """What follows from a log-likelihood, and the numbers of observations and of estimates."""

    loglik: Any
    n: Any
    k: int

    @property
    def _observations(self) -> Any:
        return self.n

    @property
    def aic(self) -> Any:
        """Akaike's criterion, 2 k - 2 loglik."""
        return 2 * self.k - 2 * self.loglik

    @property
    def aicc(self) -> Any:
        """Akaike's criterion corrected for small samples; inf unless n > k + 1."""
        spare = self._observations - self.k - 1
        correction = 2 * self.k * (self.k + 1) / _where(spare > 0, spare, math.nan)
        return _where(spare <= 0, math.inf, self.aic + correction)

    @property
    def bic(self) -> Any:
        """The Bayesian criterion, k log n - 2 loglik."""
        return self.k * _log(self._observations) - 2 * self.loglik

    @property
    def hqic(self) -> Any:
        """Hannan and Quinn's criterion, 2 k log log n - 2 loglik; nan unless n > 1."""
        n = _where(self._observations > 1, self._observations, math.nan)
        return 2 * self.k * _log(_log(n)) - 2 * self.loglik

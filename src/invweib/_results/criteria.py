"""The information criteria of any fit."""

from typing import Any

import numpy as np

from .._core.errors import ignoring_float_errors

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


def _number(value: Any) -> Any:
    """Return one fit's criterion as a float, and a batch's as an array."""
    return value if np.ndim(value) else float(value)


class Criteria:
    """What follows from a log-likelihood, and the numbers of observations and of estimates."""

    loglik: Any
    n: Any
    k: int

    @property
    def _observations(self) -> Any:
        return np.asarray(self.n, float)

    @property
    def aic(self) -> Any:
        """Akaike's criterion, 2 k - 2 loglik."""
        return 2 * self.k - 2 * self.loglik

    @property
    @ignoring_float_errors
    def aicc(self) -> Any:
        """Akaike's criterion corrected for small samples; inf unless n > k + 1."""
        spare = np.subtract(self._observations, self.k + 1)
        return _number(np.where(spare <= 0, np.inf, self.aic + 2 * self.k * (self.k + 1) / spare))

    @property
    def bic(self) -> Any:
        """The Bayesian criterion, k log n - 2 loglik."""
        return _number(self.k * np.log(self._observations) - 2 * self.loglik)

    @property
    def hqic(self) -> Any:
        """Hannan and Quinn's criterion, 2 k log log n - 2 loglik; nan unless n > 1."""
        n = np.where(self._observations > 1, self._observations, np.nan)
        return _number(2 * self.k * np.log(np.log(n)) - 2 * self.loglik)

"""The information criteria of any fit."""

import math
from typing import Any

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


class Criteria:
    """What follows from a log-likelihood, and the numbers of observations and of estimates."""

    loglik: float
    n: Any
    k: int
    status: str
    limit: str | None

    @property
    def _observations(self) -> float:
        return self.n

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 loglik."""
        return 2 * self.k - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for small samples; inf unless n > k + 1."""
        spare = self._observations - self.k - 1
        return self.aic + 2 * self.k * (self.k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian criterion, k log n - 2 loglik."""
        return self.k * math.log(self._observations) - 2 * self.loglik

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, 2 k log log n - 2 loglik; nan unless n > 1."""
        return (
            2 * self.k * math.log(math.log(self._observations)) - 2 * self.loglik
            if self._observations > 1
            else math.nan
        )

    def _closing_lines(self) -> list[str]:
        return [
            f"log-likelihood {self.loglik:.5f}, k = {self.k}",
            "  ".join(f"{label} {getattr(self, name):.2f}" for name, label in CRITERIA.items()),
            f"status: {self.status}" + (f", tending to: {self.limit}" if self.limit else ""),
        ]

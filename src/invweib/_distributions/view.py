"""One view of any frozen distribution: ours, and SciPy's old and new kinds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from .._core.floats import LOG_NEAR_END
from .._core.types import Array

_ALIASES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
# Tail probabilities e^-y to try, from the farthest.
DEEPEST = LOG_NEAR_END
_DEPTHS = (DEEPEST, 300.0, 150.0, 70.0, 34.0, 17.0, 8.0, 4.0)
_LARGEST = 1e290  # a quantile that is clear of overflow


class View:
    """A frozen distribution under SciPy's classic method names."""

    def __init__(self, dist: Any, role: str) -> None:
        if isinstance(dist, (stats.rv_continuous, stats.rv_discrete)) and dist.numargs:
            raise TypeError(f"{role} must be frozen: call {dist.name} with its parameters")
        self.dist = dist
        self._role = role
        self.cdf, self.logcdf = self._method("cdf"), self._method("logcdf")
        self.sf, self.logsf = self._method("sf"), self._method("logsf")
        self.ppf, self.isf = self._method("ppf"), self._method("isf")
        self.discrete = isinstance(getattr(dist, "dist", dist), stats.rv_discrete) or any(
            kind.__name__ == "DiscreteDistribution" for kind in type(dist).__mro__
        )

    def _method(self, name: str) -> Callable[[Any], Any]:
        method = getattr(self.dist, name, None) or getattr(self.dist, _ALIASES.get(name, ""), None)
        if method is None:
            raise TypeError(f"{self._role} must be a frozen distribution, not {self.dist!r}")
        return method

    def quantile(self, y: Array) -> Array:
        """Return the value whose cdf has the log odds `y`, exact in both tails."""
        tail = special.expit(-np.abs(y))
        lower = (y <= 0).reshape(len(y), -1)
        below = lower.any(axis=1)
        above = ~lower.all(axis=1)
        parts = [
            (f(tail[rows]), rows)
            for f, rows in ((self.ppf, below), (self.isf, above))
            if rows.any()
        ]
        x = np.empty((len(y), *parts[0][0].shape[1:]))
        x[parts[0][1]] = parts[0][0]
        values, rows = parts[-1]
        x[rows] = np.where(y[rows] > 0, values, x[rows]) if len(parts) > 1 else values
        return x

    def log_odds(self, x: Array) -> Array:
        """Return the log odds of the cdf at `x`."""
        return self.logcdf(x) - self.logsf(x)

    def reach(self, side: int, shape: tuple[int, ...]) -> Array:
        """Return the farthest log odds on one side at which the quantile is still a number."""
        reach = np.full(shape, np.nan)
        for depth in _DEPTHS:
            try:
                size = np.abs((self.isf if side > 0 else self.ppf)(np.exp(-depth)))
            except (ArithmeticError, RuntimeError, ValueError):
                continue  # A quantile found by search may fail this far out.
            usable = (size > 1 / _LARGEST) & (size < _LARGEST)
            reach = np.where(np.isnan(reach) & usable, depth, reach)
            if not np.isnan(reach).any():
                break
        return side * np.nan_to_num(reach, nan=_DEPTHS[-1])


def log_weight(y: Array) -> Array:
    """Return the log density of the log odds of a uniform."""
    return special.log_expit(y) + special.log_expit(-y)

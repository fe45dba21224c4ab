"""Bayes estimates from draws, and whether the expectations behind them exist."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.arrays import as_parameter
from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .density import Density

_CONSTANTS = {"squared": 0, "absolute": 0, "linex": 1, "entropy": 1}
_PROBED = 8  # draws, from each of which one parameter is moved far out
_FAR = np.array([1e50, 1e100])  # SciPy's densities square these
_ROUNDING = 1e-6  # in an index that is measured between those
# An expectation is infinite if its tail's shape is 1 or more, and its estimate is erratic from 0.7
# (Vehtari et al., 2024). Hill's estimate of the shape runs high.
_HEAVY = 0.8


class Tails(NamedTuple):
    """How slowly a parameter's posterior falls away, with the others held: at least so slowly."""

    lower_index: float = math.inf  # P(p < x) is of order x^this
    upper_index: float = math.inf  # P(p > x) is of order x^-this
    upper_rate: float = math.inf  # or of order exp(-this x)


def tails_of(density: Density, draws: Array) -> dict[str, Tails]:
    """Measure the tails far beyond any draw, where they decide if an expectation exists."""
    names = list(density.spec.family.domains)
    points = np.r_[1 / _FAR, _FAR]
    free = [names.index(name) for name in density.spec.free]
    params = np.tile(draws[:_PROBED], (len(free), points.size, 1, 1))
    for block, column in zip(params, free, strict=True):
        block[..., column] = points[:, None]
    logs = density(params.reshape(-1, len(names))).reshape(params.shape[:3])
    logs += np.log(points)[:, None]
    drops = np.fmin.reduce(logs[:, ::2] - logs[:, 1::2], axis=2, initial=np.inf)
    span = math.log(_FAR[1] / _FAR[0])
    return {
        name: Tails(low / span, high / span, high / _FAR[1])
        for name, (low, high) in zip(density.spec.free, drops.tolist(), strict=True)
    }


class Loss(NamedTuple):
    """A loss function, with its constant."""

    kind: str
    constant: float = 0.0

    @classmethod
    def of(cls, given: Any) -> "Loss":
        """Check the caller's."""
        kind, *rest = given if isinstance(given, (tuple, list)) and given else [given]
        if _CONSTANTS.get(str(kind).lower()) != len(rest):
            raise ValueError(
                f'loss must be "squared", "absolute", ("linex", c) or ("entropy", q), not {given!r}'
            )
        constant = as_parameter(rest[0], "the loss's constant") if rest else 0.0
        if not (isinstance(constant, float) and math.isfinite(constant)) or (rest and not constant):
            raise ValueError(f"the constant of {kind} loss must be one finite number other than 0")
        return cls(kind.lower(), constant)

    def _log_terms(self, values: Array) -> Array:
        """Return the logs of the sizes of what is averaged."""
        if self.kind == "linex":
            return -self.constant * values
        if self.kind == "entropy":
            return -self.constant * np.log(values)
        return np.log(np.abs(values))

    @ignoring_float_errors
    def estimate(self, values: Array) -> float:
        """Return the value with the least expected loss."""
        if self.kind in ("squared", "absolute"):
            return float(values.mean() if self.kind == "squared" else np.median(values))
        scaled = (
            math.log(values.size) - special.logsumexp(self._log_terms(values))
        ) / self.constant
        return float(scaled if self.kind == "linex" else np.exp(scaled))

    @ignoring_float_errors
    def fault(self, values: Array, tails: Tails) -> str | None:
        """Say what is wrong with the expectation that the estimate rests on, if anything."""
        if self.kind == "absolute":
            return None
        if self.kind == "entropy" and values.min() < 0:
            return "does not exist, as the loss needs positive values"
        power = -self.constant if self.kind == "entropy" else 1.0
        if self.kind == "linex":
            exists = self.constant > 0 or -self.constant < tails.upper_rate * (1 - _ROUNDING)
        else:
            exists = (
                abs(power) < (tails.upper_index if power > 0 else tails.lower_index) - _ROUNDING
            )
        if not exists:
            return "does not exist: the posterior's tail is too heavy"
        count = min(int(1.5 * math.sqrt(values.size)), values.size - 1)
        threshold, *top = np.partition(self._log_terms(values), -count - 1)[-count - 1 :]
        if count >= 20 and not np.mean(top) - threshold < _HEAVY:
            return "may not exist: a few extreme draws decide it"
        return None

    def __str__(self) -> str:
        return f"{self.kind} loss" + (f" ({self.constant:g})" if self.constant else "")

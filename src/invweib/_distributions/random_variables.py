"""Distributions that callers supply, in either of SciPy's two interfaces."""

from typing import Any

import numpy as np
from scipy import stats

from .registry import label_of

_ROUNDING = 1e-12  # of an end that is loc + scale * a, relative to its distance from the median


def _is_random_variable(dist: Any) -> bool:
    """Tell whether this is a continuous distribution of the newer kind, as `stats.Normal()` is."""
    # SciPy exports no base class to test for.
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(dist).__mro__)
    return hasattr(dist, "icdf") and not (is_discrete or isinstance(dist, type))


def _forwarded(method: str) -> Any:
    def call(self: "_Adapter", x: Any) -> Any:
        return getattr(self.variable, method)(x)

    return call


class _Adapter(stats.rv_continuous):
    """A random variable behind the hooks that a subclass of `rv_continuous` fills in."""

    variable: Any

    _pdf = _forwarded("pdf")
    _logpdf = _forwarded("logpdf")
    _cdf = _forwarded("cdf")
    _logcdf = _forwarded("logcdf")
    _sf = _forwarded("ccdf")
    _logsf = _forwarded("logccdf")
    _ppf = _forwarded("icdf")
    _isf = _forwarded("iccdf")


def as_frozen(dist: Any, name: str) -> Any:
    """Return a random variable as a frozen distribution, and anything else as it is."""
    if not _is_random_variable(dist):
        return dist
    low, high = dist.support()
    if np.ndim(low) or not low < high:
        raise ValueError(f"{name} must have valid parameters that are single numbers")
    frozen = _Adapter(a=float(low), b=float(high), name=" ".join(str(dist).split()))()
    frozen.dist.variable = dist  # Freezing makes a new model, from its usual arguments alone.
    return frozen


def as_supplied(dist: Any) -> Any:
    """Return what `as_frozen` was given."""
    return dist.dist.variable if isinstance(getattr(dist, "dist", None), _Adapter) else dist


def name_of(dist: Any) -> str:
    """Write a frozen distribution briefly, as the caller made it."""
    return label_of(dist) if as_supplied(dist) is dist else dist.dist.name


def lies_within(dist: Any, low: float, high: float) -> bool:
    """Tell whether a frozen distribution's support lies between two ends, but for rounding."""
    first, last = dist.ppf([0.0, 1.0])
    if low <= first and last <= high:
        return True
    below, above = _ROUNDING * np.abs(np.subtract([low, high], dist.ppf(0.5)))
    return bool(low - below <= first and last <= high + above)

"""Residuals of a regression, each of which rises with the time of failure."""

from typing import Any

import numpy as np
from scipy import special

from .._core.errors import ignoring_float_errors, unknown
from .._core.types import Array
from .._goodness.distances import tails_within
from .data.rows import Rows

# Not a seed that people choose: draws that repeat those of simulated covariates show as a trend.
_OWN_SEED = 0x9E3779B97F4A7C15
KINDS = ("cox-snell", "quantile", "deviance")


def hazard_ends(dist: Any, rows: Rows) -> tuple[Array, Array]:
    """Return the cumulative hazard at each row's two ends, within its window of truncation."""
    ends = rows.lower, rows.filled("upper")
    low, high = (0.0 - tails_within(dist, end, rows.entry, rows.cutoff)[1] for end in ends)
    return low, np.maximum(low, high)


def _expected(low: Array, high: Array) -> Array:
    """Return the mean of a unit exponential that lies between two ends."""
    width = high - low
    excess = np.where(
        width < 1e-4, width / 2, 1 - np.where(width < np.inf, width / np.expm1(width), 0)
    )
    return low + np.where(low < np.inf, excess, 0)


def _deviance(low: Array, high: Array) -> Array:
    """Compare with the best multiple of each row's own hazard, as for martingale residuals."""
    width = high - low
    best_rate = np.log1p(width / low) / width
    best = -best_rate * low + np.log(-np.expm1(-best_rate * width))
    best = np.where((low > 0) & (high < np.inf), best, 0)
    drop = np.where(width > 0, best + low - np.log(-np.expm1(-width)), low - 1 - np.log(low))
    return np.sign(_expected(low, high) - 1) * np.sqrt(2 * np.maximum(drop, 0))


@ignoring_float_errors
def residuals(dist: Any, rows: Rows, kind: str, rng: Any) -> Array:
    """Return a residual for each row, under its own law."""
    if not isinstance(kind, str) or kind.lower() not in KINDS:
        raise unknown("kind of residual", kind, KINDS)
    low, high = hazard_ends(dist, rows)
    if kind.lower() == "cox-snell":
        return _expected(low, high)
    if kind.lower() == "deviance":
        return _deviance(low, high)
    shares = np.random.default_rng(_OWN_SEED if rng is None else rng).random(low.size)
    drawn = low - np.log1p(shares * np.expm1(np.where(low < high, low - high, 0)))
    scores = -special.ndtri_exp(-drawn)
    # Far on the left the cumulative hazard underflows, and the cdf's own log does not.
    early = special.ndtri_exp(tails_within(dist, rows.lower, rows.entry, rows.cutoff)[0])
    return np.where(high == 0, early, scores)

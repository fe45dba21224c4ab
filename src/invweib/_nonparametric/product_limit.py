"""The product-limit estimate of Kaplan and Meier (1958), with weights and delayed entry."""

import numpy as np

from .._core.types import Array


def _tally(x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return the distinct values, and the weight of the rows up to each."""
    if weights is None:
        x, totals = np.sort(x), np.arange(1.0, x.size + 1)
    else:
        order = np.argsort(x)
        x = x[order]
        totals = np.cumsum(weights[order])
    final = np.r_[x[1:] != x[:-1], True][: x.size]
    return (x, totals) if final.all() else (x[final], totals[final])


def _weight_from(times: Array, x: Array, weights: Array | None) -> Array:
    """Return the weight of the values at or above each time."""
    values, totals = _tally(-x, weights)
    return np.r_[0.0, totals][np.searchsorted(values, -times, "right")]


def life_table(
    x: Array, seen: np.ndarray, weights: Array | None = None, entry: Array | None = None
) -> tuple[Array, Array, Array]:
    """Return the times of failure, the weight that fails at each, and that which survives it."""
    of_seen, of_others = (None, None) if weights is None else (weights[seen], weights[~seen])
    times, failed = _tally(x[seen], of_seen)
    survivors = failed[-1:] - failed
    if not seen.all():
        survivors += _weight_from(times, x[~seen], of_others)
    if entry is not None:
        survivors -= _weight_from(times, entry, weights)
    return times, np.diff(failed, prepend=0), np.maximum(survivors, 0)


def product_limit(failing: Array, survivors: Array) -> tuple[Array, Array]:
    """Return the survival after each step of the last axis, and Greenwood's standard error."""
    at_risk = failing + survivors
    with np.errstate(divide="ignore", invalid="ignore"):
        sf = np.cumprod(np.where(failing > 0, survivors / at_risk, 1), axis=-1, dtype=float)
        terms = np.where(failing > 0, failing / at_risk / survivors, 0)
        return sf, np.where(sf > 0, sf * np.sqrt(np.cumsum(terms, axis=-1)), 0)

"""Distances between a fit and the empirical, Kaplan-Meier or Turnbull curve, for many samples."""

from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_floats
from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .._data.batch import Batch
from .._fitting.scipy_likelihood import log_probability
from .._kernels import edf
from .._nonparametric.turnbull import turnbull_cells
from .result import STATISTICS

Range = tuple[Array, Array]  # a column of first times, and one of last


def edf_statistics(
    logcdf: Array, logsf: Array, weights: Array | None = None, *, bounded: bool = False
) -> dict[str, Array]:
    """Compute every statistic along the last axis, on which the cdf must rise.

    SciPy's versions take neither weights nor logs, so they lose the tails. `bounded` says that
    the end of the support was estimated. Given a value that sits on it, the others are a sample
    from the fit, so the statistics that such a value would make infinite use the others alone.
    """
    shape = logcdf.shape

    def table(values: Array) -> Array:
        return np.ascontiguousarray(np.broadcast_to(values, shape), float).reshape(-1, shape[-1])

    by_row = None if weights is None else table(weights)
    found = edf.statistics(table(logcdf), table(logsf), by_row, bounded)
    return dict(zip(STATISTICS, found.reshape(-1, *shape[:-1]), strict=True))


def _level_integrals(low: Array, high: Array, height: Array) -> tuple[Array, Array]:
    """Integrate (height - u)^2, and that over u (1 - u), between two log odds of u."""
    u0 = special.expit(low)
    u1 = special.expit(high)
    left = height**2 * (special.log_expit(high) - special.log_expit(low))
    right = (1 - height) ** 2 * (special.log_expit(-low) - special.log_expit(-high))
    weighted = np.where(height > 0, left, 0) + np.where(height < 1, right, 0) - (u1 - u0)
    return ((u1 - height) ** 3 - (u0 - height) ** 3) / 3, np.where(high > low, weighted, 0)


def _integrals(start: Array, end: Array, cdf: Array, seen: Range) -> tuple[Array, Array]:
    """Return W2 / n and A2 / n of a curve that rises to `cdf` across each cell.

    Between cells it is level, and the integrals are exact. Across a cell it is known only at the
    ends, so the rule is the trapezoid's, as for grouped data (Choulakian, Lockhart and Stephens,
    1994). A cell with an open end is left out, as by Pettitt and Stephens (1976).
    """
    edge = np.full((len(cdf), 1), np.inf)
    heights = np.hstack([np.zeros_like(edge), cdf])
    low, high = np.clip([np.hstack([-edge, end]), np.hstack([start, edge])], *seen)
    plain, weighted = _level_integrals(low, high, heights)
    closed = (-np.inf < start) & (start < end) & (end < np.inf)
    if closed.any():
        half = (special.expit(end) - special.expit(start)) / 2
        for odds, height in ((start, heights[:, :-1]), (end, cdf)):
            u = special.expit(odds)
            area = np.where(closed, half * (height - u) ** 2, 0)
            plain[:, 1:] += area
            weighted[:, 1:] += np.where(area > 0, area / (u * special.expit(-odds)), 0)
    return plain.sum(axis=1), weighted.sum(axis=1)


def curve_statistics(
    start: Array, end: Array, cdf: Array, seen: Range, n: Array, *, bounded: bool = False
) -> dict[str, Array]:
    """Compute the statistics of `edf_statistics` that have a meaning for any curve.

    The curve of each row rises to `cdf` between `start` and `end`, which are the fit's log odds.
    It counts only within the range `seen`.
    """
    before = np.pad(cdf[:, :-1], [(0, 0), (1, 0)])
    # A step at an end of the range takes up all the mass of the units censored on that side.
    gaps = np.maximum(
        np.where((before > 0) | (start > seen[0]), np.abs(before - special.expit(start)), 0),
        np.where((cdf < 1) | (end < seen[1]), np.abs(cdf - special.expit(end)), 0),
    )
    cvm, ad = _integrals(start, end, cdf, seen)
    if bounded:
        share = before.min(axis=1, where=start == np.inf, initial=1)
        ad = share * _integrals(start, end, np.minimum(cdf / share[:, None], 1), seen)[1]
    undefined = np.full(len(cdf), np.nan)
    found = {"ks": gaps.max(axis=1), "cvm": n * cvm, "ad": n * ad}
    return found | {"cvm_star": undefined, "ad_star": undefined}


def tails_within(dist: Any, x: Any, entry: Any, cutoff: Any) -> tuple[Array, Array]:
    """Return each value's logcdf and logsf within its truncation window, if it has one."""
    if entry is None:
        return dist.logcdf(x), dist.logsf(x)
    below = log_probability(dist, entry, x)
    above = log_probability(dist, x, cutoff)
    with np.errstate(invalid="ignore"):
        window = np.logaddexp(below, above)
        return below - window, above - window


def _range_seen(lower: Array, upper: Array, least: float) -> Range:
    """Return each sample's first and last time, or on a side with no censoring the axis's end."""
    open_below = lower == least
    open_above = upper == np.inf
    ends = np.hstack([lower, upper])
    known = (least < ends) & (ends < np.inf)
    first = ends.min(axis=1, keepdims=True, where=known, initial=np.inf)
    last = ends.max(axis=1, keepdims=True, where=known, initial=least)
    left = (open_below & ~open_above).any(axis=1, keepdims=True)
    right = (open_above & ~open_below & (lower < upper)).any(axis=1, keepdims=True)
    return np.where(left, first, least), np.where(right, last, np.inf)


def tables_of(batch: Batch) -> list[Any]:
    """Return the columns with a row for each sample, padded with rows that say nothing."""
    lengths = np.diff(batch.offsets)
    shape = lengths.size, lengths.max()
    is_padded = lengths.min() < shape[1]
    filled = np.arange(shape[1]) < lengths[:, None] if is_padded else None
    weights = batch.weights
    if weights is None and (is_padded or batch.upper is not None):
        weights = np.ones(batch.lower.size)

    def table(column: Any, padding: float) -> Array | None:
        if column is None:
            return None
        if filled is None:
            return as_floats(column, "x").reshape(shape)
        padded = np.full(shape, padding)
        padded[filled] = column
        return padded

    columns = batch.lower, batch.upper, batch.entry, batch.cutoff, weights
    return list(map(table, columns, (0.0, np.inf, 0.0, np.inf, 0.0)))


@ignoring_float_errors
def distances(dist: Any, batch: Batch, *, bounded: bool) -> dict[str, Array]:
    """Measure each sample against its own row of the distribution's parameters.

    A truncated row counts by its cdf within its own window, which is uniform whatever the window.
    """
    lower, upper, entry, cutoff, weights = tables_of(batch)

    def log_odds(x: Array) -> Array:
        return np.subtract(*tails_within(dist, x, entry, cutoff))

    if upper is None:
        if entry is None and weights is None:
            return edf_statistics(*tails_within(dist, np.sort(lower), None, None), bounded=bounded)
        tails = tails_within(dist, lower, entry, cutoff)
        order = np.argsort(np.subtract(*tails))
        logcdf, logsf = (np.take_along_axis(tail, order, 1) for tail in tails)
        weights = None if weights is None else np.take_along_axis(weights, order, 1)
        return edf_statistics(logcdf, logsf, weights, bounded=bounded)
    if entry is None:
        cells = turnbull_cells(lower, upper, weights)
        ends = map(log_odds, (cells.start, cells.end, *_range_seen(lower, upper, 0.0)))
        start, end, first, last = ends
    else:
        low = log_odds(lower)
        high = np.maximum(low, log_odds(upper))
        cells = turnbull_cells(low, high, weights)
        start, end, first, last = cells.start, cells.end, *_range_seen(low, high, -np.inf)
    n = weights.sum(axis=1)
    return curve_statistics(start, end, 1 - cells.sf, (first, last), n, bounded=bounded)

"""Turnbull's (1976) estimate for any censoring and truncation, of many samples at once.

Mass lies only on the innermost intervals, here called cells. Each row and each window spans a run
of cells, so its probability is a difference of the cdf at two of the knots between them.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .product_limit import product_limit

# Ends this near, relatively, are one time: 0.1 + 0.2 must not overlap an interval from 0.3.
SAME_TIME = 1e-12
_AT_VALUE, _CLOSES, _OPENS = range(3)  # the order of tied ends, for intervals (lower, upper]
_TOLERANCE = 1e-8  # on the gain in log-likelihood, per observation, from moving mass to any cell
_LEAST_PROBABILITY = 1e-14  # below this, a difference of the cdf is rounding
# Untruncated data takes tens of rounds. Truncated data may have no maximum, and go on for ever.
_FEWEST_ROUNDS = 200
_MOST_ROUNDS = 500
_MOST_VISITS = 5e7
_STEP_SIZES = (1.0, 0.5, 0.25, 0.125)
_SUFFICIENT_GAIN = 0.1  # Armijo's share of the gain that the gradient promises


class Cells(NamedTuple):
    """An estimate for each sample. Those with fewer cells end in empty ones at infinity."""

    start: Array
    end: Array
    sf: Array  # after each cell
    se: Array  # nan unless the estimate is a product limit
    converged: bool


class _Spans(NamedTuple):
    """Weighted runs of cells, from knot `first` to knot `stop` of the sample `owner`."""

    owner: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    weights: Array
    shape: tuple[int, int]  # samples, and knots in each

    def merged(self) -> "_Spans":
        knots = self.shape[1]
        keys = (self.owner * knots + self.first) * knots + self.stop
        _, rows, places = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.asarray(np.bincount(places, self.weights), float)
        return _Spans(self.owner[rows], self.first[rows], self.stop[rows], weights, self.shape)

    def of_samples(self, kept: np.ndarray) -> "_Spans":
        rows = kept[self.owner]
        shape = (int(kept.sum()), self.shape[1])
        owner = (np.cumsum(kept) - 1)[self.owner[rows]]
        return _Spans(owner, self.first[rows], self.stop[rows], self.weights[rows], shape)

    def reflected(self) -> "_Spans":
        last = self.shape[1] - 1
        return self._replace(first=last - self.stop, stop=last - self.first)

    def at(self, knots: np.ndarray, values: Array) -> Array:
        """Sum a value of each span at one of its knots."""
        count, size = self.shape
        sums = np.bincount(self.owner * size + knots, values, count * size)
        return np.asarray(sums, float).reshape(self.shape)

    def over_cells(self, values: Array) -> Array:
        """Sum a value of each span over each of its cells."""
        return np.cumsum(self.at(self.first, values) - self.at(self.stop, values), axis=1)[:, :-1]

    def rises(self, cdf: Array) -> Array:
        offsets = self.owner * self.shape[1]
        return cdf.take(offsets + self.stop) - cdf.take(offsets + self.first)

    def probabilities(self, cdf: Array) -> Array:
        return np.maximum(self.rises(cdf), _LEAST_PROBABILITY)


def _innermost(
    lower: Array, upper: Array, windows: list[Array]
) -> tuple[Array, Array, list[np.ndarray]]:
    """Return the cells' ends, and the knot of each lower end, upper end, entry and cutoff.

    A cell is an opening that a closing follows. An entry closes and a cutoff opens (Frydman, 1994).
    """
    values = np.hstack([lower, upper, *windows])
    size = lower.shape[1]
    kinds = np.repeat(np.array([_OPENS, _CLOSES, _CLOSES, _OPENS], np.int8), size)
    kinds = np.tile(kinds[: values.shape[1]], (len(values), 1))
    kinds[:, :size][lower == upper] = _AT_VALUE
    keys = values.copy()
    later = lower + SAME_TIME * np.abs(lower)
    keys[:, :size] = np.where(later < upper, later, lower)
    order = np.lexsort((kinds, keys))
    closes = np.take_along_axis(kinds, order, 1) == _CLOSES
    begins = ~closes[:, :-1] & closes[:, 1:]
    passed = np.pad(np.cumsum(begins, axis=1), [(0, 0), (1, 0)])
    start, end = np.full((2, len(values), passed[:, -1].max()), np.inf)
    sample, place = np.nonzero(begins)
    start[sample, passed[sample, place]] = values[sample, order[sample, place]]
    end[sample, passed[sample, place]] = values[sample, order[sample, place + 1]]
    knots = np.empty_like(passed)
    np.put_along_axis(knots, order, passed, 1)
    return start, end, np.hsplit(knots, 2 + len(windows))


def _as_product_limit(rows: _Spans, windows: _Spans) -> tuple[Array, Array] | None:
    """Return the survival and its error, if each row holds one cell or runs to the end."""
    single = rows.stop - rows.first == 1
    last = np.zeros(rows.shape[0], np.intp)
    np.maximum.at(last, windows.owner, windows.stop)
    if np.any(windows.stop < last[windows.owner]) or np.any(
        ~single & (rows.stop < last[rows.owner])
    ):
        return None
    later = rows.at(rows.first, rows.weights) - windows.at(windows.first, windows.weights)
    survivors = np.cumsum(later[:, :0:-1], axis=1)[:, ::-1]
    failing = rows.at(rows.first, rows.weights * single)[:, :-1]
    return product_limit(failing, np.maximum(survivors, 0))


def _convex_minorant_step(cdf: Array, free: np.ndarray, rows: _Spans, windows: _Spans) -> Array:
    """Take a Newton step with the Hessian's diagonal, projected on the rising curves."""
    signed = [(rows, 1, rows.probabilities(cdf)), (windows, -1, windows.probabilities(cdf))]
    gradient, curvature = np.zeros((2, *cdf.shape))
    for spans, sign, p in signed:
        shares = spans.weights / p
        gradient += sign * (spans.at(spans.stop, shares) - spans.at(spans.first, shares))
        curvature += spans.at(spans.stop, shares / p) + spans.at(spans.first, shares / p)
    curvature[~free] = 1
    # Targets lie from -1 to 2, so lifted by 4 a sample, all are one isotonic regression.
    lift = 4.0 * np.arange(len(cdf))[:, None]
    targets = cdf + free * gradient / curvature + lift
    rising = optimize.isotonic_regression(targets.ravel(), weights=curvature.ravel()).x
    proposal = np.where(free, np.clip(rising.reshape(cdf.shape) - lift, 0, 1), cdf)
    promised = (gradient * (proposal - cdf)).sum(axis=1)
    changes = [(spans, sign, spans.rises(proposal) / p - 1) for spans, sign, p in signed]
    taken = np.zeros((len(cdf), 1))
    for size in _STEP_SIZES:
        gain = sum(
            sign * np.bincount(spans.owner, spans.weights * np.log1p(size * change), len(cdf))
            for spans, sign, change in changes
        )
        enough = np.isfinite(gain) & (gain >= _SUFFICIENT_GAIN * size * promised)
        taken[enough & (taken[:, 0] == 0)] = size
        if taken.all():
            break
    return (1 - taken) * cdf + taken * proposal


def _maximise(rows: _Spans, windows: _Spans) -> tuple[Array, bool]:
    """Return the cdf after each cell, by EM and convex minorants (Wellner and Zhan, 1997)."""

    def cumulative(mass: Array) -> Array:
        totals = np.pad(np.cumsum(mass, axis=1), [(0, 0), (1, 0)])
        return totals / totals[:, -1:]

    covered = rows.over_cells(np.ones(rows.owner.size)) > 0
    cdf = cumulative(covered.astype(float))
    free = (cdf > 0) & (cdf < 1)
    found = cdf.copy()
    active = np.arange(len(cdf))
    rounds = np.clip(_MOST_VISITS * len(cdf) / rows.owner.size, _FEWEST_ROUNDS, _MOST_ROUNDS)
    for _ in range(int(rounds)):
        gain, loss = (s.over_cells(s.weights / s.probabilities(cdf)) for s in (rows, windows))
        ratios = np.where(covered & (gain > 0) & (loss > 0), gain / loss, 0)
        found[active] = cdf = cumulative(np.maximum(np.diff(cdf), 0) * ratios)
        going = ratios.max(axis=1) > 1 + _TOLERANCE
        if not going.any():
            return found[:, 1:], True
        if not going.all():
            rows = rows.of_samples(going)
            windows = windows.of_samples(going)
            cdf = cdf[going]
            covered = covered[going]
            free = free[going]
            active = active[going]
        cdf = _convex_minorant_step(cdf, free, rows, windows)
    return found[:, 1:], False


@ignoring_float_errors
def turnbull_cells(
    lower: Array,
    upper: Array,
    weights: Array,
    entry: Array | None = None,
    cutoff: Array | None = None,
) -> Cells:
    """Estimate the survival from each row of these tables, which are padded with no weight."""
    truncation = [] if entry is None or cutoff is None else [entry, cutoff]
    start, end, knots = _innermost(lower, upper, truncation)
    used = weights > 0
    shape = (len(start), start.shape[1] + 1)
    rows = _Spans(np.nonzero(used)[0], knots[0][used], knots[1][used], weights[used], shape)
    if truncation:
        windows = rows._replace(first=knots[2][used], stop=knots[3][used])
    else:
        samples = np.arange(len(start))
        windows = _Spans(samples, np.zeros_like(samples), knots[1].max(1), weights.sum(1), shape)
    if found := _as_product_limit(rows, windows):
        return Cells(start, end, *found, True)
    if found := _as_product_limit(rows.reflected(), windows.reflected()):
        cdf, se = (np.roll(before[:, ::-1], -1, axis=1) for before in found)
        cdf[:, -1] = 1
        se[:, -1] = 0
        return Cells(start, end, 1 - cdf, se, True)
    cdf, converged = _maximise(rows.merged(), windows.merged())
    return Cells(start, end, 1 - cdf, np.full(cdf.shape, np.nan), converged)

"""The distribution that the data shows without a model, short enough to draw.

`scipy.stats.ecdf` takes no weights, truncation or intervals, and keeps every step.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.arrays import as_floats
from .._core.types import Array
from .._data.sample import Sample
from .._data.sketch import Sketch
from .._data.sources import Data
from ._turnbull import turnbull

# Of a longer curve, the steps that pass these heights are kept: evenly, and far into each tail.
_HEIGHTS = np.union1d(np.linspace(0, 1, 1001), special.expit(np.linspace(-20, 20, 401)))


class Empirical(NamedTuple):
    """A cdf that rises from `before` at each `start` to `after` at its `end`.

    It is conditional on the `window` that holds every row's own, and known up to `last`.
    """

    start: Array
    end: Array
    before: Array
    after: Array
    last: float
    label: str
    window: tuple[float, float] = (0.0, np.inf)

    def anchored(self, dist: Any) -> "Empirical":
        """Give the window the probability that a model gives it, of which the data says nothing."""
        if self.window == (0, np.inf):
            return self
        low, high = dist.cdf(self.window)
        before, after = (low + (high - low) * heights for heights in (self.before, self.after))
        return self._replace(before=before, after=after, label=f"{self.label}, in its window")

    def outline(self) -> tuple[Array, Array]:
        """Return the corners of the curve."""
        x = np.column_stack([self.start, self.end]).ravel()
        heights = np.column_stack([self.before, self.after]).ravel()
        return np.r_[x, self.last], np.r_[heights, heights[-1]]

    def cdf(self, x: Any) -> Array:
        """Return the height of the curve."""
        return np.interp(x, *self.outline())

    def reaching(self, shares: Any) -> Array:
        """Return the ends of the steps at which these shares of the whole rise are reached."""
        heights = self.before[0] + np.asarray(shares) * (self.after[-1] - self.before[0])
        return self.end[np.minimum(np.searchsorted(self.after, heights), self.end.size - 1)]

    def stretches(self, wanted: float) -> int:
        """Return how many parts to cut the curve into, so that each holds a few steps."""
        return max(int(min(wanted, self.end.size / 3)), 5)

    def positions(self) -> tuple[Array, Array]:
        """Return points for a probability plot: the middle of a jump, the top of a slope."""
        heights = np.where(self.start == self.end, (self.before + self.after) / 2, self.after)
        inside = (heights > 0) & (heights < 1 - 1e-12)
        return self.end[inside], heights[inside]


def _kept(heights: Array) -> np.ndarray:
    if heights.size <= _HEIGHTS.size:
        return np.arange(heights.size)
    passing = np.searchsorted(heights, _HEIGHTS * heights[-1])
    return np.union1d(np.minimum(passing, heights.size - 1), [heights.size - 1])


def _steps(start: Array, end: Array, heights: Array, last: float, label: str) -> Empirical:
    if not heights.size:  # Nothing has failed.
        start = end = np.array([last])
        heights = np.zeros(1)
    kept = _kept(heights)
    before = np.where(kept > 0, heights[kept - 1], 0)
    return Empirical(start[kept], end[kept], before, heights[kept], last, label)


def _tally(x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return the distinct values, and the weight of the rows up to each."""
    if weights is None:
        x, totals = np.sort(x), np.arange(1.0, x.size + 1)
    else:
        order = np.argsort(x)
        x, totals = x[order], np.cumsum(weights[order])
    final = np.r_[x[1:] != x[:-1], True][: x.size]
    return (x, totals) if final.all() else (x[final], totals[final])


def _weight_below(times: Array, x: Array, weights: Array | None) -> Array:
    values, totals = _tally(x, weights)
    return np.r_[0.0, totals][np.searchsorted(values, times)]


def _kaplan_meier(sample: Sample) -> Empirical:
    x, weights = as_floats(sample._lower, "x"), sample._weights
    if sample._complete:
        times, failed = _tally(x, weights)
        return _steps(times, times, failed / failed[-1], times[-1], "data")
    seen = sample._upper == sample._lower
    times, failed = _tally(x[seen], None if weights is None else weights[seen])
    failing = np.diff(failed, prepend=0)
    entered = sample.n if sample._entry is None else _weight_below(times, sample._entry, weights)
    withdrawn = _weight_below(times, x[~seen], None if weights is None else weights[~seen])
    survivors = np.maximum(entered - withdrawn - failed, 0)
    hazards = np.divide(failing, failing + survivors, np.zeros_like(failing), where=failing > 0)
    return _steps(times, times, 1 - np.cumprod(1 - hazards), float(x.max()), "Kaplan-Meier")


def _of_sample(sample: Sample) -> Empirical:
    lower, upper, entry, cutoff = sample._lower, sample._upper, sample._entry, sample._cutoff
    simple = upper is lower or np.all((upper == lower) | (upper == np.inf))
    if simple and (cutoff is None or cutoff.min() == np.inf):
        found = _kaplan_meier(sample)
    else:
        found = _steps(*turnbull(sample), "Turnbull")
    if entry is None or cutoff is None:
        return found
    return found._replace(window=(float(entry.min()), float(cutoff.max())))


def _of_sketch(sketch: Sketch) -> Empirical:
    bins = sketch._bins
    with np.errstate(over="ignore", under="ignore"):
        edges = np.exp(np.ldexp(bins.keys + np.array([[0.0], [1.0]]), -bins.level))
    start, end = np.clip(edges, bins.least, bins.most)
    start = np.where(start > end * (1 - 1e-9), end, start)  # A bin this fine holds one value.
    return _steps(start, end, np.cumsum(bins.sums[:, 0]) / sketch.n, bins.most, "data")


def empirical(data: Data) -> Empirical:
    """Return the empirical cdf, the Kaplan-Meier curve or Turnbull's, as the data needs."""
    if isinstance(data, Sketch):
        return _of_sketch(data)
    if "empirical" not in data._cache:
        data._cache["empirical"] = _of_sample(data)
    return data._cache["empirical"]

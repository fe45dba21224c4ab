"""The distribution that the data shows without a model, short enough to draw."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.types import Array
from .._data.sample import Sample
from .._data.sketch import Sketch
from .._data.sources import Data
from .._nonparametric.steps import (
    KAPLAN_MEIER,
    TURNBULL,
    is_right_censored,
    kaplan_meier_steps,
    turnbull_steps,
)

# Of a longer curve, the steps that pass these heights are kept: evenly, and far into each tail.
_HEIGHTS = np.union1d(np.linspace(0, 1, 1001), special.expit(np.linspace(-20, 20, 401)))
_MOST_GROUPS = 40  # that can each have a bar
_LEAST_ADJOINING = 0.4  # of the groups; the others follow one in which none failed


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

    def _adjoining(self) -> np.ndarray:
        """Tell which steps start where the one before ends."""
        return np.isclose(self.start, np.r_[self.window[0], self.end[:-1]], rtol=1e-9, atol=0)

    def groups(self) -> Array | None:
        """Return the times of inspection, if the data is counts in a few adjoining intervals."""
        adjoining = self._adjoining()
        few = 1 < self.end.size <= _MOST_GROUPS
        if not (few and np.all(self.start < self.end) and adjoining.mean() >= _LEAST_ADJOINING):
            return None
        return np.union1d(np.r_[self.start[0], self.start[1:][~adjoining[1:]]], self.end)

    def positions(self) -> tuple[Array, Array]:
        """Return points for a probability plot: the middle of a step, or the top of a group's."""
        adjoining = self._adjoining()
        grouped = adjoining | np.r_[adjoining[1:], False] | (self.groups() is not None)
        top = grouped & (self.start < self.end)
        times = np.where(top, self.end, self.start + (self.end - self.start) / 2)
        heights = np.where(top, self.after, (self.before + self.after) / 2)
        inside = (heights > 0) & (heights < 1 - 1e-12)
        return times[inside], heights[inside]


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


def _of_sample(sample: Sample) -> Empirical:
    if is_right_censored(sample):
        found = kaplan_meier_steps(sample)
        label = "data" if sample._complete else KAPLAN_MEIER
    else:
        found = turnbull_steps(sample)
        label = TURNBULL
    curve = _steps(found.start, found.end, 1 - found.sf, found.last, label)
    return curve._replace(window=found.window)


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

"""Evenly spaced grids, and the one that tied values were evidently rounded to."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .rows import ON_GRID

_MOST_STEPS_APART = 1000  # are the nearest two values, if a grid is to matter
_MOST_OFF_GRID = 0.01  # of a step, however many steps a value is from 0
_EXACT_STEPS = 1e12  # beyond this many, a double cannot tell whether a value is on the grid
_FIRST_TRIED = 20  # values, which rule out nearly every wrong step
_COINCIDENCE = 1e-3  # a pattern that is likelier than this by chance is no evidence


class Grid(NamedTuple):
    """Cells of one width, with an end at `origin`. Either may differ by unit."""

    origin: Any
    step: Any

    def cells(self, x: Array) -> tuple[Array, Array]:
        """Return the ends of the cell that holds each value, cut at 0."""
        count = np.ceil((x - self.origin) / self.step)
        lower = self.origin + (count - 1) * self.step
        return np.where(lower > ON_GRID * self.step, lower, 0), self.origin + count * self.step

    def rounded(self, x: Array, entry: Any = 0.0, cutoff: Any = np.inf) -> Array:
        """Return the middle of each value's cell, or of the next if that is outside its window."""
        middle = self.cells(x)[1] - self.step / 2
        middle += self.step * (middle <= entry + ON_GRID * self.step)
        middle -= self.step * (middle > cutoff + ON_GRID * self.step)
        return np.where(middle > entry, np.minimum(middle, cutoff), x)


def are_whole(steps: Array) -> Any:
    """Tell whether numbers of steps are all whole, along the last axis."""
    slack = np.minimum(ON_GRID * steps, _MOST_OFF_GRID)
    return np.all((np.abs(steps - np.rint(steps)) <= slack) | (steps > _EXACT_STEPS), axis=-1)


@ignoring_float_errors
def rounding_of(x: np.ndarray, weights: Array | None = None) -> Grid | None:
    """Return the coarsest grid that has every value mid-cell, if some values are tied."""
    values = np.unique(as_floats(x, "x"))
    tied = values.size < x.size or (weights is not None and weights.max(initial=0) >= 2)
    gaps = np.diff(values)
    gaps = gaps[gaps > values[1:] / _EXACT_STEPS]
    if not (tied and gaps.size > 1):  # Some grid holds any two values.
        return None
    # The least gap says roughly which steps are possible, and the least value says exactly.
    multiples = np.rint(values[0] / gaps.min() * np.arange(1, _MOST_STEPS_APART + 1))
    steps = values[0] / np.unique(multiples[multiples > 0])
    for step in steps[are_whole(values[:_FIRST_TRIED] / steps[:, None])]:
        counts = values / step
        if are_whole(counts):
            # Class marks such as 5, 15, 25 lie further apart than their common divisor.
            apart = np.diff(np.rint(counts[counts < _EXACT_STEPS])).astype(np.int64)
            stride = max(float(np.gcd.reduce(apart)), 1.0)
            step *= stride if stride**-apart.size < _COINCIDENCE else 1
            return Grid(values[0] - step / 2, step)
    return None


@ignoring_float_errors
def count_roundings(table: Array, weights: Array | None) -> Counter[float]:
    """Count the rows of a table that `rounding_of` finds on each step. Padding has no weight."""
    values = np.sort(table if weights is None else np.where(weights > 0, table, np.nan))
    gaps = np.diff(values)
    is_tied = (gaps == 0).any(axis=1)
    if weights is not None:
        is_tied |= weights.max(axis=1) >= 2
    is_left = is_tied.copy()
    counts: Counter[float] = Counter()
    tried = set()
    for row in np.flatnonzero(is_tied):
        if not is_left[row]:
            continue
        is_left[row] = False
        own = values[row]
        grid = rounding_of(own[~np.isnan(own)], None if weights is None else weights[row])
        if grid is None:
            continue
        counts[grid.step] += 1
        if (name := f"{grid.step:g}") not in tried:
            # A batch is mostly rounded alike, and to check a step is far quicker than to find it.
            tried.add(name)
            others = np.flatnonzero(is_left)
            others = others[_are_rounded_to(values[others], gaps[others], grid.step)]
            counts[grid.step] += others.size
            is_left[others] = False
    return counts


def _are_rounded_to(values: Array, gaps: Array, step: float) -> np.ndarray:
    """Tell which sorted rows are whole steps, with two only a step apart, so no grid is coarser."""
    apart = np.rint(gaps / step)
    is_finest = (apart == 1).any(axis=1) & (np.count_nonzero(apart > 0, axis=1) > 1)
    return is_finest & (values[:, 0] > 0) & are_whole(np.nan_to_num(values) / step)

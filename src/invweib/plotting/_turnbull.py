"""Turnbull's nonparametric estimate, for any mixture of censoring and truncation."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats
from .._core.types import Array
from .._data.sample import Sample

# With more distinct ends than this, they are rounded up to a grid finer than a plot shows.
_MOST_ENDS = 400
_ROWS_FOR_GRID = 20_000
_MOST_ROUNDS = 5000
_BUDGET = 5e7  # spans visited over all rounds


class _Spans(NamedTuple):
    """Distinct runs of cells, from `first` up to `stop`, with the weight of the rows on each."""

    first: np.ndarray
    stop: np.ndarray
    weights: Array

    @classmethod
    def of(cls, size: int, first: np.ndarray, stop: np.ndarray, weights: Array | None) -> "_Spans":
        totals = np.bincount(first * size + stop, weights).astype(float)
        [used] = np.nonzero(totals)
        first, stop = np.divmod(used, size)
        return cls(np.minimum(first, stop - 1), stop, totals[used])

    def gradient(self, mass: Array) -> Array:
        """Return the slope of the weighted log-probabilities in each cell's mass."""
        cdf = np.r_[0.0, np.cumsum(mass)]
        shares = self.weights / np.maximum(cdf[self.stop] - cdf[self.first], 1e-12)
        changes = np.bincount(self.first, shares, cdf.size) - np.bincount(
            self.stop, shares, cdf.size
        )
        return np.maximum(np.cumsum(changes)[:-1], 0)


def _grid(*columns: Array) -> Array:
    some = [column[:: column.size // _ROWS_FOR_GRID + 1] for column in columns]
    ends = np.unique(np.concatenate(some))
    if ends.size > _MOST_ENDS:
        ends = np.quantile(np.concatenate(some), np.linspace(0, 1, _MOST_ENDS), method="lower")
    least = [column.min(where=column > 0, initial=np.inf) for column in columns]
    most = [column.max(where=column < np.inf, initial=0) for column in columns]
    return np.union1d(ends, [0, *least, *most, np.inf])


def turnbull(sample: Sample) -> tuple[Array, Array, Array, float]:
    """Return the ends of the cells that hold mass, the cdf after each, and the last time seen."""
    lower, upper = as_floats(sample._lower, "x"), as_floats(sample._upper, "x")
    lower = np.where(lower == upper, np.nextafter(lower, 0), lower)
    if sample._entry is None or sample._cutoff is None:
        grid = _grid(lower, upper)
        windows = _Spans(np.array([0]), np.array([grid.size - 1]), np.array([float(sample.n)]))
    else:
        grid = _grid(lower, upper, sample._entry, sample._cutoff)
        opens = grid.searchsorted(sample._entry, "right") - 1
        windows = _Spans.of(grid.size, opens, grid.searchsorted(sample._cutoff), sample._weights)
    rows = _Spans.of(grid.size, grid.searchsorted(lower), grid.searchsorted(upper), sample._weights)

    # Mass lies only where a row opens or a window closes, and the opposite comes next.
    cells = np.arange(grid.size - 1)
    holds = np.isin(cells, np.r_[rows.first, windows.stop])
    holds &= np.isin(cells + 1, np.r_[rows.stop, windows.first])
    holds &= (
        np.cumsum(
            np.bincount(rows.first, None, grid.size) - np.bincount(rows.stop, None, grid.size)
        )[:-1]
        > 0
    )
    mass = holds / holds.sum()
    for _ in range(min(_MOST_ROUNDS, int(_BUDGET / (rows.first.size + windows.first.size)))):
        previous = mass
        mass = (
            mass
            * rows.gradient(mass)
            / np.where(holds, np.maximum(windows.gradient(mass), 1e-300), 1)
        )
        mass /= mass.sum()
        if np.abs(np.cumsum(mass - previous)).max() < 1e-8:
            break
    start, end = grid[:-1], grid[1:]
    shown = (mass > 1e-5 / max(sample.n, 1)) & (end < np.inf)
    start = np.where(start == np.nextafter(end, 0), end, start)
    return start[shown], end[shown], np.minimum(np.cumsum(mass), 1)[shown], float(grid[-2])

"""Compress a long column to a few weighted rows, on which smooth sums are nearly the same."""

import numpy as np

from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels.codes import Column, Kind
from .bins import POWERS, Bins, add_values, gauss_nodes
from .columns import logged, piece

_CELLS_A_BIN = 4  # a bin has as many nodes
_WIDTHS = 16  # classes of an interval's width


def _cells(values: Array, count: int) -> np.ndarray:
    low, extent = values.min(), np.ptp(values)
    return np.minimum((values - low) * (count / (extent or 1)), count - 1).astype(np.intp)


def _centroids(column: Column, starts: int) -> Column:
    """For rows of two numbers the rule has one node in each cell of a grid: exact for ties."""
    assert column.second is not None
    unit = float(column.first[column.first.size // 2])
    _, t, second, weights, _ = logged(column, unit)
    assert second is not None
    cells = _cells(t, starts) * _WIDTHS
    if column.kind == Kind.INTERVAL:
        cells += _cells(np.log(second), _WIDTHS)

    def sum_cells(start: int, stop: int) -> Array:
        weight = np.ones(stop - start) if weights is None else weights[start:stop]
        parts = weight, weight * t[start:stop], weight * second[start:stop]
        return np.array([np.bincount(cells[start:stop], p, starts * _WIDTHS) for p in parts])

    sums = np.sum(map_chunks(sum_cells, t.size, 1 << 20), axis=0)
    mass, mean_t, mean_second = sums[:, sums[0] > 0]
    # The extreme rows come along with no weight, since they limit the bound.
    ends = [column.first.argmin(), column.first.argmax(), column.second.argmin()]
    with np.errstate(over="ignore", under="ignore"):
        first = np.clip(np.exp(mean_t / mass + np.log(unit)), *column.first[ends[:2]])
        other = mean_second / mass
        if column.kind == Kind.INTERVAL:
            other = np.clip(first * np.exp(other), np.nextafter(first, np.inf), 1.7e308)
    return column._replace(
        first=np.r_[column.first[ends], first],
        second=np.r_[column.second[ends], other],
        weights=np.r_[0.0, 0.0, 0.0, mass],
    )


def compress(column: Column, budget: int) -> Column:
    """Return a Gauss rule over at most `budget` bins, or the column itself if that is as short."""
    if column.first.size < POWERS * budget:
        return piece(column)
    if column.second is not None:
        return _centroids(column, _CELLS_A_BIN * budget)
    values, weights = gauss_nodes(add_values(Bins(), column.first, column.weights, budget))
    return column._replace(first=values, weights=weights)

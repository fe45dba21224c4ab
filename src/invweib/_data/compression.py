"""Stand-ins for long columns: a search runs on these, and exact passes then confirm it."""

import numpy as np

from .._kernels.codes import Column, Exponent, Kind
from .._core.threads import map_chunks
from .._core.types import Array
from .._distributions.catalogue import Row
from .bins import BUDGET, POWERS, Bins, add_values, gauss_nodes
from .estimators import columns_of
from .sample import Sample
from .columns import logged, piece

# Below this a search on the rows themselves is quicker than summarising them.
_FEWEST_SUMMARISED = 30_000
_SCOUTING_BUDGET = 192
_STARTS, _WIDTHS = 1024, 16


def _cells(values: Array, count: int) -> np.ndarray:
    low, extent = values.min(), np.ptp(values)
    return np.minimum((values - low) * (count / (extent or 1)), count - 1).astype(np.intp)


def _centroids(column: Column) -> Column:
    """Replace rows of two numbers by the means of a grid's cells, which is exact for ties."""
    assert column.second is not None
    unit = float(column.first[column.first.size // 2])
    _, t, second, weights, _ = logged(column, unit)
    assert second is not None
    cells = _cells(t, _STARTS) * _WIDTHS
    if column.kind == Kind.INTERVAL:
        cells += _cells(np.log(second), _WIDTHS)

    def sum_cells(start: int, stop: int) -> Array:
        weight = np.ones(stop - start) if weights is None else weights[start:stop]
        parts = weight, weight * t[start:stop], weight * second[start:stop]
        return np.array([np.bincount(cells[start:stop], p, _STARTS * _WIDTHS) for p in parts])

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


def _summary(column: Column, per_bin: int, budget: int) -> Column:
    if column.first.size < 8 * (budget if column.second is None else _STARTS):
        return piece(column)
    if column.second is not None:
        return _centroids(column)
    values, weights = gauss_nodes(add_values(Bins(), column.first, column.weights, budget), per_bin)
    return column._replace(first=values, weights=weights)


def _summaries(
    sample: Sample, method: str, fewest: int, per_bin: int, budget: int
) -> list[Column] | None:
    key, columns = ("surrogate", method, per_bin, budget), columns_of(sample, method)
    if sum(column.first.size for column in columns) < fewest:
        return None
    if key not in sample._cache:
        sample._cache[key] = [_summary(column, per_bin, budget) for column in columns]
    return sample._cache[key]


def surrogate_of(sample: Sample, method: str, per_bin: int = POWERS // 2) -> list[Column] | None:
    """Return short columns that stand in for the sample's, or None if those are short."""
    return _summaries(sample, method, _FEWEST_SUMMARISED, per_bin, BUDGET)


def fewest_scouted(row: Row) -> int:
    """Return the length from which a summary repays its cost, given the model's many starts."""
    many_starts = row.exponent == Exponent.TWO_TERM or len(row.roles) - len(row.redundant) > 3
    return 4_000 if many_starts else _FEWEST_SUMMARISED


def scouts_of(sample: Sample, method: str, row: Row) -> list[Column] | None:
    """Return a coarser surrogate, for a search that an exact pass will finish."""
    return _summaries(sample, method, fewest_scouted(row), POWERS // 2, _SCOUTING_BUDGET)

"""Compress a long column to a few weighted rows, on which smooth sums are nearly the same."""

import math
from typing import NamedTuple

import numpy as np

from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels import binning
from .._kernels.codes import Column, Kind
from .bins import POWERS, Bins, Rows, add_values, fine_bins
from .columns import logged, piece, weights_of
from .ties import merge_ties

FEWEST_BINNED = 30_000  # rows; fewer are summed as quickly as their fine bins are made and summed
_CELLS_A_BIN = 8  # a centroid is far cruder than a node
_WIDTHS = 16  # classes of an interval's width
_LARGEST_SHARE = 0.25  # of the weight, in one of bins that resolve their rows
_LOWEST_BINS, _FEW_ROWS = 4, 64  # a tail that fades out has about 6 rows in these


class Binned(NamedTuple):
    """A column of single values, as bins."""

    kind: Kind
    bins: Bins
    sign: float = 1.0

    def rule(self, cruder: bool = False) -> Column:
        """Return the Gauss nodes. The extremes come along with no weight, as they limit a bound.

        The `cruder` rule is of lower order, and gives the extremes weight. So the two disagree
        where a law bends across a bin, and also where it falls away beyond the outermost nodes.
        """
        values, weights = binning.gauss_nodes(self.bins, cruder)
        return Column(self.kind, values, None, weights, self.sign)

    @property
    def is_resolved(self) -> bool:
        """Whether the weight is spread out. If not, a law may be too narrow for any rule to see."""
        masses = self.bins.masses
        return self.bins.least == self.bins.most or masses.max() <= _LARGEST_SHARE * masses.sum()

    def starts_abruptly(self, row_weight: float) -> bool:
        """Tell whether the lowest bins hold too many rows for their nodes to be those rows."""
        return bool(self.bins.masses[:_LOWEST_BINS].sum() > _FEW_ROWS * row_weight)


def rule_of_sketch(bins: Bins) -> Column:
    """Return its Gauss nodes, with the least value as a row of its own, for a sharp law to meet."""
    if bins.masses[0] < POWERS:  # The nodes are then the rows, or nearly.
        return Binned(Kind.EXACT, bins).rule()
    u = 2 * (math.ldexp(math.log(bins.least), bins.level) - bins.keys[0]) - 1
    sums = bins.sums.copy()
    sums[0] -= np.clip(u, -1, 1) ** np.arange(POWERS)
    values, weights = binning.gauss_nodes(bins._replace(sums=sums), False)
    weights[0] = 1
    return Column(Kind.EXACT, values, None, weights)


def _cells(values: Array, count: int) -> np.ndarray:
    low = values.min()
    extent = np.ptp(values)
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
    """Return a Gauss rule over at most `budget` bins, or the column itself if that is as short.

    The bins narrow towards the least value, which has one of its own. So a law that starts
    sharply there, as Pareto's does, sees the lowest rows as they are.
    """
    if column.first.size < POWERS * budget:
        return piece(column)
    if column.second is not None:
        return _centroids(column, _CELLS_A_BIN * budget)
    origin = math.nextafter(float(column.first.min()), 0)
    bins = add_values(Bins(origin=origin), Rows(column.first, column.weights), budget)
    return Binned(column.kind, bins, column.sign).rule()


def compress_to_both_ends(column: Column, budget: int) -> Column:
    """As `compress`, but the bins also narrow towards the greatest value, where a law may stop."""
    if column.second is not None or column.first.size < 2 * POWERS * budget:
        return compress(column, 2 * budget)
    x = column.first
    weights = weights_of(column)
    least = float(x.min())
    greatest = float(x.max())
    if greatest / 2 == least / 2:
        return compress(column, budget)
    half = (greatest - least) / 2
    is_upper = x > least + half
    lower = compress(column._replace(first=x[~is_upper], weights=weights[~is_upper]), budget)
    mirrored = half + (greatest - x[is_upper])  # The shift keeps them positive.
    upper = compress(column._replace(first=mirrored, weights=weights[is_upper]), budget)
    return column._replace(
        first=np.r_[lower.first, greatest - (upper.first - half)],
        weights=np.r_[weights_of(lower), weights_of(upper)],
    )


def summarise(column: Column) -> Column | Binned:
    """Return a long column of single values in fine bins, and any other as it is."""
    if column.second is not None or column.first.size < FEWEST_BINNED:
        return column
    [bins] = fine_bins(Rows(column.first, column.weights))
    return Binned(column.kind, bins, column.sign)


def by_event(rows: Rows) -> list[Column]:
    """Return the exact and the right-censored rows as columns, which are copies if both occur."""
    x, weights, seen = rows
    if seen is None:
        return [Column(Kind.EXACT, x, None, weights)]
    kinds = (Kind.EXACT, np.flatnonzero(seen)), (Kind.RIGHT, np.flatnonzero(~seen))
    return [
        Column(kind, x[own], None, None if weights is None else weights[own])
        for kind, own in kinds
        if own.size
    ]


def scan(rows: Rows) -> list[Column] | list[Binned] | None:
    """Check and summarise exact and right-censored rows, in one pass with no copy.

    Return their distinct rows if those are few, and None unless all are positive and finite.
    """
    given = Column(Kind.EXACT, rows.x, rows.seen, rows.weights)
    _, x, seen, weights, _ = distinct = merge_ties(given)
    if distinct is not given:
        valid = x.min() > 0 and x.max() < math.inf
        return by_event(Rows(x, weights, None if seen is None else seen > 0)) if valid else None
    try:
        found = zip((Kind.EXACT, Kind.RIGHT), fine_bins(rows), strict=False)
    except binning.NotLifetimesError:
        return None
    return [Binned(kind, bins) for kind, bins in found if bins.keys.size]

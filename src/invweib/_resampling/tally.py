"""Draw for many units alike, at a cost that follows the distinct outcomes and not the units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.arrays import require_memory
from .._core.types import Array
from .sampler import ARRAYS_HELD

# From uniforms and the group of each, to a row for each part of their outcomes. Within a group,
# uniforms between two with one outcome must have that outcome too.
Outcomes = Callable[[Array, np.ndarray], Array]


class _Draws(NamedTuple):
    """Uniforms, with their outcomes."""

    u: Array
    outcomes: Array

    def take(self, some: np.ndarray) -> "_Draws":
        return _Draws(self.u[some], self.outcomes[:, some])

    def followed_by(self, other: "_Draws") -> "_Draws":
        return _Draws(np.r_[self.u, other.u], np.hstack([self.outcomes, other.outcomes]))


def order_statistics(
    low: Array, high: Array, rank: Array | float, count: Array, generator: np.random.Generator
) -> Array:
    """Draw the one of each rank, from 1, among so many uniforms between two ends."""
    return low + (high - low) * generator.beta(rank, count + 1 - rank)


def merged(table: Array, counts: Array) -> tuple[Array, Array]:
    """Return the distinct columns of a table, sorted by its first row first, and their counts."""
    order = np.lexsort(table[::-1])
    table = table[:, order]
    starts = np.flatnonzero(np.r_[True, (table[:, 1:] != table[:, :-1]).any(axis=0)])
    return table[:, starts], np.add.reduceat(counts[order], starts)


def tally(
    outcomes: Outcomes, counts: Array, low: Array, high: Array, generator: np.random.Generator
) -> tuple[np.ndarray, Array, Array]:
    """Give each unit of some groups a uniform between two ends, and count the outcomes.

    A group's least and greatest uniforms are drawn first. Where two agree in their outcome, so do
    all between them, which need not be drawn; elsewhere the median of those is drawn next.

    Returns
    -------
    groups, outcomes, counts : ndarray
        An outcome may be listed more than once in its group.
    """
    found: list[tuple[np.ndarray, Array, Array]] = []

    def draw(groups: np.ndarray, low: Array, high: Array, rank: Array, count: Array) -> _Draws:
        u = order_statistics(low, high, rank, count, generator)
        drawn = _Draws(u, outcomes(u, groups))
        found.append((groups, drawn.outcomes, np.ones(groups.size)))
        return drawn

    first = draw(np.arange(counts.size), low, high, np.ones(counts.size), counts)
    groups = np.flatnonzero(counts > 1)
    first = first.take(groups)
    others = counts[groups] - 1
    last = draw(groups, first.u, high[groups], others, others)
    between = others - 1
    while groups.size:
        agree = (first.outcomes == last.outcomes).all(axis=0)
        whole = agree & (between > 0)
        split = ~agree & (between > 0)
        found.append((groups[whole], first.outcomes[:, whole], between[whole]))
        groups = groups[split]
        between = between[split]
        first = first.take(split)
        last = last.take(split)
        require_memory(ARRAYS_HELD * 2 * groups.size)
        rank = np.ceil(between / 2)
        median = draw(groups, first.u, last.u, rank, between)
        groups = np.r_[groups, groups]
        between = np.r_[rank - 1, between - rank]
        first = first.followed_by(median)
        last = median.followed_by(last)
    owners, values, numbers = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return owners, values, numbers

"""Summarise many values as a few weighted nodes, on which smooth sums are all but exact.

Values fall in bins of equal width in log x, as fine as a budget of occupied bins allows, so
narrow data gets narrow bins. A bin keeps 8 power sums, which add, and which give a 4-node Gauss
rule: its weights are positive and its nodes lie among the bin's values.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats
from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels import binning

POWERS = 8
BUDGET = 768
_FINEST = 40  # bins 2^-40 wide; a bin's number, up to 745 2^40, still fits a double exactly
_CHUNK = 1 << 18
_ROUND = 32 * _CHUNK  # rows between merges, which bounds the memory
_BINOMIALS = np.array([[math.comb(k, j) for j in range(POWERS)] for k in range(POWERS)], float)


class Bins(NamedTuple):
    """Bin k holds log x in [k, k + 1) / 2^level; its sums are of u^j, u from -1 to 1 across it."""

    level: int = _FINEST
    keys: np.ndarray = np.empty(0, np.int64)
    sums: Array = np.empty((0, POWERS))
    least: float = math.inf
    most: float = 0.0


def _halvings(sorted_keys: np.ndarray, budget: int) -> int:
    """Return how often bins must double in width to meet the budget."""
    # Neighbours stay apart until their highest differing bit is shifted out.
    apart = (sorted_keys[1:] ^ sorted_keys[:-1]).view(np.uint64)
    if np.count_nonzero(apart) < budget:
        return 0
    return int(np.partition(apart, -budget)[-budget]).bit_length()


def _widened(bins: Bins, level: int) -> Bins:
    """Restate the sums in the coordinates of wider bins, whose keys may then repeat."""
    shift = bins.level - level
    if not shift:
        return bins
    keys = bins.keys >> shift
    stretch = 0.5**shift
    centres = (2 * (bins.keys - (keys << shift)) + 1) * stretch - 1
    scaled = bins.sums * stretch ** np.arange(POWERS)
    offsets = np.vander(centres, POWERS, increasing=True)
    sums = np.zeros_like(scaled)
    for j in range(POWERS):
        sums[:, j:] += _BINOMIALS[j:, j] * offsets[:, : POWERS - j] * scaled[:, j, None]
    return bins._replace(level=level, keys=keys, sums=sums)


def _pooled(parts: Sequence[Bins]) -> Bins:
    """Add up bins of one level."""
    keys = np.concatenate([part.keys for part in parts])
    order = np.argsort(keys, kind="stable")
    keys, starts = np.unique(keys[order], return_index=True)
    sums = np.add.reduceat(np.concatenate([part.sums for part in parts])[order], starts)
    least, most = min(part.least for part in parts), max(part.most for part in parts)
    return Bins(parts[0].level, keys, sums, least, most)


def merged(parts: Sequence[Bins], budget: int = BUDGET) -> Bins:
    """Add up summaries, in the finest bins that the budget allows."""
    parts = [part for part in parts if part.keys.size]
    if not parts:
        return Bins()
    level = min(part.level for part in parts)
    pooled = _pooled([_widened(part, level) for part in parts])
    shift = _halvings(pooled.keys, budget)
    return _pooled([_widened(pooled, level - shift)]) if shift else pooled


def add_values(
    bins: Bins, x: np.ndarray, weights: Array | None = None, budget: int = BUDGET
) -> Bins:
    """Return the summary with positive, finite values added."""
    for first in range(0, x.size, _ROUND):
        bins = _add_round(
            bins,
            x[first : first + _ROUND],
            None if weights is None else weights[first : first + _ROUND],
            budget,
        )
    return bins


def _add_round(bins: Bins, x: np.ndarray, weights: Array | None, budget: int) -> Bins:
    # Some of the values never need wider bins than all of them, so they give a safe first level.
    some = np.log(as_floats(x[:: x.size // 4096 + 1], "x"))
    keys = np.sort(np.floor(np.ldexp(some, bins.level)).astype(np.int64))
    first_level = bins.level - _halvings(keys, budget)

    def bin_chunk(start: int, stop: int) -> Bins:
        values = as_floats(x[start:stop], "x")
        counts = None if weights is None else weights[start:stop]
        found = Bins(first_level)
        while values.size:
            read, keys, sums, least, most = binning.bin_logs(values, counts, found.level)
            part = Bins(found.level, keys, sums, least, most)
            found = part if read == stop - start else merged([found, part], budget)
            values, counts = values[read:], None if counts is None else counts[read:]
        return found

    return merged([bins, *map_chunks(bin_chunk, x.size, _CHUNK)], budget)


def _jacobi_matrices(moments: Array, nodes: int) -> Array:
    """Chebyshev's algorithm, from moments to the recurrence of their orthogonal polynomials."""
    matrices = np.zeros((len(moments), nodes, nodes))
    older, old = np.zeros_like(moments), moments
    centre, width = moments[:, 1], np.zeros(len(moments))
    matrices[:, 0, 0] = centre
    alive = np.ones(len(moments), bool)
    for k in range(1, nodes):
        new = np.roll(old, -1, axis=1) - centre[:, None] * old - width[:, None] * older
        # A bin of only k distinct values, to within rounding, is exact with k nodes.
        alive &= new[:, k] > 1e-13
        new = np.where(alive[:, None], new, 1.0)
        width = new[:, k] / old[:, k - 1]
        centre = new[:, k + 1] / new[:, k] - old[:, k] / old[:, k - 1]
        matrices[:, k, k] = np.where(alive, centre, 1.0 + k)
        matrices[:, k, k - 1] = np.where(alive, np.sqrt(width), 0.0)
        older, old = old, new
    return matrices


def gauss_nodes(bins: Bins, per_bin: int = POWERS // 2) -> tuple[Array, Array]:
    """Return values and weights; the data's two extremes are among them, with weight 0."""
    mass = bins.sums[:, :1]
    offsets, vectors = np.linalg.eigh(_jacobi_matrices(bins.sums / mass, per_bin))
    weights = mass * vectors[:, 0, :] ** 2
    logs = np.ldexp(bins.keys[:, None] + 0.5 * (1 + np.clip(offsets, -1, 1)), -bins.level)
    with np.errstate(over="ignore", under="ignore"):
        values = np.clip(np.exp(logs[weights > 0]), bins.least, bins.most)
    return np.r_[bins.least, bins.most, values], np.r_[0.0, 0.0, weights[weights > 0]]

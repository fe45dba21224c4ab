"""Summarise many values in bins, on whose few weighted nodes smooth sums are all but exact.

Bins are as fine as a budget of occupied ones allows, so narrow data gets narrow bins. A bin keeps
8 power sums, which add, and which give a 4-node Gauss rule: its weights are positive and its nodes
lie among the bin's values.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats
from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels import binning

POWERS = 8
_CHUNKS_A_ROUND = 32  # between merges, which bounds the memory
# Rows. A chunk's table costs as much as 50,000, so they are long where threads have enough of them.
_SHORT_CHUNK = 1 << 18
_LONG_CHUNK = 1 << 20
_FINEST = 40  # the kernels' limit
_PILOT_ROWS = 4  # for each bin of the budget
# A pilot's rows fill this many fine bins. Three nodes a bin then err by about 1e-13 a row.
_FINE_IN_BULK = 256
_MOST_FINE = 2048  # with the tails; no fewer than there are octaves
_FEWEST_BITS = 5  # with fewer, log x itself bends too much across a bin


class Bins(NamedTuple):
    """Bin k holds log(x - origin) in [k, k + 1) / 2^level, and sums of u^j, u from -1 to 1 in it.

    With no origin, k is the exponent of x and the first `level` bits of its mantissa.
    """

    level: int = _FINEST
    keys: np.ndarray = np.empty(0, np.int64)
    sums: Array = np.empty((0, POWERS))
    least: float = math.inf
    most: float = 0.0
    origin: float | None = 0.0

    @property
    def masses(self) -> Array:
        """The weight in each bin."""
        return self.sums[:, 0]


class Rows(NamedTuple):
    """Values of any real type. With `seen`, they are binned in two sets: seen, and censored."""

    x: np.ndarray
    weights: Array | None = None
    seen: np.ndarray | None = None

    def taking(self, some: slice) -> "Rows":
        """Return a view of some of them."""
        x, weights, seen = self
        return Rows(x[some], *(None if part is None else part[some] for part in (weights, seen)))


def rounds(size: int, start: int = 0) -> Iterator[tuple[slice, int]]:
    """Yield the rows of each round, and the length of its chunks."""
    chunk = _LONG_CHUNK if size >= _CHUNKS_A_ROUND * _SHORT_CHUNK else _SHORT_CHUNK
    for first in range(start, size, _CHUNKS_A_ROUND * chunk):
        yield slice(first, min(first + _CHUNKS_A_ROUND * chunk, size)), chunk


def merged(parts: Sequence[Bins], budget: int) -> Bins:
    """Add up summaries of one origin, in the finest bins that the budget allows."""
    least = min(part.least for part in parts)
    most = max(part.most for part in parts)
    return Bins(*binning.pool(list(parts), budget), least, most, parts[0].origin)


def _bin_chunk(
    rows: Rows, level: int, origin: float | None, budget: int, start: int, stop: int
) -> list[Bins]:
    x, weights, seen = rows.taking(slice(start, stop))
    rows = Rows(as_floats(x, "x"), None if weights is None else as_floats(weights, "x"), seen)
    read, parts = binning.bin_rows(*rows, level, origin)
    found = [Bins(level, *part, origin) for part in parts]
    while read < rows.x.size:  # The bins grew too many.
        rows = rows.taking(slice(read, None))
        found = [merged([bins], budget) for bins in found]
        level = min(bins.level for bins in found)
        read, parts = binning.bin_rows(*rows, level, origin)
        found = [
            merged([bins, Bins(level, *part, origin)], budget)
            for bins, part in zip(found, parts, strict=True)
        ]
    return found


def _pilot_level(rows: Rows, origin: float | None, budget: int) -> int:
    """Return the level for some of the values, which never need wider bins than all of them."""
    some = as_floats(rows.x[:: rows.x.size // (_PILOT_ROWS * budget) + 1], "x")
    return binning.finest_level(np.sort(some), origin, budget)


def _added(found: list[Bins], rows: Rows, level: int, budget: int) -> list[Bins]:
    for span, chunk in rounds(rows.x.size):
        some = rows.taking(span)
        level = min(level, *(bins.level for bins in found))
        task = partial(_bin_chunk, some, level, found[0].origin, budget)
        chunks = map_chunks(task, some.x.size, chunk)
        found = [merged(parts, budget) for parts in zip(found, *chunks, strict=True)]
    return found


def add_values(bins: Bins, rows: Rows, budget: int) -> Bins:
    """Return the summary with values added; `NotLifetimesError` unless positive and finite."""
    return _added([bins], rows, _pilot_level(rows, bins.origin, budget), budget)[0]


def fine_bins(rows: Rows) -> list[Bins]:
    """Bin rows so finely that sums over them are exact to rounding, for a law as wide as they.

    That takes no logarithm, unless they span very many octaves. Values are checked as they are
    by `add_values`.
    """
    kinds = 1 if rows.seen is None else 2
    level = _pilot_level(rows, None, _FINE_IN_BULK)
    if level >= _FEWEST_BITS - 1:
        found = _added([Bins(origin=None)] * kinds, rows, max(level, _FEWEST_BITS), _MOST_FINE)
        if min(bins.least for bins in found) >= sys.float_info.min:  # None is subnormal.
            return found
    return _added([Bins()] * kinds, rows, _pilot_level(rows, 0.0, _FINE_IN_BULK), _MOST_FINE)

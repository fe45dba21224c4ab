"""Merge equal rows into weights, where few rows are distinct."""

from functools import partial
from typing import Any

import numpy as np

from .._core.threads import map_chunks
from .._kernels import binning
from .._kernels.codes import Column
from .bins import rounds
from .columns import piece

FEWEST_TALLIED = 256  # rows; on fewer, a search spends little of its time
# A tally gives up at so many distinct rows, and so costs little where there are no ties.
_ROWS_A_VALUE = 4
_MOST_DISTINCT = 4096
_HEAD = 4 * _MOST_DISTINCT  # rows that are tried before any thread starts


def _tally(column: Column, most: int, offset: int, start: int, stop: int) -> Any:
    return binning.tally(*piece(column, offset + start, offset + stop)[1:4], most)


def _joined(tallies: list[Any], most: int) -> Any:
    if any(tally is None for tally in tallies):
        return None
    parts: Any = (None if p[0] is None else np.concatenate(p) for p in zip(*tallies, strict=True))
    first, second, weights = parts
    return binning.tally(first, second, weights, most)


def merge_ties(column: Column) -> Column:
    """Return the distinct rows with their weights, or the column itself if they are many."""
    size = column.first.size
    if size < FEWEST_TALLIED:
        return column
    most = min(size // _ROWS_A_VALUE, _MOST_DISTINCT)
    found = _tally(column, most, 0, 0, _HEAD)
    for span, chunk in rounds(size, _HEAD):
        if found is None:
            break
        chunks = map_chunks(
            partial(_tally, column, most, span.start), span.stop - span.start, chunk
        )
        found = _joined([found, *chunks], most)
    if found is None:
        return column
    return Column(column.kind, found[0], found[1], found[2], column.sign)

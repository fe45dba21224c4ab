"""Read, log and sum columns of any length, a chunk at a time, on the threads."""

import numpy as np

from .._core.arrays import allocate, as_floats
from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels import likelihood
from .._kernels.codes import Column, Kind

_DOUBLE = np.dtype(float)
_SUMS = 15  # a value, 4 first derivatives, and the lower triangle of the second


def piece(column: Column, start: int = 0, stop: int | None = None) -> Column:
    """Return some rows of a column, as the kernels read them."""
    x = column.first
    is_whole = stop is column.second is column.weights is None and not start
    if (
        is_whole
        and type(x) is np.ndarray
        and x.dtype is _DOUBLE
        and x.flags.c_contiguous
        and x.flags.aligned
    ):
        return column  # A small fit would feel the rest.
    first, second, weights = (
        None if part is None else as_floats(part[start:stop], "x") for part in column[1:4]
    )
    assert first is not None
    return Column(column.kind, first, second, weights, column.sign)


def _blank_like(column: Column) -> Column:
    size = (column.first.size,)
    second = allocate(size) if column.kind == Kind.INTERVAL else column.second
    return column._replace(first=allocate(size), second=second)


def logged(column: Column, unit: float) -> Column:
    """Return the column in t = log(x / unit), with intervals as their start and width."""
    out = _blank_like(column)

    def write(start: int, stop: int) -> None:
        target = piece(out, start, stop)
        likelihood.write_logs(piece(column, start, stop), unit, target.first, target.second)

    map_chunks(write, column.first.size)
    return piece(out)


def sum_columns(
    family: Array, columns: list[Column], law: Array, order: int, unit: float = 0.0
) -> Array:
    """Return the value and relative derivatives. Given a `unit`, the columns are still in x."""
    parts = [np.zeros(_SUMS)]
    for column in columns:

        def sum_chunk(start: int, stop: int, column: Column = column) -> Array:
            if unit:
                column, start, stop = piece(column, start, stop), 0, stop - start
            return likelihood.column_sums(family, column, law, order, start, stop, unit)

        parts += map_chunks(sum_chunk, column.first.size)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.ascontiguousarray(np.transpose(parts)).sum(axis=1)


def total_weight(column: Column) -> float:
    """Return the number of observations in a column."""
    return column.first.size if column.weights is None else float(column.weights.sum())


def weights_of(column: Column) -> Array:
    """Return each row's weight."""
    return np.ones(column.first.size) if column.weights is None else column.weights

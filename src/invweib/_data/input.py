"""Read columns of data, and name the first row that is wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import as_floats, as_reals
from .._core.threads import map_chunks


class RowError(ValueError):
    """One row of the data is wrong."""

    def __init__(self, row: int, complaint: str) -> None:
        super().__init__(f"row {row}: {complaint}")
        self.row, self.complaint = row, complaint

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args


def read_column(values: Any, name: str, size: int | None = None) -> np.ndarray:
    """Return one column of reals, uncopied where possible; given `size`, a number repeats."""
    column = as_reals(values, name)
    if column.ndim == 0:
        return np.broadcast_to(column, 1 if size is None else size)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one column, not of shape {column.shape}; select a column, or use "
            "fit_many for a sample per row"
        )
    if size is not None and column.size != size:
        raise ValueError(
            f"{name} has length {column.size} and the data has length {size}; give one value "
            "per row, or a single number"
        )
    return column


def unmasked_rows(size: int, *columns: Any) -> np.ndarray | None:
    """Return the rows that no masked array hides, or None for all of them."""
    masks = [np.ma.getmaskarray(c).ravel() for c in columns if np.ma.is_masked(c)]
    if not masks:
        return None
    return np.flatnonzero(~np.any([np.broadcast_to(mask, size) for mask in masks], axis=0))


def require(good: np.ndarray, rows: np.ndarray | None, complaint: Callable[[int], str]) -> None:
    """Raise for the first row that is not good; `rows` maps to the caller's numbering."""
    if not good.all():
        index = int(np.argmin(good))
        raise RowError(index if rows is None else rows[index], complaint(index))


def wrong_value(name: str, value: float, wanted: str) -> str:
    """Say what is wrong with one value, and how to mend it."""
    if np.isnan(value):
        return f"{name} is missing (nan); drop or mask that row"
    return f"{name} is {value:g}, but must be {wanted}"


def require_lifetimes(x: np.ndarray, rows: np.ndarray | None = None) -> None:
    """Check that every value is positive and finite, with no temporary of the data's size."""

    def first_bad(start: int, stop: int) -> int | None:
        piece = as_floats(x[start:stop], "x")
        if not piece.size or (piece.min() > 0 and piece.max() < np.inf):
            return None
        return start + int(np.argmin((piece > 0) & (piece < np.inf)))

    for index in map_chunks(first_bad, x.size):
        if index is not None:
            value = float(as_floats(x[index], "x"))
            complaint = wrong_value("the value", value, "positive and finite")
            raise RowError(index if rows is None else rows[index], complaint)

"""Read columns of data, and name the first row that is wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import TEXT, as_floats, as_masked_reals
from .._core.errors import NotRealError
from .._core.threads import map_chunks

_COMPARE = (
    'compare it with the label of a failure, as in event=status == "F" for a NumPy array or a '
    "Series called status. Drop rows with no label first, or they will count as censored"
)
_RUNNING = "for a unit still running, give its time so far in a Sample with event=False"
_LEAVE_OUT = "drop or mask that row (with numpy.ma)"
_OPEN_START = "use 0 for an open start"
# A blank often stands for an open end, and to drop such rows would bias the fit.
_IF_MISSING = {
    "the value": f"{_LEAVE_OUT} if nothing is known of it; {_RUNNING}",
    "lower": _OPEN_START,
    "upper": "use inf for a unit still running",
    "entry": "use 0 for a unit watched from the start",
    "cutoff": "use inf for a unit that would have been seen however long it lasted",
}
_IF_EQUAL = {
    ("the value", 0.0): "if it was rounded to 0, use Sample(x, resolution=...)",
    ("the value", np.inf): _RUNNING,
    ("lower", -np.inf): _OPEN_START,
    ("entry", -np.inf): _IF_MISSING["entry"],
}


class RowError(ValueError):
    """One row of the data is wrong."""

    def __init__(self, row: int, complaint: str) -> None:
        super().__init__(f"row {row}: {complaint}")
        self.row = row
        self.complaint = complaint

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args


def read_column(values: Any, name: str, size: int | None = None) -> np.ndarray:
    """Return one column of reals with any mask; given `size`, a number repeats."""
    try:
        column = as_masked_reals(values, name)
    except NotRealError as error:
        if name == "event" and str(error).endswith(TEXT):
            raise NotRealError(f"event holds text; {_COMPARE}") from None
        raise
    if column.ndim == 0:
        repeated = np.broadcast_to(column, 1 if size is None else size)
        return np.ma.MaskedArray(repeated, True) if np.ma.is_masked(column) else repeated
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one column, not of shape {column.shape}; select a column, or use "
            "fit_many, with axis=0 for a sample per column or axis=1 for one per row"
        )
    if size is not None and column.size != size:
        raise ValueError(
            f"{name} has length {column.size} and the data has length {size}; give one value "
            "per row, or a single number"
        )
    return column


def unmasked(columns: dict[str, Any]) -> tuple[dict[str, Any], np.ndarray | None]:
    """Leave out the rows that any column masks. Also return those kept, or None for all."""
    masks = [c.mask for c in columns.values() if isinstance(c, np.ma.MaskedArray)]
    if not masks:
        return columns, None
    rows = np.flatnonzero(~np.any(masks, axis=0))
    return {key: c if c is None else np.asarray(c)[rows] for key, c in columns.items()}, rows


def require(good: np.ndarray, rows: np.ndarray | None, complaint: Callable[[int], str]) -> None:
    """Raise for the first row that is not good; `rows` maps to the caller's numbering."""
    if not good.all():
        index = int(np.argmin(good))
        raise RowError(index if rows is None else rows[index], complaint(index))


def wrong_value(name: str, value: float, wanted: str) -> str:
    """Say what is wrong with one value, and how to mend it."""
    if np.isnan(value):
        return f"{name} is missing (nan); {_IF_MISSING.get(name, _LEAVE_OUT)}"
    advice = _IF_EQUAL.get((name, float(value)))
    return f"{name} is {value:g}, but must be {wanted}" + (f"; {advice}" if advice else "")


def require_lifetimes(x: np.ndarray, rows: np.ndarray | None = None, zero: Any = False) -> None:
    """Check that every value is positive and finite, with no temporary of the data's size.

    `zero` tells, for all rows or for each, whether 0 will do.
    """

    def first_bad(start: int, stop: int) -> int | None:
        piece = as_floats(x[start:stop], "x")
        if not piece.size or (piece.min() > 0 and piece.max() < np.inf):
            return None
        allowed = (piece == 0) & np.broadcast_to(zero, x.size)[start:stop]
        good = allowed | ((piece > 0) & (piece < np.inf))
        return None if good.all() else start + int(np.argmin(good))

    for index in map_chunks(first_bad, x.size):
        if index is not None:
            value = float(as_floats(x[index], "x"))
            complaint = wrong_value("the value", value, "positive and finite")
            raise RowError(index if rows is None else rows[index], complaint)

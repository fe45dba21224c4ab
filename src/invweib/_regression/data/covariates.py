"""The columns of a regression's terms, as the kernel reads them."""

from typing import Any

import numpy as np

from ..._core.arrays import as_reals
from ..._core.errors import NotRealError
from ..._data.input import RowError
from ..._data.tables import require_length

INTERCEPT = "Intercept"
SHAPE_PREFIX = "shape:"
MOST_TERMS = 2000  # A fit of so many takes a minute, and the time grows as their cube.


def require_few_terms(count: int, subject: str) -> None:
    """Refuse too many terms, before their matrix is made."""
    if count > MOST_TERMS:
        raise ValueError(
            f"{subject} {count:,} terms, and the limit is {MOST_TERMS:,}; merge the levels of a "
            "factor, or drop some terms. A label for each unit belongs in cluster="
        )


def read_numbers(values: Any, name: str, size: int) -> np.ndarray:
    """Return a column as the kernel reads it, uncopied if it holds floats. A number repeats."""
    try:
        column = as_reals(values, name)
    except NotRealError as error:
        advice = f"for a factor, pass formula='C({name})'"
        raise NotRealError(
            f"{error}; or {advice}" if "text" in str(error) else str(error)
        ) from None
    if column.ndim == 0:
        column = np.broadcast_to(column, size)
    require_length(name, column.shape, size)
    if column.dtype in (np.float64, np.float32) and column.flags.aligned:
        return column
    return column.astype(np.float32 if column.itemsize < 4 else float)


def require_finite(names: list[str], columns: list[np.ndarray], rows: np.ndarray | None) -> None:
    """Name the first row that has a missing or infinite value, and its term."""
    faults = [
        (int(np.argmin(finite)), name, column)
        for name, column in zip(names, columns, strict=True)
        if not (finite := np.isfinite(column)).all()
    ]
    if faults:
        row, name, column = min(faults, key=lambda fault: fault[0])
        what = "missing or undefined (nan)" if np.isnan(column[row]) else f"{column[row]:g}"
        raise RowError(row if rows is None else rows[row], f"{name} is {what}; drop that row")

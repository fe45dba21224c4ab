"""Look into other libraries' containers, without importing those libraries."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from .errors import warn


def is_a(value: Any, module: str, *classes: str) -> bool:
    """Tell whether a value is of a library's classes; it cannot be unless that is imported."""
    library = sys.modules.get(module)
    return library is not None and isinstance(
        value, tuple(getattr(library, name, ()) for name in classes)
    )


def as_array(values: Any, name: str) -> np.ndarray:
    """Return the values as an array, uncopied where possible, keeping any mask and any null."""
    if type(values) is np.ndarray:
        return values
    if hasattr(type(values), "__dask_graph__"):
        values = values.compute()  # NumPy's conversion would drop the blocks' masks.
    # `np.ma.is_masked` would take pandas' nulls for a mask, and fail on records.
    if isinstance(values, np.ma.MaskedArray) and not values.dtype.names and values.mask.any():
        return np.ma.MaskedArray(np.asarray(values), values.mask)
    # Converted whole, a dictionary column gives some other entry for a null. Its chunks do not.
    if "pyarrow" in sys.modules and not isinstance(values, (list, tuple)):
        if is_a(values, "pyarrow", "ChunkedArray") and values.null_count:
            return np.concatenate([np.asarray(chunk) for chunk in values.chunks])
        if is_a(values, "pyarrow", "Table") and any(c.null_count for c in values.columns):
            return np.column_stack([as_array(column, name) for column in values.columns])
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


def indexed(named: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Return those of some (name, values) that have a pandas index."""
    pandas = sys.modules.get("pandas")
    classes = getattr(pandas, "Series", ()), getattr(pandas, "DataFrame", ())
    return [pair for pair in named if isinstance(pair[1], classes)]


def warn_if_misaligned(named: Iterable[tuple[str, Any]]) -> None:
    """Warn of pandas columns whose rows, paired by position, have different labels."""
    columns = indexed(named)
    for name, column in columns[1:]:
        first, index = columns[0][0], columns[0][1].index
        if len(column) == len(index) and not column.index.equals(index):
            warn(
                f"{first} and {name} have different indexes, but their rows are paired by "
                f"position; pass {name}.reindex({first}.index) to pair them by label, or "
                f"{name}.to_numpy() if position is meant",
                UserWarning,
            )

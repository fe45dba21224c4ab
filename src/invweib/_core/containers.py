"""Look into other libraries' containers, without importing those libraries."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from .errors import NotRealError, warn


def is_a(value: Any, module: str, *classes: str) -> bool:
    """Tell whether a value is of a library's classes; it cannot be unless that is imported."""
    library = sys.modules.get(module)
    return library is not None and isinstance(
        value, tuple(getattr(library, name, ()) for name in classes)
    )


def is_dask(data: Any) -> bool:
    """Tell whether data is a Dask array, series or frame."""
    return hasattr(type(data), "__dask_graph__") and hasattr(type(data), "to_delayed")


def is_dask_frame(data: Any) -> bool:
    """Tell whether data is a Dask series or frame. Ask its type, as columns are attributes."""
    return is_dask(data) and hasattr(type(data), "map_partitions")


def _has_pint_unit(values: Any) -> bool:
    """Tell whether values are pint's quantities, or a list, column or xarray of them."""
    if isinstance(values, (list, tuple)):
        return any(map(_has_pint_unit, values[:1]))
    if is_a(values, "xarray", "DataArray", "Variable"):
        return _has_pint_unit(values.data)
    if is_a(values, "pandas", "DataFrame"):
        return any(is_a(dtype, "pint_pandas", "PintType") for dtype in values.dtypes)
    dtype = values.dtype if is_a(values, "pandas", "Series") else None
    return is_a(dtype, "pint_pandas", "PintType") or is_a(
        values, "pint.facets.plain", "PlainQuantity"
    )


def _check_unit(values: Any, name: str) -> None:
    """Never drop a unit unsaid: hours in one argument would pass for days in another."""
    if "pint" in sys.modules and _has_pint_unit(values):
        raise NotRealError(
            f"{name} has a unit; convert every time to one unit and pass the "
            "numbers, as in times.to('hour').magnitude"
        )
    if is_a(values, "astropy.units", "Quantity") or is_a(values, "unyt", "unyt_array"):
        warn(
            f"{name} has a unit, which is ignored; convert every time to one unit and pass the "
            "numbers, as in times.to_value('hr')",
            UserWarning,
        )


def as_array(values: Any, name: str) -> np.ndarray:
    """Return the values as an array, uncopied where possible, keeping any mask and any null."""
    if type(values) is np.ndarray:
        return values
    _check_unit(values, name)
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
    warn_if_indexes_differ([(name, column.index) for name, column in indexed(named)])


def warn_if_indexes_differ(indexes: list[tuple[str, Any]]) -> None:
    """Warn once, if any of some (name, pandas index) is not the first."""
    for name, index in indexes[1:]:
        first, expected = indexes[0]
        if len(index) == len(expected) and not index.equals(expected):
            warn(
                f"{first} and {name} have different indexes, but their rows are paired by "
                f"position; pass {name}.reindex({first}.index) to pair them by label, or "
                f"{name}.to_numpy() if position is meant",
                UserWarning,
            )
            return

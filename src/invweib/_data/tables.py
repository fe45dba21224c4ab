"""Read any table into named columns, and any column into numbers or a factor."""

import datetime
import numbers
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_floats, as_reals
from .._core.containers import as_array, is_a, is_dask, is_dask_frame, warn_if_indexes_differ
from .input import require

Table = dict[str, Any]  # the columns by name, as they came

_MOST_COLUMNS = 100_000  # a wider array lies the wrong way round, and takes long even to list
_NUMBERS = (numbers.Real, Decimal, np.bool_)
_DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def _columns_of_array(array: Any, what: str) -> list[tuple[str, Any]]:
    if array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names]
    if array.ndim == 1:
        return [("x0", array)]
    if array.ndim != 2:
        raise ValueError(
            f"{what} must be a 2-D array, a dict of columns or a frame, not of shape {array.shape}"
        )
    if array.shape[1] > _MOST_COLUMNS:
        raise ValueError(
            f"{what} has {array.shape[1]:,} columns, and the limit is {_MOST_COLUMNS:,}; it must "
            "have a row for each lifetime, so it may need transposing"
        )
    return [(f"x{j}", array[:, j]) for j in range(array.shape[1])]


def is_records(table: Any) -> bool:
    """Tell whether a table is a list with a dict for each row, as JSON often has it."""
    return isinstance(table, (list, tuple)) and bool(table) and isinstance(table[0], Mapping)


def _named_columns(table: Any, what: str) -> list[tuple[Any, Any]]:
    if is_a(table, "polars", "LazyFrame"):
        table = table.collect()
    if isinstance(table, Mapping) or is_a(table, "pandas", "DataFrame"):
        return list(table.items())
    if is_records(table):
        names = dict.fromkeys(name for row in table for name in row)
        return [(name, [row.get(name) for row in table]) for name in names]
    if is_a(table, "pyarrow", "Table", "RecordBatch"):
        return list(zip(table.column_names, table.columns, strict=True))
    if is_a(table, "polars", "DataFrame") or (is_dask_frame(table) and table.ndim == 2):
        return [(name, table[name]) for name in table.columns]
    if is_a(table, "pandas", "Series") or is_a(table, "polars", "Series") or is_dask_frame(table):
        return [("x0" if table.name in (None, "") else table.name, table)]
    if not is_dask(table):
        return _columns_of_array(as_mixed_array(table, what), what)
    if np.isnan(table.shape).any():
        table = table.copy().compute_chunk_sizes()
    return _columns_of_array(table, what)


def read_table(table: Any, what: str) -> Table:
    """Return the columns by name. Nothing is copied, and what Dask holds stays where it is."""
    if table is None:
        return {}
    pairs = [(str(name), column) for name, column in _named_columns(table, what)]
    columns = dict(pairs)
    if len(columns) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"two columns of {what} are called {name!r}")
    return columns


def _indexes(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if is_a(value, "pandas", "Series", "DataFrame"):
        yield name, value.index
    elif isinstance(value, Mapping):
        for key, column in value.items():
            yield from _indexes(f"{name}[{key!r}]", column)
    elif hasattr(type(value), "_pandas_index") and value._pandas_index is not None:
        yield name, value._pandas_index  # A sample keeps that of its columns.


def indexes_of(**arguments: Any) -> list[tuple[str, Any]]:
    """List the pandas indexes among some columns, tables and samples, each with its name."""
    return [pair for name, value in arguments.items() for pair in _indexes(name, value)]


def warn_if_rows_differ(**arguments: Any) -> None:
    """Warn of columns, tables and samples whose rows, paired by position, have other labels."""
    warn_if_indexes_differ(indexes_of(**arguments))


def as_mixed_array(values: Any, name: str) -> np.ndarray:
    """Return an array in which a list's numbers, nan among them, have not turned into text."""
    array = as_array(values, name)
    if isinstance(values, (list, tuple)) and array.dtype.kind in "US":
        return np.array(values, object)
    return array


def is_missing(label: Any) -> bool:
    """Tell whether one entry is a null of any library."""
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def _objects(entries: Sequence[Any]) -> np.ndarray:
    return np.fromiter(entries, object, len(entries))


def _in_order(labels: list[Any]) -> list[Any]:
    """Sort labels; of a mixture, the numbers first."""
    try:
        return sorted(labels)
    except TypeError:
        numeric = sorted(label for label in labels if isinstance(label, _NUMBERS))
        others = (label for label in labels if not isinstance(label, _NUMBERS))
        return [*numeric, *sorted(others, key=str)]


def factorise(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's place among the sorted levels, or -1 if it is missing, and those levels."""
    if column.dtype != object:
        levels, codes = np.unique(column, return_inverse=True)
        present = int(np.count_nonzero(levels == levels))  # nan sorts last
        return np.where(codes < present, codes, -1), levels[:present]
    places = dict.fromkeys(column, -1)  # Hashing objects is far quicker than sorting them all.
    labels = _in_order([label for label in places if not is_missing(label)])
    places.update(zip(labels, range(len(labels)), strict=True))
    return np.fromiter(map(places.__getitem__, column), np.intp, column.size), _objects(labels)


class Variable(NamedTuple):
    """One column of a table: numbers, or a factor with its levels."""

    values: np.ndarray  # numbers, nan if missing; or places among the levels, -1 if missing
    levels: np.ndarray | None = None
    is_category: bool = False  # its table declares the levels, and their order
    is_ordered: bool = False  # so that they can be compared

    @property
    def holds_dates(self) -> bool:
        """Whether its levels are dates, times or durations."""
        if self.levels is None or not self.levels.size:
            return False
        return isinstance(self.levels[0], _DATES) or is_a(self.levels[0], "pandas", "Period")

    def take(self, rows: Any) -> "Variable":
        """Return some of the rows."""
        return self._replace(values=self.values[rows])

    def missing(self) -> np.ndarray:
        """Tell which rows have no value."""
        return self.values != self.values if self.levels is None else self.values < 0

    def require_present(self, name: str, rows: np.ndarray | None) -> None:
        """Name the first row that has no value; `rows` maps to the caller's numbering."""
        require(~self.missing(), rows, lambda _: f"{name} is missing; drop that row")

    def entries(self) -> np.ndarray:
        """Return each row's number or level. None may be missing."""
        return self.values if self.levels is None else self.levels[self.values]

    def as_factor(self) -> "Variable":
        """Return it as a factor, with only the levels that some row has."""
        if self.levels is None:
            return Variable(*factorise(self.values))
        used = np.bincount(self.values + 1, minlength=self.levels.size + 1)[1:] > 0
        places = np.r_[np.cumsum(used) - 1, -1]
        return self._replace(values=places[self.values], levels=self.levels[used])

    def as_numbers(self, name: str) -> np.ndarray:
        """Return its numbers, or raise if it holds something else."""
        if self.levels is None:
            return self.values
        factor = self.as_factor()
        return np.r_[as_floats(factor.levels, name), np.nan][factor.values]

    @classmethod
    def joined(cls, parts: Sequence["Variable"]) -> "Variable":
        """Put the parts of a column end to end. Where they declare different levels, sort those."""
        if all(part.levels is None for part in parts):
            return cls(np.concatenate([part.values for part in parts]))
        factors = [part if part.is_category else part.as_factor() for part in parts]
        own = [part.levels for part in factors if part.levels is not None]
        levels = max(own, key=len)
        if not (factors[0].is_category and all(set(each) <= set(levels) for each in own)):
            levels = factorise(np.concatenate(own))[1]
        places = dict(zip(levels, range(levels.size), strict=True))
        codes = [
            np.array([*map(places.__getitem__, each), -1])[part.values]
            for part, each in zip(factors, own, strict=True)
        ]
        return factors[0]._replace(values=np.concatenate(codes), levels=levels)


def is_numeric_category(values: Any) -> bool:
    """Tell whether a column is stored as codes of numeric levels, in pandas, Dask or Arrow."""
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        from pyarrow import types

        return types.is_dictionary(values.type) and types.is_integer(values.type.value_type)
    dtype: Any = getattr(values, "dtype", None)
    if not is_a(dtype, "pandas", "CategoricalDtype"):
        return False
    is_unknown = is_dask(values) and not values.cat.known
    return is_unknown or dtype.categories.dtype.kind in "iuf"


def _declared(values: Any) -> Variable | None:
    """Return the factor, if the column's type declares its levels."""
    dtype = getattr(values, "dtype", None)
    if is_a(dtype, "pandas", "CategoricalDtype"):
        category = getattr(values, "array", values)
        levels = _objects(category.categories.tolist())
        return Variable(category.codes.astype(np.intp), levels, True, bool(category.ordered))
    if is_a(dtype, "polars", "Enum"):
        codes = np.nan_to_num(np.asarray(values.to_physical(), float), nan=-1).astype(np.intp)
        return Variable(codes, _objects(values.dtype.categories.to_list()), True)
    return None


def _of_objects(column: np.ndarray, name: str) -> Variable:
    types = set(map(type, column))
    for whole, dtype in [((bool, np.bool_), np.bool_), ((int, np.integer), np.int64)]:
        if all(issubclass(each, whole) and each is not np.timedelta64 for each in types):
            try:
                return Variable(column.astype(dtype))
            except OverflowError:
                break
    nulls = {each for each in types if each is type(None) or each.__name__ == "NAType"}
    if all(issubclass(each, _NUMBERS) and each is not np.timedelta64 for each in types - nulls):
        return Variable(as_reals(column, name))
    try:
        return Variable(*factorise(column))
    except TypeError as error:
        raise ValueError(f"{name} must hold numbers or labels: {error}") from None


def require_length(name: str, shape: tuple[int, ...], size: int) -> None:
    """Raise unless a column has one value for each row."""
    if shape != (size,):
        found = f"length {shape[0]:,}" if len(shape) == 1 else f"shape {shape}"
        raise ValueError(f"{name} has {found}, and must have one value for each of {size:,} rows")


def read_variable(values: Any, name: str, size: int, rows: np.ndarray | None = None) -> Variable:
    """Read a column of `size` rows, or those of them in `rows`. A single value repeats."""
    if (declared := _declared(values)) is not None:
        require_length(name, declared.values.shape, size)
        return declared if rows is None else declared.take(rows)
    column = as_mixed_array(values, name)
    if column.ndim == 0:
        column = column.reshape(1).repeat(size)
    require_length(name, column.shape, size)
    if rows is not None:
        column = column[rows]
    if np.ma.is_masked(column):
        column = np.where(np.ma.getmask(column), np.array(None), np.asarray(column, object))
    column = np.asarray(column)
    if column.dtype == object:
        return _of_objects(column, name)
    if column.dtype.kind in "USTMm":
        codes, levels = factorise(column)
        return Variable(codes, levels if levels.dtype.kind in "Mm" else _objects(levels.tolist()))
    return Variable(as_reals(column, name))

"""Rows of covariates at which a regression is asked for a law or a prediction."""

from typing import Any, NamedTuple

import numpy as np

from .._core.containers import is_a, is_dask
from .._core.errors import ignoring_float_errors, warn
from .._core.types import Array
from .._data.lazy import in_memory
from .._data.tables import Table, as_mixed_array, is_records, read_table, warn_if_rows_differ
from .data.covariates import read_numbers, require_finite
from .data.reading import Encoders, column_or_values
from .data.rows import Rows
from .family import RegressionFamily
from .formulas.encoder import Encoder
from .formulas.stored import Format1DictEncoder


def _is_one_row(rows: Any, names: tuple[str, ...]) -> bool:
    """Tell whether a series is a row of a frame, and not a column."""
    return (
        is_a(rows, "pandas", "Series") and bool(names) and set(names) <= set(map(str, rows.index))
    )


def _check_order(names: tuple[str, ...], encoders: list[Encoder], what: str) -> None:
    """Warn where columns without names could as well be in the formula's order as the table's."""
    if len(names) > 1 and any(isinstance(each, Format1DictEncoder) for each in encoders):
        raise ValueError(
            f"a dict of format 1 lacks the order of the columns, so name those of {what}"
        )
    read = (name for encoder in encoders for factor in encoder.factors for name in factor.columns)
    in_formula = list(dict.fromkeys(read))
    if in_formula != [name for name in names if name in in_formula]:
        warn(
            f"the columns of {what} are read in the order of the fitted table, {', '.join(names)}, "
            "which is not the formula's; pass a dict or a frame to name them",
            UserWarning,
        )


def _table_of(rows: Any, encoders: list[Encoder], what: str) -> tuple[Table, int]:
    """Read a table, and count its rows if it has no column to tell.

    An array's columns are the fit's in order, and one row may stand alone.
    """
    names = tuple(dict.fromkeys(name for encoder in encoders for name in encoder.variables))
    if _is_one_row(rows, names):
        return read_table(rows.to_dict(), what), 1
    is_named = any(hasattr(type(rows), member) for member in ("keys", "columns", "name"))
    if rows is None or is_records(rows) or (is_named and not hasattr(type(rows), "chunks")):
        table = read_table(rows, what)
        is_lone = len(names) == 1 and list(table) == ["x0"]
        size = len(rows) if is_a(rows, "pandas", "DataFrame") else 1
        return {names[0]: table["x0"]} if is_lone else table, size
    array = as_mixed_array(rows, what)
    if array.dtype.names:
        return read_table(np.atleast_1d(array), what), 1
    array = array.reshape(-1, 1) if array.ndim < 2 and len(names) == 1 else np.atleast_2d(array)
    table = read_table(array, what)
    # A formula may have used only some of an array's columns, by their names.
    if encoders[0].formula is not None and table.keys() >= set(names):
        return table, len(array)
    if len(table) != len(names):
        raise ValueError(
            f"{what} has {len(table)} columns, and the fit reads {len(names)}: {', '.join(names)}"
        )
    _check_order(names, encoders, what)
    return dict(zip(names, table.values(), strict=True)), len(array)


def _length(column: Any) -> int | None:
    is_single = isinstance(column, (str, bytes)) or getattr(column, "ndim", 1) == 0
    return None if is_single or not hasattr(column, "__len__") else len(column)


class Units(NamedTuple):
    """Each unit's terms, less the intercepts: a column for each."""

    family: RegressionFamily
    location: Array
    shape: Array
    offset: Array

    @classmethod
    def of_rows(cls, family: RegressionFamily, rows: Rows) -> "Units":
        """Return those that were fitted."""
        terms = rows.terms()
        count = len(rows.location)
        offset = np.zeros(rows.lower.size) if rows.offset is None else rows.offset
        return cls(family, terms[1:count], terms[count + 1 :], offset)

    @classmethod
    def read(
        cls, family: RegressionFamily, encoders: Encoders, rows: Any, shape: Any, offset: Any
    ) -> "Units":
        """Return new ones, encoded as the fit's were."""
        location = encoders.location
        on_shape = encoders.shape
        for encoder in (location, on_shape):
            encoder.require_rowwise("new rows")
            encoder.require_unchanged()
        table, size = _table_of(rows, [location, *[on_shape] * bool(on_shape.formula)], "rows")
        shape_table = table if shape is None else _table_of(shape, [on_shape], "shape")[0]
        if shape is None and on_shape.formula is None and "x0" in on_shape.variables:
            raise ValueError("the shape's terms were given as an array, so pass shape= with rows=")
        offset = column_or_values(encoders.offset if offset is None else offset, table, "offset")
        # A column that is not read still counts the rows.
        counted = dict(list(table.items())[:1]) if any(map(is_dask, table.values())) else table
        given = in_memory(
            rows=counted | {name: table[name] for name in location.variables if name in table},
            shape={name: shape_table[name] for name in on_shape.variables if name in shape_table},
            offset=offset,
        )
        table, shape_table, offset = given.values()
        lengths = map(_length, [*table.values(), *shape_table.values(), offset])
        size = max((length for length in lengths if length is not None), default=size)
        read = {name: table[name] for name in location.variables if name in table}
        warn_if_rows_differ(rows=read, shape=shape_table, offset=offset)
        terms = location.columns(table, size, None), on_shape.columns(shape_table, size, None)
        offset = read_numbers(0.0 if offset is None else offset, "offset", size)
        require_finite([*encoders.names(), "offset"], [*terms[0], *terms[1], offset], None)
        first, second = (np.array(each, float).reshape(len(each), size) for each in terms)
        return cls(family, first, second, offset)

    @property
    def size(self) -> int:
        """How many there are."""
        return self.offset.size

    def take(self, some: Any) -> "Units":
        """Return some of them."""
        return Units(self.family, self.location[:, some], self.shape[:, some], self.offset[some])

    def distinct(self) -> tuple["Units", np.ndarray]:
        """Return those that differ, and each one's place among them."""
        columns = np.vstack([self.location, self.shape, self.offset])
        _, firsts, places = np.unique(columns, return_index=True, return_inverse=True, axis=1)
        return self.take(firsts), places.ravel()

    @ignoring_float_errors
    def laws(self, params: Array) -> dict[str, Array]:
        """Return the model's parameters, of shape (m, units), at m rows of the regression's."""
        return self.family.laws(params, self.location, self.shape, self.offset)

"""Rows of covariates at which a regression is asked for a law or a prediction."""

from typing import Any, NamedTuple

import numpy as np

from .._core.containers import as_array, is_a
from .._core.types import Array
from .data.covariates import caller_context, read_numbers, read_table, require_finite
from .data.reading import Encoders, column_or_values
from .data.rows import Rows
from .family import RegressionFamily


def _table_of(rows: Any, names: tuple[str, ...], what: str) -> dict[str, Any]:
    """Read a table; an array's columns are the fit's in order, and one row may stand alone."""
    if is_a(rows, "pandas", "Series") and set(names) <= set(rows.index) and names:
        return rows.to_dict()
    if rows is None or hasattr(rows, "keys") or hasattr(rows, "columns") or hasattr(rows, "name"):
        table = read_table(rows, what)
        is_lone = len(names) == 1 and list(table) == ["x0"]
        return {names[0]: table["x0"]} if is_lone else table
    array = as_array(rows, what)
    if array.dtype.names:
        return read_table(array, what)
    array = array.reshape(-1, 1) if array.ndim < 2 and len(names) == 1 else np.atleast_2d(array)
    table = read_table(array, what)
    if len(table) != len(names):
        raise ValueError(
            f"{what} has {len(table)} columns, and the fit reads {len(names)}: {', '.join(names)}"
        )
    return dict(zip(names, table.values(), strict=True))


class Units(NamedTuple):
    """Each unit's terms, less the intercepts: a column for each."""

    family: RegressionFamily
    location: Array
    shape: Array
    offset: Array

    @classmethod
    def of_rows(cls, family: RegressionFamily, rows: Rows) -> "Units":
        """Return those that were fitted."""
        terms, count = rows.terms(), len(rows.location)
        offset = np.zeros(rows.lower.size) if rows.offset is None else rows.offset
        return cls(family, terms[1:count], terms[count + 1 :], offset)

    @classmethod
    def read(
        cls, family: RegressionFamily, encoders: Encoders, rows: Any, shape: Any, offset: Any
    ) -> "Units":
        """Return new ones, encoded as the fit's were."""
        location, on_shape = encoders.location, encoders.shape
        names = location.variables
        if location.formula or on_shape.formula:
            names = tuple(
                dict.fromkeys([*names, *(on_shape.variables if on_shape.formula else ())])
            )
        # A formula may have used only some of an array's columns, by their names.
        is_array = location.formula and isinstance(rows, np.ndarray) and rows.ndim == 2
        is_array = is_array and set(names) <= read_table(rows, "rows").keys()
        table = read_table(rows, "rows") if is_array else _table_of(rows, names, "rows")
        shape_table = table if shape is None else _table_of(shape, on_shape.variables, "shape")
        if shape is None and on_shape.formula is None and "x0" in on_shape.variables:
            raise ValueError("the shape's terms were given as an array, so pass shape= with rows=")
        offset = column_or_values(encoders.offset if offset is None else offset, table, "offset")
        columns = [*table.values(), *shape_table.values(), offset]
        lengths = [len(column) for column in columns if np.ndim(column)]
        size = max(lengths, default=len(rows) if hasattr(rows, "shape") and rows.shape else 1)
        context = caller_context() if location.formula or on_shape.formula else {}
        terms = (
            location.columns(table, size, None, context),
            on_shape.columns(shape_table, size, None, context),
        )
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

    @np.errstate(all="ignore")
    def laws(self, params: Array) -> dict[str, Array]:
        """Return the model's parameters, of shape (m, units), at m rows of the regression's."""
        return self.family.laws(params, self.location, self.shape, self.offset)

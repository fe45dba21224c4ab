"""What kind of column a fit saw, so that any later column is read as the same."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._data.input import require
from ..._data.tables import Variable
from .constants import plain_label

_EXACT_INTEGERS = 2.0**53  # Below this, a double holds every whole number.
_MOST_LISTED = 20  # levels, in a message
_NUMERIC = {"b": "flag", "i": "integer", "u": "integer", "f": "real"}


def is_whole(values: np.ndarray) -> bool:
    """Tell whether doubles are all whole numbers, held exactly."""
    return bool(np.all((np.abs(values) < _EXACT_INTEGERS) & (values == np.rint(values))))


def places_among(factor: Variable, levels: Sequence[Any]) -> np.ndarray:
    """Return each row's place among some plain levels, or -1 if it has another."""
    assert factor.levels is not None
    places = dict(zip(levels, range(len(levels)), strict=True))
    own = [places.get(plain_label(level), -1) for level in factor.levels]
    return np.array([*own, -1], np.intp)[factor.values]


def require_seen(
    name: str, factor: Variable, levels: Sequence[Any], rows: np.ndarray | None
) -> np.ndarray:
    """Return `places_among` the levels, or name the first row that has another."""
    places = places_among(factor, levels)
    listed = ", ".join(map(repr, levels[:_MOST_LISTED])) + ", ..." * (len(levels) > _MOST_LISTED)

    def complaint(row: int) -> str:
        level = plain_label(factor.take([row]).entries()[0])
        return (
            f"{name} has the level {level!r}, which the fit has not seen; its levels are {listed}"
        )

    require(places >= 0, rows, complaint)
    return places


class Kind(NamedTuple):
    """Numbers of some sort; labels, such as text and dates; or a category with its levels."""

    name: Literal["real", "integer", "flag", "labels", "category"]
    levels: Sequence[Any] = ()
    is_ordered: bool = False

    @classmethod
    def of(cls, variable: Variable) -> "Kind":
        """Return the kind of a column."""
        if variable.levels is None:
            name: Any = _NUMERIC[variable.values.dtype.kind]
            return cls(name)
        if not variable.is_category:
            return cls("labels")
        levels: Any = variable.as_factor().levels
        return cls("category", [plain_label(level) for level in levels], variable.is_ordered)

    def series(self, variable: Variable, name: str, rows: np.ndarray | None) -> Any:
        """Return a column as a pandas series of this kind."""
        import pandas as pd

        if self.name == "category":
            return pd.Series(self._category(variable.as_factor(), name, rows))
        if self.name == "labels":
            factor = variable.as_factor()
            levels = pd.Series(factor.levels, dtype=None if factor.holds_dates else object)
            levels = levels.infer_objects() if _are_timestamps(levels) else levels
            return levels.take(factor.values).reset_index(drop=True)
        return pd.Series(self._numbers(variable.as_numbers(name)), copy=False)

    def _numbers(self, values: np.ndarray) -> np.ndarray:
        """Between two whole numbers or flags, as for an average unit, a row stays as it is."""
        if self.name == "flag" and np.all((values == 0) | (values == 1)):
            return values.astype(bool)
        if self.name == "integer" and np.can_cast(values.dtype, np.int64):
            return values.astype(np.int64)
        if self.name == "integer" and values.dtype.kind == "u":
            return values
        values = values.astype(float, copy=False)
        return values.astype(np.int64) if self.name == "integer" and is_whole(values) else values

    def _category(self, factor: Variable, name: str, rows: np.ndarray | None) -> Any:
        import pandas as pd

        if self.is_ordered:  # A new level would have no place in the order.
            require_seen(name, factor, self.levels, rows)
        assert factor.levels is not None
        own = {plain_label(level): level for level in factor.levels}
        labels = list(dict.fromkeys([*self.levels, *own]))
        levels = pd.Index([own.get(label, label) for label in labels], tupleize_cols=False)
        return pd.Categorical.from_codes(places_among(factor, labels), levels, self.is_ordered)


def _are_timestamps(levels: Any) -> bool:
    import pandas as pd

    return pd.api.types.infer_dtype(levels) in ("datetime", "timedelta", "period")

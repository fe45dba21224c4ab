"""The five columns that every set of lifetimes has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.types import Array

COLUMNS = ("lower", "upper", "entry", "cutoff", "weights")
# What a column of None stands for. An upper end of None stands for the lower one.
_DEFAULTS = {"entry": 0.0, "cutoff": np.inf, "weights": 1.0}


@dataclass(eq=False)  # Never changed; but to freeze it would slow a list of small samples.
class Observations:
    """Rows whose lifetimes lie in (lower, upper], and could only be seen in (entry, cutoff].

    Equal ends are an exact value. Nothing is checked here: `Sample` does that.
    """

    lower: np.ndarray  # of any real dtype
    upper: Array | None = None  # None where every row is exact
    entry: Array | None = None  # None, and so is `cutoff`, where no row is truncated
    cutoff: Array | None = None
    weights: Array | None = None  # None where each row was seen once

    @staticmethod
    def concatenate(parts: Sequence["Observations"], dtype: Any = None) -> "Observations":
        """Put sets of rows end to end. A column is None only if it is so in all of them."""

        def joined(name: str) -> Any:
            if all(getattr(part, name) is None for part in parts):
                return None
            return np.concatenate([part.filled(name) for part in parts], dtype=dtype)

        return Observations(*map(joined, COLUMNS))

    @property
    def columns(self) -> tuple[Any, Any, Any, Any, Any]:
        """The columns, in the order of `COLUMNS`."""
        return self.lower, self.upper, self.entry, self.cutoff, self.weights

    def default(self, name: str) -> np.ndarray:
        """Return what a column of None stands for."""
        return self.lower if name == "upper" else np.full(self.lower.size, _DEFAULTS[name])

    def filled(self, name: str) -> np.ndarray:
        """Return a column, or its default where it is None."""
        column = getattr(self, name)
        return self.default(name) if column is None else column

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Observations":
        """Apply a function to every column."""
        columns: Any = [None if column is None else change(column) for column in self.columns]
        return Observations(*columns)

    def take(self, rows: np.ndarray | slice) -> "Observations":
        """Return some of the rows."""
        return self.changed(lambda column: column[rows])

    def ends(self) -> Array:
        """Return a table of the lower and upper ends, and under truncation the windows' too."""
        given = self.lower, self.filled("upper"), self.entry, self.cutoff
        return np.array([as_floats(column, "x") for column in given if column is not None])

    def has_columns_of(self, other: "Observations") -> bool:
        """Tell whether both have equal columns, and None in the same places."""
        return all(map(np.array_equal, self.columns, other.columns))

    def total_weight(self) -> float:
        """Return the number of observations."""
        return self.lower.size if self.weights is None else float(self.weights.sum())

    def counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        if self.upper is None:
            return {"exact": self.total_weight()}
        exact = self.lower == self.upper
        right = self.upper == np.inf
        left = (self.lower == 0) & ~right
        kinds = {
            "exact": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
        }
        return {
            kind: rows.sum() if self.weights is None else self.weights[rows].sum()
            for kind, rows in kinds.items()
            if rows.any()
        }

"""A predicted quantity, with its limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.cells import Cells
from ..._core.state import stamp, unstamp
from ..._core.tables import Table, Tabular
from .quantities import QUANTITIES

_MOST_PRINTED = 21
_STORED = (
    *("model", "quantity", "at", "given", "level", "side", "method"),
    *("value", "low", "high", "notes", "by_row"),
)
_METHODS = {
    "wald": "the delta method",
    "profile": "the likelihood ratio",
    "bootstrap": "bootstrap",
    "posterior": "the posterior",
}


class Prediction(Tabular):
    """The result of `predict` or `forecast`. It unpacks as ``value, low, high``.

    Attributes
    ----------
    value, low, high : float or ndarray
        The estimate and its limits, in the shape of `at`; from `Fits.predict`, the axes of the
        samples come first. A limit that was not asked for is the end of the quantity's range.
        Where `level` is None, both are nan.
    model, quantity : str
        The model's name, and what was predicted; for a forecast, "failures".
    at, given : float, ndarray or None
        Where, and the age already survived. For a forecast, `at` is the horizon.
    level, side, method
        As they were asked for.
    notes : tuple of str
        Cautions about the limits, which the table shows too.
    by_row : bool
        Whether the results have a first axis of rows, as a regression's do. If the rows were paired
        with the points, that is the only axis.
    """

    model: str
    quantity: str
    at: Any
    given: Any
    level: float | None
    side: str
    method: str
    value: Any
    low: Any
    high: Any
    notes: tuple[str, ...]
    by_row: bool = False
    _cells: Cells | None = None  # for a batch

    def __init__(self, **members: Any) -> None:
        vars(self).update(members)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.low, self.high))

    def _columns(self) -> dict[str, np.ndarray]:
        columns = {name: getattr(self, name) for name in ("at", "given", "value", "low", "high")}
        if self.by_row:
            rows = np.arange(len(self.value)).reshape(-1, *[1] * (np.ndim(self.value) - 1))
            columns = {"row": rows, **columns}
        if self._cells is not None:
            places = self._cells.arranged(np.arange(self._cells.size))
            point_axes = np.ndim(self.value) - places.ndim
            columns = {"sample": places.reshape(places.shape + (1,) * point_axes), **columns}
        return {
            name: np.broadcast_to(column, np.shape(self.value)).ravel()
            for name, column in columns.items()
            if column is not None
        }

    def to_pandas(self) -> Any:
        """Return the result as a data frame.

        Returns
        -------
        pandas.DataFrame
            A row for each point, with ``row``, ``at`` and ``given`` where they apply, ``value``,
            ``low`` and ``high``. For a batch it is indexed by sample, as `Fits.to_pandas` is.
        """
        import pandas as pd

        columns = self._columns()
        index = None if self._cells is None else self._cells.pandas_index()[columns.pop("sample")]
        return pd.DataFrame(columns, index, copy=True)

    def _table(self) -> Table:
        columns = self._columns()
        size = np.size(self.value)
        kind = QUANTITIES.get(self.quantity)
        shown = np.linspace(0, size - 1, min(size, _MOST_PRINTED)).round().astype(int)
        labels = {"at": kind.argument if kind else "horizon", "value": self.quantity}
        if self.level is None:
            del columns["low"], columns["high"]
            how = "no limits"
        else:
            labels |= {end: f"{100 * self.level:g}% {end}" for end in ("low", "high")}
            columns.pop({"lower": "high", "upper": "low"}.get(self.side, ""), None)
            limits = "limits" if self.side == "both" else f"a one-sided {self.side} limit"
            how = f"{limits} by {_METHODS[self.method]}" if kind else "a prediction interval"
        some = f", {shown.size} of {size:,} points" if shown.size < size else ""
        rows = [[column[i].item() for column in columns.values()] for i in shown]
        if self._cells is not None:
            rows = [[self._cells.name(place), *others] for place, *others in rows]
        return Table(
            f"{self.quantity} under {self.model}, with {how}{some}",
            [labels.get(name) or name for name in columns],
            rows,
            [f"note: {note}" for note in self.notes],
        )

    def __getstate__(self) -> dict[str, Any]:
        cells = {} if self._cells is None else {"cells": self._cells._asdict()}
        return stamp(**{key: getattr(self, key) for key in _STORED}, **cells)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        if "cells" in state:
            self._cells = Cells(**state.pop("cells"))
        vars(self).update(state)

"""Where a quantity is asked for, and the shape of the answer."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import allocate, as_floats, broadcast
from ..._core.types import Array
from ..._fitting.specification import Specification
from ..wald import Confidence
from .groups import keyed
from .quantities import Quantity
from .result import Prediction


def one_for_each_row(values: Any, name: str, rows: int) -> Array:
    """Read an argument of a paired prediction."""
    array = as_floats(values, name)
    if array.shape not in ((), (rows,)):
        raise ValueError(
            f"with paired=True, {name} must be one number or have one for each of the {rows:,} "
            f"rows, but its shape is {array.shape}"
        )
    return array


def distinct(quantity: Quantity, at: Array) -> tuple[Quantity, Array, np.ndarray]:
    """Return the points that differ, in order of age, and each point's place among them."""
    keys = keyed(quantity.given, at) if np.ndim(quantity.start) else at
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return quantity.take(firsts), at[firsts], places


class Request(NamedTuple):
    """A quantity at some points, perhaps for units that have survived to some ages."""

    quantity: Quantity
    points: Array
    ages: Array | None
    shape: tuple[int, ...]

    @classmethod
    def of(cls, quantity: Quantity, at: Any, given: Any, pairs: int | None = None) -> "Request":
        """Check the caller's arguments; given `pairs`, for so many rows with a point each."""
        points = quantity.points(at)
        ages = None if given is None else as_floats(given, "given")
        if ages is not None and not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError(
                "given is an age already survived, so it must be finite and not negative"
            )
        if pairs is not None:
            points = one_for_each_row(points, "at", pairs)
            ages = None if ages is None else one_for_each_row(ages, "given", pairs)
            return cls(quantity, points, ages, (pairs,))
        if ages is None:
            return cls(quantity, points, None, points.shape)
        try:
            return cls(quantity, points, ages, np.broadcast_shapes(points.shape, ages.shape))
        except ValueError:
            raise ValueError(
                f"given, of shape {ages.shape}, does not broadcast with at, of shape {points.shape}"
            ) from None

    def blank(self, units: int) -> Array:
        """Return nan for the value and both limits, by unit and point, with the points in line."""
        out = allocate((3, units, math.prod(self.shape)))
        out[...] = np.nan
        return out

    def listed(self) -> tuple[Quantity, Array, np.ndarray]:
        """Return the quantity with its ages, the points that are not nan, and their places."""
        points = broadcast(self.points, self.shape).ravel()
        places = np.flatnonzero(~np.isnan(points))
        given: Any = self.ages
        if given is not None:
            given = given.item() if given.size == 1 else broadcast(given, self.shape).ravel()
        return replace(self.quantity, given=given).take(places), points[places], places

    def answer(
        self,
        spec: Specification,
        confidence: Confidence | None,
        method: str,
        found: Array,
        by_row: bool,
        notes: Iterable[str],
    ) -> Prediction:
        """Return the result, given the value and the limits."""
        return Prediction(
            model=spec.model.name,
            quantity=self.quantity.name,
            at=self.points.copy()[()] if self.quantity.argument else None,
            given=None if self.ages is None else self.ages.copy()[()],
            level=None if confidence is None else confidence.level,
            side="both" if confidence is None else confidence.side,
            method=method,
            **dict(zip(("value", "low", "high"), found, strict=True)),
            by_row=by_row,
            notes=tuple(notes),
        )

"""Where a quantity is asked for, and the shape of the answer."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import allocate, as_floats
from ..._core.types import Array
from ..._fitting.specification import Specification
from ..wald import Confidence
from .quantities import Quantity
from .result import Prediction


class Request(NamedTuple):
    """A quantity at some points, perhaps for units that have survived to some ages."""

    quantity: Quantity
    points: Array
    ages: Array | None
    shape: tuple[int, ...]

    @classmethod
    def of(cls, quantity: Quantity, at: Any, given: Any) -> "Request":
        """Check the caller's arguments."""
        points = quantity.points(at)
        if given is None:
            return cls(quantity, points, None, points.shape)
        ages = as_floats(given, "given")
        if not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError(
                "given is an age already survived, so it must be finite and not negative"
            )
        try:
            return cls(quantity, points, ages, np.broadcast_shapes(points.shape, ages.shape))
        except ValueError:
            raise ValueError(
                f"given, of shape {ages.shape}, does not broadcast with at, of shape {points.shape}"
            ) from None

    def blank(self, units: int) -> Array:
        """Return nan for the value and both limits, by unit and point."""
        out = allocate((3, units, *self.shape))
        out[...] = np.nan
        return out

    def groups(self) -> Iterator[tuple[Quantity, Array, np.ndarray, np.ndarray]]:
        """Yield for each age its quantity, distinct points, mask of points and their places."""
        given = self.points, 0.0 if self.ages is None else self.ages
        points, ages = (np.broadcast_to(each, self.shape).ravel() for each in given)
        asked = ~np.isnan(points)
        for age in np.unique(ages[asked]).tolist():
            some = asked & (ages == age)
            distinct, places = np.unique(points[some], return_inverse=True)
            aged = self.quantity if self.ages is None else replace(self.quantity, given=age)
            yield aged, distinct, some, places

    def answer(
        self,
        spec: Specification,
        confidence: Confidence,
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
            level=confidence.level,
            side=confidence.side,
            method=method,
            **dict(zip(("value", "low", "high"), found, strict=True)),
            by_row=by_row,
            notes=tuple(notes),
        )

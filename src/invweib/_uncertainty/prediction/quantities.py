"""What can be predicted, each as a function of a law. Nothing here knows how limits are found.

A quantity has a measure: itself on a scale without ends, such as its log. Limits are found for
the measure, and then turned back.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._core.arrays import as_floats
from ..._core.errors import unknown
from ..._core.types import Array
from .laws import Laws

_TAIL = 140.0  # a cumulative hazard far enough out that a power tail has long been straight


@dataclass(frozen=True)
class Quantity:
    """A positive quantity at times, measured by its log."""

    name: str
    given: float | Array | None = None  # an age already survived, or one for each point
    has_loc: bool = False  # so that a lifetime may be negative, and has no log

    argument: ClassVar[str | None] = "time"
    rises: ClassVar[bool] = False  # whatever the law, the measure rises with `position`
    needs_mean: ClassVar[bool] = False  # it is infinite where the mean is

    @property
    def is_logged(self) -> bool:
        """Whether the measure is a log."""
        return True

    @property
    def is_reversed(self) -> bool:
        """Whether the quantity falls as its measure rises."""
        return False

    @property
    def start(self) -> float | Array:
        """The age from which a unit's life is yet to come."""
        return 0.0 if self.given is None else self.given

    def take(self, some: Any) -> Self:
        """Return the quantity for some of its points."""
        return replace(self, given=self.given[some]) if isinstance(self.given, np.ndarray) else self

    def points(self, at: Any) -> Array:
        """Check where the caller asks for it."""
        if at is None:
            raise ValueError(f"{self.name} needs `at`: a {self.argument}, or an array of them")
        return as_floats(at, "at")

    def position(self, at: Array) -> Array:
        """Return the points in a form that rises with time."""
        return at

    def measure(self, laws: Laws, at: Array) -> Array:
        """Return the measure of each law at each point."""
        raise NotImplementedError

    def from_measure(self, measure: Array, at: Array) -> Array:
        """Return the quantity that has a measure."""
        return np.exp(measure)

    def value(self, laws: Laws, at: Array) -> Array:
        """Return the quantity; where the model has it as a method, to the bit."""
        if self.given is None and hasattr(laws.model, self.name) and not self.needs_mean:
            return laws.call(self.name, at)
        return self.from_measure(self.measure(laws, at), at)


class Probability(Quantity):
    """The sf, the cdf or the cumulative hazard, all measured by the log of the last."""

    rises = True

    @property
    def is_reversed(self) -> bool:
        return self.name == "sf"

    def measure(self, laws: Laws, at: Array) -> Array:
        return laws.log_cumulative_hazard(at)

    def from_measure(self, measure: Array, at: Array) -> Array:
        total = np.exp(measure)
        if self.name == "cumulative_hazard":
            return total
        return np.exp(-total) if self.name == "sf" else -np.expm1(-total)


class Hazard(Quantity):
    """The failure rate."""

    def measure(self, laws: Laws, at: Array) -> Array:
        return laws.log_hazard(at)


class _Age(Quantity):
    """A total age, measured by the log of its excess over `given`."""

    @property
    def is_logged(self) -> bool:
        return self.given is not None or not self.has_loc

    def of_excess(self, excess: Array) -> Array:
        """Return the measure of the age that is so much past `given`."""
        return np.log(np.maximum(excess, 0)) if self.is_logged else excess

    def from_measure(self, measure: Array, at: Array) -> Array:
        return self.start + np.exp(measure) if self.is_logged else measure


class Quantile(_Age):
    """The age by which a share has failed. Its position is the cumulative hazard there."""

    argument = "probability"
    rises = True

    def points(self, at: Any) -> Array:
        points = super().points(at)
        if np.any((points < 0) | (points > 1)):
            raise ValueError(
                f"{self.name} is taken at probabilities, which lie from 0 to 1; the B10 life is "
                "ppf at 0.1"
            )
        return points

    def position(self, at: Array) -> Array:
        return -np.log1p(-at) if self.name == "ppf" else -np.log(at)

    def at_position(self, laws: Laws, total: Array) -> Array:
        """Return the measure at cumulative hazards."""
        return self.of_excess(laws.time_left(total, self.given))

    def measure(self, laws: Laws, at: Array) -> Array:
        return self.at_position(laws, self.position(at))


class ReturnLevel(Quantile):
    """The value that one observation in so many exceeds."""

    argument = "period"

    def points(self, at: Any) -> Array:
        points = Quantity.points(self, at)
        if np.any(points < 1):
            raise ValueError("a return period counts observations, and so is at least 1")
        return points

    def position(self, at: Array) -> Array:
        return np.log(at)


class Mean(_Age):
    """The mean age at failure."""

    argument = None
    needs_mean = True

    def points(self, at: Any) -> Array:
        if at is not None:
            raise ValueError("the mean takes no `at`; for a unit of some age, pass given=age")
        return np.zeros(())

    def measure(self, laws: Laws, at: Array) -> Array:
        given = self.given
        return self.of_excess(laws.mean() if given is None else laws.residual_life(at + given))


class ResidualLife(Quantity):
    """The mean time from an age to failure."""

    needs_mean = True

    def measure(self, laws: Laws, at: Array) -> Array:
        age = at if self.given is None else np.maximum(at, self.given)
        return np.log(laws.residual_life(age) + np.where(age > at, age - at, 0))


class RestrictedMean(Quantity):
    """The mean of the age at failure or a time, whichever is the earlier."""

    rises = True

    def points(self, at: Any) -> Array:
        points = super().points(at)
        if np.any((points < 0) | (points == np.inf)):
            raise ValueError(
                "a restricted mean is taken up to a finite time that is not negative; without "
                'one, predict the "mean"'
            )
        return points

    def measure(self, laws: Laws, at: Array) -> Array:
        return np.log(laws.area(at))

    def from_measure(self, measure: Array, at: Array) -> Array:
        return np.minimum(self.start + np.exp(measure), at)


def tail_weight(laws: Laws, at: Array) -> Array:
    """Return minus the log of the tail's index: from 0 on, the mean is infinite."""
    totals = min(_TAIL, laws.deepest) * np.array([0.5, 1])
    near, far = np.log(laws.time_left(totals[:, None, None], None))
    return np.log((far - near) / totals[0])


QUANTITIES: dict[str, type[Quantity]] = {
    "sf": Probability,
    "cdf": Probability,
    "hazard": Hazard,
    "cumulative_hazard": Probability,
    "mean_residual_life": ResidualLife,
    "restricted_mean": RestrictedMean,
    "ppf": Quantile,
    "isf": Quantile,
    "return_level": ReturnLevel,
    "mean": Mean,
}


def as_quantity(name: Any, has_loc: bool) -> Quantity:
    """Return the quantity of a name, for a new unit."""
    if not isinstance(name, str) or name not in QUANTITIES:
        raise unknown("quantity", name, QUANTITIES)
    return QUANTITIES[name](name, None, has_loc)

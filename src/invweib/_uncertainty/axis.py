"""The line along which one parameter is profiled."""

import math
from typing import NamedTuple

from .._distributions.family import Domain
from .._distributions.transforms import Affine
from .._fitting.estimate import Estimate
from .._fitting.problem import Problem

_USUAL_ERROR = 0.25  # in logs; any guess will do, since strides soon double


class Axis(NamedTuple):
    """A positive parameter moves in its log, and any other in its offset from the estimate.

    A profile converts thousands of single numbers, on which `math` is far quicker than `Log`.
    """

    name: str
    domain: Domain  # for a bound, from where the data lets it start
    offset: Affine | None  # None if the coordinate is the log
    error: float  # the standard error of the coordinate, or a guess at it

    @classmethod
    def of(cls, name: str, problem: Problem, estimate: Estimate) -> "Axis":
        """Return the axis of one parameter of a fit."""
        family = problem.family
        i = list(family.domains).index(name)
        domain = family.domains[name]
        value = estimate.params[name]
        variance = estimate.relative_cov[i, i]
        error = math.sqrt(variance) if variance > 0 else _USUAL_ERROR
        if family.is_bound(name):  # It converges at the rate 1 / n.
            domain = Domain(problem.least_bound(name), closed=(True, False))
            error = error if variance > 0 else min(1 / problem.size, _USUAL_ERROR)
        offset = None if domain.low >= 0 else Affine(value, float(estimate.scales[i]))
        return cls(name, domain, offset, error)

    @property
    def is_logged(self) -> bool:
        """Whether the coordinate is the log."""
        return self.offset is None

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a value."""
        if self.offset is not None:
            return self.offset.coordinate(value)
        return -math.inf if value <= 0 else math.log(value)

    def value(self, coordinate: float) -> float:
        """Return the value at a coordinate, or the edge of the domain beyond which that lies."""
        value = math.exp(coordinate) if self.offset is None else self.offset.value(coordinate)
        return min(max(value, self.edge(-1)), self.edge(1))

    def edge(self, side: int) -> float:
        """Return the least value that the parameter can take, or for side 1 the greatest."""
        return float(self.domain.high if side > 0 else self.domain.low)

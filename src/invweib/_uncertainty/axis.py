"""The line along which one parameter is profiled."""

import math
from typing import NamedTuple

from .._distributions.family import Domain
from .._fitting.estimate import Estimate
from .._fitting.problem import Problem

_USUAL_ERROR = 0.25  # in logs; any guess will do, since strides soon double


class Axis(NamedTuple):
    """A positive parameter moves in its log, and any other in its offset from the estimate."""

    name: str
    domain: Domain  # for a bound, from where the data lets it start
    estimate: float
    unit: float  # of the offset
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
        return cls(name, domain, value, float(estimate.scales[i]), error)

    @property
    def is_logged(self) -> bool:
        """Whether the coordinate is the log."""
        return self.domain.low >= 0

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a value."""
        if not self.is_logged:
            return (value - self.estimate) / self.unit
        return math.log(value) if value > 0 else -math.inf

    def value(self, coordinate: float) -> float:
        """Return the value at a coordinate, or the edge of the domain beyond which that lies."""
        value = math.exp(coordinate) if self.is_logged else self.estimate + coordinate * self.unit
        return min(max(value, self.edge(-1)), self.edge(1))

    def edge(self, side: int) -> float:
        """Return the least value that the parameter can take, or for side 1 the greatest."""
        return float(self.domain.high if side > 0 else self.domain.low)

"""The likelihood-ratio test of each parameter of a fit, at one level.

A value v is accepted if its profile log-likelihood is at least

    cutoff = top - chi2(level, degrees of freedom) / 2.

A regular parameter has one degree of freedom (Wilks's theorem). A bound that is estimated by the
largest value has two, since its drop in log-likelihood is a unit exponential.
"""

import math
from collections.abc import Sequence

from scipy import special

from .._fitting.problem import Fitted
from .._kernels.codes import Role
from .axis import Axis
from .slices import Point, Slices

Side = tuple[str, int]  # a parameter, and -1 for its lower end or 1 for its upper

CLEAR_GAIN = 1e-6  # in log-likelihood: more than a converged search leaves


class Explorer:
    """Slices one fit's likelihood at one level. It keeps nothing that a slice finds."""

    def __init__(self, fitted: Fitted, level: float) -> None:
        self.slices = Slices(fitted)
        self.level = level
        self.family = fitted.spec.family
        self.axes = {
            name: Axis.of(name, self.slices.problem, fitted.estimate) for name in fitted.spec.free
        }
        self.peaks = [Point(fitted.estimate.value, fitted.estimate.params)]
        if fitted.spec.start:  # That search was local, and the test is against the highest peak.
            self.peaks.append(self.slices.best({}))
        self.top = max(self.peaks, key=lambda point: point.loglik)
        self.cone = fitted.recession_cone()
        self._drop_1df = float(special.chdtri(1, 1 - level)) / 2
        self._drop_2df = float(special.chdtri(2, 1 - level)) / 2

    def open_sides(self) -> list[Side]:
        """List the ends that the recession cone leaves open."""
        if self.cone is None:
            return []
        columns = zip(self.family.domains, self.cone.rays().T, strict=True)
        return [
            (name, side) for name, moves in columns for side in (-1, 1) if any(side * moves > 0)
        ]

    def cutoff(self, name: str) -> float:
        """Return the lowest log-likelihood that the test of one parameter accepts."""
        on_data = self.family.is_bound(name) and self.top.params[name] == self.axes[name].edge(-1)
        return self.top.loglik - (self._drop_2df if on_data else self._drop_1df)

    def accepted(self, name: str, points: Sequence[Point]) -> list[Point]:
        """Return those of some points that the test of one parameter accepts."""
        cutoff = self.cutoff(name)
        return [point for point in points if point.loglik >= cutoff]

    def slice(
        self, name: str, value: float, known: Sequence[Point], *, local: bool = False
    ) -> Point:
        """Return the best point at a value, searching also from the nearest accepted one."""
        axis = self.axes[name]
        if value < axis.edge(-1):
            return Point(-math.inf, {name: value})
        at = axis.coordinate(value)

        def distance(point: Point) -> float:
            other = point.params[name]
            return 0.0 if other == value else abs(axis.coordinate(other) - at)

        nearest = min(self.accepted(name, known), key=distance)
        return self.slices.best({name: value}, nearest, local=local)

    def scan(self) -> list[Point]:
        """Return the profile over the whole range of the form's parameter, if that is free."""
        name = self.family.named(Role.FORM_PARAM)
        if name is None or name not in self.axes:
            return []
        return [self.slices.best({name: value}) for value in self.family.form_param_grid]

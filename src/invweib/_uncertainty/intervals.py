"""How far each parameter ranges over the points that a likelihood-ratio test would accept.

The region can have several parts, and can reach a limit family along a ridge that leaves the
doubles long before some of its parameters have gone far. So the tilt, along which peaks and
ridges lie, is scanned first; every accepted point then counts for every parameter, and a
parameter that grows without end along an accepted ridge has no end on that side.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from .._core.errors import ConvergenceWarning
from .._kernels.codes import Exponent, Form, Role
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.catalogue import CATALOGUE
from .._fitting.estimate import Estimate
from .._fitting.specification import Plan
from ..inference._parameters import domains_of
from .._data.sketch import Data
from .slices import Point, Slices
from .wald import bound_of

_LOG_RANGE = 708.0
_SHAPE_REACH = 20.0  # in logs: a shape that has moved this far has reached its limit
_SPIKE_STEEPNESS = 3e3  # a term that falls by this many logs across the data fits one row
_FAR_TILTS = [37.5, 75.0, 150.0, 300.0, 600.0]
_LOG_TILTS = [*(-far for far in _FAR_TILTS[::-1]), *np.sinh(np.linspace(-4, 4, 25)), *_FAR_TILTS]
# Towards Pareto's law the shape grows as 1 / tilt, and the limit is reached much sooner.
_PARETO_TILTS = [-14.0, -7.0, -3.5]


def _levels_off(path: Sequence[Point], cutoff: float, flat: float) -> bool:
    """Tell if growing strides lose nothing, or lose so much less each time as to stop."""
    if len(path) < 3:
        return False
    earlier, later = path[-3].loglik - path[-2].loglik, path[-2].loglik - path[-1].loglik
    if 0 < later < 0.8 * earlier:
        return path[-1].loglik - later**2 / (earlier - later) > cutoff
    return abs(later) < flat


class Region:
    """The likelihood-ratio intervals of one fit at one level."""

    def __init__(self, data: Data, plan: Plan, estimate: Estimate, level: float) -> None:
        self.slices, self.level, self._estimate = Slices(data, plan, estimate), level, estimate
        self.domains, self._bound = domains_of(plan.model), bound_of(plan.model)
        self._row = CATALOGUE.get(plan.model.name)
        self._ours = isinstance(plan.model, Distribution)
        self.free = [name for name in self.domains if name not in plan.held]
        self.top = Point(estimate.value, estimate.params)
        self._points = [self.top]
        if plan.start:  # That search was local, and the test is against the highest peak.
            self._points.append(self.slices.best({}))
            self.top = max(self._points, key=lambda point: point.loglik)
        # By parameter and side, the last points of a ridge along which it runs off.
        self._ridges: dict[tuple[str, int], Sequence[Point]] = {}
        self.peaks = [self.top, *self._scan_tilt()]
        found = {(name, side): self._end(name, side) for name in self.free for side in (-1, 1)}
        found |= {(name, side): self.edge(name, side) for name, side in self._ridges}
        self.ends = {
            name: (found.get((name, -1), math.nan), found.get((name, 1), math.nan))
            for name in self.domains
        }

    def cutoff(self, name: str) -> float:
        """Return the lowest log-likelihood that the test of one parameter accepts."""
        # A bound that sits on the largest value is not regular: its drop is a unit exponential.
        on_data = name == self._bound and self.top.params[name] == self.slices.floor
        return self.top.loglik - float(special.chdtri(1 + on_data, 1 - self.level)) / 2

    def interval(self, name: str) -> tuple[float, float]:
        """Return a parameter's ends, with a warning if one could not be found."""
        if name in self.free and np.isnan(self.ends[name]).any():
            message = f"an end of the profile interval of {name} is nan: the search failed there"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        return self.ends[name]

    def log_error(self, name: str) -> float:
        """Return the standard error of a parameter's coordinate, or a guess at it."""
        i = list(self.domains).index(name)
        variance, value = self._estimate.relative_cov[i, i], self._estimate.params[name]
        if not variance > 0:
            return 1 / max(self.slices.n, 4) if name == self._bound else 0.25
        per = value if self.domains[name].low >= 0 else self._stride(name)
        return math.sqrt(variance) * (self._estimate.yardsticks[i] / per)

    def curve(self, name: str, values: Array) -> Array:
        """Return the profile log-likelihood at each value."""
        distinct, places = np.unique(values, return_inverse=True)
        held = distinct.tolist()
        points = [self._slice(name, value) for value in held]
        # A branch found at one value is followed to its neighbours, both ways.
        steps = list(pairwise(range(len(held))))
        for known, i in [*steps, *(step[::-1] for step in reversed(steps))]:
            followed = self.slices.best({name: held[i]}, points[known], local=True)
            if followed.loglik > points[i].loglik or math.isnan(points[i].loglik):
                points[i] = followed
        found = np.array([point.loglik for point in points])
        for side in (-1, 1):
            if ridge := self._ridges.get((name, side)):
                beyond = side * distinct > side * ridge[-1].params[name]
                along = [self._extrapolate(name, value, ridge) for value in distinct[beyond]]
                found[beyond] = np.fmax(found[beyond], along)
        return found[places]

    def _extrapolate(self, name: str, value: float, ridge: Sequence[Point]) -> float:
        """Follow a ridge beyond the doubles, where each stride gains a share of the last one's."""
        first, middle, last = (point.loglik for point in ridge)
        share = (last - middle) / (middle - first) if middle != first else 0.0
        if not 0 < share < 0.9:
            return last
        before, at = (self._coordinate(name, point.params[name]) for point in ridge[1:])
        strides = (self._coordinate(name, value) - at) / (at - before)
        return last + (last - middle) * share * (1 - share**strides) / (1 - share)

    def _role(self, name: str) -> Role | None:
        return self._row.roles[name] if self._row else None

    def _stride(self, name: str) -> float:
        """Return the unit of a signed parameter's coordinate: for a location, the scale."""
        return self._estimate.params["scale"] if name == "loc" else 1.0

    def _coordinate(self, name: str, value: float) -> float:
        """Return the log of a positive parameter, or a signed one's offset from its estimate."""
        if self.domains[name].low < 0:
            return (value - self._estimate.params[name]) / self._stride(name)
        return math.log(value) if value > 0 else -math.inf

    def _value(self, name: str, coordinate: float) -> float:
        if self.domains[name].low < 0:
            value = self._estimate.params[name] + coordinate * self._stride(name)
        else:
            value = math.exp(coordinate)
        return min(max(value, self.edge(name, -1)), self.edge(name, 1))

    def edge(self, name: str, side: int) -> float:
        """Return the least value that a parameter can take, or for side 1 the greatest."""
        if name == self._bound and side < 0:
            return self.slices.floor
        return float(self.domains[name].high if side > 0 else self.domains[name].low)

    def _slice(self, name: str, value: float) -> Point:
        if name == self._bound and value < self.slices.floor:
            return Point(-math.inf, {name: value})
        here = self._coordinate(name, value)

        def distance(point: Point) -> float:
            other = point.params[name]
            return 0.0 if other == value else abs(self._coordinate(name, other) - here)

        return self.slices.best({name: value}, min(self._accepted(name), key=distance))

    def _accepted(self, name: str) -> list[Point]:
        cutoff = self.cutoff(name)
        return [point for point in self._points if point.loglik >= cutoff]

    def _scan_tilt(self) -> list[Point]:
        """Visit the whole range of the tilt, and return the accepted peaks along it."""
        name = self._row.named(Role.TILT) if self._row else "lam"
        if name is None or name not in self.free or not self._ours:
            return []
        grid = (
            _LOG_TILTS
            if self.domains[name].low == 0
            else [self._coordinate(name, lam) for lam in np.linspace(-1, 1, 9).tolist()]
        )
        if self._row and self._row.form == Form.EXPONENTIATED:
            grid = [*_PARETO_TILTS, *(log for log in grid if log > _PARETO_TILTS[-1])]
        elif not self._row:
            grid = grid[::2]
        path = [self.slices.best({name: self._value(name, at)}) for at in grid]
        self._points += path
        if self.domains[name].low == 0:
            self._follow(path[2::-1])
            self._follow(path[-3:])
        return [
            point
            for before, point, after in zip(path, path[1:], path[2:], strict=False)
            if point.loglik > max(before.loglik + 1e-6, after.loglik + 1e-6, self.cutoff(name))
        ]

    def _follow(self, ridge: Sequence[Point]) -> None:
        """Note what runs off along three points that approach a limit in growing strides."""
        if len(ridge) < 3 or not all(point.loglik > -math.inf for point in ridge):
            return
        for name in self.free:
            if self.domains[name].low < 0 or ridge[-1].loglik < self.cutoff(name):
                continue
            first, middle, last = (self._coordinate(name, point.params[name]) for point in ridge)
            earlier, later = middle - first, last - middle
            if math.isinf(last):
                self._ridges.setdefault((name, 1 if last > 0 else -1), ridge)
            elif abs(later) > 0.1 and earlier and later / earlier > 0.8:
                self._ridges.setdefault((name, 1 if later > 0 else -1), ridge)

    def _end(self, name: str, side: int) -> float:
        edge = self.edge(name, side)
        outermost = max(self._accepted(name), key=lambda point: side * point.params[name])
        if (name, side) in self._ridges or outermost.params[name] == edge:
            return edge
        if self.domains[name].closed[side > 0] or (name == self._bound and side < 0):
            self._points.append(self._slice(name, edge))
            if self._points[-1].loglik >= self.cutoff(name):
                return edge
        return self._walk(name, side, outermost)

    def _origin(self, name: str, point: Point) -> float:
        """Return the coordinate of a point, or for a term of 0, one at which it is negligible."""
        if point.params[name] == 0 and self._row:
            shape = point.params.get(self._row.named(Role.SHAPE) or "", self._row.shape)
            power = shape if self._role(name) == Role.COEFFICIENT else 1.0
            least = min(column.first.min() for column in self.slices.columns)
            at = power * math.log(least) - math.log(self.slices.n + 1) - 12
        else:
            at = self._coordinate(name, point.params[name])
        return min(max(at, -_LOG_RANGE), _LOG_RANGE)

    def _walk(self, name: str, side: int, start: Point) -> float:
        """Stride outwards from an accepted point until one is rejected."""
        cutoff, edge = self.cutoff(name), self.edge(name, side)
        inside = origin = self._origin(name, start)
        is_shape = self._role(name) == Role.SHAPE
        reach = origin + side * _SHAPE_REACH if is_shape else side * _LOG_RANGE
        # The spike at the smallest value is no limit family, and says nothing of the others.
        spike = is_shape and side > 0 and self._row and self._row.exponent == Exponent.TWO_TERM
        if spike:
            logs = np.log(np.concatenate([column.first for column in self.slices.columns]))
            reach = math.log(_SPIKE_STEEPNESS / (np.ptp(logs) or 1))
        path, step, failures = [start], min(self.log_error(name), 0.5), 0
        while side * inside < side * reach and failures < 8:
            trial = side * min(side * inside + step, _LOG_RANGE)
            point = self._slice(name, self._value(name, trial))
            if point.loglik < cutoff:
                return self._crossing(name, inside, trial)
            if math.isnan(point.loglik):
                step, failures = step / 2, failures + 1
                continue
            self._points.append(point)
            inside = trial
            if not failures and abs(trial) < _LOG_RANGE:
                path.append(point)
                step = min(2 * step, max(0.5, abs(inside - origin) / 2))
            # A rival's far slices are slow, so its walk ends once the outcome is plain.
            if not self._row and abs(inside - origin) > 4 and _levels_off(path, cutoff, 1e-6):
                break
        rising = len(path) > 1 and path[-1].loglik > path[-2].loglik
        if failures and not (rising or _levels_off(path, cutoff, 0.01)):
            return math.nan
        if not spike and _levels_off(path, cutoff, 0.01):
            self._follow(path[-3:])
        return edge

    def _crossing(self, name: str, inside: float, outside: float) -> float:
        cutoff = self.cutoff(name)
        allowed = math.sqrt(self.top.loglik - cutoff)

        def excess(at: float) -> float:
            # The root of the drop is nearly linear, which suits the secant method.
            drop = self.top.loglik - self._slice(name, self._value(name, at)).loglik
            gap = math.sqrt(max(drop, 0.0)) - allowed if drop < 1e6 else 1e3
            return min(gap, -1e-12) if at == inside else max(gap, 1e-12) if at == outside else gap

        tolerance = 1e-9 * min(abs(outside - inside), 1.0) or 1e-300
        root = optimize.brentq(excess, inside, outside, xtol=tolerance, maxiter=200, disp=False)
        return self._value(name, root)

"""The points that a likelihood-ratio test accepts, and how far each parameter ranges over them.

The region can have several parts, and can reach a limit family along a ridge that leaves the
doubles long before some of its parameters have gone far. So it is explored in three steps:

1. The form's parameter, along which peaks and ridges lie, is scanned over its whole range.
2. For each end of each parameter, a walk goes outwards from the outermost accepted point.
3. A parameter that grows without end along an accepted ridge has no end on that side.

Where a regression's coefficients run off, the data alone tells which ends are open, with no walk.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from .._core.errors import ignoring_float_errors, warn
from .._core.floats import LOG_RANGE
from .._fitting.problem import Fitted
from .._kernels.codes import Role
from .axis import Axis
from .slices import Point, Slices

Side = tuple[str, int]  # a parameter, and -1 for its lower end or 1 for its upper
Ridge = Sequence[Point]  # three points that approach a limit in growing strides

_SHAPE_REACH = 20.0  # in logs: a shape that has moved this far has reached its limit
_LONGEST_FIRST_STRIDE = 0.5
_MOST_FAILURES = 8  # of slices in one walk; each halves the stride
_CLEAR_GAIN = 1e-6  # in log-likelihood: above what a search leaves
_SLIGHT_LOSS = 0.01  # over one stride: a ridge that loses less is level
_SLOWING = 0.8  # a stride that does less than this share of the last one's is converging
_RUNNING = 0.1  # in logs: a parameter that moves less over a stride has settled


class Walk(NamedTuple):
    """One end, the accepted points on the way to it, and the ridge along which it ran off."""

    end: float
    points: Sequence[Point] = ()
    ridge: Ridge = ()


def _levels_off(path: Sequence[Point], cutoff: float, slight: float) -> bool:
    """Tell if growing strides lose nothing, or lose so much less each time as to stop in time."""
    if len(path) < 3:
        return False
    earlier = path[-3].loglik - path[-2].loglik
    later = path[-2].loglik - path[-1].loglik
    if 0 < later < _SLOWING * earlier:
        return path[-1].loglik - later**2 / (earlier - later) > cutoff
    return abs(later) < slight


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
        self._drops = (special.chdtri([1, 2], 1 - level) / 2).tolist()
        self.top = max(self.peaks, key=lambda point: point.loglik)
        self.cone = fitted.recession_cone()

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
        # A bound that sits on the largest value is not regular: its drop is a unit exponential.
        on_data = self.family.is_bound(name) and self.top.params[name] == self.axes[name].edge(-1)
        return self.top.loglik - self._drops[on_data]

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

        def distance(point: Point) -> float:
            other = point.params[name]
            return 0.0 if other == value else abs(axis.coordinate(other) - axis.coordinate(value))

        return self.slices.best(
            {name: value}, min(self.accepted(name, known), key=distance), local=local
        )

    def scan(self) -> list[Point]:
        """Return the profile over the whole range of the form's parameter, if that is free."""
        name = self.family.named(Role.FORM_PARAM)
        if name is None or name not in self.axes:
            return []
        return [self.slices.best({name: value}) for value in self.family.form_param_grid]

    def runaways(self, ridge: Ridge) -> list[Side]:
        """List what runs off along a ridge."""
        if len(ridge) < 3 or not all(point.loglik > -math.inf for point in ridge):
            return []
        found = []
        for name, axis in self.axes.items():
            if not axis.is_logged or ridge[-1].loglik < self.cutoff(name):
                continue
            first, middle, last = (axis.coordinate(point.params[name]) for point in ridge)
            earlier = middle - first
            later = last - middle
            if math.isinf(last):
                found.append((name, 1 if last > 0 else -1))
            elif abs(later) > _RUNNING and earlier and later / earlier > _SLOWING:
                found.append((name, 1 if later > 0 else -1))
        return found

    def walk(self, name: str, side: int, known: Sequence[Point]) -> Walk:
        """Find one end, from the outermost of the accepted points that are known."""
        axis = self.axes[name]
        edge = self.axes[name].edge(side)
        outermost = max(self.accepted(name, known), key=lambda point: side * point.params[name])
        if outermost.params[name] == edge:
            return Walk(edge)
        if axis.domain.closed[side > 0]:
            on_edge = self.slice(name, edge, known)
            if on_edge.loglik >= self.cutoff(name):
                return Walk(edge, [on_edge])
        return self._stride(axis, side, outermost, known)

    def _origin(self, axis: Axis, point: Point) -> float:
        """Return the coordinate of a point, or for a term of 0, one at which it is negligible."""
        at = axis.coordinate(point.params[axis.name])
        if at == -math.inf:
            problem = self.slices.problem
            at = -math.log(problem.size + 1) - 12
            if power := self.family.unit_power(axis.name, point.params):
                at += power * math.log(problem.least_time())
        return min(max(at, -LOG_RANGE), LOG_RANGE)

    def _stride(self, axis: Axis, side: int, start: Point, known: Sequence[Point]) -> Walk:
        """Stride outwards from an accepted point until one is rejected."""
        name = axis.name
        cutoff = self.cutoff(axis.name)
        family = self.family
        inside = origin = self._origin(axis, start)
        is_shape = name == family.named(Role.SHAPE) and family.has_scale
        reach = origin + side * _SHAPE_REACH if is_shape else side * LOG_RANGE
        # Without a kernel far slices are slow, and those of a shape are lost in rounding. So these
        # walks end once their outcome is plain.
        enough = 4 if not family.has_kernel else _SHAPE_REACH / 3 if is_shape else math.inf
        path = [start]
        points = list[Point]()
        stride = min(axis.error, _LONGEST_FIRST_STRIDE)
        failures = 0
        while side * inside < side * reach and failures < _MOST_FAILURES:
            trial = side * min(side * inside + stride, LOG_RANGE)
            point = self.slice(name, axis.value(trial), [*known, *points])
            if point.loglik < cutoff:
                return Walk(
                    self._crossing(
                        axis, (inside, trial), ((points or path)[-1], point), [*known, *points]
                    ),
                    points,
                )
            if math.isnan(point.loglik):
                stride = stride / 2
                failures = failures + 1
                continue
            if name == family.spike and self.slices.problem.in_spike(point.params):
                return Walk(axis.edge(side), points)  # That is no limit, and ends nothing else.
            points.append(point)
            inside = trial
            if not failures and abs(trial) < LOG_RANGE:
                path.append(point)
                stride = min(2 * stride, max(_LONGEST_FIRST_STRIDE, abs(inside - origin) / 2))
            if abs(inside - origin) > enough and _levels_off(path, cutoff, _CLEAR_GAIN):
                break
        level = _levels_off(path, cutoff, _SLIGHT_LOSS)
        rising = len(path) > 1 and path[-1].loglik > path[-2].loglik
        if failures and not (level or rising):
            return Walk(math.nan, points)
        towards_spike = name == family.spike and side > 0 and family.has_scale
        return Walk(axis.edge(side), points, path[-3:] if level and not towards_spike else ())

    def _crossing(
        self,
        axis: Axis,
        bracket: tuple[float, float],
        ends: tuple[Point, Point],
        known: Sequence[Point],
    ) -> float:
        """Follow one branch to the cutoff; then, if another is higher there, every branch."""
        inside, outside = bracket
        cutoff = self.cutoff(axis.name)
        allowed = math.sqrt(self.top.loglik - cutoff)

        def excess(at: float, local: bool) -> float:
            if at in bracket:
                point = ends[at == outside]
            else:
                point = self.slice(axis.name, axis.value(at), known, local=local)
            # The root of the drop is nearly linear, which suits the secant method.
            drop = self.top.loglik - point.loglik
            gap = math.sqrt(max(drop, 0.0)) - allowed if drop < 1e6 else 1e3
            # The two ends keep the signs that they were found with, whatever rounding says now.
            if at == inside:
                return min(gap, -1e-12)
            return max(gap, 1e-12) if at == outside else gap

        tolerance = 1e-8 * min(abs(outside - inside), 1.0) or 1e-300
        for local in (True, False) if self.family.has_kernel else (False,):
            root = optimize.brentq(
                excess, inside, outside, (local,), tolerance, maxiter=200, disp=False
            )
            if not local or (root not in bracket and abs(excess(root, False)) < _CLEAR_GAIN):
                break
        return axis.value(root)


class Region(NamedTuple):
    """What exploring found."""

    explorer: Explorer
    points: Sequence[Point]
    peaks: Sequence[Point]  # the highest first
    ridges: dict[Side, Ridge]  # along which a parameter runs off
    ends: dict[Side, float]

    def interval(self, name: str) -> tuple[float, float]:
        """Return a parameter's ends, with a warning if one could not be found."""
        if name not in self.explorer.axes:
            return math.nan, math.nan
        low = self.ends[name, -1]
        high = self.ends[name, 1]
        if math.isnan(low) or math.isnan(high):
            warn(f"an end of the profile interval of {name} is nan: the search failed there")
        return low, high


@ignoring_float_errors
def explore(fitted: Fitted, level: float) -> Region:
    """Find the likelihood-ratio region of a fit."""
    explorer = Explorer(fitted, level)
    scanned = explorer.scan()
    points = [*explorer.peaks, *scanned]
    ridges = dict[Side, Ridge]()
    ends = dict[Side, float]()
    ends |= {(name, side): explorer.axes[name].edge(side) for name, side in explorer.open_sides()}
    peaks = [
        point
        for before, point, after in zip(scanned, scanned[1:], scanned[2:], strict=False)
        if point.loglik > np.fmax(before.loglik, after.loglik) + _CLEAR_GAIN
        and point.loglik > explorer.top.loglik - special.chdtri(1, 1 - level) / 2
    ]

    def follow(ridge: Ridge) -> None:
        for side in explorer.runaways(ridge):
            ridges.setdefault(side, ridge)

    if scanned and explorer.axes[explorer.family.named(Role.FORM_PARAM) or ""].is_logged:
        follow(scanned[2::-1])
        follow(scanned[-3:])

    def is_open(name: str, side: int) -> bool:
        """Tell if an end is still to be found, or another walk has found a point beyond it."""
        if (name, side) not in ends:
            return True
        outermost = max(side * point.params[name] for point in explorer.accepted(name, points))
        return outermost > side * ends[name, side]

    # Each walk of a round starts from the same points, so their order does not matter.
    for _ in explorer.axes:
        sides = [s for s in product(explorer.axes, (-1, 1)) if s not in ridges and is_open(*s)]
        walks = [explorer.walk(*side, points) for side in sides]
        for side, walk in zip(sides, walks, strict=True):
            ends[side] = walk.end
            points += walk.points
            follow(walk.ridge)
    ends |= {(name, side): explorer.axes[name].edge(side) for name, side in ridges}
    return Region(explorer, points, [explorer.top, *peaks], ridges, ends)

"""One end of a parameter's profile interval, found by walking outwards from an accepted point.

With l(v) the profile log-likelihood, the end is the outermost root of l(v) = cutoff. The walk moves
along the parameter's `Axis`. Its first stride is a standard error. Strides then double, but to no
more than half the distance covered, so as not to step over a narrow dip. It stops when:

1. A slice is below the cutoff. The root is then bracketed, and Brent's method finds it.
2. A slice of the parameter that sharpens a spike lies in that spike.
3. It has gone as far as `_farthest`: the end of float64, or where a shape has reached its limit.
4. It has gone `_far_enough`, and the profile levels off above the cutoff.
5. `_MOST_FAILURES` slices have failed. Each failure halves the stride.

By rules 2 to 5 the end is the edge of the domain. But after any failure it is nan, unless the
profile was level or rising.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy import optimize

from .._core.floats import LOG_RANGE
from .._kernels.codes import Role
from .explorer import CLEAR_GAIN, Explorer
from .ridges import RIDGE_POINTS, Ridge, levels_off
from .slices import Point

_LONGEST_FIRST_STRIDE = 0.5  # near a limit, a standard error can be vast
_MOST_FAILURES = 8  # by then a stride is too short to get past whatever fails
_SLIGHT_LOSS = 0.01  # of log-likelihood over the last and longest stride: the profile is level

# Distances, in logs.
_SHAPE_REACH = 20.0  # a shape that has changed by a factor of 5e8 has reached its limit
_ENOUGH_FOR_SHAPE = _SHAPE_REACH / 3  # its further slices are lost in rounding
_ENOUGH_WITHOUT_KERNEL = 4.0  # SciPy's distributions are slow to search further out
_NEGLIGIBLE_TERM = 12.0  # a term of e^-12 / n changes the log-likelihood by about 1e-5

_ROOT_TOLERANCE = 1e-8  # of the bracket's width, or of 1 if that is less
_LEAST_TOLERANCE = 1e-300  # `brentq` refuses 0
_MOST_ROOT_STEPS = 200  # twice SciPy's default, since a profile can jump between branches
_LARGEST_DROP = 1e6  # stands for any larger, infinite or unknown one, which cannot be interpolated
_LEAST_EXCESS = 1e-12  # has a sign, and is too small to move the root


class Walk(NamedTuple):
    """One end, the accepted points on the way to it, and the ridge along which it ran off."""

    end: float
    points: Sequence[Point] = ()
    ridge: Ridge = ()


class _Slice(NamedTuple):
    """The best point at a coordinate."""

    at: float
    point: Point


def find_end(explorer: Explorer, name: str, side: int, known: Sequence[Point]) -> Walk:
    """Find the lower end, or for side 1 the upper, from the outermost accepted point known."""
    axis = explorer.axes[name]
    edge = axis.edge(side)
    outermost = max(explorer.accepted(name, known), key=lambda point: side * point.params[name])
    if outermost.params[name] == edge:
        return Walk(edge)
    is_closed = axis.domain.closed[1 if side > 0 else 0]
    if is_closed:
        on_edge = explorer.slice(name, edge, known)
        if on_edge.loglik >= explorer.cutoff(name):
            return Walk(edge, [on_edge])
    return _walk(explorer, name, side, outermost, known)


def _walk(explorer: Explorer, name: str, side: int, start: Point, known: Sequence[Point]) -> Walk:
    axis = explorer.axes[name]
    family = explorer.family
    cutoff = explorer.cutoff(name)
    origin = _origin(explorer, name, start)
    farthest = _farthest(explorer, name, side, origin)
    far_enough = _far_enough(explorer, name)
    inside = _Slice(origin, start)
    accepted = list[Point]()
    path = [start]  # of those, the ones at the ends of whole strides, whose losses can be compared
    stride = min(axis.error, _LONGEST_FIRST_STRIDE)
    failures = 0
    while side * inside.at < side * farthest and failures < _MOST_FAILURES:  # rules 3 and 5
        at = side * min(side * inside.at + stride, LOG_RANGE)
        seen = [*known, *accepted]
        point = explorer.slice(name, axis.value(at), seen)
        if point.loglik < cutoff:  # rule 1
            return Walk(_root(explorer, name, inside, _Slice(at, point), seen), accepted)
        if math.isnan(point.loglik):
            stride /= 2
            failures += 1
            continue
        if name == family.spike and explorer.slices.problem.in_spike(point.params):  # rule 2
            return Walk(axis.edge(side), accepted)
        accepted.append(point)
        inside = _Slice(at, point)
        covered = abs(at - origin)
        if not failures and abs(at) < LOG_RANGE:
            path.append(point)
            stride = min(2 * stride, max(_LONGEST_FIRST_STRIDE, covered / 2))
        if covered > far_enough and levels_off(path, cutoff, CLEAR_GAIN):  # rule 4
            break

    is_level = levels_off(path, cutoff, _SLIGHT_LOSS)
    is_rising = len(path) > 1 and path[-1].loglik > path[-2].loglik
    if failures and not (is_level or is_rising):
        return Walk(math.nan, accepted)
    # The way into a spike leads to no limit family, so it opens no other parameter's end.
    is_towards_spike = name == family.spike and side > 0 and family.has_scale
    if is_level and not is_towards_spike:
        return Walk(axis.edge(side), accepted, path[-RIDGE_POINTS:])
    return Walk(axis.edge(side), accepted)


def _origin(explorer: Explorer, name: str, start: Point) -> float:
    """Return the coordinate of a point, or for a term of 0, one at which it is negligible."""
    at = explorer.axes[name].coordinate(start.params[name])
    if at == -math.inf:
        problem = explorer.slices.problem
        at = -math.log(problem.size + 1) - _NEGLIGIBLE_TERM
        if power := explorer.family.unit_power(name, start.params):
            at += power * math.log(problem.least_time())
    return min(max(at, -LOG_RANGE), LOG_RANGE)


def _is_shape(explorer: Explorer, name: str) -> bool:
    """Tell if a parameter is the power of x / scale, whose limits are a constant cdf and a step."""
    return name == explorer.family.named(Role.SHAPE) and explorer.family.has_scale


def _farthest(explorer: Explorer, name: str, side: int, origin: float) -> float:
    return origin + side * _SHAPE_REACH if _is_shape(explorer, name) else side * LOG_RANGE


def _far_enough(explorer: Explorer, name: str) -> float:
    if not explorer.family.has_kernel:
        return _ENOUGH_WITHOUT_KERNEL
    return _ENOUGH_FOR_SHAPE if _is_shape(explorer, name) else math.inf


def _root(
    explorer: Explorer, name: str, inside: _Slice, outside: _Slice, known: Sequence[Point]
) -> float:
    """Solve sqrt(top - l(v)) = sqrt(top - cutoff), which is nearly linear, within a bracket.

    Local searches follow one branch of the profile, and are quick. Their root stands if a global
    search there agrees. Otherwise the root is found again with global searches alone.
    """
    axis = explorer.axes[name]
    top = explorer.top.loglik
    allowed = math.sqrt(top - explorer.cutoff(name))

    def excess_of(point: Point) -> float:
        drop = top - point.loglik
        if not drop < _LARGEST_DROP:
            return math.sqrt(_LARGEST_DROP)
        return math.sqrt(max(drop, 0.0)) - allowed

    def excess(at: float, local: bool) -> float:
        # The two ends keep the signs that they were found with, whatever rounding says now.
        if at == inside.at:
            return min(excess_of(inside.point), -_LEAST_EXCESS)
        if at == outside.at:
            return max(excess_of(outside.point), _LEAST_EXCESS)
        return excess_of(explorer.slice(name, axis.value(at), known, local=local))

    def solve(local: bool) -> float:
        tolerance = _ROOT_TOLERANCE * min(abs(outside.at - inside.at), 1.0) or _LEAST_TOLERANCE
        return optimize.brentq(
            excess, inside.at, outside.at, (local,), tolerance, maxiter=_MOST_ROOT_STEPS, disp=False
        )

    if explorer.family.has_kernel:
        root = solve(local=True)
        if root not in (inside.at, outside.at) and abs(excess(root, local=False)) < CLEAR_GAIN:
            return axis.value(root)
    return axis.value(solve(local=False))

"""The least and the greatest value of a function over a likelihood-ratio region.

`explore` has found accepted points on every peak, edge and ridge. A quadratic model at each tells
how far the function could go from there, and SciPy's SLSQP goes on from the highest and the most
promising. The log-likelihood has its analytic derivatives there, and the function has differences.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, optimize

from ..._core.floats import LOG_RANGE
from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..._kernels.codes import Role
from ..wald import Confidence
from .bound import Bound, Regions
from .frame import STEP, TRUST, Frame

Function = Callable[[Array], Array]  # from m rows of parameters to m values
Functions = Callable[[Array, Array], Array]  # from rows and p points to values of shape (m, p)

# Lengths are in radii of the region, and heights in twice its depth, as a frame sees them.
_ALIGNED = 3e-4  # an angle between gradients, which leaves half its square to gain
_STILL = 1e-5  # a step so short leads nowhere
_TOLERANCE = 1e-8
_OUTSIDE = 1e-7  # a point that is no further out is on the boundary
_WALL = 5.0  # so far outside, a step is refused
_MOST_ITERATIONS = 40
_MOST_FRAMES = 12
_MOST_RETURNS = 12
_SETTLED = 1e-4  # a frame that gains less is the last
_MOST_STARTS = 5
_PROMISING = 0.7  # a start is tried if its model goes this share of the best distance
_ALIKE = 5e-3
_SAME_BOWL = 1.5  # starts this near the peak lead to the same extreme
_BOUND_NODES = 7
# Along a ray of the recession cone: doubling strides, which end where any law has overflowed. A
# function whose last stride gains this share of the one before has no bound.
_STRIDES = 2.0 ** np.arange(-4, 40)
_UNSLOWED = 0.8
_SLOPE_STEP = 1e-3  # along that cone's basis, where a function is nearly linear
_NO_SLOPE = 1e-9  # a relative change over that step which is only rounding


class _Stop(Exception):
    """Ends a search. SLSQP can circle an optimum for long without meeting its own test."""


def _distance_to_cone(edges: Array, point: Array) -> float:
    """Return how far a point is from the sums of some rows with factors that are not negative.

    SciPy 1.13's `nnls` swaps the warning filters, which is not safe among threads.
    """
    if len(edges) == 1 and edges.any():
        factors = np.maximum(edges @ point, 0) / np.sum(edges**2)
    else:
        factors = optimize.lsq_linear(edges.T, point, (0, np.inf), method="bvls").x
    return float(np.linalg.norm(factors @ edges - point))


class Extreme(NamedTuple):
    """The highest value found, and where."""

    value: float
    row: Array
    is_settled: bool = True


class LikelihoodRegion:
    """The parameters whose log-likelihood is within z^2 / 2 of the highest."""

    def __init__(self, fitted: Fitted, z: float, top: float, bound: Bound | None = None) -> None:
        spec = fitted.spec
        family = fitted.spec.family
        self._family = family
        self._names = list(family.domains)
        self._depth = z**2 / 2
        exact = fitted.problem.as_exact()
        short, offset, is_faithful = exact.shortened(fitted.estimate.params)
        self._problem = short if is_faithful else exact
        offset = offset if is_faithful else 0.0
        self._cone = fitted.recession_cone()
        self._cutoff = top - self._depth - offset
        self._outside = _OUTSIDE + 1e-14 * abs(top) / self._depth

        outer = [
            name for name in (family.bound, family.named(Role.FORM_PARAM)) if name in spec.free
        ]
        order = [*(name for name in spec.free if name not in outer), *outer]
        self._free = np.array([self._names.index(name) for name in order], np.intp)
        self._inner = len(order) - len(outer)
        # log z is linear in the shape and the log of its coefficient, and z in a coefficient.
        shape = family.named(Role.SHAPE)
        coefficient = family.named(Role.COEFFICIENT)
        paired = shape in spec.free and coefficient in spec.free
        linear = {*family.vanishing, shape} - {coefficient} if paired else {*family.vanishing}
        self._is_positive = family.is_positive
        self._is_linear = np.array([name in linear for name in self._names]) | ~self._is_positive
        self._vanishes = np.isin(self._names, family.vanishing)
        self._box = np.array([domain[:2] for domain in family.domains.values()], float).T
        self._allowance: Callable[[float], tuple[float, float]] | None = None
        self._bound = self._names.index(family.bound) if family.bound in spec.free else None
        if self._bound is not None:
            least = self._problem.least_bound(self._names[self._bound])
            self._box[:, self._bound] = (bound.low, bound.high) if bound else (least, np.inf)
        self._starts: list[tuple[Array, float, Frame | None]] = []
        self.is_settled = True  # every search so far has converged
        if bound is not None and bound.low < bound.high:
            self._follow(bound, top)

    @classmethod
    def of(cls, fitted: Fitted, regions: Regions, confidence: Confidence) -> "LikelihoodRegion":
        """Return the region, with a start at each point that exploring it has accepted."""
        explored = regions(confidence.central)
        explorer = explored.explorer
        points = [*explored.peaks, *explored.points]
        region = cls(
            fitted, confidence.z, explorer.top.loglik, Bound.of(fitted, regions, confidence)
        )
        for (name, side), end in explored.ends.items():
            if math.isfinite(end) and end != explorer.axes[name].edge(side):
                points.append(explorer.slice(name, end, explored.points))
        whole = (point.params for point in points if len(point.params) == len(region._names))
        region.add(np.array([params[name] for name in region._names]) for params in whole)
        return region

    def _follow(self, bound: Bound, top: float) -> None:
        """Start from across a bound's interval, and widen the region so that it spans that.

        The log-likelihood's drop along a bound on the largest value is a unit exponential, with a
        higher cutoff than a regular parameter's. So that part of the drop is scaled down.
        """
        explorer = bound.region.explorer
        power = max(explorer.top.params[self._family.named(Role.SHAPE) or ""], 1.0)
        # The drop is nearly linear in b^-shape.
        nodes = np.linspace((bound.low / bound.high) ** power, 1, _BOUND_NODES)
        values = [bound.high, *(bound.low * nodes[1:-1] ** (-1 / power)), bound.low]
        logliks, rows = zip(*map(bound.best_at, values), strict=True)
        drops = top - np.array(logliks)
        known = np.isfinite(drops) & (np.diff(nodes, prepend=-1) > 0)
        if bound.on_data and known.sum() > 1:
            share = 1 - self._depth / (top - explorer.cutoff(bound.name))
            curve = interpolate.PchipInterpolator(nodes[known], share * drops[known])

            def allowance(value: float) -> tuple[float, float]:
                at = (bound.low / value) ** power
                return float(curve(at)), -power * at * float(curve(at, 1))

            self._allowance = allowance
        self.add(rows)

    def _slack(self, row: Array, order: int) -> tuple[float, Any, Any]:
        """Return the height above the cutoff, with relative derivatives."""
        value, gradient, hessian = self._problem.evaluate(row, order)
        if self._allowance is not None and value > -math.inf:
            more, slope = self._allowance(float(row[self._bound]))
            value += more
            if order:
                gradient[self._bound] += slope
        return (value - self._cutoff) / (2 * self._depth), gradient, hessian

    def _named(self, row: Array) -> dict[str, float]:
        return dict(zip(self._names, row.tolist(), strict=True))

    def _scales(self, row: Array) -> Array:
        scales = self._family.scales(self._named(row))
        return np.where(scales == 0, 1.0, scales)

    def _accepts(self, row: Array, slack: float) -> bool:
        inside = slack > -self._outside
        return inside and not self._problem.in_spike(self._named(row))

    def add(self, rows: Iterable[Array]) -> None:
        """Start also from those of some points that lie in the region."""
        seen = {row.tobytes() for row, *_ in self._starts}
        for row in rows:
            slack = self._slack(row, 0)[0]
            if row.tobytes() not in seen and self._accepts(row, slack):
                seen.add(row.tobytes())
                self._starts.append((row, max(slack, 0.0), self._frame(row)))

    def _frame(self, row: Array) -> Frame | None:
        """Return the frame about a point, if the likelihood is smooth there."""
        free = self._free[row[self._free] < np.inf]
        _, gradient, hessian = self._slack(row, 2)
        is_logged = ~self._is_linear & (row > 0)
        unit = self._scales(row)
        curvature = -(hessian + np.diag(np.where(is_logged, gradient, 0)))[np.ix_(free, free)]
        curvature = curvature / (2 * self._depth)
        slopes = gradient[free] / (2 * self._depth)
        # Along a level ridge, a radius is as far as a parameter can go before the ridge bends.
        reach = np.where(is_logged, 2 + np.abs(np.log(row)) / 2, np.maximum(np.abs(row / unit), 1))
        least = np.where(self._vanishes & ~is_logged, 0, reach**-2)[free]
        sizes = np.sqrt(np.abs(np.diagonal(curvature)) + slopes**2 + least)
        curvature = curvature / sizes / sizes[:, None]
        slopes = slopes / sizes
        if not (free.size and np.isfinite(curvature).all() and np.isfinite(slopes).all()):
            return None
        values, vectors = np.linalg.eigh(curvature)
        values = np.maximum(np.abs(values), 1e-14 * max(np.abs(values).max(), 1))
        metric = (
            (vectors * values) @ vectors.T + np.outer(slopes, slopes) + np.diag(least / sizes**2)
        )
        axes = np.zeros((free.size, row.size))
        axes[:, free] = np.tril(np.linalg.inv(np.linalg.cholesky(metric))) / sizes
        doubles = np.clip(self._box, math.exp(-LOG_RANGE), math.exp(LOG_RANGE))
        low, high = np.where(is_logged, doubles, self._box)
        box = np.array([np.minimum(low, row), np.maximum(high, row)])
        return Frame(row, is_logged, unit, axes, self._inner, box)

    def _search_frame(self, f: Function, frame: Frame, start: float) -> tuple[Extreme, float]:
        """Return the best accepted point within a frame's reach, and what may yet be gained."""
        origin = np.zeros(len(frame.axes))
        best = Extreme(start, frame.origin)
        inside = origin

        @lru_cache(maxsize=2)
        def constraint(key: bytes) -> tuple[Array, float, Array]:
            row = frame.rows(np.frombuffer(key))
            slack, gradient, _ = self._slack(row, 1)
            gradient = gradient * np.where(frame.is_logged, 1, frame.unit / self._scales(row))
            normal = frame.axes @ np.where(frame.axes.any(axis=0), gradient, 0) / (2 * self._depth)
            if slack > -_WALL and np.isfinite(normal).all():
                return row, slack, normal
            return row, -_WALL, origin

        @lru_cache(maxsize=2)
        def height(key: bytes) -> float:
            nonlocal best, inside
            row, slack, _ = constraint(key)
            value = float(f(row[None])[0]) if slack > -_WALL else math.nan
            if value > best.value and self._accepts(row, slack):
                best = Extreme(value, row)
                inside = np.frombuffer(key)
            return value

        def slopes(y: Array) -> Array:
            rows, steps = frame.steps(y)
            found = (f(rows) - height(y.tobytes())) / steps
            return np.where(np.isfinite(found), found, 0.0)

        edges = frame.edges()

        def walls(y: Array) -> Array:
            """Return the inward normals of the sides of the box that a point touches."""
            touched = (edge["jac"](y)[edge["fun"](y) < _TOLERANCE] for edge in edges)
            return np.vstack([np.empty((0, y.size)), *touched])

        def come_back(y: Array) -> bool:
            """Step from outside onto the boundary, by Newton's method, and tell if that worked."""
            for _ in range(_MOST_RETURNS):
                _, slack, normal = constraint(y.tobytes())
                if slack > -self._outside:
                    return height(y.tobytes()) <= best.value
                if len(touched := walls(y)):
                    normal = normal - touched.T @ np.linalg.lstsq(touched.T, normal, rcond=None)[0]
                y = y - slack * normal / (normal @ normal) if normal.any() else (y + inside) / 2
            return False

        first = slopes(origin)
        scale = float(np.hypot.reduce(np.abs(first)))
        if not 0 < scale < math.inf:
            return best, 0.0

        def loss(y: Array) -> float:
            value = height(y.tobytes())
            if value == math.inf:
                come_back(y.copy())
            return (start - value) / scale if math.isfinite(value) else 10 * TRUST

        last = origin
        arrived = False

        def gradient(y: Array) -> Array:
            nonlocal last, arrived
            if not y.any():
                return -first / scale
            found = slopes(y) / scale
            _, slack, normal = constraint(y.tobytes())
            still = np.abs(y - last).max() < _STILL
            last = y.copy()
            if -_ALIGNED < slack < self._outside:
                left = _distance_to_cone(np.vstack([normal, walls(y)]), -found)
                arrived = left < _ALIGNED * (30 if still else 1)
            if arrived or still:
                raise _Stop
            return -found

        region = {
            "type": "ineq",
            "fun": lambda y: constraint(y.tobytes())[1],
            "jac": lambda y: constraint(y.tobytes())[2],
        }
        with suppress(_Stop):
            found = optimize.minimize(
                loss,
                origin,
                jac=gradient,
                method="SLSQP",
                bounds=optimize.Bounds(origin - TRUST, origin + TRUST),
                constraints=[region, *edges],
                options={"ftol": _TOLERANCE, "maxiter": _MOST_ITERATIONS},
            )
            last = found.x
            arrived = found.success and found.nit > 1 and np.abs(last).max() < 0.99 * TRUST
        is_done = come_back(last) and arrived
        return best, 0.0 if is_done else (best.value - start) / scale

    def _search(self, f: Function, start: Extreme, frame: Frame | None) -> Extreme:
        """Go on from frame to frame until one holds the maximum, or gains nothing."""
        best = start
        distance = 0.0
        for _ in range(_MOST_FRAMES):
            if frame is None or not math.isfinite(best.value):
                return best
            before = best.value
            best, gain = self._search_frame(f, frame, before)
            distance += best.value - before
            if gain < _SETTLED or best.value - before < _SETTLED * distance:
                return best
            frame = self._frame(best.row)
        return best._replace(is_settled=best.value - before < 100 * _SETTLED * distance)

    def _far_along_cone(self, f: Function, row: Array) -> Extreme:
        """Return the supremum along a ray from an accepted point, all of which is accepted."""
        nothing = Extreme(-math.inf, row)
        if self._cone is None or not self._cone.basis.size:
            return nothing
        steps = _SLOPE_STEP * self._cone.basis
        ahead = f(row + steps)
        behind = f(row - steps)
        is_sloped = np.abs(ahead - behind) > _NO_SLOPE * np.maximum(np.abs(ahead), 1)
        ray = self._cone.ray(np.where(is_sloped, ahead - behind, 0.0))
        if ray is None:
            return nothing
        rows = row + _STRIDES[:, None] * ray
        values = f(rows)
        # Past an overflow the values mean nothing.
        count = np.logical_and.accumulate(np.isfinite(values)).sum()
        if count < 3:
            return nothing
        earlier, later = np.diff(values[count - 3 : count])
        is_endless = later > _UNSLOWED * earlier > _NO_SLOPE
        return Extreme(math.inf if is_endless else values[count - 1], rows[count - 1])

    def _highest(self, f: Function, values: Array, margins: Array) -> Extreme:
        """Return the maximum, given the value at each start and what its model adds."""
        rows = np.array([row for row, *_ in self._starts])
        values = np.where(np.isnan(values), -np.inf, values)
        best = Extreme(values.max(), rows[values.argmax()])
        hopes = np.where(np.isfinite(margins), values + margins, values)
        # Peaks and ridges lie along the last coordinate; of neighbours there, the best will do.
        order = np.argsort(rows[:, self._free[-1]], kind="stable")
        order = order[[self._starts[i][2] is not None for i in order]]
        padded = np.r_[-np.inf, hopes[order], -np.inf]
        peaks = order[(padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:])]
        slacks = np.array([slack for _, slack, _ in self._starts])
        top = int(slacks.argmax())
        tried = list[int]()
        centre = values[top] if math.isfinite(values[top]) else values[peaks].min(initial=np.inf)
        if (far := self._far_along_cone(f, rows[top])).value == math.inf:
            return far
        for i in [top, *peaks[np.argsort(-hopes[peaks], kind="stable")]]:
            if len(tried) == _MOST_STARTS or best.value == math.inf:
                break
            if tried:
                distance = min(best.value, hopes.max()) - centre
                # Far along a ridge, many parameters give one law.
                alike = np.abs(values[tried] - values[i]) <= _ALIKE * distance
                if (
                    hopes[i] < centre + _PROMISING * distance
                    or np.any(alike & (np.abs(slacks[tried] - slacks[i]) < _ALIKE))
                    or (top in tried and self._distance(self._starts[top][2], rows[i]) < _SAME_BOWL)
                ):
                    continue
            if math.isfinite(values[i]):
                found = self._search(f, Extreme(values[i], rows[i]), self._starts[i][2])
                best = found if found.value > best.value else best
                tried.append(i)
        self.is_settled &= best.is_settled
        return far if far.value > best.value else best

    @staticmethod
    def _distance(frame: Frame | None, row: Array) -> float:
        if frame is None or not np.isfinite(offsets := frame.offsets(row)).all():
            return math.inf
        moves = frame.axes.any(axis=0)
        return float(np.linalg.norm(np.linalg.solve(frame.axes[:, moves].T, offsets[moves])))

    def extremes(self, f: Functions, at: Array, side: int) -> list[Extreme]:
        """Return the greatest value at each point, or for side -1 the least."""
        if not self._starts:  # Doubles hold no point of the region.
            self.is_settled = False
            return [Extreme(math.nan, np.full(len(self._names), np.nan))] * at.size
        rows = np.array([row for row, *_ in self._starts])
        values = side * f(rows, at)
        if not self._free.size:
            return [Extreme(side * value, rows[0]) for value in values[0]]
        owners = []
        stepped = [rows[:0]]
        for i, (_, slack, frame) in enumerate(self._starts):
            if frame is not None and slack > 0:
                stepped.append(frame.steps(np.zeros(len(frame.axes)))[0][: frame.inner])
                owners += [i] * frame.inner
        squares = np.zeros(values.shape)
        if owners:
            np.add.at(squares, owners, (side * f(np.vstack(stepped), at) - values[owners]) ** 2)
        margins = np.sqrt(2 * squares * [[slack] for _, slack, _ in self._starts]) / STEP

        def highest(j: int) -> Extreme:
            point = at[j : j + 1]
            best = self._highest(lambda rows: side * f(rows, point)[:, 0], *by_point[j])
            return best._replace(value=side * best.value)

        by_point = list(zip(values.T, margins.T, strict=True))
        return list(map(highest, range(at.size)))

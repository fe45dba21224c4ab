"""A local maximum of a function over a likelihood-ratio region.

In a `Frame` about an accepted point, SciPy's SLSQP solves

    maximise f(y)  subject to  slack(y) >= 0,  the sides of the box,  |y_i| <= TRUST.

The slack has its analytic gradient, and f has forward differences. f is divided by the length of
its gradient at the origin, so its gains are measured in radii of the region, as steps are.

The search within a frame stops when:

1. The Karush-Kuhn-Tucker conditions hold: the point is on the boundary, and minus the gradient of f
   is a sum, with no negative factor, of the inward normals of the constraints that it touches.
2. A step is shorter than `_SHORTEST_STEP`. Rule 1 is then judged more leniently.
3. SLSQP meets its own test, fails, or has taken `_MOST_ITERATIONS`.

A new frame is then laid about the best accepted point, unless:

4. The last one held the maximum: by rule 1, or by SLSQP's test short of the trust region's edge.
5. It gained less than `_LEAST_GAIN`, in radii or as a share of the whole ascent.
6. f is infinite there, or the likelihood is not smooth.
7. There have been `_MOST_FRAMES`. Only this can leave a result unsettled.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._core.types import Array
from .constraint import Constraint
from .frame import TRUST, Frame

Function = Callable[[Array], Array]  # from m rows of parameters to m values

_KKT_RESIDUAL = 3e-4  # an angle between gradients, which leaves half its square to gain
_STALLED_KKT_RESIDUAL = 30 * _KKT_RESIDUAL  # leaves less than _LEAST_GAIN
_NEAR_BOUNDARY = 3e-4  # a negative slack that is small enough to be corrected afterwards
_SHORTEST_STEP = 1e-5  # ten steps of the differences, which can resolve little less
_TOLERANCE = 1e-8  # SLSQP's, on the loss and on the constraints
_MOST_ITERATIONS = 40  # after so many, a new frame fits the region better
_INSIDE_TRUST = 0.99 * TRUST  # a point further out was stopped by the trust region

_LEAST_GAIN = 1e-4  # moves a limit by too little of the interval's width to matter
_UNSETTLED_GAIN = 100 * _LEAST_GAIN  # a share of the ascent that is worth a note
_MOST_FRAMES = 12  # only a long, curved ridge needs more than a few

_LEAST_SLACK = -5.0  # some three radii out. Beyond it f may overflow, and is not evaluated.
_REFUSED_LOSS = 10 * TRUST  # far above any in the trust region, so that SLSQP shortens its step
_MOST_CORRECTIONS = 12  # Newton's method needs a few; the rest are for bisection


class Extreme(NamedTuple):
    """The highest value found, and where."""

    value: float
    row: Array
    is_settled: bool = True


def ascend(f: Function, constraint: Constraint, start: Extreme, frame: Frame | None) -> Extreme:
    """Return the local maximum that is reached from an accepted point, given the frame about it."""
    best = start
    total = gain = 0.0
    for _ in range(_MOST_FRAMES):
        if frame is None or not math.isfinite(best.value):  # rule 6
            return best
        search = _FrameSearch(f, constraint, frame, best.value)
        is_maximum = search.run()
        gain = search.best.value - best.value
        total += gain
        best = search.best
        if is_maximum:  # rule 4
            return best
        if gain / search.scale < _LEAST_GAIN or gain < _LEAST_GAIN * total:  # rule 5
            return best
        frame = constraint.frame(best.row)
    return best._replace(is_settled=gain < _UNSETTLED_GAIN * total)


class _Stop(Exception):
    """Ends SLSQP by rules 1 and 2, since it can circle an optimum for long without its own test.

    `minimize` has no way to stop it but an exception. Even the `StopIteration` of a callback is
    honoured only from SciPy 1.17, and a callback is not given the gradient that the rules need.
    """


class _Trial(NamedTuple):
    """The likelihood's constraint at some coordinates."""

    row: Array
    slack: float
    normal: Array  # the slack's gradient, which points inwards


class _FrameSearch:
    """One run of SLSQP. Its iterates may lie outside the region, so the best inside is kept.

    Attributes
    ----------
    best : Extreme
        The best accepted point so far.
    scale : float
        The length of f's gradient at the origin.
    """

    def __init__(self, f: Function, constraint: Constraint, frame: Frame, value: float) -> None:
        self._f = f
        self._constraint = constraint
        self._frame = frame
        self._sides = frame.sides()
        self._origin = np.zeros(len(frame.axes))
        self._first_value = value
        self.best = Extreme(value, frame.origin)
        self._best_at = self._origin
        self._iterate = self._origin
        self._is_stationary = False
        # SLSQP asks for each function and each gradient at a point in separate calls.
        self._trials: dict[bytes, _Trial] = {}
        self._values: dict[bytes, float] = {}
        self._first_slopes = self._slopes(self._origin)
        self.scale = float(np.hypot.reduce(np.abs(self._first_slopes)))

    def run(self) -> bool:
        """Search, and tell whether the frame holds the maximum."""
        if not 0 < self.scale < math.inf:  # No slope leads anywhere.
            return True
        constraints = [{"type": "ineq", "fun": self._slack, "jac": self._normal}]
        if self._sides is not None:
            constraints.append(self._sides.for_scipy())
        try:
            found = optimize.minimize(
                self._loss,
                self._origin,
                jac=self._loss_gradient,
                method="SLSQP",
                bounds=optimize.Bounds(self._origin - TRUST, self._origin + TRUST),
                constraints=constraints,
                options={"ftol": _TOLERANCE, "maxiter": _MOST_ITERATIONS},
            )
        except _Stop:
            return self._return_to_region(self._iterate) and self._is_stationary
        # Success at the first iteration says only that SLSQP could not move.
        has_converged = found.success and found.nit > 1 and np.abs(found.x).max() < _INSIDE_TRUST
        return self._return_to_region(found.x) and has_converged

    def _trial(self, y: Array) -> _Trial:
        key = y.tobytes()
        if key not in self._trials:
            row = self._frame.rows(y)
            slack, normal = self._constraint.slack_and_normal(self._frame, row)
            if slack > _LEAST_SLACK and np.isfinite(normal).all():
                self._trials[key] = _Trial(row, slack, normal)
            else:
                self._trials[key] = _Trial(row, _LEAST_SLACK, np.zeros(y.size))
        return self._trials[key]

    def _slack(self, y: Array) -> float:
        return self._trial(y).slack

    def _normal(self, y: Array) -> Array:
        return self._trial(y).normal

    def _visit(self, y: Array) -> float:
        """Return f, or nan far outside the region, and keep the point if it is the best."""
        key = y.tobytes()
        if key not in self._values:
            row, slack, _ = self._trial(y)
            value = float(self._f(row[None])[0]) if slack > _LEAST_SLACK else math.nan
            if value > self.best.value and self._constraint.accepts(row, slack):
                self.best = Extreme(value, row)
                self._best_at = y.copy()
            self._values[key] = value
        return self._values[key]

    def _slopes(self, y: Array) -> Array:
        rows, steps = self._frame.steps(y)
        slopes = (self._f(rows) - self._visit(y)) / steps
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _loss(self, y: Array) -> float:
        value = self._visit(y)
        if value == math.inf:  # If it is so on the boundary too, that is the maximum.
            self._return_to_region(y)
        return (self._first_value - value) / self.scale if math.isfinite(value) else _REFUSED_LOSS

    def _loss_gradient(self, y: Array) -> Array:
        """SLSQP asks for this once at each iterate, so rules 1 and 2 are applied here."""
        if not y.any():
            return -self._first_slopes / self.scale
        gradient = -(self._slopes(y) / self.scale)
        has_stalled = np.abs(y - self._iterate).max() < _SHORTEST_STEP
        self._iterate = y.copy()
        allowed = _STALLED_KKT_RESIDUAL if has_stalled else _KKT_RESIDUAL
        self._is_stationary = self._kkt_residual(y, gradient) < allowed
        if self._is_stationary or has_stalled:
            raise _Stop
        return gradient

    def _kkt_residual(self, y: Array, gradient: Array) -> float:
        """Return how much of the loss's gradient the constraints that y touches do not balance."""
        _, slack, normal = self._trial(y)
        if not -_NEAR_BOUNDARY < slack < self._constraint.tolerance:
            return math.inf
        return _distance_to_cone(np.vstack([normal, self._touched_sides(y)]), gradient)

    def _touched_sides(self, y: Array) -> Array:
        """Return the inward normals of the sides of the box that a point touches."""
        if self._sides is None:
            return np.empty((0, y.size))
        return self._sides.normals[self._sides.room(y) < _TOLERANCE]

    def _return_to_region(self, y: Array) -> bool:
        """Solve slack = 0 from outside by Newton's method, and visit the point that is reached.

        Tell whether it was, and `best` is at least as high.
        """
        for _ in range(_MOST_CORRECTIONS):
            _, slack, normal = self._trial(y)
            if slack > -self._constraint.tolerance:
                value = self._visit(y)
                return value <= self.best.value
            touched = self._touched_sides(y)
            if len(touched):  # Stay on those sides.
                normal = normal - touched.T @ np.linalg.lstsq(touched.T, normal, rcond=None)[0]
            y = y - slack * normal / (normal @ normal) if normal.any() else (y + self._best_at) / 2
        return False


def _distance_to_cone(edges: Array, point: Array) -> float:
    """Return how far a point is from the sums of some rows with factors that are not negative.

    SciPy 1.13's `nnls` swaps the warning filters, which is not safe among threads.
    """
    if len(edges) == 1 and edges.any():
        factors = np.maximum(edges @ point, 0) / np.sum(edges**2)
    else:
        factors = optimize.lsq_linear(edges.T, point, (0, np.inf), method="bvls").x
    return float(np.linalg.norm(factors @ edges - point))

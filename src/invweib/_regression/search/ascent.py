"""Ascent of a regression's log-likelihood within a box, by `scipy.optimize`.

Each step s maximises g's + s'Hs / 2 within a trust region (Nocedal and Wright, 2006, chapter 4).
The box bounds the law's coordinates, and a bound stands for the limit that lies beyond it. A
coordinate that the gradient presses against its bound is held there while the others go on, until
the set of those stays the same: the active-set method.

A run of steps stops when

1. it leaves the box, and is then put back on the bound;
2. it enters a spike, or the log-likelihood is not finite;
3. the shape of some rows has run off, by `FARTHEST_SHAPE`;
4. it trails the value to beat hopelessly, by the pace of its last steps or by Newton's forecast;
5. Newton's step leads uphill, and is shorter than the tolerance times the first radius; or
6. `_fitting.optimizer.maximise` stops it, as it has stalled or used up its steps.
"""

import math
from collections.abc import Callable, Collection

import numpy as np

from ..._core.types import Array
from ..._fitting.multistart import RULES
from ..._fitting.optimizer import Derivatives, Surface, maximise
from .space import Space

FINE_STEP = 3e-7  # the last is taken unchecked, and so is about the error in the covariance
ROUGH_STEP = 3e-3  # for an ascent whose end is only the start of another
FARTHEST_SHAPE = 30.0  # a shape that has grown by e^this in some rows has run off
_SPARE_RUNS = 2  # beyond one for each coordinate that can meet a bound: to move a bound, and to end


def _newton_step(gradient: Array, hessian: Array) -> Array | None:
    """Return it, if it leads uphill."""
    try:
        step: Array = -np.linalg.solve(hessian, gradient).astype(float)
    except np.linalg.LinAlgError:
        return None
    return step if step @ gradient >= 0 else None


def _is_concave(hessian: Array) -> bool:
    return bool(np.linalg.eigvalsh(hessian)[-1] < 0)


class Ascent:
    """A position that moves uphill. It starts at the law and coefficients of its space.

    Attributes
    ----------
    low, high : ndarray
        The bounds of the box.
    on_bound : ndarray of bool
        The coordinates that are held on one.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.design = space.design
        self.position = space.position_of(space.law.start, 0.0)
        self.low = space.position_of(space.law.low, -np.inf)
        self.high = space.position_of(space.law.high, np.inf)
        self.on_bound = np.zeros(space.size, bool)

    def derivatives(self) -> Derivatives:
        """Return the log-likelihood at the position, its gradient and its Hessian."""
        return self.space.derivatives(self.position)

    def inside(self, position: Array) -> Array:
        """Return the nearest position in the box."""
        return np.minimum(np.maximum(position, self.low), self.high)

    def place(self, index: int, coordinate: float) -> None:
        """Set one coordinate, in a new array, since an expansion may have the old as its centre."""
        self.position = self.position.copy()
        self.position[index] = coordinate

    def restricted(self, moving: np.ndarray) -> tuple[Callable[[Array], Array], Surface]:
        """Return the whole position, and the derivatives, as functions of some coordinates."""
        origin = self.position
        block = np.ix_(moving, moving)

        def whole(some: Array) -> Array:
            position = origin.copy()
            position[moving] = some
            return position

        def surface(some: Array) -> Derivatives:
            value, gradient, hessian = self.space.derivatives(self.inside(whole(some)))
            return value, gradient[moving], hessian[block]

        return whole, surface

    def ascend(
        self,
        held: Collection[int] = (),
        *,
        tolerance: float = FINE_STEP,
        radius: float = 1.0,
        optimizer: str | None = None,
        to_beat: float = -math.inf,
    ) -> None:
        """Go uphill with some coordinates held, in a first step no longer than `radius`."""
        free = np.ones(self.space.size, bool)
        free[list(held)] = False
        form = self.space.form
        self.on_bound[:] = False
        for _ in range(len(self.space.slots) + _SPARE_RUNS):
            self._run(free & ~self.on_bound, tolerance, radius, optimizer, to_beat)
            gradient = self.derivatives()[1]
            pressed = np.where(gradient > 0, self.position >= self.high, self.position <= self.low)
            pressed &= free
            if form is not None and pressed[form] and self._widen_box(form, gradient[form]):
                self.on_bound[form] = False
            elif np.array_equal(pressed, self.on_bound):
                break
            else:
                self.on_bound = pressed

    def _run(
        self,
        moving: np.ndarray,
        tolerance: float,
        radius: float,
        optimizer: str | None,
        to_beat: float,
    ) -> None:
        whole, surface = self.restricted(moving)
        values: list[float] = []

        def should_stop(some: Array) -> bool:
            position = whole(some)
            if (position != self.inside(position)).any():  # rule 1
                return True
            if self.space.is_in_spike(position):  # rule 2
                return True
            value, gradient, hessian = surface(some)
            if not value > -math.inf:  # rule 2
                return True
            if self.space.shape_spread(position) > FARTHEST_SHAPE:  # rule 3
                return True
            values.append(value)
            if len(values) > RULES.pace_steps:
                pace = value - values[-RULES.pace_steps - 1]
                if RULES.is_hopeless(to_beat - value, pace):  # rule 4
                    return True
            step = _newton_step(gradient, hessian)
            if step is None:
                return False
            forecast = float(step @ gradient) / 2
            if RULES.is_beaten(to_beat - value, forecast) and _is_concave(hessian):
                return True  # rule 4
            return bool(np.abs(step).max() < tolerance * radius)  # rule 5

        some = self.position[moving]
        # An optimizer that the caller has named always runs.
        if some.size and (optimizer or not should_stop(some)):
            some = maximise(surface, some, self.design.size, optimizer, should_stop, radius)
            self.position = self.inside(whole(some))

    def _widen_box(self, form: int, slope: float) -> bool:
        """Move out the bound of a large tilt, if an outlier keeps the law from its limit there."""
        before = self.high[form]
        self.high[form] = self.space.law.tilt_wall(self.space.law_position(self.position), slope)
        return bool(self.high[form] > before)

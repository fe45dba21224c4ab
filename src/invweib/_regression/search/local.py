"""One local search of a regression by `scipy.optimize`, and the verdict on where it ends."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._distributions.components import FORMS
from ..._fitting.optimizer import FLAT, PEAK_STEP, Derivatives, Surface, judge, maximise
from ..._kernels.codes import SLOTS, Kind, RegressionLaw, Status
from ..._kernels.law_coordinates import LawCoordinates, is_endless
from ..data.design import COEFS, Design
from .expansion import FAR_REACH, NEAR_REACH, Expansion
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_LAST_STEP = 3e-7  # taken unchecked, and so about the error in the covariance
_ROUGH_STEP = 3e-3  # for a search whose end is only the start of another
# A start is brought in to these logs of the form's parameter, where there is still a slope.
_FAR_LOGS = np.arcsinh([-16.0, 8.0])
_PARETO_LOG, _PARETO_STEPS = -3.0, 5  # from that power on, the ridge is followed in stages
_PARETO_REACH = 2.0  # the most that each row on the law's start adds, on the rest of the way
# A search is given up when it trails another by this many times the gain of its last steps.
_HOPELESS = 5.0
_PACE_STEPS = 12
_MOST_RESUMPTIONS = 1
_NO_PROGRESS = 1e-5
_CAREFUL_RADIUS = 0.01  # of a first step, where a long one has gone astray
_HESSIAN_ROUNDING = 1e-13  # of the largest curvature in a coefficient, which a sharp law makes vast
_FARTHEST_GAMMA = 30.0  # a shape that has grown by e^this in some rows has run off
_AT_WALL = 1e-6
_LEAST_WIDTH = 0.1  # of a law whose shape is fixed, over that shape; ordinary residuals are wider
_AMONG_TERMS = 1e-4  # of an axis's square; far less is rounding in one that moves the law alone
_FLATTENED = 6.0  # in the log of the slope: a cdf that has lost this much is constant
_DEEPEST = 1e7  # log z, over its change across the data, beyond which windows are lost in rounding


def _sharp_radius(log_power: float) -> float:
    """Return a first step that does not jump a law's start, which is about its power wide."""
    return 30 * math.exp(min(log_power, -math.log(30)))


class LocalSearch:
    """A position: the law's free coordinates, then how far `coefs` has gone along a basis."""

    def __init__(
        self, problem: Parametrisation, design: Design, law: LawCoordinates, coefs: Array
    ) -> None:
        self.problem = problem
        self.design = design
        self.law = law
        self._origin = coefs
        self.slots = law.free
        count = len(law.free)
        # A step of 1 shifts log time by about the law's own width.
        has_slope = COEFFICIENT in law.free and SHAPE in law.free
        self.width = min(math.exp(-law.start[SHAPE]), 30 * law.sd) if has_slope else law.sd
        logs, first, _ = law.expand(law.start)
        if SHAPE not in law.free:  # Such a law cannot narrow, though its residuals may coincide.
            self.width = max(self.width, _LEAST_WIDTH * math.exp(-max(logs[SHAPE], 0)))
        self.basis = problem.basis.copy()
        self.basis[:, : problem.location_count] *= self.width
        free = np.zeros(self.basis.shape[1])
        self.position = np.concatenate([law.start[self.slots], free])
        self._low = np.concatenate([law.low[self.slots], free - np.inf])
        self._high = np.concatenate([law.high[self.slots], free + np.inf])
        self.form = self.slots.index(FORM_PARAM) if FORM_PARAM in self.slots else None
        self._is_signed = FORMS[problem.base.form].signed
        self._is_sharp = has_slope and self.form is not None and FORMS[problem.base.form].sharp
        self._moves = np.isfinite(logs) & (
            (first[:, self.slots] != 0).any(axis=1) | np.isin(range(SLOTS), self.slots)
        )
        self._bits = int(self._moves @ (1 << np.arange(SLOTS)))
        self._pairs = np.add.outer(np.multiply(self.slots, SLOTS), self.slots).astype(np.intp)
        self._chain = np.zeros((SLOTS + coefs.size, self.position.size))
        self._chain[SLOTS:, count:] = self.basis
        self._known: dict[bytes, Derivatives] = {}
        self._expansion: Expansion | None = None
        self._reach = 0.0  # how far from its centre that is trusted
        self.pinned = np.zeros(self.position.size, bool)
        self.status = Status.NO_START
        self.value = -math.inf
        self.hessian = np.empty((0, 0))
        self.spike_is_higher = False
        self.unsettled = np.empty((self.position.size, 0))  # the axes along which it has no peak
        self.gain_to_limit_model = 0.0  # as the slope tells it, on a wall that stands for one
        self._is_limit = False  # The compiled search has found the gain past its walls finite.

    def _whole(self, position: Array) -> Array:
        at = np.zeros(SLOTS)
        at[self.slots] = position[: len(self.slots)]
        return at

    def _coefs(self, position: Array) -> Array:
        return self._origin + self.basis @ position[len(self.slots) :]

    @property
    def point(self) -> tuple[Array, Array]:
        """The law's logs, and `coefs`."""
        return self.law.expand(self._whole(self.position))[0], self._coefs(self.position)

    def rates(self) -> Array:
        """Return the Jacobian of that point in the position."""
        first = self.law.expand(self._whole(self.position))[1]
        self._chain[:SLOTS, : len(self.slots)][self._moves] = first[self._moves][:, self.slots]
        return self._chain.copy()

    def kernel_law(self) -> RegressionLaw:
        """Return the law at the position, as the kernel reads it."""
        return self.problem.law(self.point[0], self._bits)

    def _inside(self, position: Array) -> Array:
        return np.minimum(np.maximum(position, self._low), self._high)

    def surface(self, position: Array) -> Derivatives:
        """Return the log-likelihood, its gradient and its Hessian."""
        key = position.tobytes()
        if key not in self._known:
            if len(self._known) > 2:
                del self._known[next(iter(self._known))]
            self._known[key] = self._expanded(position) or self._evaluate(position, self.design)
            if self._reach and self._expansion is None:
                pilot = partial(self._evaluate, design=self.design.pilot)
                ratio = self.design.n / self.design.pilot.n
                self._expansion = Expansion(position, self._known[key], pilot, ratio)
        return self._known[key]

    def _expanded(self, position: Array) -> Derivatives | None:
        """Spare a pass over the rows near the last one."""
        if self._expansion is not None:
            step = position - self._expansion.centre
            # A step that is short on average can be long for the few rows of a rare level.
            moves = self.problem.basis @ step[len(self.slots) :]
            if np.abs(np.concatenate([step, moves])).max(initial=0) < self._reach:
                return self._expansion.at(position)
        self._expansion = None
        return None

    def _evaluate(self, position: Array, design: Design) -> Derivatives:
        logs, first, second = self.law.expand(self._whole(position))
        sums = design.totals(self._coefs(position), self.problem.law(logs, self._bits))
        chain = self._chain
        count = len(self.slots)
        moves = self._moves
        chain[:SLOTS, :count][moves] = first[moves][:, self.slots]
        hessian = chain.T @ sums[1:, 1:] @ chain
        hessian[:count, :count] += (sums[1:COEFS, 0][moves] @ second[moves])[self._pairs]
        value = sums[0, 0] if sums[0, 0] < math.inf and not self._is_lost(logs) else -math.inf
        return float(value), sums[1:, 0] @ chain, hessian

    def _is_lost(self, logs: Array) -> bool:
        if self.design.pilot_rows.entry is None or not FORMS[self.problem.base.form].sharp:
            return False
        log_z = logs[COEFFICIENT]
        slope = np.exp(logs[SHAPE])
        if self.problem.base.vanishing and logs[AUX] > log_z:
            log_z = logs[AUX]
            slope = 1.0
        return bool(-log_z > _DEEPEST * slope * self.law.sd + 40)

    def _is_in_spike(self, position: Array) -> bool:
        is_free = self.problem.base.spike in self.problem.spec.free
        return is_free and self.law.is_in_spike(self._whole(position))

    def _gamma_reach(self, position: Array) -> float:
        return float(
            np.abs(self._coefs(position)[self.problem.family.blocks[1]][1:]).max(initial=0)
        )

    def _restricted(self, moving: np.ndarray) -> tuple[Callable[[Array], Array], Surface]:
        """Return the whole position, and the surface, as functions of some coordinates."""
        origin = self.position
        block = np.ix_(moving, moving)

        def whole(some: Array) -> Array:
            position = origin.copy()
            position[moving] = some
            return position

        def surface(some: Array) -> Derivatives:
            value, gradient, hessian = self.surface(self._inside(whole(some)))
            return value, gradient[moving], hessian[block]

        return whole, surface

    def _climb(
        self, moving: np.ndarray, last_step: float, radius: float, optimizer: Any, to_beat: float
    ) -> None:
        whole, surface = self._restricted(moving)
        values: list[float] = []

        def is_done(some: Array) -> bool:
            position = whole(some)
            if (position != self._inside(position)).any() or self._is_in_spike(position):
                return True
            value, gradient, hessian = surface(some)
            if not value > -math.inf or self._gamma_reach(position) > _FARTHEST_GAMMA:
                return True
            values.append(value)
            pace = value - values[-_PACE_STEPS - 1] if len(values) > _PACE_STEPS else math.inf
            if to_beat - value > _HOPELESS * pace:
                return True
            try:
                step = np.linalg.solve(hessian, gradient)
            except np.linalg.LinAlgError:
                return False
            return bool(np.abs(step).max() < last_step * radius and step @ gradient <= 0)

        some = self.position[moving]
        if some.size and (optimizer or not is_done(some)):
            some = maximise(surface, some, self.design.size, optimizer, is_done, radius)
            self.position = self._inside(whole(some))

    def maximise(
        self,
        held: Collection[int] = (),
        *,
        rough: bool = False,
        radius: float = 1.0,
        optimizer: str | None = None,
        to_beat: float = -math.inf,
    ) -> None:
        """Go uphill with some coordinates held. Those that meet a wall stay there."""
        free = np.ones(self.position.size, bool)
        free[list(held)] = False
        self.pinned[:] = False
        for _ in range(len(self.slots) + 2):
            self._climb(
                free & ~self.pinned,
                _ROUGH_STEP if rough else _LAST_STEP,
                radius,
                optimizer,
                to_beat,
            )
            gradient = self.surface(self.position)[1]
            pressed = np.where(
                gradient > 0, self.position >= self._high, self.position <= self._low
            )
            if self.form is not None and (pressed & free)[self.form] and self._move_wall(gradient):
                self.pinned[self.form] = False
                continue
            if np.array_equal(pressed & free, self.pinned):
                break
            self.pinned = pressed & free

    def _move_wall(self, gradient: Array) -> bool:
        """Move out the wall of a large tilt, if an outlier keeps the law from its limit there."""
        form = self.slots.index(FORM_PARAM)
        before = self._high[form]
        self._high[form] = self.law.tilt_wall(self._whole(self.position), gradient[form])
        return bool(self._high[form] > before)

    def _nears_pareto(self) -> bool:
        return bool(self._is_sharp and self.position[self.form] <= self._low[self.form])

    def _approach_pareto(self, to_beat: float) -> bool:
        """Step to the wall with the power held, unless a peak comes first. Tell if that can win."""
        form = self.slots.index(FORM_PARAM)
        wall = self._low[form] = self.law.low[FORM_PARAM]
        reach = _PARETO_REACH * (1 + self.problem.location_count)
        for log_power in np.linspace(_PARETO_LOG, math.sinh(wall), _PARETO_STEPS + 1)[1:]:
            value, gradient, _ = self.surface(self.position)
            if value + reach - 2 * gradient[form] / math.cosh(self.position[form]) < to_beat:
                return False
            self.position = self.position.copy()
            self.position[form] = max(math.asinh(log_power), wall)
            radius = _sharp_radius(log_power)
            self.maximise([form], radius=radius)
            if self.surface(self.position)[1][form] > 0:
                self.maximise(radius=radius)
                return True
        self.position[form] = wall
        self.pinned[form] = True
        return True

    def run(
        self,
        *,
        first_held: bool = False,
        location_only: bool = False,
        rough: bool = False,
        from_pilot: bool = False,
        to_beat: float = -math.inf,
        optimizer: str | None = None,
    ) -> "LocalSearch":
        """Search, perhaps at first with the form's parameter held, and judge where that ends."""
        form = self.form
        first_shape = len(self.slots) + self.problem.location_count
        shapes = list(range(first_shape, self.position.size)) if location_only else []
        if form is not None and not self._is_signed:
            if self._is_sharp:
                self._low[form] = math.asinh(_PARETO_LOG)
            if self.problem.absorbed:  # Only then can it move alone without leaving the data.
                self.position[form] = np.clip(self.position[form], *_FAR_LOGS)
            self.position = self._inside(self.position)
        if from_pilot and not self._nears_pareto():
            self._reach = FAR_REACH
            self.maximise(to_beat=to_beat)
            self._reach = 0.0 if self._is_sharp else NEAR_REACH
            self._known = {}
        if form is not None and first_held:
            self.maximise([form, *shapes], rough=True, to_beat=to_beat)
        self.maximise(shapes, rough=rough, optimizer=optimizer, to_beat=to_beat)
        if optimizer:
            self.maximise(shapes)
        if self._nears_pareto() and not location_only and not self._approach_pareto(to_beat):
            self.status, self.value = Status.NOT_CONVERGED, self.surface(self.position)[0]
            return self
        self.conclude(shapes)
        for _ in range(_MOST_RESUMPTIONS):
            if self.status != Status.NOT_CONVERGED or rough or self.value < to_beat:
                break
            before = self.value
            self.maximise(shapes, radius=_CAREFUL_RADIUS)
            self.conclude(shapes)
            if self.status == Status.NOT_CONVERGED and self.value < before + _NO_PROGRESS:
                self.status = Status.LIMIT  # It is on a ridge.
        return self

    def stand(self, gain: float | None) -> None:
        """Take the law as the best at these coefficients; with a `gain` left, as a limit."""
        terms = range(len(self.slots), self.position.size)
        if gain is None:
            self.maximise(terms)
            self.conclude(terms)
            return
        self.pinned = (self.position < self._low + _AT_WALL) | (
            self.position > self._high - _AT_WALL
        )
        value = self.surface(self.position)[0]
        self._is_limit = True
        self.conclude(terms)
        if value > -math.inf:
            self.status = Status.LIMIT
            self.value = value + gain

    def release(self) -> "LocalSearch":
        """After `stand`, let the coefficients move too: in short steps, and along any walls."""
        walls = self.pinned.copy()
        was_limit = self.status == Status.LIMIT
        gain = self.value - self.surface(self.position)[0]
        radius = _CAREFUL_RADIUS
        if self._is_sharp:
            radius = min(radius, _sharp_radius(math.sinh(self.position[self.form])))
        self.maximise(np.flatnonzero(walls).tolist(), radius=radius)
        self.pinned |= walls
        self.conclude()
        if was_limit and self.status.has_point:
            self.status, self.value = Status.LIMIT, self.surface(self.position)[0] + gain
        return self

    def running_terms(self) -> Array:
        """Return the unsettled axes that lie mostly among the coefficients."""
        among = np.square(self.unsettled[len(self.slots) :]).sum(axis=0) > _AMONG_TERMS
        return self.unsettled[:, among]

    def _unsettled_axes(self, moving: np.ndarray) -> Array:
        _, gradient, hessian = self.surface(self.position)
        curvatures, own = np.linalg.eigh(-hessian[np.ix_(moving, moving)] / self.design.size)
        axes = np.zeros((moving.size, curvatures.size))
        axes[moving] = own
        # A step that is short on average can be long for the few rows of a rare level.
        moves = np.abs(self.problem.basis @ axes[len(self.slots) :]).max(axis=0, initial=1.0)
        steps = np.abs(gradient @ axes) / self.design.size * moves
        steepest = np.abs(hessian.diagonal()[len(self.slots) :]).max(initial=0) / self.design.size
        flat = max(FLAT, _HESSIAN_ROUNDING * steepest)
        return axes[:, (curvatures <= flat) | (steps >= PEAK_STEP * curvatures)]

    def conclude(self, held: Collection[int] = ()) -> None:
        """Set the status and the value; at a limit, its supremum."""
        moving = ~self.pinned
        moving[list(held)] = False
        whole, surface = self._restricted(moving)
        found = judge(surface, self.position[moving], self.design.size)
        self.status = found.status
        self.value = found.value
        if found.status == Status.NO_START:
            return
        if self._is_in_spike(self.position):
            self.status = Status.SPIKE
            return
        self.unsettled = self._unsettled_axes(moving)
        _, gradient, self.hessian = self.surface(self.position)
        gains = []
        endless = False
        self.gain_to_limit_model = 0.0
        for k in np.flatnonzero(self.pinned):
            gain = self.law.gain_past_wall(self._whole(self.position), self.slots[k], gradient[k])
            gains.append(gain)
            if self.law.has_limit_model(self.slots[k], 1 if gradient[k] > 0 else -1):
                self.gain_to_limit_model = gain
            elif not self._is_limit:
                endless |= is_endless(gain, self.design.size)
        if endless or (
            self._gamma_reach(self.position) > _FARTHEST_GAMMA and self.status != Status.LIMIT
        ):
            self.status = Status.UNBOUNDED
        elif self._is_flat():
            self.status = Status.FLAT
        elif self.status == Status.CONVERGED and not self.unsettled.size:
            self.position = self._inside(whole(found.position))
            self.status = (
                Status.LIMIT if gains else Status.BOUNDARY if self.law.on_edge else self.status
            )
        elif self.status == Status.CONVERGED:
            self.status = Status.LIMIT
        self.value += sum(gains)

    def _is_flat(self) -> bool:
        """Unless some row places a failure in time, time can cease to matter."""
        counts = self.design.moments.counts
        if counts[Kind.EXACT] or counts[Kind.INTERVAL] or not {COEFFICIENT, SHAPE} <= {*self.slots}:
            return False
        return self.position[self.slots.index(SHAPE)] < -math.log(self.problem.sd) - _FLATTENED

"""One local search of a regression: the ways to climb from a start, and the verdict on its end.

A climb is one or more ascents (ascent.py), and near Pareto's law a series of stages (pareto.py).
Its end has the first of these statuses that applies.

1. NO_START: the log-likelihood is not finite.
2. SPIKE: the law piles density on the smallest residual.
3. UNBOUNDED: the slope on a bound is too steep for a limit, or the shape of some rows has run off.
4. FLAT: no row places a failure in time, and the cdf has become constant.
5. CONVERGED, or BOUNDARY on a closed edge: no bound holds a coordinate, and along every axis of the
   Hessian the curvature is clear and Newton's step is short.
6. LIMIT: nothing is left to gain in the box, yet there is no peak. The value then includes what the
   slopes on the bounds say lies beyond them.
7. NOT_CONVERGED, or UNBOUNDED if much is left to gain. An unconverged climb that could win goes
   on in short steps; if that gains nothing it is on a level ridge, and so a LIMIT.
"""

import math
from collections.abc import Collection

import numpy as np

from ..._core.types import Array
from ..._fitting.multistart import RULES
from ..._fitting.optimizer import FLAT, PEAK_STEP, judge
from ..._kernels.codes import Kind, RegressionLaw, Status
from . import pareto
from .ascent import FARTHEST_SHAPE, ROUGH_STEP, Ascent
from .expansion import FAR_REACH, NEAR_REACH
from .parametrisation import COEFFICIENT, FORM_PARAM, SHAPE
from .space import Space

# A start is brought in to these logs of the form's parameter, where there is still a slope.
_FARTHEST_STARTS = np.arcsinh([-16.0, 8.0])
_CAREFUL_RADIUS = 0.01  # of a first step, where a long one has gone astray
_ON_BOUND = 1e-6  # a law from the compiled search comes back to its bound within this rounding
_HESSIAN_ROUNDING = 1e-13  # of the largest curvature in a coefficient, which a sharp law makes vast
_AMONG_TERMS = 1e-4  # of an axis's square; far less is rounding in one that moves the law alone
_FLATTENED = 6.0  # in the log of the slope: a cdf that has lost this much is constant


class LocalSearch(Ascent):
    """An ascent, with the verdict on where it ended.

    Attributes
    ----------
    value : float
        The log-likelihood; at a limit, its supremum.
    unsettled : ndarray
        A column for each axis along which there is no peak.
    gain_to_limit_model : float
        The part of `value` that lies beyond a bound which stands for a model of its own.
    spike_is_higher : bool
        Whether the residuals' likelihood passes `value` on its way into a spike.
    """

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self.status = Status.NO_START
        self.value = -math.inf
        self.hessian = np.empty((0, 0))
        self.unsettled = np.empty((space.size, 0))
        self.gain_to_limit_model = 0.0
        self.spike_is_higher = False
        self._is_known_limit = False  # The compiled search found the gain past its bounds finite.

    @property
    def point(self) -> tuple[Array, Array]:
        """The law's logs, and `coefs`."""
        return self.space.logs(self.position), self.space.coefs(self.position)

    def kernel_law(self) -> RegressionLaw:
        """Return the law at the position, as the kernel reads it."""
        return self.space.kernel_law(self.space.logs(self.position))

    # The ways to climb.

    def climb(self, to_beat: float = -math.inf) -> None:
        """Climb in every coordinate."""
        self._bring_in()
        self.ascend(to_beat=to_beat)
        self._finish(to_beat)

    def climb_in_basin(self, to_beat: float, slots: Collection[int | None]) -> None:
        """Hold the form's parameter and some `slots` at first, lest the others carry them off."""
        self._bring_in()
        held = [k for k, slot in enumerate(self.space.slots) if slot in (*slots, FORM_PARAM)]
        if held:
            self.ascend(held, tolerance=ROUGH_STEP, to_beat=to_beat)
        self.ascend(to_beat=to_beat)
        self._finish(to_beat)

    def climb_from_pilot(self, to_beat: float) -> None:
        """Climb from a pilot's peak, with as few passes over all the rows as will do."""
        self._bring_in()
        if not self._nears_pareto():
            self.space.expand_within(FAR_REACH)
            self.ascend(to_beat=to_beat)
            self.space.expand_within(0.0 if self.space.has_pareto_limit else NEAR_REACH)
        self.ascend(to_beat=to_beat)
        self._finish(to_beat)

    def climb_with(self, optimizer: str | None) -> None:
        """Climb by the caller's method, if any, and then by Newton's, which the verdict needs."""
        self._bring_in()
        if optimizer:
            self.ascend(optimizer=optimizer)
        self.ascend()
        self._finish(-math.inf)

    def climb_location(self) -> None:
        """Climb roughly, with the shape's terms held, to a start for other climbs."""
        first = len(self.space.slots) + self.space.parametrisation.location_count
        shape_terms = range(first, self.space.size)
        self._bring_in()
        self.ascend(shape_terms, tolerance=ROUGH_STEP)
        self.conclude(shape_terms)

    def climb_to_pareto(self, to_beat: float) -> None:
        """Go all the way to Pareto's limit, even where the likelihood dips on the way."""
        form = self.space.form
        assert form is not None
        self.place(form, pareto.FIRST_STAGE)
        self.ascend([form], tolerance=ROUGH_STEP)
        path = pareto.Path(self, form)
        while not path.has_arrived and path.can_reach(to_beat):
            path.advance()
        self._leave_path(path, to_beat)

    def settle_law(self, gain: float | None) -> None:
        """Take the law as the best at these coefficients; with a `gain` left, as a limit."""
        terms = range(len(self.space.slots), self.space.size)
        if gain is None:
            self.ascend(terms)
            self.conclude(terms)
            return
        clearance = np.minimum(self.position - self.low, self.high - self.position)
        self.on_bound = clearance < _ON_BOUND
        self._is_known_limit = True
        self.conclude(terms)
        value = self.derivatives()[0]
        if value > -math.inf:
            self.status = Status.LIMIT
            self.value = value + gain

    def climb_along_bounds(self) -> None:
        """After `settle_law`, let the coefficients move too: in short steps, and on any bounds."""
        on_bound = self.on_bound.copy()
        was_limit = self.status == Status.LIMIT
        gain = self.value - self.derivatives()[0]
        radius = _CAREFUL_RADIUS
        if self.space.has_pareto_limit:
            radius = min(radius, pareto.first_radius(math.sinh(self.position[self.space.form])))
        self.ascend(np.flatnonzero(on_bound).tolist(), radius=radius)
        self.on_bound |= on_bound
        self.conclude()
        if was_limit and self.status.has_point:
            self.status = Status.LIMIT
            self.value = self.derivatives()[0] + gain

    # The parts of a climb.

    def _bring_in(self) -> None:
        """Start where the form's parameter has a slope, and keep it out of Pareto's stages."""
        form = self.space.form
        if form is None or self.space.traits.signed:
            return
        if self.space.has_pareto_limit:
            self.low[form] = pareto.FIRST_STAGE
        # Only then can it move alone without leaving the data.
        if self.space.parametrisation.absorbed:
            self.place(form, np.clip(self.position[form], *_FARTHEST_STARTS))
        self.position = self.inside(self.position)

    def _nears_pareto(self) -> bool:
        form = self.space.form
        return self.space.has_pareto_limit and bool(self.position[form] <= self.low[form])

    def _finish(self, to_beat: float) -> None:
        """Go on through any stages towards Pareto's limit, as far as the first peak, and judge."""
        form = self.space.form
        if form is None or not self._nears_pareto():
            self._conclude_with_care(to_beat)
            return
        path = pareto.Path(self, form)
        while not path.has_arrived and path.can_reach(to_beat):
            path.advance()
            if path.is_falling:
                break
        self._leave_path(path, to_beat)

    def _leave_path(self, path: pareto.Path, to_beat: float) -> None:
        """Give up, go back to a peak that the stages have passed, or end at the limit."""
        form = self.space.form
        if not (path.has_arrived or path.can_reach(to_beat)):
            self.status = Status.NOT_CONVERGED
            self.value = self.derivatives()[0]
        elif path.is_falling:
            self.ascend(radius=pareto.first_radius(math.sinh(self.position[form])))
            self._conclude_with_care(to_beat)
        else:
            self.on_bound[form] = True
            self._conclude_with_care(to_beat)
            if self.on_bound[form]:
                self.value += path.gain_beyond_slope()

    def _conclude_with_care(self, to_beat: float) -> None:
        self.conclude()
        if self.status != Status.NOT_CONVERGED or self.value < to_beat:
            return
        before = self.value
        self.ascend(radius=_CAREFUL_RADIUS)  # rule 7
        self.conclude()
        is_level = RULES.is_level(self.value - before, self.design.size)
        if self.status == Status.NOT_CONVERGED and is_level:
            self.status = Status.LIMIT

    # The verdict.

    def conclude(self, held: Collection[int] = ()) -> None:
        """Set the status and the value by rules 1 to 7, and take the last step to a peak."""
        moving = ~self.on_bound
        moving[list(held)] = False
        whole, surface = self.restricted(moving)
        found = judge(surface, self.position[moving], self.design.size)
        self.status = found.status
        self.value = found.value
        if found.status == Status.NO_START:  # rule 1
            return
        if self.space.is_in_spike(self.position):  # rule 2
            self.status = Status.SPIKE
            return
        self.hessian = self.derivatives()[2]
        self.unsettled = self._unsettled_axes(moving)
        is_endless = self._add_gains_past_bounds()
        has_run_off = self.space.shape_spread(self.position) > FARTHEST_SHAPE
        if is_endless or (has_run_off and found.status != Status.LIMIT):  # rule 3
            self.status = Status.UNBOUNDED
        elif self._is_flat():  # rule 4
            self.status = Status.FLAT
        elif found.status == Status.CONVERGED and self.unsettled.size:  # rule 6
            self.status = Status.LIMIT
        elif found.status == Status.CONVERGED:
            self.position = self.inside(whole(found.position))
            if self.on_bound.any():  # rule 6
                self.status = Status.LIMIT
            elif self.space.law.on_edge:  # rule 5
                self.status = Status.BOUNDARY

    def _add_gains_past_bounds(self) -> bool:
        """Add to the value what lies beyond each bound. Tell if that is too much for a limit."""
        law = self.space.law
        gradient = self.derivatives()[1]
        is_endless = False
        self.gain_to_limit_model = 0.0
        for k in np.flatnonzero(self.on_bound):
            slot = self.space.slots[k]
            gain = law.gain_past_wall(self.space.law_position(self.position), slot, gradient[k])
            self.value += gain
            if law.has_limit_model(slot, 1 if gradient[k] > 0 else -1):
                self.gain_to_limit_model = gain
            elif not self._is_known_limit:
                is_endless |= RULES.is_endless(gain, self.design.size)
        return is_endless

    def principal_axes(self, moving: np.ndarray) -> tuple[Array, Array]:
        """Return the curvatures in some coordinates at the last verdict, and their axes."""
        curvatures, own = np.linalg.eigh(-self.hessian[np.ix_(moving, moving)])
        axes = np.zeros((moving.size, curvatures.size))
        axes[moving] = own
        return curvatures, axes

    def _unsettled_axes(self, moving: np.ndarray) -> Array:
        curvatures, axes = self.principal_axes(moving)
        reaches = np.abs(self.space.predictor_moves(axes)).max(axis=0, initial=1.0)
        slopes = np.abs(self.derivatives()[1] @ axes) * reaches
        steepest = np.abs(self.hessian.diagonal()[len(self.space.slots) :]).max(initial=0)
        flat = max(FLAT * self.design.size, _HESSIAN_ROUNDING * steepest)
        return axes[:, (curvatures <= flat) | (slopes >= PEAK_STEP * curvatures)]

    def running_axes(self) -> Array:
        """Return the unsettled axes along which coefficients run off."""
        among_terms = np.square(self.unsettled[len(self.space.slots) :]).sum(axis=0)
        return self.unsettled[:, among_terms > _AMONG_TERMS]

    def _is_flat(self) -> bool:
        """Unless some row places a failure in time, time can cease to matter."""
        counts = self.design.moments.counts
        slots = self.space.slots
        if counts[Kind.EXACT] or counts[Kind.INTERVAL] or not {COEFFICIENT, SHAPE} <= set(slots):
            return False
        natural_log_slope = -math.log(self.space.parametrisation.sd)
        return self.position[slots.index(SHAPE)] < natural_log_slope - _FLATTENED

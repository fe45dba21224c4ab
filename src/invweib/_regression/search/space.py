"""The coordinates of one local search of a regression, and the log-likelihood in them.

A position is (u, v). The law's logs are L(u), in the coordinates of a fit to the residuals, which
_kernels/optimize/coordinates.pxd describes. The coefficients are coefs = origin + basis v. The
kernel gives the gradient g and the Hessian H in (L, coefs). With J the Jacobian of those,

    gradient = J'g,    Hessian = J'HJ + sum over k of g[k] d2 L[k] / du2.
"""

import math
from functools import partial

import numpy as np

from ..._core.types import Array
from ..._distributions.components import FORMS
from ..._fitting.optimizer import Derivatives
from ..._kernels.codes import SLOTS, RegressionLaw
from ..._kernels.law_coordinates import LawCoordinates
from ..data.design import COEFS, Design
from .expansion import Expansion
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_MOST_WIDTH = 30.0  # deviations of the residuals; a law that is wider has all but gone flat
_LEAST_WIDTH = 0.1  # of a law whose shape is fixed, over that shape; ordinary residuals are wider
_REMEMBERED = 3  # evaluations: the present point, a trial step, and the point before
# The probabilities of truncation windows are lost in rounding once -log z passes _DEEPEST times its
# change across the data, and z is also too small to show beside 1.
_DEEPEST = 1e7
_NEGLIGIBLE_LOG = 40.0


def _width(law: LawCoordinates, logs: Array) -> float:
    """Return the law's spread in log time, by which a step of 1 in v moves the predictor."""
    if SHAPE not in law.free:  # Such a law cannot narrow, though its residuals may coincide.
        return max(law.sd, _LEAST_WIDTH * math.exp(-max(logs[SHAPE], 0)))
    if COEFFICIENT not in law.free:
        return law.sd
    return min(math.exp(-law.start[SHAPE]), _MOST_WIDTH * law.sd)


class Space:
    """The positions around a law and some coefficients.

    Attributes
    ----------
    slots : list of int
        The law's coordinates that are free, which are a position's first entries.
    form : int or None
        Where the form's parameter is in a position, if it is free.
    """

    def __init__(
        self, parametrisation: Parametrisation, design: Design, law: LawCoordinates, coefs: Array
    ) -> None:
        self.parametrisation = parametrisation
        self.design = design
        self.law = law
        self.slots = law.free
        self.form = self.slots.index(FORM_PARAM) if FORM_PARAM in self.slots else None
        self.traits = FORMS[parametrisation.base.form]
        logs, first, _ = law.expand(law.start)
        self._origin = coefs
        self._basis = parametrisation.basis.copy()
        self._basis[:, : parametrisation.location_count] *= _width(law, logs)
        self.size = len(self.slots) + self._basis.shape[1]
        is_moved = (first[:, self.slots] != 0).any(axis=1)
        is_moved[self.slots] = True
        self._moving_logs = np.isfinite(logs) & is_moved
        self._moving_bits = int(self._moving_logs @ (1 << np.arange(SLOTS)))
        # Where each pair of free coordinates is in a flattened matrix of second derivatives.
        self._pairs = np.add.outer(np.multiply(self.slots, SLOTS), self.slots).astype(np.intp)
        self._jacobian = np.zeros((SLOTS + coefs.size, self.size))
        self._jacobian[SLOTS:, len(self.slots) :] = self._basis
        self._known: dict[bytes, Derivatives] = {}
        self._expansion: Expansion | None = None
        self._reach = 0.0

    @property
    def has_pareto_limit(self) -> bool:
        """Whether the law tends to Pareto's as the form's parameter, a power, tends to 0."""
        return self.traits.sharp and {COEFFICIENT, SHAPE, FORM_PARAM} <= set(self.slots)

    def position_of(self, law_position: Array, rest: float) -> Array:
        """Return the position that has these coordinates of the law, and `rest` in all of v."""
        position = np.full(self.size, rest)
        position[: len(self.slots)] = law_position[self.slots]
        return position

    def law_position(self, position: Array) -> Array:
        """Return u with an entry for every slot, as `law` takes it."""
        at = np.zeros(SLOTS)
        at[self.slots] = position[: len(self.slots)]
        return at

    def logs(self, position: Array) -> Array:
        """Return the law's logs."""
        return self.law.expand(self.law_position(position))[0]

    def coefs(self, position: Array) -> Array:
        """Return the coefficients of the standardised terms."""
        return self._origin + self._basis @ position[len(self.slots) :]

    def kernel_law(self, logs: Array) -> RegressionLaw:
        """Return a law as the kernel reads it."""
        return self.parametrisation.law(logs, self._moving_bits)

    def jacobian(self, position: Array) -> Array:
        """Return J."""
        return self._jacobian_with(self.law.expand(self.law_position(position))[1]).copy()

    def _jacobian_with(self, first: Array) -> Array:
        moving = self._moving_logs
        self._jacobian[:SLOTS, : len(self.slots)][moving] = first[moving][:, self.slots]
        return self._jacobian

    def predictor_moves(self, steps: Array) -> Array:
        """Return the change in `coefs` along some steps, over the law's width.

        A step that is short on average can be long for the few rows of a rare level.
        """
        return self.parametrisation.basis @ steps[len(self.slots) :]

    def shape_spread(self, position: Array) -> float:
        """Return the largest change that a term makes to the log of the shape."""
        shape_coefs = self.coefs(position)[self.parametrisation.family.blocks[1]][1:]
        return float(np.abs(shape_coefs).max(initial=0))

    def is_in_spike(self, position: Array) -> bool:
        """Tell whether the law piles density on the smallest residual."""
        is_free = self.parametrisation.base.spike in self.parametrisation.spec.free
        return is_free and self.law.is_in_spike(self.law_position(position))

    def expand_within(self, reach: float) -> None:
        """From now on, spare a pass over the rows at any position so near that of the last pass."""
        self._reach = reach
        self._known = {}

    def derivatives(self, position: Array) -> Derivatives:
        """Return the log-likelihood, its gradient and its Hessian."""
        key = position.tobytes()
        if key not in self._known:
            if len(self._known) == _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = self._expanded(position) or self._from_all_rows(position)
        return self._known[key]

    def _expanded(self, position: Array) -> Derivatives | None:
        if self._expansion is None:
            return None
        step = position - self._expansion.centre
        length = np.abs(np.concatenate([step, self.predictor_moves(step)])).max(initial=0)
        return self._expansion.at(position) if length < self._reach else None

    def _from_all_rows(self, position: Array) -> Derivatives:
        exact = self._evaluate(position, self.design)
        self._expansion = None
        if self._reach:
            pilot = self.design.pilot
            on_pilot = partial(self._evaluate, design=pilot)
            self._expansion = Expansion(position, exact, on_pilot, self.design.n / pilot.n)
        return exact

    def _evaluate(self, position: Array, design: Design) -> Derivatives:
        logs, first, second = self.law.expand(self.law_position(position))
        sums = design.totals(self.coefs(position), self.kernel_law(logs))
        jacobian = self._jacobian_with(first)
        count = len(self.slots)
        moving = self._moving_logs
        hessian = jacobian.T @ sums[1:, 1:] @ jacobian
        hessian[:count, :count] += (sums[1:COEFS, 0][moving] @ second[moving])[self._pairs]
        is_sound = sums[0, 0] < math.inf and not self._loses_windows(logs)
        return float(sums[0, 0]) if is_sound else -math.inf, sums[1:, 0] @ jacobian, hessian

    def _loses_windows(self, logs: Array) -> bool:
        """Tell whether rounding hides the probabilities of truncation windows."""
        if not (self.traits.sharp and self.parametrisation.is_truncated):
            return False
        log_z = logs[COEFFICIENT]
        slope = np.exp(logs[SHAPE])
        if self.parametrisation.base.vanishing and logs[AUX] > log_z:
            log_z = logs[AUX]
            slope = 1.0
        return bool(-log_z > _DEEPEST * slope * self.law.sd + _NEGLIGIBLE_LOG)

"""Confidence limits by the delta method.

The limits of a quantile are normal in its log. Those of a probability are the same two curves,
read the other way, so the two agree.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..._kernels import delta as kernel
from ..roots import false_position
from ..wald import with_curvature
from .bound import Bound
from .laws import Laws
from .quantities import Hazard, Probability, Quantile, Quantity, tail_weight
from .traces import FAR, FARTHEST, SIGNS, inverse_limits, quantile_limits

_STEP = 2e-5  # of central differences, relative; both of their errors are then near 1e-10
_MOST_STEP = 0.01  # in standard errors, for a law so steep that the step would be too long
_KNEE_DEPTH = 3.0  # the log of how far x hazard(x) has fallen below x pdf(x) at the median
_FIRST_STRIDE = 0.25  # in the log of the cumulative hazard


class Stencil(NamedTuple):
    """The parameters at which the delta method looks.

    The rows are the estimate, the centre of the differences, a step ahead along each axis of the
    covariance, a step back along each, and the best fits at the two ends of a bound's interval.
    """

    rows: Array
    steps: Array  # in standard errors; a column for each unit, where these are fits of their own
    z: float

    @classmethod
    def of(cls, fitted: Fitted, z: float, bound: Bound | None) -> "Stencil | None":
        """Return it, unless the likelihood has no curvature to go by."""
        estimate = with_curvature(fitted)
        domains = fitted.spec.family.domains
        cov = estimate.relative_cov
        ends = []
        if not np.isfinite(cov).all():
            return None
        moves = np.diagonal(cov) > 0
        if bound is not None:  # Its interval stands in for its variance.
            i = list(domains).index(bound.name)
            if moves[i]:
                cov = cov - np.outer(cov[i], cov[i]) / cov[i, i]
            moves &= (np.diagonal(cov) > 0) & (np.arange(moves.size) != i)
            ends = [bound.best_at(end)[1] for end in (bound.low, bound.high)]
        centre = np.array(list(estimate.params.values()))
        rows, steps, _ = cls.of_many(centre[None], cov[None], estimate.scales[None], moves, z)
        return cls(
            np.vstack([list(fitted.estimate.params.values()), *rows[1:, 0], *ends]), steps, z
        )

    @classmethod
    def of_many(
        cls, params: Array, covs: Array, scales: Array, moves: np.ndarray, z: float
    ) -> "Stencil":
        """Return one for many fits, given their relative covariances. Each counts as a unit."""
        covs = covs[:, moves][:, :, moves]
        errors = np.sqrt(np.diagonal(covs, axis1=1, axis2=2))[:, :, None]
        variances, vectors = np.linalg.eigh(covs / errors / errors.swapaxes(1, 2))
        axes = np.zeros((errors.shape[1], *params.shape))
        axes[..., moves] = np.moveaxis(vectors * np.sqrt(variances.clip(0))[:, None] * errors, 2, 0)
        steps = np.minimum(_STEP / np.abs(axes).max(axis=2), _MOST_STEP)
        offsets = steps[..., None] * axes * scales
        return cls(np.array([params, params, *(params + offsets), *(params - offsets)]), steps, z)

    def limits(self, measures: Array) -> Array:
        """Return limits of shape (2, n), from a measure at each of the rows, or of their units."""
        table = np.ascontiguousarray(measures.reshape(len(self.rows), -1), float)
        return kernel.limits(table, np.ascontiguousarray(self.steps), self.z)


def _fitted_laws(stencil: Stencil, laws: Laws) -> Laws:
    """Return those of the laws that are at the estimate."""
    return laws.at_rows(laws.rows[: len(laws.rows) // len(stencil.rows)], laws.given)


def _hazard_limits(stencil: Stencil, laws: Laws, x: Array) -> Array:
    """On the far left the log hazard is about -z, whose error soon exceeds its size.

    Limits on that scale would flare to infinity, so below a knee the scale is a second log.
    """
    fit = _fitted_laws(stencil, laws)
    median = fit.call("ppf", 0.5)
    knee = np.log(median) - np.log(x) + fit.call("logpdf", median) - _KNEE_DEPTH
    knee = knee.reshape(1, -1)
    bent = np.isfinite(knee)
    knee = np.where(bent, knee, 0)
    height = laws.log_hazard(x).reshape(len(stencil.rows), -1) - knee
    ends = stencil.limits(np.where(bent & (height < 0), -np.log1p(-height), height))
    return knee + np.where(bent & (ends < 0), -np.expm1(-ends), ends)


def _curves(stencil: Stencil, laws: Laws, quantile: Quantile, at: Array) -> Array:
    return stencil.limits(quantile.at_position(laws, np.exp(at)))


def _unit_curves(
    stencil: Stencil, laws: Laws, units: np.ndarray, quantile: Quantile, at: Array
) -> Array:
    """Return `_curves` where each point has a unit of its own."""
    columns = np.moveaxis(laws.rows, -1, 0).reshape(len(laws.names), len(stencil.rows), -1)
    if stencil.steps.shape[1] > 1:
        stencil = stencil._replace(steps=stencil.steps[:, units])
    rows = columns.take(units, axis=-1).transpose(1, 2, 0)
    return _curves(stencil, laws.at_rows(rows), quantile, at)


def _traced_limits(
    stencil: Stencil, laws: Laws, quantity: Quantity, quantile: Quantile, at: Array
) -> Array:
    """Return the limits of each fit's quantile or probability, at points in order of age."""
    fitted = _fitted_laws(stencil, laws)
    fits = len(fitted.rows)
    distinct, ages = np.unique(np.broadcast_to(quantile.start, at.shape), return_inverse=True)
    by_age = replace(quantile, given=distinct) if distinct.size > 1 else quantile
    # Each age of each fit has its own pair of curves.
    pairs = (distinct.size * np.arange(fits)[:, None] + ages).ravel()

    def curves(logs: Array, their_pairs: np.ndarray) -> Array:
        if fits == 1:
            return _curves(stencil, laws, by_age.take(their_pairs), logs)
        their_fits, their_ages = np.divmod(their_pairs, distinct.size)
        return _unit_curves(stencil, laws, their_fits, by_age.take(their_ages), logs)

    def estimate(measures: Array) -> Array:
        by_fit = measures if fits == 1 else measures.reshape(fits, -1)
        return fitted.log_cumulative_hazard(quantile.from_measure(by_fit, at)).ravel()

    if isinstance(quantity, Quantile):
        positions = np.tile(np.log(quantity.position(at)), fits)
        return quantile_limits(curves, pairs, positions, estimate)
    grid = FARTHEST if quantity.name == "cumulative_hazard" else FAR
    times = np.tile(quantile.of_excess(at - quantile.start), fits)
    return inverse_limits(curves, pairs, times, fitted.log_cumulative_hazard(at).ravel(), grid)


def _solved_limits(stencil: Stencil, laws: Laws, quantile: Quantile, at: Array) -> Array:
    """Do the work of `inverse_limits` for many units, by striding out from each estimate."""
    fitted = _fitted_laws(stencil, laws)
    centres = fitted.log_cumulative_hazard(at).ravel()
    sides, answers = np.indices((2, centres.size)).reshape(2, -1)
    # A unit has every point, or where they are paired, one of them.
    units = answers // (centres.size // fitted.rows[..., 0].size)
    points = answers % at.size
    times = quantile.of_excess(at - quantile.start)[points]
    signs = SIGNS[sides, 0]

    def excess(logs: Array, some: np.ndarray) -> Array:
        ends = _unit_curves(stencil, laws, units[some], quantile.take(points[some]), logs)
        return ends[1 - sides[some], np.arange(some.size)] - times[some]

    found = np.tile(centres, 2)
    live = np.flatnonzero(np.isfinite(found))
    near = np.clip(found[live], FAR[0], FAR[-1])
    stride = _FIRST_STRIDE
    at_near = excess(near, live)
    # Beyond the range that is traced, one limit takes that range's end.
    found[live] = np.where(signs[live] * at_near > 0, near, signs[live] * np.inf)
    going = signs[live] * at_near <= 0

    def excess_of(owners: np.ndarray, x: Array, some: np.ndarray) -> Array:
        return excess(x, owners[some])

    while (live := live[going]).size:
        near = near[going]
        at_near = at_near[going]
        far = np.clip(near + signs[live] * stride, FAR[0], FAR[-1])
        at_far = excess(far, live)
        crossed = signs[live] * at_far > 0
        ends = np.array([near, far])[:, crossed]
        values = np.array([at_near, at_far])[:, crossed]
        owners = live[crossed]
        found[owners] = false_position(partial(excess_of, owners), ends, values)
        going = ~crossed & (far != near)
        near = far
        at_near = at_far
        stride = 1.5 * stride
    return found.reshape(2, -1)


def delta_limits(
    stencil: Stencil, laws: Laws, quantity: Quantity, at: Array, *, traced: bool
) -> Array:
    """Return the limits of a quantity's measure, given the laws at the stencil's rows.

    The curves of a regression's units are too many to be `traced` for where they bend back.
    """
    quantile = Quantile("ppf", quantity.given, quantity.has_loc)
    if traced and isinstance(quantity, (Quantile, Probability)):
        return _traced_limits(stencil, laws, quantity, quantile, at)
    if isinstance(quantity, Quantile):
        return _curves(stencil, laws, quantile, np.log(quantity.position(at)))
    if isinstance(quantity, Probability):
        return _solved_limits(stencil, laws, quantile, at)
    if isinstance(quantity, Hazard):
        return _hazard_limits(stencil, laws, at)
    ends = stencil.limits(quantity.measure(laws, at))
    if quantity.needs_mean:
        # The tail's index is nearly normal, where a mean that may not exist is not.
        steady = stencil._replace(rows=stencil.rows[: 2 + 2 * len(stencil.steps)])
        units = len(laws.rows) // len(stencil.rows)
        weights = tail_weight(laws.at_rows(laws.rows[: units * len(steady.rows)]), at)
        least = steady.limits(np.exp(-weights))[0]
        least = least.repeat(ends.shape[1] // least.size)
        ends[1, (-np.inf < least) & (least <= 1) & np.isfinite(ends[1])] = np.inf
    return ends

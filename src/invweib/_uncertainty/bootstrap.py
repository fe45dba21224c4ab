"""Bootstrap intervals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from .._core.arrays import as_count
from .._core.errors import warn
from .._core.types import Array
from .._fitting.batches import batch_size, fit_batch
from .._fitting.problem import Fitted
from .._kernels.codes import Status
from .._resampling.choice import bootstrap_sampler, draws_exact_values
from .._resampling.run import replicate
from .._resampling.streams import Streams
from .roots import bisect

_NO_BOUND = 1e-12  # the largest value over a bound that is as good as none
_IRREGULAR_BOUND = (
    "the bootstrap does not reproduce the error in the bound {}, and its limits can cover far less "
    "than they claim; use the profile interval of a fit by maximum likelihood, method='profile'"
)
RUNS_OFF = (
    "coefficients run off in some replicates, as they do for a group with no failure, so the "
    "bootstrap leaves some limits open or nan; use method='profile'"
)
_UNMOVED = 1e-7  # a relative change of a measure along a ray, below which it is rounding


def _reflected_bounds(
    model: Any, bound: str, estimate: Any, replicate: Any, shortfall: Array
) -> Array:
    """Return bounds that leave each shortfall beyond the largest value; inf where none does."""
    largest = np.broadcast_to(estimate[bound], shortfall.shape)
    return bisect(
        lambda value: model.sf(largest, **{**replicate, bound: value}) < shortfall,
        largest,
        np.full(largest.shape, np.inf),
    )


def _highest_bound(fit: Fitted, bound: str, shortfall: float) -> float:
    """Return the bound under which the fit leaves a shortfall beyond the largest value.

    The rest is fitted again at each bound, since one on the largest value makes the tail too heavy.
    """
    largest = fit.estimate.params[bound]
    problem = fit.problem.as_exact().compressed()

    def excess(share: float) -> float:
        held = {bound: min(largest / share, np.finfo(float).max)}
        found = problem.maximise(held)
        params = found.params if found.status.is_estimate else {**fit.estimate.params, **held}
        return float(fit.spec.model.sf(largest, **params)) - shortfall

    if not excess(_NO_BOUND) > 0:
        return np.inf
    return largest / optimize.brentq(excess, _NO_BOUND, 1, xtol=_NO_BOUND, rtol=1e-9)


class Rays(NamedTuple):
    """The directions along which the estimates of some replicates run off."""

    owners: np.ndarray  # the place of each one's replicate
    directions: Array  # a row each, as a change of the parameters

    def extremes(self, values: Array, changes: Array) -> tuple[Array, Array]:
        """Return the least and the greatest that each replicate's values tend to."""
        falls, rises = np.zeros((2, *values.shape), bool)
        np.logical_or.at(falls, self.owners, changes < 0)
        np.logical_or.at(rises, self.owners, changes > 0)
        least = np.select([falls, rises], [-np.inf, np.inf], values)
        greatest = np.select([rises, falls], [np.inf, -np.inf], values)
        return least, greatest


def _outer_limits(low: Any, high: Any) -> Array:
    """Return the two; one that has run off past the other side is no limit at all."""
    return np.array([np.where(low == np.inf, np.nan, low), np.where(high == -np.inf, np.nan, high)])


class Replicates(NamedTuple):
    """Estimates from samples like the data, a row each."""

    rows: Array
    # Of a bound on the largest value: the probability beyond each sample's, whose law is the same
    # whatever the parameters are. The rows' bounds are then moved as far past the data's.
    shortfalls: Array | None = None
    notes: tuple[str, ...] = ()
    rays: Rays | None = None

    @classmethod
    def of(cls, fit: Fitted, replicates: Any, rng: Any) -> "Replicates":
        """Draw the samples, and fit them."""
        sampler = bootstrap_sampler(fit.data, fit.dist, Streams.of(rng))
        spec = fit.spec
        estimate = fit.estimate.params
        count = as_count(replicates, "replicates", 2)
        chunk = batch_size(spec, sampler.size)
        rows = replicate(lambda i, j: fit_batch(spec, sampler.draw(i, j)).params, count, chunk)
        bound = spec.family.bound
        if bound is None or bound in spec.fixed:
            return cls(rows)
        columns = dict(zip(estimate, rows.T, strict=True))
        is_exact = draws_exact_values(sampler)
        if not (is_exact and columns[bound].max() <= estimate[bound] < np.inf):
            return cls(rows, notes=(_IRREGULAR_BOUND.format(bound),))
        shortfalls = fit.dist.sf(columns[bound])
        columns[bound][:] = _reflected_bounds(spec.model, bound, estimate, columns, shortfalls)
        return cls(rows, shortfalls)

    def limits(self, measure: Callable[[Array], Array], level: float) -> tuple[Array, list[str]]:
        """Return the percentile limits of a function with a row for each replicate, and notes."""
        values = measure(self.rows)
        if self.rays is None:
            return order_limits(values, level), []
        before = values[self.rays.owners]
        changes = measure(self.rows[self.rays.owners] + self.rays.directions) - before
        is_moved = np.abs(changes) > _UNMOVED * np.maximum(np.abs(before), 1)
        least, greatest = self.rays.extremes(values, np.where(is_moved, changes, 0))
        ends = _outer_limits(order_limits(least, level)[0], order_limits(greatest, level)[1])
        is_opened = ~np.isfinite(ends) & np.any(is_moved, axis=0)
        return ends, [RUNS_OFF] if is_opened.any() else []

    def too_few(self, level: float) -> list[str]:
        """Return a note if a limit at this level lies beyond every replicate."""
        if _rank(len(self.rows), level):
            return []
        return [f"{len(self.rows)} replicates are too few for this level, so the limits are narrow"]


def _rank(count: int, level: float) -> int:
    return int((count + 1) * (1 - level) / 2 + 1e-9)


def order_limits(values: Array, level: float) -> Array:
    """Return percentile limits along the first axis.

    They are order statistics, so those of a quantile and of a probability agree exactly.
    """
    rank = max(_rank(len(values), level), 1)
    return np.sort(values, axis=0)[[rank - 1, -rank]]


def _quantiles(values: Array, shares: Any) -> Array:
    with np.errstate(invalid="ignore"):
        found = np.quantile(values, shares, method="weibull")
    # Beside an infinite estimate there is nothing to interpolate.
    nearest = np.quantile(values, shares, method="inverted_cdf")
    return np.asarray(np.where(np.isnan(found), nearest, found), float)


def percentile_interval(values: Array, estimate: float, level: float, corrected: bool) -> Array:
    """Return the percentile interval, perhaps corrected for bias (Efron, 1981)."""
    below = (np.sum(values < estimate) + np.sum(values <= estimate) + 1) / (2 * values.size + 2)
    shift = 2 * special.ndtri(below) if corrected else 0
    tails = np.array([1 - level, 1 + level]) / 2
    return _quantiles(values, special.ndtr(shift + special.ndtri(tails)))


def bootstrap_intervals(
    fit: Fitted, level: float, drawn: Replicates
) -> dict[str, tuple[float, float]]:
    """Return an interval for each parameter."""
    spec = fit.spec
    found = {}
    for note in drawn.notes:
        warn(note)
    is_opened = False
    least = greatest = drawn.rows
    if drawn.rays is not None:
        least, greatest = drawn.rays.extremes(drawn.rows, drawn.rays.directions)
    for i, (name, estimate) in enumerate(fit.estimate.params.items()):
        if name in spec.fixed:
            ends = np.full(2, np.nan)
        elif name == spec.family.bound and drawn.shortfalls is not None:
            shortfall = float(_quantiles(drawn.shortfalls, level))
            ends = np.array([estimate, _highest_bound(fit, name, shortfall)])
        else:
            on_edge = spec.family.domains[name].is_end(estimate)
            regular = not on_edge and fit.estimate.status != Status.LIMIT
            ends = percentile_interval(least[:, i], estimate, level, regular)
            if drawn.rays is not None and drawn.rays.directions[:, i].any():
                high = percentile_interval(greatest[:, i], estimate, level, regular)[1]
                ends = _outer_limits(ends[0], high)
                is_opened |= not np.isfinite(ends).all()
        found[name] = float(ends[0]), float(ends[1])
    if is_opened:
        warn(RUNS_OFF)
    return found

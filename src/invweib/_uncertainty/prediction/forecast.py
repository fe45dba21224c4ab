"""How many of the units that are still running will fail within a further time.

The count is uncertain twice over: by chance, and because the parameters are estimates. So its law
is a mixture, over the confidence distribution that the likelihood ratio gives its expectation.
"""

from typing import Any

import numpy as np
from scipy import interpolate, special

from ..._core.arrays import as_floats
from ..._core.errors import silenced, warn
from ..._core.types import Array
from ..._data.sample import Sample
from ..._fitting.engines import Fitted
from ..cautions import prediction_notes
from ..roots import bisect
from ..wald import Confidence
from .bound import Regions
from .extremes import LikelihoodRegion
from .laws import Laws
from .predict import UNSETTLED
from .result import Prediction

_MOST_AGES = 1000  # in the search for the extreme laws; more are merged with their neighbours
_BEYOND = 1.25  # normal deviates past the level's own, to which the expectation is followed
_FARTHEST = 8.0  # a level beyond this deviate rounds to 1
_SHARES = np.array([1, 2, 3]) / 3  # of that reach, at which the extreme laws are found
_MIXED = 801
_TINY = 1e-300
_NONE_RUNNING = "no row is right-censored, so there is no unit left to fail"


def _running(data: Any) -> tuple[Array, Array]:
    """Return the distinct ages of the right-censored rows, and the units of each age."""
    if not isinstance(data, Sample) or data._upper is data._lower:
        return np.empty(0), np.empty(0)
    running = data._upper == np.inf
    ages, places = np.unique(data._lower[running], return_inverse=True)
    weights = None if data._weights is None else data._weights[running]
    return ages.astype(float), np.bincount(places, weights).astype(float)


def _merged(ages: Array, units: Array) -> tuple[Array, Array]:
    groups = np.arange(ages.size) * min(_MOST_AGES, ages.size) // ages.size
    totals = np.bincount(groups, units)
    return np.bincount(groups, ages * units) / totals, np.asarray(totals, float)


def _chances(fitted: Fitted, rows: Array, ages: Array, horizon: float) -> Array:
    laws = Laws(fitted.spec.model, fitted.estimate.params, rows)
    return -np.expm1(-laws.hazard_between(ages, ages + horizon))


def _interval(deviates: Array, chances: Array, units: Array, level: float) -> Array:
    """Return the mixture's quantiles, given each unit's chance at some normal deviates."""
    # A sum of binomials is taken as one with its mean and variance; for one age, it is that.
    means = np.maximum(chances @ units, _TINY)
    typical = np.maximum(chances**2 @ units / means, means / units.sum())
    grid = np.linspace(deviates[0], deviates[-1], _MIXED)
    weights = np.diff(special.ndtr(np.r_[-np.inf, (grid[1:] + grid[:-1]) / 2, np.inf]))
    logs = interpolate.PchipInterpolator(deviates, np.log([means, typical]), axis=1)(grid)
    chance, trials = np.minimum(np.exp(logs[1]), 1), np.exp(logs[0] - logs[1])
    tails = np.array([1 - level, 1 + level]) / 2

    def is_below(count: Array) -> Any:
        count = np.floor(count)[:, None]
        more = special.betainc(count + 1, trials - count, chance)
        return 1 - np.where(trials - count > 1e-9 * trials, more, 0) @ weights < tails

    ends = np.floor(bisect(is_below, np.zeros(2), np.full(2, np.ceil(units.sum()))))
    return np.minimum(ends, units.sum())


def _limits(
    fitted: Fitted, regions: Regions, ages: Array, units: Array, horizons: Array, level: float
) -> tuple[Array, bool]:
    """Return the ends for each horizon, and whether every search converged."""
    few_ages, few_units = _merged(ages, units)
    deviates = min(Confidence(level).z + _BEYOND, _FARTHEST) * _SHARES
    levels = [Confidence(float(1 - 2 * special.ndtr(-z))) for z in deviates]
    nested = [LikelihoodRegion.of(fitted, regions, confidence) for confidence in levels]

    def measure(rows: Array, at: Array) -> Array:
        means = [_chances(fitted, rows, few_ages, horizon) @ few_units for horizon in at]
        return np.arcsinh(np.log(means)).T

    lows, highs = ([each.extremes(measure, horizons, side) for each in nested] for side in (-1, 1))
    top = list(regions(levels[0].level).explorer.top.params.values())
    ends = np.full((2, horizons.size), np.nan)
    for j, horizon in enumerate(horizons):
        rows = np.array([*(low[j].row for low in lows[::-1]), top, *(up[j].row for up in highs)])
        if not np.isnan(rows).any():
            chances = _chances(fitted, rows, ages, horizon)
            ends[:, j] = _interval(np.r_[-deviates[::-1], 0, deviates], chances, units, level)
    return ends, all(each.is_settled for each in nested)


def forecast(fitted: Fitted, regions: Regions, horizon: Any, level: float) -> Prediction:
    """Return the expected number of failures within each horizon, and its prediction interval."""
    horizons = as_floats(horizon, "horizon")
    if not np.all(horizons >= 0):
        raise ValueError("horizon is a length of time from now, so it cannot be negative or nan")
    (ages, units), out = _running(fitted.data), np.zeros((3, horizons.size))
    notes = prediction_notes(fitted, "profile") if ages.size else [_NONE_RUNNING]
    if ages.size and horizons.size:
        estimate = np.array([list(fitted.estimate.params.values())])
        with np.errstate(all="ignore"), silenced():
            out[0] = [_chances(fitted, estimate, ages, each)[0] @ units for each in horizons.flat]
            out[1:], is_settled = _limits(fitted, regions, ages, units, horizons.ravel(), level)
        if not is_settled:
            warn(UNSETTLED)
            notes.append(UNSETTLED)
    return Prediction(
        model=fitted.spec.model.name,
        quantity="failures",
        at=horizons.copy()[()],
        given=None,
        level=level,
        side="both",
        method="profile",
        **dict(zip(("value", "low", "high"), out.reshape(3, *horizons.shape), strict=True)),
        notes=tuple(notes),
    )

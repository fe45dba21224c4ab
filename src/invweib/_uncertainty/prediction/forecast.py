"""How many of the units that are still running will fail within a further time.

The count is uncertain twice over: by chance, and because the parameters are estimates. So its law
is a mixture, over the confidence distribution that the likelihood ratio gives its expectation.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from ..._core.arrays import as_floats
from ..._core.errors import silenced, warn
from ..._core.types import Array
from ..._data.sample import Sample
from ..._fitting.problem import Fitted
from ..cautions import prediction_notes
from ..wald import Confidence
from .bound import Regions
from .counts import CountMixture
from .extremes import LikelihoodRegion
from .laws import Laws
from .predict import UNSETTLED
from .result import Prediction

_MOST_AGES = 1000  # in the search for the extreme laws; more are merged with their neighbours
_BEYOND = 1.25  # normal deviates past the level's own, to which the expectation is followed
_FARTHEST = 8.0  # a level beyond this deviate rounds to 1
_SHARES = np.array([1, 2, 3]) / 3  # of that reach, at which the extreme laws are found
_GAIN = (
    2  # in accuracy, on halving a gap: 16 as a rule, but this where the extreme changes its peak
)
_ROUGH = 0.1  # failures; with so small an error, few of the whole limits are in doubt
_TINY = 1e-300
_NONE_RUNNING = "no row is right-censored, so there is no unit left to fail"


def _running(data: Any) -> tuple[Array, Array]:
    """Return the distinct ages of the right-censored rows, and the units of each age."""
    rows = data._observations if isinstance(data, Sample) else None
    if rows is None or rows.upper is None:
        return np.empty(0), np.empty(0)
    running = rows.take(rows.upper == np.inf)
    ages, places = np.unique(running.lower, return_inverse=True)
    return ages.astype(float), np.bincount(places, running.weights).astype(float)


def _merged(ages: Array, units: Array) -> tuple[Array, Array]:
    groups = np.arange(ages.size) * min(_MOST_AGES, ages.size) // ages.size
    totals = np.bincount(groups, units)
    return np.bincount(groups, ages * units) / totals, np.asarray(totals, float)


def _chances(fitted: Fitted, rows: Array, ages: Array, horizon: float) -> Array:
    laws = Laws(fitted.spec.model, fitted.estimate.params, rows)
    return -np.expm1(-laws.hazard_between(ages, ages + horizon))


def _moments(fitted: Fitted, rows: Array, ages: Array, units: Array, horizon: float) -> Array:
    """Return the logs of the expected count and of a typical unit's chance, under each row."""
    chances = _chances(fitted, rows, ages, horizon)
    # A sum of binomials is taken as one with its mean and variance; for one age, it is that.
    means = np.maximum(chances @ units, _TINY)
    return np.log([means, np.maximum(chances**2 @ units / means, means / units.sum())])


class _Extremes:
    """The laws with the least and greatest expected count, at some normal deviates.

    A search for them is slow, and they move smoothly with the horizon. So they are searched for
    at some of the horizons, and their moments are interpolated between those. Each search also
    measures the error of the interpolation that it replaces.

    Attributes
    ----------
    errors : ndarray
        At each horizon, a cautious guess at the error in the log of the expected count.
    """

    def __init__(
        self,
        fitted: Fitted,
        regions: Regions,
        ages: Array,
        units: Array,
        horizons: Array,
        level: float,
    ) -> None:
        reaches = min(Confidence(level).z + _BEYOND, _FARTHEST) * _SHARES
        levels = [Confidence(float(1 - 2 * special.ndtr(-z))) for z in reaches]
        self.deviates = np.r_[-reaches[::-1], 0, reaches]
        self.regions = [LikelihoodRegion.of(fitted, regions, confidence) for confidence in levels]
        self.errors = np.full(horizons.size, np.inf)
        self._top = list(regions(levels[0].level).explorer.top.params.values())
        self._fitted = fitted
        self._horizons = horizons
        self._fleet = (ages, units)
        self._merged_fleet = _merged(ages, units)
        self._rows: dict[int, Array] = {}  # by the place of the horizon
        self._moments: dict[int, Array] = {}
        self._shortfalls: dict[tuple[int, int], Array] = {}
        # Horizons of 0 and inf have no log to interpolate in.
        inner = np.flatnonzero((horizons > 0) & (horizons < np.inf))[1:-1]
        for place in np.setdiff1d(np.arange(horizons.size), inner).tolist():
            self._search(place)

    def _measure(self, rows: Array, horizons: Array) -> Array:
        ages, units = self._merged_fleet
        means = [_chances(self._fitted, rows, ages, horizon) @ units for horizon in horizons]
        return np.arcsinh(np.log(means)).T

    def _under(self, rows: Array, place: int) -> Array:
        return _moments(self._fitted, rows, *self._fleet, self._horizons[place])

    def _search(self, place: int) -> None:
        at = self._horizons[place : place + 1]
        lows, highs = (
            [region.extremes(self._measure, at, side)[0].row for region in self.regions]
            for side in (-1, 1)
        )
        self._rows[place] = np.array([*lows[::-1], self._top, *highs])
        self._moments[place] = self._under(self._rows[place], place)
        if np.isnan(self._rows[place]).any():
            self._moments[place][:] = np.nan
        self.errors[place] = 0

    def _neighbours(self, place: int) -> tuple[int, int]:
        return max(i for i in self._rows if i < place), min(i for i in self._rows if i > place)

    def moments(self, place: int) -> Array:
        """Return `_moments` at each deviate, for one of the horizons."""
        if place in self._moments:
            return self._moments[place]
        first, last = self._neighbours(place)
        logs = np.log(self._horizons[[first, place, last]])
        share = (logs[1] - logs[0]) / (logs[2] - logs[0])
        total = np.zeros((2, self.deviates.size))
        for near, far, way in ((first, last, share), (last, first, 1 - share)):
            # A law's mean falls short of the extreme by the square of the way from its own
            # horizon, so this is Hermite's cubic. The typical chance is not at an extreme.
            if (near, far) not in self._shortfalls:
                reached = self._under(self._rows[near], far)[0]
                self._shortfalls[near, far] = self._moments[far][0] - reached
            guess = self._under(self._rows[near], place)
            guess[0] += way**2 * self._shortfalls[near, far]
            total += (1 - way) * guess
        return total

    def refine(self, place: int) -> float:
        """Search at a horizon, and return the error of the interpolation there."""
        guess = self.moments(place)[0]
        self._search(place)
        return float(np.nan_to_num(np.abs(self._moments[place][0] - guess).max(), nan=np.inf))

    def refine_to(self, counts: float) -> None:
        """Halve each gap between searches until its error is below so many failures."""
        gaps = list(pairwise(sorted(self._rows)))
        while gaps:
            first, last = gaps.pop()
            highest = np.exp(self._moments[last][0].max())
            if last - first < 2 or self.errors[first + 1] * (highest + 1) < counts:
                continue
            logs = np.log(self._horizons[first : last + 1])
            shares = (logs[1:-1] - logs[0]) / (logs[-1] - logs[0])
            nearest = int(np.abs(shares - 0.5).argmin())
            middle = first + 1 + nearest
            # The cubic's error has this shape, which is 1 midway.
            shape = (4 * shares[nearest] * (1 - shares[nearest])) ** 2
            self.errors[first + 1 : last] = self.refine(middle) / shape / _GAIN
            self.errors[middle] = 0
            gaps += [(first, middle), (middle, last)]


def _limits(
    fitted: Fitted, regions: Regions, ages: Array, units: Array, horizons: Array, level: float
) -> tuple[Array, bool]:
    """Return the ends for each horizon, and whether every search converged."""
    horizons, places = np.unique(horizons, return_inverse=True)
    extremes = _Extremes(fitted, regions, ages, units, horizons, level)
    ends = np.empty((2, horizons.size))
    slack = np.empty(horizons.size)

    def settle(place: int) -> None:
        moments = extremes.moments(place)
        found = np.full((2, 2), np.nan)
        if not np.isnan(moments).any():
            mixture = CountMixture.of(extremes.deviates, moments, units.sum())
            found[:] = [mixture.quantile(tail) for tail in ((1 - level) / 2, (1 + level) / 2)]
        ends[:, place] = found[:, 0]
        slack[place] = found[:, 1].min()

    extremes.refine_to(_ROUGH)
    for place in range(horizons.size):
        settle(place)
        # The limits are whole numbers, so an error matters only where it could change one.
        if extremes.errors[place] > 0 and not extremes.errors[place] < slack[place]:
            extremes.refine(place)
            settle(place)
    return ends[:, places], all(region.is_settled for region in extremes.regions)


def forecast(fitted: Fitted, regions: Regions, horizon: Any, level: float) -> Prediction:
    """Return the expected number of failures within each horizon, and its prediction interval."""
    horizons = as_floats(horizon, "horizon")
    if not np.all(horizons >= 0):
        raise ValueError("horizon is a length of time from now, so it cannot be negative or nan")
    ages, units = _running(fitted.data)
    out = np.zeros((3, horizons.size))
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

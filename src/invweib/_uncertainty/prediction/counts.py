"""The distribution of a count of failures whose expectation is itself uncertain."""

import math
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from ..._core.types import Array

_MIXED = 801  # binomials
_SAME_COUNT = 1e-9  # relative; trials that exceed a count by less do so by rounding
# Beyond this many deviations and failures from its mean, a binomial's tail is below 1e-17.
_FAR_DEVIATIONS = 9.0
_FAR_FAILURES = 27.0


class CountMixture(NamedTuple):
    """A mixture of binomials, for a count that cannot exceed `most`."""

    weights: Array
    trials: Array
    chance: Array
    most: float

    @classmethod
    def of(cls, deviates: Array, moments: Array, most: float) -> "CountMixture":
        """Mix over a normal deviate, given the logs of the mean and the chance at some of them."""
        grid = np.linspace(deviates[0], deviates[-1], _MIXED)
        weights = np.diff(special.ndtr(np.r_[-np.inf, (grid[1:] + grid[:-1]) / 2, np.inf]))
        logs = interpolate.PchipInterpolator(deviates, moments, axis=1)(grid)
        return cls(weights, np.exp(logs[0] - logs[1]), np.minimum(np.exp(logs[1]), 1), most)

    def cdf(self, count: int) -> float:
        """Return the probability of so many failures or fewer."""
        if not 0 <= count < self.most:
            return float(count >= 0)
        means = self.trials * self.chance
        more = (means > count).astype(float)
        near = np.abs(means - count) < _FAR_DEVIATIONS * np.sqrt(means) + _FAR_FAILURES
        more[near] = special.betainc(count + 1, self.trials[near] - count, self.chance[near])
        can_exceed = self.trials - count > _SAME_COUNT * self.trials
        return float(1 - np.where(can_exceed, more, 0) @ self.weights)

    def _guess(self, probability: float) -> int:
        """Return a quantile roughly, by adding in squares the spreads of the mean and of chance."""
        means = self.trials * self.chance
        places = np.searchsorted(np.cumsum(self.weights), [0.5, probability]).clip(0, _MIXED - 1)
        centre, outer = means[places]
        z = special.ndtri(probability)
        by_chance = z * math.sqrt(outer * (1 - self.chance[places[1]]))
        margin = math.copysign(math.hypot(outer - centre, by_chance), z)
        return int(np.clip(np.nan_to_num(centre + margin), 0, self.most))

    def quantile(self, probability: float) -> tuple[float, float]:
        """Return it, and the least error in the log of the means that might change it."""
        low = -1
        high = math.ceil(self.most)
        at_low = 0.0
        at_high = 1.0
        count = self._guess(probability)
        stride = 1
        while high - low > 1:  # Stride out from the guess, and then bisect.
            count = count if low < count < high else (low + high) // 2
            if (reached := self.cdf(count)) < probability:
                low = count
                at_low = reached
                count = count + stride
            else:
                high = count
                at_high = reached
                count = count - stride
            stride *= 2
        # The cdf moves past a count as the count's own place would, in proportion to the means.
        room = min(probability - at_low, at_high - probability) / (at_high - at_low)
        return min(high, self.most), room / (high + 1)

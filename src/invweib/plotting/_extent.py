"""The stretch of time and of probability that a plot shows, and on which scale."""

from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from ._empirical import Empirical
from ._subjects import Subject

_TAIL = 1e-3  # the share of a long sample that is left out at each end
_MOST_LINEAR = 12.0  # a tail that runs to more medians than this gets a log axis
_MEDIANS_SHOWN = 6.0  # of a distribution alone, on a linear axis
_SHARES = np.linspace(_TAIL, 1 - _TAIL, 50)
_NEARLY_ALL = 0.8  # a cdf that gets this far is shown up to 1


class Extent(NamedTuple):
    """The part of the time axis that a sample or a distribution takes up."""

    low: float
    high: float
    log: bool
    quantiles: Array
    bulk: tuple[float, float]  # clear of a pole at either end of the support

    @classmethod
    def of(cls, subject: Subject, log: bool | None) -> "Extent":
        """Span the data, or else the distribution; by default its spread decides `log`."""
        data = subject.observed
        return cls._of_dist(subject.dist, log) if data is None else cls._of_data(data, log)

    @classmethod
    def _of_data(cls, data: Empirical, log: bool | None) -> "Extent":
        low, median, most, high = data.reaching([_TAIL, 0.5, 0.95, 1 - _TAIL]).tolist()
        if high == data.end[-1]:
            high = data.last
        if low == data.end[0] and data.start[0] < low:
            low = data.start[0] or low / 2
        if low == high:
            low = low / 2
            high = high * 2
        if log is None:
            log = high > _MOST_LINEAR * median
        return cls(low, high, bool(log), data.reaching(_SHARES), (min(low, high / 50), most))

    @classmethod
    def _of_dist(cls, dist: Any, log: bool | None) -> "Extent":
        shares = [_TAIL, 0.1, 0.5, 0.75, 0.95, 1 - _TAIL]
        low, some, median, quartile, most, high = np.clip(dist.ppf(shares), 1e-300, 1e300).tolist()
        if log is None:
            log = quartile > _MEDIANS_SHOWN * median
        if not log:
            high = min(high, max(_MEDIANS_SHOWN * median, quartile))
        return cls(low, high, bool(log), dist.ppf(_SHARES), (min(some, high / 50), most))

    def limits(self) -> tuple[float, float]:
        """Return the ends of the axis, a little beyond the data."""
        if self.log:
            margin = (self.high**0.04) / (self.low**0.04)
            return self.low / margin, min(self.high * margin, 1e308)
        margin = 0.04 * (self.high - self.low)
        return (self.low - margin) * (self.low > self.high / 4), min(self.high + margin, 1e308)

    def spaced(self, low: float, high: float, count: int) -> Array:
        """Return points that lie evenly on the axis."""
        return (np.geomspace if self.log else np.linspace)(low, high, count)

    def points(self, low: float, high: float) -> Array:
        """Return where to evaluate a curve: evenly, and more closely where the mass is."""
        points = np.union1d(self.spaced(low, high, 250), self.quantiles)
        return points[(points > 0) & (points >= low) & (points <= high)]


def probability_limits(top: float) -> tuple[float, float]:
    """Return the ends of an axis for a cdf that rises to `top`: few failures must not look flat."""
    top = 1.06 * top if 0 < top < _NEARLY_ALL else 1.0
    return -0.02 * top, 1.02 * top

"""The stretch of time that a plot shows, and on which scale."""

from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._results.fit import Fit
from ._canvas import log_ticks
from ._empirical import Empirical, empirical

_TAIL = 1e-3  # the share of a long sample that is left out at each end
_MOST_LINEAR = 12.0  # a tail that runs to more medians than this gets a log axis


class Frame(NamedTuple):
    """The data as a fit sees it, and the axis to draw it on."""

    data: Empirical
    low: float
    high: float
    log: bool

    @classmethod
    def of(cls, fit: Fit, log: bool | None) -> "Frame":
        """Frame a fit's data; `log` is chosen from its spread unless given."""
        data = empirical(fit._data).anchored(fit.dist)
        low, median, high = data.reaching([_TAIL, 0.5, 1 - _TAIL]).tolist()
        if high == data.end[-1]:
            high = data.last
        if low == data.end[0] and data.start[0] < low:
            low = data.start[0] or low / 2
        if low == high:
            low, high = low / 2, high * 2
        if log is None:
            log = high > _MOST_LINEAR * median
        return cls(data, low, high, bool(log))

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

    def points(self) -> Array:
        """Return where to evaluate a curve: evenly, and more closely where the data is dense."""
        dense = self.data.reaching(np.linspace(_TAIL, 1 - _TAIL, 50))
        points = np.union1d(self.spaced(*self.limits(), 250), dense)
        return points[points > 0]

    def label(self, ax: Any, quantity: str) -> None:
        """Set up the axes."""
        ax.set(xscale="log" if self.log else "linear", xlabel="x", ylabel=quantity)
        ax.set_xlim(self.limits())
        if self.log:
            log_ticks(ax.xaxis)

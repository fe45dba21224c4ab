"""The profile log-likelihood of one parameter, as a curve."""

import math
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import unknown
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .._core.types import Array
from ..inference._parameters import checked
from .intervals import Region

_POINTS = 61
_MOST_PRINTED = 11


class Profile(Tabular):
    """A profile log-likelihood, as `Fit.profile` returns it.

    Attributes
    ----------
    name : str
        The parameter.
    values, loglik : ndarray
        Its values, and the highest log-likelihood at each: -inf where a value rules the data
        out, and nan where the other parameters have no maximum.
    estimate, maximum : float
        The value at the highest peak, and the log-likelihood there.
    level, cutoff : float
        The confidence level, and the lowest log-likelihood that it accepts.
    interval : tuple of float
        The least and the greatest accepted value; 0 or inf for an end that runs off.
    """

    __module__ = "invweib"

    name: str
    values: Array
    loglik: Array
    estimate: float
    maximum: float
    level: float
    cutoff: float
    interval: tuple[float, float]

    def __init__(self, **members: Any) -> None:
        vars(self).update(members)

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve, with its cutoff and interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from ..plotting import profile

        return profile(self, ax)

    def _table(self) -> Table:
        size = self.values.size
        shown = np.linspace(0, size - 1, min(size, _MOST_PRINTED)).round().astype(int)
        low, high = map(cell, self.interval)
        return Table(
            f"profile log-likelihood of {self.name}"
            + f", {shown.size} of {size} points" * (shown.size < size),
            [self.name, "log-likelihood", "drop"],
            [
                [self.values[i], f"{self.loglik[i]:.5f}", f"{self.maximum - self.loglik[i]:z.5f}"]
                for i in shown
            ],
            [f"estimate {cell(self.estimate)}, {100 * self.level:g}% interval {low} to {high}"],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamp(state))


def _grid(region: Region, name: str) -> Array:
    """Return values that span the interval and a little more, or every peak of an endless one."""
    (low, high), domain = region.ends[name], region.domains[name]
    peaks = [point.params[name] for point in region.peaks]
    if domain.low < 0:
        reach = 4 * (abs(peaks[0]) + 1)
        low, high = (
            end if abs(end) < math.inf else peaks[0] + side * reach
            for side, end in ((-1, low), (1, high))
        )
        margin = (high - low) / 4
        ends = np.fmax(low - margin, domain.low), np.fmin(high + margin, domain.high)
        return np.union1d(np.linspace(*ends, _POINTS), peaks[:1])
    if low == 0 and domain.closed[0] and 1.25 * high < math.inf:
        return np.union1d(np.linspace(0, 1.25 * high, _POINTS), peaks[:1])
    logs = [math.log(value) for value in [low, high, *peaks] if 0 < value < 1e300] or [0.0]
    margin = (max(logs) - min(logs)) / 6
    beyond = max(2 * margin, min(4 * region.log_error(name), 8.0), 1.0)
    first = min(logs) - (margin if low > 0 else beyond)
    last = max(logs) + (margin if high < math.inf else beyond)
    if low == region.edge(name, -1) > 0:
        return np.union1d(np.geomspace(low, math.exp(min(last, 708)), _POINTS), [low])
    grid = np.exp(np.linspace(max(first, -708), min(last, 708), _POINTS))
    return np.union1d(grid, [peak for peak in peaks[:1] if grid[0] < peak < grid[-1]])


def profile_of(region: Region, name: str, values: Any) -> Profile:
    """Trace the curve at the caller's values, or across the interval."""
    if name not in region.domains:
        raise unknown("parameter", name, region.domains)
    if name not in region.free:
        raise ValueError(f"{name} is fixed in this fit, so it has no profile")
    values = (
        _grid(region, name) if values is None else np.array(as_floats(values, "values"), ndmin=1)
    )
    if values.ndim != 1:
        raise ValueError(f"values must be one row of numbers, not of shape {values.shape}")
    for value in values:
        checked(region.slices.plan.model, {name: value}, "values")
    return Profile(
        name=name,
        values=values,
        loglik=region.curve(name, values),
        estimate=region.top.params[name],
        maximum=region.top.loglik,
        level=region.level,
        cutoff=region.cutoff(name),
        interval=region.interval(name),
    )

"""The profile log-likelihood of one parameter, as a curve."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import unknown
from .._core.floats import LOG_RANGE
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .._core.types import Array
from .._fitting.specification import checked
from .axis import Axis
from .region import Region
from .ridges import Ridge

_POINTS = 61
_MOST_PRINTED = 11
_STORED = (
    "name",
    "values",
    "loglik",
    "estimate",
    "maximum",
    "level",
    "cutoff",
    "interval",
    "notes",
)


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
    notes : tuple of str
        Where that interval is known not to cover as it claims.
    """

    name: str
    values: Array
    loglik: Array
    estimate: float
    maximum: float
    level: float
    cutoff: float
    interval: tuple[float, float]
    notes: tuple[str, ...] = ()  # Release 0.1 stored none.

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
        some = f", {shown.size} of {size} points" if shown.size < size else ""
        return Table(
            f"profile log-likelihood of {self.name}{some}",
            [self.name, "log-likelihood", "drop"],
            [
                [self.values[i], f"{self.loglik[i]:.5f}", f"{self.maximum - self.loglik[i]:z.5f}"]
                for i in shown
            ],
            [
                f"estimate {cell(self.estimate)}, {100 * self.level:g}% interval {low} to {high}",
                *(f"note: {note}" for note in self.notes),
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**{key: getattr(self, key) for key in _STORED})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamp(state))


def _grid(region: Region, axis: Axis) -> Array:
    """Return values that span the interval and a little more, or every peak of an endless one."""
    low = region.ends[axis.name, -1]
    high = region.ends[axis.name, 1]
    peaks = [point.params[axis.name] for point in region.peaks]
    if not axis.is_logged:
        reach = 4 * (abs(peaks[0]) + 1)
        low = low if low > -math.inf else peaks[0] - reach
        high = high if high < math.inf else peaks[0] + reach
        margin = (high - low) / 4
        ends = max(low - margin, axis.edge(-1)), min(high + margin, axis.edge(1))
        return np.union1d(np.linspace(*ends, _POINTS), peaks[:1])
    if low == 0 and axis.domain.closed[0] and 1.25 * high < math.inf:
        return np.union1d(np.linspace(0, 1.25 * high, _POINTS), peaks[:1])
    logs = [math.log(value) for value in [low, high, *peaks] if 0 < value < 1e300] or [0.0]
    margin = (max(logs) - min(logs)) / 6
    beyond = max(2 * margin, min(4 * axis.error, 8.0), 1.0)  # where an end has run off
    first = max(min(logs) - (margin if low > 0 else beyond), -LOG_RANGE)
    last = min(max(logs) + (margin if high < math.inf else beyond), LOG_RANGE)
    if low == axis.edge(-1) > 0:
        return np.union1d(np.geomspace(low, math.exp(last), _POINTS), [low])
    grid = np.exp(np.linspace(first, last, _POINTS))
    return np.union1d(grid, [peak for peak in peaks[:1] if grid[0] < peak < grid[-1]])


def _extrapolate(axis: Axis, value: float, ridge: Ridge) -> float:
    """Follow a ridge beyond the doubles, where each stride gains a share of the last one's."""
    first, middle, last = (point.loglik for point in ridge)
    share = (last - middle) / (middle - first) if middle != first else 0.0
    if not 0 < share < 0.9:
        return last
    before, at = (axis.coordinate(point.params[axis.name]) for point in ridge[1:])
    strides = (axis.coordinate(value) - at) / (at - before)
    return last + (last - middle) * share * (1 - share**strides) / (1 - share)


def _curve(region: Region, axis: Axis, values: Array) -> Array:
    """Return the profile log-likelihood at each value."""
    distinct, places = np.unique(values, return_inverse=True)
    explorer = region.explorer
    name = axis.name
    fixed = distinct.tolist()
    points = [explorer.slice(name, value, region.points) for value in fixed]
    # A branch found at one value is followed to its neighbours, both ways.
    steps = list(pairwise(range(len(fixed))))
    for known, i in [*steps, *(step[::-1] for step in reversed(steps))]:
        followed = explorer.slices.best({name: fixed[i]}, points[known], local=True)
        if followed.loglik > points[i].loglik or math.isnan(points[i].loglik):
            points[i] = followed
    found = np.array([point.loglik for point in points])
    for side in (-1, 1):
        if ridge := region.ridges.get((name, side)):
            beyond = side * distinct > side * ridge[-1].params[name]
            along = [_extrapolate(axis, value, ridge) for value in distinct[beyond]]
            found[beyond] = np.fmax(found[beyond], along)
    return found[places]


def profile_of(region: Region, name: str, values: Any, notes: list[str]) -> Profile:
    """Trace the curve at the caller's values, or across the interval."""
    explorer = region.explorer
    if name not in explorer.family.domains:
        raise unknown("parameter", name, explorer.family.domains)
    if name not in explorer.axes:
        raise ValueError(f"{name} is fixed in this fit, so it has no profile")
    axis = explorer.axes[name]
    values = (
        _grid(region, axis) if values is None else np.array(as_floats(values, "values"), ndmin=1)
    )
    if values.ndim != 1:
        raise ValueError(f"values must be one row of numbers, not of shape {values.shape}")
    for value in values:
        checked(explorer.family, {name: value}, "values")
    return Profile(
        name=name,
        values=values,
        loglik=_curve(region, axis, values),
        estimate=explorer.top.params[name],
        maximum=explorer.top.loglik,
        level=explorer.level,
        cutoff=explorer.cutoff(name),
        interval=region.interval(name),
        notes=tuple(notes),
    )

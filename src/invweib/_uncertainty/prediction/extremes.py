"""The least and the greatest value of a function over a likelihood-ratio region.

The region can have several parts, so this is a multistart search. `explore` has found accepted
points on every peak, edge and ridge. With f linear and the slack quadratic in the frame about such
a start, f would reach

    estimate = f + |gradient of f| sqrt(2 slack).

`ascend` runs from the start with the highest likelihood, and then from the others in the order of
their estimates. The best so far lies some `distance` above f at the first. A start is skipped if:

1. Its neighbour along the last free parameter has a higher estimate.
2. Its estimate goes less than `_PROMISING` of that distance.
3. Its f and its slack are both within `_ALIKE` of those of a start that has been tried.
4. It is within `_SAME_BASIN` of the first.

The search stops when the starts run out, `_MOST_STARTS` have been tried, or f is infinite.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..wald import Confidence
from .ascent import Extreme, Function, ascend
from .bound import Bound, Regions
from .constraint import Constraint
from .frame import STEP, Frame
from .rays import supremum_along_cone

Functions = Callable[[Array, Array], Array]  # from m rows and p points to values of shape (m, p)

_PROMISING = 0.7  # below 1, since an estimate falls short where the region is not an ellipsoid
_ALIKE = 5e-3  # far along a ridge, many parameters give one distribution
_SAME_BASIN = 1.5  # in radii: the first start's own part of the region, and half as much again
_MOST_STARTS = 5  # bounds the cost on a long ridge, where many starts look promising


class _Start(NamedTuple):
    """An accepted point."""

    row: Array
    slack: float
    frame: Frame | None


class LikelihoodRegion:
    """The parameters whose log-likelihood is within z^2 / 2 of the highest.

    Attributes
    ----------
    is_settled : bool
        Whether every search so far has converged.
    """

    def __init__(self, fitted: Fitted, z: float, top: float, bound: Bound | None = None) -> None:
        self._constraint = Constraint(fitted, z, top, bound)
        self._cone = fitted.recession_cone()
        self._starts: list[_Start] = []
        self.is_settled = True
        if bound is not None and bound.low < bound.high:
            self.add(self._constraint.span(bound))

    @classmethod
    def of(cls, fitted: Fitted, regions: Regions, confidence: Confidence) -> "LikelihoodRegion":
        """Return the region, with a start at each point that exploring it has accepted."""
        explored = regions(confidence.central)
        explorer = explored.explorer
        bound = Bound.of(fitted, regions, confidence)
        region = cls(fitted, confidence.z, explorer.top.loglik, bound)
        points = [*explored.peaks, *explored.points]
        for (name, side), end in explored.ends.items():
            if math.isfinite(end) and end != explorer.axes[name].edge(side):
                points.append(explorer.slice(name, end, explored.points))
        names = region._constraint.names
        whole = (point.params for point in points if len(point.params) == len(names))
        region.add(np.array([params[name] for name in names]) for params in whole)
        return region

    def add(self, rows: Iterable[Array]) -> None:
        """Start also from those of some points that lie in the region."""
        seen = {start.row.tobytes() for start in self._starts}
        for row in rows:
            if row.tobytes() in seen:
                continue
            slack = self._constraint.slack(row)
            if self._constraint.accepts(row, slack):
                seen.add(row.tobytes())
                self._starts.append(_Start(row, max(slack, 0.0), self._constraint.frame(row)))

    def extremes(self, f: Functions, at: Array, side: int) -> list[Extreme]:
        """Return the greatest value at each point, or for side -1 the least."""
        if not self._starts:  # No point of the region can be held in float64.
            self.is_settled = False
            return [Extreme(math.nan, np.full(len(self._constraint.names), np.nan))] * at.size
        rows = np.array([start.row for start in self._starts])
        values = side * f(rows, at)
        if not self._constraint.free.size:
            return [Extreme(side * value, rows[0]) for value in values[0]]
        gains = self._estimated_gains(f, at, side, values)
        found = []
        for j in range(at.size):
            signed = partial(_signed_at_point, f, at[j : j + 1], side)
            best = self._maximum(signed, rows, values[:, j], gains[:, j])
            found.append(best._replace(value=side * best.value))
        return found

    def _estimated_gains(self, f: Functions, at: Array, side: int, values: Array) -> Array:
        """Return |gradient| sqrt(2 slack) by start and point, from one call of f.

        The gradient leaves out a bound and the form's parameter, since the starts span those.
        """
        owners = []
        stepped = []
        for i, (_, slack, frame) in enumerate(self._starts):
            if frame is not None and slack > 0:
                rows, _ = frame.steps(np.zeros(len(frame.axes)))
                stepped.append(rows[: frame.inner])
                owners += [i] * frame.inner
        squares = np.zeros(values.shape)
        if owners:
            differences = side * f(np.vstack(stepped), at) - values[owners]
            np.add.at(squares, owners, differences**2)
        return np.sqrt(2 * squares * [[start.slack] for start in self._starts]) / STEP

    def _maximum(self, f: Function, rows: Array, values: Array, gains: Array) -> Extreme:
        """Return the maximum, given each start's row, its value and its estimated gain."""
        slacks = np.array([start.slack for start in self._starts])
        first = int(slacks.argmax())
        along_cone = supremum_along_cone(f, self._cone, rows[first])
        if along_cone.value == math.inf:
            return along_cone

        values = np.where(np.isnan(values), -np.inf, values)
        estimates = np.where(np.isfinite(gains), values + gains, values)
        others = self._local_maxima(rows, estimates)
        centre = values[first]
        if not math.isfinite(centre):
            centre = values[others].min(initial=np.inf)
        best = Extreme(values.max(), rows[values.argmax()])
        tried = list[int]()
        for i in [first, *others]:
            if len(tried) == _MOST_STARTS or best.value == math.inf:
                break
            if not math.isfinite(values[i]):
                continue
            if tried:
                distance = min(best.value, estimates.max()) - centre
                if estimates[i] < centre + _PROMISING * distance:  # rule 2
                    continue
                same_value = np.abs(values[tried] - values[i]) <= _ALIKE * distance
                same_slack = np.abs(slacks[tried] - slacks[i]) < _ALIKE
                if np.any(same_value & same_slack):  # rule 3
                    continue
                if first in tried and _is_in_basin(self._starts[first], rows[i]):  # rule 4
                    continue
            found = ascend(f, self._constraint, Extreme(values[i], rows[i]), self._starts[i].frame)
            tried.append(i)
            if found.value > best.value:
                best = found
        self.is_settled &= best.is_settled
        return along_cone if along_cone.value > best.value else best

    def _local_maxima(self, rows: Array, estimates: Array) -> np.ndarray:
        """List the starts that pass rule 1, the highest estimate first."""
        # Peaks and ridges lie along that parameter.
        order = np.argsort(rows[:, self._constraint.free[-1]], kind="stable")
        order = order[[self._starts[i].frame is not None for i in order]]
        padded = np.r_[-np.inf, estimates[order], -np.inf]
        maxima = order[(padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:])]
        return maxima[np.argsort(-estimates[maxima], kind="stable")]


def _signed_at_point(f: Functions, point: Array, side: int, rows: Array) -> Array:
    return side * f(rows, point)[:, 0]


def _is_in_basin(start: _Start, row: Array) -> bool:
    return start.frame is not None and start.frame.distance(row) < _SAME_BASIN

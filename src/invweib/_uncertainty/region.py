"""The points that a likelihood-ratio test accepts, and how far each parameter ranges over them.

The region can have several parts, and can reach a limit family along a ridge that leaves float64
long before some of its parameters have gone far. So it is explored in three steps:

1. The form's parameter, along which peaks and ridges lie, is scanned over its whole range.
2. For each end of each parameter, a walk goes outwards from the outermost accepted point (walk.py).
3. A parameter that grows without end along an accepted ridge has no end on that side (ridges.py).

One walk can find an accepted point beyond another's end, so steps 2 and 3 are repeated for such
ends. They stop when none is left, or after as many rounds as there are free parameters.

Where a regression's coefficients run off, the data alone tells which ends are open, with no walk.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .._core.errors import ignoring_float_errors, warn
from .._fitting.problem import Fitted
from .._kernels.codes import Role
from .explorer import CLEAR_GAIN, Explorer, Side
from .ridges import RIDGE_POINTS, Ridge, unbounded_sides
from .slices import Point
from .walk import find_end


class Region(NamedTuple):
    """What exploring found."""

    explorer: Explorer
    points: Sequence[Point]
    peaks: Sequence[Point]  # the highest first
    ridges: dict[Side, Ridge]  # along which a parameter runs off
    ends: dict[Side, float]

    def interval(self, name: str) -> tuple[float, float]:
        """Return a parameter's ends, with a warning if one could not be found."""
        if name not in self.explorer.axes:
            return math.nan, math.nan
        low = self.ends[name, -1]
        high = self.ends[name, 1]
        if math.isnan(low) or math.isnan(high):
            warn(f"an end of the profile interval of {name} is nan: the search failed there")
        return low, high


@ignoring_float_errors
def explore(fitted: Fitted, level: float) -> Region:
    """Find the likelihood-ratio region of a fit."""
    explorer = Explorer(fitted, level)
    scanned = explorer.scan()
    points = [*explorer.peaks, *scanned]
    ends = {(name, side): explorer.axes[name].edge(side) for name, side in explorer.open_sides()}
    ridges = dict[Side, Ridge]()
    peaks = [explorer.top]
    if scanned:
        name = explorer.family.named(Role.FORM_PARAM) or ""
        peaks += explorer.accepted(name, _local_maxima(scanned))
        if explorer.axes[name].is_logged:  # Each end of the scan then approaches a limit.
            _add_ridge(ridges, explorer, scanned[:RIDGE_POINTS][::-1])
            _add_ridge(ridges, explorer, scanned[-RIDGE_POINTS:])

    for _ in range(len(explorer.axes)):
        sides = [
            side
            for side in product(explorer.axes, (-1, 1))
            if side not in ridges and _needs_walk(explorer, side, ends, points)
        ]
        if not sides:
            break
        # Each walk of a round starts from the same points, so their order does not matter.
        walks = [find_end(explorer, *side, points) for side in sides]
        for side, walk in zip(sides, walks, strict=True):
            ends[side] = walk.end
            points += walk.points
            _add_ridge(ridges, explorer, walk.ridge)
    ends |= {(name, side): explorer.axes[name].edge(side) for name, side in ridges}
    return Region(explorer, points, peaks, ridges, ends)


def _local_maxima(scanned: Sequence[Point]) -> list[Point]:
    return [
        point
        for before, point, after in zip(scanned, scanned[1:], scanned[2:], strict=False)
        if point.loglik > np.fmax(before.loglik, after.loglik) + CLEAR_GAIN
    ]


def _add_ridge(ridges: dict[Side, Ridge], explorer: Explorer, ridge: Ridge) -> None:
    """Record a ridge for each side that it is the first to show unbounded."""
    for side in unbounded_sides(explorer, ridge):
        ridges.setdefault(side, ridge)


def _needs_walk(
    explorer: Explorer, side: Side, ends: dict[Side, float], points: Sequence[Point]
) -> bool:
    """Tell if an end is still to be found, or another walk has found a point beyond it."""
    if side not in ends:
        return True
    name, sign = side
    outermost = max(sign * point.params[name] for point in explorer.accepted(name, points))
    return outermost > sign * ends[side]

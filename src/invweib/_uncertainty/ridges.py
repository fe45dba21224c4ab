"""Where a ridge of the likelihood leads, judged from its last three points.

The strides between them do not shrink. So if each changes something by a share r of what the one
before did, the changes are taken as a geometric series. That converges if r is below `_SLOWING`.
"""

import math
from collections.abc import Sequence

from .explorer import Explorer, Side
from .slices import Point

Ridge = Sequence[Point]  # three points that approach a limit in growing strides

RIDGE_POINTS = 3  # the fewest that give two changes to compare
_SLOWING = 0.8  # nearer to 1, the series' sum is too sensitive to the errors of the slices
_LEAST_MOVE = 0.1  # in logs: a parameter that moves less over a stride has settled


def levels_off(path: Sequence[Point], cutoff: float, slight: float) -> bool:
    """Tell if a path's losses converge above the cutoff, or else its last one is `slight`."""
    if len(path) < RIDGE_POINTS:
        return False
    earlier = path[-3].loglik - path[-2].loglik
    later = path[-2].loglik - path[-1].loglik
    if 0 < later < _SLOWING * earlier:
        still_to_lose = later**2 / (earlier - later)
        return path[-1].loglik - still_to_lose > cutoff
    return abs(later) < slight


def unbounded_sides(explorer: Explorer, ridge: Ridge) -> list[Side]:
    """List the positive parameters that tend to 0 or to inf along an accepted ridge."""
    if len(ridge) < RIDGE_POINTS or not all(point.loglik > -math.inf for point in ridge):
        return []
    found = []
    for name, axis in explorer.axes.items():
        if not axis.is_logged or ridge[-1].loglik < explorer.cutoff(name):
            continue
        first, middle, last = (axis.coordinate(point.params[name]) for point in ridge)
        earlier = middle - first
        later = last - middle
        if math.isinf(last):
            found.append((name, 1 if last > 0 else -1))
        elif abs(later) > _LEAST_MOVE and earlier and later / earlier > _SLOWING:
            found.append((name, 1 if later > 0 else -1))
    return found

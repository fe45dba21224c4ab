"""Newton's method from several starts at once, which tells a peak from a plateau.

`scipy.optimize` takes one start at a time, where nearly all of NumPy's cost is per call, and it
stops on a small gradient without saying whether the point is a maximum.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._types import Array

# From positions, one a row, to values, gradients and Hessians.
Surface = Callable[[Array], tuple[Array, Array, Array]]

_MEMORY = 10  # steps over which progress is measured


class End(IntEnum):
    """How a climb ended."""

    PEAK = 0
    PLATEAU = 1  # nothing is left to gain, and yet there is no maximum
    SLOWING = 2  # stopped while gaining little
    RISING = 3
    BEATEN = 4  # given up, being too far below a climb that has settled
    INVALID = 5


class Climbs(NamedTuple):
    """Where each start ended."""

    positions: Array
    values: Array
    hessians: Array
    ends: np.ndarray
    earlier: Array  # the positions some steps before


def _usable(values: Array, gradients: Array, hessians: Array) -> np.ndarray:
    return (
        np.abs(values) + np.abs(gradients).sum(axis=1) + np.abs(hessians).sum(axis=(1, 2)) < 1e300
    )


def ascend(
    surface: Surface,
    starts: Array,
    size: float,
    astray: Callable[[Array], np.ndarray],
    tolerance: float,
    most_steps: int,
    to_beat: float,
) -> Climbs:
    """Climb until each of `size` observations has under `tolerance` to gain, or until astray.

    A climb is given up once it has no prospect of passing one that has settled, or `to_beat`.
    """
    positions = starts.copy()
    values, gradients, hessians = surface(positions)
    active = _usable(values, gradients, hessians)
    ends = np.where(active, End.RISING, End.INVALID)
    radii, boosts, quiet = np.ones(len(starts)), np.ones(len(starts)), np.zeros(len(starts))
    trail = [(positions.copy(), values.copy())]
    earlier = positions.copy()
    for remaining in reversed(range(most_steps)):
        [i] = np.nonzero(active)
        if not i.size:
            break
        curvatures, axes = np.linalg.eigh(-hessians[i] / size)
        slopes = np.einsum("mj,mja->ma", gradients[i] / size, axes)
        moves = slopes / np.maximum(np.abs(curvatures), 1e-300)
        # A saddle is left even where its slope is 0.
        moves = np.where(curvatures < -1e-6, np.copysign(np.fmax(abs(moves), 0.1), slopes), moves)
        lengths = np.abs(moves).max(axis=1)
        gains = (slopes * np.clip(moves, -10, 10)).sum(axis=1) / 2
        quiet[i] = np.where((gains < tolerance) & (curvatures[:, 0] > -1e-6), quiet[i] + 1, 0)
        stuck = (radii[i] < 1e-9) | (remaining == 0) | astray(positions[i])
        concave = curvatures[:, 0] > 1e-11
        peak = concave & (lengths < np.where((quiet[i] > 3) | stuck, 1e-3, 1e-6)) & (gains < 1e-8)
        progress = values[i] - trail[0][1][i]
        record = values[ends <= End.PLATEAU].max(initial=to_beat)
        beaten = (len(trail) > _MEMORY) & (values[i] + 30 * progress < record)
        verdicts = {
            End.PEAK: peak,
            End.PLATEAU: quiet[i] > 3,
            End.BEATEN: beaten,
            End.SLOWING: (progress < 1e-2 * size) | (gains < 1e-3),
        }
        ends[i] = np.select(list(verdicts.values()), list(verdicts), End.RISING)
        earlier[i] = trail[0][0][i]
        reach = radii[i, None]
        moves = np.clip(moves * boosts[i, None], -reach, reach)
        steps = np.einsum("mja,ma->mj", axes, moves)
        close = peak & (lengths < 1e-6)  # The last step is too short to need checking.
        positions[i[close]] += steps[close]
        values[i[close]] += gains[close] * size
        going = ~(peak | stuck | beaten) & (quiet[i] <= 3)
        active[i] = going
        i, steps, taken = i[going], steps[going], np.abs(moves[going]).max(axis=1)
        if not i.size:
            break
        found = surface(positions[i] + steps)
        noise = 1e-14 * (size + np.abs(values[i]))
        better = _usable(*found) & (found[0] >= values[i] - noise)
        # Newton's steps down an exponential wall are all of one length, so they are stretched.
        steep = better & (found[0] - values[i] > 10 * size)
        boosts[i] = np.where(steep, 2 * boosts[i], 1)
        radii[i] = np.where(better, np.clip(2 * taken, radii[i], 8), taken / 4)
        kept = i[better]
        positions[kept] += steps[better]
        values[kept], gradients[kept], hessians[kept] = (part[better] for part in found)
        trail = [*trail[-_MEMORY:], (positions.copy(), values.copy())]
    return Climbs(
        positions, np.where(ends == End.INVALID, -np.inf, values), hessians, ends, earlier
    )

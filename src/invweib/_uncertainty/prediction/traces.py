"""The two curves of a quantile's limits, traced for where they bend back and read either way.

Where an error grows faster than the quantile moves, a limit bends back. But an upper limit serves
for every lower quantile too, and a lower limit for every higher one, so the curves are made to
rise. Each age already survived has its own pair, as has each fit of a batch, which counts here as
another age. Since the estimate lies between them, only the stretch between an estimate and its
limits can matter, and of many ages only that is traced.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..roots import false_position
from .groups import keyed, remaining_min, running_max
from .laws import DEEPEST

SIGNS = np.array([[-1.0], [1.0]])

# Logs of cumulative hazards, at which the curves are traced: for most uses, then out to where
# probabilities underflow, and then to where cumulative hazards overflow.
_USUAL = np.linspace(-20, 3, 93)
FAR = np.r_[-np.geomspace(DEEPEST, 25, 15), _USUAL, np.linspace(3.25, np.log(DEEPEST - 1), 14)]
FARTHEST = np.r_[FAR, np.geomspace(7, DEEPEST, 20)]
_ZOOMS, _ZOOM = 3, np.linspace(0, 1, 18)[1:-1]  # place a curve's turn to 1e-8 in height
_NOISE = 1e-9
_LEAST_MARGIN = 2  # nodes beyond a stretch: a turn shows only between two neighbours
_FREE_NODES = 64  # cost no more than the call itself, so a few ages start with wide margins
_WIDENING = 3  # of the margin, for the ages whose limits lie beyond it
_MEDIAN = np.log(np.log(2))  # as a node
_NODES_AT_ONCE = 1 << 11  # keeps the temporary arrays in the cache

# From logs of cumulative hazards, and the number of each one's age, to limits of shape (2, n).
Curves = Callable[[Array, np.ndarray], Array]


class _Trace(NamedTuple):
    """Rising limits at the nodes of each age in turn, which run from -inf to inf."""

    ages: np.ndarray
    nodes: Array
    ends: Array

    @classmethod
    def of(
        cls, curves: Curves, grid: Array, ages: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> "_Trace":
        """Trace each age's curves from one place in a grid to another, and closely at turns."""
        sizes = last - first + 3
        starts = np.cumsum(sizes) - sizes
        nodes = grid.take(np.arange(sizes.sum()) - (starts + 1 - first).repeat(sizes), mode="clip")
        nodes[starts] = -np.inf
        nodes[starts + sizes - 1] = np.inf
        ages = ages.repeat(sizes)
        ends = _in_pieces(curves, nodes, ages)
        for _ in range(_ZOOMS):
            rise = np.diff(np.where(np.isfinite(nodes), SIGNS * ends, np.nan))
            turns = 1 + np.flatnonzero(((rise[:, :-1] < -_NOISE) & (rise[:, 1:] > 0)).any(axis=0))
            if not turns.size:
                break
            widths = nodes[turns + 1] - nodes[turns - 1]
            more = (nodes[turns - 1, None] + np.outer(widths, _ZOOM)).ravel()
            their_ages = ages[turns].repeat(_ZOOM.size)
            ages = np.r_[ages, their_ages]
            nodes = np.r_[nodes, more]
            order = np.unique(keyed(ages, nodes), return_index=True)[1]
            ages = ages[order]
            nodes = nodes[order]
            ends = np.hstack([ends, _in_pieces(curves, more, their_ages)])[:, order]
        rising = running_max(ages, ends[0]), remaining_min(ages, ends[1])
        return cls(ages, nodes, np.array(rising))


def _in_pieces(curves: Curves, nodes: Array, ages: np.ndarray) -> Array:
    if nodes.size <= _NODES_AT_ONCE:
        return curves(nodes, ages)
    # A piece on both sides of the median would be found by both ppf and isf.
    ends = np.empty((2, nodes.size))
    is_early = nodes < _MEDIAN
    for side in (np.flatnonzero(is_early), np.flatnonzero(~is_early)):
        for first in range(0, side.size, _NODES_AT_ONCE):
            piece = side[first : first + _NODES_AT_ONCE]
            ends[:, piece] = curves(nodes[piece], ages[piece])
    return ends


def _stretches(
    grid: Array, ages: np.ndarray, low: Array, high: Array, margin: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each distinct age, and the places in a grid that span its points' stretches."""
    starts = np.flatnonzero(np.diff(ages, prepend=-1))
    first = np.searchsorted(grid, np.fmin.reduceat(low, starts)) - 1 - margin
    last = np.searchsorted(grid, np.fmax.reduceat(high, starts)) + margin
    return ages[starts], first.clip(0, grid.size - 1), last.clip(0, grid.size - 1)


def quantile_limits(
    curves: Curves, ages: np.ndarray, at: Array, estimate: Callable[[Array], Array]
) -> Array:
    """Return the limits of the quantiles at logs of cumulative hazards, in order of age.

    `estimate` gives the log of the fitted cumulative hazard at a measure of each quantile.
    """
    low, high = curves(at, ages)
    # The far nodes are slow and noisy, and serve only the ages that have a point out there.
    has_far_point = np.zeros(ages[-1] + 1, bool)
    has_far_point[ages[~((at > _USUAL[0]) & (at < _USUAL[-1]))]] = True
    is_far = has_far_point[ages]
    if has_far_point.size > 1:
        stretch = np.array([np.fmin(estimate(low), at), np.fmax(estimate(high), at)])
    else:  # One pair of curves is traced whole in less time than its stretch is found.
        stretch = SIGNS * np.full(at.size, np.inf)
    for grid, some in ((_USUAL, ~is_far), (FAR, is_far)):
        if not some.any():
            continue
        places = _stretches(grid, ages[some], stretch[0, some], stretch[1, some], _LEAST_MARGIN)
        trace = _Trace.of(curves, grid, *places)
        keys = keyed(trace.ages, trace.nodes)
        asked = keyed(ages[some], at[some])
        before = np.searchsorted(keys, asked, "right") - 1
        low[some] = np.maximum(low[some], trace.ends[0, before])
        high[some] = np.minimum(high[some], trace.ends[1, np.searchsorted(keys, asked)])
    return np.array([low, high])


def _crossings(
    curves: Curves, trace: _Trace, ages: np.ndarray, times: Array, is_whole: np.ndarray
) -> tuple[np.ndarray, Array]:
    """Tell which times a trace settles, and return the nodes at which its curves reach those.

    A trace that `is_whole` settles all of its age's.
    """
    _, nodes, ends = trace
    first, stop = (np.searchsorted(trace.ages, ages, side) for side in ("left", "right"))
    # The upper limit of the quantile gives the lower one of the probability.
    asked = keyed(ages, times)
    after = np.array([np.searchsorted(keyed(trace.ages, e), asked, "right") for e in ends[::-1]])
    after = np.where(times <= ends[0, first], first, after)
    is_settled = is_whole | ~np.any((after == first + 1) | (after == stop - 1), axis=0)
    after = after[:, is_settled]
    first = first[is_settled]
    stop = stop[is_settled]
    ages = ages[is_settled]
    times = times[is_settled]
    # Beyond the last finite node, each limit takes the cautious end of its cell.
    found = nodes[np.clip(after + np.array([[-1], [0]]), first, stop - 1)]
    sides, points = np.nonzero((after > first + 1) & (after < stop - 1))
    cells = after[sides, points] + np.array([[-1], [0]])
    curve = 1 - sides

    def excess(at: Array, some: np.ndarray) -> Array:
        which = curve[some]
        limit = _in_pieces(curves, at, ages[points[some]])[which, np.arange(at.size)]
        return np.clip(limit, *ends[which, cells[:, some]]) - times[points[some]]

    found[sides, points] = false_position(excess, nodes[cells], ends[curve, cells] - times[points])
    return is_settled, found


def inverse_limits(
    curves: Curves, ages: np.ndarray, times: Array, estimates: Array, grid: Array
) -> Array:
    """Return the logs of the cumulative hazards whose quantiles have their limits at `times`.

    The points come in order of age, each with its estimate of that log.
    """
    found = np.empty((2, times.size))
    left = np.arange(times.size)
    margin = max(_LEAST_MARGIN, _FREE_NODES // 2 // (ages[-1] + 1))
    while left.size:
        own = ages[left]
        centres = estimates[left]
        distinct, first, last = _stretches(grid, own, centres, centres, margin)
        is_whole = (last - first == grid.size - 1)[np.searchsorted(distinct, own)]
        trace = _Trace.of(curves, grid, distinct, first, last)
        is_settled, limits = _crossings(curves, trace, own, times[left], is_whole)
        found[:, left[is_settled]] = limits
        left = left[~is_settled]
        margin *= _WIDENING
    return found

"""When units are censored and inspected: what their rows show, and draws for what they hide."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._data.rounding import Grid
from .._nonparametric.product_limit import life_table
from .._nonparametric.turnbull import SAME_TIME

Uniforms = Callable[[], Array]  # one for each unit
Draw = Callable[[np.ndarray, Uniforms], Any]  # from the row of each unit, to what it is assigned
# From lifetimes, the times of the first and last inspection, and each unit's own grid if it has
# one, to the ends of each one's interval.
Inspections = Callable[[Array, Any, Any, Grid], tuple[Array, Array]]

_SURE = 40.0  # a cumulative hazard that no uniform draw exceeds


class Watch(NamedTuple):
    """How units are watched. Each field is one number, or has one for each unit."""

    entry: Any
    cutoff: Any
    stop: Any
    start: Any
    origin: Any  # with `step`, the grid of a unit's own inspections
    step: Any


def conditional_limits(times: Array, known: np.ndarray, weights: Array, origin: Any = 0.0) -> Draw:
    """Draw censoring times by the conditional scheme of Davison and Hinkley (1997).

    A unit whose time is `known` keeps it. Another's is at least its own time, and comes from the
    Kaplan-Meier curve of the censoring times; what that curve leaves over is never censored.
    That curve counts time from each unit's `origin`, since follow-up starts at entry.
    """
    own = times
    times = np.where(known, times, times - SAME_TIME * np.abs(times)) - origin
    ends, leaving, staying = life_table(times, known, weights)
    with np.errstate(divide="ignore"):
        hazard = np.cumsum(np.minimum(np.log1p(leaving / staying), _SURE))
    reached = np.r_[0.0, hazard][np.searchsorted(ends, times)]
    ends = np.r_[ends, np.inf]
    origins = np.broadcast_to(origin, times.shape)

    def draw(rows: np.ndarray, uniforms: Uniforms) -> Array:
        u = uniforms()
        unknown = ~known[rows]
        limits = np.broadcast_to(own[rows], u.shape).copy()
        others = rows[unknown]
        total = reached[others] - np.log1p(-u[..., unknown])
        limits[..., unknown] = origins[others] + ends[np.searchsorted(hazard, total, "right")]
        return limits

    return draw


def common_limit(times: Array, known: np.ndarray) -> float | None:
    """Return the one time at which units were censored, unless another outlasted it."""
    limit = times[known].min()
    return float(limit) if times.max() <= limit + SAME_TIME * abs(limit) else None


def common_times(lower: Array, upper: Array, others: Array) -> Array | None:
    """Return the times of inspection, if these intervals never overlap without being equal."""
    times = np.unique(np.r_[lower, upper])
    times = times[np.r_[True, np.diff(times) > SAME_TIME * times[1:]]]
    first, stop = (np.searchsorted(times, ends, "right") for ends in (lower, upper))
    if np.any(stop - first != 1):
        return None
    return np.union1d(times, others[~np.isin(np.searchsorted(times, others, "right"), first)])


def own_steps(widths: Array, failed: np.ndarray, weights: Array) -> Draw:
    """Inspect each unit as often as its own interval shows; a censored unit borrows another's."""
    pool = widths[failed]
    totals = np.cumsum(weights[failed])

    def draw(rows: np.ndarray, uniforms: Uniforms) -> Array:
        lenders = np.searchsorted(totals[:-1], uniforms() * totals[-1], "right")
        return np.where(failed[rows], widths[rows], pool[lenders])

    return draw


def on_own_grids(x: Array, first: Any, last: Any, grid: Grid) -> tuple[Array, Array]:
    """Return the ends of each lifetime's cell on its unit's grid; a step of 0 leaves it exact."""
    # One within half a step of the first or last would make intervals shorter than the data's.
    first = first + grid.step / 2
    last = last - grid.step / 2
    low, high = grid.cells(np.clip(x, first, last))
    low = np.where(low < first, 0, low)
    high = np.where(high >= last, np.inf, high)
    return np.where(grid.step > 0, low, x), np.where(grid.step > 0, high, x)

"""How a sample was observed, as far as its rows tell, so that new lifetimes can be seen alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import as_floats, require_memory
from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .._data.batch import Batch
from .._data.censoring import Censoring
from .._data.rounding import Grid, are_whole, rounding_of
from .._data.sample import Sample
from .._nonparametric.product_limit import life_table
from .._nonparametric.turnbull import SAME_TIME

Uniforms = Callable[[], Array]  # one for each unit of each replicate
Limits = Callable[[Array, Uniforms], Any]  # from lifetimes, to when each unit is watched
# From lifetimes and the times of the first and last inspection, to the ends of each one's interval.
Inspections = Callable[[Array, Any, Any, Uniforms], tuple[Array, Array]]

_SURE = 40.0  # a cumulative hazard that no uniform draw exceeds
_LONG_RUN = 16  # of units alike, which repays a sort so that their equal rows merge
_ARRAYS_HELD = 24  # of a replicate's length, while it is drawn and measured
_WIDTH_SLACK = 1e-6  # relative; the widths of cells are differences, and so less exact than ends


def _conditional_limits(times: Array, known: np.ndarray, origin: Any = 0.0) -> Limits:
    """Draw censoring times by the conditional scheme of Davison and Hinkley (1997).

    A unit whose time is `known` keeps it. Another's is at least its own time, and comes from the
    Kaplan-Meier curve of the censoring times; what that curve leaves over is never censored.
    That curve counts time from each unit's `origin`, since follow-up starts at entry.
    """
    own, times = times, np.where(known, times, times - SAME_TIME * np.abs(times)) - origin
    ends, leaving, staying = life_table(times, known)
    with np.errstate(divide="ignore"):
        hazard = np.cumsum(np.minimum(np.log1p(leaving / staying), _SURE))
    reached = np.r_[0.0, hazard][np.searchsorted(ends, times[~known])]
    ends, origins = np.r_[ends, np.inf], np.broadcast_to(origin, times.shape)[~known]

    def draw(x: Array, uniforms: Uniforms) -> Array:
        limits, further = np.tile(own, (len(x), 1)), -np.log1p(-uniforms()[:, ~known])
        limits[:, ~known] = origins + ends[np.searchsorted(hazard, reached + further, "right")]
        return limits

    return draw


def _common_limit(times: Array, known: np.ndarray) -> float | None:
    """Return the one time at which units were censored, unless another outlasted it."""
    limit = times[known].min()
    return float(limit) if times.max() <= limit + SAME_TIME * abs(limit) else None


def _common_times(lower: Array, upper: Array, others: Array) -> Array | None:
    """Return the times of inspection, if these intervals never overlap without being equal."""
    times = np.unique(np.r_[lower, upper])
    times = times[np.r_[True, np.diff(times) > SAME_TIME * times[1:]]]
    first, stop = (np.searchsorted(times, ends, "right") for ends in (lower, upper))
    if np.any(stop - first != 1):
        return None
    return np.union1d(times, others[~np.isin(np.searchsorted(times, others, "right"), first)])


def _own_inspections(lower: Array, upper: Array, failed: np.ndarray) -> Inspections:
    """Inspect each unit as often as its own interval shows; a censored unit borrows another's."""
    widths, origins = upper - lower, np.where(lower > 0, lower, upper)
    pool = widths[failed]

    def inspect(x: Array, first: Any, last: Any, uniforms: Uniforms) -> tuple[Array, Array]:
        steps = np.where(failed, widths, pool[(uniforms() * pool.size).astype(np.intp)])
        # One within half a step of the first or last would make intervals shorter than the data's.
        first, last = first + steps / 2, last - steps / 2
        low, high = Grid(origins, steps).cells(np.clip(x, first, last))
        low, high = np.where(low < first, 0, low), np.where(high >= last, np.inf, high)
        return np.where(steps > 0, low, x), np.where(steps > 0, high, x)

    return inspect


def _merged(columns: list[Any]) -> Batch:
    """Make a batch from tables with a row for each sample; equal neighbours become one row."""
    tables = [table for table in columns if table is not None]
    new = np.ones(tables[0].shape, bool)
    new[:, 1:] = np.any([table[:, 1:] != table[:, :-1] for table in tables], axis=0)
    weights = np.diff(np.flatnonzero(new), append=new.size).astype(float)
    rows: Any = (None if table is None else table[new] for table in columns)
    return Batch(np.r_[0, np.cumsum(new.sum(axis=1))], *rows)._replace(weights=weights)


class Scheme:
    """The windows, censoring, inspections and rounding of each unit of a sample.

    Attributes
    ----------
    n : int
        The number of units.
    entry, cutoff : ndarray or None
        Their windows.
    plan : Censoring or None
        The scheme that the sample remembers, which leaves nothing to read from its rows.
    parts : list of str
        What was taken from the rows, in words.
    """

    def __init__(self, sample: Sample) -> None:
        weights = sample._weights
        if weights is not None and np.any(weights % 1):
            raise ValueError("resampling needs whole-number weights")
        require_memory(_ARRAYS_HELD * sample.n)
        self.n, self._censored = int(sample.n), sample._upper is not sample._lower
        given = sample._lower, sample._upper, sample._entry, sample._cutoff
        columns = np.array([as_floats(column, "x") for column in given if column is not None])
        if weights is not None:
            columns = columns.repeat(weights.astype(np.intp), axis=1)
        self._runs: list[slice] = []
        if self._censored:
            columns = columns[:, np.lexsort(columns)]
            starts = np.r_[
                0, np.flatnonzero((columns[:, 1:] != columns[:, :-1]).any(0)) + 1, self.n
            ]
            long = np.flatnonzero(np.diff(starts) >= _LONG_RUN)
            self._runs = [slice(*starts[i : i + 2]) for i in long]
        lower, upper, *windows = columns
        self.entry: Array | None = windows[0] if windows else None
        self.cutoff: Array | None = windows[1] if windows else None
        self._window = tuple(windows) or (0.0, np.inf)
        self.parts = ["each row's own window"] if windows else []
        self._stops: Limits = lambda x, uniforms: np.inf
        self._starts: Limits = lambda x, uniforms: 0.0
        self._inspections: Inspections | None = None
        self._rounding: Grid | None = None
        self._to_intervals = sample.resolution is not None
        self._stops_at_failure = False
        self.plan = sample._scheme
        if self.plan is not None:
            self.parts.append(str(self.plan))
        elif sample.resolution is None:
            self._read(lower, upper)
        else:
            self._read_rounded(lower, upper, sample.resolution)

    def _read_rounded(self, lower: Array, upper: Array, step: float) -> None:
        right = upper - lower > step * (1 + _WIDTH_SLACK)
        whole = ~right & (upper - lower > step * (1 - _WIDTH_SLACK))
        self._rounding = Grid(upper[whole].min() if whole.any() else step / 2, step)
        self.parts.append(f"failures rounded to {step:g}")
        self._read_stops(lower, right, (lower + upper)[~right] / 2)

    def _read(self, lower: Array, upper: Array) -> None:
        exact = lower == upper
        right = ~exact & (upper == self._window[1])
        left = ~(exact | right) & (lower == self._window[0])
        times = np.where(right, lower, upper)
        if np.all(left | right):
            self._starts = self._stops = lambda x, uniforms: times
            self.parts.append("one inspection of each unit, at its own time")
            return
        if np.all(exact | left | right):
            self._rounding = rounding_of(lower[exact])
            if self._rounding:
                step = self._rounding.step
                self.parts.append(f"values rounded to {step:g}, as the data's ties show")
                times = np.where(exact, times - step / 2, times)
        else:  # Among intervals, one that ends with its window is just another.
            right = upper == np.inf
            left, times = (lower == 0) & ~right, np.where(right, lower, upper)
            self._read_inspections(lower, upper, ~(left | right), times[left | right])
        self._read_starts(np.where(left, upper, lower), left)
        self._read_stops(times, right, lower[exact & ~left.any()])

    def _read_inspections(
        self, lower: Array, upper: Array, failed: np.ndarray, others: Any
    ) -> None:
        times = _common_times(lower[failed], upper[failed], others)
        if times is None:
            self._inspections = _own_inspections(lower, upper, failed)
            self.parts.append(
                "each unit inspected as often as its own interval shows, which is a guess at its "
                "schedule"
            )
            return
        times, widths = times[times > 0], (upper - lower)[failed]
        even = np.ptp(widths) < _WIDTH_SLACK * widths[0]
        if even and are_whole(1 + (times - times[0]) / widths[0]):
            grid = Grid(times[0], widths[0])
            self._inspections = lambda x, first, last, uniforms: grid.cells(x)
            self.parts.append(f"inspections every {grid.step:g}")
            return
        ends = np.r_[0.0, times, np.inf]

        def inspect(x: Array, first: Any, last: Any, uniforms: Uniforms) -> tuple[Array, Array]:
            cell = np.searchsorted(times, x)
            return ends[cell], ends[cell + 1]

        self._inspections = inspect
        self.parts.append(f"the same {times.size:,} times of inspection")

    def _read_starts(self, times: Array, left: np.ndarray) -> None:
        """Left-censoring is right-censoring with time reversed."""
        if not left.any():
            return
        if (limit := _common_limit(-times, left)) is not None:
            self._starts = lambda x, uniforms: -limit
            if self._inspections is None:
                self.parts.append(f"a detection limit at {-limit:g}")
        else:
            draw = _conditional_limits(-times, left)
            self._starts = lambda x, uniforms: np.maximum(-draw(x, uniforms), 0)
            self.parts.append("random left-censoring, conditional on the data's")

    def _read_stops(self, times: Array, right: np.ndarray, failures: Array) -> None:
        """Take the earliest that each unit could have been censored, and the failures' times."""
        if not right.any():
            return
        limit = _common_limit(times, right)
        if limit is None:
            self._stops = _conditional_limits(times, right, self._window[0])
            self.parts.append("random right-censoring, conditional on the data's")
            return
        # Failures that tie at the end show only that times are coarse.
        last = np.count_nonzero(np.abs(failures - limit) <= SAME_TIME * limit)
        self._stops_at_failure = last == 1 and self.entry is None
        count = int(np.count_nonzero(~right))
        plan = Censoring.of(("type II", count) if self._stops_at_failure else ("type I", limit))
        self._stops = plan.times
        if self._stops_at_failure:
            self.parts.append(str(plan))
        elif self._inspections is None:
            self.parts.append(f"type I censoring at {limit:g}")
        else:
            self.parts.append(f"no inspection after {limit:g}")

    @ignoring_float_errors
    def observe(self, x: Array, uniforms: Callable[[int], Array]) -> Batch:
        """Return what is seen of each row of lifetimes; `uniforms(k)` draws from stream k > 0."""
        entry, cutoff = (
            None if ends is None else np.broadcast_to(ends, x.shape)
            for ends in (self.entry, self.cutoff)
        )
        rounding = self._rounding
        if not self._censored:
            batch = Batch.of_rows(x if rounding is None else rounding.rounded(x, *self._window))
            if entry is None or cutoff is None:
                return batch
            return batch._replace(entry=entry.ravel(), cutoff=cutoff.ravel())
        x = np.clip(x, np.finfo(float).tiny, np.finfo(float).max)
        for run in self._runs:
            x[:, run].sort()
        stop, start = self._stops(x, lambda: uniforms(1)), self._starts(x, lambda: uniforms(2))
        late, early, lower, upper = x > stop, x <= start, x, x
        if self._inspections is not None:
            lower, upper = self._inspections(x, start, stop, lambda: uniforms(3))
            lower, upper = np.maximum(lower, start), np.minimum(upper, stop)
        elif rounding is not None:
            stop = rounding.rounded(stop) if self._stops_at_failure else stop
            if self._to_intervals:
                lower, upper = rounding.cells(x)
            else:
                lower = upper = rounding.rounded(x, *self._window)
        lower = np.maximum(np.where(late, stop, np.where(early, 0, lower)), self._window[0])
        upper = np.minimum(np.where(late, np.inf, np.where(early, start, upper)), self._window[1])
        return _merged([lower, upper, entry, cutoff])

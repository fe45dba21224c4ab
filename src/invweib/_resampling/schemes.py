"""How a sample was observed, as far as its rows tell, so that new lifetimes can be seen alike."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .._data.batch import Batch
from .._data.censoring import Censoring
from .._data.rounding import Grid, are_whole, rounding_of
from .._data.sample import Sample
from .._nonparametric.turnbull import SAME_TIME
from .units import require_whole_weights, rows_of_units
from .watch import (
    Draw,
    Inspections,
    Watch,
    common_limit,
    common_times,
    conditional_limits,
    on_own_grids,
    own_steps,
)

_LONG_RUN = 16  # of units alike, which repays a sort so that their equal rows merge
_STREAMS = {"stop": 1, "start": 2, "step": 3}  # after 0, which is that of the lifetimes
_WIDTH_SLACK = 1e-6  # relative; the widths of cells are differences, and so less exact than ends


def positive(x: Array) -> Array:
    """Return lifetimes with those that have underflowed or overflowed brought into range."""
    return np.clip(x, np.finfo(float).tiny, np.finfo(float).max)


def _merged(columns: list[Any]) -> Batch:
    """Make a batch from tables with a row for each sample; equal neighbours become one row."""
    tables = [table for table in columns if table is not None]
    new = np.ones(tables[0].shape, bool)
    new[:, 1:] = np.any([table[:, 1:] != table[:, :-1] for table in tables], axis=0)
    weights = np.diff(np.flatnonzero(new), append=new.size).astype(float)
    rows: Any = (None if table is None else table[new] for table in columns)
    return replace(Batch(np.r_[0, np.cumsum(new.sum(axis=1))], *rows), weights=weights)


class Scheme:
    """The windows, censoring, inspections and rounding of each unit of a sample.

    Attributes
    ----------
    n : int
        The number of units.
    rows : Observations
        The sample's rows, sorted if it is censored.
    weights : ndarray
        How many units each of them holds.
    plan : Censoring or None
        The scheme that the sample remembers, which leaves nothing to read from its rows.
    ending : Censoring or None
        What stops all units at once, if anything does.
    draws : dict
        How each unit gets the "stop", "start" and "step" of its `Watch`, where these vary.
    parts : list of str
        What was taken from the rows, in words.
    """

    def __init__(self, sample: Sample) -> None:
        given = sample._observations
        require_whole_weights(given)
        self.n = int(sample.n)
        self.is_censored = given.upper is not None
        columns = given.ends()
        order = np.lexsort(columns) if self.is_censored else slice(None)
        self._columns = columns[:, order]
        self.rows = given.take(order)
        self.weights = self.rows.filled("weights")
        lower, upper, *windows = self._columns
        self.has_windows = bool(windows)
        self._window = tuple(windows) or (0.0, np.inf)
        self.parts = ["each row's own window"] if windows else []
        self.draws: dict[str, Draw] = {}
        self.ending: Censoring | None = None
        self._start = 0.0
        self._origins: Any = 0.0
        self._inspections: Inspections | None = None
        self._rounding: Grid | None = None
        self._to_intervals = sample.resolution is not None
        self.plan = sample._scheme
        if self.plan is not None:
            self.parts.append(str(self.plan))
            self.ending = None if self.plan.removals or self.plan.dist is not None else self.plan
        elif sample.resolution is None:
            self._read(lower, upper)
        else:
            self._read_rounded(lower, upper, sample.resolution)

    def _read_rounded(self, lower: Array, upper: Array, step: float) -> None:
        right = upper - lower > step * (1 + _WIDTH_SLACK)
        whole = ~right & (upper - lower > step * (1 - _WIDTH_SLACK))
        self._rounding = Grid(upper[whole].min() if whole.any() else step / 2, step)
        self.parts.append(f"failures rounded to {step:g}")
        self._read_stops(lower, right, np.where(right, np.nan, (lower + upper) / 2))

    def _read(self, lower: Array, upper: Array) -> None:
        exact = lower == upper
        right = ~exact & (upper == self._window[1])
        left = ~(exact | right) & (lower == self._window[0])
        times = np.where(right, lower, upper)
        if np.all(left | right):
            self.draws["start"] = self.draws["stop"] = lambda rows, uniforms: times[rows]
            self.parts.append("one inspection of each unit, at its own time")
            return
        if np.all(exact | left | right):
            self._rounding = rounding_of(lower[exact], self.weights[exact])
            if self._rounding:
                step = self._rounding.step
                self.parts.append(f"values rounded to {step:g}, as the data's ties show")
                times = np.where(exact, times - step / 2, times)
        else:  # Among intervals, one that ends with its window is just another.
            right = upper == np.inf
            left = (lower == 0) & ~right
            times = np.where(right, lower, upper)
            self._read_inspections(lower, upper, ~(left | right), times[left | right])
        self._read_starts(np.where(left, upper, lower), left)
        self._read_stops(times, right, np.where(exact & ~left.any(), lower, np.nan))

    def _read_inspections(
        self, lower: Array, upper: Array, failed: np.ndarray, others: Any
    ) -> None:
        times = common_times(lower[failed], upper[failed], others)
        if times is None:
            self._inspections = on_own_grids
            self._origins = np.where(lower > 0, lower, upper)
            self.draws["step"] = own_steps(upper - lower, failed, self.weights)
            self.parts.append(
                "each unit inspected as often as its own interval shows, which is a guess at its "
                "schedule"
            )
            return
        times = times[times > 0]
        widths = (upper - lower)[failed]
        even = np.ptp(widths) < _WIDTH_SLACK * widths[0]
        if even and are_whole(1 + (times - times[0]) / widths[0]):
            grid = Grid(times[0], widths[0])
            self._inspections = lambda x, first, last, own: grid.cells(x)
            self.parts.append(f"inspections every {grid.step:g}")
            return
        ends = np.r_[0.0, times, np.inf]

        def inspect(x: Array, first: Any, last: Any, own: Grid) -> tuple[Array, Array]:
            cell = np.searchsorted(times, x)
            return ends[cell], ends[cell + 1]

        self._inspections = inspect
        self.parts.append(f"the same {times.size:,} times of inspection")

    def _read_starts(self, times: Array, left: np.ndarray) -> None:
        """Left-censoring is right-censoring with time reversed."""
        if not left.any():
            return
        if (limit := common_limit(-times, left)) is not None:
            self._start = -limit
            if self._inspections is None:
                self.parts.append(f"a detection limit at {-limit:g}")
        else:
            draw = conditional_limits(-times, left, self.weights)
            self.draws["start"] = lambda rows, uniforms: np.maximum(-draw(rows, uniforms), 0)
            self.parts.append("random left-censoring, conditional on the data's")

    def _read_stops(self, times: Array, right: np.ndarray, failures: Array) -> None:
        """Take the earliest that each unit could be censored, and its failure's time or nan."""
        if not right.any():
            return
        limit = common_limit(times, right)
        if limit is None:
            self.draws["stop"] = conditional_limits(times, right, self.weights, self._window[0])
            self.parts.append("random right-censoring, conditional on the data's")
            return
        # Failures that tie at the end show only that times are coarse.
        last = self.weights[np.abs(failures - limit) <= SAME_TIME * limit].sum()
        if last == 1 and not self.has_windows:
            self.ending = Censoring.of(("type II", self.weights[~right].sum()))
            self.parts.append(str(self.ending))
            return
        self.ending = Censoring.of(("type I", limit))
        if self._inspections is None:
            self.parts.append(f"type I censoring at {limit:g}")
        else:
            self.parts.append(f"no inspection after {limit:g}")

    @property
    def failed_share(self) -> float:
        """The share of the units that are censored on neither side; 1 if there are none."""
        lower, upper = self._columns[:2]
        is_closed = (lower > 0) & (upper < np.inf)
        return float(self.weights[is_closed].sum() / self.n) or 1.0

    @property
    def exact_units(self) -> float:
        """How many units have a value that no other would share."""
        is_exact = self._columns[0] == self._columns[1]
        return 0.0 if self._rounding else float(self.weights[is_exact].sum())

    def watch(self, rows: np.ndarray) -> Watch:
        """Return how units of these rows are watched, but for `draws` and a count of failures."""
        entry, cutoff, origin = (
            each[rows] if np.ndim(each) else each for each in (*self._window, self._origins)
        )
        stop = np.inf if self.ending is None else self.ending.time
        return Watch(entry, cutoff, stop, self._start, origin, 0.0)

    def ends_seen(self, x: Array, watch: Watch) -> tuple[Array, Array]:
        """Return the ends of what is seen of lifetimes."""
        entry, cutoff, stop, start, origin, step = watch
        rounding = self._rounding
        late = x > stop
        early = x <= start
        lower = x
        upper = x
        if self._inspections is not None:
            lower, upper = self._inspections(x, start, stop, Grid(origin, step))
            lower = np.maximum(lower, start)
            upper = np.minimum(upper, stop)
        elif rounding is not None:
            stop = rounding.rounded(stop) if self.ending and self.ending.failures else stop
            if self._to_intervals:
                lower, upper = rounding.cells(x)
            else:
                lower = upper = rounding.rounded(x, entry, cutoff)
        lower = np.maximum(np.where(late, stop, np.where(early, 0, lower)), entry)
        upper = np.minimum(np.where(late, np.inf, np.where(early, start, upper)), cutoff)
        return lower, upper

    @cached_property
    def _units(self) -> np.ndarray:
        """The row of each unit."""
        return rows_of_units(self.rows)

    @cached_property
    def _runs(self) -> list[slice]:
        """The long runs of units that are alike."""
        differs = (self._columns[:, 1:] != self._columns[:, :-1]).any(axis=0)
        starts = np.r_[0, np.cumsum(self.weights)[np.r_[differs, True]]].astype(np.intp)
        return [slice(*starts[i : i + 2]) for i in np.flatnonzero(np.diff(starts) >= _LONG_RUN)]

    @ignoring_float_errors
    def observe(self, x: Array, uniforms: Callable[[int], Array]) -> Batch:
        """Return what is seen of each row of lifetimes; `uniforms(k)` draws from stream k > 0."""
        rounding = self._rounding
        watch = self.watch(self._units)
        entry = np.broadcast_to(watch.entry, x.shape) if self.has_windows else None
        cutoff = np.broadcast_to(watch.cutoff, x.shape) if self.has_windows else None
        if not self.is_censored:
            x = x if rounding is None else rounding.rounded(x, watch.entry, watch.cutoff)
            if entry is None or cutoff is None:
                return Batch.of_rows(x)
            return replace(Batch.of_rows(x), entry=entry.ravel(), cutoff=cutoff.ravel())
        x = positive(x)
        for run in self._runs:
            x[:, run].sort()
        for name, draw in self.draws.items():
            watch = watch._replace(**{name: draw(self._units, partial(uniforms, _STREAMS[name]))})
        if self.ending is not None:
            watch = watch._replace(stop=self.ending.times(x, partial(uniforms, _STREAMS["stop"])))
        return _merged([*self.ends_seen(x, watch), entry, cutoff])

"""Draw from a fit by counting the units that are seen alike, and not one by one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import require_memory
from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .._data.batch import Batch
from .._data.censoring import quantiles_within
from .sampler import ARRAYS_HELD
from .schemes import Scheme, positive
from .streams import Streams
from .tally import merged, order_statistics, tally
from .watch import Draw, Watch

_COUNTING_COST = 30  # of a row or an exact failure, in units that are drawn singly
_COUNTING_STREAM = 4  # after those of `Scheme.observe`


def _drawn(draw: Draw, rows: np.ndarray, u: Array, groups: np.ndarray) -> Array:
    return draw(rows[groups], lambda: u)[None]


class CountingSampler:
    """Draws how many units of each row are seen alike, with the distribution of `UnitSampler`.

    Its work is on groups of units, which have a column each in a table. That holds the number of
    the sample, the ends of the units' uniforms, and the fields of their `Watch`.
    """

    def __init__(self, scheme: Scheme, dist: Any, streams: Streams) -> None:
        self._scheme = scheme
        self._dist = dist
        self._streams = streams
        self.size = int(_COUNTING_COST * (scheme.weights.size + scheme.exact_units))

    def _lifetimes(self, u: Array, watch: Watch) -> Array:
        if self._scheme.has_windows:
            return positive(quantiles_within(self._dist, u, watch.entry, watch.cutoff))
        return positive(self._dist.ppf(u))

    def _groups(self, samples: int, generator: np.random.Generator) -> tuple[Array, Any, Array]:
        """Return the table, rows and counts of groups that differ by row, and perhaps by rank."""
        scheme = self._scheme
        ending = self._scheme.ending
        numbers, rows = np.indices((samples, scheme.weights.size)).reshape(2, -1)
        watch = scheme.watch(rows)
        counts = scheme.weights[rows]
        if ending is None or not ending.failures:
            return np.array(np.broadcast_arrays(numbers, 0.0, 1.0, *watch)), rows, counts
        # Draw the failure that is waited for, and choose which units fail before it and at it.
        zeros = np.zeros(samples)
        ones = np.ones(samples)
        last = order_statistics(zeros, ones, ending.failures, scheme.n * ones, generator)[numbers]
        units = [generator.choice(scheme.n, ending.failures, replace=False) for _ in range(samples)]
        places = np.searchsorted(np.cumsum(scheme.weights), units, "right")
        places += scheme.weights.size * np.arange(samples)[:, None]
        before = np.bincount(places[:, :-1].ravel(), minlength=rows.size)
        at = np.bincount(places[:, -1], minlength=rows.size)
        watch = watch._replace(stop=ending.end(self._lifetimes(last, watch)))
        ranges = (0.0, last), (last, last), (last, 1.0)
        table = np.hstack([np.broadcast_arrays(numbers, *ends, *watch) for ends in ranges])
        counts = np.r_[before, at, counts - before - at]
        return table[:, counts > 0], np.tile(rows, 3)[counts > 0], counts[counts > 0]

    @ignoring_float_errors
    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates, whose numbers depend on where the range is cut."""
        scheme = self._scheme
        generator = self._streams.generator(_COUNTING_STREAM, start, stop)
        require_memory(ARRAYS_HELD * (scheme.weights.size + scheme.exact_units) * (stop - start))
        table, rows, counts = self._groups(stop - start, generator)
        for name, draw in scheme.draws.items():
            ends = np.zeros(rows.size), np.ones(rows.size)
            groups, drawn, counts = tally(partial(_drawn, draw, rows), counts, *ends, generator)
            (groups, drawn), counts = merged(np.vstack([groups, drawn]), counts)
            table = table[:, groups.astype(np.intp)]
            rows = rows[groups.astype(np.intp)]
            table[-len(Watch._fields) :][Watch._fields.index(name)] = drawn
        table, counts = merged(table, counts)  # Units that are watched alike forget their rows.
        numbers, low, high, *fields = table

        def seen(u: Array, groups: np.ndarray) -> Array:
            watch = Watch(*(field[groups] for field in fields))
            return np.array(scheme.ends_seen(self._lifetimes(u, watch), watch))

        groups, outcomes, counts = tally(seen, counts, low, high, generator)
        windows = [field[groups] for field in fields[:2]] if scheme.has_windows else []
        table, counts = merged(np.array([numbers[groups], *outcomes, *windows]), counts)
        offsets = np.searchsorted(table[0], np.arange(stop - start + 1))
        columns: Any = np.ascontiguousarray(table[1:])
        return replace(Batch(offsets, *columns), weights=counts)

"""Draw a lifetime for each unit from a distribution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.types import Array
from .._data.batch import Batch
from .._data.censoring import Censoring, quantiles_within
from .._data.observations import Observations
from .._data.rounding import Grid
from .sampler import Sampler
from .streams import Streams
from .units import rows_of_units


@dataclass(frozen=True)
class LifeTestSampler:
    """Puts `size` units on test, until they fail or a known scheme censors them."""

    dist: Any
    size: int
    streams: Streams
    censoring: Censoring | None = None

    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates, which remember the scheme."""

        def uniforms(purpose: int, count: int) -> Array:
            return self.streams.uniforms(purpose, count, start, stop)

        if self.censoring is None:
            return Batch.of_rows(self.dist.ppf(uniforms(0, self.size)))
        batch = Batch.of_rows(*self.censoring.draw(self.dist, self.size, uniforms))
        return replace(batch, schemes=[self.censoring] * (stop - start))


@dataclass(frozen=True)
class WindowSampler:
    """Draws each unit from the distribution within that unit's truncation window."""

    dist: Any
    entry: Array
    cutoff: Array
    streams: Streams

    @property
    def size(self) -> int:
        """The number of units."""
        return self.entry.size

    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates, with their windows."""
        u = self.streams.uniforms(0, self.size, start, stop)
        x = quantiles_within(self.dist, u, self.entry, self.cutoff)
        entry = np.tile(self.entry, stop - start)
        cutoff = np.tile(self.cutoff, stop - start)
        return replace(Batch.of_rows(x), entry=entry, cutoff=cutoff)


@dataclass(frozen=True)
class RoundingSampler:
    """Rounds what another sampler draws, so that each value becomes an interval."""

    exact: Sampler
    resolution: float

    @property
    def size(self) -> int:
        """The number of units."""
        return self.exact.size

    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates, each interval cut at its window."""
        batch = self.exact.draw(start, stop)
        step = self.resolution
        lower, upper = Grid(step / 2, step).cells(batch.lower)
        if batch.entry is not None and batch.cutoff is not None:
            lower = np.maximum(lower, batch.entry)
            upper = np.minimum(upper, batch.cutoff)
        return replace(batch, lower=lower, upper=upper, resolutions=np.full(stop - start, step))


def lifetime_sampler(
    dist: Any, rows: Observations, streams: Streams, plan: Censoring | None = None
) -> LifeTestSampler | WindowSampler:
    """Return a sampler of the units that rows stand for: under a plan, or each in its window."""
    if plan is not None or rows.entry is None or rows.cutoff is None:
        return LifeTestSampler(dist, int(rows.total_weight()), streams, plan)
    units = rows_of_units(rows)
    return WindowSampler(dist, rows.entry[units], rows.cutoff[units], streams)

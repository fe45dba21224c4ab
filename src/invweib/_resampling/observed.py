"""Draw from a fit unit by unit, and observe the lifetimes as the data was."""

from typing import Any

from .._core.arrays import require_memory
from .._data.batch import Batch
from .parametric import lifetime_sampler
from .sampler import ARRAYS_HELD
from .schemes import Scheme
from .streams import Streams


class UnitSampler:
    """Draws a lifetime for every unit."""

    def __init__(self, scheme: Scheme, dist: Any, streams: Streams) -> None:
        self._scheme = scheme
        self._streams = streams
        removals = () if scheme.plan is None else scheme.plan.removals
        self.size = 2 * len(removals) or scheme.n  # A progressive test draws only its failures.
        require_memory(ARRAYS_HELD * self.size)
        self._lifetimes = lifetime_sampler(dist, scheme.rows, streams, scheme.plan)

    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates."""
        scheme = self._scheme
        batch = self._lifetimes.draw(start, stop)
        if scheme.plan is not None:
            return batch
        x = batch.lower.reshape(stop - start, scheme.n)
        return scheme.observe(x, lambda k: self._streams.uniforms(k, scheme.n, start, stop))

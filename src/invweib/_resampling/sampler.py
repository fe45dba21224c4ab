"""What every way of drawing replicates offers."""

from typing import Protocol

from .._data.batch import Batch

ARRAYS_HELD = 24  # of a replicate's length, while it is drawn and measured


class Sampler(Protocol):
    """Draws numbered replicates, on whichever thread or worker asks for them."""

    @property
    def size(self) -> int:
        """The work of one replicate, in rows."""

    def draw(self, start: int, stop: int) -> Batch:
        """Return the replicates from `start` up to `stop`."""

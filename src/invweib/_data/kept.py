"""The samples of a batch of fits, kept for what is asked of the fits later."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.cells import Cells
from .batch import Batch
from .sample import Sample


class Copied(NamedTuple):
    """Samples that are few enough to copy, and to store."""

    batch: Batch

    @property
    def lengths(self) -> np.ndarray:
        """The number of rows in each."""
        return np.diff(self.batch.offsets)

    def select(self, places: np.ndarray) -> Batch:
        """Return some of them."""
        return self.batch.select(places)

    def sample(self, place: int, *, signed: bool) -> Sample:
        """Return one, as `Batch.sample` does."""
        return self.batch.sample(place, signed=signed)


class Referred:
    """Samples that stay in the caller's arrays, where they could be changed."""

    def __init__(self, batch_of: Callable[[int, int], Batch], cells: Cells) -> None:
        self._batch_of = batch_of
        self._cells = cells
        self._checksums = np.zeros(cells.size, np.uint64)
        self.lengths = np.zeros(cells.size, np.intp)

    def first_reading(self, start: int, stop: int) -> Batch:
        """Return a range of them, and remember how they were."""
        batch = self._batch_of(start, stop)
        self._checksums[start:stop] = batch.checksums()
        self.lengths[start:stop] = np.diff(batch.offsets)
        return batch

    def select(self, places: np.ndarray) -> Batch:
        """Return some of them, by rising places that lie close together."""
        batch = self._batch_of(int(places[0]), int(places[-1]) + 1)
        if places.size < batch.offsets.size - 1:
            batch = batch.select(places - places[0])
        changed = places[batch.checksums() != self._checksums[places]]
        if changed.size:
            name = self._cells.name(int(changed[0]))
            raise ValueError(f"sample {name!r} has changed since it was fitted; fit it again")
        return batch

    def sample(self, place: int, *, signed: bool) -> Sample:
        """Return one, as `Batch.sample` does."""
        return self.select(np.array([place])).sample(0, signed=signed)

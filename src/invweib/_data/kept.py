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
    def rows(self) -> int:
        """The number of rows in all."""
        return self.batch.lower.size

    def select(self, places: np.ndarray) -> Batch:
        """Return some of them."""
        return self.batch.select(places)

    def sample(self, place: int, *, signed: bool) -> Sample:
        """Return one, as `Batch.sample` does."""
        return self.batch.sample(place, signed=signed)


class Referred(NamedTuple):
    """Samples that stay in the caller's arrays, where they could be changed."""

    batch: Callable[[int, int], Batch]  # from (start, stop)
    rows: int
    checksums: np.ndarray  # when they were fitted
    cells: Cells

    def select(self, places: np.ndarray) -> Batch:
        """Return some of them, by rising places that lie close together."""
        batch = self.batch(int(places[0]), int(places[-1]) + 1)
        if places.size < batch.offsets.size - 1:
            batch = batch.select(places - places[0])
        changed = places[batch.checksums() != self.checksums[places]]
        if changed.size:
            name = self.cells.name(int(changed[0]))
            raise ValueError(f"sample {name!r} has changed since it was fitted; fit it again")
        return batch

    def sample(self, place: int, *, signed: bool) -> Sample:
        """Return one, as `Batch.sample` does."""
        return self.select(np.array([place])).sample(0, signed=signed)

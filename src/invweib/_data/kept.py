"""The samples of a batch of fits, kept for what is asked of the fits later."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.cells import Cells
from .batch import Batch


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
        for place in places[batch.checksums() != self.checksums[places]].tolist():
            raise ValueError(
                f"sample {self.cells.name(place)!r} has changed since it was fitted; fit it again"
            )
        return batch

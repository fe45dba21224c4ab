"""Draw the data's own rows with replacement, singly or in whole clusters."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from .._core.types import Array
from .._data.batch import Batch
from .._data.observations import Observations
from .streams import Streams
from .units import count_units

AnyRows = TypeVar("AnyRows", bound=Observations)


def reweighted(rows: AnyRows, weights: Array) -> AnyRows:
    """Return the rows with new weights, less those that have none."""
    return cast(AnyRows, replace(rows, weights=weights).take(np.flatnonzero(weights)))


class RowSampler:
    """Draws as many units as there are, or as many clusters, and gives the rows new weights."""

    def __init__(
        self, rows: Observations, streams: Streams, clusters: np.ndarray | None = None
    ) -> None:
        self._rows = rows
        self._streams = streams
        if clusters is None:
            self._clusters = None
            self.size = self._draws = count_units(rows)
            self._shares = rows.filled("weights") / self._draws
        else:
            labels, self._clusters = np.unique(clusters, return_inverse=True)
            self.size = rows.lower.size
            self._draws = labels.size
            self._shares = np.full(labels.size, 1 / labels.size)

    def weights(self, index: int) -> Array:
        """Return the weight of each row in one replicate."""
        counts = self._streams.generator(index).multinomial(self._draws, self._shares)
        if self._clusters is None:
            return counts.astype(float)
        return self._rows.filled("weights") * counts[self._clusters]

    def draw(self, start: int, stop: int) -> Batch:
        """Return a range of replicates."""
        return Batch.of_parts([reweighted(self._rows, self.weights(i)) for i in range(start, stop)])

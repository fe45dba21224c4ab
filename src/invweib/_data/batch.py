"""Many samples end to end."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .sample import Sample


class Batch(NamedTuple):
    """Samples end to end, in the fields of `Sample`; sample i starts at row offsets[i]."""

    offsets: np.ndarray
    lower: np.ndarray
    upper: Array | None = None  # None where every row is exact
    entry: Array | None = None
    cutoff: Array | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Batch":
        """Make a batch of one sample."""
        upper = None if sample._upper is sample._lower else sample._upper
        offsets = np.array([0, len(sample)])
        return cls(offsets, sample._lower, upper, sample._entry, sample._cutoff, sample._weights)

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Join batches of one sample each."""
        offsets = np.cumsum([0, *(batch.lower.size for batch in batches)])

        def field(name: str, default: Callable[["Batch"], Array]) -> Array | None:
            given = [getattr(batch, name) for batch in batches]
            if all(column is None for column in given):
                return None
            filled = [default(b) if c is None else c for b, c in zip(batches, given, strict=True)]
            return np.concatenate(filled, dtype=np.float64)

        return cls(
            offsets,
            np.concatenate([batch.lower for batch in batches], dtype=np.float64),
            field("upper", lambda batch: batch.lower),
            field("entry", lambda batch: np.zeros(batch.lower.size)),
            field("cutoff", lambda batch: np.full(batch.lower.size, np.inf)),
            field("weights", lambda batch: np.ones(batch.lower.size)),
        )

    @classmethod
    def of_rows(cls, samples: np.ndarray, upper: Array | None = None) -> "Batch":
        """Make a batch from a sample per row."""
        offsets = np.arange(len(samples) + 1) * samples.shape[1]
        return cls(offsets, samples.ravel(), None if upper is None else upper.ravel())

    def sample(self, index: int) -> Sample:
        """Return one sample, checked."""
        rows = slice(*self.offsets[index : index + 2])
        lower, upper, entry, cutoff, weights = (None if c is None else c[rows] for c in self[1:])
        if upper is None:
            return Sample(lower, entry=entry, cutoff=cutoff, weights=weights)
        return Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)

"""Many samples end to end."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .censoring import Censoring
from .input import RowError
from .sample import Sample, signed_sample

_COLUMNS = ("lower", "upper", "entry", "cutoff", "weights")
_STORED = ("offsets", *_COLUMNS, "resolutions")


class Batch(NamedTuple):
    """Samples end to end, in the fields of `Sample`; sample i starts at row offsets[i]."""

    offsets: np.ndarray
    lower: np.ndarray
    upper: Array | None = None  # None where every row is exact
    entry: Array | None = None
    cutoff: Array | None = None
    weights: Array | None = None
    resolutions: Array | None = None  # by sample; 0 for one that has none
    row_numbers: np.ndarray | None = None  # the caller's, unless each sample's count from 0
    schemes: list[Censoring | None] | None = None  # by sample, where any remembers its own

    @classmethod
    def of(cls, sample: Sample) -> "Batch":
        """Make a batch of one sample."""
        upper = None if sample._upper is sample._lower else sample._upper
        columns = sample._lower, upper, sample._entry, sample._cutoff, sample._weights
        resolutions = None if sample.resolution is None else np.array([sample.resolution])
        schemes: Any = sample._scheme and [sample._scheme]
        return cls(np.array([0, len(sample)]), *columns, resolutions, None, schemes)

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Join batches of one sample each."""
        offsets = np.cumsum([0, *(batch.lower.size for batch in batches)])
        schemes = [batch.schemes[0] if batch.schemes else None for batch in batches]

        def field(name: str, default: Callable[["Batch"], Any], dtype: type = float) -> Any:
            given = [getattr(batch, name) for batch in batches]
            if all(column is None for column in given):
                return None
            filled = [default(b) if c is None else c for b, c in zip(batches, given, strict=True)]
            return np.concatenate(filled, dtype=dtype)

        return cls(
            offsets,
            np.concatenate([batch.lower for batch in batches], dtype=np.float64),
            field("upper", lambda batch: batch.lower),
            field("entry", lambda batch: np.zeros(batch.lower.size)),
            field("cutoff", lambda batch: np.full(batch.lower.size, np.inf)),
            field("weights", lambda batch: np.ones(batch.lower.size)),
            field("resolutions", lambda batch: np.zeros(1)),
            field("row_numbers", lambda batch: np.arange(batch.lower.size), np.intp),
            schemes if any(schemes) else None,
        )

    @classmethod
    def of_rows(
        cls, samples: np.ndarray, upper: Array | None = None, weights: Array | None = None
    ) -> "Batch":
        """Make a batch from a sample per row, leaving out the places that have no weight."""
        if weights is not None and upper is not None:
            used = weights > 0
            offsets = np.concatenate([[0], used.sum(axis=1).cumsum()])
            return cls(offsets, samples[used], upper[used], weights=weights[used])
        offsets = np.arange(len(samples) + 1) * samples.shape[1]
        return cls(offsets, samples.ravel(), None if upper is None else upper.ravel())

    def taking(self, rows: np.ndarray | slice, offsets: np.ndarray) -> "Batch":
        """Return some of the rows, as samples that start at these offsets among them."""
        columns = {name: getattr(self, name) for name in (*_COLUMNS, "row_numbers")}
        taken = {name: column[rows] for name, column in columns.items() if column is not None}
        return self._replace(offsets=offsets, **taken)

    def without(self, hidden: np.ndarray | None) -> "Batch":
        """Leave out the rows that are hidden. Errors still name the others as the caller does."""
        if hidden is None or not hidden.any():
            return self
        rows = np.flatnonzero(~hidden)
        numbers = self.row_numbers
        if numbers is None:
            numbers = np.arange(hidden.size) - np.repeat(self.offsets[:-1], np.diff(self.offsets))
        return self._replace(row_numbers=numbers).taking(rows, np.searchsorted(rows, self.offsets))

    def sample(self, index: int, *, signed: bool = False) -> Sample:
        """Return one sample, checked. If `signed`, exact values may be any real numbers."""
        first, stop = self.offsets[index : index + 2]
        one = self.taking(slice(first, stop), np.array([0, stop - first]))
        others: Any = {"entry": one.entry, "cutoff": one.cutoff, "weights": one.weights}
        try:
            if signed and one.upper is None and one.entry is None:
                return signed_sample(one.lower, one.weights)
            if one.upper is None or np.array_equal(one.lower, one.upper, equal_nan=True):
                sample = Sample(one.lower, **others)
            else:
                sample = Sample.from_intervals(one.lower, one.upper, **others)
        except RowError as error:
            if one.row_numbers is None:
                raise
            raise RowError(one.row_numbers[error.row], error.complaint) from None
        if self.resolutions is not None:
            sample.resolution = float(self.resolutions[index]) or None
        if self.schemes is not None:
            sample._scheme = self.schemes[index]
        return sample

    def state(self) -> dict[str, Any]:
        """Return a copy, as stored results hold it."""
        fields = {name: getattr(self, name) for name in _STORED}
        state: Any = {
            name: None if part is None else np.array(part) for name, part in fields.items()
        }
        if self.schemes is not None:
            state["schemes"] = [scheme and scheme.given for scheme in self.schemes]
        return state

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Batch":
        """Read what `state` gave."""
        schemes = [given and Censoring.of(given) for given in state.get("schemes", ())]
        return cls(*(state[key] for key in _STORED))._replace(schemes=schemes or None)

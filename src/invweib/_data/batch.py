"""Many samples end to end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.types import Array
from .._kernels.checksum import checksums
from .censoring import Censoring
from .input import RowError
from .observations import COLUMNS, Observations
from .sample import Sample, signed_sample

_STORED = ("offsets", *COLUMNS, "resolutions")


@dataclass(eq=False)
class _Offsets:
    """The last base of `Batch`, whose field is therefore its first argument."""

    offsets: np.ndarray


@dataclass(eq=False)
class Batch(Observations, _Offsets):
    """Samples end to end; sample i starts at row offsets[i]."""

    resolutions: Array | None = None  # by sample; 0 for one that has none
    row_numbers: np.ndarray | None = None  # the caller's, unless each sample's count from 0
    schemes: list[Censoring | None] | None = None  # by sample, where any remembers its own

    @classmethod
    def of(cls, sample: Sample) -> "Batch":
        """Make a batch of one sample."""
        offsets = np.array([0, len(sample)])
        resolutions = None if sample.resolution is None else np.array([sample.resolution])
        schemes: Any = sample._scheme and [sample._scheme]
        return cls(offsets, *sample._observations.columns, resolutions, None, schemes)

    @classmethod
    def of_parts(cls, parts: Sequence[Observations]) -> "Batch":
        """Make a batch with each set of rows as a sample."""
        offsets = np.cumsum([0, *(part.lower.size for part in parts)])
        return cls(offsets, *Observations.concatenate(parts, np.float64).columns)

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """Join batches of one sample each."""
        resolutions = None
        if any(batch.resolutions is not None for batch in batches):
            steps = [0 if batch.resolutions is None else batch.resolutions[0] for batch in batches]
            resolutions = np.array(steps, float)
        numbers = None
        if any(batch.row_numbers is not None for batch in batches):
            numbers = np.concatenate([batch._callers_rows() for batch in batches], dtype=np.intp)
        schemes = [batch.schemes[0] if batch.schemes else None for batch in batches]
        return replace(
            cls.of_parts(batches),
            resolutions=resolutions,
            row_numbers=numbers,
            schemes=schemes if any(schemes) else None,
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

    def _callers_rows(self) -> np.ndarray:
        """Return the number by which the caller knows each row."""
        if self.row_numbers is not None:
            return self.row_numbers
        return np.arange(self.lower.size) - np.repeat(self.offsets[:-1], np.diff(self.offsets))

    def taking(self, rows: np.ndarray | slice, offsets: np.ndarray) -> "Batch":
        """Return some of the rows, as samples that start at these offsets among them."""
        numbers = None if self.row_numbers is None else self.row_numbers[rows]
        return Batch(offsets, *self.take(rows).columns, self.resolutions, numbers, self.schemes)

    def without(self, hidden: np.ndarray | None) -> "Batch":
        """Leave out the rows that are hidden. Errors still name the others as the caller does."""
        if hidden is None or not hidden.any():
            return self
        rows = np.flatnonzero(~hidden)
        numbered = replace(self, row_numbers=self._callers_rows())
        return numbered.taking(rows, np.searchsorted(rows, self.offsets))

    def select(self, samples: np.ndarray) -> "Batch":
        """Return the samples at these places, in this order."""
        starts = self.offsets[:-1][samples]
        lengths = self.offsets[1:][samples] - starts
        offsets = np.r_[0, np.cumsum(lengths)]
        rows = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
        resolutions = None if self.resolutions is None else self.resolutions[samples]
        schemes = None if self.schemes is None else [self.schemes[place] for place in samples]
        return replace(self.taking(rows, offsets), resolutions=resolutions, schemes=schemes)

    def checksums(self) -> np.ndarray:
        """Return a number for each sample that changes with its rows, however they are held."""
        columns = self.changed(lambda column: as_floats(column, "x")).columns
        return checksums(self.offsets, *columns)

    def totals(self, by_row: np.ndarray) -> np.ndarray:
        """Add up a value for each row, by sample. Flags are counted."""
        starts = self.offsets[:-1]
        has_rows = starts < self.offsets[1:]
        sums = np.add.reduceat(by_row, starts[has_rows])
        totals = np.zeros(has_rows.size, sums.dtype)
        totals[has_rows] = sums
        return totals

    def sample(self, index: int, *, signed: bool = False) -> Sample:
        """Return one sample, checked. If `signed`, exact values may be any real numbers."""
        first, stop = self.offsets[index : index + 2]
        one = self.take(slice(first, stop))
        others: Any = {"entry": one.entry, "cutoff": one.cutoff, "weights": one.weights}
        try:
            if signed and one.upper is None and one.entry is None:
                return signed_sample(one.lower, one.weights)
            if one.upper is None or np.array_equal(one.lower, one.upper, equal_nan=True):
                sample = Sample(one.lower, **others)
            else:
                sample = Sample.from_intervals(one.lower, one.upper, **others)
        except RowError as error:
            if self.row_numbers is None:
                raise
            raise RowError(self.row_numbers[first + error.row], error.complaint) from None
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
        if len(schemes) != len(state["offsets"]) - 1:  # Format 1 could keep a grouped sample's.
            schemes = []
        return cls(**{key: state[key] for key in _STORED}, schemes=schemes or None)

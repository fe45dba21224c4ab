"""Each estimator's objective, as columns for the kernels: for one sample or a batch of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats, require_memory
from .._core.errors import unknown
from .._kernels.codes import Column, Kind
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


# Columns, each with the offsets of the samples in it.
Objective = list[tuple[Column, np.ndarray]]


def _select(column: Column, offsets: np.ndarray, chosen: np.ndarray) -> Objective:
    rows = np.flatnonzero(chosen)
    if not rows.size:
        return []
    first, second, weights = (None if part is None else part.take(rows) for part in column[1:4])
    assert first is not None
    taken = column._replace(first=first, second=second, weights=weights)
    return [(taken, np.searchsorted(rows, offsets))]


def _by_kind(batch: Batch, lower: Array, upper: Array, used: np.ndarray, sign: float) -> Objective:
    """Sort the used rows, none of them exact, by how they are censored."""
    from_zero, endless = lower == 0, upper == np.inf
    kinds = [
        (Column(Kind.RIGHT, lower), endless & ~from_zero),
        (Column(Kind.LEFT, upper), from_zero & ~endless),
        (Column(Kind.INTERVAL, lower, upper), ~(from_zero | endless)),
    ]
    return [
        selected
        for column, rows in kinds
        for selected in _select(
            column._replace(weights=batch.weights, sign=sign), batch.offsets, rows & used
        )
    ]


def _likelihood(batch: Batch) -> Objective:
    values = Column(Kind.EXACT, batch.lower, weights=batch.weights)
    if batch.upper is None and batch.entry is None:
        return [(values, batch.offsets)]
    upper = batch.lower if batch.upper is None else batch.upper
    exact = batch.lower == upper
    objective = _select(values, batch.offsets, exact)
    if batch.entry is None or batch.cutoff is None:
        return objective + _by_kind(batch, batch.lower, upper, ~exact, 1.0)
    # A row that fills its window has likelihood 1.
    informative = (batch.lower != batch.entry) | (upper != batch.cutoff)
    objective += _by_kind(batch, batch.lower, upper, informative & ~exact, 1.0)
    return objective + _by_kind(batch, batch.entry, batch.cutoff, informative, -1.0)


def _ordered(batch: Batch) -> tuple[Array, np.ndarray, np.ndarray, np.ndarray]:
    """Return each sample sorted, with weights written out: values, offsets, ranks and sizes."""
    if batch.upper is not None or batch.entry is not None:
        raise ValueError(
            "least squares and spacings need complete data; use method='mle' for censored or "
            "truncated rows"
        )
    x, offsets = as_floats(batch.lower, "x"), batch.offsets
    if batch.weights is not None:
        if np.any(batch.weights % 1):
            raise ValueError("least squares and spacings need whole-number weights")
        require_memory(8 * batch.weights.sum())
        counts = batch.weights.astype(np.intp)
        x, offsets = np.repeat(x, counts), np.r_[0, np.cumsum(counts)][offsets]
    lengths = np.diff(offsets)
    if np.all(lengths == lengths[0]):
        x = np.sort(x.reshape(lengths.size, lengths[0]), axis=1).ravel()
    else:
        x = np.concatenate([np.sort(part) for part in np.split(x, offsets[1:-1])])
    ranks = np.arange(1, x.size + 1) - np.repeat(offsets[:-1], lengths)
    return x, offsets, ranks, np.repeat(lengths, lengths)


def _least_squares(batch: Batch) -> Objective:
    x, offsets, ranks, sizes = _ordered(batch)
    return [(Column(Kind.SQUARES, x, ranks / (sizes + 1)), offsets)]


def _weighted_least_squares(batch: Batch) -> Objective:
    [(column, offsets)] = _least_squares(batch)
    assert column.second is not None
    # The inverse variance of the cdf at an order statistic, but for a factor of n + 2.
    return [(column._replace(weights=1 / (column.second * (1 - column.second))), offsets)]


def _spacings(batch: Batch) -> Objective:
    """Spacings are interval probabilities; a tie's is the density (Cheng and Amin, 1983)."""
    x, offsets, ranks, sizes = _ordered(batch)
    previous = np.roll(x, 1)
    return [
        *_select(Column(Kind.LEFT, x), offsets, ranks == 1),
        *_select(Column(Kind.INTERVAL, previous, x), offsets, (ranks > 1) & (x != previous)),
        *_select(Column(Kind.EXACT, x), offsets, (ranks > 1) & (x == previous)),
        *_select(Column(Kind.RIGHT, x), offsets, ranks == sizes),
    ]


class Method(NamedTuple):
    """An estimator."""

    title: str
    objective: Callable[[Batch], Objective]


METHODS = {
    "mle": Method("maximum likelihood", _likelihood),
    "lse": Method("least squares", _least_squares),
    "wlse": Method("weighted least squares", _weighted_least_squares),
    "mps": Method("maximum product of spacings", _spacings),
}


def as_method(method: str) -> str:
    """Return the estimator's name in lower case."""
    if str(method).lower() not in METHODS:
        raise unknown("method", method, METHODS)
    return method.lower()


def columns_of(sample: Sample, method: str = "mle") -> list[Column]:
    """Return the columns whose sum the estimator maximises for one sample."""
    key = "columns", method
    if key not in sample._cache:
        sample._cache[key] = [column for column, _ in METHODS[method].objective(Batch.of(sample))]
    return sample._cache[key]

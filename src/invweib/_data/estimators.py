"""Each estimator's objective, as columns for the kernels: for one sample or a batch of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats, require_memory
from .._core.errors import unknown
from .._core.types import Array
from .._kernels.codes import Column, Kind
from .batch import Batch


class Part(NamedTuple):
    """One column of an objective."""

    column: Column
    offsets: np.ndarray  # of the samples in it
    rows: np.ndarray | slice = slice(None)  # those of the batch that it holds


def _select(column: Column, offsets: np.ndarray, chosen: np.ndarray) -> list[Part]:
    rows = np.flatnonzero(chosen)
    if not rows.size:
        return []
    first, second, weights = (None if part is None else part.take(rows) for part in column[1:4])
    assert first is not None
    taken = column._replace(first=first, second=second, weights=weights)
    return [Part(taken, np.searchsorted(rows, offsets), rows)]


def _by_kind(batch: Batch, lower: Array, upper: Array, used: np.ndarray, sign: float) -> list[Part]:
    """Sort the used rows, none of them exact, by how they are censored."""
    from_zero = lower == 0
    endless = upper == np.inf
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


def _likelihood(batch: Batch) -> list[Part]:
    values = Column(Kind.EXACT, batch.lower, weights=batch.weights)
    if batch.upper is None and batch.entry is None:
        return [Part(values, batch.offsets)]
    upper = batch.filled("upper")
    exact = batch.lower == upper
    parts = _select(values, batch.offsets, exact)
    if batch.entry is None or batch.cutoff is None:
        return parts + _by_kind(batch, batch.lower, upper, ~exact, 1.0)
    # A row that fills its window has likelihood 1.
    informative = (batch.lower != batch.entry) | (upper != batch.cutoff)
    parts += _by_kind(batch, batch.lower, upper, informative & ~exact, 1.0)
    return parts + _by_kind(batch, batch.entry, batch.cutoff, informative, -1.0)


def _ordered(batch: Batch) -> tuple[Array, np.ndarray, np.ndarray, np.ndarray]:
    """Return each sample sorted, with weights written out: values, offsets, ranks and sizes."""
    if batch.upper is not None or batch.entry is not None:
        raise ValueError(
            "least squares, spacings and distances need complete data; use method='mle' for "
            "censored or truncated rows"
        )
    x = as_floats(batch.lower, "x")
    offsets = batch.offsets
    if batch.weights is not None:
        if np.any(batch.weights % 1):
            raise ValueError("least squares, spacings and distances need whole-number weights")
        require_memory(8 * batch.weights.sum())
        counts = batch.weights.astype(np.intp)
        x = np.repeat(x, counts)
        offsets = np.r_[0, np.cumsum(counts)][offsets]
    lengths = np.diff(offsets)
    if np.all(lengths == lengths[0]):
        x = np.sort(x.reshape(lengths.size, lengths[0]), axis=1).ravel()
    else:
        x = np.concatenate([np.sort(part) for part in np.split(x, offsets[1:-1])])
    ranks = np.arange(1, x.size + 1) - np.repeat(offsets[:-1], lengths)
    return x, offsets, ranks, np.repeat(lengths, lengths)


def _least_squares(batch: Batch) -> list[Part]:
    x, offsets, ranks, sizes = _ordered(batch)
    return [Part(Column(Kind.SQUARES, x, ranks / (sizes + 1)), offsets)]


def _weighted_least_squares(batch: Batch) -> list[Part]:
    [(column, offsets, _)] = _least_squares(batch)
    assert column.second is not None
    # The inverse variance of the cdf at an order statistic, but for a factor of n + 2.
    return [Part(column._replace(weights=1 / (column.second * (1 - column.second))), offsets)]


def _cramer_von_mises(batch: Batch) -> list[Part]:
    x, offsets, ranks, sizes = _ordered(batch)
    return [Part(Column(Kind.SQUARES, x, (ranks - 0.5) / sizes), offsets)]


def _anderson_darling(batch: Batch) -> list[Part]:
    """Write it as a likelihood: it is linear in each value's log cdf and log sf."""
    [(column, offsets, _)] = _cramer_von_mises(batch)
    assert column.second is not None
    shares = {Kind.LEFT: column.second, Kind.RIGHT: 1 - column.second}
    return [Part(Column(kind, column.first, None, own), offsets) for kind, own in shares.items()]


def _spacings(batch: Batch) -> list[Part]:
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
    parts: Callable[[Batch], list[Part]]


METHODS = {
    "mle": Method("maximum likelihood", _likelihood),
    "lse": Method("least squares", _least_squares),
    "wlse": Method("weighted least squares", _weighted_least_squares),
    "mps": Method("maximum product of spacings", _spacings),
    "cvm": Method("minimum Cramer-von Mises distance", _cramer_von_mises),
    "ad": Method("minimum Anderson-Darling distance", _anderson_darling),
}


def as_method(method: str) -> str:
    """Return the estimator's name in lower case."""
    if str(method).lower() not in METHODS:
        raise unknown("method", method, METHODS)
    return method.lower()

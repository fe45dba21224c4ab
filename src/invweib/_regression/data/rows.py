"""Rows of a regression that lie in this process, and what is summed over them."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._core.floats import LOG_VAST
from ..._core.threads import CHUNK, map_chunks
from ..._core.types import Array
from ..._data.batch import Batch
from ..._data.estimators import METHODS
from ..._data.objective import Objective
from ..._data.sample import Sample
from ..._kernels import regression
from ..._kernels.codes import RegressionLaw
from .covariates import read_numbers

T = TypeVar("T")


class Rows(NamedTuple):
    """Lifetimes in the fields of `Sample`, with their terms. An intercept's column is None."""

    lower: np.ndarray
    upper: Array | None
    entry: Array | None
    cutoff: Array | None
    weights: Array | None
    offset: np.ndarray | None
    cluster: np.ndarray | None
    location: list[Any]
    shape: list[Any]  # empty, unless the shape has terms

    @classmethod
    def of(cls, sample: Sample, offset: Any, cluster: Any, location: Any, shape: Any) -> "Rows":
        """Join a sample to its terms."""
        lower, upper, entry, cutoff, weights = (
            None if column is None else read_numbers(column, "x", len(sample))
            for column in Batch.of(sample)[1:6]
        )
        assert lower is not None
        terms = [None, *location], [None, *shape] if shape else []
        return cls(lower, upper, entry, cutoff, weights, offset, cluster, *terms)

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        """Put some sets of rows end to end."""

        def field(name: str, default: Callable[["Rows"], Any]) -> Any:
            given = [getattr(part, name) for part in parts]
            if all(column is None for column in given):
                return None
            pairs = zip(parts, given, strict=True)
            filled = (default(part) if column is None else column for part, column in pairs)
            return np.concatenate(
                [np.broadcast_to(c, p.lower.shape) for c, p in zip(filled, parts, strict=True)]
            )

        def terms(name: str) -> list[Any]:
            groups = zip(*(getattr(part, name) for part in parts), strict=True)
            return [None if group[0] is None else np.concatenate(group) for group in groups]

        return cls(
            field("lower", lambda part: part.lower),
            field("upper", lambda part: part.lower),
            field("entry", lambda _: 0.0),
            field("cutoff", lambda _: np.inf),
            field("weights", lambda _: 1.0),
            field("offset", lambda _: 0.0),
            None,
            terms("location"),
            terms("shape"),
        )

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Rows":
        """Apply a function to every column."""
        fields: Any = (None if column is None else change(column) for column in self[:-2])
        location, shape = ([c if c is None else change(c) for c in terms] for terms in self[-2:])
        return Rows._make([*fields, location, shape])

    def take(self, rows: np.ndarray | slice) -> "Rows":
        """Return some of the rows."""
        return self.changed(lambda column: column[rows])

    def narrowed(self, location: Sequence[bool], shape: Sequence[bool]) -> "Rows":
        """Return the rows with only some columns of each predictor."""
        own = list(compress(self.location, location))
        others = list(compress(self.shape, shape))
        return self._replace(location=own, shape=others if others[1:] else [])

    def map(self, function: Callable[["Rows"], T]) -> list[T]:
        """Return a function of each chunk of the rows, taken on the threads."""
        if self.lower.size <= CHUNK:
            return [function(self)]

        def visit(start: int, stop: int) -> T:
            with np.errstate(all="ignore"):  # Each thread has its own.
                return function(self.take(slice(start, stop)))

        return map_chunks(visit, self.lower.size)

    def some(self, share: float) -> "Rows":
        """Return about this share of the rows, at random but always the same."""
        size = self.lower.size
        if share >= 1:
            return self
        drawn = np.random.default_rng(size).integers(size, size=int(share * size) + 1)
        return self.take(np.unique(drawn))

    def total_weight(self) -> float:
        """Return the number of observations."""
        return self.lower.size if self.weights is None else float(self.weights.sum())

    def terms(self) -> Array:
        """Return the terms as a matrix, a row for each."""
        matrix = np.ones((len(self.location) + len(self.shape), self.lower.size))
        for row, column in zip(matrix, self.location + self.shape, strict=True):
            if column is not None:
                row[:] = column
        return matrix

    def standardised(self, standard: Array) -> Array:
        """Return that matrix less its centres, and times its inverse scales."""
        matrix = self.terms()
        matrix -= standard[0][:, None]
        matrix *= standard[1][:, None]
        return matrix

    def _add_up(self, *arguments: Any, windows: bool = False) -> tuple[Array, Array]:
        ends: Any = (self.entry, self.cutoff) if windows else (self.lower, self.upper)
        terms = self.offset, self.location, self.shape
        sign = -1.0 if windows else 1.0
        return regression.add_up(ends[0], ends[1], self.weights, sign, *terms, *arguments)

    def squares(self, standard: Array, coefs: Array) -> tuple[Array, Array]:
        """Return the sums of least squares in log time, and the weight of each kind of row."""
        return self._add_up(standard, coefs, None)

    def sums(
        self, standard: Array, coefs: Array, law: RegressionLaw, scores: Array | None = None
    ) -> Array:
        """Return the log-likelihood, bordered by its gradient, in the corner of its Hessian."""
        sums = self._add_up(standard, coefs, law, scores)[0]
        if self.entry is not None:
            sums += self._add_up(standard, coefs, law, scores, windows=True)[0]
        return sums

    def residuals(self, standard: Array, coefs: Array) -> Objective:
        """Return the likelihood of the times divided by e^eta, shortened if they are many."""
        count = len(self.location)
        eta = coefs[:count] @ self.standardised(standard)[:count]
        if self.offset is not None:
            eta += self.offset

        def divided(x: Any) -> Any:
            logs = np.log(x) - eta
            return np.where(np.isfinite(logs), np.exp(logs.clip(-LOG_VAST, LOG_VAST)), x)

        ends: Any = (None if column is None else divided(column) for column in self[:4])
        weights = None if self.weights is None else np.ascontiguousarray(self.weights, float)
        batch = Batch(np.array([0, eta.size]), *ends)._replace(weights=weights)
        return Objective([part.column for part in METHODS["mle"].parts(batch)]).compressed()

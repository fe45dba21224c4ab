"""Rows of a regression that lie in this process, and what is summed over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, TypeVar, cast

import numpy as np

from ..._core.floats import LOG_VAST
from ..._core.threads import CHUNK, map_chunks
from ..._core.types import Array
from ..._data.batch import Batch
from ..._data.estimators import METHODS
from ..._data.objective import Objective
from ..._data.observations import Observations
from ..._data.sample import Sample
from ..._kernels import regression
from ..._kernels.codes import RegressionLaw
from .covariates import read_numbers

T = TypeVar("T")


@dataclass(eq=False, kw_only=True)
class Rows(Observations):
    """Lifetimes with their terms. An intercept's column is None."""

    offset: np.ndarray | None
    cluster: np.ndarray | None
    location: list[Any]
    shape: list[Any]  # empty, unless the shape has terms

    @classmethod
    def of(cls, sample: Sample, offset: Any, cluster: Any, location: Any, shape: Any) -> "Rows":
        """Join a sample to its terms."""
        lifetimes = sample._observations.changed(lambda x: read_numbers(x, "x", len(sample)))
        return cls(
            *lifetimes.columns,
            offset=offset,
            cluster=cluster,
            location=[None, *location],
            shape=[None, *shape] if shape else [],
        )

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        """Put some sets of rows end to end, without their clusters."""

        def offset_of(part: "Rows") -> np.ndarray:
            return np.broadcast_to(0.0 if part.offset is None else part.offset, part.lower.shape)

        def terms(name: str) -> list[Any]:
            groups = zip(*(getattr(part, name) for part in parts), strict=True)
            return [None if group[0] is None else np.concatenate(group) for group in groups]

        has_offset = any(part.offset is not None for part in parts)
        return cls(
            *Observations.concatenate(parts).columns,
            offset=np.concatenate([offset_of(part) for part in parts]) if has_offset else None,
            cluster=None,
            location=terms("location"),
            shape=terms("shape"),
        )

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Rows":
        """Apply a function to every column, the terms' too."""

        def if_given(column: np.ndarray | None) -> np.ndarray | None:
            return None if column is None else change(column)

        return Rows(
            *super().changed(change).columns,
            offset=if_given(self.offset),
            cluster=if_given(self.cluster),
            location=list(map(if_given, self.location)),
            shape=list(map(if_given, self.shape)),
        )

    def take(self, rows: np.ndarray | slice) -> "Rows":
        """Return some of the rows, with their terms."""
        return cast(Rows, super().take(rows))

    def __sizeof__(self) -> int:
        """Count the columns, since Dask places and spills partitions by their size."""
        columns = *self.columns, self.offset, self.cluster, *self.location, *self.shape
        return super().__sizeof__() + sum(c.nbytes for c in columns if c is not None)

    def narrowed(self, location: Sequence[bool], shape: Sequence[bool]) -> "Rows":
        """Return the rows with only some columns of each predictor."""
        own = list(compress(self.location, location))
        others = list(compress(self.shape, shape))
        return replace(self, location=own, shape=others if others[1:] else [])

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

        times = Observations(self.lower, self.upper, self.entry, self.cutoff).changed(divided)
        weights = None if self.weights is None else np.ascontiguousarray(self.weights, float)
        batch = Batch(np.array([0, eta.size]), *replace(times, weights=weights).columns)
        return Objective([part.column for part in METHODS["mle"].parts(batch)]).compressed()

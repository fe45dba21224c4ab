"""What an estimator maximises on one set of data."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core.types import Array
from .._kernels import search
from .._kernels.codes import SLOTS, Column, DataSummary, Kind
from .batch import Batch
from .bins import Bins, Rows
from .columns import piece, sum_columns, total_weight, weights_of
from .compression import (
    FEWEST_BINNED,
    Binned,
    by_event,
    compress,
    compress_to_both_ends,
    rule_of_sketch,
    summarise,
)
from .estimators import METHODS
from .sample import Sample
from .sketch import Sketch
from .sources import Data, rows_of
from .ties import merge_ties

# Below this no search gains from compressing the rows.
FEWEST_COMPRESSED = 2_000
_BUDGET = 256  # bins, on which a smooth log-likelihood errs by about 1e-14 a row
# For each observation, how far the cruder of two rules may be off in the value and in each score.
# Where a law is smooth across the bins, the finer is a thousand times nearer.
_NEGLIGIBLE = np.array([1e-12, *[1e-11] * SLOTS])
_MOST_REREAD = 2_000_000  # rows, for work that sums them thousands of times
_LEAST_SAVING = 4  # in rows, for two rules to be quicker than the rows


class Objective:
    """A sum over a few columns of rows."""

    _binned: Sequence[Column | Binned] | None = None  # the columns, the long ones in fine bins

    def __init__(self, columns: list[Column], bins: Bins | None = None) -> None:
        self.columns = columns
        self.rows = 0
        for column in columns:
            self.rows += column.first.size
        self._bins = bins
        self._derived: dict[Any, Any] = {}

    @classmethod
    def of(cls, data: "Data | Objective", method: str = "mle") -> "Objective":
        """Return an estimator's objective, ties merged. A sample keeps it for the next model."""
        if not isinstance(data, Sample):
            if isinstance(data, Objective):
                return data
            if isinstance(data, Sketch) and method == "mle":
                return cls([rule_of_sketch(data._bins)], data._bins)
            data = rows_of(data, f"method={method!r}")
        if method not in data._cache:
            data._cache[method] = _of_sample(data, method)
        return data._cache[method]

    @property
    def observed(self) -> list[Column]:
        """The columns other than those of truncation windows."""
        return [column for column in self.columns if column.sign > 0]

    @cached_property
    def size(self) -> float:
        """The number of observations."""
        return sum(map(total_weight, self.observed))

    @cached_property
    def exact_size(self) -> float:
        """The number of exact ones, each of whose densities carries the data's unit."""
        return sum(total_weight(column) for column in self.columns if column.kind == Kind.EXACT)

    @cached_property
    def least_bound(self) -> float:
        """The time that the support must reach."""
        reached = (column.first.max() for column in self.observed if column.kind != Kind.LEFT)
        return float(max(reached, default=0.0))

    @cached_property
    def summary(self) -> DataSummary:
        """Its centre and spread, and whether it can determine an estimate."""
        return search.summary(self.compressed().contiguous())

    def contiguous(self) -> list[Column]:
        """Return the columns as the kernels read them whole."""
        return [piece(column) for column in self.columns]

    def _rule(self, *, cruder: bool = False) -> list[Column] | None:
        """Return the columns with the long ones as Gauss rules on fine bins, if that is of use."""
        if self._binned is None:
            long = [c for c in self.columns if c.second is None and c.first.size >= FEWEST_BINNED]
            left = self.rows - sum(column.first.size for column in long)
            is_worthwhile = left * _LEAST_SAVING < self.rows
            self._binned = [summarise(column) for column in self.columns if is_worthwhile]
        if cruder not in self._derived:
            # Exact rows come first, and set the width of a law.
            first = next((part for part in self._binned if isinstance(part, Binned)), None)
            self._derived[cruder] = (
                [part.rule(cruder) if isinstance(part, Binned) else part for part in self._binned]
                if first and first.is_resolved
                else None
            )
        return self._derived[cruder]

    def _starts_abruptly(self) -> bool:
        first = self._binned[0] if self._binned else None
        return isinstance(first, Binned) and first.starts_abruptly(self.size / self.rows)

    def compressed(
        self, budget: int = _BUDGET, fewest: int = FEWEST_COMPRESSED, *, sharp: bool = True
    ) -> "Objective":
        """Return nearly the same sum over `budget` bins a column, if it has `fewest` rows.

        It is made from the fine bins. But a law that can start `sharp` must see the lowest rows,
        so where those bins hide them, the rows are read again.
        """
        if self.rows < fewest:
            return self
        fine = self._rule()
        if sharp and self._starts_abruptly():
            fine = None
        key = budget, fine is None
        if key not in self._derived:
            short = Objective([compress(column, budget) for column in fine or self.columns])
            self._derived[key] = short if 2 * short.rows <= self.rows else None
        return self._derived[key] or self

    def compressed_to_both_ends(self, budget: int) -> "Objective":
        """Return the same from the rows themselves, for a law that may also end sharply."""
        short = Objective([compress_to_both_ends(column, budget) for column in self.columns])
        return short if 2 * short.rows <= self.rows else self

    def sums(self, family: Array, law: Array, unit: float) -> Array:
        """Return a law's value and relative derivatives, as the rows give them.

        The rows are read only where the fine bins' rules of two orders disagree.
        """
        if (fine := self._rule()) and (crude := self._rule(cruder=True)):
            found = sum_columns(family, fine, law, 2, unit)
            leading = found[: _NEGLIGIBLE.size]
            if np.isfinite(leading).all():
                errors = np.abs(leading - sum_columns(family, crude, law, 1, unit)[: leading.size])
                if np.all(errors <= _NEGLIGIBLE * np.maximum(self.size, np.abs(leading))):
                    return found
        return sum_columns(family, self.columns, law, 2, unit)

    def finest(self) -> "Objective":
        """Return the rows, or where there are millions, the rule on their fine bins."""
        fine = self._rule() if self.rows > _MOST_REREAD else None
        return self if fine is None else Objective(fine)

    def cruder(self) -> "Objective | None":
        """For a sketch, return a rule of lower order: their difference bounds its error."""
        if self._bins is None:
            return None
        return Objective([Binned(Kind.EXACT, self._bins).rule(cruder=True)])

    def as_exact(self) -> "Objective":
        """Return it with no account of a sketch's error, for work that is not reported as a fit."""
        return self if self._bins is None else Objective(self.columns)


class _Scanned(Objective):
    """The likelihood of rows that were binned as they were checked, and need not be read again."""

    def __init__(self, rows: Rows, binned: Sequence[Binned]) -> None:
        self._rows = rows
        self.rows = rows.x.size
        self._binned = binned
        self._bins = None
        self._derived = {}
        sizes = {part.kind: float(part.bins.masses.sum()) for part in binned}
        self.size = sum(sizes.values())
        self.exact_size = sizes.get(Kind.EXACT, 0.0)
        self.least_bound = max(part.bins.most for part in binned)

    @cached_property
    def columns(self) -> list[Column]:  # type: ignore[override]
        """The rows, sorted by kind on first use."""
        return [merge_ties(column) for column in by_event(self._rows)]


def pooled(samples: list[Objective]) -> Objective:
    """Return the likelihood of all the samples' rows together."""
    groups: dict[tuple[Kind, float], list[Column]] = {}
    for column in (column for sample in samples for column in sample.columns):
        groups.setdefault((column.kind, column.sign), []).append(column)
    return Objective(
        [
            Column(
                kind,
                np.concatenate([c.first for c in group]),
                np.concatenate([c.second for c in group]) if kind == Kind.INTERVAL else None,
                np.concatenate([weights_of(c) for c in group]),
                sign,
            )
            for (kind, sign), group in groups.items()
        ]
    )


def _of_sample(sample: Sample, method: str) -> Objective:
    if method == "mle" and sample._scanned:
        scanned: Any = sample._scanned
        if isinstance(scanned[0], Column):
            return Objective(scanned)
        return _Scanned(Rows(sample._lower, sample._weights, sample._seen), scanned)
    if method == "mle" and sample._complete:
        return Objective([merge_ties(Column(Kind.EXACT, sample._lower, None, sample._weights))])
    return Objective([merge_ties(part.column) for part in METHODS[method].parts(Batch.of(sample))])

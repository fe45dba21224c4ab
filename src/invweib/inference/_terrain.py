"""One objective at several resolutions, and what a search needs to know of its data."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import FitError
from .._kernels.codes import Column, Kind, Outcome
from .._types import Array
from ._objectives import columns_of
from ._records import FAILURES
from ._sketch import Data, Sketch, rows_of
from ._sums import piece, total_weight
from ._surrogate import surrogate_of

_CELLS = 48


def _weights(column: Column) -> Array:
    return np.ones(column.first.size) if column.weights is None else column.weights


def _upper_ends(column: Column) -> Any:
    return column.second if column.kind == Kind.INTERVAL else column.first


def _coarse(column: Column) -> Column:
    """Merge neighbours, in cells that hold little of the weight and little of the range."""
    if column.first.size <= 4 * _CELLS:
        return column
    order = np.argsort(column.first)
    t, weights = np.log(column.first[order]), _weights(column)[order]
    shares = np.cumsum(weights) / weights.sum(), (t - t[0]) / (t[-1] - t[0] or 1)
    cells = sum((share * _CELLS).astype(np.intp) for share in shares)
    mass: Any = np.bincount(cells, weights)

    def mean(values: Array) -> Array:
        return np.bincount(cells, weights * values)[mass > 0] / mass[mass > 0]

    first, second = np.exp(mean(t)), None
    if column.second is not None:
        second = column.second[order]
        if column.kind == Kind.INTERVAL:
            second = np.maximum(np.exp(mean(np.log(second))), first * (1 + 1e-9))
        else:
            second = mean(second)
    return column._replace(first=first, second=second, weights=mass[mass > 0])


def _degeneracy(observed: list[Column]) -> Outcome | None:
    if {column.kind for column in observed} in ({Kind.LEFT}, {Kind.RIGHT}):
        return Outcome.ONE_SIDED
    lower_ends = [c.first for c in observed if c.kind != Kind.LEFT]
    upper_ends = [_upper_ends(c) for c in observed if c.kind != Kind.RIGHT]
    return (
        Outcome.NO_SPREAD if max(map(np.max, lower_ends)) <= min(map(np.min, upper_ends)) else None
    )


class Terrain(NamedTuple):
    """The columns to scout on, to search on, to check that search by, and the true ones."""

    coarse: list[Column]
    short: list[Column]
    check: list[Column] | None  # None where `short` is exact
    exact: list[Column] | None  # None for a sketch
    size: float
    centre: float  # the median of log x
    spread: float  # its mean deviation
    extent: tuple[float, float]  # of x
    degeneracy: Outcome | None  # why a model that is free to narrow has no estimate

    @classmethod
    def of(cls, data: Data, method: str) -> "Terrain":
        """Prepare an estimator's objective; a sample keeps it for the next model."""
        if isinstance(data, Sketch) and method == "mle":
            return cls._survey(data._columns(), data._columns(per_bin=3), None)
        sample = rows_of(data, f"method={method!r}")
        if ("terrain", method) not in sample._cache:
            exact, short = columns_of(sample, method), surrogate_of(sample, method)
            check = None
            if cruder := surrogate_of(sample, method, per_bin=3):
                # Rows of two numbers have no cruder rule to tell how good their stand-in is.
                check = [b if a.second is None else a for a, b in zip(exact, cruder, strict=True)]
            sample._cache["terrain", method] = cls._survey(short or exact, check, exact)
        return sample._cache["terrain", method]

    @classmethod
    def _survey(
        cls, short: list[Column], check: list[Column] | None, exact: list[Column] | None
    ) -> "Terrain":
        short = [piece(column) for column in short]
        observed = [column for column in short if column.sign > 0]
        if not observed:
            raise FitError(FAILURES[Outcome.BAD_DATA])
        ends = [(c.first, _weights(c)) for c in observed]
        ends += [(_upper_ends(c), _weights(c)) for c in observed if c.kind == Kind.INTERVAL]
        x, weights = map(np.concatenate, zip(*ends, strict=True))
        t, order = np.log(x), np.argsort(x)
        centre = t[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
        return cls(
            # A row and its window nearly cancel, so they cannot be blurred apart.
            short if len(observed) < len(short) else list(map(_coarse, short)),
            short,
            check,
            exact,
            sum(map(total_weight, observed)),
            float(centre),
            float(np.average(np.abs(t - centre), weights=weights)) or 1.0,
            (float(x.min()), float(x.max())),
            _degeneracy(observed),
        )

"""Sum columns in NumPy, for models without kernels: several laws at once, as arrays or jets."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .._kernels.codes import Column, Kind
from .._core.threads import map_chunks
from .._core.types import Array
from ..distributions._jet import Jet, exp, log1mexp, logaddexp, value_of, where
from ..distributions._laws import Curves
from .._data.columns import piece

# From a row of x to the curves of log x, with a row for each law.
CurvesAt = Callable[[Array], Curves]

_POINTS_AT_ONCE = 1 << 13
_NARROW = 1e-3
# Three-point Gauss-Legendre on (0, 1).
_GAUSS = [(0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)]


def _log_probability(at: CurvesAt, lower: Array, upper: Array) -> Any:
    """Subtract within the smaller tail; where even that would cancel, integrate the density."""
    start, end = at(lower), at(upper)
    below, above = end.cdf(), start.sf()
    left = value_of(below) < value_of(above)
    outer, inner = where(left, below, above), where(left, start.cdf(), end.sf())
    gap = inner - outer
    logs = where(value_of(inner) == -np.inf, outer, outer + log1mexp(gap))
    width = np.log1p((upper - lower) / lower)
    narrow = (value_of(gap) > -_NARROW) & (width < _NARROW)
    if not narrow.any():
        return logs
    parts = (at(lower * np.exp(u * width)).density() + np.log(w * width) for u, w in _GAUSS)
    return where(narrow, reduce(logaddexp, parts), logs)


def _rows(at: CurvesAt, column: Column) -> Any:
    kind, x, second = column[:3]
    if kind == Kind.EXACT:
        return at(x).density() - np.log(x)
    if kind in (Kind.LEFT, Kind.RIGHT):
        return at(x).cdf() if kind == Kind.LEFT else at(x).sf()
    assert second is not None
    if kind == Kind.INTERVAL:
        return _log_probability(at, x, second)
    log_cdf = at(x).cdf()
    miss = where(value_of(log_cdf) < -700, 0.0, exp(log_cdf)) - second
    return -(miss * miss)


def _sum(rows: Any, column: Column) -> Any:
    weights = column.sign * (
        np.ones(column.first.size) if column.weights is None else column.weights
    )

    def summed(terms: Array) -> Array:
        return (terms * weights).sum(axis=-1, keepdims=True)

    if not isinstance(rows, Jet):
        return summed(rows)
    return Jet(summed(rows.value), summed(rows.d), None if rows.dd is None else summed(rows.dd))


def total(at: CurvesAt, columns: list[Column], laws: int) -> tuple[Array, Any, Any]:
    """Return each law's value, gradient and Hessian; None for derivatives that `at` lacks."""
    parts: list[Any] = [np.zeros((laws, 1))]
    for column in columns:

        def sum_chunk(start: int, stop: int, column: Column = column) -> Any:
            some = piece(column, start, stop)
            with np.errstate(all="ignore"):
                return _sum(_rows(at, some), some)

        parts += map_chunks(sum_chunk, column.first.size, max(_POINTS_AT_ONCE // laws, 64))
    with np.errstate(all="ignore"):
        found = sum(parts)
    values = value_of(found)[:, 0]
    # A row of probability 0 may have met a weight of 0, or its own window.
    values = np.where(values < np.inf, values, -np.inf)
    if not isinstance(found, Jet):
        return values, None, None
    gradients, hessians = (
        None if part is None else np.broadcast_to(part[..., 0], (*part.shape[:-2], laws)).T.copy()
        for part in (found.d, found.dd)
    )
    return values, gradients, hessians

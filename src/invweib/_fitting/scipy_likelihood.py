"""The likelihood of any distribution of SciPy's, with differences for its derivatives."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._core.errors import silenced
from .._core.threads import map_chunks
from .._core.types import Array
from .._data.columns import piece, weights_of
from .._data.objective import Objective
from .._distributions.registry import ScipyFamily
from .._kernels.codes import Column, Kind

STEP = 1e-3  # of differences of fourth order, whose two errors are then both near 1e-12
_FIRST_ORDER_STEP = 1e-6
_POINTS_AT_ONCE = 1 << 13
# Where the log tail and log x both change by less than this, a 3-point Gauss rule is exact.
_NARROW = 1e-3
_GAUSS = [(0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)]


def log_probability(dist: Any, lower: Array, upper: Array, **params: Any) -> Array:
    """Return log P(lower < X <= upper), by the smaller tail; if that cancels, by the pdf."""
    with np.errstate(all="ignore"):
        below = dist.logcdf(upper, **params)
        above = dist.logsf(lower, **params)
        outer = np.minimum(below, above)
        inner = np.where(below < above, dist.logcdf(lower, **params), dist.logsf(upper, **params))
        gap = np.where(inner == -np.inf, inner, np.minimum(inner - outer, 0))
        logs = outer + np.where(gap < -np.log(2), np.log1p(-np.exp(gap)), np.log(-np.expm1(gap)))
        width = np.log1p((upper - lower) / lower)
        narrow = (gap > -_NARROW) & (width < _NARROW) & (width > 0)
        if not narrow.any():
            return logs
        nodes = [(lower * np.exp(u * width), weight * width) for u, weight in _GAUSS]
        parts = [dist.logpdf(x, **params) + np.log(x * weight) for x, weight in nodes]
        return np.where(narrow, special.logsumexp(parts, axis=0), logs)


def _terms(dist: Any, column: Column, params: Mapping[str, Array]) -> Array:
    """Return the weighted terms of a column, with a row for each row of the parameters."""
    kind, x, second = column[:3]
    if second is None:
        function = {Kind.EXACT: dist.logpdf, Kind.LEFT: dist.logcdf, Kind.RIGHT: dist.logsf}[kind]
        terms = function(x, **params)
    elif kind == Kind.INTERVAL:
        terms = log_probability(dist, x, second, **params)
    else:
        terms = -((dist.cdf(x, **params) - second) ** 2)
    return terms * (column.sign * weights_of(column))


def values_of(dist: Any, columns: list[Column], params: Mapping[str, Array]) -> Array:
    """Return the objective for each row of the parameters, which come as columns."""
    count = len(params["scale"])

    def sum_chunk(column: Column, start: int, stop: int) -> Array:
        with np.errstate(all="ignore"), silenced():
            return _terms(dist, piece(column, start, stop), params).sum(axis=1)

    chunk = max(_POINTS_AT_ONCE // count, 64)
    parts = [map_chunks(partial(sum_chunk, c), c.first.size, chunk) for c in columns]
    with np.errstate(all="ignore"):
        values = sum(itertools.chain(*parts), np.zeros(count))
    # A row of probability 0 may have met a weight of 0, or its own window.
    return np.where(values < np.inf, values, -np.inf)


def differences(values: Callable[[Array], Array], position: Array) -> tuple[float, Array, Array]:
    """Return the value, gradient and Hessian of a function that takes positions a row each."""
    axes = position.size
    units = np.eye(axes)
    pairs = list(itertools.combinations(range(axes), 2))
    lines = np.reshape(
        [*units, *(units[i] + units[j] for i, j in pairs)], (axes + len(pairs), axes)
    )
    offsets = np.vstack([np.zeros(axes), *(STEP * k * lines for k in (1, -1, 2, -2))])
    value, *others = values(position + offsets)
    with np.errstate(all="ignore"):
        right, left, far_right, far_left = np.reshape(others, (4, len(lines))) - value
        first = (8 * (right - left) - (far_right - far_left)) / (12 * STEP)
        second = (16 * (right + left) - (far_right + far_left)) / (12 * STEP**2)
        hessian = np.diag(second[:axes])
        for (i, j), along in zip(pairs, second[axes:], strict=True):
            hessian[i, j] = hessian[j, i] = (along - second[i] - second[j]) / 2
    return float(value), first[:axes], hessian


class ScipyLikelihood:
    """An objective for one of SciPy's distributions, with the methods of a compiled one."""

    def __init__(self, family: ScipyFamily, objective: Objective) -> None:
        self._family = family
        self._columns = objective.columns
        self._rows = objective.rows

    def _scales(self, params: Array) -> Array:
        scales = self._family.scales(dict(zip(self._family.domains, params, strict=True)))
        return np.where(scales == 0, 1.0, scales)

    def _moved(self, params: Array, changes: Array) -> dict[str, Array]:
        with np.errstate(invalid="ignore"):  # An infinite parameter is outside the domain.
            moved = params + changes * self._scales(params)
        return dict(zip(self._family.domains, moved.T[..., None], strict=True))

    def evaluate(self, params: Any, order: int, relative: bool = False) -> Any:
        """Return (value, gradient, Hessian) up to `order`, or None unless given a row of floats."""
        size = len(self._family.domains)
        if not (
            isinstance(params, np.ndarray) and params.shape == (size,) and params.dtype == float
        ):
            return None

        def values(changes: Array) -> Array:
            return values_of(self._family.dist, self._columns, self._moved(params, changes))

        if order == 0:
            return float(values(np.zeros((1, size)))[0]), None, None
        value, gradient, hessian = differences(values, np.zeros(size))
        scales = np.ones(size) if relative else self._scales(params)
        return value, gradient / scales, hessian / scales / scales[:, None] if order > 1 else None

    def fill(self, params: Array, out: list[Array]) -> None:
        """Answer for each row of `params`, in a list of the values and of any derivatives."""

        def fill_values(start: int, stop: int) -> None:
            named = dict(zip(self._family.domains, params[start:stop].T[..., None], strict=True))
            out[0][start:stop] = values_of(self._family.dist, self._columns, named)

        if len(out) == 1:
            map_chunks(fill_values, len(params), max(_POINTS_AT_ONCE // max(self._rows, 1), 1))
            return
        for row, given in enumerate(params):  # The differences make a batch of each.
            for part, found in zip(out, self.evaluate(given, len(out) - 1), strict=False):
                part[row] = found

    def terms(self, index: int, params: Array, order: int) -> Array:
        """Return the weighted terms of one column, and at order 1 their gradients, a row each."""
        steps = _FIRST_ORDER_STEP * np.eye(params.size)[: order * params.size]
        changes = np.vstack([np.zeros(params.size), steps, -steps])
        with np.errstate(all="ignore"), silenced():
            found = _terms(
                self._family.dist, piece(self._columns[index]), self._moved(params, changes)
            )
            ahead, behind = np.split(found[1:], 2)
            widths = 2 * steps @ self._scales(params)
            return np.vstack([found[0], (ahead - behind) / widths[:, None]]).T

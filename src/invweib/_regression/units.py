"""Move data to a unit near its centre, and parameters back from there."""

import math
from collections.abc import Collection

import numpy as np

from .._core.errors import FitError
from .._kernels.codes import Column, Kind, Role
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.catalogue import CATALOGUE
from .joint import NO_BOUND
from ..inference._parameters import domains_of
from ..inference._records import OUT_OF_RANGE
from .._data.columns import piece, total_weight
from .._uncertainty.wald import bound_of

# A parameter is in the data's unit to the power of a number, times a shape if one is named.
Dimension = tuple[float, str | None]
_OF_RIVALS: dict[str, dict[str, Dimension]] = {
    "teir": {"theta": (2, None)},
    "lw": {"beta": (-1, "alpha")},
}


def _dimensions(model: Distribution) -> dict[str, Dimension]:
    """Return the parameters that take up a change of unit; none, if the model has no scale."""
    row = CATALOGUE.get(model.name)
    if row is None:
        return _OF_RIVALS.get(model.name, {})
    lengths = Role.BASE, Role.SCALE, Role.EXTRA
    found: dict[str, Dimension] = {n: (1, None) for n, role in row.roles.items() if role in lengths}
    if (coefficient := row.named(Role.COEFFICIENT)) and not row.named(Role.BASE):
        found[coefficient] = row.shape, row.named(Role.SHAPE)
    return found


def common_unit(model: Distribution, shared: Collection[str], columns: list[Column]) -> float:
    """Return a unit near the data's centre, or 1 where another unit would change the model."""
    dimensions = _dimensions(model)
    # A parameter cannot stay shared if the shape in its dimension is not.
    if not dimensions or any(
        name in shared and shape not in (None, *shared) for name, (_, shape) in dimensions.items()
    ):
        return 1.0
    logs = [np.log(np.median(column.first)) for column in columns if column.sign > 0]
    centre = np.mean(logs) if logs else 0.0
    # In that unit every value must still be a double.
    ends = [end for column in columns for end in (column.first.min(), column.first.max())]
    fits = all(abs(math.log(end) - centre) < 700 for end in ends if 0 < end < math.inf)
    return math.exp(centre) if fits else 1.0


def in_unit(columns: list[Column], unit: float) -> list[Column]:
    """Return the columns divided by the unit."""
    return [
        column._replace(
            first=column.first / unit,
            second=None if column.second is None else column.second / unit,
        )
        for column in map(piece, columns)
    ]


def exact_weight(columns: list[Column]) -> float:
    """Return the number of exact rows, each of whose densities carries the unit."""
    return sum(total_weight(column) for column in columns if column.kind == Kind.EXACT)


def from_unit(model: Distribution, params: Array, unit: float) -> tuple[Array, Array]:
    """Return parameters in the data's unit, and the slopes of their logs in the given ones'."""
    params, slopes = params.copy(), np.eye(params.size)
    if unit == 1:
        return params, slopes
    names = list(domains_of(model))
    for name, (power, shape) in _dimensions(model).items():
        i = names.index(name)
        if params[i] == 0 or (name == bound_of(model) and params[i] >= NO_BOUND):
            continue
        with np.errstate(over="ignore", under="ignore"):
            if shape:
                power *= params[names.index(shape)]
                slopes[i, names.index(shape)] = power * math.log(unit)
            root = np.float64(unit) ** (power / 2)  # In two steps, the product stays in range.
            params[i] = params[i] * unit if power == 1 else params[i] * root * root
        if not np.finfo(float).tiny <= params[i] < np.inf:
            raise FitError(OUT_OF_RANGE.format(name))
    return params, slopes

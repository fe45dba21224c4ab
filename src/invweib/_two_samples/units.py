"""Move data to a unit near its centre, and parameters back from there."""

import math
from collections.abc import Collection

import numpy as np

from .._core.errors import FitError
from .._core.floats import LOG_SUMMABLE
from .._core.types import Array
from .._data.objective import Objective
from .._distributions.family import Family
from .._fitting.estimate import reason_for
from .._kernels.codes import Role, Status


def _shaped(family: Family) -> str | None:
    """Return the parameter that is in the data's unit to the power of a shape, if there is one."""
    coefficient = family.named(Role.COEFFICIENT)
    shape = family.named(Role.SHAPE)
    return coefficient if shape and coefficient and family.unit_power(coefficient, {}) else None


def common_unit(family: Family, shared: Collection[str], samples: list[Objective]) -> float:
    """Return a unit near the data's centre, or 1 where another unit would change the model."""
    if not any(family.unit_power(name, {}) for name in family.domains):
        return 1.0
    if _shaped(family) in shared and family.named(Role.SHAPE) not in shared:
        return 1.0  # In another unit it would no longer be shared.
    centre = np.mean([sample.summary.centre for sample in samples])
    ends = [f(c.first) for sample in samples for c in sample.columns for f in (np.min, np.max)]
    fits = all(abs(math.log(end) - centre) < LOG_SUMMABLE for end in ends)
    return math.exp(centre) if fits else 1.0


def in_unit(objective: Objective, unit: float) -> Objective:
    """Return a likelihood of the data divided by the unit."""
    return Objective(
        [
            column._replace(
                first=column.first / unit,
                second=None if column.second is None else column.second / unit,
            )
            for column in objective.contiguous()
        ]
    )


def from_unit(family: Family, params: Array, unit: float) -> tuple[Array, Array]:
    """Return parameters in the data's unit, and the Jacobian of their logs in the given ones'."""
    names, params, jacobian = list(family.domains), params.copy(), np.eye(params.size)
    given = dict(zip(names, params.tolist(), strict=True))
    for i, name in enumerate(names):
        power = family.unit_power(name, given)
        if unit == 1 or not power or params[i] in (0, math.inf):
            continue
        if name == _shaped(family):
            jacobian[i, names.index(family.named(Role.SHAPE) or "")] = power * math.log(unit)
        with np.errstate(over="ignore", under="ignore"):
            root = np.float64(unit) ** (power / 2)  # In two steps, the product stays in range.
            params[i] = params[i] * unit if power == 1 else params[i] * root * root
        if not np.finfo(float).tiny <= params[i] < np.inf:
            raise FitError(reason_for(Status.OUT_OF_RANGE, name))
    return params, jacobian

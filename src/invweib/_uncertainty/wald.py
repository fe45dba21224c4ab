"""Standard errors and the intervals built on them, for one fit or arrays of fits."""

from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_parameter
from .._kernels.codes import Exponent, Role
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.catalogue import CATALOGUE
from ..inference._parameters import domains_of


def bound_of(model: Distribution) -> str | None:
    """Return the parameter that ends the support, for which Wald's theory does not hold."""
    row = CATALOGUE.get(model.name)
    return row.named(Role.EXTRA) if row and row.exponent == Exponent.TRUNCATED else None


def standard_errors(model: Distribution, relative_cov: Array, yardsticks: Array) -> Array:
    """Return the errors, nan for a parameter that is held, on an edge, or the bound."""
    variance = np.diagonal(relative_cov, axis1=-2, axis2=-1)
    regular = (variance > 0) & [name != bound_of(model) for name in domains_of(model)]
    with np.errstate(over="ignore"):
        return np.sqrt(np.where(regular, variance, np.nan)) * yardsticks


def as_level(level: Any) -> float:
    """Check a confidence level."""
    level = as_parameter(level, "level")
    if not (isinstance(level, float) and 0 < level < 1):
        raise ValueError(f"level must be one number between 0 and 1, such as 0.95, not {level}")
    return level


def wald_interval(estimate: Any, se: Any, level: float, *, log: bool) -> tuple[Any, Any]:
    """Return the ends of the normal interval for an estimate, or for its log."""
    with np.errstate(all="ignore"):
        margin = -special.ndtri((1 - level) / 2) * se
        if not log:
            return estimate - margin, estimate + margin
        return estimate * np.exp(-margin / estimate), estimate * np.exp(margin / estimate)

"""Confidence levels, and normal intervals for one fit or arrays of fits."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.arrays import as_parameter
from .._core.errors import unknown
from .._core.types import Array
from .._data.sources import Absent
from .._distributions.family import Family
from .._fitting.estimate import Estimate
from .._fitting.problem import Fitted
from .._kernels.codes import Role

INTERVALS = ("log-wald", "wald", "profile", "bootstrap")
_SIDES = ("both", "lower", "upper")


def as_level(level: Any) -> float:
    """Check a confidence level."""
    level = as_parameter(level, "level")
    if not (isinstance(level, float) and 0 < level < 1):
        raise ValueError(f"level must be one number between 0 and 1, such as 0.95, not {level}")
    return level


def require_interval_method(method: Any) -> None:
    """Raise unless it is a method of `confint`."""
    if method not in INTERVALS:
        raise unknown("interval method", method, INTERVALS)


class Confidence(NamedTuple):
    """A level, and which limits are wanted."""

    level: float
    side: str = "both"

    @classmethod
    def of(cls, level: Any, side: Any = "both") -> "Confidence":
        """Check the caller's arguments."""
        level = as_level(level)
        if not isinstance(side, str) or side not in _SIDES:
            raise unknown("side", side, _SIDES)
        if side != "both" and level <= 0.5:
            raise ValueError(f"a one-sided level must be above 0.5, such as 0.95, not {level}")
        return cls(level, side)

    @property
    def central(self) -> float:
        """The level of the two-sided interval that has the same limits."""
        return self.level if self.side == "both" else 2 * self.level - 1

    @property
    def z(self) -> float:
        """The normal deviate of a limit."""
        return float(-special.ndtri((1 - self.central) / 2))


def wald_interval(estimate: Any, se: Any, level: float, *, log: bool) -> tuple[Any, Any]:
    """Return the ends of the normal interval for an estimate, or for its log."""
    with np.errstate(all="ignore"):
        margin = Confidence(level).z * se
        if not log:
            return estimate - margin, estimate + margin
        return estimate * np.exp(-margin / estimate), estimate * np.exp(margin / estimate)


def wald_intervals(
    family: Family, params: Mapping[str, Any], errors: Mapping[str, Any], level: float, method: str
) -> dict[str, tuple[Any, Any]]:
    """Return each parameter's normal interval; by "log-wald", in the log of a positive one."""
    intervals = {}
    for name, domain in family.domains.items():
        log = method == "log-wald" and domain.low == 0
        low, high = wald_interval(np.float64(params[name]), errors[name], level, log=log)
        intervals[name] = (low, high) if low.ndim else (float(low), float(high))
    return intervals


def with_curvature(fitted: Fitted) -> Estimate:
    """Return the estimate; at a limit, with the covariance of the family that it tends to."""
    problem, estimate, _ = fitted
    if not np.isnan(estimate.relative_cov).all():
        return estimate
    if isinstance(problem.data, Absent):
        return problem.data.curvature or estimate
    # Fixing the parameters that run off leaves that family's own.
    family = problem.family
    suspects = family.bound, family.named(Role.FORM_PARAM), family.named(Role.SHAPE)
    free = [name for name in suspects if name in problem.spec.free]
    for names in [*combinations(free, 1), *combinations(free, 2)]:
        limiting = {name: estimate.params[name] for name in names}
        found = problem.as_exact().compressed().maximise(limiting, estimate.params)
        if found.status.is_estimate and not np.isnan(found.relative_cov).all():
            return found
    return estimate


def delta_error(estimate: Estimate, gradients: Array) -> Array:
    """Return the standard errors of quantities with these gradients, one a row."""
    moves = np.diagonal(estimate.relative_cov) != 0
    relative = (gradients * estimate.scales)[:, moves]
    cov = estimate.relative_cov[np.ix_(moves, moves)]
    return np.sqrt(np.maximum(np.einsum("ia,ab,ib->i", relative, cov, relative), 0))

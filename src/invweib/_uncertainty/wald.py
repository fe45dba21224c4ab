"""Normal intervals, for one fit or arrays of fits."""

from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_parameter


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

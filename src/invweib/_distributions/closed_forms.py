"""Maximum likelihood in closed form, for the tuple of `dist.fit`. SciPy does the same for these."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from .._core.types import Array

# From exact values and what is fixed to SciPy's tuple; None leaves the case to the search, which
# also says what is wrong with the data.
ClosedForm = Callable[[Array, Mapping[str, float]], tuple[float, ...] | None]


def exponential(x: Array, fixed: Mapping[str, float]) -> tuple[float, ...] | None:
    """Return the least value and the mean excess over it."""
    least = float(x.min())
    loc = fixed.get("loc", least)
    if not (loc <= least and abs(loc) < 1e290):
        return None
    mean = float(x.sum()) / x.size - loc
    if mean < abs(loc):  # The difference has cancelled.
        mean = float((x - loc).sum()) / x.size
    return (loc, fixed.get("scale", mean)) if 1e-290 < mean < math.inf else None


def lognormal(x: Array, fixed: Mapping[str, float]) -> tuple[float, ...] | None:
    """Return the moments of the logs, if loc alone is fixed."""
    if fixed.keys() != {"loc"}:
        return None
    logs = np.log(x - fixed["loc"] if fixed["loc"] else x)
    mean = float(logs.sum()) / x.size
    logs -= mean
    sd = math.sqrt(float(np.einsum("i,i", logs, logs)) / x.size)
    # A spread that is small beside the logs themselves has lost digits in them.
    return (sd, fixed["loc"], math.exp(mean)) if sd > 1e-4 * (1 + abs(mean)) else None

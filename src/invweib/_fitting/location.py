"""Fit a model with a free `loc`: a profile over the gap between loc and the lowest value."""

import numpy as np
from scipy import optimize

from .._core.errors import FitError, warn
from .._core.types import Array
from .._data.batch import Batch
from .._kernels.codes import Status
from .batches import Results, batch_size, fit_batch
from .estimate import reason_for
from .specification import Specification

_STEP = 0.8  # of the grid, in the log of the gap
# The grid runs from this share of the first gap in the data, to this multiple of the data's width.
_NEAREST, _FARTHEST = 1e-7, 1e4
_NO_MAXIMUM = "the likelihood has no maximum in loc: {}. Fix loc, as with floc=0"
_RISING = "it keeps rising as loc falls, towards the {} distribution"
_SPIKE = "it grows without bound as loc nears the smallest value"


def starts_level(spec: Specification) -> bool:
    """Tell whether the density at loc is positive and finite whatever is estimated."""
    shapes = [spec.fixed.get(name, np.nan) for name in spec.family.shapes]
    return bool(0 < spec.model.pdf(0.0, *shapes) < np.inf)


def fit_with_loc(spec: Specification, lower: Array, upper: Array) -> tuple[Array, float]:
    """Return the best regular maximum, as (params, loc); ends may be any real numbers."""
    exact = lower is upper
    some = slice(None, None, lower.size // 2000 + 1)
    ends = np.unique(np.r_[lower[some], upper[some], lower.max()])
    ends, top = ends[np.isfinite(ends)], float(upper.min())
    if not np.isfinite(top):
        raise FitError(reason_for(Status.ONE_SIDED))
    above = np.abs(ends[ends != top] - top)
    width = max(float(np.median(above)) if above.size else 0.0, spec.fixed.get("scale", 0.0))
    if not 1e-290 < width < 1e290:
        raise FitError("no finite estimate: the data has no spread that a double can hold")
    lower, upper = lower - top, upper - top

    def profile(log_gaps: Array) -> Results:
        gaps = np.exp(log_gaps)[:, None]
        return fit_batch(
            spec, Batch.of_rows(np.maximum(lower + gaps, 0), None if exact else upper + gaps)
        )

    def height(log_gap: float) -> float:
        return float(np.nan_to_num(profile(np.array([log_gap])).loglik[0], nan=-1e300))

    nearest = min(above.min(initial=width), spec.fixed.get("scale", np.inf))
    # A smaller gap would be lost in the rounding of loc, or make the grid too long.
    least = max(_NEAREST * nearest, 1e-13 * abs(top), 1e-60 * width)
    grid = np.arange(np.log(least), np.log(max(_FARTHEST * width, 100 * least)), _STEP)
    parts = [
        profile(part)
        for part in np.array_split(grid, -(-grid.size // batch_size(spec, lower.size)))
    ]
    heights = np.nan_to_num(np.concatenate([part.loglik for part in parts]), nan=-np.inf)
    if not np.isfinite(heights).any():
        raise FitError(parts[-1].reasons[0])

    middle = heights[1:-1]
    peaks = 1 + np.flatnonzero((middle > heights[:-2]) & (middle >= heights[2:]))
    rising = heights[-1] > heights[-2]
    if peaks.size and not (rising and heights[-1] > heights[peaks].max()):
        centre = grid[peaks[heights[peaks].argmax()]]
        best = (
            centre
            + optimize.minimize_scalar(
                lambda offset: -height(centre + offset),
                bounds=(-_STEP, _STEP),
                method="bounded",
                options={"xatol": 1e-6},
            ).x
        )
    elif not rising and starts_level(spec):
        # The maximum is on the smallest value, and a gap below rounding stands for none.
        return profile(np.log([width]) - 40).params[0], top
    else:
        warn(_NO_MAXIMUM.format(_RISING.format(spec.family.log_law) if rising else _SPIKE))
        best = grid[-1] + 7 if rising else grid[np.isfinite(heights).argmax()]
    loc = top - np.exp(best)
    found = profile(np.log([top - loc]))  # at the gap that the rounded loc really leaves
    if found.reasons:
        raise FitError(found.reasons[0])
    return found.params[0], float(loc)

"""The method of moments, for `rv_continuous.fit(method="MM")`.

SciPy's own search starts where these models' moments are infinite, so it cannot be inherited.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize

from .._core.errors import ConvergenceWarning, FitError, silenced, warn
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.transforms import Log, Sine, Transform

_LOG_EXCESSES = np.linspace(np.log(1e-5), np.log(1e6), 52)  # of a shape over the least that will do
_DRAWN_IN = 0.9  # of the way from the middle of a range to a start
_FAR = 0.05  # SciPy's own check of this method has a sample with no nearer match


def _warn_if_far(model: Distribution, misses: Array) -> None:
    """As in SciPy, the estimate is the nearest match where there is no exact one."""
    if np.abs(misses).max() > _FAR:
        warn(f"no member of {model.name} was found within {_FAR:.0%} of the sample's moments")


def _matching_shape(miss: Callable[[Any], Any], least: float) -> float:
    """Return the shape above `least` at which a miss is 0, or else nearest to it."""
    misses = miss(least + np.exp(_LOG_EXCESSES))
    if not np.isfinite(misses).any():
        raise FitError("no shape gives finite moments near the sample's")
    [crossings] = np.nonzero(
        np.isfinite(misses[:-1] + misses[1:]) & (misses[:-1] * misses[1:] <= 0)
    )
    if not crossings.size:
        return float(least + np.exp(_LOG_EXCESSES[np.nanargmin(np.abs(misses))]))
    bracket = _LOG_EXCESSES[crossings[0] : crossings[0] + 2]
    return float(least + np.exp(optimize.brentq(lambda u: miss(least + np.exp(u)), *bracket)))


def match_with_loc(model: Distribution, x: Array, fixed: Mapping[str, float]) -> tuple[float, ...]:
    """Fit a model of at most one shape: loc and scale in closed form, and the shape by one root."""
    loc = fixed.get("loc")
    scale = fixed.get("scale")
    free = model.numargs + 2 - len(fixed)
    unit = float(np.abs(x).max()) or 1.0
    mean = unit * (x / unit).mean()
    sd = unit * (x / unit).std()
    if free > 1 and not sd > 0:
        raise FitError("no finite estimate: the data has no spread")
    skewness = np.mean(((x - mean) / sd) ** 3) if free == 3 else 0.0

    def placed(*shapes: Any) -> tuple[Any, Any, Any]:
        """Match the lower moments; return loc, scale and the miss in the next moment."""
        m, v, s = model.stats(*shapes, moments="mvs")
        stretch = scale or (sd / np.sqrt(v) if loc is None else (mean - loc) / m)
        shift = mean - stretch * m if loc is None else loc
        misses = {1: shift + stretch * m - mean, 2: stretch * np.sqrt(v) - sd, 3: s - skewness}
        return shift, stretch, misses[free]

    # Under a power tail the shape is the tail index, which must be above the highest order.
    least = free if model._tail_indices(*[1.0] * model.numargs)[1] < np.inf else 0
    with np.errstate(all="ignore"), silenced(ConvergenceWarning):
        shapes = [
            fixed.get(name) or _matching_shape(lambda shape: placed(shape)[2], least)
            for name in model.domains
        ]
        for name, shape in zip(model.domains, shapes, strict=True):
            if shape <= least:
                raise FitError(
                    f"matching {free} moments needs {name} > {free}, where they are finite"
                )
        shift, stretch, _ = placed(*shapes)
    if not 0 < stretch < np.inf:
        raise FitError("no positive scale matches the sample's moments")
    orders = np.arange(1, free + 1)
    with np.errstate(all="ignore"):
        fitted = model.moment(orders, *shapes, shift / unit, stretch / unit)
    powers = np.array([[np.mean(y**order) for order in orders] for y in (x / unit, abs(x) / unit)])
    _warn_if_far(model, (fitted - powers[0]) / powers[1])
    return *shapes, shift, stretch


def match_moments(
    model: Distribution, x: Array, start: Mapping[str, float], fixed: Mapping[str, float]
) -> dict[str, float]:
    """Match as many raw moments as there are free parameters, searching from `start`."""
    free = [name for name in start if name not in fixed]
    orders = np.arange(1, len(free) + 1)
    unit = float(x.max())
    targets = np.array([np.mean((x / unit) ** order) for order in orders])
    ranges = [model.domains[name] for name in free]
    transforms = [Sine(low, high) if high < np.inf else Log() for low, high, _ in ranges]

    def params(u: Array) -> dict[str, float]:
        values = (float(each.value(at)) for each, at in zip(transforms, u, strict=True))
        return {**start, **dict(zip(free, values, strict=True))}

    def first_coordinate(transform: Transform, name: str) -> float:
        at = transform.coordinate(start[name])
        # At an end of its range a sine has no slope.
        return np.arcsin(_DRAWN_IN * np.sin(at)) if isinstance(transform, Sine) else at

    def misses(u: Array) -> Array:
        return np.log(model.moment(orders, **params(u), scale=1 / unit) / targets)

    with np.errstate(all="ignore"), silenced(ConvergenceWarning):  # of points far from the answer
        u = np.array(list(map(first_coordinate, transforms, free)))
        u = np.where(np.isfinite(u), u, -10.0)
        # Raise parameters, singly or all at once, until the tail is light enough.
        ways = [np.zeros(len(free)), *np.eye(len(free)), np.ones(len(free))]
        trials = [u + rise * way for rise in (0.3, 0.7, 1.5, 3, 6) for way in ways]
        costs = [
            np.nan_to_num(np.sum(misses(trial) ** 2), nan=np.inf, posinf=np.inf) for trial in trials
        ]
        if min(costs) == np.inf:
            raise FitError(
                f"{model.name} has no member near this data with {len(free)} finite moments; use "
                "method='MLE'"
            )
        found = optimize.least_squares(
            lambda u: np.nan_to_num(misses(u), nan=1e3, posinf=1e3, neginf=-1e3),
            trials[int(np.argmin(costs))],
            gtol=1e-13,
            max_nfev=200,
        )
        best = params(found.x)
    _warn_if_far(model, found.fun)
    return best

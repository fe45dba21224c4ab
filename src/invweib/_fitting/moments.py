"""The method of moments, for `rv_continuous.fit(method="MM")`.

SciPy's own search starts where these models' moments are infinite, so it cannot be inherited.
"""

import warnings
from collections.abc import Mapping

import numpy as np
from scipy import optimize

from .._core.errors import ConvergenceWarning, FitError
from .._core.types import Array
from .._distributions.distribution import Distribution


def _warn_if_far(model: Distribution, misses: Array) -> None:
    """As in SciPy, the estimate is the nearest match where there is no exact one."""
    if np.abs(misses).max() > 0.05:
        message = f"no member of {model.name} was found within 5% of the sample's moments"
        warnings.warn(message, ConvergenceWarning, stacklevel=6)


def match_invweibull(
    model: Distribution, x: Array, c: float | None, loc: float | None, scale: float | None
) -> tuple[float, float, float]:
    """Fit the arguments that are None: loc and scale in closed form, and c by one root."""
    free = [c, loc, scale].count(None)
    unit = float(np.abs(x).max()) or 1.0
    mean, sd = unit * (x / unit).mean(), unit * (x / unit).std()
    if free > 1 and not sd > 0:
        raise FitError("no finite estimate: the data has no spread")
    skewness = np.mean(((x - mean) / sd) ** 3) if free == 3 else 0.0

    def placed(shape: float) -> tuple[float, float, float]:
        """Match the lower moments; return loc, scale and the miss in the next moment."""
        m, v, s = model.stats(shape, moments="mvs")
        stretch = scale or (sd / np.sqrt(v) if loc is None else (mean - loc) / m)
        shift = mean - stretch * m if loc is None else loc
        if free == 3:
            return shift, stretch, s - skewness
        return (
            shift,
            stretch,
            stretch * np.sqrt(v) - sd if free == 2 else shift + stretch * m - mean,
        )

    with np.errstate(all="ignore"):
        if c is None:
            ends = np.log([1e-5, 1e6])  # of c - free; the miss falls between them

            def miss(log_excess: float) -> float:
                return placed(free + np.exp(log_excess))[2]

            if miss(ends[0]) > 0 > miss(ends[1]):
                c = float(free + np.exp(optimize.brentq(miss, *ends)))
            else:
                c = float(free + np.exp(min(ends, key=lambda end: abs(miss(end)))))
        elif c <= free:
            raise FitError(f"matching {free} moments needs c > {free}, where they are finite")
        shift, stretch, _ = placed(c)
    if not 0 < stretch < np.inf:
        raise FitError("no positive scale matches the sample's moments")
    orders = np.arange(1, free + 1)
    with np.errstate(all="ignore"):
        fitted = model.moment(orders, c, shift / unit, stretch / unit)
    powers = np.array([[np.mean(y**order) for order in orders] for y in (x / unit, abs(x) / unit)])
    _warn_if_far(model, (fitted - powers[0]) / powers[1])
    return c, shift, stretch


def match_moments(
    model: Distribution, x: Array, start: Mapping[str, float], held: Mapping[str, float]
) -> dict[str, float]:
    """Match as many raw moments as there are free parameters, searching from `start`."""
    free = [name for name in start if name not in held]
    orders, unit = np.arange(1, len(free) + 1), float(x.max())
    targets = np.array([np.mean((x / unit) ** order) for order in orders])
    # Positive parameters move in their logs, and others in the angle of their range.
    low, high = np.transpose([model.domains[name][:2] for name in free])
    ranged = np.isfinite(high)
    middle, half = np.where(ranged, (low + high) / 2, 0), np.where(ranged, (high - low) / 2, 1)

    def params(u: Array) -> dict[str, float]:
        values = np.where(ranged, middle + half * np.sin(u), np.exp(u))
        return {**start, **dict(zip(free, values.tolist(), strict=True))}

    def misses(u: Array) -> Array:
        return np.log(model.moment(orders, **params(u), scale=1 / unit) / targets)

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # of trial points far from the answer
        values = np.array([start[name] for name in free])
        u = np.where(ranged, np.arcsin(0.9 * (values - middle) / half), np.log(values))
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

"""Pointwise confidence bands by the delta method, on scales that keep them in range."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import unknown
from .._core.types import Array
from .._data.objective import Objective
from .._fitting.engines import Fitted, scores, search
from .._fitting.estimate import Estimate
from .._kernels.codes import Kind, Role
from .wald import wald_interval

FUNCTIONS = ("sf", "cdf", "hazard", "ppf")
_KNEE_DEPTH = 3.0  # the log of how far x hazard(x) has fallen below x pdf(x) at the median

Score = Callable[[Kind, Array], Array]


def with_curvature(fitted: Fitted) -> Estimate:
    """Return the estimate; at a limit, with the covariance of the family that it tends to."""
    data, spec, estimate, _ = fitted
    if not np.isnan(estimate.relative_cov).all():
        return estimate
    # Fixing the parameter that runs off leaves that family's own parameters.
    for name in map(spec.family.named, (Role.FORM_PARAM, Role.SHAPE)):
        if name is None or name in spec.fixed:
            continue
        limiting = spec.fixing({name: estimate.params[name]}, estimate.params)
        found = search(limiting, Objective.of(data).as_exact().compressed())
        if found.status.is_estimate and not np.isnan(found.relative_cov).all():
            return found
    return estimate


def delta_error(estimate: Estimate, gradients: Array) -> Array:
    """Return the standard errors of quantities with these gradients, one a row."""
    moves = np.diagonal(estimate.relative_cov) != 0
    relative = (gradients * estimate.scales)[:, moves]
    cov = estimate.relative_cov[np.ix_(moves, moves)]
    return np.sqrt(np.maximum(np.einsum("ia,ab,ib->i", relative, cov, relative), 0))


def _log_log(dist: Any, score: Score, x: Array) -> tuple[Array, Array]:
    """Return log(-log cdf), which is linear in log x for the inverse Weibull, and its gradient."""
    log_cdf, log_sf = dist.logcdf(x), dist.logsf(x)
    far = log_sf < -40  # where, to rounding, -log cdf is the survival function, and may underflow
    gradients = score(Kind.LEFT, x) / log_cdf[:, None]
    gradients[far] = score(Kind.RIGHT, x[far])
    return np.where(far, log_sf, np.log(-log_cdf)), gradients


def _rate(dist: Any, score: Score, x: Array) -> tuple[Array, Array, Array]:
    """Return the log hazard above a knee, its gradient, and the knee.

    On the far left the log hazard is about -z, whose error soon exceeds its size, so a band on
    it would flare to infinity. Below the knee the scale is therefore a second log.
    """
    median = dist.ppf(0.5)
    knee = np.log(median) + dist.logpdf(median) - np.log(x) - _KNEE_DEPTH
    height = dist.logpdf(x) - dist.logsf(x) - knee
    below = np.maximum(-height, 0)
    gradients = (score(Kind.EXACT, x) - score(Kind.RIGHT, x)) / (1 + below[:, None])
    return np.where(height < 0, -np.log1p(below), height), gradients, knee


def _quantile_gradients(dist: Any, score: Score, x: Array, q: Array) -> Array:
    """Return the gradient of log x, from whichever tail is the smaller."""
    left = q < 0.5
    gradients = np.empty((x.size, len(dist.kwds)))
    gradients[left], gradients[~left] = -score(Kind.LEFT, x[left]), score(Kind.RIGHT, x[~left])
    log_tail = np.log(np.where(left, q, 1 - q))
    return gradients * np.exp(log_tail - dist.logpdf(x) - np.log(x))[:, None]


def band_of(fitted: Fitted, function: str, at: Any, level: float) -> tuple[Any, Any]:
    """Return the ends of the band. Where the function is certain, both are its value."""
    if function not in FUNCTIONS:
        raise unknown("function", function, FUNCTIONS)
    at, spec, estimate = as_floats(at, "at"), fitted.spec, with_curvature(fitted)
    dist, points = spec.model(**estimate.params), at.ravel()
    if function == "ppf" and np.any((points < 0) | (points > 1)):
        raise ValueError("a band for ppf is taken at probabilities, which lie from 0 to 1")
    score = partial(scores, spec.family, np.array(list(estimate.params.values())))
    if hasattr(dist, function):
        low = np.array(getattr(dist, function)(points))
    else:  # SciPy's distributions have no hazard.
        with np.errstate(all="ignore"):
            low = np.exp(dist.logpdf(points) - dist.logsf(points))
    high = low.copy()
    x = low if function == "ppf" else points
    with np.errstate(all="ignore"):
        inside = (x > 0) & np.isfinite(dist.logcdf(x)) & np.isfinite(dist.logsf(x))
        x = x[inside]
        if function == "ppf":
            centre, gradients = np.log(x), _quantile_gradients(dist, score, x, points[inside])
        elif function == "hazard":
            centre, gradients, knee = _rate(dist, score, x)
        else:
            centre, gradients = _log_log(dist, score, x)
        # A gradient can overflow only where the function has long since underflowed.
        errors = delta_error(estimate, gradients)
        errors[~np.isfinite(errors) & (np.minimum(dist.cdf(x), dist.sf(x)) == 0)] = 0
        ends = np.array(wald_interval(centre, errors, level, log=False))
        if function == "hazard":
            ends = knee + np.where(ends < 0, -np.expm1(-ends), ends)
        ends = np.exp(ends)
        if function == "cdf":
            ends = np.exp(-ends[::-1])
        elif function == "sf":
            ends = -np.expm1(-ends)
        elif function == "ppf" and spec.family.bound in spec.fixed:
            ends = np.minimum(ends, dist.support()[1])
    low[inside], high[inside] = np.minimum(ends[0], low[inside]), np.maximum(ends[1], high[inside])
    return low.reshape(at.shape)[()], high.reshape(at.shape)[()]

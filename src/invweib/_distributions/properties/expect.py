"""The expectation of a caller's function."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import integrate

from ..._core.errors import ConvergenceWarning, warn
from ..._core.floats import LOG_VAST
from .kernel import TRUSTED

# Each tail is integrated over y = -log(probability beyond x), in pieces that end here.
_STEPS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, LOG_VAST)
# A tail is finished once it is this deep and a piece adds this share: no sum would notice more.
_DEEP = 30.0
_NEGLIGIBLE = 1e-13
_WAVE_DEPTH = (
    37  # cuts in each tail, a factor e apart; past the last lies less than a rounding error
)
_QUAD_OPTIONS = {"epsabs": 0.0, "epsrel": 1e-11, "limit": 200}  # near the least that it accepts


class _ExpectationWarning(ConvergenceWarning, integrate.IntegrationWarning):
    """Has SciPy's class and words too, so that filters written for its `expect` still apply."""


def expect(
    self: Any,
    func: Callable[[Any], Any] | None = None,
    args: tuple[Any, ...] = (),
    loc: float = 0,
    scale: float = 1,
    lb: float | None = None,
    ub: float | None = None,
    conditional: bool = False,
    **kwds: Any,
) -> Any:
    """Return the expectation of a function of X.

    The integral runs over probability, so it finds the bulk at any scale and shape.

    Parameters
    ----------
    func : callable, optional
        A function of one number; by default X itself.
    args : tuple, optional
        The model's parameters, as single numbers.
    loc, scale : float, optional
        Shift and stretch x.
    lb, ub : float, optional
        The limits of the integral; by default the support.
    conditional : bool, optional
        Whether to divide by the probability between the limits.
    **kwds
        Passed to `scipy.integrate.quad`; its `points` are values of x, and its `weight` is a
        function of x between the limits.

    Returns
    -------
    float or complex
        With a `ConvergenceWarning` if it is in doubt, as when the integral diverges.
    """
    dist = self(*args, loc=loc, scale=scale)
    median = dist.median()
    if np.ndim(median):
        raise ValueError("expect takes parameters that are single numbers")
    lb = -np.inf if lb is None else float(lb)
    ub = np.inf if ub is None else float(ub)
    if np.isnan([median, lb, ub]).any():
        return np.float64(np.nan)
    if lb > ub:
        backwards = self.expect(func, args, loc, scale, ub, lb, conditional, **kwds)
        return backwards if conditional else -backwards
    if kwds.pop("complex_func", False):
        whole = func or (lambda x: x)
        real, imaginary = (
            self.expect(lambda x, f=f: f(whole(x)), args, loc, scale, lb, ub, conditional, **kwds)
            for f in (np.real, np.imag)
        )
        return np.complex128(complex(real, imaginary))
    if kwds.get("weight") is not None:
        return _weighted(dist, func or (lambda x: x), lb, ub, conditional, kwds)
    if func is None and ub == np.inf and lb < np.inf:
        mean = dist.mean() if lb <= loc else lb + dist.mean_residual_life(lb)
        if conditional or mean == np.inf:
            return mean if dist.logsf(lb) > -np.inf else np.float64(np.nan)
        return mean * dist.sf(lb)
    points = kwds.pop("points", None)
    points = np.asarray(() if points is None else points, dtype=float)
    options = {**_QUAD_OPTIONS, **kwds, "full_output": True}
    total = size = error = mass = 0.0
    with np.errstate(all="ignore"):
        for log_tail, quantile, inner, outer in (
            (dist.logcdf, dist.ppf, min(ub, median), lb),
            (dist.logsf, dist.isf, max(lb, median), ub),
        ):
            start = -log_tail(inner)
            stop = -log_tail(outer)
            if start < stop:
                mass += np.exp(-start) * -np.expm1(start - stop)
                edges = _edges(start, stop, -log_tail(points))
                part = _tail(func or (lambda x: x), quantile, edges, stop, options)
                total = total + part[0]
                size = size + part[1]
                error = error + part[2]
        _warn_of_doubt(error, size, options)
        return np.float64(total) / (mass if conditional else 1.0)


def _warn_of_doubt(error: float, size: float, options: dict[str, Any]) -> None:
    if not error <= max(TRUSTED * size, options["epsrel"] * size, 30 * options["epsabs"]):
        warn("The integral is probably divergent, or slowly convergent.", _ExpectationWarning)


def _weighted(
    dist: Any, func: Any, lb: float, ub: float, conditional: bool, kwds: dict[str, Any]
) -> Any:
    """Integrate over x itself, of which `quad`'s weights are functions."""
    first, last = dist.support()
    lb = first if lb == -np.inf else lb
    ub = last if ub == np.inf else ub
    if lb >= ub:  # The one limit that was given lies outside the support.
        return np.float64(np.nan if conditional else 0.0)
    mass = dist.sf(lb) - dist.sf(ub) if lb > dist.median() else dist.cdf(ub) - dist.cdf(lb)
    options = {**_QUAD_OPTIONS, **kwds, "full_output": True}
    total = size = error = 0.0
    if kwds["weight"] in ("cos", "sin"):
        shares = np.exp(-np.arange(_WAVE_DEPTH))
        cuts = np.r_[dist.ppf(dist.cdf(ub) * shares[1:]), dist.isf(dist.sf(lb) * shares[1:])]
        edges = np.unique(np.clip([lb, *cuts, ub], max(lb, first), min(ub, last)))
    else:
        # The other weights belong to the whole range, in which a narrow bulk can be missed.
        edges = np.array([lb, ub])
        found = integrate.quad(dist.pdf, lb, ub, **_QUAD_OPTIONS, full_output=True)[0]
        error = 0.0 if abs(found - mass) <= TRUSTED * mass else np.inf
    with np.errstate(all="ignore"):
        for low, high in itertools.pairwise(edges):
            # Out to infinity, `quad` goes by an absolute tolerance alone.
            tolerance = {"epsabs": _NEGLIGIBLE * (size or 1.0)} if high == np.inf else {}
            value, doubt = integrate.quad(
                lambda x: func(x) * dist.pdf(x), low, high, **options | tolerance
            )[:2]
            total = total + value
            size = size + abs(value)
            error = error + doubt
        _warn_of_doubt(error, size, options)
        return np.float64(total) / (mass if conditional else 1.0)


def _edges(start: float, stop: float, extra: Any) -> Iterator[tuple[float, float]]:
    stop = min(stop, max(start, _STEPS[-1]))
    inner = [y for y in (*(start + step for step in _STEPS), *extra) if start < y < stop]
    return itertools.pairwise(sorted({start, *inner, stop}))


def _tail(
    func: Callable[[Any], Any],
    quantile: Callable[[float], Any],
    edges: Iterator[tuple[float, float]],
    stop: float,
    options: dict[str, Any],
) -> tuple[Any, float, float]:
    """Work outwards until a piece adds nothing. Return the integral, its size and its error."""

    def integrand(y: float) -> Any:
        weight = np.exp(-y)
        return func(quantile(weight)) * weight

    total = size = error = left = 0.0
    for low, high in edges:
        value, doubt = integrate.quad(integrand, low, high, **options)[:2]
        total = total + value
        size = size + abs(value)
        error = error + abs(doubt)
        left = abs(integrand(high)) * high if high < stop else 0.0
        if not np.isfinite(total) or (high > _DEEP and left + abs(value) < _NEGLIGIBLE * size):
            break
    return total, size, error + left if np.isfinite(total) else np.nan

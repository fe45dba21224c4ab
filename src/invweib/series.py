"""Moments, the MGF, residual life and stress-strength, with control of convergence.

The methods of a distribution give the same values without the account of their error.
"""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from ._core.errors import unknown
from ._kernels.codes import Integral
from ._core.state import stamp, unstamp
from ._distributions.properties import integrals as _estimate
from ._distributions.properties import quantities as _quantities
from ._distributions.properties import reliability as _reliability
from ._distributions.properties.information import batch_of as _batch_of

__all__ = [
    "Approximation",
    "mean_inactivity_time",
    "mean_residual_life",
    "mgf",
    "moment",
    "stress_strength",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_METHODS = ("auto", "series", "quadrature")
_RTOL, _MAX_TERMS = _estimate.DEFAULT.rtol, _estimate.DEFAULT.max_terms
# A kernel cannot be interrupted within one value, so no value may take more than seconds.
_MOST_TERMS = 20_000_000

_SHARED = """method : {'auto', 'series', 'quadrature'}, optional
        'auto' takes the cheaper one that is accurate.
    rtol : float, optional
        The relative error to reach.
    max_terms : int, optional
        The most terms, or quadrature nodes, to spend on one value; 2e7 at most are used.

    Returns
    -------
    Approximation
        With a `ConvergenceWarning` if `rtol` was not reached.

    Raises
    ------
    ValueError
        If `method` is 'series' and no series converges."""


@dataclass(frozen=True, eq=False)
class Approximation:
    """A value with an account of its accuracy. Arrays are broadcast over the arguments.

    Attributes
    ----------
    value : float or ndarray
        inf where the quantity diverges, and nan where parameters are invalid.
    error : float or ndarray
        A bound on the absolute error, rounding included.
    terms : int or ndarray
        The terms summed, or the nodes of the quadrature; 0 where no work was needed.
    method : str
        'series' (closed forms too) or 'quadrature'; 'mixed' if an array took some of each.
    converged : bool or ndarray
        Whether `error` is within `rtol`.
    """

    value: Any
    error: Any
    terms: Any
    method: str
    converged: Any

    def __float__(self) -> float:
        return float(self.value)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**{field.name: getattr(self, field.name) for field in fields(self)})

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        self.__dict__.update(unstamp(stored))


def _with_controls(function: _Function) -> _Function:
    function.__doc__ = (function.__doc__ or "").replace("{controls}", _dedented(function, _SHARED))
    return function


def _dedented(function: Callable[..., Any], text: str) -> str:
    """Match the function's docstring, whose indent Python strips from 3.13 on."""
    return text if "\n    Parameters" in (function.__doc__ or "") else text.replace("\n    ", "\n")


def _control(method: str, rtol: float, max_terms: int | None) -> _estimate.Control:
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if not (isinstance(rtol, numbers.Real) and 0 < rtol < 1):
        raise ValueError(f"rtol must be a number between 0 and 1, not {rtol!r}")
    max_terms = _MAX_TERMS if max_terms is None else max_terms
    if not (isinstance(max_terms, numbers.Real) and max_terms >= 1):
        raise ValueError(f"max_terms must be at least 1, not {max_terms!r}")
    return _estimate.Control(method, float(rtol), int(min(max_terms, _MOST_TERMS)))


def _report(
    estimate: _estimate.Estimate, control: _estimate.Control, restore: Callable[[Any, Any], Any]
) -> Approximation:
    value, met = estimate.value, estimate.within(control.rtol)
    error = np.where(np.isnan(estimate.error), np.inf, estimate.absolute_error)
    if not met.all():
        spent = np.any(2 * estimate.terms[~met] > control.max_terms)
        cause = f"max_terms={control.max_terms} ran out" if spent else "rounding is larger"
        _estimate.warn(
            f"rtol={control.rtol:g} was not reached for {np.count_nonzero(~met)} of {met.size} "
            f"values: {cause}; see the result's `error`"
        )
    undefined = np.isnan(value)
    used = np.unique(estimate.by_series[estimate.terms > 0])
    method = "mixed" if len(used) > 1 else "series" if used.all() else "quadrature"
    terms, converged = restore(estimate.terms.astype(int), 0), restore(met & ~undefined, False)
    return Approximation(
        restore(value, np.nan),
        restore(np.where(undefined & met, np.nan, error), np.nan),
        terms if terms.ndim else int(terms),
        method if control.method == "auto" else control.method,
        converged if converged.ndim else bool(converged),
    )


@_with_controls
def moment(
    dist: Any, order: Any, *, method: str = "auto", rtol: float = _RTOL, max_terms: int = _MAX_TERMS
) -> Approximation:
    """Compute the raw moment E X^order.

    Parameters
    ----------
    dist : frozen model
        The law of X.
    order : array_like
        Any real order.
    {controls}

    Examples
    --------
    >>> import invweib as iw
    >>> mean = iw.series.moment(iw.moeiw(0.5, 4.5, 2.3), 1, method="series")
    >>> round(float(mean.value), 6), mean.converged
    (1.181875, True)
    """
    control, batch = _control(method, rtol, max_terms), _batch_of(dist, order, "order")
    return _report(_quantities.moment(batch, control), control, batch.restore)


@_with_controls
def mgf(
    dist: Any, t: Any, *, method: str = "auto", rtol: float = _RTOL, max_terms: int = _MAX_TERMS
) -> Approximation:
    """Compute the moment generating function E exp(t X).

    Parameters
    ----------
    dist : frozen model
        The law of X. Only a truncated model has a series.
    t : array_like
        Where to evaluate.
    {controls}
    """
    control, batch = _control(method, rtol, max_terms), _batch_of(dist, t, "t")
    return _report(_quantities.mgf(batch, control), control, batch.restore)


def _conditional(kind: Integral, dist: Any, x: Any, control: _estimate.Control) -> Approximation:
    batch = _batch_of(dist, x)
    estimate = _quantities.conditional_mean(batch, kind, control)
    _quantities.allow_for_rounded_point(batch, kind, estimate)
    return _report(estimate, control, batch.restore)


@_with_controls
def mean_residual_life(
    dist: Any, x: Any, *, method: str = "auto", rtol: float = _RTOL, max_terms: int = _MAX_TERMS
) -> Approximation:
    """Compute the mean residual life E[X - x | X > x].

    Parameters
    ----------
    dist : frozen model
        The law of X.
    x : array_like
        The age.
    {controls}
    """
    return _conditional(Integral.RESIDUAL, dist, x, _control(method, rtol, max_terms))


@_with_controls
def mean_inactivity_time(
    dist: Any, x: Any, *, method: str = "auto", rtol: float = _RTOL, max_terms: int = _MAX_TERMS
) -> Approximation:
    """Compute the mean inactivity time E[x - X | X <= x].

    Parameters
    ----------
    dist : frozen model
        The law of X.
    x : array_like
        The time of inspection.
    {controls}
    """
    return _conditional(Integral.INACTIVITY, dist, x, _control(method, rtol, max_terms))


@_with_controls
def stress_strength(
    strength: Any,
    stress: Any,
    *,
    method: str = "auto",
    rtol: float = _RTOL,
    max_terms: int = _MAX_TERMS,
) -> Approximation:
    """Compute P(strength > stress).

    Parameters
    ----------
    strength, stress : frozen distribution
        From this library or SciPy. The series are Okasha et al.'s (2017), for two Marshall-Olkin
        or plain inverse Weibull laws of one shape.
    {controls}
    """
    control = _control(method, rtol, max_terms)
    estimate = _reliability.reliability(strength, stress, control)
    return _report(estimate, control, lambda values, _: values[0])

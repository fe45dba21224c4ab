"""Moments, the MGF, residual life and stress-strength, with control of convergence.

The methods of a distribution give the same values without the account of their error.
"""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from ._core.arrays import as_parameter
from ._core.errors import unknown, warn
from ._core.state import stamp, unstamp
from ._distributions.properties.information import as_frozen
from ._distributions.properties.kernel import DEFAULT, Account, Control, account_for
from ._distributions.properties.reliability import reliability
from ._kernels.codes import Property, Technique

__all__ = [
    "Approximation",
    "mean_inactivity_time",
    "mean_residual_life",
    "mgf",
    "moment",
    "stress_strength",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_METHODS = [method.name.lower() for method in Technique]
_RTOL = DEFAULT.rtol
_MAX_TERMS = DEFAULT.max_terms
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


def _control(method: str, rtol: float, max_terms: int | None) -> Control:
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if not (isinstance(rtol, numbers.Real) and 0 < rtol < 1):
        raise ValueError(f"rtol must be a number between 0 and 1, not {rtol!r}")
    max_terms = _MAX_TERMS if max_terms is None else max_terms
    if not (isinstance(max_terms, numbers.Real) and max_terms >= 1):
        raise ValueError(f"max_terms must be at least 1, not {max_terms!r}")
    return Control(Technique[method.upper()], float(rtol), int(min(max_terms, _MOST_TERMS)))


def _report(account: Account, control: Control) -> Approximation:
    value, error, terms, by_series, within = account
    if not within.all():
        spent = np.any(2 * terms[~within] > control.max_terms)
        cause = f"max_terms={control.max_terms} ran out" if spent else "rounding is larger"
        warn(
            f"rtol={control.rtol:g} was not reached for {np.count_nonzero(~within)} of "
            f"{within.size} values: {cause}; see the result's `error`"
        )
    method = control.method.name.lower()
    if control.method is Technique.AUTO:
        used = by_series[terms > 0]
        method = "series" if used.all() else "mixed" if used.any() else "quadrature"
    undefined = np.isnan(value)
    error = np.where(undefined & within, np.nan, np.where(np.isnan(error), np.inf, error))
    terms = terms.astype(int)
    converged = within & ~undefined
    if value.ndim:
        return Approximation(value, error, terms, method, converged)
    return Approximation(value[()], error[()], int(terms), method, bool(converged))


def _approximate(
    quantity: Property, dist: Any, argument: Any, name: str, control: Control
) -> Approximation:
    frozen = as_frozen(dist)
    inputs = as_parameter(argument, name), *frozen._packed
    return _report(account_for(quantity, (frozen.dist._codes,), inputs, control), control)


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
    return _approximate(Property.MOMENT, dist, order, "order", _control(method, rtol, max_terms))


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
    return _approximate(Property.MGF, dist, t, "t", _control(method, rtol, max_terms))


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
    return _approximate(Property.RESIDUAL_LIFE, dist, x, "x", _control(method, rtol, max_terms))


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
    return _approximate(Property.INACTIVITY_TIME, dist, x, "x", _control(method, rtol, max_terms))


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
    return _report(reliability(strength, stress, control), control)

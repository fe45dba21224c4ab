"""Arrays that carry their exact derivatives, and functions that take those or plain arrays.

A formula written with these gives values when handed arrays, and the gradient and Hessian too
when handed jets. Neither NumPy nor SciPy differentiates, and the rules must hold in far tails.
Callers silence NumPy's warnings, since both sides of a `where` are computed.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from .._types import Array

# Below e^-40, 1 + x is 1 to well within rounding.
NEGLIGIBLE = 40.0


def _outer(left: Array, right: Array) -> Array:
    return left[:, None] * right


class Jet:
    """Values, with the gradient on one leading axis and the Hessian, if wanted, on two."""

    __slots__ = ("d", "dd", "value")
    __array_ufunc__ = None  # so that an array on the left hands over to the jet

    def __init__(self, value: Any, d: Any, dd: Any) -> None:
        self.value, self.d, self.dd = value, d, dd

    def through(self, value: Any, first: Any, second: Any) -> "Jet":
        """Apply a function, given its value and two derivatives."""
        if self.dd is None:
            return Jet(value, first * self.d, None)
        return Jet(value, first * self.d, first * self.dd + _outer(second * self.d, self.d))

    def __add__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.d, self.dd)
        dd = None if self.dd is None else self.dd + other.dd
        return Jet(self.value + other.value, self.d + other.d, dd)

    def __sub__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.d, self.dd)
        dd = None if self.dd is None else self.dd - other.dd
        return Jet(self.value - other.value, self.d - other.d, dd)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            dd = None if self.dd is None else self.dd * other
            return Jet(self.value * other, self.d * other, dd)
        dd = None
        if self.dd is not None:
            cross = _outer(self.d, other.d)
            dd = self.dd * other.value + other.dd * self.value + cross + cross.swapaxes(0, 1)
        return Jet(self.value * other.value, self.d * other.value + other.d * self.value, dd)

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __rsub__(self, other: Any) -> "Jet":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def variables(values: Sequence[Any], order: int) -> list[Any]:
    """Return independent variables. Whatever they meet must have no more axes than they have."""
    if order == 0:
        return list(values)
    count, ones = len(values), (1,) * max(map(np.ndim, values), default=0)
    dd = np.zeros((count, count, *ones)) if order > 1 else None
    units = np.eye(count).reshape(count, count, *ones)
    return [Jet(value, unit, dd) for value, unit in zip(values, units, strict=True)]


def value_of(x: Any) -> Any:
    """Return the values without their derivatives."""
    return x.value if isinstance(x, Jet) else x


def where(condition: Any, yes: Any, no: Any) -> Any:
    """Choose, as `numpy.where` does."""
    if not (isinstance(yes, Jet) or isinstance(no, Jet)):
        return np.where(condition, yes, no)
    yes, no = (x if isinstance(x, Jet) else Jet(x, 0.0, 0.0) for x in (yes, no))
    dd = None if yes.dd is None or no.dd is None else np.where(condition, yes.dd, no.dd)
    return Jet(np.where(condition, yes.value, no.value), np.where(condition, yes.d, no.d), dd)


def _rule(
    function: Callable[[Any], Any], slopes: Callable[[Any, Any], tuple[Any, Any]]
) -> Callable[[Any], Any]:
    """Join a function to its two derivatives, which are given its argument and its value."""

    def apply(x: Any) -> Any:
        if not isinstance(x, Jet):
            return function(x)
        value = function(x.value)
        return x.through(value, *slopes(x.value, value))

    return apply


def _log1mexp(x: Any) -> Any:
    return np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def _log1mexp_slopes(x: Any, _: Any) -> tuple[Any, Any]:
    odds = 1 / np.expm1(-x)
    return -odds, -odds * (1 + odds)


def _softplus(x: Any) -> Any:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _softplus_slopes(x: Any, _: Any) -> tuple[Any, Any]:
    share = special.expit(x)
    return share, share * special.expit(-x)


def _log_softplus_slopes(x: Any, value: Any) -> tuple[Any, Any]:
    first = np.exp(-_softplus(-x) - value)
    return first, first * (special.expit(-x) - first)


def _log_decay_slopes(x: Any, value: Any) -> tuple[Any, Any]:
    size = np.exp(np.minimum(x, 700))
    first = np.exp(x - value - size)
    return first, first * (1 - first - size)


_SHORTFALL_SERIES = [(-1) ** k / (k + 2) for k in reversed(range(16))]


def _log_shortfall(x: Any) -> Any:
    series = x + np.log(np.polyval(_SHORTFALL_SERIES, np.exp(x)))
    return np.where(x < -2.3, series, np.log1p(-_softplus(x) * np.exp(-x)))


def _log_shortfall_slopes(x: Any, value: Any) -> tuple[Any, Any]:
    ratio = np.exp(-_softplus(-x) - value)
    return ratio - 1, ratio * (1 + special.expit(-x) - ratio)


exp = _rule(np.exp, lambda _, value: (value, value))
log = _rule(np.log, lambda x, _: (1 / x, -1 / (x * x)))
sin = _rule(np.sin, lambda x, value: (np.cos(x), -value))
# log(1 - e^x)
log1mexp = _rule(_log1mexp, _log1mexp_slopes)
# log(1 + e^x), and its log
softplus = _rule(_softplus, _softplus_slopes)
log_softplus = _rule(
    lambda x: np.where(x < -NEGLIGIBLE, x, np.log(_softplus(x))), _log_softplus_slopes
)
# log(1 - exp(-e^x)). It is exactly x far to the left, so log_decay(x) - x does not cancel.
log_decay = _rule(lambda x: np.where(x < -NEGLIGIBLE, x, _log1mexp(-np.exp(x))), _log_decay_slopes)
# log(1 - log(1 + w) / w), where w = e^x
log_shortfall = _rule(_log_shortfall, _log_shortfall_slopes)


def logaddexp(a: Any, b: Any) -> Any:
    """Return log(e^a + e^b)."""
    if not (isinstance(a, Jet) or isinstance(b, Jet)):
        return np.logaddexp(a, b)
    ahead = value_of(a) > value_of(b)
    larger, smaller = where(ahead, a, b), where(ahead, b, a)
    return larger + softplus(smaller - larger)


def log_mixture(a: Any, log_p: Any, b: Any, log_q: Any) -> Any:
    """Return log(a p + b q), with its derivatives even where `a` or `b` is 0."""
    value = np.logaddexp(
        np.log(value_of(a)) + value_of(log_p), np.log(value_of(b)) + value_of(log_q)
    )
    if not any(isinstance(x, Jet) for x in (a, log_p, b, log_q)):
        return value

    def share(weight: Any, log_part: Any) -> Any:
        if isinstance(weight, Jet):
            return weight * exp(log_part - value)
        return exp(log_part - value + np.log(weight))

    return (share(a, log_p) + share(b, log_q)).through(value, 1.0, -1.0)

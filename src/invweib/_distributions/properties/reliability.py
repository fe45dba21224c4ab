"""The probability that a strength exceeds a stress."""

from typing import Any

import numpy as np

from ..._core.types import Array
from ..._kernels.codes import Property, Technique
from ..distribution import Frozen
from ..view import View, log_weight
from .kernel import DEFAULT, TRUSTED, Account, Control, account_for, compute, warn_of_doubt
from .tanh_sinh import EPSILON, integrate

_WHAT = "the stress-strength probability"
_LANDMARKS = np.array([-np.inf, -25, -4, 0, 4, 25, np.inf])  # log odds at which to cut the range
# Beyond these log odds lies less than a rounding error of a probability near 1, though more than
# 1e-13 of one below _SMALL.
_NEAR = 36.0
_SMALL = 1e-3
_LEFT_OUT = 1e-16  # of each tail of a discrete law

Summed = tuple[Array, Array, int]  # values, their absolute errors, and the terms spent on each


def _kernel_inputs(strength: Any, stress: Any) -> tuple[Any, Any] | None:
    """Return the families and the inputs, if both laws are ours and start at the same point."""
    if not (isinstance(strength, Frozen) and isinstance(stress, Frozen)):
        return None
    with np.errstate(all="ignore"):
        first = strength._packed[-2]
        second = stress._packed[-2]
        if np.any((first < second) | (first > second) | np.isinf(first)):
            return None
    return (strength.dist._codes, stress.dist._codes), (0.0, *strength._packed, *stress._packed)


def _unresolved(strength: View, stress: View) -> Array:
    """Return the chance that both values fall where doubles cannot tell them apart."""
    largest = np.finfo(float).max
    smallest = np.finfo(float).tiny
    chance = strength.sf(largest) * stress.sf(largest)
    chance = np.nan_to_num(chance + strength.cdf(-largest) * stress.cdf(-largest))
    for end in (0.0, strength.ppf(0.0), strength.isf(0.0)):
        gap = np.maximum(EPSILON * np.abs(end), smallest)
        masses = [law.cdf(end + gap) - law.cdf(end - gap) for law in (strength, stress)]
        chance = chance + np.nan_to_num(np.abs(masses[0] * masses[1]))
    return chance


def _continuous(strength: View, stress: View, control: Control) -> Summed:
    """Integrate the stress's cdf over the strength's log odds, where no tail is heavy."""
    invalid = np.isnan(strength.ppf(0.5)) | np.isnan(stress.ppf(0.5))
    shape = (1, *invalid.shape)
    marks = np.broadcast_to(_LANDMARKS.reshape(-1, *(1,) * len(shape)), (len(_LANDMARKS), *shape))
    marks = np.concatenate([marks, np.nan_to_num(strength.log_odds(stress.quantile(marks)))])
    marks.sort(axis=0)

    def integrand(y: Array) -> tuple[Array, float]:
        return np.where(invalid, -np.inf, stress.logcdf(strength.quantile(y)) + log_weight(y)), 1.0

    reach = np.full(shape, _NEAR)
    total = integrate(integrand, np.clip(marks, -_NEAR, reach), control)
    if np.any((total.unscaled(total.sum) < _SMALL) & ~invalid):
        # A small probability may come from the strength's far tail, if its quantiles reach there.
        reach = np.maximum(strength.reach(1, shape), _NEAR)
        total = integrate(integrand, np.clip(marks, -_NEAR, reach), control)
    value = total.unscaled(total.sum)
    left_out = np.exp(-reach) + _unresolved(strength, stress)
    # That is nothing if the stress is out of reach altogether.
    left_out = np.where(strength.isf(0.0) <= stress.ppf(0.0), 0, left_out)
    error = total.unscaled(total.error) + left_out + 2 * EPSILON * value
    return np.where(invalid, np.nan, value[0]), np.where(invalid, 0, error[0]), total.nodes


def _discrete(strength: View, stress: View, control: Control) -> Summed:
    """Sum over the values of a discrete law."""
    counted, other = (stress, strength.sf) if stress.discrete else (strength, stress.cdf)
    low = counted.ppf(_LEFT_OUT)
    high = counted.isf(_LEFT_OUT)
    if np.ndim(low) or not high - low <= control.max_terms:
        raise ValueError(
            "a discrete law needs valid parameters that are single numbers, and a range of at "
            f"most {control.max_terms} values"
        )
    listed = getattr(getattr(counted.dist, "dist", counted.dist), "xk", None)
    values = np.arange(low, high + 1) if listed is None else listed + (low - listed[0])
    values = values.reshape(-1, *(1,) * np.ndim(other(low)))
    weights = counted.dist.pmf(values)
    value = np.sum(weights * other(values), axis=0)
    error = 64 * EPSILON * value + abs(1 - weights.sum())
    return value, np.where(np.isnan(value), 0, error), len(values)


def reliability(strength: Any, stress: Any, control: Control = DEFAULT) -> Account:
    """Return P(strength > stress), with the account of its accuracy."""
    if ours := _kernel_inputs(strength, stress):
        return account_for(Property.RELIABILITY, *ours, control)
    first = View(strength, "strength")
    second = View(stress, "stress")
    if control.method is Technique.SERIES:
        raise ValueError(
            "no series converges: Okasha's sums are for two inverse Weibull models or "
            "their Marshall-Olkin extensions, with one loc; use method='quadrature'"
        )
    add_up = _discrete if first.discrete or second.discrete else _continuous
    with np.errstate(all="ignore"):
        value, error, terms = add_up(first, second, control)
    value = np.minimum(value, 1)
    by_series = np.zeros(value.shape, bool)
    within = error <= control.rtol * np.nan_to_num(value)
    return Account(value, error, np.where(np.isnan(value), 0.0, terms), by_series, within)


def stress_strength(strength: Any, stress: Any) -> Any:
    """Return the probability that a strength exceeds an independent stress.

    Parameters
    ----------
    strength, stress : frozen distribution
        From this library or SciPy. Arrays of parameters broadcast together.

    Returns
    -------
    float or ndarray
        P(strength > stress); nan where parameters are invalid.

    See Also
    --------
    invweib.series.stress_strength : The same, with its error and a choice of method.

    Examples
    --------
    >>> import invweib as iw
    >>> round(float(iw.stress_strength(iw.inverse_weibull(3, 2), iw.inverse_weibull(1, 2))), 12)
    0.75
    """
    if ours := _kernel_inputs(strength, stress):
        return compute(Property.RELIABILITY, _WHAT, *ours)[0]
    value, error, *_ = reliability(strength, stress)
    trusted = error <= TRUSTED * np.nan_to_num(value)
    warn_of_doubt(_WHAT, int(np.count_nonzero(~trusted)), value.size)
    return value[()]

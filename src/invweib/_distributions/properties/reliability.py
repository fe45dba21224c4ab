"""The probability that a strength exceeds a stress."""

from typing import Any

import numpy as np
from scipy import special

from ..._kernels.codes import Form, Integral, Role
from ..._core.types import Array

# TO PORT: from .compiled import CompiledProperties, compute
from .integrals import DEFAULT, EPSILON, Control, Estimate
from ..view import View, log_weight
from .tanh_sinh import integrate

_LANDMARKS = np.array([-np.inf, -25, -4, 0, 4, 25, np.inf])
# Beyond these log odds lies less than a rounding error of a probability near 1.
_NEAR = 36.0
_EXPONENT_ROLES = [role for role in Role if role != Role.FORM_PARAM]


def _same_exponent(tilt: Array, other: Array) -> Estimate:
    """Sum Okasha's first series: k (k - 1 - log k) / (k - 1)^2, where k is the ratio of tilts."""
    k = np.minimum(tilt, other) / np.maximum(tilt, other)
    log_k = np.log(np.maximum(k, 5e-324))
    # Near k = 1 it is 1/2 + (sinh L - L) / (2 sinh(L / 2))^2, with L = log k.
    cubic = np.polyval(1 / special.factorial(np.arange(21, 2, -2)), log_k**2)
    near = 0.5 + log_k * cubic * k / special.exprel(log_k) ** 2
    weaker = np.where(log_k > -1, near, k * (k - 1 - log_k) / (k - 1) ** 2)
    estimate = Estimate.exact(np.where(tilt < other, weaker, 1 - weaker))
    estimate.error[...], estimate.terms[...], estimate.by_series[...] = (
        8 * EPSILON * estimate.size,
        1,
        1,
    )
    return estimate


def _compiled(strength: Any, stress: Any, control: Control) -> Estimate | None:
    """Use the kernels, if both laws have them and start at the same point."""
    if not all(
        isinstance(getattr(d, "dist", None), CompiledProperties) for d in (strength, stress)
    ):
        return None
    if not (hasattr(strength, "_packed") and hasattr(stress, "_packed")):
        return None
    table = np.array(np.broadcast_arrays(0.0, 0.0, *strength._packed, *stress._packed))
    rows = table.reshape(len(table), -1)
    first, second = np.split(rows[2:], 2)
    medians = strength.ppf(0.5), stress.ppf(0.5)
    valid = np.broadcast_to(~np.isnan(medians[0]) & ~np.isnan(medians[1]), table.shape[1:]).ravel()
    if np.any(valid & ((first[Role.LOC] != second[Role.LOC]) | np.isinf(first[Role.LOC]))):
        return None
    codes = (*strength.dist._codes, *stress.dist._codes)
    estimate = Estimate.exact(np.full(valid.shape, np.nan))
    estimate.size[...] = 0
    if control.method == "auto" and codes[0] == codes[2] and Form.EXPONENTIATED not in codes[1::2]:
        same = valid & np.all(first[_EXPONENT_ROLES] == second[_EXPONENT_ROLES], axis=0)
        if same.any():
            estimate[same] = _same_exponent(first[Role.FORM_PARAM, same], second[Role.TILT, same])
            valid = valid & ~same
    if valid.any():
        estimate[valid] = compute(Integral.RELIABILITY, codes, rows[:, valid], control)
    return Estimate(estimate.table.reshape(6, 1, *table.shape[1:]))


def _unresolved(strength: View, stress: View) -> Array:
    """Return the chance that both values fall where doubles cannot tell them apart."""
    largest, smallest = np.finfo(float).max, np.finfo(float).tiny
    chance = strength.sf(largest) * stress.sf(largest)
    chance = np.nan_to_num(chance + strength.cdf(-largest) * stress.cdf(-largest))
    for end in (0.0, strength.ppf(0.0), strength.isf(0.0)):
        gap = np.maximum(EPSILON * np.abs(end), smallest)
        masses = [law.cdf(end + gap) - law.cdf(end - gap) for law in (strength, stress)]
        chance = chance + np.nan_to_num(np.abs(masses[0] * masses[1]))
    return chance


def _continuous(strength: View, stress: View, control: Control) -> Estimate:
    """Integrate the stress's cdf over the strength's log odds, where no tail is heavy."""
    invalid = np.isnan(strength.ppf(0.5)) | np.isnan(stress.ppf(0.5))
    marks = np.broadcast_to(
        _LANDMARKS.reshape(-1, *(1,) * (invalid.ndim + 1)), (7, 1, *invalid.shape)
    )
    marks = np.concatenate([marks, np.nan_to_num(strength.log_odds(stress.quantile(marks)))])
    marks.sort(axis=0)

    def integrand(y: Array) -> tuple[Array, float]:
        return np.where(invalid, -np.inf, stress.logcdf(strength.quantile(y)) + log_weight(y)), 1.0

    estimate = integrate(integrand, np.clip(marks, -_NEAR, _NEAR), (False, False), control)
    beyond = np.full(estimate.sum.shape, np.exp(-_NEAR))
    if np.any((estimate.value < 1e-3) & ~invalid):
        # A small probability may come from the strength's far tail, if its quantiles reach there.
        reach = np.maximum(strength.reach(1, beyond.shape), _NEAR)
        estimate = integrate(integrand, np.clip(marks, -_NEAR, reach), (False, False), control)
        beyond = np.exp(-reach)
    value, error = estimate.value, estimate.absolute_error
    estimate.log_scale[...], estimate.sum[...] = 0, np.where(invalid, np.nan, value)
    beyond = beyond + _unresolved(strength, stress)
    # What is left out is nothing if the stress is out of reach altogether.
    beyond = np.where(invalid | (strength.isf(0.0) <= stress.ppf(0.0)), 0, beyond)
    estimate.size[...], estimate.error[...] = value, error + beyond + 2 * EPSILON * value
    return estimate


def _discrete(strength: View, stress: View, control: Control) -> Estimate:
    """Sum over the values of a discrete law."""
    counted, other = (stress, strength.sf) if stress.discrete else (strength, stress.cdf)
    low, high = counted.ppf(1e-16), counted.isf(1e-16)
    if np.ndim(low) or not high - low <= control.max_terms:
        raise ValueError(
            "a discrete law needs valid parameters that are single numbers, and a range of at "
            f"most {control.max_terms} values"
        )
    listed = getattr(getattr(counted.dist, "dist", counted.dist), "xk", None)
    values = np.arange(low, high + 1) if listed is None else listed + (low - listed[0])
    values = values.reshape(-1, *(1,) * (np.ndim(other(low)) + 1))
    weights = counted.dist.pmf(values)
    estimate = Estimate.exact(np.sum(weights * other(values), axis=0))
    estimate.error[...] = np.nan_to_num(64 * EPSILON * estimate.size) + abs(1 - weights.sum())
    estimate.terms[...], estimate.size[...] = len(values), np.nan_to_num(estimate.size)
    return estimate


def reliability(strength: Any, stress: Any, control: Control = DEFAULT) -> Estimate:
    """Return P(strength > stress), with a leading axis of length 1."""
    views = View(strength, "strength"), View(stress, "stress")
    with np.errstate(all="ignore"):
        estimate = _compiled(strength, stress, control)
        if estimate is None:
            if control.method == "series":
                raise ValueError(
                    "no series converges: Okasha's sums are for two inverse Weibull models or "
                    "their Marshall-Olkin extensions, with one loc; use method='quadrature'"
                )
            general = _discrete if views[0].discrete or views[1].discrete else _continuous
            estimate = general(*views, control)
    over = estimate.value > 1
    if control.method != "series" and over.any():
        estimate.error[over] = estimate.absolute_error[over]
        estimate.log_scale[over], estimate.sum[over], estimate.size[over] = 0, 1, 1
    return estimate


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
    return reliability(strength, stress).trusted("the stress-strength probability").value[0]

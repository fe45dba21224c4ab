"""Where each series converges, and where it is also the cheaper way."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._kernels.codes import Exponent, Form, Integral, Role
from ..._core.types import Array

# A mask of the rows that have no usable series, and the reason.
Obstacle = tuple[Any, str]


def _of_form(form: int, roles: Array) -> Iterator[Obstacle]:
    if form == Form.MARSHALL_OLKIN:
        yield (
            roles[Role.TILT] <= 0.5,
            "the Marshall-Olkin series is in powers of 1 - 1/theta, and diverges unless theta "
            "(the tilt) is above 1/2",
        )


def _two_terms(exponent: int, roles: Array) -> Any:
    """Tell where an exponent does not reduce to one power."""
    both = (roles[Role.COEFFICIENT] > 0) & (roles[Role.EXTRA] > 0) & (roles[Role.SHAPE] != 1)
    return both & (exponent == Exponent.TWO_TERM)


def _slope(exponent: int, roles: Array) -> Array:
    """Return the shape of an exponent that is one power."""
    linear = (exponent == Exponent.TWO_TERM) & (roles[Role.COEFFICIENT] == 0)
    return np.where(linear, 1.0, roles[Role.SHAPE])


def _khan_king(order: Array, roles: Array) -> Iterator[Obstacle]:
    eta, beta = roles[Role.SHAPE], roles[Role.TILT]
    yield eta > 1, "Khan and King's series diverges for eta > 1"
    yield (
        (order >= eta) & (beta % 1 != 0),
        "the terms of Khan and King's series are infinite from order eta on",
    )
    steps = (order - np.arange(np.clip(np.max(order), 0, 1000) // 1 + 1)[:, None]) / eta
    yield (
        np.any((steps > -1e-12) & (np.abs(steps - np.round(steps)) < 1e-12), axis=0),
        "at this order Khan and King's series meets a pole of the gamma function",
    )


def obstacles(kind: Integral, codes: tuple[int, ...], rows: Array) -> Iterator[Obstacle]:
    """Yield what stands in the way of a series; `rows` has a column for each integral."""
    exponent, form = codes[:2]
    roles = rows[2 : 2 + len(Role)]
    yield from _of_form(form, roles)
    two_terms = _two_terms(exponent, roles)
    if kind == Integral.MOMENT:
        for mask, reason in _khan_king(rows[0], roles) if np.any(two_terms) else ():
            yield mask & two_terms, reason
    elif kind == Integral.MGF:
        yield (
            exponent != Exponent.TRUNCATED,
            "the MGF is a series in the moments only for a truncated model, which has them all",
        )
    elif kind == Integral.RELIABILITY:
        stress = rows[2 + len(Role) :]
        yield from _of_form(codes[3], stress)
        yield (
            Exponent.TRUNCATED in codes[::2]
            or Form.EXPONENTIATED in codes[1::2]
            or two_terms | _two_terms(codes[2], stress),
            "Okasha's sums are for inverse Weibull models and their Marshall-Olkin extensions",
        )
        yield (
            _slope(exponent, roles) != _slope(codes[2], stress),
            "Okasha's sums need strength and stress to have the same shape",
        )
    else:
        yield two_terms, "an exponent of two terms gives no sum of incomplete gamma functions"
        yield (
            (kind == Integral.RESIDUAL and exponent != Exponent.TRUNCATED)
            & (_slope(exponent, roles) <= 1),
            "each term is the residual life of an inverse Weibull law, infinite for shapes to 1",
        )


def series_is_cheaper(kind: Integral, codes: tuple[int, ...], rows: Array) -> Any:
    """Tell where a series has so few terms that it beats quadrature on the vector kernels."""
    exponent, form = codes[:2]
    if kind != Integral.MOMENT or exponent == Exponent.TWO_TERM:
        return np.False_
    tilt = rows[2 + Role.TILT]
    # Under 30 terms save less than it costs to split a batch between the two methods.
    short = (exponent, form) == (Exponent.POWER, Form.MARSHALL_OLKIN) and (
        tilt.max() < 1.3 and tilt.min() > 0.8
    )
    return (rows[1] == 0) & (short | (tilt == 1))

"""The laws that a family tends to, where a fit has no maximum."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._kernels.codes import Exponent, Form, Role
from .family import CompiledFamily, Params

RIDGE = "a ridge of fits that are equally good"
UNKNOWN_LIMIT = "a law outside the family"


class Approach(NamedTuple):
    """Where a search stopped: the logs of its law's parameters, free of the data's unit."""

    coefficient: float
    shape: float  # times the deviation of log x
    aux: float
    form_param: float
    height: float  # of the cdf at the data's centre, on the search's scale


class Limit(NamedTuple):
    """A law that some families tend to. Its description names parameters by their roles."""

    description: str
    exponents: tuple[Exponent, ...]
    forms: tuple[Form, ...]
    reached: Callable[[Approach], bool]


# A search stops where a limit leaves nothing to gain, which is well past these; a peak that lies
# beyond them is never named, as its status is not "limit".
_FAR_TILT = 12.0
_HUGE_POWER = 25.0
_SMALL_POWER = -1.0
_FADED = -5.0
_STEEP = 3.0
_IN_TAIL = 2.0

_POWER, _TRUNCATED, _TWO_TERM, _KUMARASWAMY = ((exponent,) for exponent in list(Exponent)[:4])
_PLAIN, _MARSHALL_OLKIN, _EXPONENTIATED = ((form,) for form in list(Form)[:3])
_SCALED = _POWER + _TRUNCATED + _TWO_TERM
_ANY_FORM = tuple(Form)

# The first that is reached is the one.
# fmt: off
_LIMITS = [
    Limit("right-truncated log-logistic ({FORM_PARAM} -> {end})", _TRUNCATED, _MARSHALL_OLKIN,
          lambda at: abs(at.form_param) > _FAR_TILT and at.aux < math.inf),
    Limit("log-logistic ({FORM_PARAM} -> {end})", _SCALED, _MARSHALL_OLKIN,
          lambda at: abs(at.form_param) > _FAR_TILT),
    Limit("inverse Weibull ({AUX} -> inf)", _TRUNCATED, _PLAIN, lambda at: at.aux == math.inf),
    Limit("Marshall-Olkin extended inverse Weibull ({AUX} -> inf)", _TRUNCATED, _MARSHALL_OLKIN,
          lambda at: at.aux == math.inf),
    Limit("modified Weibull, sf = exp(-c x^k exp(-{AUX} / x)) ({FORM_PARAM} -> inf)",
          _TWO_TERM, _EXPONENTIATED, lambda at: at.form_param > _HUGE_POWER and at.aux > -math.inf),
    Limit("Weibull ({FORM_PARAM} -> inf)", _SCALED, _EXPONENTIATED,
          lambda at: at.form_param > _HUGE_POWER),
    Limit("a law with a cured fraction that never fails ({SHAPE} -> 0)", _TWO_TERM, _ANY_FORM,
          lambda at: at.shape < _FADED),
    Limit("power function ({SHAPE} -> 0)", _TRUNCATED, _PLAIN, lambda at: at.shape < _FADED),
    Limit("Marshall-Olkin power function ({SHAPE} -> 0)", _TRUNCATED, _MARSHALL_OLKIN,
          lambda at: at.shape < _FADED),
    Limit("Pareto with a cured fraction that never fails ({FORM_PARAM} -> 0, {AUX} -> 0)",
          _TWO_TERM, _EXPONENTIATED, lambda at: at.form_param < _FADED and at.aux > -math.inf),
    Limit("a law that starts with a step ({SHAPE} -> inf)", _TWO_TERM, _ANY_FORM,
          lambda at: at.shape > _STEEP and at.aux > -math.inf),
    Limit("Pareto ({FORM_PARAM} -> 0)", _SCALED, _EXPONENTIATED,
          lambda at: at.form_param < _SMALL_POWER),
    Limit("log-logistic in log(1 + x) ({FORM_PARAM} -> 0, {SHAPE} -> 0)",
          _KUMARASWAMY, _MARSHALL_OLKIN, lambda at: at.form_param < 0),
    Limit("cdf = 1 / (1 - c log(1 - (1 + x)^-{SHAPE})) ({FORM_PARAM} -> inf, {COEFFICIENT} -> 0)",
          _KUMARASWAMY, _MARSHALL_OLKIN, lambda at: at.coefficient < _FADED),
    Limit("log-logistic in 1 + x ({FORM_PARAM} -> inf)", _KUMARASWAMY, _MARSHALL_OLKIN,
          lambda at: at.form_param > _FAR_TILT),
    Limit("inverse Weibull ({AUX} -> 0, {COEFFICIENT} -> inf)", _KUMARASWAMY, _PLAIN,
          lambda at: at.coefficient > _HUGE_POWER),
    Limit("power function ({AUX} -> inf, {COEFFICIENT} -> 0)", _KUMARASWAMY, _PLAIN,
          lambda at: at.aux > 0 and at.coefficient < -at.aux / 2),
    Limit("exponentiated Pareto from 1 ({AUX} -> inf, {SHAPE} -> 0)", _KUMARASWAMY, _PLAIN,
          lambda at: at.aux > 0),
    Limit("Pareto, as the windows see only the upper tail", _POWER, _ANY_FORM,
          lambda at: at.height > _IN_TAIL),
    Limit("power function, as the windows see only the lower tail", _POWER, _ANY_FORM,
          lambda at: at.height < -_IN_TAIL),
    Limit("a tail of the law, which is all that the windows see", tuple(Exponent), _ANY_FORM,
          lambda at: abs(at.height) > _IN_TAIL + 1),
]
# fmt: on


def limit_of(family: CompiledFamily, at: Approach) -> str:
    """Describe the law that a fit with no attained maximum tends to."""
    names = {role.name: name for name, role in family.roles.items()}
    for limit in _LIMITS:
        if family.exponent in limit.exponents and family.form in limit.forms and limit.reached(at):
            try:
                return limit.description.format(**names, end="inf" if at.form_param > 0 else 0)
            except KeyError:
                continue  # The family lacks a parameter that would have to run off.
    return UNKNOWN_LIMIT


def limit_model_of(family: CompiledFamily, fixed: Params) -> tuple[str, Params] | None:
    """Return the name of a model that is a limit of the family, and what is fixed in it.

    _kernels/optimize/limit_model.pxd lists them, and fits them to a sample.
    """
    free = {role for name, role in family.roles.items() if name not in fixed}
    if family.exponent == Exponent.KUMARASWAMY:
        return ("invweibull", {}) if {Role.COEFFICIENT, Role.SHAPE, Role.AUX} <= free else None
    if Role.FORM_PARAM not in free:
        return None
    if family.form == Form.MARSHALL_OLKIN:
        shape = family.named(Role.SHAPE) or ""
        return "fisk", {"c": fixed[shape]} if shape in fixed else {}
    is_weibull = family.form == Form.EXPONENTIATED and Role.SHAPE in free
    return ("weibull_min", {}) if is_weibull else None

"""Which models are the same family, and which lie inside others.

A model's parameters are turned into a law that does not depend on how it is named, and then into
the parameters that give that law in another model, if there are any.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._distributions.family import CompiledFamily, Family, Params
from .._distributions.registry import ScipyFamily
from .._kernels.codes import Exponent, Form, Role

# For SciPy's other lifetime distributions: the shapes that make the second into the first.
_SCIPY = {
    ("expon", "gamma"): {"a": 1.0},
    ("expon", "exponweib"): {"a": 1.0, "c": 1.0},
    ("expon", "gengamma"): {"a": 1.0, "c": 1.0},
    ("weibull_min", "exponweib"): {"a": 1.0},
    ("weibull_min", "gengamma"): {"a": 1.0},
    ("gamma", "gengamma"): {"c": 1.0},
    ("fisk", "burr12"): {"d": 1.0},
}
_SCIPY_NAMES = {type(getattr(stats, name)): name for pair in _SCIPY for name in pair}
# The value of a form's parameter at which it is the plain form.
_NEUTRAL = {Form.MARSHALL_OLKIN: 1.0, Form.EXPONENTIATED: 1.0, Form.TRANSMUTED: 0.0}


class _Law(NamedTuple):
    """A law in the unit 1. A value of nan has no effect."""

    exponent: Exponent
    form: Form
    reflected: bool
    log_coef: float
    shape: float
    aux: float
    form_param: float


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-11)


def _by_role(family: CompiledFamily, params: Params) -> dict[Role, Any]:
    """Return the product of those of the parameters that take each role."""
    values = dict.fromkeys(Role, np.float64(1)) | {Role.SHAPE: np.float64(family.shape)}
    for name, value in params.items():
        values[family.roles[name]] *= _inverted(family, name, value)
    return values


def _inverted(family: CompiledFamily, name: str, value: float) -> Any:
    if name not in family.inverted:
        return value
    return -value if family.domains[name].low < 0 else 1 / np.float64(value)


def _simplest(law: _Law) -> _Law:
    """Write a law with the simplest exponent and form that have it."""
    if law.form_param == _NEUTRAL.get(law.form):
        law = law._replace(form=Form.PLAIN, form_param=1.0)
    elif law.form == Form.TRANSMUTED and law.form_param == 1:
        law = law._replace(form=Form.EXPONENTIATED, form_param=2.0)
    elif law.form == Form.TRANSMUTED and law.form_param == -1 and law.exponent == Exponent.POWER:
        law = law._replace(form=Form.PLAIN, form_param=1.0, log_coef=law.log_coef + math.log(2))
    if law.exponent == Exponent.TWO_TERM and (law.shape == 1 or law.log_coef == -np.inf):
        law = law._replace(log_coef=np.logaddexp(law.log_coef, np.log(law.aux)), shape=1.0, aux=0.0)
    if (law.exponent, law.aux) in ((Exponent.TWO_TERM, 0), (Exponent.TRUNCATED, math.inf)):
        law = law._replace(exponent=Exponent.POWER, aux=1.0)
    return law


def _law(family: CompiledFamily, params: Params) -> _Law:
    p = _by_role(family, params)
    log_coef = p[Role.OUTER] * (np.log(p[Role.COEFFICIENT]) + p[Role.SHAPE] * np.log(p[Role.BASE]))
    kind = family.exponent, family.form, family.reflected
    return _Law(*kind, log_coef, p[Role.SHAPE] * p[Role.OUTER], p[Role.AUX], p[Role.FORM_PARAM])


def _in_form(law: _Law, form: Form) -> list[_Law]:
    """List the ways to write a law in a form."""
    ways = [law] if law.form == form else []
    if law.form == Form.PLAIN and form in _NEUTRAL:
        ways.append(law._replace(form_param=_NEUTRAL[form]))
    if form == Form.TRANSMUTED and law.form == Form.PLAIN and law.exponent == Exponent.POWER:
        ways.append(law._replace(form_param=-1.0, log_coef=law.log_coef - math.log(2)))
    if form == Form.TRANSMUTED and (law.form, law.form_param) == (Form.EXPONENTIATED, 2):
        ways.append(law._replace(form_param=1.0))
    return ways


def _in_exponent(law: _Law, family: CompiledFamily, fixed: Params) -> list[_Law]:
    """List the ways to write a law with a family's exponent."""
    if law.exponent == family.exponent:
        return [law]
    if law.exponent == Exponent.POWER and family.exponent == Exponent.TRUNCATED:
        return [law._replace(aux=math.inf)]
    if (law.exponent, family.exponent) != (Exponent.POWER, Exponent.TWO_TERM):
        return []
    ways = [law._replace(aux=0.0)]
    if law.shape == 1:  # Either term may carry it, or both.
        whole = np.exp(law.log_coef)
        ways.append(law._replace(log_coef=-np.inf, shape=math.nan, aux=whole))
        if 0 < (aux := fixed.get(family.named(Role.AUX) or "", 0)) < whole:
            ways.append(law._replace(log_coef=np.log(whole - aux), aux=aux))
        if 0 < (coefficient := fixed.get(family.named(Role.COEFFICIENT) or "", 0)) < whole:
            ways.append(law._replace(log_coef=np.log(coefficient), aux=whole - coefficient))
    return ways


def _parameters(law: _Law, family: CompiledFamily, fixed: Params) -> Params:
    """Return the parameters that come nearest to a law, if any that keep `fixed` give it."""
    free = {role: name for name, role in family.roles.items() if name not in fixed}
    p = _by_role(family, fixed)
    if Role.OUTER in free and Role.SHAPE not in free:
        p[Role.OUTER] = law.shape / p[Role.SHAPE]
    elif Role.OUTER in free and Role.COEFFICIENT not in free:
        p[Role.OUTER] = law.log_coef / np.log(p[Role.COEFFICIENT])
    rest = law.log_coef / p[Role.OUTER] - np.log(p[Role.COEFFICIENT])
    values = {
        Role.OUTER: p[Role.OUTER],
        Role.SHAPE: law.shape / p[Role.OUTER] / p[Role.SHAPE],
        Role.AUX: law.aux,
        Role.FORM_PARAM: law.form_param,
        Role.BASE: np.exp(rest / law.shape),
        Role.COEFFICIENT: 1.0,
    }
    if Role.BASE not in free:
        log_base = np.log(p[Role.BASE])
        values[Role.COEFFICIENT] = np.exp(rest - law.shape * log_base if log_base else rest)
    found = {name: _inverted(family, name, values[role]) for role, name in free.items()}
    return {name: {**fixed, **found}.get(name, 1.0) for name in family.roles}


def _gives(family: CompiledFamily, params: Params, law: _Law) -> bool:
    known = {name: 1.0 if math.isnan(value) else value for name, value in params.items()}
    found = _law(family, known)
    coefficient = found.log_coef == law.log_coef or abs(found.log_coef - law.log_coef) < 1e-9
    others = all(math.isnan(b) or _same(a, b) for a, b in zip(found[-3:], law[-3:], strict=True))
    return coefficient and others and known.get(family.named(Role.OUTER) or "", 1.0) > 0


def _identity(family: Family) -> Any:
    """Return what tells a model from others. Anyone may give a subclass any name."""
    if type(family) is not ScipyFamily:
        return family.name
    return _SCIPY_NAMES.get(type(family.dist), type(family.dist))


def _has_same_quantiles(family: Family, other: Family, params: Params) -> bool:
    """Two objects of one class can differ still, by what each was made with."""
    if not (isinstance(family, ScipyFamily) and isinstance(other, ScipyFamily)):
        return True
    if family.dist is other.dist:
        return True
    own, others = (each.dist.ppf([0.1, 0.5, 0.9], **params) for each in (family, other))
    return bool(np.allclose(own, others, rtol=1e-9, atol=0, equal_nan=True))


def restate(family: Family, params: Params, other: Family, fixed: Params) -> list[Params]:
    """List the parameters of `other`, among those that keep `fixed`, that give the same law.

    One that has no effect is nan, and a bound that only a limit reaches is inf.
    """
    if not (isinstance(family, CompiledFamily) and isinstance(other, CompiledFamily)):
        pair = _identity(family), _identity(other)
        is_same = pair[0] == pair[1] and _has_same_quantiles(family, other, params)
        shapes = {} if is_same else _SCIPY.get(pair)
        found = {**params, **(shapes or {})}
        nested = shapes is not None and all(_same(found[key], v) for key, v in fixed.items())
        return [found] if nested else []
    with np.errstate(all="ignore"):
        law = _simplest(_law(family, params))
        forms = _in_form(law, other.form) if law.reflected == other.reflected else []
        ways = [way for in_form in forms for way in _in_exponent(in_form, other, fixed)]
        candidates = [(_parameters(way, other, fixed), way) for way in ways]
        return [found for found, way in candidates if _gives(other, found, way)]

"""Which models are the same family, and which lie inside others.

A model's parameters are turned into a law that does not depend on how it is named, and then into
the parameters that give that law in another model, if there are any.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._kernels.codes import Exponent, Form, Role
from .._distributions.catalogue import CATALOGUE, Row
from ..distributions._rivals import RIVALS

Params = Mapping[str, float]

# Each is another model in other parameters.
SYNONYMS = frozenset({"giw", "invweibull", "mofr", "mogiw", "mie"})

_KUMARASWAMY = ("ik", "gik", "moeik")
# For SciPy's lifetime distributions: the shapes that make the second into the first.
_SCIPY = {
    ("expon", "weibull_min"): {"c": 1.0},
    ("expon", "gamma"): {"a": 1.0},
    ("expon", "exponweib"): {"a": 1.0, "c": 1.0},
    ("expon", "gengamma"): {"a": 1.0, "c": 1.0},
    ("weibull_min", "exponweib"): {"a": 1.0},
    ("weibull_min", "gengamma"): {"a": 1.0},
    ("gamma", "gengamma"): {"c": 1.0},
    ("fisk", "burr12"): {"d": 1.0},
}


class _Law(NamedTuple):
    """z = extra / x + e^level x^-shape, cut at a bound, in a form. A lone term is the second."""

    level: float
    shape: float
    extra: float = 0.0
    bound: float = math.inf
    form: Form = Form.PLAIN
    tilt: float = 1.0


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-11)


def _compiled_law(row: Row, params: Params) -> _Law:
    by_role = {role: params[name] for name, role in row.roles.items()}
    shape, tilt = by_role.get(Role.SHAPE, row.shape), by_role.get(Role.TILT, 1.0)
    base = by_role.get(Role.BASE, by_role.get(Role.SCALE, 1.0))
    level = np.log(by_role.get(Role.COEFFICIENT, 1.0)) + shape * np.log(base)
    law = _Law(level, shape, form=Form.PLAIN if tilt == 1 else row.form, tilt=tilt)
    if row.exponent != Exponent.TWO_TERM:
        return law._replace(bound=by_role.get(Role.EXTRA, math.inf))
    if shape == 1 or level == -np.inf:
        return law._replace(level=np.logaddexp(level, np.log(by_role[Role.EXTRA])), shape=1.0)
    return law._replace(extra=by_role[Role.EXTRA])


def _law(name: str, params: Params) -> _Law | None:
    """Return the law, if it is one that a compiled model has."""
    if name in CATALOGUE:
        return _compiled_law(CATALOGUE[name], params)
    if name != "teir":
        return None
    law = _Law(np.log(params["alpha"]) + np.log(params["theta"]), 2.0)
    return {
        0.0: law,
        -1.0: law._replace(level=law.level + math.log(2)),
        1.0: law._replace(form=Form.EXPONENTIATED, tilt=2.0),
    }.get(params["lam"])


def _terms(row: Row, fixed: Params, law: _Law) -> list[tuple[float, float, float]]:
    """List the ways to write z as a row's (level, shape, extra); nan is a shape of no effect."""
    if row.exponent != Exponent.TWO_TERM:
        possible = not law.extra and (row.exponent == Exponent.TRUNCATED or law.bound == math.inf)
        return [(law.level, law.shape, law.bound)] * possible
    if law.bound < math.inf:
        return []
    ways = [(law.level, law.shape, law.extra)]
    if law.shape == 1:  # Either term may carry it, or both.
        whole = np.exp(law.level)
        ways.append((-np.inf, math.nan, whole))
        if 0 < (extra := fixed.get(row.named(Role.EXTRA) or "", 0)) < whole:
            ways.append((np.log(whole - extra), 1.0, extra))
        if 0 < (coefficient := fixed.get(row.named(Role.COEFFICIENT) or "", 0)) < whole:
            ways.append((np.log(coefficient), 1.0, whole - coefficient))
    return ways


def _in_compiled(row: Row, fixed: Params, law: _Law) -> list[Params]:
    if law.form not in (Form.PLAIN, row.form):
        return []
    found: list[Params] = []
    coefficient, base = row.named(Role.COEFFICIENT), row.named(Role.BASE) or row.named(Role.SCALE)
    for level, shape, extra in _terms(row, fixed, law):
        if row.named(Role.SHAPE) is None and shape != row.shape and level > -np.inf:
            continue
        by_role = {Role.SHAPE: shape, Role.EXTRA: extra, Role.TILT: law.tilt}
        if base and base not in fixed:
            by_role[Role.COEFFICIENT] = fixed.get(coefficient or "", 1.0)
            by_role[row.roles[base]] = np.exp((level - np.log(by_role[Role.COEFFICIENT])) / shape)
        elif base:
            by_role[row.roles[base]] = fixed[base]
            by_role[Role.COEFFICIENT] = np.exp(level - shape * np.log(fixed[base]))
        else:
            by_role[Role.COEFFICIENT] = np.exp(level)
        if coefficient or _same(by_role[Role.COEFFICIENT], 1):
            found.append({name: by_role[role] for name, role in row.roles.items()})
    return found


def _in_teir(fixed: Params, level: float, lam: float) -> Params:
    alpha = fixed.get("alpha") or np.exp(level) / fixed.get("theta", 1.0)
    return {"alpha": alpha, "theta": np.exp(level) / alpha, "lam": lam}


def _in_lw(fixed: Params, params: Params) -> list[Params]:
    slope, level = params["alpha"] * params["lam"], params["lam"] * np.log(params["beta"])
    lam = fixed.get("lam") or slope / fixed.get("alpha", math.inf) or level / np.log(fixed["beta"])
    return [{"alpha": slope / lam, "beta": np.exp(level / lam), "lam": lam}] if lam > 0 else []


def _candidates(name: str, params: Params, other: str, fixed: Params) -> list[Params]:
    law = _law(name, params)
    if other in CATALOGUE:
        return [] if law is None else _in_compiled(CATALOGUE[other], fixed, law)
    if other == "teir" and law is not None:
        if (law.shape, law.extra, law.bound) != (2, 0, math.inf):
            return []
        if law.form == Form.PLAIN:
            return [_in_teir(fixed, law.level, 0), _in_teir(fixed, law.level - math.log(2), -1)]
        return [_in_teir(fixed, law.level, 1)] * ((law.form, law.tilt) == (Form.EXPONENTIATED, 2))
    if name == other == "teir":
        return [_in_teir(fixed, np.log(params["alpha"] * params["theta"]), params["lam"])]
    if name == other == "lw":
        return _in_lw(fixed, params)
    if name in _KUMARASWAMY and other in _KUMARASWAMY:
        names = RIVALS[other].domains
        possible = all(value == 1 for key, value in params.items() if key not in names)
        return [{key: params.get(key, 1.0) for key in names}] * possible
    if (name, other) in _SCIPY:
        return [{**params, **_SCIPY[name, other]}]
    return [params] * (name == other)


def restate(name: str, params: Params, other: str, fixed: Params) -> list[Params]:
    """List the parameters of model `other`, among those that keep `fixed`, that give the same law.

    One that has no effect is nan, and a bound that only a limit reaches is inf.
    """
    with np.errstate(all="ignore"):
        return [
            found
            for found in _candidates(name, params, other, fixed)
            if all(math.isnan(found[key]) or _same(found[key], v) for key, v in fixed.items())
        ]

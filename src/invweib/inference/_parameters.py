"""Parameters by name: what the caller may hold or start from, and what a fit holds unasked."""

import math
from collections.abc import Mapping
from typing import Any

from .._arrays import as_parameter
from .._errors import unknown
from .._kernels.codes import Role
from ..distributions._base import Distribution
from ..distributions._catalogue import CATALOGUE
from ..distributions._scipy import Domain, shape_domains


def domains_of(model: Any) -> dict[str, Domain]:
    """Return the parameters that a fit reports, in order: the shapes, and any scale."""
    if not isinstance(model, Distribution):
        # SciPy's own. A lifetime law starts at 0; one that reaches below it has no natural origin.
        loc = {"loc": Domain(-math.inf)} if model.a < 0 else {}
        return {**shape_domains(model), **loc, "scale": Domain()}
    row = CATALOGUE.get(model.name)
    return {
        name: model.domains.get(name, Domain()) for name in (row.roles if row else model.domains)
    }


def checked(model: Distribution, given: Mapping[str, Any] | None, what: str) -> dict[str, float]:
    """Check a dict of parameter values, and return it in the model's order."""
    if given is None:
        return {}
    domains = domains_of(model)
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a dict by name; the names are {', '.join(domains)}")
    values = {}
    for name, value in given.items():
        value = as_parameter(value, f"{what}[{name!r}]")
        if not isinstance(value, float):
            raise ValueError(f"{what}[{name!r}] must be a single number")
        if name not in domains:
            if (name, value) in (("loc", 0), ("scale", 1)):
                continue  # Every fit holds these anyway.
            if name in ("loc", "scale"):
                raise ValueError(
                    f"a fit of {model.name} has no {name}; shift or rescale the data, or use "
                    f"{model.name}.fit(data, f{name}=...)"
                )
            raise unknown(f"parameter of {model.name}", name, domains)
        low, high, closed = domains[name]
        if not (low < value < high or value in [*[low] * closed[0], *[high] * closed[1]]):
            ends = "(["[closed[0]] + f"{low:g}, {high:g}" + ")]"[closed[1]]
            raise ValueError(f"{what}[{name!r}] is {value:g}, but must lie in {ends}")
        values[name] = value
    if len(values) > 1 and not model._valid(*(values.get(name, 1.0) for name in model.domains)):
        zeros = " and ".join(name for name, value in values.items() if value == 0)
        raise ValueError(f"{zeros} cannot both be 0 in {what}")
    return {name: values[name] for name in domains if name in values}


def _redundant(name: str, held: Mapping[str, float]) -> dict[str, float]:
    """Return what a rival must hold besides."""
    if name == "teir":  # Only alpha theta matters.
        return {} if held.keys() & {"alpha", "theta"} else {"alpha": 1.0}
    if name == "lw":  # Only alpha lam and beta^lam matter, so beta = 1 settles nothing.
        return {} if held.keys() & {"alpha", "lam"} or held.get("beta", 1) != 1 else {"lam": 1.0}
    return {}


def held_by_fit(model: Distribution, fixed: Mapping[str, Any] | None) -> dict[str, float]:
    """Return the caller's fixed parameters, and those that the data could not tell apart."""
    held = checked(model, fixed, "fixed")
    row = CATALOGUE.get(model.name)
    if row is None:
        held |= _redundant(model.name, held)
        return {name: held[name] for name in model.domains if name in held}
    levels = [name for name, role in row.roles.items() if role not in (Role.SHAPE, Role.TILT)]
    if held.keys().isdisjoint(levels):
        held |= row.redundant
    shape = row.named(Role.SHAPE)
    if shape and held.get(row.named(Role.COEFFICIENT) or "", math.nan) == 0:
        held.setdefault(shape, 1.0)  # It shapes a term that is absent.
    return {name: held[name] for name in row.roles if name in held}

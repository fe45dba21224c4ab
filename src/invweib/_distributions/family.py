"""The record of all that is particular to a model. Nothing else asks which model it has."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._kernels.codes import SLOTS, Exponent, Form, Role
from .closed_forms import ClosedForm
from .components import EXPONENTS, FORMS, FURTHER_STARTS, SQUARES_STARTS, WINDOW_STARTS
from .transforms import Transform, between

Params = Mapping[str, float]


class Domain(NamedTuple):
    """The values that one parameter may take."""

    low: float = 0.0
    high: float = math.inf
    closed: tuple[bool, bool] = (False, False)

    def holds(self, value: Any) -> Any:
        """Tell where values lie in the domain."""
        above = value >= self.low if self.closed[0] else value > self.low
        return above & (value <= self.high if self.closed[1] else value < self.high)

    def is_end(self, value: float) -> bool:
        """Tell whether a value is at either end."""
        return value in (self.low, self.high)

    @property
    def transform(self) -> Transform:
        """The usual map from the whole line onto its inside."""
        return between(self.low, self.high)

    def __str__(self) -> str:
        opening = "[" if self.closed[0] else "("
        closing = "]" if self.closed[1] else ")"
        return f"{opening}{self.low:g}, {self.high:g}{closing}"


POSITIVE = Domain()
NOT_NEGATIVE = Domain(closed=(True, False))
BOUND = Domain(closed=(False, True))
SIGNED = Domain(-1.0, 1.0, (True, True))
REAL = Domain(-math.inf)


class Family:
    """What fitting and inference know of a model.

    The defaults are those of a model of which nothing is known but its parameters.
    """

    name: str
    domains: dict[str, Domain]  # of the parameters that a fit reports, in order
    bound: str | None = None  # the parameter that ends the support
    spike: str | None = None  # the one along which the likelihood of exact rows is unbounded
    has_scale: bool = True  # its parameters can take up a change of unit
    form_param_grid: tuple[float, ...] = ()  # spans the form's parameter, up to its limits
    basins: tuple[float, ...] = ()  # a value of it in each basin that it can have
    vanishing: tuple[str, ...] = ()  # the coefficients that may be 0, though not all at once
    log_law: str = "limiting"  # that of log X, which X tends to as loc falls
    has_kernel: bool = False  # its likelihood is compiled, so that searches are cheap
    is_multimodal: bool = True  # even untruncated data can give its likelihood several peaks
    cost: float = math.inf  # of a search, in searches of the inverse Weibull; it only sizes work

    @cached_property
    def shapes(self) -> tuple[str, ...]:
        """The parameters that SciPy calls shapes."""
        return tuple(name for name in self.domains if name not in ("loc", "scale"))

    def named(self, role: Role) -> str | None:
        """Return the parameter that takes a role; of two, the last."""
        return None

    def is_bound(self, name: str) -> bool:
        """Tell whether a parameter ends a support."""
        return name == self.bound

    def is_valid(self, params: Mapping[str, Any]) -> Any:
        """Tell where some of the parameters lie in the family's domain."""
        valid: Any = True
        for name, value in params.items():
            plain = value if type(value) is float else np.asarray(value)
            valid = self.domains[name].holds(plain) & valid
        return np.bool_(valid) if type(valid) is bool else valid

    def redundant(self, fixed: Params) -> Params:
        """Return what a fit must fix besides, since the data cannot tell it from the rest."""
        return {}

    def moved(self, params: Params, fixed: Params) -> Params:
        """Return a start near some parameters, with new values for those that are fixed."""
        return {**params, **fixed}

    def unit_power(self, name: str, params: Mapping[str, Any]) -> float:
        """Return the power of the data's unit that a parameter is in."""
        return float(name in ("loc", "scale"))

    @cached_property
    def is_positive(self) -> np.ndarray:
        """Which parameters start at 0."""
        return np.array([domain.low == 0 for domain in self.domains.values()])

    def scales(self, params: Mapping[str, Any]) -> Array:
        """Return, along a last axis, what each parameter's relative change is relative to."""
        values = np.array([params[name] for name in self.domains]).T
        return np.where(self.is_positive & (values < math.inf), values, 1.0)


def _nothing(_: Params) -> Params:
    return {}


@dataclass(eq=False)
class CompiledFamily(Family):
    """An exponent put through a form, and the roles of the model's parameters in them."""

    name: str
    title: str
    z: str  # for the docstring; if reflected, its reciprocal
    exponent: Exponent
    form: Form
    roles: dict[str, Role]  # a role that no parameter takes is 1. SciPy's `scale` comes last
    shape: float = 1.0  # a constant factor of the shape
    inverted: tuple[str, ...] = ()  # those whose reciprocal takes the role; if signed, the negative
    reflected: bool = False  # the cdf at z is the form's sf at 1 / z
    fixes: Callable[[Params], Params] = field(default=_nothing, repr=False)
    synonym: bool = False  # it is another model in other parameters
    scaled: str | None = None  # the model that is this one with a scale added
    aliases: tuple[str, ...] = ()
    closed_form: ClosedForm | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        exponent = EXPONENTS[self.exponent]
        form = FORMS[self.form]
        if (self.reflected or form.reads_log) and not exponent.bare:
            raise ValueError(f"the form of {self.name} needs an exponent that gives log z")
        domains = dict.fromkeys(exponent.vanishing, NOT_NEGATIVE)
        if exponent.bounded:
            domains[Role.AUX] = BOUND
        if form.signed:
            domains[Role.FORM_PARAM] = SIGNED
        self.domains = {name: domains.get(role, POSITIVE) for name, role in self.roles.items()}
        self._names = {role: name for name, role in self.roles.items()}
        self.bound = self.named(Role.AUX) if exponent.bounded else None
        self.spike = None if exponent.spike is None else self.named(exponent.spike)
        self.can_start_sharp = bool(self.spike) or form.sharp
        self.has_scale = exponent.has_scale
        self.has_kernel = True
        self.is_multimodal = exponent.is_multimodal or form.is_multimodal
        self.cost = exponent.cost * form.cost
        self.form_param_grid = form.grid
        self.basins = form.basins
        self.log_law = form.log_law
        self.vanishing = tuple(n for n, role in self.roles.items() if role in exponent.vanishing)

    @cached_property
    def codes(self) -> Array:
        """The family as the kernels read it."""
        counts = len(self.roles), len(self.shapes)
        roles = [(role, name in self.inverted) for name, role in self.roles.items()]
        spare = np.zeros(2 * (SLOTS - len(roles)))
        return np.r_[self.exponent, self.form, self.reflected, counts, self.shape, *roles, spare]

    @cached_property
    def starts(self) -> Array:
        """The search's starting points: each of the exponent's with each of the form's."""
        exponent = EXPONENTS[self.exponent]
        form = FORMS[self.form]
        crossed = [inner.with_form(outer) for inner in exponent.starts for outer in form.starts]
        further = FURTHER_STARTS.get(self.exponent, ())
        by_data = [*WINDOW_STARTS, *SQUARES_STARTS]
        return np.array([*crossed, *exponent.limits, *by_data, *further], float)

    def named(self, role: Role) -> str | None:
        """Return the parameter that takes a role; of two, the last."""
        return self._names.get(role)

    def is_valid(self, params: Mapping[str, Any]) -> Any:
        """Tell where some of the parameters lie in the family's domain."""
        valid = super().is_valid(params)
        if self.vanishing:
            valid = valid & (np.maximum(*(params.get(name, 1) for name in self.vanishing)) > 0)
        return valid

    def redundant(self, fixed: Params) -> Params:
        """Return what a fit must fix besides, since the data cannot tell it from the rest."""
        shape = self.named(Role.SHAPE)
        if shape and fixed.get(self.named(Role.COEFFICIENT) or "") == 0:
            return {shape: 1.0}  # It shapes a term that is absent.
        return self.fixes(fixed)

    def unit_power(self, name: str, params: Mapping[str, Any]) -> float:
        """Return the power of the data's unit that a parameter is in; 0 if it has no scale."""
        if self.has_scale and self.roles[name] in (Role.BASE, Role.AUX):
            return 1.0
        if not self.has_scale or name != self.named(Role.COEFFICIENT) or self.named(Role.BASE):
            return 0.0
        power = self.shape * params.get(self.named(Role.SHAPE) or "", 1.0)
        return -power if name in self.inverted else power

    def vector(self, params: Params) -> Array:
        """Return parameters in the family's order, with nan for those that are left out."""
        return np.array([params.get(name, math.nan) for name in self.roles], float)

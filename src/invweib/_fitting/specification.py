"""Everything about a fit but its data, checked once."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from .._core.arrays import as_parameter
from .._core.errors import unknown
from .._data.estimators import as_method
from .._distributions.family import Family, Params
from .._distributions.registry import as_model, family_of, located_family
from .optimizer import as_optimizer

_IMPLIED = {"loc": 0.0, "scale": 1.0}  # where a model has no such parameter

_NOTHING = (dict, type(None))


def checked(family: Family, given: Mapping[str, Any] | None, what: str) -> dict[str, float]:
    """Check a dict of parameter values, and return it in the model's order."""
    if given is None:
        return {}
    domains = family.domains
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a dict by name; the names are {', '.join(domains)}")
    values = {}
    for name, value in given.items():
        value = as_parameter(value, f"{what}[{name!r}]")
        if not isinstance(value, float):
            raise ValueError(f"{what}[{name!r}] must be a single number")
        if name in domains and domains[name].holds(value):
            values[name] = value
        elif name in domains:
            raise ValueError(f"{what}[{name!r}] is {value:g}, but must lie in {domains[name]}")
        elif name not in _IMPLIED:
            raise unknown(f"parameter of {family.name}", name, domains)
        elif value != _IMPLIED[name]:
            raise ValueError(
                f"a fit of {family.name} has no {name}; shift or rescale the data, or use "
                f"{family.name}.fit(data, f{name}=...)"
            )
    if len(values) > 1 and not family.is_valid(values):
        zeros = " and ".join(name for name, value in values.items() if value == 0)
        raise ValueError(f"{zeros} cannot both be 0 in {what}")
    return {name: values[name] for name in domains if name in values}


class Specification(NamedTuple):
    """A model, an estimator, and what the caller fixes or starts from."""

    model: Any
    method: str
    fixed: dict[str, float]  # with those that the data could not tell from the others
    start: dict[str, float]
    optimizer: str | None = None
    free_loc: bool = False
    record: Family | None = None  # where it is not the model's own, as for a regression

    @classmethod
    def of(
        cls,
        model: Any,
        method: str = "mle",
        fixed: Mapping[str, Any] | None = None,
        start: Mapping[str, Any] | None = None,
        optimizer: str | None = None,
        free_loc: bool = False,
    ) -> "Specification":
        """Check the caller's arguments."""
        if optimizer is None and all(
            type(given) in _NOTHING and not given for given in (fixed, start)
        ):
            key = (model if type(model) is str else as_model(model)), str(method), bool(free_loc)
            return _unconstrained(*key)
        return cls._checked(model, method, fixed, start, optimizer, free_loc)

    @classmethod
    def _checked(
        cls, model: Any, method: str, fixed: Any, start: Any, optimizer: str | None, free_loc: bool
    ) -> "Specification":
        model = as_model(model)
        family = located_family(model) if free_loc else family_of(model)
        fixed = checked(family, fixed, "fixed")
        start = checked(family, start, "start")
        if redundant := family.redundant(fixed):
            fixed = {**redundant, **fixed}
            fixed = {name: fixed[name] for name in family.domains if name in fixed}
        return cls(model, as_method(method), fixed, start, as_optimizer(optimizer), bool(free_loc))

    @property
    def family(self) -> Family:
        """The model's record."""
        if self.record is not None:
            return self.record
        return located_family(self.model) if self.free_loc else family_of(self.model)

    @property
    def free(self) -> list[str]:
        """The parameters to estimate."""
        return [name for name in self.family.domains if name not in self.fixed]

    @property
    def is_local(self) -> bool:
        """Whether the search is from a start."""
        return bool(self.start and self.start.keys() - self.fixed.keys())

    def fixing(self, more: Params, start: Params | None = None) -> "Specification":
        """Return the search with more parameters fixed: everywhere, or from a start."""
        fixed = {**self.fixed, **more}
        start = dict(start or {})
        return Specification(
            self.model, self.method, fixed, start, None, self.free_loc, self.record
        )

    def state(self) -> dict[str, Any]:
        """Return it as stored results hold it."""
        return {
            "model": self.model,
            "method": self.method,
            "held": self.fixed,
            "start": self.start,
            "optimizer": self.optimizer,
            **({"free_loc": True} if self.free_loc else {}),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], estimates: int = 0) -> "Specification":
        """Read what `state` gave, for a result that holds this many parameters."""
        model = as_model(state["model"])
        # Release 0.1 estimated it unasked for loguniform and the like.
        free_loc = "free_loc" in state or estimates > len(family_of(model).domains)
        return cls(
            model, state["method"], state["held"], state["start"], state["optimizer"], free_loc
        )


@lru_cache(maxsize=128)
def _unconstrained(model: Any, method: str, free_loc: bool) -> Specification:
    """Remember these, since checking the arguments again would take a fifth of a small fit."""
    return Specification._checked(model, method, None, None, None, free_loc)

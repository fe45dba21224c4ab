"""Every model by name, and the family of any model."""

import copy
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, ClassVar

from scipy import stats

from .._core.errors import unknown
from .._core.state import unstamp
from .._core.types import Array
from .._kernels.codes import SLOTS
from .catalogue import FAMILIES
from .distribution import Distribution, Frozen
from .family import POSITIVE, REAL, Family
from .scipy_hooks import reaches_below_zero, shape_domains


class _Models(Mapping[str, Distribution]):
    """The models by name, in any letter case."""

    _members: ClassVar = {family.name: Distribution(family) for family in FAMILIES}
    _aliases: ClassVar = {alias: family.name for family in FAMILIES for alias in family.aliases}

    def __getitem__(self, name: str) -> Distribution:
        key = str(name).lower()
        try:
            return self._members[self._aliases.get(key, key)]
        except KeyError:
            raise KeyError(str(unknown("model", name, self))) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<models: {', '.join(self)}>"

    def __reduce__(self) -> str:
        return "models"

    def __setstate__(self, _: object) -> None:
        """Format 1 stored the members, which are today's."""


models = _Models()
# By the class of SciPy's own object, which survives pickling.
_DROP_INS = {type(getattr(stats, name)): models[name] for name in models if hasattr(stats, name)}
_COST_OF_LOC = 12  # searches of the other parameters, along its profile
_WITH_LOC = "_is_fitted_with_loc"


class ScipyFamily(Family):
    """Any other continuous distribution of SciPy's, known only through its public methods."""

    def __init__(self, dist: stats.rv_continuous) -> None:
        self.name = dist.name
        self.dist = dist
        # A lifetime law starts at 0; one that reaches below it has no natural origin.
        loc = {"loc": REAL} if reaches_below_zero(dist) or hasattr(dist, _WITH_LOC) else {}
        self.domains = {**shape_domains(dist), **loc, "scale": POSITIVE}

    def scales(self, params: Mapping[str, Any]) -> Array:
        """Return what each parameter's relative change is relative to: for loc, the scale."""
        scales = super().scales(params)
        if "loc" in self.domains:
            scales[..., -2] = params["scale"]
        return scales


class LocatedFamily(ScipyFamily):
    """A compiled family with a scale, and with `loc` as a parameter. Its search is compiled."""

    def __init__(self, model: Distribution) -> None:
        self.name = model.name
        self.dist = model
        self.base = model._family
        self.domains = {**model.domains, "loc": REAL, "scale": POSITIVE}
        self.spike = "loc"
        self.has_kernel = True
        self.cost = _COST_OF_LOC * self.base.cost
        # The kernels put loc last.
        shapes = len(model.domains)
        self.kernel_order = [*range(shapes), shapes + 1, shapes, *range(shapes + 2, SLOTS)]


@lru_cache(maxsize=16)
def located_family(model: stats.rv_continuous) -> Family:
    """Return the record of a model that `as_model` gave, with its `loc` free."""
    if not isinstance(model, Distribution):
        return ScipyFamily(with_loc(model))
    if "scale" not in model._family.domains:
        names = ", ".join(dist.name for dist in _DROP_INS.values())
        raise ValueError(f"{model.name} has no loc to estimate; free_loc is for {names}")
    return LocatedFamily(model)


def with_loc(dist: stats.rv_continuous) -> stats.rv_continuous:
    """Return a copy of a SciPy distribution whose family has a loc, whatever its support."""
    twin = copy.copy(dist)
    setattr(twin, _WITH_LOC, True)
    return twin


def as_model(model: Any) -> stats.rv_continuous:
    """Return the model for an object or a name: ours, wherever we have it."""
    if isinstance(model, str):
        if model not in models:
            raise unknown("model", model, models)
        return models[model]
    if isinstance(model, Distribution) and model._family in FAMILIES:
        return models[model.name]  # A copy differs only in its generator.
    if isinstance(model, stats.rv_continuous):
        return _DROP_INS.get(type(model), model)
    if isinstance(getattr(model, "dist", None), stats.rv_continuous):
        raise TypeError(
            f"the parameters are to be estimated, so pass {model.dist.name} unfrozen; for a frozen "
            "one, pass its `dist`"
        )
    raise TypeError(
        "a model is one of invweib.models, its name, or a continuous distribution of scipy.stats, "
        f"not {model!r}"
    )


def family_of(model: stats.rv_continuous) -> Family:
    """Return the record of a model that `as_model` gave."""
    return model._family if isinstance(model, Distribution) else ScipyFamily(model)


def restore_model(stored: Mapping[str, Any]) -> Distribution | Frozen:
    """Rebuild a pickled model, frozen or not."""
    state = unstamp(stored)
    shared: Any = models[state["name"]]
    if "args" in state:
        restored = shared(*state["args"], **state["kwds"])
    elif state["random_state"] is None:
        return shared
    else:
        restored = Distribution(shared._family)
    restored.random_state = state["random_state"]
    return restored


def parameters_of(dist: Any) -> dict[str, Any]:
    """Return a frozen distribution's shapes, loc and scale by name, however it was called."""
    names = [*(dist.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, dist.args, strict=False)), **dist.kwds}
    return {name: given[name] for name in names}


def label_of(dist: Any) -> str:
    """Write a frozen distribution with scalar parameters briefly, as it was called."""
    if not hasattr(dist, "kwds"):
        return type(dist).__name__
    values = [f"{float(value):.4g}" for value in dist.args]
    values += [f"{name}={float(value):.4g}" for name, value in dist.kwds.items()]
    return f"{dist.dist.name}({', '.join(values)})"

"""Every model by name."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._errors import unknown
from .._state import unstamp
from ._base import Distribution, Frozen
from ._catalogue import CATALOGUE
from ._compiled import CompiledDistribution
from ._rivals import RIVALS, RivalDistribution


class _Models(Mapping[str, Distribution]):
    """The models by name, in any letter case."""

    def __init__(self, members: list[Distribution]) -> None:
        self._members = {member.name: member for member in members}

    def __getitem__(self, name: str) -> Distribution:
        try:
            return self._members[str(name).lower()]
        except KeyError:
            raise KeyError(str(unknown("model", name, self))) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<models: {', '.join(self)}>"


models = _Models([*map(CompiledDistribution, CATALOGUE), *map(RivalDistribution, RIVALS)])


def as_model(model: Any) -> Distribution:
    """Return the model for an object or a name."""
    if isinstance(model, Distribution):
        return model
    if not isinstance(model, str):
        hint = "; for a frozen one, pass its `dist`" if isinstance(model, Frozen) else ""
        raise TypeError(f"a model is one of invweib.models or its name, not {model!r}{hint}")
    if model not in models:
        raise unknown("model", model, models)
    return models[model]


def restore_model(stored: Mapping[str, Any]) -> Distribution | Frozen:
    """Rebuild a pickled model, frozen or not."""
    state = unstamp(stored)
    shared: Any = models[state["name"]]
    if "args" in state:
        restored = shared(*state["args"], **state["kwds"])
    elif state["random_state"] is None:
        return shared
    else:
        restored = type(shared)(shared.name)
    restored.random_state = state["random_state"]
    return restored


restore_model.__module__ = "invweib"
restore_model.__name__ = restore_model.__qualname__ = "_restore_model"

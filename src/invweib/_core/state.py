"""Versioned state, so that what users store opens in every later release."""

import copyreg
import math
import pkgutil
from abc import ABCMeta
from collections.abc import Iterable, Mapping
from typing import Any

# Format 2 holds a regression's encoders as plain values; see `_regression/formulas/stored.py`.
FORMAT_VERSION = 2


def stamp(**state: Any) -> dict[str, Any]:
    """Add the format version to an object's state."""
    return {"format_version": FORMAT_VERSION, **state}


def unstamp(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return stored state, unless its format is later. Its reader migrates an earlier one."""
    state = dict(stored)
    version = state.pop("format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"this object was stored in format {version}, and this release of invweib reads "
            f"formats up to {FORMAT_VERSION}; upgrade invweib"
        )
    return state


def plain(value: Any) -> Any:
    """Return nested values as JSON can hold them: None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Public(ABCMeta):
    """The type of a class that, once published, pickles by its public path.

    Pickle would go by `__module__`, but `inspect` needs that to find a class's source.
    """


_public_paths: dict[type, str] = {}


def _reduce_class(cls: type) -> Any:
    path = _public_paths.get(cls)
    return cls.__qualname__ if path is None else (pkgutil.resolve_name, (path,))


copyreg.pickle(Public, _reduce_class)


def publish(namespace: Mapping[str, Any], names: Iterable[str], module: str = "invweib") -> None:
    """Have functions and classes pickle by their public path, which never moves."""
    for name in names:
        thing: Any = namespace.get(name)
        if isinstance(thing, Public):
            _public_paths[thing] = f"{module}:{name}"
        elif hasattr(thing, "__qualname__"):
            thing.__module__ = module
            thing.__qualname__ = name

"""Versioned state, so that what users store opens in every later release."""

from collections.abc import Iterable, Mapping
from typing import Any

FORMAT_VERSION = 1


def stamp(**state: Any) -> dict[str, Any]:
    """Add the format version to an object's state."""
    return {"format_version": FORMAT_VERSION, **state}


def unstamp(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return stored state in today's format. A migration from an older one belongs here."""
    state = dict(stored)
    version = state.pop("format_version", None)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"this object was stored in format {version}, and this release of invweib reads "
            f"format {FORMAT_VERSION}; upgrade invweib"
        )
    return state


def publish(namespace: Mapping[str, Any], names: Iterable[str], module: str = "invweib") -> None:
    """Have functions and classes pickle by their public path, which never moves."""
    for name in names:
        thing: Any = namespace.get(name)
        if hasattr(thing, "__qualname__"):
            thing.__module__, thing.__qualname__ = module, name

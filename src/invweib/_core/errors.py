"""The library's exceptions and warnings."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from difflib import get_close_matches
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeVar

import numpy as np
from scipy import stats

from .state import Public

P = ParamSpec("P")
T = TypeVar("T")


class FitError(stats.FitError, metaclass=Public):
    """The data determines no estimate, or the search for one failed."""


class ConvergenceWarning(RuntimeWarning, metaclass=Public):
    """A result is less accurate than was asked for, or its accuracy is unknown."""


class NotRealError(ValueError, TypeError):
    """Input that is not real numbers; callers catch this as either of its bases."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def _collecting(messages: list[str] | None) -> Iterator[Any]:
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def collected() -> AbstractContextManager[list[str]]:
    """List the library's warnings of convergence, instead of issuing them."""
    return _collecting([])


def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
    """Issue a warning from the first caller outside the library."""
    if category is ConvergenceWarning and (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("invweib.", "scipy.")):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def ignoring_float_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function ignore NumPy's floating-point errors.

    As a decorator, NumPy 1.26's `errstate` keeps one saved state for all calls, and so hands one
    thread's settings to another.
    """

    @wraps(function)
    def ignoring(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return ignoring


class _ThisThread(threading.local):
    """Stands in a warnings filter for the pattern of messages. It matches none until told to."""

    # Not Python code, during which another thread could shift the filters that are being read.
    match: Callable[[str], bool] = frozenset[str]().__contains__


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore this thread's warnings."""
    with _collecting(None), _ignored(category):
        yield


def _ignored(category: type[Warning]) -> AbstractContextManager[None]:
    # With this flag of Python 3.14, a context can have filters that hide `warnings.filters`.
    if getattr(sys.flags, "context_aware_warnings", False):
        return warnings.catch_warnings(action="ignore", category=category)
    return _silenced_in_shared_filters(category)


@contextmanager
def _silenced_in_shared_filters(category: type[Warning]) -> Iterator[None]:
    """Add a filter for this thread alone. `warnings.catch_warnings` would swap every thread's."""
    filters: Any = warnings.filters
    pattern = _ThisThread()
    pattern.match = lambda _: True
    entry = "ignore", pattern, category, None, 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match
        # Meanwhile another thread may have copied the filters, or reset them.
        current: Any = warnings.filters
        for held in (filters, current):
            with suppress(ValueError):
                held.remove(entry)


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """Build the error for a name that is not known, with the near matches."""
    known = list(known)
    near = get_close_matches(str(name).lower(), known, n=3)
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    return ValueError(f"unknown {kind} {name!r}.{hint} The choices are: {', '.join(known)}")

"""The schemes by which a life test is censored, and how a batch of such tests is drawn."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_count, as_floats, as_parameter
from .._core.types import Array
from .._distributions.random_variables import as_frozen, as_supplied, lies_within

# What follows each scheme's name, in order.
_ARGUMENTS = {
    "type I": ("time",),
    "type II": ("failures",),
    "random": ("dist",),
    "progressive": ("removals",),
    "hybrid I": ("failures", "time"),
    "hybrid II": ("failures", "time"),
    "progressive hybrid": ("removals", "time"),
    "adaptive": ("removals", "time"),
}
_MOST_SHOWN = 8  # runs of equal removals

Uniforms = Callable[[int, int], Array]  # from a stream's number and a count, a row for each test
Tables = tuple[Array, Array, Array | None]  # lower ends, upper ends and weights, a row for each


def _key(label: Any) -> str:
    return re.sub(r"type|[\s_-]", "", str(label).lower()).replace("1", "i").replace("2", "ii")


_KINDS = {_key(kind): kind for kind in _ARGUMENTS}


def _is_distribution(given: Any) -> bool:
    return hasattr(given, "ppf") or hasattr(given, "icdf")


def require_single(dist: Any, name: str) -> Any:
    """Check that a distribution is one law of lifetimes, and return it frozen."""
    dist = as_frozen(dist, name)
    if not (hasattr(dist, "ppf") and hasattr(dist, "args")):
        raise TypeError(f"{name} must be a frozen distribution, such as moeiw(1, 2, 0.5)")
    start = dist.ppf(0.0)
    if np.ndim(start) or np.isnan(start):
        raise ValueError(f"{name} must have valid parameters that are single numbers")
    if not lies_within(dist, 0.0, np.inf):
        raise ValueError(f"{name} takes negative values, which are not lifetimes")
    return dist


def quantiles_within(dist: Any, u: Array, entry: Any, cutoff: Any) -> Array:
    """Return the lifetimes at some probabilities, each within its truncation window."""
    with np.errstate(all="ignore"):
        before = dist.cdf(entry)
        from_left = dist.ppf((1 - u) * before + u * dist.cdf(cutoff))
        from_right = dist.isf((1 - u) * dist.sf(entry) + u * dist.sf(cutoff))
    x = np.where(before < 0.5, from_left, from_right)
    return np.clip(x, np.nextafter(entry, np.inf), cutoff)


def _as_time(time: Any) -> float:
    time = as_parameter(time, "the censoring time")
    if not (isinstance(time, float) and time > 0):
        raise ValueError(f"the censoring time must be one positive number, not {time}")
    return time


def _as_removals(removals: Any) -> tuple[int, ...]:
    counts = as_floats(removals, "the removals")
    if counts.ndim != 1 or not counts.size:
        raise ValueError("the removals must be a list, with a count for each failure")
    is_invalid = ~((counts >= 0) & (counts < 2**53)) | (counts != np.floor(counts))
    if is_invalid.any():
        i = int(is_invalid.argmax())
        raise ValueError(f"removal {i} is {counts[i]:g}, and must be a whole number from 0 up")
    return tuple(map(int, counts))


_READERS: dict[str, Callable[[Any], Any]] = {
    "time": _as_time,
    "failures": lambda count: as_count(count, "the number of failures"),
    "dist": lambda dist: require_single(dist, "the censoring distribution"),
    "removals": _as_removals,
}


def _in_runs(removals: tuple[int, ...]) -> str:
    """Write them as papers do: (0*4, 5) for (0, 0, 0, 0, 5)."""
    runs = np.split(removals, np.flatnonzero(np.diff(removals)) + 1)
    parts = [f"{run[0]}*{run.size}" if run.size > 1 else str(run[0]) for run in runs]
    return f"({', '.join(parts[:_MOST_SHOWN])}{', ...' if parts[_MOST_SHOWN:] else ''})"


class Censoring(NamedTuple):
    """When the units of a life test stop being watched."""

    kind: str
    time: float = math.inf
    failures: int = 0
    removals: tuple[int, ...] = ()
    dist: Any = None

    @classmethod
    def of(cls, given: Any, n: int | None = None) -> "Censoring":
        """Read the `censoring` of `simulate` and `draw`, for a test of n units."""
        if not isinstance(given, (tuple, list, str, dict)):
            given = ("random" if _is_distribution(given) else "type I", given)
        label, *values = given if isinstance(given, (tuple, list)) and given else [""]
        kind = _KINDS.get(_key(label), "")
        if not kind or len(values) != len(_ARGUMENTS[kind]):
            forms = (f'("{name}", {", ".join(rest)})' for name, rest in _ARGUMENTS.items())
            raise ValueError(f"censoring must be one of {', '.join(forms)}; not {given!r}")
        pairs = zip(_ARGUMENTS[kind], values, strict=True)
        scheme = cls(kind, **{name: _READERS[name](value) for name, value in pairs})
        if n is not None and scheme.failures > n:
            raise ValueError(f"a sample of {n} cannot have {scheme.failures} failures")
        units = len(scheme.removals) + sum(scheme.removals)
        if n is not None and units not in (0, n):
            raise ValueError(
                f"{len(scheme.removals)} failures and {sum(scheme.removals)} removals make "
                f"{units} units, not n = {n}; for several sizes, give censoring as a function of n"
            )
        return scheme

    @classmethod
    def for_size(cls, given: Any, n: int) -> "Censoring | None":
        """Read it, where it may also be None or a function of n."""
        given = given(n) if callable(given) and not _is_distribution(given) else given
        return None if given is None else cls.of(given, n)

    @property
    def given(self) -> tuple[Any, ...]:
        """The scheme as a caller gives it."""
        supplied = self._replace(dist=as_supplied(self.dist))
        return (self.kind, *(getattr(supplied, name) for name in _ARGUMENTS[self.kind]))

    def times(self, x: Array, uniforms: Callable[[], Array]) -> Any:
        """Return when each value of each row of x stops being watched, if none is withdrawn."""
        if self.dist is not None:
            return self.dist.ppf(uniforms())
        if not self.failures:
            return self.time
        return self.end(np.partition(x, self.failures - 1, axis=1)[:, self.failures - 1, None])

    def end(self, last: Array) -> Array:
        """Return when a test ends, given the time of the last failure that it counts."""
        return (np.maximum if self.kind == "hybrid II" else np.minimum)(last, self.time)

    def draw(self, dist: Any, n: int, uniforms: Uniforms) -> Tables:
        """Run a batch of tests. A weight of 0 marks a place that a test does not use."""
        if self.removals:
            return self._withdraw(dist, n, -np.log1p(-uniforms(0, len(self.removals))))
        x = dist.ppf(uniforms(0, n))
        ends = self.times(x, lambda: uniforms(1, n))
        if self.dist is not None:
            return np.minimum(x, ends), np.where(x <= ends, x, np.inf), None
        failed = x <= ends
        ends = np.broadcast_to(ends, (len(x), 1))
        return _tables(x, failed, ends, n - failed.sum(axis=1, keepdims=True))

    def _withdraw(self, dist: Any, n: int, exponentials: Array) -> Tables:
        """Between failures the cumulative hazard grows by an exponential over the units on test."""

        def failure_times(removals: np.ndarray) -> Array:
            on_test = n - np.cumsum(removals + 1, axis=-1) + removals + 1
            return dist.ppf(-np.expm1(-np.cumsum(exponentials / on_test, axis=1)))

        x = failure_times(np.array(self.removals))
        # The failures up to the time are the same, whatever is done after it.
        failed = x <= self.time
        removals = failed * np.array(self.removals)
        last = np.full((len(x), 1), self.time)
        if self.kind == "adaptive":
            x = failure_times(removals)
            failed = np.ones_like(failed)
            last = x[:, -1:]
        left = n - (failed + removals).sum(axis=1, keepdims=True)
        return _tables(x, failed, np.hstack([x, last]), np.hstack([removals, left]))

    def __str__(self) -> str:
        details = {
            "time": f" at {self.time}",
            "failures": f" after {self.failures} failures",
            "removals": f" by {_in_runs(self.removals or (0,))}",
            "dist": "",
        }
        joint = " or" if self.kind == "hybrid I" else " and" if self.kind == "hybrid II" else ","
        return f"{self.kind} censoring{joint.join(details[name] for name in _ARGUMENTS[self.kind])}"


def _tables(x: Array, failed: np.ndarray, ends: Array, running: np.ndarray) -> Tables:
    lower = np.hstack([x, ends])
    upper = np.hstack([x, np.full(ends.shape, np.inf)])
    return lower, upper, np.hstack([failed, running], dtype=float)

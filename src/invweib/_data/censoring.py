"""The schemes by which a simulated sample is censored."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_count, as_parameter
from .._core.types import Array

_KINDS = {"1": "type I", "i": "type I", "2": "type II", "ii": "type II", "random": "random"}


def require_single(dist: Any, name: str) -> None:
    """Check that a frozen distribution is one law of lifetimes."""
    if not (hasattr(dist, "ppf") and hasattr(dist, "args")):
        raise TypeError(f"{name} must be a frozen distribution, such as moeiw(1, 2, 0.5)")
    start = dist.ppf(0.0)
    if np.ndim(start) or np.isnan(start):
        raise ValueError(f"{name} must have valid parameters that are single numbers")
    if start < 0:
        raise ValueError(f"{name} takes negative values, which are not lifetimes")


class Censoring(NamedTuple):
    """Right-censoring at a time, after a number of failures, or at random times."""

    kind: str
    at: Any

    @classmethod
    def of(cls, given: Any, smallest_n: int) -> "Censoring":
        """Read the `censoring` of `simulate`."""
        if not isinstance(given, (tuple, list, str, dict)):
            given = ("random" if hasattr(given, "ppf") else "type I", given)
        label, at = given if isinstance(given, (tuple, list)) and len(given) == 2 else ("", None)
        kind = _KINDS.get(re.sub(r"type|[\s_-]", "", str(label).lower()))
        if kind == "random":
            require_single(at, "the censoring distribution")
        elif kind == "type II":
            at = as_count(at, "the number of failures")
            if at > smallest_n:
                raise ValueError(f"a sample of {smallest_n} cannot have {at} failures")
        elif kind == "type I":
            at = as_parameter(at, "the censoring time")
            if not (isinstance(at, float) and at > 0):
                raise ValueError(f"the censoring time must be one positive number, not {at}")
        else:
            raise ValueError(
                'censoring must be ("type I", time), ("type II", failures) or '
                f'("random", frozen distribution), not {given!r}'
            )
        return cls(kind, at)

    def times(self, x: Array, uniforms: Any) -> Any:
        """Return when each value of each row of x stops being watched; `uniforms()` draws."""
        if self.kind == "type II":
            return np.partition(x, self.at - 1, axis=1)[:, self.at - 1, None]
        return self.at.ppf(uniforms()) if self.kind == "random" else self.at

    def __str__(self) -> str:
        detail = {"type I": f" at {self.at}", "type II": f" after {self.at} failures"}
        return f"{self.kind} censoring{detail.get(self.kind, '')}"

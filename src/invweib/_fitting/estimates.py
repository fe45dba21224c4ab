"""The fits of many samples, as arrays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.types import Array
from .._distributions.family import Family
from .._kernels.codes import Status

# A status is kept in one byte, and every failure as the first of them.
FAILED = Status.NOT_CONVERGED
LABELS = tuple(Status(code).label for code in range(FAILED + 1))
_ALWAYS_STORED = ("params", "se", "loglik", "codes")
_ARRAYS = (*_ALWAYS_STORED, "relative_cov", "n", "failures")


def status_counts(codes: np.ndarray) -> dict[str, int]:
    """Count the fits of each status."""
    return {label: int(np.count_nonzero(codes == code)) for code, label in enumerate(LABELS)}


@dataclass
class Estimates:
    """A row for each sample, which is nan if the sample failed."""

    params: Array
    se: Array
    loglik: Array
    codes: np.ndarray  # places in LABELS
    relative_cov: Array  # as in `Estimate`; nan unless the estimator is maximum likelihood
    n: Array
    failures: Array  # the observations that are not right-censored
    reasons: dict[int, str] = field(default_factory=dict)  # for the samples that failed
    notes: Counter[str] = field(default_factory=Counter)  # how many samples have each
    is_whole: bool = True  # Format 1 has no covariances or counts, which are then nan.

    @classmethod
    def blank(cls, count: int, parameters: int) -> "Estimates":
        """Return those in which every sample has failed."""
        return cls(
            params=np.full((count, parameters), np.nan),
            se=np.full((count, parameters), np.nan),
            loglik=np.full(count, np.nan),
            codes=np.full(count, FAILED, np.int8),
            relative_cov=np.full((count, parameters, parameters), np.nan),
            n=np.full(count, np.nan),
            failures=np.full(count, np.nan),
        )

    @staticmethod
    def doubles(parameters: int) -> int:
        """Return the memory that one sample takes."""
        return parameters * (parameters + 2) + 4

    @property
    def fitted(self) -> np.ndarray:
        """The places of the samples that did not fail."""
        return np.flatnonzero(self.codes < FAILED)

    def put(self, first: int, part: "Estimates") -> None:
        """Fill in the rows from `first` on."""
        for name in _ARRAYS:
            getattr(self, name)[first : first + len(part.codes)] = getattr(part, name)

    def scales(self, family: Family, places: Any = slice(None)) -> Array:
        """Return what the covariances of some samples are relative to."""
        return family.scales(dict(zip(family.domains, self.params[places].T, strict=True)))

    def state(self) -> dict[str, Any]:
        """Return them as stored results hold them."""
        names = _ARRAYS if self.is_whole else _ALWAYS_STORED
        state = {name: getattr(self, name) for name in names}
        return state | {"reasons": self.reasons, "notes": dict(self.notes)}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Estimates":
        """Read what `state` gave."""
        blank = cls.blank(*state["params"].shape)
        return cls(
            **{name: state.get(name, getattr(blank, name)) for name in _ARRAYS},
            reasons=state["reasons"],
            notes=Counter(state.get("notes", {})),
            is_whole="relative_cov" in state,
        )

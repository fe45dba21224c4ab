"""What the likelihood of long data adds to that of its summary, across a posterior."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .._data.objective import Objective

# Bins for each column. Intervals have 128 cells for each bin, and cost ten times as much a row.
_BUDGET = 128
_BUDGET_OF_INTERVALS = 8
_FEW_INTERVALS = 1000
_FARTHEST = 100.0  # deviations, out to which a fitted gap is followed


def summary_of(whole: Objective) -> Objective:
    """Return the short sum that is sampled; of little data, the rows themselves."""
    short = whole.compressed(_BUDGET)
    intervals = sum(c.first.size for c in short.columns if c.second is not None)
    return whole.compressed(_BUDGET_OF_INTERVALS) if intervals > _FEW_INTERVALS else short


def _terms(white: Array) -> Array:
    factors = [np.ones(len(white)), *np.clip(white, -_FARTHEST, _FARTHEST).T]
    return np.column_stack([a * b for a, b in combinations_with_replacement(factors, 2)])


class Gap(NamedTuple):
    """A quadratic in the position."""

    centre: Array
    whitening: Array
    coefficients: Array

    @staticmethod
    def points_needed(axes: int) -> int:
        """Return how many positions to fit it at: three for each coefficient, and a few."""
        return 3 * (axes + 1) * (axes + 2) // 2 + 6

    @classmethod
    def fitted(cls, positions: Array, gaps: Array) -> "Gap":
        """Return the one that fits some gaps best."""
        centre = positions.mean(axis=0)
        _, sizes, axes = np.linalg.svd(positions - centre, full_matrices=False)
        whitening = axes.T * np.sqrt(gaps.size) / np.maximum(sizes, 1e-100)
        terms = _terms((positions - centre) @ whitening)
        return cls(centre, whitening, np.linalg.lstsq(terms, gaps, rcond=None)[0].astype(float))

    def at(self, positions: Array) -> Array:
        """Return its values."""
        white = np.einsum("ia,ab->ib", positions - self.centre, self.whitening)
        return np.einsum("ia,a", _terms(white), self.coefficients)

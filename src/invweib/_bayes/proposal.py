"""The mixture of t laws that proposes positions."""

from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._kernels import importance

_TWICE_POWER = 12  # degrees of freedom plus dimensions, as in mixture.pxd
_MOST_COMPONENTS, _POINTS_A_TERM = 24, 5  # effective points, for each entry of a component
_POINTS_A_COMPONENT = 170  # each one costs time at every draw, so only large rounds get many
_MOST_MIXED, _LEAST_SHARE = 96, 1e-5  # The first is the kernel's limit.
_EM_STEPS = 4
# A wide component catches what the others miss, and they are widened against their own errors.
_SPARE_SHARE = 0.05
_SPARE_WIDTH = 1.8
_WIDENING = 1.05


def effective_size(weights: Array) -> float:
    """Return how many equally weighted points some weighted ones are worth."""
    total = weights.sum()
    return float(total * total / np.square(weights).sum()) if total > 0 else 0.0


def resampled(weights: Array, count: int, generator: np.random.Generator) -> np.ndarray:
    """Choose points in proportion to their weights, systematically, which adds the least noise."""
    totals = np.cumsum(weights)
    marks = (generator.random() + np.arange(count)) * (totals[-1] / count)
    return np.searchsorted(totals, np.minimum(marks, np.nextafter(totals[-1], 0)), "right")


def _rows(shares: Array, centres: Array, factors: Array) -> Array:
    return np.column_stack([shares, centres, factors.reshape(len(shares), -1)])


class Proposal(NamedTuple):
    """A row for each component: its share, its centre and the Cholesky factor of its scatter."""

    rows: Array
    axes: int

    @classmethod
    def around(cls, centres: Array, widths: Array) -> "Proposal":
        """Return equal shares of components that lie along the axes."""
        count, axes = centres.shape
        return cls(_rows(np.full(count, 1 / count), centres, widths[:, None] * np.eye(axes)), axes)

    @classmethod
    def fitted(cls, positions: Array, weights: Array, generator: np.random.Generator) -> "Proposal":
        """Return one with as many components as some weighted positions can support."""
        size = len(weights)
        counts = weights > 1e-3 * weights.mean()
        positions, weights, axes = positions[counts], weights[counts], positions.shape[1]
        weights = weights / weights.sum()
        centre = np.einsum("i,ij", weights, positions)
        # A QR decomposition keeps a thin ridge, which a covariance would lose in rounding.
        upper: Any = np.linalg.qr((positions - centre) * np.sqrt(weights)[:, None], mode="r")
        factor = upper.T * np.sign(upper.diagonal())
        entries = (axes + 1) * (axes + 2) / 2
        count = min(
            effective_size(weights) / (_POINTS_A_TERM * entries), size / _POINTS_A_COMPONENT
        )
        count = int(np.clip(count, 1, _MOST_COMPONENTS))
        # The components start evenly along the longest axis, so that each mode has some.
        order = np.argsort(positions[:, np.square(factor).sum(axis=1).argmax()])
        centres = positions[order[resampled(weights[order], count, generator)]]
        factors = np.tile(factor * count ** (-0.5 / axes), (count, 1, 1))
        rows = _rows(np.full(count, 1 / count), centres, factors)
        importance.fit(rows, positions, weights, _EM_STEPS)
        rows[:, 0] *= 1 - _SPARE_SHARE
        rows[:, 1 + axes :] *= _WIDENING
        spare = np.concatenate([[_SPARE_SHARE], centre, _SPARE_WIDTH * factor.ravel()])
        return cls(np.vstack([rows, spare]), axes)

    @classmethod
    def mixed(cls, proposals: list["Proposal"], masses: Array) -> "Proposal":
        """Return the mixture of several, less the components that have next to no share."""
        rows = np.vstack([proposal.rows for proposal in proposals])
        rows[:, 0] *= np.repeat(masses / masses.sum(), [len(each.rows) for each in proposals])
        rows = rows[np.argsort(-rows[:, 0])[:_MOST_MIXED]]
        rows = rows[rows[:, 0] > _LEAST_SHARE]
        rows[:, 0] /= rows[:, 0].sum()
        return cls(rows, proposals[0].axes)

    def draw(self, size: int, generator: np.random.Generator) -> tuple[Array, Array]:
        """Return positions, and their log densities."""
        positions = generator.standard_normal((size, self.axes))
        spreads = generator.chisquare(_TWICE_POWER - self.axes, size)
        return positions, importance.draw(self.rows, positions, generator.random(size), spreads)

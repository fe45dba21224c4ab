"""The directions in which coefficients can run off at no cost to the likelihood.

Such a direction leaves the law of each failure where it is, lengthens no life that is censored on
the left, and shortens none that is censored on the right. That holds for any model, and is a set of
linear constraints, so a linear programme settles what a search could only follow until it
overflowed.
"""

from functools import partial

import numpy as np
from scipy import optimize

from ..._core.types import Array
from ..data.rows import Rows
from .parametrisation import Parametrisation

_NULL = 1e-13  # of the failures' largest eigenvalue: a smaller one is rounding
_DECIMALS = 6  # that are kept of a row's change along a direction, which is 1 on average
_LEAST_GAIN = 1e-5  # above what that rounding, or a gradient by differences, can feign


def _sides(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Tell which rows are open above, and which below."""
    upper = rows.lower if rows.upper is None else rows.upper
    cutoff = np.inf if rows.cutoff is None else rows.cutoff
    entry = 0.0 if rows.entry is None else rows.entry
    is_censored = rows.lower < upper
    return is_censored & (upper >= cutoff), is_censored & (rows.lower <= entry)


def _failures_gram(rows: Rows, standard: Array, basis: Array) -> Array:
    above, below = _sides(rows)
    changes = basis.T @ rows.take(np.flatnonzero(~(above | below))).standardised(standard)
    return changes @ changes.T


def _constraints(rows: Rows, standard: Array, basis: Array) -> Array:
    """Return the distinct changes that must not be negative, a row each."""
    above, below = _sides(rows)
    changes = rows.standardised(standard).T @ basis * (above.astype(float) - below)[:, None]
    return np.unique(changes.round(_DECIMALS), axis=0)


class RecessionCone:
    """Those directions, for one regression.

    Attributes
    ----------
    basis : ndarray
        A row for each direction that moves no failure, as a change of the family's parameters.
    """

    def __init__(self, parametrisation: Parametrisation) -> None:
        family = parametrisation.family
        source = parametrisation.design.source
        standard = family.moments.standard
        free = parametrisation.location_basis
        gram = sum(source.map(partial(_failures_gram, standard=standard, basis=free)))
        values, vectors = np.linalg.eigh(gram)
        null = free @ vectors[:, values <= _NULL * values.max(initial=0)]
        self.basis = np.zeros((null.shape[1], len(family.domains)))
        self.basis[:, : len(family.terms)] = (family.to_natural @ null)[family.blocks[0]].T
        self._scales = family.scales(dict.fromkeys(family.domains, 1.0))
        self.basis = self._without_rounding(self.basis)
        if null.size:
            parts = source.map(partial(_constraints, standard=standard, basis=null))
            self._constraints = np.vstack(parts)

    def _without_rounding(self, directions: Array) -> Array:
        return np.where(np.abs(directions) > _LEAST_GAIN * self._scales, directions, 0.0)

    def ray(self, slopes: Array) -> Array | None:
        """Return one along which a function rises, given its slope along each of `basis`."""
        size = np.abs(slopes).max(initial=0)
        if not 0 < size < np.inf:
            return None
        rows = self._constraints
        # Rounded rows that should be parallel would otherwise close the cone between them.
        slack = np.full(len(rows), slopes.size * 10.0**-_DECIMALS)
        best = np.sign(slopes)  # of the unit cube
        if np.any(rows @ best < -slack):
            if slopes.size == 1:
                return None
            best = optimize.linprog(-slopes / size, -rows, slack, bounds=(-1, 1)).x
        # What that slack alone allows ends far inside the cube.
        if best is None or best @ slopes < _LEAST_GAIN * size or np.abs(best).max() < 0.5:
            return None
        return self._without_rounding(best @ self.basis)

    def rays(self) -> Array:
        """Return one for each way in which a coefficient runs off, a row each."""
        found = (self.ray(side * slopes) for slopes in self.basis.T for side in (-1, 1))
        rays = [ray for ray in found if ray is not None]
        return np.unique(rays, axis=0) if rays else self.basis[:0]

"""Terms that the earlier ones explain, as nested factors and empty cells give."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy import linalg

from .._core.types import Array
from .data.covariates import INTERCEPT
from .data.design import Moments
from .formulas.encoder import Alias

_ROUNDING = 1e-13  # of the sums of squares that cancel: what is left of a column is then nothing
_NEGLIGIBLE = 1e-8  # a weight on a standardised column


def dependent_columns(gram: Array, tolerance: float = _ROUNDING) -> Iterator[tuple[int, Array]]:
    """Yield each column that the earlier, independent ones explain, with their weights.

    This is Cholesky's factorisation with such columns skipped. LAPACK's would pivot, and so drop
    a main effect as readily as an interaction.
    """
    root = np.zeros(gram.shape)
    kept = list[int]()
    for k in range(len(gram)):
        square = root[: len(kept), : len(kept)]
        row = own = gram[k, kept]
        if kept:
            row = linalg.solve_triangular(square, row, lower=True, check_finite=False)
            own = linalg.solve_triangular(square, row, "T", lower=True, check_finite=False)
        left = gram[k, k] - row @ row
        if left > tolerance * (gram[k, k] + own**2 @ gram.diagonal()[kept]):
            root[len(kept), : len(kept) + 1] = *row, np.sqrt(left)
            kept.append(k)
        else:
            weights = np.zeros(len(gram))
            weights[kept] = own
            yield k, weights


def aliases_of(
    moments: Moments, first: int, terms: list[str], free: Collection[str], coded: Collection[str]
) -> dict[str, Alias]:
    """Return the free terms of one predictor that code a factor and are explained by earlier ones.

    The predictor's intercept is the column `first` of the moments, and its terms follow that.
    """
    names = [INTERCEPT, *terms]
    block = slice(first, first + len(names))
    centres, inverse_scales = moments.standard[:, block]
    directions = np.eye(len(names))
    if INTERCEPT not in free:  # The terms then turn about 0, not their centres.
        directions[0] += centres * inverse_scales
        centres = np.zeros(len(names))
    chosen = [k for k, name in enumerate(names) if name in free]
    gram = directions[:, chosen].T @ moments.gram[block, block] @ directions[:, chosen]
    centres = centres[chosen]
    inverse_scales = inverse_scales[chosen]
    found = {}
    for k, weights in dependent_columns(gram):
        if names[chosen[k]] in coded:
            weights = np.where(np.abs(weights) > _NEGLIGIBLE, weights, 0)
            natural = weights * inverse_scales / inverse_scales[k]
            own = {names[j]: float(w) for j, w in zip(chosen, natural, strict=True) if w}
            own[INTERCEPT] = own.get(INTERCEPT, 0.0) + float(centres[k] - natural @ centres)
            found[names[chosen[k]]] = Alias(own, float(1 / inverse_scales[k]))
    return found

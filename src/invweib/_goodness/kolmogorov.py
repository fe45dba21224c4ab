"""The p-value of the Kolmogorov-Smirnov distance from a known law."""

import numpy as np
from scipy import special

from .._core.types import Array
from .._kernels import edf

# Simard and L'Ecuyer (2011) choose among the methods, as in SciPy. Far enough out in n D^2, the
# empirical cdf seldom strays both ways, and the p-value is twice the one-sided one.
_MOST_SMALL = 140
_FAR_IF_SMALL = 4.0
_FAR = 2.2
_MOST_EXACT = 100_000  # The one-sided tail takes time in proportion to n.


def _asymptotic(distance: Array, n: Array) -> Array:
    """Return Kolmogorov's limit, with its terms in 1 / sqrt(n) and 1 / n."""
    root = np.sqrt(n)
    z = root * distance
    return np.asarray(special.kolmogorov(z + 1 / (6 * root) + (z - 1) / n / 4))


def ks_pvalues(distance: Array, n: Array) -> Array:
    """Return the chance of so large a distance. A total weight is rounded to a whole number."""
    n = np.maximum(np.rint(n), 1.0)
    pvalues = 1 - edf.kolmogorov_cdf(np.ascontiguousarray(distance), n)
    is_large = n > _MOST_EXACT
    far = np.where(n <= _MOST_SMALL, _FAR_IF_SMALL, _FAR)
    is_far = ~is_large & ((n * distance * distance >= far) | (distance >= 0.5))
    pvalues[is_far] = 2 * special.smirnov(n[is_far].astype(np.intp), distance[is_far])
    pvalues[is_large] = _asymptotic(distance[is_large], n[is_large])
    return pvalues.clip(0, 1)

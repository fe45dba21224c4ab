"""The expected information of one observation."""

from typing import Any

import numpy as np

from ..._core.types import Array
from ..._kernels.codes import Property
from ..distribution import Distribution, Frozen
from .kernel import compute


def as_frozen(dist: Any) -> Frozen:
    """Check that `dist` is a frozen model of this library."""
    if isinstance(dist, Distribution):
        raise TypeError(f"dist must be frozen: call {dist.name} with its parameters")
    if not isinstance(dist, Frozen):
        raise TypeError(f"dist must be a frozen model of invweib, not {dist!r}")
    return dist


def fisher_information(dist: Any) -> Array:
    """Return the expected information of one observation: the covariance of its scores.

    Parameters
    ----------
    dist : frozen model
        The model at the parameters of interest.

    Returns
    -------
    ndarray
        A symmetric matrix in the model's own parameters and order (for the models that replace
        SciPy's, any shape and then scale). With arrays of parameters, the matrices lie on the last
        two axes.

    Notes
    -----
    The row and column of a bound `b` are nan: the support depends on it, so the regular theory
    does not hold, and its estimate converges at rate 1/n. The other entries take `b` as known.

    Where `alpha` or `theta` is 0 the scores are one-sided, and an entry that diverges is infinite.
    So is the entry of a transmuted model's `lam` at -1 and 1. A model with a redundant parameter
    has a singular matrix.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.fisher_information(iw.inverse_exponential(2.0)).round(12)
    array([[0.25]])
    """
    model = as_frozen(dist).dist
    size = len(model._family.domains)
    what = "the Fisher information"
    entries = compute(Property.INFORMATION, what, (model._codes,), (0.0, *dist._packed), size**2)
    return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], size, size).copy()

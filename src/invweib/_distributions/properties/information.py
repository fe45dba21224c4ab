"""The expected information of one observation."""

from typing import Any

import numpy as np

from ..._core.types import Array
from ..distribution import Distribution, Frozen
from .integrals import Batch


def batch_of(dist: Any, argument: Any = 0.0, name: str = "x") -> Batch:
    """Broadcast a frozen model's parameters with an argument."""
    if isinstance(dist, Distribution):
        raise TypeError(f"dist must be frozen: call {dist.name} with its parameters")
    if not isinstance(dist, Frozen):
        raise TypeError(f"dist must be a frozen model of invweib, not {dist!r}")
    return dist.dist._batch(dist.args, dist.kwds, argument, name)


def fisher_information(dist: Any) -> Array:
    """Return the expected information of one observation: the covariance of its scores.

    Parameters
    ----------
    dist : frozen model
        The model at the parameters of interest.

    Returns
    -------
    ndarray
        A symmetric matrix in the model's own parameters and order (for `invweibull`, c and
        scale). With arrays of parameters, the matrices lie on the last two axes.

    Notes
    -----
    The row and column of a bound `b` are nan: the support depends on it, so the regular theory
    does not hold, and its estimate converges at rate 1/n. The other entries take `b` as known.

    Where `alpha` or `theta` is 0 the scores are one-sided, and an entry that diverges is infinite.
    A model with a redundant parameter has a singular matrix.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.fisher_information(iw.inverse_exponential(2.0)).round(12)
    array([[0.25]])
    """
    batch = batch_of(dist)
    with np.errstate(all="ignore"):
        return batch.restore(batch.model._information(batch.shapes, batch.scale))

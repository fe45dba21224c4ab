"""What any search hands back, and the hand-over to `scipy.optimize` that searches share."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._core.errors import unknown
from .._core.types import Array


class Estimate(NamedTuple):
    """The best point of an objective.

    The covariance is `relative_cov` times the outer product of `yardsticks`, kept apart because
    a variance can overflow where its root does not. It is 0 for a parameter that is held or on
    an edge, and nan throughout where the curvature describes nothing.
    """

    params: dict[str, float]
    value: float
    status: str
    relative_cov: Array
    yardsticks: Array
    limit: str | None = None
    notes: tuple[str, ...] = ()

    def covariance(self, errors: list[float]) -> Array:
        """Return the covariance, with nan wherever the standard error is."""
        known = np.where(np.isnan(errors), np.nan, self.yardsticks)
        with np.errstate(over="ignore", under="ignore"):
            return self.relative_cov * known[:, None] * known


# The methods of scipy.optimize.minimize, by the derivatives that they can use.
_ORDERS = {
    **dict.fromkeys(["nelder-mead", "powell", "cobyla", "cobyqa"], 0),
    **dict.fromkeys(["cg", "bfgs", "l-bfgs-b", "tnc", "slsqp"], 1),
    **dict.fromkeys(["newton-cg", "dogleg", "trust-ncg", "trust-krylov"], 2),
    **dict.fromkeys(["trust-exact", "trust-constr"], 2),
}


def as_optimizer(optimizer: str | None) -> str | None:
    """Return the name of a `scipy.optimize.minimize` method in lower case."""
    if optimizer is not None and str(optimizer).lower() not in _ORDERS:
        raise unknown("optimizer", optimizer, _ORDERS)
    return optimizer and optimizer.lower()


def maximise(
    evaluate: Callable[[Array], tuple[float, Array, Array]],
    start: Array,
    size: float,
    optimizer: str | None = None,
) -> Array:
    """Climb from `start` with SciPy, on an objective that sums `size` observations."""
    options = {} if optimizer else {"maxiter": 100}
    optimizer = optimizer or "trust-exact"

    @lru_cache(maxsize=2)
    def loss(position: bytes) -> tuple[float, Array, Array]:
        value, gradient, hessian = evaluate(np.frombuffer(position))
        if not np.abs([value, *gradient, *hessian.flat]).max() < 1e140:
            return 1e140, np.zeros_like(start), np.eye(start.size)
        return -value / size, -gradient / size, -hessian / size

    def part(order: int) -> Any:
        if order > _ORDERS[optimizer]:
            return None
        return lambda position: loss(np.asarray(position, float).tobytes())[order]

    with np.errstate(all="ignore"), warnings.catch_warnings():
        # Whoever calls judges the end point by its own derivatives.
        warnings.simplefilter("ignore")
        return optimize.minimize(
            part(0), start, method=optimizer, jac=part(1), hess=part(2), tol=1e-8, options=options
        ).x

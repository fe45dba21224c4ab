"""`scipy.optimize`, for every search that need not run without the GIL."""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import optimize

from .._core.errors import silenced, unknown
from .._core.types import Array
from .._kernels.codes import Status
from .trust_exact import TRUST_EXACT

Derivatives = tuple[float, Array, Array]  # an objective, its gradient and its Hessian
Surface = Callable[[Array], Derivatives]  # those at a position

# The methods of scipy.optimize.minimize, by the derivatives that they can use.
_ORDERS = {
    **dict.fromkeys(["nelder-mead", "powell", "cobyla", "cobyqa"], 0),
    **dict.fromkeys(["cg", "bfgs", "l-bfgs-b", "tnc", "slsqp"], 1),
    **dict.fromkeys(["newton-cg", "dogleg", "trust-ncg", "trust-krylov"], 2),
    **dict.fromkeys(["trust-exact", "trust-constr"], 2),
}
_VAST_LOSS = 1e140  # stands for a loss that is not finite; SciPy squares it
# Coordinates are logs or the like, and the objective is taken for one observation.
_OWN_OPTIONS = {"gtol": 1e-11, "maxiter": 150, "max_trust_radius": 8.0}
_PATIENCE = 8  # steps that together gain nothing, after which a search has met a plateau or a kink
FLAT = 1e-11  # a curvature that rounding could have made
PEAK_STEP = 1e-3  # Newton's step is far below this at a peak, and about 1 along an asymptote
_LONGEST_STEP = 10.0  # in a forecast of what is left to gain
_NOTHING_LEFT = 1e-8
_LITTLE_LEFT = 1e-3
# Their line search uses `warnings.catch_warnings`, and two at once leave the filters changed.
_ONE_AT_A_TIME = ("cg", "bfgs", "newton-cg")


def _renew_turn() -> None:
    global _turn
    _turn = threading.RLock()


_turn: threading.RLock
_renew_turn()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)


def as_optimizer(optimizer: str | None) -> str | None:
    """Return the name of a `scipy.optimize.minimize` method in lower case."""
    if optimizer is None:
        return None
    name = str(optimizer).lower()
    if name not in _ORDERS:
        raise unknown("optimizer", optimizer, _ORDERS)
    try:
        optimize.show_options("minimize", name, disp=False)
    except ValueError:
        raise ValueError(
            f"SciPy {scipy.__version__} has no optimizer {name!r}; upgrade SciPy, or choose another"
        ) from None
    return name


def _is_usable(value: float, gradient: Array, hessian: Array) -> bool:
    return bool(abs(value) + np.abs(gradient).sum() + np.abs(hessian).sum() < _VAST_LOSS)


def maximise(
    surface: Surface,
    start: Array,
    size: float,
    optimizer: str | None = None,
    stop: Callable[[Array], bool] | None = None,
    radius: float = 1.0,
) -> Array:
    """Move uphill on an objective that sums `size` observations, until done or told to `stop`."""
    method = optimizer or "trust-exact"
    solver = TRUST_EXACT if method == "trust-exact" else method

    @lru_cache(maxsize=2)
    def loss(position: bytes) -> Derivatives:
        value, gradient, hessian = surface(np.frombuffer(position))
        if not _is_usable(value, gradient, hessian):
            return _VAST_LOSS, np.zeros_like(start), np.eye(start.size)
        return -value / size, -gradient / size, -hessian / size

    def part(order: int) -> Any:
        if order > _ORDERS[method]:
            return None
        return lambda position: loss(np.asarray(position, float).tobytes())[order]

    reached = start
    losses = []

    def watch(intermediate_result: optimize.OptimizeResult) -> None:
        nonlocal reached
        reached = intermediate_result.x
        losses.append(intermediate_result.fun)
        stalled = len(losses) > _PATIENCE and losses[-_PATIENCE] - losses[-1] < _NOTHING_LEFT
        if stalled or (stop is not None and stop(reached)):
            raise StopIteration

    own = {**_OWN_OPTIONS, "initial_trust_radius": radius}
    options: Any = {"tol": 1e-10} if optimizer else {"options": own, "callback": watch}
    # Whoever calls judges the end point by its own derivatives.
    with (
        _turn if method in _ONE_AT_A_TIME else nullcontext(),
        np.errstate(all="ignore"),
        silenced(),
    ):
        try:
            found = optimize.minimize(
                part(0), start, method=solver, jac=part(1), hess=part(2), **options
            )
        except (np.linalg.LinAlgError, ValueError, UnboundLocalError):
            if optimizer:
                raise
            return reached  # trust-exact gives up in these ways on a Hessian that is all but 0.
    return found.x


class Optimum(NamedTuple):
    """Where a local search ended."""

    position: Array
    value: float
    hessian: Array
    status: Status


def judge(surface: Surface, position: Array, size: float) -> Optimum:
    """Tell a peak from a plateau, which a small gradient alone does not; polish a peak."""
    value, gradient, hessian = surface(position)
    if not _is_usable(value, gradient, hessian):
        return Optimum(position, -np.inf, hessian, Status.NO_START)
    curvatures, axes = np.linalg.eigh(-hessian / size)
    slopes = gradient @ axes / size
    steps = slopes / np.maximum(np.abs(curvatures), FLAT**2)
    left = slopes @ np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP) / 2
    if np.all(curvatures > FLAT) and np.all(np.abs(steps) < PEAK_STEP) and left < _NOTHING_LEFT:
        return Optimum(position + axes @ steps, value + left * size, hessian, Status.CONVERGED)
    if left < _NOTHING_LEFT:
        return Optimum(position, value, hessian, Status.LIMIT)
    status = Status.NOT_CONVERGED if left < _LITTLE_LEFT else Status.UNBOUNDED
    return Optimum(position, value, hessian, status)


def search_locally(
    surface: Surface, start: Array, size: float, stop: Callable[[Array], bool] | None = None
) -> Optimum:
    """Maximise from a start, and judge where that ends."""
    if start.size:
        start = maximise(surface, start, size, stop=stop)
    return judge(surface, start, size)


def highest(found: list[Any], size: float) -> Any:
    """Return the best of some optima; of those that tie to rounding, the one that settled best."""
    top = max(each.value for each in found)
    tied = [each for each in found if each.value >= top - 1e-10 * size]
    return min(tied, key=lambda each: (each.status, -each.value))

"""SciPy's trust-exact method, made to end on every SciPy that we support.

Before 1.17 its subproblem can loop for ever on a Hessian that is singular to rounding, as it is
along a ridge. No option or callback reaches that loop, so we extend their private class.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy
from scipy import optimize

from .._core.types import Array

_MOST_ITERATIONS = 25  # of a subproblem, as later releases have it
_IS_BOUNDED = np.lib.NumpyVersion(scipy.__version__) >= "1.17.0"


def _damped_step(gradient: Array, hessian: Array, rounding: float, radius: float) -> Array:
    """Return Newton's step with the least damping that makes it descend, cut to the radius."""
    curvatures, axes = np.linalg.eigh(hessian)
    step = -axes @ (gradient @ axes / (curvatures - min(curvatures[0], 0) + rounding))
    return step * radius / max(float(np.linalg.norm(step)), radius)


@cache
def _bounded_subproblem() -> type:
    from scipy.optimize._trustregion_exact import IterativeSubproblem

    class Subproblem(IterativeSubproblem):
        def solve(self, radius: float) -> tuple[Array, bool]:
            factorise: Callable[..., Any] = self.__dict__["cholesky"]

            def counted(*arguments: Any, **options: Any) -> Any:
                if self.niter >= _MOST_ITERATIONS:
                    raise StopIteration
                return factorise(*arguments, **options)

            self.cholesky = counted
            try:
                return super().solve(radius)
            except StopIteration:
                return _damped_step(self.jac, self.hess, self.CLOSE_TO_ZERO, radius), True
            finally:
                self.cholesky = factorise

    return Subproblem


def _bounded(fun: Any, x0: Array, *, bounds: Any, constraints: Any, **options: Any) -> Any:
    from scipy.optimize._trustregion import _minimize_trust_region

    if "tol" in options:
        options["gtol"] = options.pop("tol")
    return _minimize_trust_region(fun, x0, subproblem=_bounded_subproblem(), **options)


TRUST_EXACT: str | Callable[..., optimize.OptimizeResult]
TRUST_EXACT = "trust-exact" if _IS_BOUNDED else _bounded

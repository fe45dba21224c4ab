"""The likelihood of many rows near a point, without another pass over them."""

from functools import cached_property
from typing import Any

from ..._core.types import Array
from ..._fitting.optimizer import Derivatives, Surface

# How far from its centre an expansion serves: on the way to a peak, and for the final covariance,
# whose relative error is then a few hundredths of this.
FAR_REACH = 1.0
NEAR_REACH = 3e-4


class Expansion:
    """The Taylor series of all the rows to second order, and for the rest, a pilot's scaled up."""

    def __init__(self, centre: Array, exact: Derivatives, pilot: Surface, ratio: float) -> None:
        self.centre = centre
        self._exact = exact
        self._pilot = pilot
        self._ratio = ratio

    @cached_property
    def _excess(self) -> list[Array]:
        pairs: Any = zip(self._exact, self._pilot(self.centre), strict=True)
        return [whole - self._ratio * part for whole, part in pairs]

    def at(self, position: Array) -> Derivatives:
        """Return the log-likelihood, its gradient and its Hessian."""
        value, gradient, hessian = self._excess
        step = position - self.centre
        series = value + (gradient + hessian @ step / 2) @ step, gradient + hessian @ step, hessian
        pairs: Any = zip(series, self._pilot(position), strict=True)
        value, gradient, hessian = (term + self._ratio * part for term, part in pairs)
        return float(value), gradient, hessian

"""The covariance of a regression's estimate.

With I the information in the search's coordinates and G the Jacobian of the parameters in those,

    cov = G V G',    V = I^-1,    or for sandwich errors V = I^-1 M I^-1,

where M is the covariance of the score. I is inverted only along the axes that have a peak. What
moves towards a limit of the law is taken as known, as it is for a fit. An axis along which
coefficients run off is given a vast variance, so that predictions there are wide.
"""

from collections.abc import Callable

import numpy as np

from ..._core.types import Array
from .local import LocalSearch
from .parametrisation import Parametrisation

Meat = Callable[[LocalSearch], Array]  # M, in the law's logs and `coefs`

_RUNNING_CURVATURE = 1e-6  # an error of 1,000 widths of the law
_MOSTLY = 0.5  # of an axis's square: with so much among the unsettled ones, it is one of them
_LEAST_SHARE = 1e-3  # a parameter's share in an axis, below which the axis leaves it alone


def _inverse_information(search: LocalSearch) -> Array:
    curvatures, axes = search.principal_axes(~search.on_bound)
    is_unsettled = np.square(axes.T @ search.unsettled).sum(axis=1) >= _MOSTLY
    has_peak = ~is_unsettled & (curvatures > 0)
    axes = axes[:, has_peak]
    return (axes / curvatures[has_peak]) @ axes.T


class Linearised:
    """The parameters, each over its scale, as linear functions of a search's position."""

    def __init__(
        self, parametrisation: Parametrisation, search: LocalSearch, scales: Array
    ) -> None:
        family = parametrisation.family
        self._search = search
        self._names = list(family.domains)
        self._point_rates = search.space.jacobian(search.position)
        rates = parametrisation.to_logs(*search.point)[1]
        terms = len(family.domains) - len(family.base.domains)
        rates[:terms] /= scales[:terms, None]  # The law's are in logs, and so relative already.
        # A log that nothing moves can have a rate that is not finite.
        rates = np.where(self._point_rates.any(axis=1), rates, 0)
        self._jacobian = rates @ self._point_rates

    def covariance(self, meat: Meat | None) -> Array:
        """Return the relative covariance; given `meat`, the sandwich."""
        running = self._search.running_axes()
        vast = running @ running.T / _RUNNING_CURVATURE
        inner = _inverse_information(self._search) + vast
        if meat is not None:
            scores = self._point_rates.T @ meat(self._search) @ self._point_rates
            inner = inner @ scores @ inner + vast
        return self._jacobian @ inner @ self._jacobian.T

    def moved_by(self, axes: Array) -> list[str]:
        """List the parameters that move along any of some axes."""
        sizes = np.abs(self._jacobian).max(axis=1, initial=0, keepdims=True)
        moves = np.abs(self._jacobian @ axes) > _LEAST_SHARE * np.minimum(sizes, 1)
        return [name for name, row in zip(self._names, moves, strict=True) if row.any()]

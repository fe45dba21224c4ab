"""A regression as a `Problem`, so that its profiles and predictions are a fit's."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._core.errors import ignoring_float_errors
from .._core.types import Array
from .._distributions.family import Params
from .._fitting.estimate import Estimate
from .._fitting.problem import Problem
from .._fitting.specification import Specification
from .._kernels.codes import SLOTS, RegressionLaw
from .._kernels.law_coordinates import LawCoordinates, law_of
from .data.design import Design
from .family import RegressionFamily
from .search.global_search import find
from .search.parametrisation import Parametrisation
from .search.recession import RecessionCone


class RegressionProblem(Problem):
    """The likelihood of a regression. Its family's parameters include the coefficients."""

    family: RegressionFamily
    data: Design

    @property
    def size(self) -> float:
        """The number of observations that say much."""
        return self.data.size

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.data.rows

    @ignoring_float_errors
    def _search(self, spec: Specification) -> Estimate:
        parametrisation = Parametrisation(spec, self.data)
        status, best, _ = find(parametrisation)
        if best is None or not status.has_point:
            return Estimate.failed(status)
        params = parametrisation.to_params(*best.point)
        return Estimate.without_covariance(params, best.value, status)

    @ignoring_float_errors
    def in_spike(self, params: Params) -> bool:
        """Tell whether parameters pile density on the smallest residual."""
        family = self.family
        base = family.base
        coefs = family.from_natural @ family.natural_of(params)
        logs = family.logs_of(params)[0]
        if not base.spike or np.isnan(logs).any() or not np.isfinite(coefs).all():
            return False
        residuals = self.data.pilot.residuals(coefs).contiguous()
        law = LawCoordinates(base.codes, base.starts, residuals, base.vector({}), logs)
        return law.free is not None and law.is_in_spike(law.start)

    def recession_cone(self) -> RecessionCone:
        """Return the directions in which the coefficients run off."""
        return RecessionCone(Parametrisation(self.spec, self.data))

    @cached_property
    def _rates(self) -> Array:
        """The Jacobian from the coefficients and the parameters' logs to the kernel's arguments."""
        family = self.family
        rates = np.zeros((SLOTS + len(family.columns), len(family.domains)))
        for i, name in enumerate(family.domains):
            if name not in family.base.domains:
                rates[SLOTS:, i] = family.from_natural[:, family.columns.index(name)]
            elif (slot := family.slot(name)) is None:
                rates[SLOTS, i] = 1
            else:
                rates[slot, i] = family.sign(name)
        return rates

    @ignoring_float_errors
    def evaluate(self, params: Array, order: int) -> tuple[float, Any, Any]:
        """Return the value, with derivatives that are times the family's `scales`."""
        family = self.family
        codes = self.family.base.codes
        named = dict(zip(family.domains, params.tolist(), strict=True))
        if not family.is_valid(named):
            return -math.inf, np.full(params.size, np.nan), np.full((params.size,) * 2, np.nan)
        law = RegressionLaw(codes, law_of(codes, family.logs_of(named)[0]), 2**SLOTS - 1, math.nan)
        sums = self.data.totals(family.from_natural @ family.natural_of(named), law)
        is_own = np.array([name in family.base.domains for name in named])
        rates = self._rates * np.where(is_own, 1, family.scales(named))
        used = np.r_[False, rates.any(axis=1)]
        gradient = sums[used, 0] @ rates[used[1:]]
        hessian = rates[used[1:]].T @ sums[np.ix_(used, used)] @ rates[used[1:]]
        value = float(sums[0, 0]) if sums[0, 0] < math.inf else -math.inf
        return value, gradient, hessian - np.diag(gradient * family.is_positive)

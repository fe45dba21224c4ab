"""A regression as `_fitting.engines` sees it, so that profiles and predictions are a fit's."""

import math
import sys
from typing import Any

import numpy as np

from ..._core.errors import ignoring_float_errors
from ..._core.types import Array
from ..._distributions.family import Params
from ..._fitting import engines
from ..._fitting.estimate import Estimate
from ..._fitting.specification import Specification
from ..._kernels.codes import SLOTS, RegressionLaw
from ..._kernels.law_coordinates import LawCoordinates, law_of
from ..data.design import Design
from ..family import RegressionFamily
from .contest import find
from .problem import Problem
from .recession import RecessionCone


@ignoring_float_errors
def search(family: RegressionFamily, spec: Specification, design: Design) -> Estimate:
    """Maximise the likelihood, and leave out the covariance."""
    problem = Problem(spec, design)
    status, best, _ = find(problem)
    if best is None or not status.has_point:
        return Estimate.failed(status)
    return Estimate.failed(status)._replace(params=problem.to_params(*best.point), value=best.value)


@ignoring_float_errors
def is_in_spike(family: RegressionFamily, design: Design, params: Params) -> bool:
    """Tell whether parameters pile density on the smallest residual."""
    base = family.base
    coefs = family.from_natural @ family.natural_of(params)
    logs = family.logs_of(params)[0]
    free = base.vector({})
    if not base.spike or np.isnan(logs).any() or not np.isfinite(coefs).all():
        return False
    law = LawCoordinates(
        base.codes, base.starts, design.pilot.residuals(coefs).contiguous(), free, logs
    )
    return law.free is not None and law.is_in_spike(law.start)


def recession_cone(spec: Specification, design: Design) -> RecessionCone:
    """Return the directions in which the coefficients run off."""
    return RecessionCone(Problem(spec, design))


class Evaluator:
    """The log-likelihood as a function of the regression's parameters."""

    def __init__(self, family: RegressionFamily, design: Design) -> None:
        self._family = family
        self._design = design
        # From the coefficients and the parameters' logs, to the law's logs and `coefs`.
        self._rates = np.zeros((SLOTS + len(family.columns), len(family.domains)))
        for i, name in enumerate(family.domains):
            if name not in family.base.domains:
                self._rates[SLOTS:, i] = family.from_natural[:, family.columns.index(name)]
            elif (slot := family.slot(name)) is None:
                self._rates[SLOTS, i] = 1
            else:
                self._rates[slot, i] = family.sign(name)

    @ignoring_float_errors
    def evaluate(self, row: Array, order: int, relative: bool = True) -> tuple[float, Any, Any]:
        """Return the value, with derivatives that are times the family's `scales`."""
        family = self._family
        codes = self._family.base.codes
        params = dict(zip(family.domains, row.tolist(), strict=True))
        if not family.is_valid(params):
            return -math.inf, np.full(row.size, np.nan), np.full((row.size,) * 2, np.nan)
        law = RegressionLaw(codes, law_of(codes, family.logs_of(params)[0]), 2**SLOTS - 1, math.nan)
        sums = self._design.totals(family.from_natural @ family.natural_of(params), law)
        is_own = np.array([name in family.base.domains for name in params])
        rates = self._rates * np.where(is_own, 1, family.scales(params))
        used = np.r_[False, rates.any(axis=1)]
        gradient = sums[used, 0] @ rates[used[1:]]
        hessian = rates[used[1:]].T @ sums[np.ix_(used, used)] @ rates[used[1:]]
        value = float(sums[0, 0]) if sums[0, 0] < math.inf else -math.inf
        return value, gradient, hessian - np.diag(gradient * family.is_positive)


engines.register(RegressionFamily, sys.modules[__name__])

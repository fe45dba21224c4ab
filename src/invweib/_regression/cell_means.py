"""Fit a formula such as ``0 + lot``, whose levels take the intercept's place.

The search can follow a law to its limits only with an intercept. So the intercept is freed and one
level is held at 0; the intercept's estimate is then added to every level.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._fitting.specification import Specification
from .aliases import aliases_of
from .data.covariates import INTERCEPT
from .data.reading import Encoders
from .family import RegressionFamily
from .search.estimate import Solution
from .search.parametrisation import Parametrisation


class _Levels(NamedTuple):
    """Terms whose weighted sum is 1 on every row, and the parameter that they stand in for."""

    intercept: str  # for the shape, its parameter, whose log is that predictor's intercept
    weights: dict[str, float]
    reference: str  # the one with most failures, which therefore does not run off

    @classmethod
    def of(cls, family: RegressionFamily, block: slice, spec: Specification) -> "_Levels | None":
        """Return those of one predictor, unless the caller holds or starts one."""
        intercept, *terms = family.columns[block]
        free = {INTERCEPT, *(term for term in terms if term not in spec.fixed)}
        aliases = aliases_of(family.moments, block.start or 0, terms, free, terms)
        if len(aliases) != 1:
            return None
        [(last, (others, _))] = aliases.items()
        constant = others.pop(INTERCEPT)
        weights = {last: 1 / constant, **{term: -w / constant for term, w in others.items()}}
        if weights.keys() & spec.start.keys():
            return None
        centres = dict(zip(family.columns, family.moments.standard[0], strict=True))
        return cls(intercept, weights, max(weights, key=lambda term: weights[term] * centres[term]))

    def spread(self, solution: Solution, held: Mapping[str, float]) -> Solution:
        """Move the intercept back to its held value, and the levels so that no row's law moves."""
        problem, estimate, undetermined = solution
        names = list(estimate.params)
        params = dict(estimate.params)
        scales = estimate.scales.copy()
        i = names.index(self.intercept)
        value = held[self.intercept]
        is_logged = self.intercept != INTERCEPT
        change = math.log(params[names[i]] / value) if is_logged else params[names[i]] - value
        jacobian = np.eye(len(names))
        for term, weight in self.weights.items():
            params[term] += weight * change
            j = names.index(term)
            jacobian[j, i] = weight * (1.0 if is_logged else scales[i]) / scales[j]
        params[self.intercept] = value
        jacobian[i] = 0
        if is_logged:
            scales[i] = value
        if self.intercept in undetermined:
            undetermined = [
                n for n in names if n in (*undetermined, *self.weights) and n != names[i]
            ]
        cov = jacobian @ estimate.relative_cov @ jacobian.T
        estimate = estimate._replace(params=params, relative_cov=cov, scales=scales)
        fixed = {**problem.fixed, self.intercept: value}
        fixed = {name: fixed[name] for name in names if name in fixed and name != self.reference}
        return Solution(
            Parametrisation(problem.spec._replace(fixed=fixed), problem.design),
            estimate,
            undetermined,
        )


def dropped_blocks(family: RegressionFamily, encoders: Encoders) -> list[slice]:
    """Return the columns of each predictor whose formula drops the intercept."""
    pairs = zip(family.blocks, (encoders.location, encoders.shape), strict=True)
    return [block for block, encoder in pairs if not encoder.has_intercept]


def spanning_levels(spec: Specification, dropped: list[slice]) -> list[_Levels]:
    """Return the levels that stand in for the intercepts of those predictors."""
    family = spec.family
    assert isinstance(family, RegressionFamily)
    return [levels for block in dropped if (levels := _Levels.of(family, block, spec))]


def solve_with_intercepts(
    spec: Specification, dropped: list[slice], solve: Callable[[Specification], Solution]
) -> Solution:
    """Solve a regression, given the columns of the predictors whose formulas drop the intercept."""
    found = spanning_levels(spec, dropped)
    fixed = {**spec.fixed, **{levels.reference: 0.0 for levels in found}}
    for levels in found:
        del fixed[levels.intercept]
    solution = solve(spec._replace(fixed=fixed))
    for levels in found:
        solution = levels.spread(solution, spec.fixed)
    return solution

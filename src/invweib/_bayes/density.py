"""The density of a posterior, but for its constant."""

import numpy as np

from .._core.types import Array
from .._data.objective import Objective
from .._fitting.one_sample import problem_of
from .._fitting.specification import Specification
from .._kernels.codes import Column, Role
from .priors import Priors

_MANY_ROWS = 1000
_RULED_OUT = 1e-6
_DEEPEST_WINDOWS = -1e12  # in log probability; the rows within them are then lost in rounding


def _unsigned(windows: list[Column]) -> Objective:
    return Objective([column._replace(sign=1.0) for column in windows])


class Density:
    """The log of the likelihood times the priors."""

    def __init__(self, spec: Specification, priors: Priors, objective: Objective) -> None:
        self.spec = spec
        self.priors = priors
        self.objective = objective
        windows = [column for column in objective.columns if column.sign < 0]
        problem = problem_of(spec, objective)
        self._rows = problem.on(Objective(objective.observed) if windows else objective).evaluator
        self._windows = problem.on(_unsigned(windows)).evaluator if windows else None

    def __call__(self, params: Array, log_jacobians: Array | float = 0.0) -> Array:
        totals = np.zeros(len(params)) + log_jacobians
        self.priors.add_to(totals, params)
        if (bound := self.spec.family.bound) in self.priors.dists:
            # One that has been rounded onto the largest value would hide how steep the law is.
            bounds = params[:, list(self.spec.family.domains).index(bound)]
            totals[~(bounds > self.objective.least_bound * (1 + 1e-14))] = -np.inf
        inside = np.flatnonzero(totals > -np.inf)
        logliks, windows = np.empty((2, inside.size))
        self._rows.fill(params[inside], [logliks])
        if self._windows is not None:
            self._windows.fill(params[inside], [windows])
            logliks = np.where(windows > _DEEPEST_WINDOWS, logliks - windows, -np.inf)
        totals[inside] += logliks
        return np.where(totals < np.inf, totals, -np.inf)

    def peaks(self) -> Array:
        """Return where to look for the modes of many rows, which are too narrow to be come upon.

        These are the likelihood's highest point, the highest in each basin, and the highest with
        each parameter that its prior rules out there held at that prior's median.
        """
        spec = self.spec
        family = self.spec.family
        objective = self.objective.as_exact()
        if objective.size < _MANY_ROWS or not family.has_kernel:
            return np.empty((0, len(family.domains)))
        spec = spec.fixing({**family.redundant(spec.fixed), **spec.fixed})
        form_param = family.named(Role.FORM_PARAM)
        basins = [
            {form_param: value} for value in family.basins if form_param and form_param in spec.free
        ]
        problem = problem_of(spec, objective)
        best = problem.maximise()
        found = [best, *(problem.maximise(start=start) for start in basins)]
        for name in spec.free if best.status.has_point else ():
            prior = self.priors.dists[name]
            if not _RULED_OUT < prior.cdf(best.params[name]) < 1 - _RULED_OUT:
                found.append(problem.maximise({name: float(prior.median())}))
        rows = {round(e.value, 2): list(e.params.values()) for e in found if e.status.has_point}
        return np.reshape(list(rows.values()), (-1, len(family.domains)))

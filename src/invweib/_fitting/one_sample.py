"""The problem of one sample, for each kind of family."""

from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from .._core.types import Array
from .._data.columns import piece
from .._data.estimators import Part
from .._data.objective import Objective
from .._data.sources import Data
from .._distributions.family import CompiledFamily, Params
from .._distributions.registry import LocatedFamily, ScipyFamily
from .._kernels import search as kernel
from .._kernels.codes import Status
from . import compiled_search, location, scipy_search
from .compiled_likelihood import CompiledLikelihood
from .estimate import Estimate
from .problem import Fitted, Problem
from .scale_notes import missing_scale, redundant_scale
from .scipy_likelihood import ScipyLikelihood
from .specification import Specification


class Evaluator(Protocol):
    """An objective as a function of a family's parameters."""

    def evaluate(self, params: Any, order: int, relative: bool = False) -> Any:
        """Return (value, gradient, Hessian) up to `order`, or None unless given a row of floats.

        `relative` derivatives are times the family's `scales`, and so do not overflow.
        """

    def fill(self, params: Array, out: list[Array]) -> None:
        """Answer for each row of `params`, in a list of the values and of any derivatives."""

    def terms(self, index: int, params: Array, order: int) -> Array:
        """Return the weighted terms of one column, and at order 1 their gradients, a row each."""


class SampleProblem(Problem):
    """A model of one sample. Its data is a `Sample`, a `Sketch` or an `Objective`."""

    _objective: Objective | None = None

    @property
    def objective(self) -> Objective:
        """The columns that the estimator sums."""
        if self._objective is None:  # `cached_property` would add a tenth to a small fit.
            self._objective = Objective.of(self.data, self.spec.method)
        return self._objective

    @cached_property
    def evaluator(self) -> Evaluator:
        """The objective, prepared for many evaluations."""
        return self._new_evaluator()

    def _new_evaluator(self) -> Evaluator:
        raise NotImplementedError

    @property
    def size(self) -> float:
        """The number of observations."""
        return self.objective.size

    @property
    def rows(self) -> int:
        """The number of rows, once ties are merged."""
        return self.objective.rows

    def least_bound(self, name: str) -> float:
        """Return the time that the support must reach."""
        return self.objective.least_bound

    def least_time(self) -> float:
        """Return the earliest time in the data."""
        return min(column.first.min() for column in self.objective.columns)

    def evaluate(self, params: Array, order: int) -> tuple[float, Any, Any]:
        """Return the value, with derivatives that are times the family's `scales`."""
        return self.evaluator.evaluate(params, order, True)

    def _search(self, spec: Specification) -> Estimate:
        return self._search_rows(spec) if self.objective.rows else Estimate.failed(Status.BAD_DATA)

    def _search_rows(self, spec: Specification) -> Estimate:
        raise NotImplementedError

    @staticmethod
    def search_batch(spec: Specification, parts: list[Part], longest: int) -> np.ndarray | None:
        """Return a record for each sample of a batch, or None if they are best searched singly."""
        return None

    def notes(self, found: Estimate) -> list[str]:
        """Say what is amiss with the model's scale, given its estimate."""
        return []

    def on(self, objective: Objective) -> Self:
        """Return the same model on other columns."""
        return self if objective is self.objective else type(self)(self.spec, objective)

    def as_exact(self) -> Self:
        """Return it with no account of a sketch's error."""
        return self.on(self.objective.as_exact())

    def compressed(self) -> Self:
        """Return it on the Gauss nodes of bins, if it has many rows."""
        return self.on(self.objective.compressed())


class CompiledProblem(SampleProblem):
    """One of the library's models."""

    family: CompiledFamily

    def _new_evaluator(self) -> Evaluator:
        return CompiledLikelihood(self.family, self.objective)

    def _search_rows(self, spec: Specification) -> Estimate:
        return compiled_search.search(self.family, spec, self.objective)

    @staticmethod
    def search_batch(spec: Specification, parts: list[Part], longest: int) -> np.ndarray | None:
        """Return a record for each sample, unless some are long enough to compress."""
        family: Any = spec.family
        if longest >= compiled_search.fewest_compressed(family):
            return None
        return compiled_search.search_batch(family, spec, parts)

    def in_spike(self, params: Params) -> bool:
        """Tell whether parameters pile density on an extreme value."""
        family = self.family
        if not family.spike:
            return False
        return kernel.is_in_spike(family.codes, self.objective.contiguous(), family.vector(params))

    def notes(self, found: Estimate) -> list[str]:
        """Say if the data needs a scale that the model lacks."""
        return missing_scale(self.family, self.spec, self.objective, found)


class ScipyProblem(SampleProblem):
    """Any other distribution of SciPy's, or the user's own."""

    family: ScipyFamily

    def _new_evaluator(self) -> Evaluator:
        return ScipyLikelihood(self.family, self.objective)

    def _search_rows(self, spec: Specification) -> Estimate:
        return scipy_search.search(self.family, spec, self.objective)

    def notes(self, found: Estimate) -> list[str]:
        """Say if the shapes can already change the scale."""
        return redundant_scale(self.family, self.spec, found)


class LocatedProblem(SampleProblem):
    """One of the library's models with a free `loc`."""

    family: LocatedFamily

    def _new_evaluator(self) -> Evaluator:
        return ScipyLikelihood(self.family, self.objective)

    def _search_rows(self, spec: Specification) -> Estimate:
        return location.search(self.family, spec, self.objective)

    @staticmethod
    def search_batch(spec: Specification, parts: list[Part], longest: int) -> np.ndarray | None:
        """Return a record for each sample."""
        family: Any = spec.family
        columns = [piece(part.column) for part in parts]
        offsets = np.array([part.offsets for part in parts])
        return location.search_columns(family, spec, columns, offsets)


_KINDS: dict[type, type[SampleProblem]] = {
    CompiledFamily: CompiledProblem,
    LocatedFamily: LocatedProblem,
    ScipyFamily: ScipyProblem,
}


def kind_of_problem(spec: Specification) -> type[SampleProblem]:
    """Return the class that serves a model."""
    return _KINDS[type(spec.family)]


def problem_of(spec: Specification, data: Any) -> SampleProblem:
    """Return the problem of fitting a model to one sample."""
    return kind_of_problem(spec)(spec, data)


def fit_data(spec: Specification, data: Data) -> Fitted:
    """Fit checked data, or raise `FitError`."""
    problem = problem_of(spec, data)
    found = problem.maximise()
    if found.status == Status.ONE_TIME and spec.method != "mle":  # Equal values only look so.
        found = Estimate.failed(Status.NO_SPREAD)
    found.required(problem.family, spec.method)
    if notes := problem.notes(found):
        found = found._replace(notes=(*found.notes, *notes))
    if spec.method == "mle":
        return Fitted(problem, found, found.value)
    return Fitted(problem, found, problem.on(Objective.of(data)).value_at(found.params))

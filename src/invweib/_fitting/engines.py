"""The one place that tells a compiled family from another of SciPy's."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core.types import Array
from .._data.columns import piece
from .._data.estimators import Part
from .._data.objective import Objective
from .._data.sources import Data
from .._distributions.family import CompiledFamily, Family, Params
from .._distributions.registry import LocatedFamily, ScipyFamily
from .._kernels import search as kernel
from .._kernels.codes import Column, Kind, Status
from . import compiled_search, location, scipy_search
from .compiled_likelihood import CompiledLikelihood
from .estimate import Estimate, standard_errors
from .scale_notes import scale_notes
from .scipy_likelihood import ScipyLikelihood
from .specification import Specification

_ENGINES: dict[type, Any] = {
    CompiledFamily: compiled_search,
    LocatedFamily: location,
    ScipyFamily: scipy_search,
}


def register(kind: type, engine: Any) -> None:
    """Add a kind of family, by a module that has `search`, `Evaluator` and `is_in_spike`."""
    _ENGINES[kind] = engine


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


def evaluator_of(family: Any, objective: Objective) -> Evaluator:
    """Prepare an objective for many evaluations."""
    if isinstance(family, CompiledFamily):
        return CompiledLikelihood(family, objective)
    if own := getattr(_ENGINES[type(family)], "Evaluator", None):
        return own(family, objective)
    return ScipyLikelihood(family, objective)


def search(spec: Specification, objective: Objective) -> Estimate:
    """Maximise an objective. The status tells whether that gave an estimate."""
    family: Any = spec.family
    if not objective.rows:
        return Estimate.failed(Status.BAD_DATA)
    return _ENGINES[type(family)].search(family, spec, objective)


def search_batch(spec: Specification, parts: list[Part], longest: int) -> np.ndarray | None:
    """Return a record for each sample of a batch, or None where they are best searched singly."""
    family = spec.family
    if isinstance(family, LocatedFamily):
        columns = [piece(part.column) for part in parts]
        offsets = [part.offsets for part in parts]
        return location.search_columns(family, spec, columns, np.array(offsets))
    if isinstance(family, CompiledFamily) and longest < compiled_search.fewest_compressed(family):
        return compiled_search.search_batch(family, spec, parts)
    return None


def is_in_spike(family: Family, objective: Objective, params: Params) -> bool:
    """Tell whether parameters pile density on the smallest value, as no estimate may."""
    if own := getattr(_ENGINES[type(family)], "is_in_spike", None):
        return own(family, objective, params)
    if not (isinstance(family, CompiledFamily) and family.spike):
        return False
    return kernel.is_in_spike(family.codes, objective.contiguous(), family.vector(params))


class Cone(Protocol):
    """The directions in which parameters can go on without end, and the likelihood not fall."""

    basis: Array  # a row for each direction that it may hold

    def ray(self, slopes: Array) -> Array | None:
        """Return one along which a function rises, given its slope along each of `basis`."""

    def rays(self) -> Array:
        """Return one for each way in which a parameter runs off, a row each."""


def recession_cone(spec: Specification, objective: Objective, status: Status) -> Cone | None:
    """Return those directions, if the kind of family has them and the search found no peak."""
    own = getattr(_ENGINES[type(spec.family)], "recession_cone", None)
    return own(spec, objective) if own and status == Status.LIMIT else None


class Fitted(NamedTuple):
    """An estimate, with all that led to it."""

    data: Data
    spec: Specification
    estimate: Estimate
    loglik: float  # whatever the estimator

    @property
    def dist(self) -> Any:
        """The fitted distribution, frozen."""
        return self.spec.model(**self.estimate.params)

    @property
    def se(self) -> Array:
        """The standard errors. Only the likelihood's curvature is its estimator's precision."""
        if self.spec.method != "mle":
            return np.full(len(self.estimate.params), np.nan)
        return standard_errors(self.spec.family, self.estimate.relative_cov, self.estimate.scales)


def fit_data(spec: Specification, data: Data) -> Fitted:
    """Fit checked data, or raise `FitError`."""
    family = spec.family
    objective = Objective.of(data, spec.method)
    found = search(spec, objective)
    if found.status == Status.ONE_TIME and spec.method != "mle":  # Equal values only look so.
        found = Estimate.failed(Status.NO_SPREAD)
    found.required(family, spec.method)
    if notes := scale_notes(spec, objective, found):
        found = found._replace(notes=(*found.notes, *notes))
    loglik = found.value if spec.method == "mle" else value_at(family, Objective.of(data), found)
    return Fitted(data, spec, found, loglik)


def value_at(family: Family, objective: Objective, found: Estimate) -> float:
    """Return an objective at an estimate."""
    return evaluator_of(family, objective).evaluate(np.array(list(found.params.values())), 0)[0]


def scores(family: Family, params: Array, kind: Kind, x: Array) -> Array:
    """Return the gradient of logpdf, logcdf or logsf, a row for each x inside the support."""
    if not x.size:
        return np.empty((0, params.size))
    return evaluator_of(family, Objective([Column(kind, x)])).terms(0, params, 1)[:, 1:]

"""An estimator's objective on some data, as a function of a family's parameters.

Whatever follows a fit asks only for these methods: a profile is `maximise` with more fixed, and a
likelihood-ratio limit climbs along `evaluate`. One sample, a regression and two samples each have
their own subclass.
"""

from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from .._core.types import Array
from .._distributions.family import Family, Params
from .._kernels.codes import Status
from .estimate import Estimate, standard_errors
from .specification import Specification

_FAITHFUL = 1e-4  # an error in the log-likelihood that moves no interval visibly
_ROUNDING = 1e-13  # of a sum over many rows, relative


class Cone(Protocol):
    """The directions in which parameters can go on without end, and the likelihood not fall."""

    basis: Array  # a row for each direction that it may hold

    def ray(self, slopes: Array) -> Array | None:
        """Return one along which a function rises, given its slope along each of `basis`."""

    def rays(self) -> Array:
        """Return one for each way in which a parameter runs off, a row each."""


class Shortened(NamedTuple):
    """A problem on compressed data, and how well it stands in for the whole."""

    problem: "Problem"
    offset: float  # to add to its values
    is_faithful: bool


class Problem:
    """A specification and its data.

    Attributes
    ----------
    data : object
        Whatever the subclass reads. It has the number of observations, `n`, and their `_counts()`.
    """

    def __init__(self, spec: Specification, data: Any) -> None:
        self.spec = spec
        self.family: Family = spec.family
        self.data = data

    @property
    def size(self) -> float:
        """The number of observations that the objective sums."""
        raise NotImplementedError

    @property
    def rows(self) -> int:
        """The number of rows that an evaluation reads."""
        raise NotImplementedError

    def least_bound(self, name: str) -> float:
        """Return the least value that the data allows to a parameter that ends the support."""
        raise NotImplementedError

    def least_time(self) -> float:
        """Return the earliest time in the data, for a family with a parameter in its unit."""
        raise NotImplementedError

    def evaluate(self, params: Array, order: int) -> tuple[float, Any, Any]:
        """Return the value at a row of parameters, and its gradient and Hessian up to `order`.

        The derivatives are times the family's `scales`, and so do not overflow.
        """
        raise NotImplementedError

    def value_at(self, params: Params) -> float:
        """Return the objective at parameters in the family's order."""
        return self.evaluate(np.array(list(params.values())), 0)[0]

    def maximise(self, fixed: Params | None = None, start: Params | None = None) -> Estimate:
        """Search as the specification says; or with more `fixed`, everywhere or from a `start`.

        The status tells whether that gave an estimate.
        """
        if fixed is None and start is None:
            return self._search(self.spec)
        return self._search(self.spec.fixing(fixed or {}, start))

    def _search(self, spec: Specification) -> Estimate:
        raise NotImplementedError

    def in_spike(self, params: Params) -> bool:
        """Tell whether parameters pile density on an extreme value, as no estimate may."""
        return False

    def recession_cone(self) -> Cone | None:
        """Return the directions in which parameters run off, if the data alone can tell them."""
        return None

    def as_exact(self) -> Self:
        """Return it with no account of a sketch's error, for work that is not reported as a fit."""
        return self

    def compressed(self) -> Self:
        """Return nearly the same problem on far fewer rows, or else this one."""
        return self

    def shortened(self, params: Params, value: float | None = None) -> Shortened:
        """Compress it, and compare the two at a point, where this one's `value` may be known."""
        short = self.compressed()
        if short is self:
            return Shortened(self, 0.0, True)
        value = self.value_at(params) if value is None else value
        offset = value - short.value_at(params)
        return Shortened(short, offset, abs(offset) < _FAITHFUL + _ROUNDING * abs(value))


class Fitted(NamedTuple):
    """An estimate, with the problem that it solves."""

    problem: Problem
    estimate: Estimate
    loglik: float  # whatever the estimator

    @property
    def spec(self) -> Specification:
        """The model, the estimator and what was fixed."""
        return self.problem.spec

    @property
    def data(self) -> Any:
        """What was fitted."""
        return self.problem.data

    @property
    def dist(self) -> Any:
        """The fitted distribution of one sample, frozen."""
        return self.spec.model(**self.estimate.params)

    @property
    def se(self) -> Array:
        """The standard errors. Only the likelihood's curvature is its estimator's precision."""
        if self.spec.method != "mle":
            return np.full(len(self.estimate.params), np.nan)
        return standard_errors(self.spec.family, self.estimate.relative_cov, self.estimate.scales)

    def recession_cone(self) -> Cone | None:
        """Return the directions in which the estimate runs off, unless it is a peak."""
        return self.problem.recession_cone() if self.estimate.status == Status.LIMIT else None

"""The highest log-likelihood with more parameters fixed."""

import math
from typing import NamedTuple

from .._core.errors import FitError
from .._distributions.family import Params
from .._fitting.problem import Fitted, Problem
from .._kernels.codes import Status

_NEAR_THE_TOP = 25.0  # beyond the cutoff of any level that a double can tell from 1, or nearly


class Point(NamedTuple):
    """Parameters and their log-likelihood: -inf if they rule the data out, nan if unknown."""

    loglik: float
    params: Params


def _reached(problem: Problem, fixed: Params, start: Params | None = None) -> Point:
    # Unlike a fit, a slice has a value where another parameter has left the doubles.
    try:
        found = problem.maximise(fixed, start)
    except FitError:
        return Point(math.nan, problem.spec.fixing(fixed, start).fixed)
    if found.status.has_point:
        return Point(found.value, found.params)
    spec = problem.spec.fixing(fixed, start)
    if spec.is_local:
        return Point(math.nan, spec.fixed)
    if found.status in (Status.PAST_BOUND, Status.NO_START):
        return Point(-math.inf, spec.fixed)
    # With no maximum, this is the highest point that the search met outside any spike.
    return Point(found.value, found.params if found.value > -math.inf else spec.fixed)


def best_point(
    problem: Problem, fixed: Params, near: Point | None = None, *, local: bool = False
) -> Point:
    """Search from a point `near` by, and unless `local`, everywhere else too."""
    family = problem.family
    held = {**problem.spec.fixed, **fixed}
    if not family.is_valid(held):
        return Point(-math.inf, held)
    found = [Point(math.nan, held) if local else _reached(problem, fixed)]
    # Where no kernel does the work, a second search costs more than it adds.
    usable = near and len(near.params) == len(family.domains) and family.has_kernel
    if near and usable and family.is_valid(near.params):
        found.append(_reached(problem, fixed, family.moved(near.params, held)))
    return max(found, key=lambda point: -math.inf if math.isnan(point.loglik) else point.loglik)


class Slices:
    """Maximises one likelihood over slices of its parameters.

    Long data is compressed. Where that does not reproduce the fit's log-likelihood, slices near
    the top are searched again on the data itself.

    Attributes
    ----------
    problem : Problem
        The one that is searched, perhaps compressed.
    """

    def __init__(self, fitted: Fitted) -> None:
        exact = fitted.problem.as_exact()
        self._top = fitted.estimate.value
        self.problem, self._offset, is_faithful = exact.shortened(fitted.estimate.params, self._top)
        self._exact = None if is_faithful else exact

    def best(self, fixed: Params, near: Point | None = None, *, local: bool = False) -> Point:
        """Return the best point with these parameters fixed, as `best_point` does."""
        point = best_point(self.problem, fixed, near, local=local)
        if self._exact is not None and point.loglik + self._offset > self._top - _NEAR_THE_TOP:
            return best_point(self._exact, fixed, point, local=True)
        return point._replace(loglik=point.loglik + self._offset)

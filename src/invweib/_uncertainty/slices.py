"""The highest log-likelihood with more parameters fixed."""

import math
from typing import NamedTuple

from .._core.errors import FitError
from .._data.objective import Objective
from .._distributions.family import Params
from .._fitting.engines import Fitted, search, value_at
from .._fitting.specification import Specification
from .._kernels.codes import Status

_NEAR_THE_TOP = 25.0  # beyond the cutoff of any level that a double can tell from 1, or nearly
_FAITHFUL = 1e-4  # an error in the log-likelihood that moves no interval visibly


class Point(NamedTuple):
    """Parameters and their log-likelihood: -inf if they rule the data out, nan if unknown."""

    loglik: float
    params: Params


def _reached(spec: Specification, objective: Objective) -> Point:
    # Unlike a fit, a slice has a value where another parameter has left the doubles.
    try:
        found = search(spec, objective)
    except FitError:
        return Point(math.nan, spec.fixed)
    if found.status.has_point:
        return Point(found.value, found.params)
    if spec.is_local:
        return Point(math.nan, spec.fixed)
    if found.status in (Status.PAST_BOUND, Status.NO_START):
        return Point(-math.inf, spec.fixed)
    # With no maximum, this is the highest point that the search met outside any spike.
    return Point(found.value, found.params if found.value > -math.inf else spec.fixed)


def best_point(
    spec: Specification,
    objective: Objective,
    fixed: Params,
    near: Point | None = None,
    *,
    local: bool = False,
) -> Point:
    """Search from a point `near` by, and unless `local`, everywhere else too."""
    family = spec.family
    everywhere = spec.fixing(fixed)
    if not family.is_valid(everywhere.fixed):
        return Point(-math.inf, everywhere.fixed)
    found = [Point(math.nan, everywhere.fixed) if local else _reached(everywhere, objective)]
    # Where no kernel does the work, a second search costs more than it adds.
    usable = near and len(near.params) == len(family.domains) and family.has_kernel
    if near and usable and family.is_valid(near.params):
        found.append(
            _reached(spec.fixing(fixed, family.moved(near.params, everywhere.fixed)), objective)
        )
    return max(found, key=lambda point: -math.inf if math.isnan(point.loglik) else point.loglik)


class Slices:
    """Maximises one likelihood over slices of its parameters.

    Long data is compressed. Where that does not reproduce the fit's log-likelihood, slices near
    the top are searched again on the data itself.
    """

    def __init__(self, fitted: Fitted) -> None:
        exact = Objective.of(fitted.data).as_exact()
        self.spec = fitted.spec
        self.objective = exact.compressed()
        self._top = fitted.estimate.value
        self._offset = 0.0
        self._exact = None
        if self.objective is not exact:
            self._offset = self._top - value_at(self.spec.family, self.objective, fitted.estimate)
            if not abs(self._offset) < _FAITHFUL + 1e-13 * abs(self._top):
                self._exact = exact

    def best(self, fixed: Params, near: Point | None = None, *, local: bool = False) -> Point:
        """Return the best point with these parameters fixed, as `best_point` does."""
        point = best_point(self.spec, self.objective, fixed, near, local=local)
        if self._exact is not None and point.loglik + self._offset > self._top - _NEAR_THE_TOP:
            return best_point(self.spec, self._exact, fixed, point, local=True)
        return point._replace(loglik=point.loglik + self._offset)

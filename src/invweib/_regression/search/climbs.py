"""The local searches of one set of rows, as the multistart driver keeps them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._data.objective import Objective
from ..._fitting.multistart import Multistart
from ..._kernels.codes import Status
from ..data.design import Design
from .local import LocalSearch
from .parametrisation import FORM_PARAM, SHAPE, Parametrisation
from .space import Space

_NO_SPREAD = 1e-11  # residuals this close in their logs differ only by rounding
_ON_EDGE = 1e-8  # a signed parameter is a sine, and so ends about this near an edge that is best


class Start(NamedTuple):
    """Where a climb begins, and how it goes."""

    logs: Array | None  # of the law; None for a typical one
    coefs: Array
    residuals: Objective | None = None  # at `coefs`, if they are at hand
    climb: Callable[[LocalSearch, float], None] = LocalSearch.climb


class Found(NamedTuple):
    """The best of some searches, or only why there is none."""

    status: Status
    best: LocalSearch | None = None
    spike_is_higher: bool = False


def _competes(search: LocalSearch) -> bool:
    """Count a constant cdf too: it is no estimate, but where it is best, nothing else is one."""
    return search.status.has_point or search.status == Status.FLAT


class Climbs(Multistart[Start, LocalSearch]):
    """Those of a regression, on all its rows or on a pilot.

    Attributes
    ----------
    faults : list of Status
        Why some climbs could not begin.
    """

    def __init__(self, parametrisation: Parametrisation, design: Design) -> None:
        super().__init__(self._climb_from, design.size, _competes)
        self.parametrisation = parametrisation
        self.design = design
        self.faults: list[Status] = []

    def begin(self, start: Start) -> LocalSearch | None:
        """Return a search that stands at a start, unless its residuals rule out any law."""
        residuals = start.residuals or self.design.pilot.residuals(start.coefs)
        law = self.parametrisation.coordinates(residuals, start.logs)
        if law.status != Status.CONVERGED:
            self.faults.append(law.status)
            return None
        if law.sd < _NO_SPREAD and SHAPE in law.free:
            self.faults.append(Status.NO_SPREAD)
            return None
        return LocalSearch(Space(self.parametrisation, self.design, law, start.coefs))

    def _climb_from(self, start: Start, to_beat: float) -> LocalSearch | None:
        """Climb, and go on along an edge if a signed parameter has all but reached it."""
        search = self.begin(start)
        if search is None:
            return None
        start.climb(search, to_beat)
        if search.space.traits.signed and search.space.form is not None:
            logs, coefs = search.point
            if abs(logs[FORM_PARAM]) > 1 - _ON_EDGE:
                logs[FORM_PARAM] = np.sign(logs[FORM_PARAM])
                return self._climb_from(Start(logs, coefs), to_beat)
        return search

    def best_law_at(self, coefs: Array) -> LocalSearch | None:
        """Return a search that stands at the compiled search's best law for these coefficients."""
        residuals = self.design.residuals(coefs)
        found = self.parametrisation.search(residuals, {})
        if not found.status.has_point:
            self.faults.append(found.status)
            return None
        logs, gain = found.law()
        search = self.begin(Start(logs, coefs, residuals))
        if search is None:
            return None
        search.settle_law(gain if found.status == Status.LIMIT else None)
        search.spike_is_higher = bool(found.record()["spike_is_higher"][0] == 1)
        return search

    def outcome(self) -> Found:
        """Return the best, or the most telling reason why there is none."""
        best = self.best()
        if best is not None:
            spiked = (end.value > best.value for end in self.ends if end.status == Status.SPIKE)
            return Found(best.status, best, best.spike_is_higher or any(spiked))
        faults = {*self.faults, *(end.status for end in self.ends)}
        status = min(faults - {Status.NO_START}, default=Status.NO_START)
        return Found(status, next((end for end in self.ends if end.status == status), None))

"""The highest peak, edge or limit of a regression.

At any coefficients the residuals are an ordinary sample, whose compiled search knows every basin.
So that search proposes laws, and each is then climbed from together with the coefficients.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._data.objective import Objective
from ..._distributions.components import FORMS
from ..._distributions.family import Params
from ..._fitting.optimizer import highest
from ..._kernels.codes import Role, Status
from ..data.covariates import INTERCEPT
from ..data.design import Design
from .local import LocalSearch
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_MOST_ROUNDS = 4  # of looking for a better law at the best coefficients so far
_NO_GAIN = 1e-8  # for each observation: what a search may leave on its way to a limit
_SAME_PEAK = 1e-4  # in log-likelihood: what two ways to a sharp limit can differ by
_LEVEL_RIDGE = 1e-3  # gained in a whole search; a curved ridge to a limit is never quite level
_NO_SPREAD = 1e-11  # residuals this close in their logs differ only by rounding
_LEVELS = (0.0, -1.5, 1.5)  # logs at which the residuals are put, for a law with no free scale
_SHAPES = (0.3, 3.0, 10.0)  # of the second term, over the slope of the data: a basin each
_STEP_INSIDE = 0.05  # from an edge, as a share of the range or of the other term
_FINALISTS, _CONTENDER = 3, 6.0  # of a pilot's peaks, and how far behind one may be


class Found(NamedTuple):
    """The best of some searches, or only why there is none."""

    status: Status
    best: LocalSearch | None = None
    spike_is_higher: bool = False


class _Contest:
    """Local searches of one set of rows."""

    def __init__(self, problem: Parametrisation, design: Design) -> None:
        self.problem = problem
        self.design = design
        self.searches: list[LocalSearch] = []
        self.faults: list[Status] = []

    def begin(
        self, logs: Array | None, coefs: Array, residuals: Objective | None = None
    ) -> LocalSearch | None:
        """Return a search that stands at a point, unless its residuals rule out any law."""
        problem = self.problem
        law = problem.coordinates(residuals or self.design.pilot.residuals(coefs), logs)
        if law.status != Status.CONVERGED:
            self.faults.append(law.status)
        elif law.sd < _NO_SPREAD and SHAPE in law.free:
            self.faults.append(Status.NO_SPREAD)
        else:
            return LocalSearch(problem, self.design, law, coefs)
        return None

    def climb(
        self, logs: Array | None, coefs: Array, residuals: Objective | None = None, **options: bool
    ) -> None:
        """Search from a point, and onto an edge if a signed parameter has all but reached it."""
        if (search := self.begin(logs, coefs, residuals)) is None:
            return
        to_beat = self.reached()
        self.searches.append(search.run(to_beat=to_beat, **options))  # type: ignore[arg-type]
        logs, coefs = search.point
        is_signed = FORMS[self.problem.base.form].signed and search.form is not None
        if is_signed and abs(logs[FORM_PARAM]) > 1 - 1e-8:
            self.searches.pop()
            logs[FORM_PARAM] = np.sign(logs[FORM_PARAM])
            self.climb(logs, coefs)

    def law_of(self, residuals: Objective, more: Params) -> Array | None:
        """Return the logs of the best law of some residuals."""
        found = self.problem.search(residuals, more)
        return found.law()[0] if found.status.has_point else None

    def adopt(self, coefs: Array) -> LocalSearch | None:
        """Return the best law at these coefficients, as the compiled search leaves it."""
        residuals = self.design.residuals(coefs)
        found = self.problem.search(residuals, {})
        if not found.status.has_point:
            self.faults.append(found.status)
            return None
        logs, gain = found.law()
        if (search := self.begin(logs, coefs, residuals)) is None:
            return None
        search.stand(gain if found.status == Status.LIMIT else None)
        search.spike_is_higher = bool(found.record()["spike_is_higher"][0] == 1)
        return search

    def best(self) -> LocalSearch | None:
        """Return the highest search that ended at a law; a constant cdf counts."""
        sound = [s for s in self.searches if s.status.has_point or s.status == Status.FLAT]
        return highest(sound, self.design.size) if sound else None

    def reached(self) -> float:
        """Return the value of the best search so far."""
        return best.value if (best := self.best()) else -math.inf

    def outcome(self) -> Found:
        """Return the winner, or the most telling reason why there is none."""
        if (best := self.best()) is None:
            faults = [*self.faults, *(search.status for search in self.searches)]
            status = min(faults, key=lambda s: (s == Status.NO_START, s), default=Status.NO_START)
            failed = [search for search in self.searches if search.status == status]
            return Found(status, failed[0] if failed else None)
        spiked = (s.value > best.value for s in self.searches if s.status == Status.SPIKE)
        return Found(best.status, best, best.spike_is_higher or any(spiked))


def _holds(problem: Parametrisation) -> Iterator[Params]:
    """Yield what to fix for a law in each basin and on each edge."""
    base = problem.base
    fixed = problem.law_fixed
    form_param = base.named(Role.FORM_PARAM)
    shape = base.named(Role.SHAPE)
    if form_param and form_param not in fixed:
        edges = (-1.0, 1.0) if FORMS[base.form].signed else ()
        # Large values first: their ridges are short, and they cut short the long ones after them.
        yield from ({form_param: value} for value in (*base.basins[::-1], *edges))
    for name in base.vanishing if not fixed.keys() & base.vanishing else ():
        # The law without its power term lies within the other edge, if the shape is free.
        is_power = base.roles[name] == Role.COEFFICIENT
        if not (is_power and (problem.family.shape_terms or (shape and shape not in fixed))):
            yield {name: 0.0}
    if base.vanishing and shape and shape not in fixed:
        yield from ({shape: value / problem.sd} for value in _SHAPES)


def _levels(problem: Parametrisation, coefs: Array) -> Iterator[Array]:
    """Yield starts that put the residuals at several levels, where the law cannot follow them."""
    if problem.absorbed or INTERCEPT in problem.fixed:
        yield coefs
        return
    for level in _LEVELS:
        yield np.r_[coefs[0] - level, coefs[1:]]
    yield problem.family.from_natural @ problem.family.natural_of(problem.fixed)  # a plain fit


def _off_edge(search: LocalSearch) -> Array:
    logs = search.point[0]
    if abs(logs[FORM_PARAM]) == 1 and FORMS[search.problem.base.form].signed:
        logs[FORM_PARAM] *= 1 - _STEP_INSIDE
    elif logs[AUX] == -math.inf:
        logs[AUX] = min(logs[COEFFICIENT] + logs[SHAPE], 0) + math.log(_STEP_INSIDE)
    else:
        logs[COEFFICIENT] = logs[AUX] + math.log(_STEP_INSIDE)
    return logs


def _has_several_peaks(problem: Parametrisation) -> bool:
    return problem.base.is_multimodal or problem.design.pilot_rows.entry is not None


def _explore(problem: Parametrisation, design: Design) -> _Contest:
    contest = _Contest(problem, design)
    has_shape_terms = bool(problem.family.shape_terms)
    holds = list(_holds(problem))
    for start in _levels(problem, problem.least_squares()):
        residuals = problem.pilot_residuals if problem.absorbed else design.pilot.residuals(start)
        logs = contest.law_of(residuals, {})
        if has_shape_terms or holds:  # Censoring biases least squares, so first mend the location.
            plain = contest.begin(logs, start, residuals)
            if plain and plain.run(location_only=True, rough=True).status.has_point:
                logs, start = plain.point
                residuals = design.pilot.residuals(start)
        for more in holds:
            if (held := contest.law_of(residuals, more)) is not None:
                contest.climb(held, start, residuals, first_held=True)
        contest.climb(logs, start, residuals)
    return contest


def _improve(contest: _Contest) -> None:
    """Look inside the best edge, and for a better law at the best coefficients."""
    problem = contest.problem
    if (best := contest.best()) and best.law.on_edge:
        contest.climb(_off_edge(best), best.point[1])
    for _ in range(0 if problem.family.shape_terms else _MOST_ROUNDS):
        if (best := contest.best()) is None or (other := contest.adopt(best.point[1])) is None:
            return
        best.spike_is_higher = other.spike_is_higher
        if not other.value > best.value + _NO_GAIN * contest.design.size:
            return
        contest.climb(*other.point)
        if (last := contest.searches[-1]).status == Status.UNBOUNDED and last.value > other.value:
            contest.climb(*last.point)  # It may only have stalled, far from where it was centred.
        reached = contest.reached()
        if reached < other.value - _SAME_PEAK:
            contest.searches.append(other.release())
        if reached <= other.value:
            return


def _reach_limit_model(contest: _Contest) -> None:
    """Fit a limit that is a model of its own, so that the search never ends below it."""
    problem = contest.problem
    design = contest.design
    best = contest.best()
    if design.pilot is not design and best and best.status == Status.CONVERGED:
        return  # The pilot's starts lay beside that limit, and many rows make a second fit dear.
    simpler = problem.at_limit_model()
    if simpler is None or (limit := find(simpler).best) is None or not limit.status.is_estimate:
        return
    floor = limit.value - _NO_GAIN * design.size
    if contest.reached() < floor and (other := contest.adopt(limit.point[1])):
        contest.climb(*other.point)
        if contest.reached() < floor:
            contest.searches.append(other.release())
    # Its value is exact, where a search that has come to the same place extrapolates.
    for search in () if problem.family.shape_terms else contest.searches:
        if abs(search.value - limit.value) < search.gain_to_limit_model:
            search.value = limit.value


def _follow_ridge(contest: _Contest) -> None:
    """Follow a winner that is still rising, in coordinates centred afresh, until it is level."""
    for _ in range(_MOST_ROUNDS):
        if (best := contest.best()) is None or best.status != Status.NOT_CONVERGED:
            return
        contest.climb(*best.point)
        later = contest.best() or best
        if later.status == Status.NOT_CONVERGED and later.value < best.value + _LEVEL_RIDGE:
            later.status = Status.LIMIT


def _finalists(pilot: _Contest) -> list[LocalSearch]:
    """List the pilot's distinct peaks; none if it lacks the rows to settle some coefficient."""
    best = pilot.best()
    if best is None or not best.status.has_point or best.running_terms().size:
        return []
    finalists = [best]
    for search in sorted(pilot.searches, key=lambda search: -search.value):
        is_new = all(abs(search.value - other.value) > 1e-3 for other in finalists)
        if search.status.has_point and is_new and search.value > best.value - _CONTENDER:
            finalists.append(search)
    return finalists[:_FINALISTS]


def _from_start(problem: Parametrisation, contest: _Contest) -> None:
    """Search locally. What the start leaves out begins at its best for what it gives."""
    spec = problem.spec
    start = {**spec.start, **spec.fixed}
    if len(start) < len(problem.family.domains):
        given = Parametrisation(spec.fixing(start), problem.design)
        found = find(given)
        if found.best is None or not found.status.has_point:
            contest.faults.append(Status.NO_START)
            return
        start = given.to_params(*found.best.point)
    logs, coefs = problem.from_params(start)
    if np.isnan(logs).any() or not np.isfinite(coefs).all():
        contest.faults.append(Status.NO_START)
    elif search := contest.begin(logs, coefs):
        if search.law.on_edge:  # The best may lie just inside.
            contest.climb(_off_edge(search), coefs)
        contest.searches.append(search.run(optimizer=spec.optimizer))


def find(problem: Parametrisation) -> Found:
    """Search from the specification's start, or else everywhere."""
    design = problem.design
    contest = _Contest(problem, design)
    if problem.spec.is_local:
        _from_start(problem, contest)
        _follow_ridge(contest)
        return contest.outcome()
    if not problem.basis.size and not problem.family.shape_terms:  # It is a fit.
        contest.searches += filter(None, [contest.adopt(problem.least_squares())])
        return contest.outcome()
    if design.pilot is not design:
        for finalist in _finalists(_explore(problem, design.pilot)):
            contest.climb(*finalist.point, from_pilot=True)
    if contest.best() is None:
        contest = _explore(problem, design)
    if _has_several_peaks(problem):
        _improve(contest)
        _reach_limit_model(contest)
    _follow_ridge(contest)
    found = contest.outcome()
    if (
        problem.spec.optimizer
        and found.best
        and found.status in (Status.CONVERGED, Status.BOUNDARY)
    ):
        return found._replace(status=found.best.run(optimizer=problem.spec.optimizer).status)
    return found

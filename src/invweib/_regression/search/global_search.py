"""The highest peak, edge or limit of a regression.

1. Climb from a start in each basin, and towards Pareto's limit (starts.py). With many rows, do so
   on a pilot, and climb on all the rows only from the pilot's leading peaks.
2. If the likelihood can have several peaks, look inside the best edge. Then alternate between the
   best law at the best coefficients and a climb from there, until a round gains nothing.
3. Fit any limit that is a model of its own, so that the search never ends below it.
4. While the best is still rising, resume it in coordinates that are centred afresh. If that gains
   no more than a rough search leaves, it is on a ridge to a limit. If it enters a spike, it was
   only the way there, and the next best takes its place.

A start from the caller takes the place of steps 1 to 3.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._fitting.multistart import RULES, is_new
from ..._kernels.codes import Status
from ..data.design import Design
from . import starts
from .climbs import Climbs, Found, Start
from .local import LocalSearch
from .parametrisation import Parametrisation

_SAME_LIMIT = 1e-4  # in log-likelihood: what two ways to a sharp limit can differ by
_MOST_PILOT_PEAKS = 3  # each costs a few passes over all the rows
_PILOT_NOISE = 6.0  # in log-likelihood: a peak further behind on the pilot will not lead on all


def _explore(parametrisation: Parametrisation, design: Design) -> Climbs:
    climbs = Climbs(parametrisation, design)
    climbs.run(starts.in_each_basin(climbs))
    climbs.run(starts.towards_pareto(climbs))
    return climbs


def _leading_peaks(pilot: Climbs) -> list[LocalSearch]:
    """List the pilot's distinct peaks; none if it lacks the rows to settle some coefficient."""
    best = pilot.best()
    if best is None or not best.status.has_point or best.running_axes().size:
        return []
    peaks = [best]
    for end in sorted(pilot.ends, key=lambda end: -end.value):
        is_near = end.status.has_point and end.value > best.value - _PILOT_NOISE
        if is_near and is_new(end.value, (peak.value for peak in peaks)):
            peaks.append(end)
    return peaks[:_MOST_PILOT_PEAKS]


def _climb_everywhere(parametrisation: Parametrisation) -> Climbs:
    """Take step 1."""
    design = parametrisation.design
    if design.pilot is not design:
        climbs = Climbs(parametrisation, design)
        peaks = _leading_peaks(_explore(parametrisation, design.pilot))
        if climbs.run(Start(*peak.point, climb=LocalSearch.climb_from_pilot) for peak in peaks):
            return climbs
    return _explore(parametrisation, design)


def _keep_on_bounds(climbs: Climbs, law: LocalSearch, floor: float) -> None:
    """Climb from a law without leaving its limit, if the climbs that left it fell short."""
    if climbs.best_value() < floor:
        law.climb_along_bounds()
        climbs.ends.append(law)


def _from_better_law(climbs: Climbs, best: LocalSearch) -> Iterator[Start]:
    """Yield the starts of one round of step 2. Each is climbed before the next is chosen."""
    law = climbs.best_law_at(best.point[1])
    if law is None:
        return
    best.spike_is_higher = law.spike_is_higher
    if not law.value > best.value + climbs.least_gain:
        return
    yield Start(*law.point)
    last = climbs.ends[-1]
    if last.status == Status.UNBOUNDED and last.value > law.value:
        yield Start(*last.point)  # It may only have stalled, far from where it was centred.
    _keep_on_bounds(climbs, law, law.value - _SAME_LIMIT)


def _improve(climbs: Climbs) -> None:
    """Take step 2."""
    best = climbs.best()
    if best and best.space.law.on_edge:
        climbs.climb(starts.inside_edge(best))
    if not climbs.parametrisation.family.shape_terms:  # With those, residuals have no one law.
        climbs.improve(partial(_from_better_law, climbs))


def _reach_limit_model(climbs: Climbs) -> None:
    """Take step 3."""
    best = climbs.best()
    if climbs.design.pilot is not climbs.design and best and best.status == Status.CONVERGED:
        return  # The pilot's starts lay beside that limit, and many rows make a second fit dear.
    simpler = climbs.parametrisation.at_limit_model()
    limit = None if simpler is None else find(simpler).best
    if limit is None or not limit.status.is_estimate:
        return
    floor = limit.value - climbs.least_gain
    if climbs.best_value() < floor and (law := climbs.best_law_at(limit.point[1])):
        climbs.climb(Start(*law.point))
        _keep_on_bounds(climbs, law, floor)
    if climbs.parametrisation.family.shape_terms:
        return
    # Its value is exact, where a search that has come to the same place extrapolates.
    for end in climbs.ends:
        if abs(end.value - limit.value) < end.gain_to_limit_model:
            end.value = limit.value


def _follow_ridge(climbs: Climbs) -> None:
    """Take step 4. A ridge that curves is never quite level, so a rough gain counts as none."""
    ridge: list[LocalSearch] = []
    while len(ridge) < RULES.resumptions:
        best = climbs.best()
        if best is None or best.status != Status.NOT_CONVERGED:
            return
        ridge.append(best)
        resumed = climbs.climb(Start(*best.point))
        if resumed and resumed.status == Status.SPIKE:
            for end in ridge:
                end.status = Status.SPIKE
            ridge.clear()
            continue
        later = climbs.best() or best
        if later.status == Status.NOT_CONVERGED and later.value < best.value + RULES.rough_gain:
            later.status = Status.LIMIT


def _given_start(parametrisation: Parametrisation) -> Start | None:
    """Return the caller's start. What it leaves out begins at its best for what it gives."""
    spec = parametrisation.spec
    params = {**spec.start, **spec.fixed}
    if len(params) < len(parametrisation.family.domains):
        given = Parametrisation(spec.fixing(params), parametrisation.design)
        found = find(given)
        if found.best is None or not found.status.has_point:
            return None
        params = given.to_params(*found.best.point)
    logs, coefs = parametrisation.from_params(params)
    if np.isnan(logs).any() or not np.isfinite(coefs).all():
        return None
    return Start(logs, coefs)


def _find_locally(parametrisation: Parametrisation) -> Found:
    climbs = Climbs(parametrisation, parametrisation.design)
    start = _given_start(parametrisation)
    if start is not None and (search := climbs.begin(start)):
        if search.space.law.on_edge:  # The best may lie just inside.
            climbs.climb(starts.inside_edge(search))
        search.climb_with(parametrisation.spec.optimizer)
        climbs.ends.append(search)
    _follow_ridge(climbs)
    return climbs.outcome()


def _find_law(parametrisation: Parametrisation) -> Found:
    """With no coefficient to move, it is a fit of the residuals."""
    climbs = Climbs(parametrisation, parametrisation.design)
    if law := climbs.best_law_at(parametrisation.least_squares()):
        climbs.ends.append(law)
    return climbs.outcome()


def find(parametrisation: Parametrisation) -> Found:
    """Search from the specification's start, or else everywhere."""
    spec = parametrisation.spec
    if spec.is_local:
        return _find_locally(parametrisation)
    if not parametrisation.basis.size and not parametrisation.family.shape_terms:
        return _find_law(parametrisation)
    climbs = _climb_everywhere(parametrisation)
    if parametrisation.base.is_multimodal or parametrisation.is_truncated:
        _improve(climbs)
        _reach_limit_model(climbs)
    _follow_ridge(climbs)
    found = climbs.outcome()
    if spec.optimizer and found.best and found.status in (Status.CONVERGED, Status.BOUNDARY):
        found.best.climb_with(spec.optimizer)
        return found._replace(status=found.best.status)
    return found

"""Find the highest peak, edge or limit of a two-sample likelihood.

With the shared parameters fixed, each sample's own search knows all its peaks and edges. So every
start is a guess at the shared ones, completed by those two searches.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._core.errors import FitError
from .._core.types import Array
from .._data.objective import pooled
from .._distributions.family import Params
from .._fitting.estimate import reason_for
from .._fitting.multistart import RULES, STEP_INSIDE, Multistart
from .._fitting.one_sample import SampleProblem
from .._kernels.codes import Role, Status
from .._uncertainty.slices import best_point
from .joint import Joint, JointOptimum

# The starts that are climbed: with the form's parameter free, and with it in each of its basins.
_FREE_STARTS = 3
_BASIN_STARTS = 2
_FAR_BOUND = 3.0  # times its least value: a bound brought in from infinity has a slope there


def _fit_alone(joint: Joint, sample: SampleProblem, fixed: Params) -> Params | None:
    held = {name: value for name, value in joint.held.items() if name in joint.shared}
    if sample in joint.sides:
        held = joint.record.of_side(joint.held, joint.sides.index(sample))
    point = best_point(sample, {**fixed, **held})
    usable = point.params.keys() == joint.family.domains.keys() and math.isfinite(point.loglik)
    usable = usable and joint.family.is_valid(point.params)
    return point.params if usable else None


def _completed(joint: Joint, fixed: Params) -> list[Array]:
    """Return the best joint parameters that go with these, if there are any."""
    first, second = (_fit_alone(joint, sample, fixed) for sample in joint.sides)
    return [] if first is None or second is None else [joint.joined(first, second)]


def _starts(joint: Joint, both: SampleProblem, basin: Params) -> list[Array]:
    """Take the shared parameters from both samples and from each; the best start comes first."""
    least = dict(zip(joint.names, joint.low, strict=True))
    starts = []
    for sample in (both, *joint.sides):
        if (law := _fit_alone(joint, sample, basin)) is None:
            continue
        common = {name: max(law[name], least[name]) for name in joint.shared}
        if sample is both and basin.keys() - common.keys():
            starts += _completed(joint, {**basin, **common})
        starts += _completed(joint, common)
    return sorted(starts, key=joint.value, reverse=True)


def _settle(joint: Joint, start: Array) -> JointOptimum:
    """Search from a start, and step onto each edge that the search was only creeping up on."""
    found = joint.search_from(start)
    least_gain = RULES.limit_gain * joint.size
    for i in np.flatnonzero(joint.closed & ~joint.fixed):
        edges = [joint.low[i]]
        if joint.bound[i] or joint.signed[i]:
            edges.append(joint.high[i])
        for edge in edges:
            moved = found.params.copy()
            moved[i] = edge
            if edge != found.params[i] and joint.value(moved) > found.value - least_gain:
                found = joint.search_from(moved)
    return found


def _off_edges(joint: Joint, params: Array) -> Iterator[Array]:
    """Yield the parameters with each one that is on an edge moved just inside."""
    for i in np.flatnonzero(joint.on_edge(params)):
        moved = params.copy()
        low = joint.low[i]
        if joint.signed[i]:
            moved[i] *= 1 - 2 * STEP_INSIDE
        elif joint.bound[i]:
            moved[i] = low * (1 + STEP_INSIDE if params[i] == low else _FAR_BOUND)
        else:  # Size the absent term by the one that is present, at the median.
            family = joint.family
            law = joint.laws(params)[0 if i in joint.places[0] else 1]
            median = np.float64(joint.spec.model(**law).median())
            units = {name: median ** family.unit_power(name, law) for name in family.vanishing}
            z = sum(law[name] / unit for name, unit in units.items())
            moved[i] = STEP_INSIDE * z * units[joint.names[i]]
        yield moved


def _first_starts(joint: Joint) -> Iterator[Array]:
    both = joint.sides[0].on(pooled(joint.samples))
    yield from _starts(joint, both, {})[:_FREE_STARTS]
    if name := joint.family.named(Role.FORM_PARAM):
        for value in joint.family.basins:
            yield from _starts(joint, both, {name: value})[:_BASIN_STARTS]


def _starts_near(joint: Joint, best: JointOptimum) -> Iterator[Array]:
    yield from _off_edges(joint, best.params)
    law = joint.laws(best.params)[0]
    yield from _completed(joint, {name: law[name] for name in joint.shared})


def _climb(joint: Joint, start: Array) -> JointOptimum | None:
    found = _settle(joint, start)
    if found.status == Status.NO_START:
        return None
    pairs = zip(joint.sides, joint.laws(found.params), strict=True)
    if any(sample.in_spike(law) for sample, law in pairs):
        return found._replace(status=Status.SPIKE)
    return found


def search(joint: Joint) -> JointOptimum:
    """Search from the best starts of each basin, then look for a better one from the best end."""
    climbs: Multistart[Array, JointOptimum] = Multistart(
        lambda start, _: _climb(joint, start), joint.size, lambda end: end.status != Status.SPIKE
    )
    climbs.run(_first_starts(joint))
    best = climbs.improve(partial(_starts_near, joint))
    if best is None:
        raise FitError(reason_for(Status.SPIKE if climbs.ends else Status.UNBOUNDED))
    return best

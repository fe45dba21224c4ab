"""Find the highest peak, edge or limit of a two-sample likelihood.

With the shared parameters fixed, each sample's own search knows all its peaks and edges. So every
start is a guess at the shared ones, completed by those two searches.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._core.errors import FitError
from .._core.types import Array
from .._data.objective import pooled
from .._distributions.family import Params
from .._fitting.estimate import reason_for
from .._fitting.one_sample import SampleProblem
from .._fitting.optimizer import highest
from .._kernels.codes import Role, Status
from .._uncertainty.slices import best_point
from .joint import Joint, JointOptimum

_MOST_ROUNDS = 4  # of looking for a better start from the best so far
_NO_GAIN = 1e-8  # for each observation: what a search may leave on its way to an edge
_STEP_INSIDE = 0.05  # from an edge, as a share of the range or of the other term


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
    for i in np.flatnonzero(joint.closed & ~joint.fixed):
        for edge in (joint.low[i], joint.high[i])[: 2 if joint.bound[i] or joint.signed[i] else 1]:
            moved = found.params.copy()
            moved[i] = edge
            if edge != found.params[i] and joint.value(moved) > found.value - _NO_GAIN * joint.size:
                found = joint.search_from(moved)
    return found


def _off_edges(joint: Joint, params: Array) -> Iterator[Array]:
    """Yield the parameters with each one that is on an edge moved just inside."""
    for i in np.flatnonzero(joint.on_edge(params)):
        moved = params.copy()
        low = joint.low[i]
        if joint.signed[i]:
            moved[i] *= 1 - 2 * _STEP_INSIDE
        elif joint.bound[i]:
            moved[i] = low * (1 + _STEP_INSIDE if params[i] == low else 3)
        else:  # Size the absent term by the one that is present, at the median.
            family = joint.family
            law = joint.laws(params)[0 if i in joint.places[0] else 1]
            median = np.float64(joint.spec.model(**law).median())
            units = {name: median ** family.unit_power(name, law) for name in family.vanishing}
            z = sum(law[name] / unit for name, unit in units.items())
            moved[i] = _STEP_INSIDE * z * units[joint.names[i]]
        yield moved


def _best(joint: Joint, found: list[JointOptimum]) -> JointOptimum:
    def is_spiked(optimum: JointOptimum) -> bool:
        pairs = zip(joint.sides, joint.laws(optimum.params), strict=True)
        return any(sample.in_spike(law) for sample, law in pairs)

    reached = [optimum for optimum in found if optimum.status != Status.NO_START]
    sound = [optimum for optimum in reached if not is_spiked(optimum)]
    if not sound:
        raise FitError(reason_for(Status.SPIKE if reached else Status.UNBOUNDED))
    return highest(sound, joint.size)


def search(joint: Joint) -> JointOptimum:
    """Search from the best starts of each basin, then look for a better one from the winner."""
    both = joint.sides[0].on(pooled(joint.samples))
    name = joint.family.named(Role.FORM_PARAM)
    starts = _starts(joint, both, {})[:3]
    for value in joint.family.basins if name else ():
        starts += _starts(joint, both, {name or "": value})[:2]
    best = _best(joint, [_settle(joint, start) for start in starts])
    for _ in range(_MOST_ROUNDS):
        law = joint.laws(best.params)[0]
        starts = [
            *_off_edges(joint, best.params),
            *_completed(joint, {n: law[n] for n in joint.shared}),
        ]
        earlier = best
        best = _best(joint, [best, *(_settle(joint, start) for start in starts)])
        if best.value < earlier.value + _NO_GAIN * joint.size:
            break
    return best

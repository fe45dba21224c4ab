"""Find the highest peak, edge or limit of a two-sample likelihood."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import product

import numpy as np

from .._core.errors import FitError
from .._kernels.codes import Column, Exponent, Form, Kind, Outcome, Role
from .._core.types import Array
from .._distributions.catalogue import CATALOGUE
from ..inference._ascent import End
from .joint import NO_BOUND, Joint, Summit
from ..inference._records import FAILURES
from .._uncertainty.slices import best_point

# One in each basin that a tilt can have.
_TILTS = {Form.MARSHALL_OLKIN: [1e-9, 1e-2, 1.0, 10.0, 1e4], Form.EXPONENTIATED: [0.1, 1.0, 30.0]}

Law = Mapping[str, float]


def _alone(joint: Joint, side: int | None, held: Law) -> Law | None:
    """Fit one sample, or for side None both as one."""
    columns = pooled(joint.columns) if side is None else joint.columns[side]
    point = best_point(joint.plan, columns, held)
    usable = math.isfinite(point.loglik) and all(map(math.isfinite, point.params.values()))
    return point.params if usable else None


def pooled(samples: list[list[Column]]) -> list[Column]:
    """Return the columns of all the samples' rows together."""
    groups: dict[tuple[Kind, float], list[Column]] = {}
    for column in (column for columns in samples for column in columns):
        groups.setdefault((column.kind, column.sign), []).append(column)
    return [
        Column(
            kind,
            np.concatenate([c.first for c in group]),
            np.concatenate([c.second for c in group]) if kind == Kind.INTERVAL else None,
            np.concatenate(
                [np.ones(c.first.size) if c.weights is None else c.weights for c in group]
            ),
            sign,
        )
        for (kind, sign), group in groups.items()
    ]


def _completed(joint: Joint, common: Law) -> Array | None:
    """Return the best joint parameters that go with these values of the shared ones."""
    first, second = (_alone(joint, side, common) for side in (0, 1))
    return None if first is None or second is None else joint.joined(first, second)


def _starts(joint: Joint, shared: Collection[str]) -> Iterator[tuple[int, Array]]:
    """Take the shared parameters from each sample and from both, in each basin of the tilt."""
    row = CATALOGUE.get(joint.plan.model.name)
    tilt = row and row.named(Role.TILT)
    basins: list[Law] = [{}]
    if row and tilt:
        basins += [{tilt: value} for value in _TILTS[row.form]]
    floors = dict(zip(joint.names[joint.bound], joint.low[joint.bound], strict=True))
    for (basin, held), side in product(enumerate(basins), (None, 0, 1)):
        law = _alone(joint, side, held)
        if law is None:
            continue
        common = {name: max(law[name], floors.get(name, -1.0)) for name in shared}
        if side is None and (start := _within_basin(joint, common, held)) is not None:
            yield basin, start
        if (start := _completed(joint, common)) is not None:
            yield basin, start


def _within_basin(joint: Joint, common: Law, held: Law) -> Array | None:
    return _completed(joint, {**held, **common}) if held.keys() - common.keys() else None


def _in_spike(joint: Joint, params: Array) -> bool:
    """Tell if a term is so steep that it can only be fitting a sample's few lowest rows."""
    row = CATALOGUE.get(joint.plan.model.name)
    if not (row and row.exponent == Exponent.TWO_TERM and "eta" in row.roles):
        return False
    for law, columns in zip(joint.laws(params), joint.columns, strict=True):
        seen = [column for column in pooled([columns]) if column.sign > 0]
        if seen and law["alpha"] > 0 and law["theta"] > 0:
            logs = np.log(np.concatenate([column.first for column in seen]))
            weights = np.concatenate([column.weights for column in seen])
            spread = np.average(np.abs(logs - np.average(logs, None, weights)), None, weights)
            steepness = law["eta"] * min(law.get("beta", 1.0), 1.0) * spread
            if steepness > 1.5 * max(30, weights.sum() / 8):
                return True
    return False


def _settle(joint: Joint, start: Array) -> Summit:
    """Climb, and step onto each edge that the climb was only creeping up on."""
    summit = joint.climb(start)
    for i in np.flatnonzero(joint.closed & ~joint.held):
        top = [1.0] if joint.signed[i] else [NO_BOUND] if joint.bound[i] else []
        for edge in [joint.low[i], *top]:
            moved = summit.params.copy()
            moved[i] = edge
            if edge != summit.params[i] and joint.value(moved) > summit.value - 1e-8 * joint.size:
                summit = joint.climb(moved)
    return summit


def _off_edges(joint: Joint, params: Array) -> Iterator[Array]:
    """Yield the parameters with each one that is on an edge moved just inside."""
    for i in np.flatnonzero(joint.on_edge(params)):
        moved, low = params.copy(), joint.low[i]
        if joint.signed[i]:
            moved[i] *= 0.9
        elif joint.bound[i]:
            moved[i] = low * (1.05 if params[i] == low else 3)
        else:  # Size the absent term by the one that is present.
            side = int(i not in joint.places[0])
            law = joint.laws(params)[side]
            median = float(joint.plan.model(**law).ppf(0.5))
            power = law.get("eta", CATALOGUE[joint.plan.model.name].shape)
            ratio = np.float64(median) ** (power - 1)
            moved[i] = 0.05 * (law["alpha"] * ratio if law["theta"] == 0 else law["theta"] / ratio)
        yield moved


def _highest(joint: Joint, summits: list[Summit]) -> Summit:
    sound = [s for s in summits if s.end != End.INVALID and not _in_spike(joint, s.params)]
    if not sound:
        spiked = any(summit.end != End.INVALID for summit in summits)
        raise FitError(FAILURES[Outcome.SPIKE if spiked else Outcome.UNBOUNDED].split(";")[0])
    top = max(summit.value for summit in sound)
    tied = (summit for summit in sound if summit.value > top - 1e-10 * joint.size)
    return min(tied, key=lambda summit: (summit.end, -summit.value))


def search(joint: Joint, shared: Collection[str]) -> Summit:
    """Climb from the best start of each basin, then look for a better one from the winner."""
    basins: dict[int, list[Array]] = {}
    for basin, start in _starts(joint, shared):
        basins.setdefault(basin, []).append(start)
    summits = []
    for basin, starts in basins.items():
        starts.sort(key=joint.value, reverse=True)
        summits += [_settle(joint, start) for start in starts[: 2 if basin else 3]]
    best = _highest(joint, summits)
    for _ in range(4):
        # With the shared values held, each sample's own search knows all its peaks and edges.
        law = joint.laws(best.params)[0]
        again = _completed(joint, {name: law[name] for name in shared})
        starts = [*_off_edges(joint, best.params), *([] if again is None else [again])]
        earlier, best = best, _highest(joint, [best, *(_settle(joint, s) for s in starts)])
        if best.value < earlier.value + 1e-8 * joint.size:
            break
    return best

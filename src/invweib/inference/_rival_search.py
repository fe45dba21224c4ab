"""Estimate a rival: its peaks, edges, limits and spike."""

from collections.abc import Mapping

import numpy as np

from .._errors import FitError
from .._kernels.codes import Outcome
from .._types import Array
from ..distributions._rivals import POSITIVE, SIGNED, Rival
from ._ascent import End
from ._estimate import Estimate
from ._generic import FARTHEST, Summit, climb, confirm, hand_over, highest, require_settled, scout
from ._records import FAILURES, OUT_OF_RANGE
from ._rival_charts import RivalChart, charts_of, limit_of
from ._search import cautioned
from ._terrain import Terrain

_LOG_RANGE = 708.0
_WALL = 1e305
_LEG = 40  # steps in one chart before another is tried


def _in_spike(rival: Rival, summit: Summit, terrain: Terrain) -> bool:
    """Tell if gik is piling density on a least value of exactly 1, as gamma grows."""
    if rival.name != "gik" or terrain.extent[0] != 1 or terrain.degeneracy is not None:
        return False
    _, log_beta, log_gamma = summit.logs
    return summit.end > End.PLATEAU and log_beta < 0 and log_gamma + np.log(terrain.spread) > 3


def _pursue(charts: list[RivalChart], summits: list[Summit], terrain: Terrain) -> list[Summit]:
    """Carry on the unfinished climbs in each chart in turn: a valley is straight in one."""
    for turn in range(1, 7 if terrain.degeneracy is None else 2):
        slow = [
            summit
            for summit in summits
            if summit.end in (End.SLOWING, End.RISING) and np.abs(summit.logs).max() < FARTHEST
        ]
        if not slow:
            break
        best = max((s.value for s in summits if s.end <= End.PLATEAU), default=-np.inf)
        chart = charts[turn % len(charts)]
        starts = chart.locate(np.array([summit.logs for summit in slow]))
        further = climb(chart, terrain.short, starts, terrain.size, most_steps=_LEG, to_beat=best)
        moved = {
            id(old): new for old, new in zip(slow, further, strict=True) if new.end != End.INVALID
        }
        summits = [moved.get(id(summit), summit) for summit in summits]
    return summits


def _everywhere(rival: Rival, held: Mapping[str, float], terrain: Terrain) -> list[Summit]:
    charts = charts_of(rival, held, terrain)
    return _pursue(charts, scout(charts[0], terrain, _LEG), terrain)


def _from_start(
    rival: Rival,
    held: Mapping[str, float],
    start: Mapping[str, float],
    terrain: Terrain,
    optimizer: str | None,
) -> list[Summit]:
    # What a start leaves out takes the best values for what it gives.
    logs = highest(_everywhere(rival, {**start, **held}, terrain), terrain.size).logs
    charts = charts_of(rival, held, terrain)
    at = charts[0].locate(logs[None])
    if optimizer is not None:
        return _pursue(charts, [hand_over(charts[0], terrain, at[0], optimizer)], terrain)
    return _pursue(charts, climb(charts[0], terrain.short, at, terrain.size), terrain)


def _within_range(
    rival: Rival, held: Mapping[str, float], summit: Summit, terrain: Terrain
) -> tuple[Summit, tuple[str, ...]]:
    """On the way to a limit a parameter may leave the doubles: stop it at their end."""
    index = int(np.abs(summit.logs).argmax())
    if abs(summit.logs[index]) < _LOG_RANGE:
        return summit, ()
    name, heading = list(rival.domains)[index], summit.heading
    if summit.end == End.PEAK:
        # Only gik's beta, which grows as exp(1 / gamma), does so whatever the data's unit.
        if (rival.name, name) != ("gik", "beta") or "gamma" in held or summit.logs[2] > -2:
            raise FitError(OUT_OF_RANGE.format(name))
        heading = np.array([1.0, 1.0, -1.0])
    walled = {**held, name: _WALL ** np.sign(summit.logs[index])}
    inside = [s for s in _everywhere(rival, walled, terrain) if abs(s.logs).max() < _LOG_RANGE]
    loss = summit.value - max((s.value for s in inside), default=-np.inf)
    if not loss < max(1, 0.02 * terrain.size):
        raise FitError(OUT_OF_RANGE.format(name))
    note = f"{name} stopped at the range of a double, about {loss:.2g} short of the supremum"
    best = highest(inside, terrain.size)._replace(end=End.PLATEAU, heading=heading)
    return best, (note,) * (loss > 1e-6)


def _read(rival: Rival, held: Mapping[str, float], summit: Summit) -> Estimate:
    params, cov = {}, summit.covariance()
    status = "converged" if summit.end == End.PEAK else "limit"
    for i, ((name, domain), log) in enumerate(zip(rival.domains.items(), summit.logs, strict=True)):
        params[name] = held.get(name, float(np.exp(log) if domain == POSITIVE else log))
        if domain == SIGNED and name not in held and abs(log) > 1 - 1e-11:
            params[name] = float(np.sign(log))
            if summit.end == End.PEAK:
                cov[i, :] = cov[:, i] = 0
                status = "boundary"
    yardsticks: Array = np.array(rival.yardsticks(list(params.values())))
    limit = limit_of(rival, summit.heading) if status == "limit" else None
    return Estimate(params, summit.value, status, cov, yardsticks, limit)


def estimate_rival(
    rival: Rival,
    terrain: Terrain,
    held: Mapping[str, float],
    start: Mapping[str, float],
    optimizer: str | None,
) -> Estimate:
    """Maximise an objective over the parameters that are not held."""
    with np.errstate(all="ignore"):
        if start.keys() - held.keys():
            summits = _from_start(rival, held, start, terrain, optimizer)
        else:
            summits = _everywhere(rival, held, terrain)
        summits = [summit for summit in summits if not _in_spike(rival, summit, terrain)]
        if not summits:
            raise FitError(FAILURES[Outcome.SPIKE].replace("eta", "gamma"))
        summit = highest(summits, terrain.size)
        if summit.end == End.PEAK:
            summit = hand_over(summit.chart, terrain, summit.position, optimizer)
        require_settled(summit, terrain)
        summit, notes = _within_range(rival, held, summit, terrain)
        summit, error = confirm(summit, terrain)
        estimate = _read(rival, held, summit)._replace(notes=notes)
    return cautioned(estimate, error)

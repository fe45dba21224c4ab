"""The search for models without kernels, in the coordinates of any chart."""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._errors import FitError
from .._kernels.codes import Column, Outcome
from .._types import Array
from ._ascent import End, ascend
from ._estimate import maximise
from ._records import FAILURES
from ._terrain import Terrain

FARTHEST = 1e5  # the log of a parameter beyond which rounding takes over


class Chart(Protocol):
    """Coordinates for the free parameters, in which the objective is of ordinary steepness.

    Positions come one a row. `logs` are every parameter's log, or whatever stands for it where
    the parameter is not a positive one.
    """

    def evaluate(self, columns: list[Column], positions: Array) -> tuple[Array, Array, Array]:
        """Return the values, gradients and Hessians."""

    def values(self, columns: list[Column], positions: Array) -> Array:
        """Return the values alone."""

    def logs(self, positions: Array) -> Array:
        """Return the logs at each position."""

    def slopes(self, position: Array) -> Array:
        """Return the derivatives of the logs, one a row."""

    def tries(self) -> Array:
        """Return groups of positions, of shape (groups, tries, axes); each group gives a start."""


class Summit(NamedTuple):
    """The end of one climb."""

    chart: Chart
    position: Array
    value: float
    hessian: Array
    end: End
    logs: Array
    heading: Array  # how the logs moved over the last steps

    def covariance(self) -> Array:
        """Return the covariance of the logs, or nan where this is no peak."""
        if self.end != End.PEAK:
            return np.full((self.logs.size, self.logs.size), np.nan)
        slopes = self.chart.slopes(self.position)
        return slopes @ np.linalg.solve(-self.hessian, slopes.T)


def climb(
    chart: Chart,
    columns: list[Column],
    starts: Array,
    size: float,
    tolerance: float = 1e-12,
    most_steps: int = 150,
    to_beat: float = -np.inf,
) -> list[Summit]:
    """Climb from each start."""
    if not starts.shape[1]:
        value, logs = float(chart.values(columns, starts)[0]), chart.logs(starts)[0]
        end = End.PEAK if value > -np.inf else End.INVALID
        return [Summit(chart, starts[0], value, np.empty((0, 0)), end, logs, 0 * logs)]

    def astray(positions: Array) -> np.ndarray:
        return ~(np.abs(chart.logs(positions)).max(axis=1) < FARTHEST)

    found = ascend(
        partial(chart.evaluate, columns), starts, size, astray, tolerance, most_steps, to_beat
    )
    logs = chart.logs(found.positions)
    headings = logs - chart.logs(found.earlier)
    return [
        Summit(chart, position, float(value), hessian, End(end), *rest)
        for position, value, hessian, end, *rest in zip(*found[:4], logs, headings, strict=True)
    ]


def best_tries(chart: Chart, columns: list[Column]) -> Array:
    """Return the best position of each group."""
    tries = chart.tries()
    groups, count, axes = tries.shape
    values = chart.values(columns, tries.reshape(groups * count, axes)).reshape(groups, count)
    return tries[np.arange(groups), values.argmax(axis=1)]


def scout(chart: Chart, terrain: Terrain, most_steps: int = 150) -> list[Summit]:
    """Climb from every start that the chart proposes."""
    starts = best_tries(chart, terrain.coarse)
    if starts.size and any(a is not b for a, b in zip(terrain.coarse, terrain.short, strict=True)):
        # Stopping early leaves a climb where it can still turn back on the finer columns.
        rough = climb(chart, terrain.coarse, starts, terrain.size, 1e-6, most_steps)
        rough.sort(key=lambda summit: -summit.value)
        kept = [rough[0].position]
        for summit in rough:
            contends = (
                summit.value > rough[0].value - 0.02 * terrain.size or rough[0].end > End.PEAK
            )
            if contends and np.abs(summit.position - kept).max(axis=1).min() > 0.05:
                kept.append(summit.position)
        starts = np.array(kept)
    return climb(chart, terrain.short, starts, terrain.size, most_steps=most_steps)


def highest(summits: list[Summit], size: float) -> Summit:
    """Return the best summit; of those that tie, the one that settled best."""
    top = max(summit.value for summit in summits)
    tied = [summit for summit in summits if summit.value >= top - 1e-11 * size]
    return min(tied, key=lambda summit: (summit.end, -summit.value))


def hand_over(chart: Chart, terrain: Terrain, position: Array, optimizer: str | None) -> Summit:
    """Let `scipy.optimize` climb, then settle and judge the point that it reaches."""

    def evaluate(position: Array) -> tuple[float, Array, Array]:
        values, gradients, hessians = chart.evaluate(terrain.short, position[None])
        return values[0], gradients[0], hessians[0]

    if position.size:
        position = maximise(evaluate, position, terrain.size, optimizer)
    return climb(chart, terrain.short, position[None], terrain.size)[0]


def require_settled(summit: Summit, terrain: Terrain) -> None:
    """Raise the reason why a summit is neither a peak nor a limit."""
    if summit.end == End.PEAK:
        return
    if terrain.degeneracy is not None and summit.position.size:
        raise FitError(FAILURES[terrain.degeneracy])
    if summit.end == End.INVALID:
        raise FitError(FAILURES[Outcome.NO_START])
    far = np.abs(summit.logs).max() > 7
    if summit.end > End.SLOWING or (summit.end == End.SLOWING and not far):
        raise FitError(FAILURES[Outcome.UNBOUNDED if far else Outcome.STRAGGLER])


def confirm(summit: Summit, terrain: Terrain) -> tuple[Summit, float]:
    """Return the summit of the true columns, and the relative error that a sketch may leave."""
    if terrain.check is None:
        return summit, 0.0
    chart, at = summit.chart, summit.position[None]
    error = abs(chart.values(terrain.check, at)[0] - summit.value) / terrain.size
    if terrain.exact is None:
        if summit.end == End.PEAK:
            [cruder] = climb(chart, terrain.check, at, terrain.size)
            error = max(error, np.abs(cruder.logs - summit.logs).max())
        return summit, float(error)
    if error < 1e-12:
        return summit, 0.0
    if summit.end != End.PEAK:
        return summit._replace(value=float(chart.values(terrain.exact, at)[0])), 0.0
    [summit] = climb(chart, terrain.exact, at, terrain.size)
    require_settled(summit, terrain)
    return summit, 0.0

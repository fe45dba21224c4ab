"""Coordinates in which to fit each rival, where to start, and the limits that it may tend to.

One axis is the height of the cdf at the data's median. That takes out the data's unit, and makes
the valleys that lead to a limit straight.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels.codes import Column
from .._types import Array
from ..distributions._jet import Jet, exp, log_decay, log_softplus, sin, value_of, variables
from ..distributions._laws import other_exponent
from ..distributions._rivals import Rival
from ._terms import total
from ._terrain import Terrain

Logs = dict[str, Any]

_HEIGHTS = (-4.0, -1.5, 0.0, 1.5, 4.0)
_SLOPES = (-6.0, -4.0, -2.5, -1.0, 0.0, 1.0, 2.5)


class Axis(NamedTuple):
    """One parameter's coordinate, which may involve those before it."""

    name: str
    to_log: Callable[[Any, Logs], Any]
    of_logs: Callable[[Logs], Any]
    tries: Sequence[float]
    around: Callable[[Logs], Any] = lambda _: 0.0  # what the tries are offsets from
    branches: bool = False  # whether peaks lie apart along it, so that each try needs a climb


def _shifted(name: str, shift: Callable[[Logs], Any], *rest: Any) -> Axis:
    return Axis(name, lambda c, p: c - shift(p), lambda p: p[name] + shift(p), *rest)


def _plain(name: str, tries: Sequence[float], around: float = 0.0, branches: bool = False) -> Axis:
    return _shifted(name, lambda _: 0.0, tries, lambda _: around, branches)


# As a sine, the edges lam = -1 and 1 are peaks like any other.
_TRANSMUTATION = Axis(
    "lam",
    lambda c, _: sin(c),
    lambda p: np.arcsin(p["lam"]),
    np.arcsin([-1, -0.8, -0.1, 0.7, 1]).tolist(),
    branches=True,
)


def _kumaraswamy(held: Logs, terrain: Terrain) -> list[list[Axis]]:
    t, spread = terrain.centre, terrain.spread

    last = np.log(terrain.extent[1])

    def inner(p: Logs, t: float = t) -> Any:
        return log_softplus(exp(p.get("gamma", 0.0)) * t)

    def log_z(height: Any, p: Logs) -> Any:
        return log_softplus(height - p.get("lam", 0.0))

    def height(p: Logs) -> Any:
        u = p["beta"] + other_exponent(p["alpha"] + inner(p))
        return p.get("lam", 0.0) + exp(u) + log_decay(u)

    def matching_slope(p: Logs) -> Any:
        return inner(p) - log_decay(inner(p)) - p.get("gamma", 0.0) - np.log(spread)

    def beta_at(height: Any, p: Logs) -> Any:
        return log_z(height, p) - other_exponent(p["alpha"] + inner(p))

    def alpha_at(height: Any, p: Logs) -> Any:
        return other_exponent(log_z(height, p) - p["beta"]) - inner(p)

    # gamma acts through gamma log x, so it matters both against the spread and the distance from 1.
    reach = max(abs(t), spread)
    gammas = np.log([0.3 / reach, 1 / reach, 3 / reach, 1.5 / spread, 6 / spread, 30 / spread])
    if "alpha" in held:  # An extreme alpha needs a gamma to offset it.
        offsets = [*np.log(held["alpha"] / -np.array([t, last])), -held["alpha"] - np.log(spread)]
        gammas = np.r_[gammas, [log for log in offsets if -20 < log < 700]]
    bends = [
        _plain("gamma", gammas.tolist(), branches=True),
        _plain("lam", (-12, -5, -1, 2, 5, 10), branches=True),
    ]
    by_beta = [
        *bends,
        _shifted("alpha", inner, _SLOPES, matching_slope),
        Axis("beta", beta_at, height, _HEIGHTS),
    ]
    by_alpha = [*bends, _plain("beta", _SLOPES), Axis("alpha", alpha_at, height, _HEIGHTS)]
    # Towards a power function, it is the largest value that pins alpha down.
    by_end = [*bends, _shifted("alpha", lambda p: inner(p, last), ()), by_beta[-1]]
    if "beta" in held:
        return [by_alpha]
    return [by_beta] if "alpha" in held else [by_beta, by_end, by_alpha]


def _teir(held: Logs, terrain: Terrain) -> list[list[Axis]]:
    t = terrain.centre
    level, other = ("theta", "alpha") if "theta" not in held else ("alpha", "theta")
    # With no shape to widen it, the fit is set by the least values.
    least = 2 * (np.log(terrain.extent[0]) - t)
    heights = [*(least + np.arange(-2, 6)), *np.linspace(least, 0, 8), *_HEIGHTS]
    return [[_TRANSMUTATION, _shifted(level, lambda p: p[other] - 2 * t, heights)]]


def _lw(held: Logs, terrain: Terrain) -> list[list[Axis]]:
    t, spread = terrain.centre, terrain.spread
    beta = Axis(
        "beta",
        lambda c, p: c * exp(-p["lam"]) - exp(p["alpha"]) * t,
        lambda p: (p["beta"] + exp(p["alpha"]) * t) * exp(p["lam"]),
        _HEIGHTS,
    )
    if "alpha" not in held:
        slope = _shifted("alpha", lambda p: p["lam"], _SLOPES, lambda _: -np.log(spread))
        return [[_plain("lam", _SLOPES), slope, beta]]
    return [[_shifted("lam", lambda p: p["alpha"], _SLOPES, lambda _: -np.log(spread)), beta]]


def _tpl(held: Logs, terrain: Terrain) -> list[list[Axis]]:
    t, spread = terrain.centre, terrain.spread
    theta = _shifted("theta", lambda p: exp(p["alpha"]) * t, _HEIGHTS)
    return [[_TRANSMUTATION, _plain("alpha", _SLOPES, -np.log(spread)), theta]]


_AXES = {
    **dict.fromkeys(["ik", "gik", "moeik"], _kumaraswamy),
    "teir": _teir,
    "lw": _lw,
    "tpl": _tpl,
}

# The first family whose parameters all head that way (1 to inf, -1 to 0) is the limit.
_LIMITS: dict[str, list[tuple[dict[str, int], str]]] = {
    "gik": [
        ({"gamma": -1, "beta": 1}, "inverse Weibull"),
        ({"gamma": 1, "beta": -1}, "power function"),
        ({"gamma": 1, "alpha": -1}, "exponentiated Pareto from 1"),
    ],
    "moeik": [
        ({"lam": -1, "alpha": -1}, "log-logistic in log(1 + x)"),
        ({"lam": 1, "beta": -1}, "cdf = 1 / (1 - c log(1 - (1 + x)^-alpha))"),
        ({"lam": 1}, "log-logistic in 1 + x"),
    ],
}


def limit_of(rival: Rival, heading: Array) -> str:
    """Name the family towards which the logs are heading."""
    moves = dict(zip(rival.domains, heading, strict=True))
    ways = {name: np.sign(move) for name, move in moves.items() if abs(move) > 0.5}
    if not ways:
        return "a ridge of fits that are equally good"
    known = (pair for pair in _LIMITS.get(rival.name, []) if pair[0].items() <= ways.items())
    ways, family = next(known, (ways, "a law outside the family"))
    towards = ", ".join(f"{name} -> {'inf' if way > 0 else 0}" for name, way in ways.items())
    return f"{family} ({towards})"


class RivalChart:
    """A `Chart` of a rival, with exact derivatives."""

    def __init__(self, rival: Rival, held: Logs, axes: list[Axis]) -> None:
        self._rival, self._held, self._axes = rival, held, axes

    def _at(self, positions: Array, order: int) -> list[Any]:
        logs = dict(self._held)
        for axis, c in zip(self._axes, variables(list(positions.T[..., None]), order), strict=True):
            logs[axis.name] = axis.to_log(c, logs)
        return [logs[name] for name in self._rival.domains]

    def _total(self, columns: list[Column], positions: Array, order: int) -> Any:
        law = self._rival.law(*self._at(positions, order))
        return total(lambda x: law.at(np.log(x)), columns, len(positions))

    def evaluate(self, columns: list[Column], positions: Array) -> tuple[Array, Array, Array]:
        """Return the values, gradients and Hessians."""
        return self._total(columns, positions, 2)

    def values(self, columns: list[Column], positions: Array) -> Array:
        """Return the values alone."""
        return self._total(columns, positions, 0)[0]

    def logs(self, positions: Array) -> Array:
        """Return the logs at each position."""
        return np.hstack([log + np.zeros((len(positions), 1)) for log in self._at(positions, 0)])

    def slopes(self, position: Array) -> Array:
        """Return the derivatives of the logs, one a row."""
        logs = self._at(position[None], 1)
        return np.array([p.d.ravel() if isinstance(p, Jet) else 0 * position for p in logs])

    def locate(self, logs: Array) -> Array:
        """Return the position of each row of logs."""
        named = dict(zip(self._rival.domains, logs.T, strict=True))
        found = [axis.of_logs(named) for axis in self._axes]
        return np.reshape(found, (len(self._axes), len(logs))).T

    def tries(self) -> Array:
        """Return groups of positions, of shape (groups, tries, axes)."""
        if not self._axes:
            return np.empty((1, 1, 0))
        logs, coordinates = dict(self._held), []
        offsets = np.meshgrid(*(axis.tries for axis in self._axes), indexing="ij")
        for axis, offset in zip(self._axes, offsets, strict=True):
            coordinates.append(offset + axis.around(logs))
            logs[axis.name] = value_of(axis.to_log(coordinates[-1], logs))
        groups = len(offsets[0]) if self._axes[0].branches else 1
        return np.stack(coordinates, axis=-1).reshape(groups, -1, len(self._axes))


def charts_of(rival: Rival, held: Mapping[str, float], terrain: Terrain) -> list[RivalChart]:
    """Return the chart to scout in, then any in which a slow climb may go faster."""
    free = rival.domains.keys() - held.keys()
    logs = zip(
        rival.domains, rival.logs([held.get(name, 1.0) for name in rival.domains]), strict=True
    )
    known = {name: log for name, log in logs if name in held}
    return [
        RivalChart(rival, known, [axis for axis in axes if axis.name in free])
        for axes in _AXES[rival.name](known, terrain)
    ]

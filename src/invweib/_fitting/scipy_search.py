"""Estimate a distribution of `scipy.stats` on our objectives.

Its own `fit` takes no weights or truncation, gives no errors, and reads every row at each step.
Such a distribution offers no derivatives, so here they are differences.
"""

import itertools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from .._core.errors import FitError
from .._kernels.codes import Column
from .._core.types import Array
from ..distributions._laws import Curves
from .._distributions.scipy_hooks import Domain
from ..inference._ascent import End
from .estimate import Estimate, maximise
from ..inference._generic import Summit, climb, confirm, highest, require_settled, scout
from ..inference._parameters import domains_of
from ..inference._records import OUT_OF_RANGE
from .compiled_search import cautioned
from .scipy_likelihood import total
from ..inference._terrain import Terrain

_STEP = 1e-3
_MOST_TRIES = 600
_UNBOUNDED = (
    "no finite estimate: the likelihood is unbounded as the end of the support nears the data"
)


def _from_line(log: Array, domain: Domain) -> Array:
    """Map the real line onto a domain."""
    low, high, _ = domain
    if low == -np.inf:
        return log if high == np.inf else high - np.exp(log)
    return low + (np.exp(log) if high == np.inf else (high - low) * special.expit(log))


class ScipyChart:
    """A `Chart` in the shapes, the median, and for a free loc the width."""

    def __init__(self, dist: Any, held: Mapping[str, float], terrain: Terrain) -> None:
        self._dist, self._held, self._terrain = dist, held, terrain
        self._domains = domains_of(dist)
        self._free = [name for name in self._domains if name not in held]
        self._median = np.exp(terrain.centre)
        self._width = self._median * min(terrain.spread, 1e3)

    def params(self, positions: Array) -> dict[str, Array]:
        """Return each parameter as a column."""
        given = dict(zip(self._free, positions.T[..., None], strict=True))
        params = {name: np.full((len(positions), 1), value) for name, value in self._held.items()}
        shapes = [name for name in self._domains if name not in ("loc", "scale")]
        params |= {n: _from_line(given[n], self._domains[n]) for n in shapes if n in given}
        middle = self._dist.ppf(0.5, *(params[name] for name in shapes))
        if "scale" in given and "loc" in self._domains:
            params["scale"] = self._width * np.exp(given["scale"])
        elif "scale" in given:
            params["scale"] = self._median / middle * np.exp(given["scale"] * self._terrain.spread)
        if "loc" in given:
            params["loc"] = self._median + params["scale"] * (given["loc"] - middle)
        return {name: params[name] for name in self._domains}

    def params_at(self, position: Array) -> dict[str, float]:
        """Return the parameters at one position."""
        return {name: value.item() for name, value in self.params(position[None]).items()}

    def touches_data(self, position: Array) -> bool:
        """Tell if the support ends on the data, and raise if the density is infinite there."""
        dist, touches = self._dist(**self.params_at(position)), False
        for end, extreme, inward in zip(dist.support(), self._terrain.extent, (1, -1), strict=True):
            if abs(end / extreme - 1) < 1e-2 * self._terrain.spread:
                near, far = dist.logpdf(end * (1 + inward * np.array([1e-13, 1e-8])))
                if near > far + 0.01:
                    raise FitError(_UNBOUNDED)
                touches = True
        return touches

    def values(self, columns: list[Column], positions: Array) -> Array:
        """Return the values alone."""
        dist, params = self._dist, self.params(positions)

        def unused() -> Any:
            raise NotImplementedError

        def at(x: Array) -> Curves:
            return Curves(
                lambda: dist.logcdf(x, **params),
                lambda: dist.logsf(x, **params),
                lambda: dist.logpdf(x, **params) + np.log(x),
                unused,
                unused,
            )

        # SciPy divides by the scale, and a quotient that overflows gives a wrong cdf of 1.
        reach = np.abs(np.log(self._terrain.extent) - np.log(params["scale"])).max(axis=1)
        return np.where(reach < 700, total(at, columns, len(positions))[0], -np.inf)

    def evaluate(self, columns: list[Column], positions: Array) -> tuple[Array, Array, Array]:
        """Return the values, and their gradients and Hessians by differences of fourth order."""
        count, axes = positions.shape
        units, pairs = np.eye(axes), list(itertools.combinations(range(axes), 2))
        lines = np.array([*units, *(units[i] + units[j] for i, j in pairs)])
        offsets = np.vstack([np.zeros(axes), *(_STEP * k * lines for k in (1, -1, 2, -2))])
        found = self.values(columns, (offsets[:, None] + positions).reshape(-1, axes))
        values, found = found[:count], found[count:].reshape(4, len(lines), count)
        right, left, far_right, far_left = found - values
        slopes = (8 * (right - left) - (far_right - far_left)) / (12 * _STEP)
        bends = (16 * (right + left) - (far_right + far_left)) / (12 * _STEP**2)
        hessians = bends[:axes].T[:, None] * units
        for (i, j), bend in zip(pairs, bends[axes:], strict=True):
            hessians[:, i, j] = hessians[:, j, i] = (bend - bends[i] - bends[j]) / 2
        return values, slopes[:axes].T, hessians

    def logs(self, positions: Array) -> Array:
        """Return the logs of positive parameters, loc in widths, and the others as they are."""
        return np.hstack(
            [
                np.log(value) if self._domains[name].low == 0 else value / self._unit(name)
                for name, value in self.params(positions).items()
            ]
        )

    def _unit(self, name: str) -> float:
        return self._width if name == "loc" else 1.0

    def yardsticks(self, params: Mapping[str, float]) -> Array:
        """Return the derivative of each parameter in its entry of `logs`."""
        return np.array(
            [v if self._domains[name].low == 0 else self._unit(name) for name, v in params.items()]
        )

    def slopes(self, position: Array) -> Array:
        """Return the derivatives of the logs, one a row."""
        steps = 1e-4 * np.eye(position.size)
        return (self.logs(position + steps) - self.logs(position - steps)).T / 2e-4

    def tries(self) -> Array:
        """Return groups of positions, of shape (groups, tries, axes)."""
        terrain = self._terrain
        # A shape is often a power, near 1 / spread, or a variance, near its square.
        shapes = [0, *np.log(terrain.spread) * np.array([-2, -1, 1]), -2.5, -0.7, 1, 2.5]
        # The widest are for supports that must reach the extremes.
        reach = (np.log(terrain.extent) - terrain.centre) / terrain.spread + [-0.1, 0.1]
        grids = {"loc": [0, -1, 1], "scale": [0, -1.5, 1.5, *reach]}
        tries = np.array(
            list(itertools.product(*(grids.get(n, shapes) for n in self._free))), float
        )
        if len(tries) > _MOST_TRIES:
            tries = tries[np.sort(np.random.default_rng(0).permutation(len(tries))[:_MOST_TRIES])]
        groups = 1 if len(self._free) < 3 else 4
        return tries.reshape(groups, len(tries) // groups, len(self._free))


def _crawl(chart: ScipyChart, terrain: Terrain, position: Array) -> Array:
    """Climb without derivatives, which fail where the end of the support meets the data."""

    def evaluate(position: Array) -> tuple[float, Array, Array]:
        return chart.values(terrain.short, position[None])[0], position, position

    return maximise(evaluate, position, terrain.size, "nelder-mead")


def _is_noise(summit: Summit, terrain: Terrain) -> bool:
    """Tell if a peak's least curvature is rounding error, which changes with the slightest move."""
    nearby = summit.position + 1e-8 * np.arange(4)[:, None]
    hessians = np.nan_to_num(summit.chart.evaluate(terrain.short, nearby)[2])
    least = np.linalg.eigvalsh(-hessians)[:, 0]
    return bool(np.ptp(least) > 0.2 * least.min())


def _is_corner(summit: Summit, terrain: Terrain) -> bool:
    """Tell if the curvature at a peak is that of a kink, as in Laplace's density."""
    nearby = summit.position + 3 * _STEP * np.array([[-1], [1]])
    bends = np.diagonal(summit.chart.evaluate(terrain.short, nearby)[2], axis1=1, axis2=2)
    return not np.all(bends / np.diagonal(summit.hessian) > 0.5)


def _rough_summit(chart: ScipyChart, terrain: Terrain, summit: Summit) -> tuple[Summit, str]:
    """Finish a climb that Newton's method could not, and return its status."""
    position, values = summit.position, []
    for _ in range(3):  # A simplex flattens itself against a wall, so it is built afresh.
        position = _crawl(chart, terrain, position)
        values.append(float(chart.values(terrain.short, position[None])[0]))
        if settled := len(values) > 1 and values[-1] - values[-2] < 1e-8 * terrain.size:
            break
    [smooth] = climb(chart, terrain.short, position[None], terrain.size)
    if smooth.end == End.PEAK and not _is_corner(smooth, terrain):
        return smooth, "converged"
    logs = chart.logs(position[None])[0]
    rough = summit._replace(position=position, value=values[-1], logs=logs, end=End.SLOWING)
    if settled and chart.touches_data(position):
        return rough, "boundary"
    if settled and np.abs(position).max() < 7:
        return rough, "converged"
    if smooth.end == End.INVALID and values[-1] > -np.inf:  # It ran to the end of the doubles.
        smooth = rough._replace(end=End.RISING)
    require_settled(smooth, terrain)
    return smooth._replace(end=End.PLATEAU), "limit"


def _search(dist: Any, terrain: Terrain, held: Mapping[str, float]) -> tuple[Estimate, float]:
    chart = ScipyChart(dist, held, terrain)
    summit, status = highest(scout(chart, terrain), terrain.size), "converged"
    if summit.end != End.PEAK and (terrain.degeneracy is not None or not summit.position.size):
        require_settled(summit, terrain)
    if summit.position.size:
        if summit.end == End.PLATEAU or (summit.end == End.PEAK and _is_noise(summit, terrain)):
            summit, status = summit._replace(end=End.PLATEAU), "limit"
        elif summit.end != End.PEAK or _is_corner(summit, terrain):
            summit, status = _rough_summit(chart, terrain, summit)
    summit, error = confirm(summit, terrain)
    params = chart.params_at(summit.position)
    for name in (name for name, value in params.items() if not np.isfinite(value)):
        raise FitError(OUT_OF_RANGE.format(name))
    limit = "a law outside the family" if status == "limit" else None
    cov, yardsticks = summit.covariance(), chart.yardsticks(params)
    return Estimate(params, summit.value, status, cov, yardsticks, limit), error


def estimate_scipy(dist: Any, terrain: Terrain, held: Mapping[str, float]) -> Estimate:
    """Maximise an objective over the shapes, the scale, and loc where it is free."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about points that the search tries and then leaves
        try:
            estimate, error = _search(dist, terrain, held)
        except FitError:
            raise
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as failure:
            raise FitError(f"{dist.name} cannot be fitted: {failure}") from failure
    return cautioned(estimate, error)

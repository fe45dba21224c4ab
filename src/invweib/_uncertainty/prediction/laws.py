"""What is asked of many laws at once, alike for our models and SciPy's."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._core.floats import LOG_VAST
from ..._core.types import Array
from ..._distributions.distribution import Distribution
from ..._distributions.properties.tanh_sinh import integrate, integrate_to_infinity
from ..._distributions.scipy_hooks import solves_for_quantiles
from ..roots import bisect

_FEW = 5  # laws, up to which scalar calls cost less than setting up one on arrays
_MOST_SOLVED = 16  # quantiles, up to which SciPy's own root finder is the quicker
# The cumulative hazards beyond which isf cannot be asked: ours underflows, and SciPy's can cancel.
DEEPEST = LOG_VAST
_DEEPEST_IN_SCIPY = 23.0
_TAILS = {"logsf": ("sf", "cdf"), "logcdf": ("cdf", "sf")}
_EARLY = 1e-15  # a cumulative hazard below this is the cdf, whose log does not underflow
_CLOSE = 1e-6  # of an age: a shorter step past it would cancel, and the hazard is level over it
# An integral over time is cut at these cumulative hazards, and begins this far below in logs.
_CUTS = (0.0, 1e-3, 0.1, 0.7, 2.3, 6.9)
_NEGLIGIBLE = 40.0
_TAIL_SPANS = 8  # times the last piece: there a power tail has become a straight line


class Laws:
    """A model at m rows of parameters. Points of shape (p,) or (m, p) give results of (m, p).

    Rows of shape (m, p, k) give each point parameters of its own.

    With `given`, each is the law of a unit that has survived to that age, which may differ by
    point. Under a law that allows no such unit, it fails at once.
    """

    def __init__(
        self, model: Any, names: Iterable[str], rows: Array, given: float | Array | None = None
    ) -> None:
        self.model = model
        self.names = tuple(names)
        self.rows = rows
        self.given = given
        self._is_ours = isinstance(model, Distribution)
        self._is_slow = not self._is_ours and solves_for_quantiles(model)
        self.deepest = DEEPEST if self._is_ours else _DEEPEST_IN_SCIPY

    def call(self, method: str, x: Any) -> Array:
        """Call a method of the model, which knows nothing of `given`."""
        if self._is_slow and method in _TAILS:  # SciPy would solve for the median at every point.
            tail, other = (self.call(name, x) for name in _TAILS[method])
            return np.where(tail < 0.5, np.log(tail), np.log1p(-other))
        function = getattr(self.model, method)
        rows = self.rows
        x = np.asarray(x)
        is_few = rows.ndim == 2 and len(rows) <= _FEW
        if self._is_ours and is_few and (x.size == 1 or x.shape == (len(rows), 1)):
            points = x.ravel().tolist() * (len(rows) // x.size)
            named = (dict(zip(self.names, row, strict=True)) for row in rows.tolist())
            return np.array([[function(at, **row)] for at, row in zip(points, named, strict=True)])
        if self._is_ours and is_few and len(rows) == 1 and x.ndim == 1:
            return function(x, **dict(zip(self.names, rows[0].tolist(), strict=True)))[None]
        return np.asarray(function(x, **self._columns()))

    def _columns(self) -> dict[str, Array]:
        by_point = self.rows if self.rows.ndim == 3 else self.rows[:, None]
        return dict(zip(self.names, by_point.transpose(2, 0, 1), strict=True))

    def at_rows(self, rows: Array, given: float | Array | None = None) -> "Laws":
        """Return the same model at other parameters."""
        return Laws(self.model, self.names, rows, given)

    def _log_rate(self, x: Any) -> Array:
        if self._is_ours:  # Its hazard does not cancel, but can underflow.
            logs = np.log(self.call("hazard", x))
            if not np.any(logs < -DEEPEST):
                return logs
        log_sf = self.call("logsf", x)
        ratio = self.call("logpdf", x) - log_sf
        if self._is_ours:
            return np.where((logs < -DEEPEST) & (log_sf > -np.inf), ratio, logs)
        return np.where(log_sf == -np.inf, np.inf, ratio)

    def log_hazard(self, x: Array) -> Array:
        """Return the log of the hazard."""
        logs = self._log_rate(x)
        return logs if self.given is None else np.where(x < self.given, -np.inf, logs)

    def hazard_between(self, start: Any, stop: Any) -> Array:
        """Return the integral of the hazard from one age to a later one."""
        before = self.call("logsf", start)
        total = np.where(before == -np.inf, np.inf, before - self.call("logsf", stop))
        return np.where(stop > start, np.maximum(total, 0), 0.0)

    def log_cumulative_hazard(self, x: Array) -> Array:
        """Return the log of the cumulative hazard."""
        given = self.given
        total = -self.call("logsf", x) if given is None else self.hazard_between(given, x)
        if not np.any(total < _EARLY):
            return np.log(total)
        log_cdf = self.call("logcdf", x)
        early = log_cdf < math.log(_EARLY)
        if given is not None:
            log_cdf = log_cdf + np.log(-np.expm1(np.fmin(self.call("logcdf", given) - log_cdf, 0)))
        return np.where(early, log_cdf, np.log(total))

    def _time_at(self, total: Any) -> Array:
        """Return the time at which a new unit has a cumulative hazard."""
        if self._is_ours and np.size(total) == 1 and (one := np.asarray(total).item()) <= DEEPEST:
            if one < math.log(2):
                return self.call("ppf", -math.expm1(-one))
            return self.call("isf", math.exp(-one))
        left = total < math.log(2)
        solved = (total > self.deepest) & (total < np.inf)
        if self._is_slow:
            many = np.broadcast(total, self._columns()[self.names[0]]).size > _MOST_SOLVED
            solved |= many & (total > 0) & (total < np.inf)
        asked = np.where(solved, 0.0, total)
        x = self.call("ppf", -np.expm1(-asked)) if left.any() else self.call("isf", np.exp(-asked))
        if left.any() and not left.all():
            x = np.where(left, x, self.call("isf", np.exp(-asked)))
        if not solved.any():
            return x

        # x is the start of the support there, or nan for a law that is not valid.
        solved = solved & ~np.isnan(x)
        columns = [np.broadcast_to(each, x.shape)[solved] for each in self._columns().values()]
        laws = self.at_rows(np.stack(columns, axis=-1)[None])
        wanted = np.broadcast_to(total, x.shape)[solved]

        def is_below(x: Array) -> Any:
            reached = -laws.call("logsf", x)[0]
            return np.where(np.isnan(reached), x < 1, reached < wanted)  # nan far out in a tail

        x[solved] = bisect(is_below, x[solved], np.full(wanted.shape, np.inf))
        return x

    def time_left(self, total: Array, age: Any) -> Array:
        """Return how long after an age, or after 0 for None, the hazard has added up to a total."""
        if age is None:
            return self._time_at(total)
        left = np.maximum(self._time_at(total - self.call("logsf", age)) - age, 0)
        if np.any(close := left < _CLOSE * age):
            step = total * np.exp(-self._log_rate(age + left / 2))
            left = np.where(close & (step < 2 * _CLOSE * age), step, left)
        return left

    def _cuts(self, age: Any, points: int) -> Array:
        """Return the logs of times after an age, between which the sf is smooth."""
        totals = np.outer(_CUTS, np.ones(points))[:, None]
        return np.log(np.maximum(self.time_left(totals, age), 0))

    def area(self, stop: Array) -> Array:
        """Return the integral of the sf from `given`, or else from 0, up to a finite time."""
        given = self.given
        start = 0.0 if given is None else given
        before = 0.0 if given is None else self.call("logsf", given)
        top = np.log(np.maximum(np.minimum(stop, self.call("ppf", 1.0)) - start, 0))
        some = (top > -np.inf) & (before > -np.inf)

        def integrand(y: Array) -> tuple[Array, float]:
            logs = y + self.call("logsf", start + np.exp(y)) - before
            return np.where(np.isnan(logs), -np.inf, logs), 1.0

        found = integrate(integrand, _edges(self._cuts(given, stop.size), np.where(some, top, 0)))
        return np.where(some, found.unscaled(found.sum), np.where(np.isnan(top), np.nan, 0.0))

    def residual_life(self, age: Array) -> Array:
        """Return the mean of the life that is left at an age."""
        if self._is_ours:
            return self.call("mean_residual_life", age)
        # SciPy's formulas for a mean can be finite where it is not, and its densities keep their
        # digits further out than its survival functions.
        before = self.call("logsf", age)
        cuts = self._cuts(age, age.size)
        end = np.log(np.maximum(self.call("ppf", 1.0) - age, 0))
        far = np.minimum(cuts[-1] + _TAIL_SPANS * (cuts[-1] - cuts[-2]), DEEPEST)
        some = before > -np.inf

        def integrand(y: Array) -> tuple[Array, float]:
            x = age + np.exp(y)
            logs = 2 * y + self.call("logpdf", x)
            if np.any(end < np.inf):  # A density can have a pole at the end of its support.
                logs = np.where(end < np.inf, y + self.call("logsf", x), logs)
            return np.where(np.isnan(logs) | ~some, -np.inf, logs - before), 1.0

        edges = _edges(cuts, np.where(some, np.where(end < np.inf, end, far), 0))
        found = integrate_to_infinity(integrand, edges)
        return np.where(np.isnan(before), np.nan, np.where(some, found.unscaled(found.sum), 0.0))

    def mean(self) -> Array:
        """Return the mean of a new unit's life."""
        if self._is_ours or np.any(self.call("ppf", 0.0) < 0):
            return np.asarray(self.model.mean(**self._columns()))
        return self.residual_life(np.zeros(1))


def _edges(cuts: Array, top: Array) -> Array:
    median = cuts[len(cuts) // 2]
    bottom = np.where(np.isfinite(median), np.minimum(median, top), top) - _NEGLIGIBLE
    return np.array([bottom, *np.fmin(np.fmax(cuts, bottom), top), top])

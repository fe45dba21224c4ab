"""A likelihood-ratio region as the constraints of an optimisation.

The region is slack(p) >= 0, within a box, where

    slack(p) = (loglik(p) - top) / z^2 + 1/2.

So the slack is 1/2 at the highest peak, and in a `Frame` about that peak it is nearly
(1 - |y|^2) / 2.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate

from ..._core.floats import LOG_RANGE
from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..._kernels.codes import Role
from .bound import Bound
from .frame import Frame

_ON_BOUNDARY = 1e-7  # a slack no more negative is taken as 0: ten times SLSQP's tolerance
_ROUNDING = 1e-14  # relative, of a log-likelihood or of an eigenvalue
_BOUND_NODES = 7  # of a bound's profile, which is nearly linear between them


class _Allowance(NamedTuple):
    """What is added to the log-likelihood, so that the region spans a bound's own interval."""

    curve: interpolate.PchipInterpolator  # in (low / bound)^power
    low: float
    power: float

    def at(self, bound: float) -> tuple[float, float]:
        """Return the amount, and its slope in the log of the bound."""
        node = (self.low / bound) ** self.power
        return float(self.curve(node)), -self.power * node * float(self.curve(node, 1))


class Constraint:
    """Tells which rows of parameters are in the region, and gives frames about them.

    Attributes
    ----------
    names : list of str
        The parameters, in the order of a row.
    free : ndarray of int
        The places of those that are estimated. A bound and the form's parameter come last.
    tolerance : float
        How far below 0 the slack of an accepted point may be.
    """

    def __init__(self, fitted: Fitted, z: float, top: float, bound: Bound | None) -> None:
        spec = fitted.spec
        family = spec.family
        self._family = family
        self.names = list(family.domains)
        self._top = top
        self._drop = z**2 / 2
        exact = fitted.problem.as_exact()
        short, offset, is_faithful = exact.shortened(fitted.estimate.params)
        self._problem = short if is_faithful else exact
        self._cutoff = top - self._drop - (offset if is_faithful else 0.0)
        self.tolerance = _ON_BOUNDARY + _ROUNDING * abs(top) / self._drop

        outer = [
            name for name in (family.bound, family.named(Role.FORM_PARAM)) if name in spec.free
        ]
        inner = [name for name in spec.free if name not in outer]
        self.free = np.array([self.names.index(name) for name in inner + outer], np.intp)
        self._inner = len(inner)

        # The exponent is linear in a coefficient that may vanish. But where the shape is free too,
        # its log is linear in that shape and the log of the coefficient.
        linear = {*family.vanishing}
        shape = family.named(Role.SHAPE)
        coefficient = family.named(Role.COEFFICIENT)
        if shape and coefficient and {shape, coefficient} <= {*spec.free}:
            linear = (linear | {shape}) - {coefficient}
        self._is_linear = np.array([name in linear for name in self.names]) | ~family.is_positive
        self._vanishes = np.isin(self.names, family.vanishing)

        self._box = np.array([domain[:2] for domain in family.domains.values()], float).T
        self._allowance: _Allowance | None = None
        self._bound = self.names.index(family.bound) if family.bound in spec.free else None
        if self._bound is not None:
            least = self._problem.least_bound(self.names[self._bound])
            self._box[:, self._bound] = (bound.low, bound.high) if bound else (least, np.inf)

    def span(self, bound: Bound) -> tuple[Array, ...]:
        """Widen the region to a bound's interval, and return the best rows across that.

        The log-likelihood's drop along a bound on the largest value is a unit exponential, with a
        lower cutoff than a regular parameter's. So that part of the drop is scaled down.
        """
        explorer = bound.region.explorer
        power = max(explorer.top.params[self._family.named(Role.SHAPE) or ""], 1.0)
        # The drop is nearly linear in b^-shape.
        nodes = np.linspace((bound.low / bound.high) ** power, 1, _BOUND_NODES)
        values = [bound.high, *(bound.low * nodes[1:-1] ** (-1 / power)), bound.low]
        logliks, rows = zip(*map(bound.best_at, values), strict=True)
        drops = self._top - np.array(logliks)
        known = np.isfinite(drops) & (np.diff(nodes, prepend=-1) > 0)
        if bound.on_data and known.sum() > 1:
            share = 1 - self._drop / (self._top - explorer.cutoff(bound.name))
            curve = interpolate.PchipInterpolator(nodes[known], share * drops[known])
            self._allowance = _Allowance(curve, bound.low, power)
        return rows

    def slack(self, row: Array) -> float:
        """Return the slack at a row."""
        return self._evaluate(row, 0)[0]

    def slack_and_normal(self, frame: Frame, row: Array) -> tuple[float, Array]:
        """Return the slack, and its gradient in a frame's coordinates."""
        slack, gradient, _ = self._evaluate(row, 1)
        gradient = gradient * np.where(frame.is_logged, 1, frame.unit / self._scales(row))
        gradient = np.where(frame.moving, gradient, 0)  # That of a fixed parameter may be nan.
        return slack, frame.axes @ gradient / (2 * self._drop)

    def accepts(self, row: Array, slack: float) -> bool:
        """Tell whether a row with this slack is in the region, of which no spike is a part."""
        return slack > -self.tolerance and not self._problem.in_spike(self._named(row))

    def frame(self, row: Array) -> Frame | None:
        """Return the frame about a point, if the likelihood is smooth there.

        With g and H the slack's gradient and Hessian, the frame's axes are orthonormal in

            |H| + g g' + diag(longest^-2).

        The first term sizes them at a peak, the second on a slope, and the third on a level ridge.
        """
        free = self.free[row[self.free] < np.inf]
        _, gradient, hessian = self._evaluate(row, 2)
        is_logged = ~self._is_linear & (row > 0)
        unit = self._scales(row)
        curvature = -(hessian + np.diag(np.where(is_logged, gradient, 0)))[np.ix_(free, free)]
        curvature = curvature / (2 * self._drop)
        slopes = gradient[free] / (2 * self._drop)
        least = np.where(self._vanishes & ~is_logged, 0, _longest(row, unit, is_logged) ** -2)[free]

        # A diagonal near 1 keeps the factorisations accurate.
        sizes = np.sqrt(np.abs(np.diagonal(curvature)) + slopes**2 + least)
        curvature = curvature / sizes / sizes[:, None]
        slopes = slopes / sizes
        if not (free.size and np.isfinite(curvature).all() and np.isfinite(slopes).all()):
            return None
        metric = _absolute(curvature) + np.outer(slopes, slopes) + np.diag(least / sizes**2)
        axes = np.zeros((free.size, row.size))
        axes[:, free] = np.tril(np.linalg.inv(np.linalg.cholesky(metric))) / sizes

        doubles = np.clip(self._box, math.exp(-LOG_RANGE), math.exp(LOG_RANGE))
        low, high = np.where(is_logged, doubles, self._box)
        box = np.array([np.minimum(low, row), np.maximum(high, row)])
        moving = np.asarray(axes.any(axis=0))
        return Frame(row, is_logged, unit, axes, moving, self._inner, box)

    def _evaluate(self, row: Array, order: int) -> tuple[float, Any, Any]:
        """Return the slack, and the log-likelihood's relative derivatives."""
        value, gradient, hessian = self._problem.evaluate(row, order)
        if self._allowance is not None and value > -math.inf:
            more, slope = self._allowance.at(float(row[self._bound]))
            value += more
            if order:
                gradient[self._bound] += slope
        return (value - self._cutoff) / (2 * self._drop), gradient, hessian

    def _named(self, row: Array) -> dict[str, float]:
        return dict(zip(self.names, row.tolist(), strict=True))

    def _scales(self, row: Array) -> Array:
        scales = self._family.scales(self._named(row))
        return np.where(scales == 0, 1.0, scales)


def _longest(row: Array, unit: Array, is_logged: np.ndarray) -> Array:
    """Return how far each parameter can go along a level ridge before that bends, roughly."""
    return np.where(is_logged, 2 + np.abs(np.log(row)) / 2, np.maximum(np.abs(row / unit), 1))


def _absolute(matrix: Array) -> Array:
    """Return a symmetric matrix with each eigenvalue made positive."""
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(np.abs(values), _ROUNDING * max(np.abs(values).max(), 1))
    return (vectors * values) @ vectors.T

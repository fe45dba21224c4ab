"""Tanh-sinh quadrature in NumPy, for integrands that call another library's distribution.

`scipy.integrate.tanhsinh` is public only from SciPy 1.15, and does not sum a power tail that
runs beyond the doubles.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.types import Array
from .kernel import DEFAULT, Control

EPSILON = float(np.finfo(float).eps)

# Maps points of shape (nodes, *batch) to the log of the integrand's size, and its sign.
Integrand = Callable[[Array], tuple[Array, Any]]

_REACH = 3.75  # the last node is e^-67 of a piece's width from its end
_FIRST_STEP = 0.25
_HALVINGS = 10
_POINTS_AT_ONCE = 1 << 18
_NO_SCALE = -1e300
# Logs so far outside the doubles that no error could bring a value back, as in records.pxd; and
# one that needs no digits at all.
_SURE_OVERFLOW = 1500
_SURE_UNDERFLOW = -1e4
_ABSURD = 1e5
_FLAT = 1e-10  # a slope of the log integrand that rounding cannot tell from 0


@dataclass
class Integrals:
    """Integrals, each ``exp(log_scale) * sum``, so that none overflows on the way."""

    log_scale: Array
    sum: Array
    size: Array  # the integral of the absolute value, on the scale of `sum`
    error: Array  # on that scale too
    nodes: int

    def unscaled(self, values: Array) -> Array:
        """Multiply by the scale. 0 and inf stay what they are."""
        half = np.exp(0.5 * self.log_scale)
        return np.where((values == 0) | np.isinf(values), values, values * half * half)

    def within(self, rtol: float) -> Any:
        """Tell where the error is at most `rtol` of the size, or cannot show in a double."""
        met = (self.error <= rtol * self.size) & (self.error < np.inf)
        overflows = (self.log_scale > _SURE_OVERFLOW) & (self.sum > 0)
        vanishes = (self.log_scale < _SURE_UNDERFLOW) & np.isfinite(self.sum)
        return met | overflows | vanishes | (self.unscaled(self.error) == 0)


def integrate(f: Integrand, edges: Array, control: Control = DEFAULT) -> Integrals:
    """Integrate over the pieces between sorted, finite `edges`, of shape (pieces + 1, *batch).

    The batch has at least one axis.
    """
    low = edges[:-1]
    high = edges[1:]
    step = _FIRST_STEP
    active = np.arange(len(low))
    u = np.arange(-_REACH, _REACH + step / 2, step)
    log_scale, sums = _add_nodes(f, low, high, u, np.full(low.shape[1:], _NO_SCALE))
    sums = step * sums
    nodes = len(u) * len(low)
    change = np.abs(sums[0])
    error = 100 * sums[1]
    for halving in range(_HALVINGS):
        enough = np.maximum(control.rtol * sums[1].sum(axis=0), EPSILON * sums[2].sum(axis=0))
        unsettled = 2 * len(low) * error[active] > enough
        if halving:
            unsettled &= log_scale < _ABSURD
        active = active[unsettled.reshape(len(active), -1).any(axis=1)]
        step = step / 2
        u = np.arange(step - _REACH, _REACH, 2 * step)
        if not active.size or nodes + len(u) * len(active) > control.max_terms:
            break
        nodes += len(u) * len(active)
        higher, fresh = _add_nodes(f, low[active], high[active], u, log_scale)
        shrink = np.exp(log_scale - higher)
        log_scale = higher
        sums = sums * shrink
        change = change * shrink
        error = error * shrink
        finer = 0.5 * sums[:, active] + step * fresh
        # Halving at best doubles the digits: a change far below that is chance.
        chance = np.where(finer[1] > 0, change[active] ** 2 / finer[1], 0)
        change[active] = np.abs(finer[0] - sums[0, active])
        sums[:, active], error[active] = finer, change[active] + chance
    total, size, noise = sums.sum(axis=1)
    return Integrals(log_scale, total, size, error.sum(axis=0) + EPSILON * noise, nodes)


def _add_nodes(
    f: Integrand, low: Array, high: Array, u: Array, log_scale: Array
) -> tuple[Array, Array]:
    """Return a scale no lower than `log_scale`, and each piece's sums of terms, sizes and noise."""
    sums = np.zeros((3, *low.shape))
    for part in np.array_split(u, min(len(u), 1 + len(u) * low.size // _POINTS_AT_ONCE)):
        part = part.reshape(-1, *(1,) * low.ndim)
        v = np.pi * np.sinh(part)
        near = 1 / (1 + np.exp(np.abs(v)))
        points = np.where(v > 0, high - (high - low) * near, low + (high - low) * near)
        logs, sign = f(points.reshape(-1, *low.shape[1:]))
        sign = np.broadcast_to(sign, logs.shape).reshape(points.shape)
        logs = np.where(high > low, logs.reshape(points.shape), -np.inf)
        higher = np.maximum(log_scale, logs.max(axis=(0, 1)))
        terms = np.pi * np.cosh(part) * near * (1 - near) * (high - low) * np.exp(logs - higher)
        noise = np.where(terms > 0, terms * (16 + 2 * np.abs(logs) + 2 * np.abs(points)), 0)
        found = np.array([np.where(terms == 0, 0, terms * sign), terms, noise]).sum(axis=1)
        log_scale, sums = higher, sums * np.exp(log_scale - higher) + found
    return log_scale, sums


def integrate_to_infinity(f: Integrand, edges: Array) -> Integrals:
    """Integrate over the whole line; beyond the edges the log integrand runs on in a straight line.

    If that line does not fall, the integral is infinite.
    """
    total = integrate(f, edges)
    for end in (edges[0], edges[-1]):
        # Within an eighth of the way back to the middle, the line is straight.
        _add_remainder(total, f, end, (end - edges[len(edges) // 2]) / 16)
    return total


def _add_remainder(total: Integrals, f: Integrand, end: Array, span: Array) -> None:
    logs, sign = f(np.array([end, end - span, end - 2 * span]))
    sign = np.broadcast_to(sign, logs.shape)[0]
    rate, earlier = (logs[1:] - logs[:-1]) / np.abs(span)
    doubt = np.abs(rate - earlier) + 4 * EPSILON * (np.abs(logs[0]) + np.abs(end)) / np.abs(span)
    gone = (logs[0] == -np.inf) | (span == 0)
    # Only an integrand that has all but stopped bending is known not to turn down later.
    endless = ~gone & (rate <= _FLAT) & (rate <= earlier + 0.05 * np.abs(rate) + _FLAT)
    log_rest = np.where(gone | endless, -np.inf, logs[0] - np.log(np.where(rate > 0, rate, 1)))
    relative_error = np.where(gone | endless, 0, np.where(rate > 0, doubt / rate, 1e300))

    higher = np.maximum(total.log_scale, log_rest)
    shrink = np.exp(total.log_scale - higher)
    rest = np.where(endless, np.inf, np.exp(log_rest - higher))
    total.log_scale = higher
    total.sum = total.sum * shrink + np.where(rest == 0, 0, sign * rest)
    total.size = total.size * shrink + rest
    total.error = np.where(total.size == np.inf, 0, total.error * shrink + relative_error * rest)

"""Tanh-sinh quadrature in NumPy, for what has no kernel.

`scipy.integrate.tanhsinh` is public only from SciPy 1.15, and does not sum a power tail that
runs beyond the doubles.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.types import Array
from .integrals import DEFAULT, EPSILON, Control, Estimate

# Maps points of shape (nodes, *batch) to the log of the integrand's size, and its sign.
Integrand = Callable[[Array], tuple[Array, Any]]

_REACH = 3.75  # the last node is e^-67 of a piece's width from its end
_LEVELS = 11
_POINTS_AT_ONCE = 1 << 18
_NO_SCALE = -1e300


def _sweep(f: Integrand, low: Array, high: Array, u: Array) -> Array:
    """Return each piece's log scale, then its sums of terms, their sizes and their noise."""
    v = (np.pi * np.sinh(u)).reshape(-1, *(1,) * low.ndim)
    near = 1 / (1 + np.exp(np.abs(v)))
    points = np.where(v > 0, high - (high - low) * near, low + (high - low) * near)
    logs, sign = f(points.reshape(-1, *low.shape[1:]))
    sign = np.broadcast_to(sign, logs.shape).reshape(points.shape)
    logs = np.where(high > low, logs.reshape(points.shape), -np.inf)
    log_scale = np.maximum(logs.max(axis=0), _NO_SCALE)
    weight = np.pi * np.cosh(u).reshape(v.shape) * near * (1 - near) * (high - low)
    terms = weight * np.exp(logs - log_scale)
    noise = np.where(terms > 0, terms * (16 + 2 * np.abs(logs) + 2 * np.abs(points)), 0)
    signed = np.where(terms == 0, 0, terms * sign)
    return np.array([log_scale, signed.sum(axis=0), terms.sum(axis=0), noise.sum(axis=0)])


def _remainder(f: Integrand, end: Array, span: Array) -> tuple[Array, Array, Array, Array]:
    """Sum beyond `end` as an exponential: its log, sign, relative error, and if it is endless."""
    logs, sign = f(np.array([end, end - span, end - 2 * span]))
    rate, earlier = (logs[1:] - logs[:-1]) / np.abs(span)
    gone = (logs[0] == -np.inf) | (span == 0)
    doubt = np.abs(rate - earlier) + 4 * EPSILON * (np.abs(logs[0]) + np.abs(end)) / np.abs(span)
    # Only an integrand that has all but stopped bending is known not to turn down later.
    endless = ~gone & (rate <= 1e-10) & (rate <= earlier + 0.05 * np.abs(rate) + 1e-10)
    unknown = ~gone & ~endless & ~(rate > 0)
    log_rest = np.where(gone | endless, -np.inf, logs[0] - np.log(np.where(unknown, 1, rate)))
    relative = np.where(gone | endless, 0, np.where(unknown, 1e300, doubt / rate))
    return log_rest, np.broadcast_to(sign, logs.shape)[0], relative, endless


def integrate(
    f: Integrand,
    edges: Array,
    open_ends: tuple[bool, bool],
    control: Control = DEFAULT,
    noise: Any = 0.0,
) -> Estimate:
    """Integrate over the pieces between sorted, finite `edges`, of shape (pieces + 1, *batch).

    Beyond an open end the log of the integrand is taken to run on in a straight line; if that
    does not fall, the integral is infinite. The batch has at least one axis. `noise` is a relative
    rounding error that the integrand is known to have.
    """
    with np.errstate(all="ignore"):
        estimate = _over_pieces(f, edges[:-1], edges[1:], control, noise)
        estimate.error += noise * estimate.size
        for side, is_open in zip((0, -1), open_ends, strict=True):
            if is_open:
                # Within an eighth of the way back to the middle, the line is straight.
                span = (edges[side] - edges[len(edges) // 2]) / 16
                _extend(estimate, *_remainder(f, edges[side], span))
    return estimate


def _extend(total: Estimate, log_rest: Array, sign: Array, relative: Array, endless: Array) -> None:
    log_scale = np.maximum(total.log_scale, log_rest)
    total.table[1:4] *= np.exp(total.log_scale - log_scale)
    rest = np.exp(log_rest - log_scale)
    total.log_scale[...] = log_scale
    total.sum += np.where(endless, sign * np.inf, np.where(rest == 0, 0, sign * rest))
    total.size += np.where(endless, np.inf, rest)
    total.error[...] = np.where(total.size == np.inf, 0, total.error + relative * rest)


def _over_pieces(f: Integrand, low: Array, high: Array, control: Control, floor: Any) -> Estimate:
    log_scale = np.full(low.shape[1:], _NO_SCALE)
    # For each piece: its sum, size and noise; then the last change, and the error.
    state = np.zeros((5, *low.shape))
    active = np.arange(len(low))
    terms = 0
    for level in range(2, 2 + _LEVELS):
        step = 2.0**-level
        first = level == 2
        u = np.arange(-_REACH + (0 if first else step), _REACH + step / 2, step * (2 - first))
        if not first and terms + len(u) * len(active) > control.max_terms:
            break
        terms += len(u) * len(active)
        fresh = np.zeros((3, len(active), *low.shape[1:]))
        parts = min(len(u), 1 + len(u) * fresh[0].size // _POINTS_AT_ONCE)
        for nodes in np.array_split(u, parts):
            found = _sweep(f, low[active], high[active], nodes)
            higher = np.maximum(log_scale, found[0].max(axis=0))
            state *= np.exp(log_scale - higher)
            fresh = fresh * np.exp(log_scale - higher) + step * found[1:] * np.exp(
                found[0] - higher
            )
            log_scale = higher
        before = state[:, active]
        sums = 0.5 * before[:3] + fresh
        change = np.abs(sums[0] - before[0])
        # Halving at best doubles the digits: a change far below that is chance.
        error = change + np.where(sums[1] > 0, before[3] ** 2 / sums[1], 0)
        state[:, active] = [*sums, change, 100 * sums[1] if first else error]
        enough = np.maximum(control.rtol, floor) * state[1].sum(axis=0)
        enough = np.maximum(enough, EPSILON * state[2].sum(axis=0))
        # A value this far outside the doubles needs no digits.
        unsettled = (2 * len(low) * state[4, active] > enough) & ((log_scale < 1e5) | first)
        active = active[unsettled.reshape(len(active), -1).any(axis=1)]
        if not active.size:
            break
    total, size, noise, _, error = state.sum(axis=1)
    count = np.full_like(total, terms)
    return Estimate(np.array([log_scale, total, size, error + EPSILON * noise, count, 0 * count]))

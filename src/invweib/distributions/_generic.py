"""Integrals and the mode of any model, from its distribution functions alone.

Integrals run over d = log(x / reference), in pieces that end at quantiles.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.codes import Function, Integral
from .._types import Array
from ._estimate import EPSILON, Control, Estimate
from ._tanh_sinh import Integrand, integrate

Evaluate = Callable[[Function, Any], Array]

_LOG_RANGE = np.log(1e290)
_TAILS = np.array([1e-100, 1e-18, 1e-3])[:, None]


def _bind(model: Any, shapes: Array) -> Evaluate:
    packed = model._pack(tuple(shapes), 0.0, 1.0)
    return lambda function, x: model._evaluate(function, x, packed)


def _x_at(reference: Array, d: Array) -> Array:
    half = np.exp(0.5 * d)
    return reference * half * half


def _landmarks(at: Evaluate, reference: Array) -> Array:
    """Return d at the ends of the doubles and at seven quantiles between."""
    middle = at(Function.PPF, np.vstack([_TAILS, 0.5]))
    logs = np.log(np.vstack([middle, at(Function.ISF, _TAILS[::-1])]))
    logs = np.clip(logs, -_LOG_RANGE, _LOG_RANGE)
    ends = np.full_like(logs[:1], _LOG_RANGE)
    return np.vstack([-ends, logs, ends]) - np.log(reference)


def signed_log(values: Array, power: Any = 1.0) -> tuple[Array, Array]:
    """Return the log of the size of ``values ** power``, and its sign."""
    logs = np.where(power == 0, 0, power * np.log(np.abs(values)))
    return logs, np.where((values < 0) & (power % 2 == 1), -1.0, 1.0)


def _log_expm1(d: Array) -> Array:
    return np.maximum(d, 0) + np.log(-np.expm1(-np.abs(d)))


def _expectand(model: Any, kind: Integral, rows: Array, at: Evaluate, median: Array) -> Integrand:
    a, b = rows[:2]

    def integrand(d: Array) -> tuple[Array, Any]:
        x = _x_at(median, d)
        log_pdf = at(Function.LOGPDF, x)
        sign: Any = 1.0
        if kind == Integral.MOMENT:
            logs, sign = signed_log(x + b, a)
        elif kind == Integral.SPREAD:
            logs, sign = a * (np.log(median) + _log_expm1(d)), np.sign(d) ** a
        elif kind == Integral.MGF:
            logs = a * x
        elif kind == Integral.DENSITY_POWER:
            logs = (a - 1) * log_pdf
        elif kind == Integral.ENTROPY:
            logs = _log_expm1(a * log_pdf) - np.log(np.abs(a))
            logs, sign = np.where(a == 0, np.log(np.abs(log_pdf)), logs), np.sign(log_pdf)
        else:
            scores = model._scores(x, *rows[2:])
            (left, sign), (right, other) = (signed_log(scores[i]) for i in divmod(int(a[0]), 4))
            logs, sign = left + right, sign * other
        return np.where(log_pdf == -np.inf, log_pdf, logs + log_pdf + np.log(x)), sign

    return integrand


def _conditional(kind: Integral, x: Array, at: Evaluate, control: Control) -> Estimate:
    """Integrate the tail over its value at x."""
    residual = kind == Integral.RESIDUAL
    tail = Function.LOGSF if residual else Function.LOGCDF
    log_tail = at(tail, x)

    def integrand(d: Array) -> tuple[Array, float]:
        return at(tail, _x_at(x, d)) - log_tail + d, 1.0

    edges = _landmarks(at, x)
    # Within a factor 1e18 of the last double, there is no room left to integrate.
    edges = np.clip(edges, 0, None) if residual else np.clip(edges, None, 0)
    room = np.minimum(np.log(np.finfo(float).max) - 1 - np.log(x), 1.0)
    edges[-1 if residual else 0] += (edges[-1 if residual else 0] == 0) * (room if residual else -1)
    estimate = integrate(integrand, edges, (not residual, residual), control)
    estimate.log_scale += np.log(x)
    estimate.error += 4 * EPSILON * np.abs(log_tail) * estimate.size
    # Where the log of a light tail is too large to subtract from, the hazard is as good as flat.
    flat = log_tail < -1e8
    if flat.any():
        limit = Estimate.exact(1 / at(Function.HAZARD if residual else Function.REVERSED_HAZARD, x))
        limit.error[...] = limit.size * (2 / np.abs(log_tail) + 1e3 * EPSILON)
        estimate[flat] = Estimate(limit.table[:, flat])
    return estimate


def integral(model: Any, kind: Integral, rows: Array, control: Control) -> Estimate:
    """Compute an integral; `rows` holds its two arguments and then the shapes."""
    if control.method == "series":
        raise ValueError(f"{model.name} has no series; use method='quadrature'")
    at = _bind(model, rows[2:])
    with np.errstate(all="ignore"):
        if kind in (Integral.RESIDUAL, Integral.INACTIVITY):
            estimate = _conditional(kind, rows[0], at, control)
        else:
            median = np.clip(at(Function.PPF, 0.5), 1e-280, 1e280)
            edges = _landmarks(at, median)
            if kind == Integral.INFORMATION:  # farther out, scores overflow
                edges = edges[1:-1]
            estimate = integrate(
                _expectand(model, kind, rows, at, median), edges, (True, True), control
            )
    if kind != Integral.INFORMATION:  # the others are asked for only where they are finite
        lost = np.isinf(estimate.size)
        estimate.sum[lost] = estimate.error[lost] = np.nan
    return estimate


def mode(model: Any, shapes: Array) -> Array:
    """Find the highest peak on a grid of log x, and narrow it down by the slope's sign."""
    at = _bind(model, shapes)
    columns = np.arange(shapes.shape[1])
    with np.errstate(all="ignore"):
        marks = _landmarks(at, np.ones(1))
        grid = np.linspace(marks[:-1], marks[1:], 48, endpoint=False, axis=1)
        grid = grid.reshape(-1, len(columns))
        heights = at(Function.LOGPDF, np.exp(grid))
        best = np.argmax(np.nan_to_num(heights, nan=-np.inf), axis=0)
        low = grid[np.maximum(best - 1, 0), columns]
        high = grid[np.minimum(best + 1, len(grid) - 1), columns]
        # A slope from differences of sixth order is good to far more digits than a peak's height.
        step = np.minimum((marks[5] - marks[3]) / 2000, 0.01)
        offsets = np.array([1, 2, 3])[:, None] * step
        for _ in range(60):
            middle = 0.5 * (low + high)
            left, right = at(Function.LOGPDF, np.exp([middle - offsets, middle + offsets]))
            rising = np.array([45, -9, 1]) @ (right - left) > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        at_zero = heights[0] >= heights[best, columns] - 1e-12
        return np.where(at_zero | (model._tail_indices(*shapes)[0] < 1), 0.0, np.exp(middle))

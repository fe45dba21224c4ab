"""Integrals and the mode of a model without kernels, from its law in t = log(x / unit).

Expectations run over the log odds of the cdf, so no law is too narrow or too wide for the nodes,
and x itself need not fit a double.
"""

from typing import Any

import numpy as np
from scipy import special

from .._kernels.codes import Integral
from .._types import Array
from ._estimate import EPSILON, Control, Estimate, warn
from ._laws import Law
from ._tanh_sinh import Integrand, integrate

_FARTHEST = 1e300
_LOG_ODDS = np.array([-230.0, -41.0, -7.0, 0.0, 7.0, 41.0, 230.0])[:, None]


def quantile(law: Law, y: Any) -> Array:
    """Return the t at which the cdf has the log odds `y`."""
    t = law.inverse(special.log_expit(y), special.log_expit(-y))
    return np.clip(t, -_FARTHEST, _FARTHEST)


def signed_log(values: Array, power: Any = 1.0) -> tuple[Array, Array]:
    """Return the log of the size of ``values ** power``, and its sign."""
    logs = np.where(power == 0, 0, power * np.log(np.abs(values)))
    return logs, np.where((values < 0) & (power % 2 == 1), -1.0, 1.0)


def _log_difference(a: Any, b: Any) -> Array:
    """Return log |e^a - e^b|."""
    return np.maximum(a, b) + np.log(-np.expm1(-np.abs(a - b)))


def _reach(power: Any, index: Any, shapes: Array) -> tuple[Array, Array]:
    """Return how far to follow x^power into a tail, and the rounding that doing so leaves."""
    margin = np.where((power > 0) & (index < np.inf), 1 - power / index, 1.0)
    noise = np.where(margin < 1, (2 + np.abs(np.log(index))) * EPSILON * (1 / margin - 1), 0)
    # Farther out, a law's products with its shapes could overflow and make a power tail rise.
    extent = np.abs(np.log(np.where(shapes > 0, shapes, 1))).max(axis=0)
    farthest = np.where(index < np.inf, np.maximum(_FARTHEST * np.exp(-extent), 1e4), _FARTHEST)
    # So could rounding, where the fall is slow.
    return np.where(noise > 1e-4, 50 / np.maximum(margin, noise * margin), farthest), noise


def _expectand(
    model: Any, kind: Integral, rows: Array, law: Law, log_unit: Any, centre: Array
) -> Integrand:
    a, b = rows[:2]

    def integrand(v: Array) -> tuple[Array, Any]:
        y = np.sinh(v)
        t = quantile(law, y)
        rare, common = special.log_expit(-np.abs(y)), special.log_expit(np.abs(y))
        log_weight = common + np.log(np.cosh(v))
        sign: Any = 1.0
        if kind in (Integral.DENSITY_POWER, Integral.ENTROPY):
            curves = law.at(t)
            log_rate = np.where(y > 0, curves.hazard(), curves.reversed_hazard()) - (t + log_unit)
            log_pdf = rare + log_rate
            if kind == Integral.DENSITY_POWER:
                return a * rare + (a - 1) * log_rate + log_weight, sign
            logs = _log_difference(a * log_pdf, 0.0) - np.log(np.abs(a))
            logs, sign = np.where(a == 0, np.log(np.abs(log_pdf)), logs), np.sign(log_pdf)
        elif kind == Integral.MOMENT:
            log_x, log_b = t + log_unit, np.log(np.abs(b))
            logs = a * np.where(b < 0, _log_difference(log_x, log_b), np.logaddexp(log_x, log_b))
            sign = np.where((b < 0) & (log_x < log_b) & (a % 2 == 1), -1.0, 1.0)
        elif kind == Integral.SPREAD:
            logs, sign = a * (_log_difference(t, centre) + log_unit), np.sign(t - centre) ** a
        elif kind == Integral.MGF:
            logs = np.sign(a) * np.exp(np.log(np.abs(a)) + t + log_unit)
        else:
            scores = model._scores(t, *rows[2:])
            (left, sign), (right, other) = (signed_log(scores[i]) for i in divmod(int(a[0]), 4))
            logs, sign = left + right, sign * other
        return np.clip(logs + rare + log_weight, -np.inf, _FARTHEST), sign

    return integrand


def _tail_powers(kind: Integral, rows: Array) -> tuple[Any, Any]:
    """Return the powers of 1 / x and of x that the two tails have to bear."""
    a, b = rows[:2]
    if kind == Integral.DENSITY_POWER:
        return 1 - 1 / a, 1 / a - 1
    if kind == Integral.MOMENT:
        return np.where(b == 0, -a, 0), a
    return 0.0, a if kind == Integral.SPREAD else 0.0


def _expectation(model: Any, kind: Integral, rows: Array, control: Control) -> Estimate:
    law, log_unit = model._law(*rows[2:])
    centre, zero = quantile(law, 0.0), np.zeros_like(rows[0])
    tails = zip(_tail_powers(kind, rows), model._tail_indices(*rows[2:]), strict=True)
    low, high = (_reach(power, index, rows[2:]) for power, index in tails)
    if kind == Integral.MGF:
        high = _reach(rows[0], model._mgf_bound(*rows[2:]), rows[2:])
    marks = [zero - low[0], zero - 45, zero, zero + 45, zero + high[0]]
    if kind == Integral.INFORMATION:  # farther out, scores overflow
        marks[0], marks[-1] = zero - 230, zero + 230
    if kind == Integral.MGF:
        marks.append(_log_odds(law, -np.log(np.abs(rows[0])) - log_unit))

    def run() -> Estimate:
        edges = np.arcsinh(np.sort(np.clip(marks, marks[0], marks[4]), axis=0))
        integrand = _expectand(model, kind, rows, law, log_unit, centre)
        unknown = kind == Integral.INFORMATION  # the others are asked for only where finite
        return integrate(integrand, edges, (unknown, unknown), control, low[1] + high[1])

    estimate = run()
    if kind == Integral.SPREAD and rows[1].any():
        if np.all(rows[1] == 2):
            centre = centre + np.log1p(
                estimate.sum * np.exp(estimate.log_scale - centre - log_unit)
            )
            marks.append(_log_odds(law, centre))
            estimate = run()
        estimate.sum[...] = estimate.size
    return estimate


def _log_odds(law: Law, t: Array) -> Array:
    curves = law.at(t)
    return np.nan_to_num(curves.cdf() - curves.sf())


def _conditional(model: Any, kind: Integral, rows: Array, control: Control) -> Estimate:
    """Integrate the tail over its value at x, in the asinh of the distance from there in t."""
    law, log_unit = model._law(*rows[2:])
    residual, log_x = kind == Integral.RESIDUAL, np.log(rows[0])
    start, side = log_x - log_unit, 1 if residual else -1

    def tail(t: Array) -> Array:
        return law.at(t).sf() if residual else law.at(t).cdf()

    def integrand(v: Array) -> tuple[Array, float]:
        d = side * np.sinh(v)
        return np.fmin(tail(start + d) - log_tail, 0) + d + np.log(np.cosh(v)), 1.0

    log_tail = tail(start)
    index = model._tail_indices(*rows[2:])[1]
    reach, noise = _reach(1.0, index, rows[2:]) if residual else (50.0, 0.0)
    marks = quantile(
        law, side * np.vstack([_LOG_ODDS[1:-2] + 0 * start, 7 - log_tail, 50 - log_tail])
    )
    marks = np.vstack([0 * start, side * (marks - start), 0 * start + reach])
    edges = np.arcsinh(np.sort(np.clip(marks, 0, reach), axis=0))
    noise = noise + 4 * EPSILON * np.abs(log_tail)
    estimate = integrate(integrand, edges, (False, False), control, noise)
    # Where the log of a tail is too large to subtract from, the tail is as good as a power.
    steep = log_tail < -1e8
    if steep.any():
        curves = law.at(start)
        log_rate = curves.hazard() if residual else curves.reversed_hazard()
        limit = Estimate.exact(np.ones_like(start))
        limit.log_scale -= _log_difference(log_rate, 0.0) if residual else np.logaddexp(log_rate, 0)
        limit.error += 2 / np.abs(log_tail) + 1e3 * EPSILON + residual * (log_rate < 1)
        estimate[steep] = Estimate(limit.table[:, steep])
    estimate.log_scale += log_x
    return estimate


def integral(model: Any, kind: Integral, rows: Array, control: Control) -> Estimate:
    """Compute an integral; `rows` holds its two arguments and then the shapes."""
    if control.method == "series":
        raise ValueError(f"{model.name} has no series; use method='quadrature'")
    with np.errstate(all="ignore"):
        conditional = kind in (Integral.RESIDUAL, Integral.INACTIVITY)
        return (_conditional if conditional else _expectation)(model, kind, rows, control)


def peak(model: Any, shapes: Array, height: bool) -> Array:
    """Return the mode, or the log density there: from a grid of t, then by the slope's sign."""
    columns = np.arange(shapes.shape[1])
    with np.errstate(all="ignore"):
        law, log_unit = model._law(*shapes)

        def log_pdf(t: Array) -> Array:
            return law.at(t).density() - t

        marks = quantile(law, _LOG_ODDS)
        # A slope from differences of sixth order is good to far more digits than a peak's height.
        offsets = np.array([1, 2, 3])[:, None] * np.minimum((marks[4] - marks[2]) / 2000, 0.01)
        remote = np.abs(marks[3]) > 9e3
        ends = np.broadcast_to([[-670.0], [670.0]], (2, len(columns)))
        marks = np.sort(np.vstack([np.clip(marks, -1e4, 1e4), ends]), axis=0)
        grid = np.linspace(marks[:-1], marks[1:], 48, endpoint=False, axis=1)
        grid = grid.reshape(-1, len(columns))
        heights = np.nan_to_num(log_pdf(grid), nan=-np.inf)
        best = np.argmax(heights, axis=0)
        low = grid[np.maximum(best - 1, 0), columns]
        high = grid[np.minimum(best + 1, len(grid) - 1), columns]
        for _ in range(60):
            middle = 0.5 * (low + high)
            left, right = log_pdf(np.array([middle - offsets, middle + offsets]))
            rising = np.array([45, -9, 1]) @ (right - left) > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        index = model._tail_indices(*shapes)[0]
        at_zero = (index < 1) | ((index == 1) & (heights[0] >= heights[best, columns] - 1e-12))
        if not height:
            return np.where(at_zero, 0.0, np.exp(middle + log_unit))
        if np.any((remote & (index >= 1)) | ((np.abs(middle) > 9e3) & (index > 1))):
            warn("the peak of the density is too far out to measure; an entropy may be too large")
        return np.where(index < 1, np.inf, np.fmax(log_pdf(middle), heights.max(axis=0)) - log_unit)

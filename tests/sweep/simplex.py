"""Nelder-Mead, compiled, in coordinates that straighten the ridges towards the limits.

The coordinates u stand in the places of q: the logit of the cdf at the middle of the data, the log
of its slope there, the exponent's other parameter as seen at an anchor, and the form's parameter.
Most go through sinh, so that a few steps reach far beyond the range of a double.
"""

from math import asin, asinh, exp, inf, log, sin, sinh

import numpy as np

from . import likelihood as lk
from .likelihood import A, C, F, K, jit

# The entries of a frame. The first four are q where it is held, and nan where it is free; a held
# scale makes c = frame[C] + frame[TIED] * shape. A search ends at WALL, in the spike at SPIKE.
# SECOND is the next failure if the rows are truncated, and otherwise nan.
TIED, MIDDLE, SPREAD, ANCHOR, TOP, SPIKE, SECOND, WALL = range(4, 12)
REACH = 14.5  # sinh of it is 1e6: near enough to any limit, with ten digits left
IDLE = -20.0  # the log of a term's share of the density, below which it does nothing
SMALL_POWER = -2.5  # in its log, by the rule in docs/fitting.md
FLATTEST, STEEPEST = -40.0, 17.0  # logs of the shape; beyond the latter, shape * t is noise


@jit
def _far(u):
    return sinh(min(max(u, -REACH), REACH))


@jit
def _level(kind, f, logit):
    """The log z at which the cdf has this logit, and the log of the logit's slope in log z."""
    if kind in (lk.ODDS, lk.PROBIT):
        return -logit, 0.0
    if kind == lk.EXPONENTIATED:
        lz = lk.flip(lk.log_softplus(logit) - f)
        cdf, sf, density = lk.form(kind, f, lz)
        return lz, density - cdf - sf
    lz = lk.log_softplus(-logit - (f if kind == lk.TILTED else 0.0))
    return lz, lz - lk.rest(lz)


@jit
def _by_level(frame):
    """With alpha held, the level sets theta only if beta is free to leave room for its term."""
    return np.isnan(frame[F]) and np.isnan(frame[K]) and frame[ANCHOR] == frame[MIDDLE]


@jit
def to_point(law, frame, u):
    kind, middle, spread = law[0], frame[MIDDLE], log(frame[SPREAD])
    c, k, a, f = frame[C], frame[K], frame[A], frame[F]
    free_c, free_a = np.isnan(c), np.isnan(a)
    if np.isnan(f):
        f = sin(u[F]) if law[1] == lk.TRANSMUTED else _far(u[F])
    lz, gain = _level(law[1], f, _far(u[C]))
    if np.isnan(k) and kind == lk.LOGARITHM:
        k = middle - frame[SPREAD] * u[K]
    elif np.isnan(k):
        if kind == lk.KUMARASWAMY:
            gain = lk.add(0.0, _far(u[A])) if free_a else 0.0
        k = u[K] - spread - (gain if free_c else 0.0)
        k = min(max(k, FLATTEST), STEEPEST)
    shape = exp(k)
    if not free_c:
        c += frame[TIED] * shape if frame[TIED] else 0.0
    if kind == lk.TWO_TERM:
        lead = (shape - 1) * frame[ANCHOR]  # c - a, when the terms are equal at the anchor
        if free_c and free_a:
            gap = lead + _far(u[A])
            a = lz - lk.add(gap - shape * middle, -middle)
            c = a + gap
        elif free_a:
            a = lz + middle if c == -inf else c - lead - _far(u[A])
        elif free_c and _by_level(frame):
            c = lz + shape * middle + np.log1p(-exp(a - middle - lz))
        elif free_c:
            c = lz + shape * middle if a == -inf else a + lead + _far(u[C])
        return np.array([c, k, a, f])
    if free_a and kind == lk.KUMARASWAMY:
        a = _far(u[A]) - lk.log_softplus(shape * middle)
    elif free_a and kind == lk.DAMPED:
        a = _far(u[A]) - middle
    elif free_a:
        a = frame[TOP] + exp(min(spread + u[A], REACH))
    if free_c:
        c = lz - lk.exponent(lk.POWER if kind == lk.LINDLEY else kind, 0.0, k, a, middle)[0]
    return np.array([c, k, a, f])


def to_coordinates(law, frame, q):
    """The inverse of `to_point`, or as near as finite coordinates come."""
    (c, k, a, f), kind, middle, spread = q, law[0], frame[MIDDLE], log(frame[SPREAD])
    lz = lk.exponent(lk.POWER if kind == lk.LINDLEY else kind, c, k, a, middle)[0]
    shell = {lk.TRANSMUTED: lk.PLAIN, lk.PROBIT: lk.ODDS}.get(law[1], law[1])
    cdf, sf, _ = lk.form(shell, f, lz)
    u = [asinh(cdf - sf), k + spread, 0.0, asin(f) if law[1] == lk.TRANSMUTED else asinh(f)]
    if np.isnan(frame[C]) and kind != lk.KUMARASWAMY:
        u[K] += _level(law[1], f, cdf - sf)[1]
    if kind == lk.TWO_TERM:
        u[A] = asinh(c - a - (exp(k) - 1) * frame[ANCHOR])
        if np.isfinite(frame[A]) and not _by_level(frame):
            u[C] = u[A]
    elif kind == lk.KUMARASWAMY:
        u[A] = asinh(a + lk.log_softplus(exp(k) * middle))
        if np.isnan(frame[C]) and np.isnan(frame[A]):
            u[K] += lk.add(0.0, sinh(u[A]))
    elif kind == lk.DAMPED:
        u[A] = asinh(a + middle)
    elif kind in (lk.TRUNCATED, lk.LOGARITHM):
        u[A] = lk.ln(max(a - frame[TOP], 0.0)) - spread
    return np.clip(np.nan_to_num(u), FLATTEST, -FLATTEST)


@jit
def steepness(law, q, t, second, middle):
    """The log of the slope with which a law piles density on the value t of a spike."""
    if law[0] == lk.TWO_TERM:
        piles = q[A] > -inf and q[C] + q[K] - exp(q[K]) * t > q[A] - t + IDLE
        if q[F] < SMALL_POWER and q[A] - second > q[C] - exp(q[K]) * second:
            return q[K] if piles else -inf
        # A small power caps the hazard, unless the law is all but over by the data's middle.
        log_z = np.logaddexp(q[C] - exp(q[K]) * middle, q[A] - middle)
        return q[K] + min(max(q[F], -log(max(-log_z, 1.0))), 0.0) if piles else -inf
    if law[0] == lk.LOGARITHM and law[2] < 0:
        # The same rule at Pareto's limit: the hazard, over its integral to the middle if below 1.
        span = max(q[A] - max(middle, q[K]), 1e-300)  # all in -t
        return max(q[C], -log(span)) if q[K] > -inf else -inf
    return lk.tails(law, q, t)[2]


@jit
def steepness_in(law, frame, q):
    return steepness(law, q, frame[SPIKE], frame[SECOND], frame[MIDDLE])


@jit
def height(law, frame, rows, u):
    q = to_point(law, frame, u)
    if frame[WALL] < inf and steepness_in(law, frame, q) > frame[WALL]:
        return -inf
    return lk.total(law, q, rows, True)


@jit
def _between(start, end, share):
    found = np.empty(4)
    for i in range(4):
        found[i] = start[i] + share * (end[i] - start[i])
    return found


@jit
def climb(law, frame, rows, start, step, tolerance, budget):
    """Return the best value and its coordinates."""
    corners = [start.copy()]
    for i in range(4):
        if np.isnan(frame[i]):
            corners.append(start.copy())
            corners[-1][i] += step
    values = [height(law, frame, rows, corner) for corner in corners]
    last = len(corners) - 1
    for turn in range(budget + 1):
        for i in range(1, last + 1):  # an insertion sort, best first
            while i and values[i] > values[i - 1]:
                values[i], values[i - 1] = values[i - 1], values[i]
                corners[i], corners[i - 1] = corners[i - 1], corners[i]
                i -= 1
        if turn == budget or not values[0] - values[last] > tolerance:
            break
        centre = corners[0]
        for i in range(1, last):
            centre = _between(centre, corners[i], 1 / (i + 1))
        trial = _between(centre, corners[last], -1.0)
        value = height(law, frame, rows, trial)
        if value > values[0] or value <= values[last - 1]:
            share = 2.0 if value > values[0] else 0.5 if value > values[last] else -0.5
            other = _between(centre, trial, share)
            other_value = height(law, frame, rows, other)
            if other_value > value:
                trial, value = other, other_value
        if value > values[last]:
            corners[last], values[last] = trial, value
        else:
            for i in range(1, last + 1):
                corners[i] = _between(corners[0], corners[i], 0.5)
                values[i] = height(law, frame, rows, corners[i])
    return values[0], corners[0]

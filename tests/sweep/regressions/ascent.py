"""A regression's likelihood, and BFGS on its differences, compiled.

A point is the four coordinates of `simplex.py`, then the coefficients of some columns. A `surface`
is (law, frame, ends, columns), where `ends` has the logs of lower, upper, entry and cutoff.
"""

from math import expm1, inf, log

import numpy as np

from .. import likelihood as lk
from .. import simplex as sx
from ..likelihood import jit

STEP = 1e-5  # of the differences for a gradient
LONGEST_MOVE = 2.0  # in any coordinate, so that a step stays near its basin
SUFFICIENT_RISE = 1e-4  # Armijo's share of the rise that the slope promises
MOST_HALVINGS = 25


@jit
def _log_mass(law, q, low, high):
    """The log probability of an interval, and that of the tail which it was taken from."""
    cdf, sf, _ = lk.tails(law, q, low)
    cdf_high, sf_high, _ = lk.tails(law, q, high)
    big, small = (cdf_high, cdf) if cdf_high < sf else (sf, sf_high)
    return (big + log(-expm1(small - big)) if big > small else -inf), big


@jit
def loglik(law, q, ends, predictor):
    """The log-likelihood, or -inf where a window's probability has lost its digits."""
    value = 0.0
    for i in range(len(ends)):
        low = ends[i, 0] - predictor[i]
        if ends[i, 0] == ends[i, 1]:
            value += lk.tails(law, q, low)[2] - ends[i, 0]
        else:
            value += _log_mass(law, q, low, ends[i, 1] - predictor[i])[0]
        if ends[i, 2] > -inf or ends[i, 3] < inf:
            mass, tail = _log_mass(law, q, ends[i, 2] - predictor[i], ends[i, 3] - predictor[i])
            if 1 - tail > lk.MOST_CANCELLED * np.exp(mass - tail):
                return -inf
            value -= mass
    return value if value < inf else -inf


@jit
def height(surface, point):
    law, frame, ends, columns = surface
    q = sx.to_point(law, frame, point)
    if lk.loses_digits(q):
        return -inf
    return loglik(law, q, ends, columns @ point[4:])


@jit
def gradient(surface, point, free):
    slopes = np.zeros(len(point))
    for i in free:
        moved = point.copy()
        moved[i] += STEP
        ahead = height(surface, moved)
        moved[i] -= 2 * STEP
        slopes[i] = (ahead - height(surface, moved)) / (2 * STEP)
    return slopes


@jit
def climb(surface, point, free, tolerance, budget):
    """Return the best value and its point, once two steps running gain less than `tolerance`."""
    value = height(surface, point)
    slopes = gradient(surface, point, free)
    inverse = np.eye(len(point)) / len(surface[2])
    gain = inf
    for _ in range(budget):
        move = inverse @ slopes
        if not 0 < move @ slopes < inf:
            break
        move *= min(1.0, LONGEST_MOVE / np.abs(move).max())
        reached = -inf
        for _ in range(MOST_HALVINGS):
            reached = height(surface, point + move)
            if reached > value + SUFFICIENT_RISE * (move @ slopes):
                break
            move /= 2
        if not reached > value:
            break
        is_done = max(gain, reached - value) < tolerance
        gain = reached - value
        value = reached
        point = point + move
        if is_done:
            break
        earlier = slopes
        slopes = gradient(surface, point, free)
        fall = earlier - slopes
        if 0 < move @ fall < inf:
            turn = np.eye(len(point)) - np.outer(move, fall) / (move @ fall)
            inverse = turn @ inverse @ turn.T + np.outer(move, move) / (move @ fall)
        else:  # The surface is not concave here, so longer steps will do.
            inverse *= 2
    return value, point

"""Roots of many rising functions at once. SciPy has them only from 1.15."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.types import Array

_SIGNLESS = np.int64(2**63 - 1)
_MOST_STEPS = 100
_TOLERANCE = 1e-11  # above the noise of a function that holds differences


def _rank(bits: np.ndarray) -> np.ndarray:
    """Turn a double's bits into its place among all doubles, and back."""
    return np.where(bits < 0, bits ^ _SIGNLESS, bits)


def bisect(is_below: Callable[[Array], Any], low: Array, high: Array) -> Array:
    """Return the least double above `low` that is not below the root, or else `high`."""
    first, last = (_rank(np.array(end, float).view(np.int64)) for end in (low, high))
    for _ in range(64):
        middle = (first >> 1) + (last >> 1) + (first & last & 1)
        below = is_below(_rank(middle).view(float))
        first = np.where(below, middle, first)
        last = np.where(below, last, middle)
    return _rank(last).view(float)


def false_position(f: Callable[[Array, np.ndarray], Array], ends: Array, values: Array) -> Array:
    """Close brackets of shape (2, n) by Anderson and Bjorck's rule; f takes (x, places)."""
    far, near = ends.copy()
    at_far, at_near = values.copy()
    places = np.arange(near.size)
    for _ in range(_MOST_STEPS):
        if not places.size:
            break
        a = far[places]
        b = near[places]
        fa = at_far[places]
        fb = at_near[places]
        x = np.where(np.isfinite(fa - fb), b - fb * (b - a) / (fb - fa), (a + b) / 2)
        fx = f(x, places)
        crossed = (fx > 0) != (fb > 0)
        damping = 1 - fx / fb
        far[places] = np.where(crossed, b, a)
        at_far[places] = np.where(crossed, fb, fa * np.where(damping > 0, damping, 0.5))
        near[places] = x
        at_near[places] = fx
        places = places[(np.abs(fx) > _TOLERANCE) & (np.abs(x - far[places]) > _TOLERANCE)]
    return near

"""The supremum of a function along the directions in which a regression's coefficients run off.

The likelihood does not fall along a ray of the recession cone, so from an accepted point the whole
ray is accepted. The function is followed along it in doubling strides, until it overflows or the
strides end. It has no bound if its last gain is still `_UNSLOWED` of the one before.
"""

import math

import numpy as np

from ..._core.types import Array
from ..._fitting.problem import Cone
from .ascent import Extreme, Function

_DISTANCES = 2.0 ** np.arange(-4, 40)  # any distribution has overflowed before the last
_UNSLOWED = 0.8  # over doubling strides, a line's gains double and a logarithm's stay the same
_SLOPE_STEP = 1e-3  # along the cone's basis, where a function is nearly linear
_ROUNDING = 1e-9  # a change no larger shows no slope


def supremum_along_cone(f: Function, cone: Cone | None, row: Array) -> Extreme:
    """Return the supremum along a ray from a row, or -inf if f rises along none."""
    nothing = Extreme(-math.inf, row)
    if cone is None or not cone.basis.size:
        return nothing
    steps = _SLOPE_STEP * cone.basis
    ahead = f(row + steps)
    behind = f(row - steps)
    is_sloped = np.abs(ahead - behind) > _ROUNDING * np.maximum(np.abs(ahead), 1)
    ray = cone.ray(np.where(is_sloped, ahead - behind, 0.0))
    if ray is None:
        return nothing
    rows = row + _DISTANCES[:, None] * ray
    values = f(rows)
    # Past an overflow the values mean nothing.
    values = values[np.logical_and.accumulate(np.isfinite(values))]
    gains = np.diff(values)
    if gains.size < 2:
        return nothing
    is_unbounded = gains[-1] > _UNSLOWED * gains[-2] > _ROUNDING
    return Extreme(math.inf if is_unbounded else values[-1], rows[values.size - 1])

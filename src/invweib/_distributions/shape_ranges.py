"""The range of each shape of a user's own distribution, found by asking which values it accepts."""

from collections.abc import Callable
from itertools import product

import numpy as np

from .._core.types import Array
from .family import Domain

Check = Callable[[Array], np.ndarray]  # tells which rows of shapes are valid

_SIZES = np.r_[np.geomspace(1e-12, 1e12, 24 * 16 + 1), np.arange(1.0, 11)]
_VALUES = np.unique(np.r_[-_SIZES, 0, _SIZES])  # that are tried for each shape
_TYPICAL = (0.7, 2.3, -0.4, 0.2, 13.0, -2.9, 1.0, 0.03, 170.0)  # for the others meanwhile
_MOST_SETTINGS = 81  # of those others
_BISECTIONS = 60
_DECIMALS = 12  # of an end; SciPy's own are read to as many


def _end(accepts: Callable[[Array], np.ndarray], valid: np.ndarray, side: int) -> Array:
    """Return the outermost valid value in each setting, given which of `_VALUES` are valid."""
    values = _VALUES[::side]
    last = values.size - 1 - valid[:, ::side][:, ::-1].argmax(axis=1)
    inside = values[last]
    outside = values[np.minimum(last + 1, values.size - 1)]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_valid = accepts(middle[:, None])[:, 0]
        inside = np.where(is_valid, middle, inside)
        outside = np.where(is_valid, outside, middle)
    return np.where(last == values.size - 1, side * np.inf, inside.round(_DECIMALS) + 0.0)


def _range(check: Check, name: str, place: int, settings: Array) -> Domain:
    def accepts(values: Array) -> np.ndarray:
        rows = np.repeat(settings[:, None], values.shape[-1], axis=1)
        rows[..., place] = values
        return check(rows)

    valid = accepts(_VALUES)
    if not np.any(valid & (_VALUES % 1 != 0)):
        raise ValueError(f"no range of real values is valid for its shape {name}")
    settings = settings[valid.any(axis=1)]
    valid = valid[valid.any(axis=1)]
    lows, highs = (_end(accepts, valid, side) for side in (-1, 1))
    # An end that moves with the other shapes is left to the likelihood, which is 0 beyond it.
    low = lows[0] if np.all(lows == lows[0]) else 0.0 if lows.min() >= 0 else -np.inf
    high = highs[0] if np.all(highs == highs[0]) else np.inf
    return Domain(float(low), float(high))


def shape_ranges(check: Check, names: list[str]) -> dict[str, Domain]:
    """Return the least interval that holds the valid values of each shape."""
    settings = np.array(list(product(_TYPICAL, repeat=len(names))))
    if len(names) > 1 and (valid := check(settings)).any():
        settings = settings[valid]
    settings = settings[:: -(-len(settings) // _MOST_SETTINGS)]
    return {name: _range(check, name, place, settings) for place, name in enumerate(names)}

"""Weights as counts of the units that a replicate draws."""

import numpy as np

from .._core.arrays import require_memory
from .._data.observations import Observations

_MOST_UNITS = 2.0**63  # NumPy draws counts as 64-bit integers
_TOO_HEAVY = (
    "the bootstrap takes weights as counts of units, and these add up to {:.3g}, which is more "
    "than it can draw; if they are only relative, scale them to whole numbers that add up to the "
    "number of observations, and otherwise use method='wald' or method='profile'"
)


def require_whole_weights(rows: Observations) -> None:
    """Refuse weights that are not counts."""
    if rows.weights is not None and np.any(rows.weights % 1):
        raise ValueError("resampling needs whole-number weights")


def count_units(rows: Observations) -> int:
    """Return the number of units that rows stand for, if a bootstrap can draw them."""
    require_whole_weights(rows)
    if not (total := rows.total_weight()) < _MOST_UNITS:
        raise ValueError(_TOO_HEAVY.format(total))
    return int(total)


def require_room(rows: Observations) -> None:
    """Refuse to draw each unit, if memory cannot hold them."""
    units = count_units(rows)
    try:
        require_memory(8 * units)
    except MemoryError as error:
        if rows.weights is None:
            raise
        raise MemoryError(_TOO_HEAVY.format(units)) from error


def rows_of_units(rows: Observations) -> np.ndarray:
    """Return the row of each unit."""
    places = np.arange(rows.lower.size)
    return places if rows.weights is None else places.repeat(rows.weights.astype(np.intp))

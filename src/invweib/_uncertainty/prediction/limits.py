"""From the limits of a measure to those of its quantity, whatever method found them."""

import numpy as np

from ..._core.types import Array
from ..wald import Confidence
from .groups import remaining_min, running_max
from .quantities import Quantity

_ROUNDING = 1e-12  # of a quantity on its way to its measure and back


def one_sided(ends: Array, quantity: Quantity, confidence: Confidence) -> Array:
    """Open the limit of a measure that is not wanted, and put the two in the quantity's order."""
    if confidence.side != "both":
        end = int((confidence.side == "lower") != quantity.is_reversed)
        ends[end] = np.inf if end else -np.inf
    return ends[::-1] if quantity.is_reversed else ends


def make_rise(ends: Array, quantity: Quantity, at: Array) -> None:
    """Widen each age's limits in place, since a search's tolerance must not show as a wiggle."""
    if not quantity.rises or at.size == 1:
        return
    ages = np.broadcast_to(quantity.start, at.shape)
    order = np.lexsort([quantity.position(at), ages])
    low, high = ends[..., order]
    rising = remaining_min(ages[order], low), running_max(ages[order], high)
    ends[..., order] = np.where(np.isnan([low, high]), np.nan, rising)


def with_limits(
    value: Array,
    ends: Array,
    quantity: Quantity,
    at: Array,
    confidence: Confidence,
    *,
    holds_value: bool = True,
) -> Array:
    """Return the value and its limits by unit and point, given the limits of its measure.

    If an interval `holds_value`, it is stretched to that where both ends lie to one side.
    """
    ends = quantity.from_measure(one_sided(ends, quantity, confidence), at)
    if holds_value:
        ends = np.array([np.minimum(ends[0], value), np.maximum(ends[1], value)])
    return np.array([value, *np.where(np.isclose(ends, value, _ROUNDING, 0), value, ends)])

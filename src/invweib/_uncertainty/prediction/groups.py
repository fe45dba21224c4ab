"""Sort, search and accumulate within many groups at once.

NumPy orders complex numbers by their real parts and then by their imaginary parts. So with the
group as the one and a value as the other, its routines keep within each group.
"""

from typing import Any

import numpy as np

from ..._core.types import Array


def keyed(groups: Any, values: Any) -> np.ndarray:
    """Return keys that sort by group and then by value."""
    keys = np.empty(np.broadcast(groups, values).shape, complex)
    keys.real = groups
    keys.imag = values  # A product with 1j would turn inf into nan.
    return keys


def running_max(groups: Any, values: Array) -> Array:
    """Return the greatest value so far in each group, ignoring nan. The groups must rise."""
    return np.maximum.accumulate(keyed(groups, np.fmax(values, -np.inf)), axis=-1).imag


def remaining_min(groups: Any, values: Array) -> Array:
    """Return the least value from each on in its group, ignoring nan. The groups must rise."""
    keys = keyed(groups, np.fmin(values, np.inf))
    return np.minimum.accumulate(keys[..., ::-1], axis=-1).imag[..., ::-1]

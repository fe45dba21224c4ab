"""Write results into a caller's array, whatever its layout and whatever it overlaps."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .arrays import allocate
from .types import Array


def check_out(out: Any, shape: tuple[int, ...] | None = None) -> None:
    """Raise unless `out` can take a result, of this shape if one is given."""
    if isinstance(out, np.ma.MaskedArray):
        raise TypeError("out must not be a masked array, whose mask would hide results")
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != np.float64:
        raise TypeError(f"out must have the dtype float64, not {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if shape is not None and out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, and the result has the shape {shape}")


def _is_shifted(out: Array, given: float | Array) -> bool:
    """Tell whether two contiguous arrays of one shape overlap, other than value for value."""
    if given is out or isinstance(given, float) or not np.may_share_memory(out, given):
        return False
    return out.ctypes.data != given.ctypes.data


@contextmanager
def writing(out: Any, shape: tuple[int, ...], *inputs: float | Array) -> Iterator[Array]:
    """Yield what a kernel should fill: `out` if it can, or else an array that is copied to it.

    The kernel must read each row of its `inputs` before it writes that row.
    """
    check_out(out, shape)
    plain = np.asarray(out)
    if plain.flags.carray and not any(_is_shifted(plain, given) for given in inputs):
        yield plain
    else:
        spare = allocate(shape)
        yield spare
        plain[...] = spare

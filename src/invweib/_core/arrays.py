"""Turn what users hold into float64 arrays, or say why it cannot be done."""

import datetime
import math
import numbers
import operator
from decimal import Decimal
from typing import Any

import numpy as np

from .containers import as_array
from .cores import usable_memory
from .errors import NotRealError
from .types import Array

TEXT = "text; convert it to numbers first, as with np.asarray(values).astype(float)"
_IN_DAYS = "as in np.asarray(durations, 'm8[us]') / np.timedelta64(1, 'D')"
_REFUSED = {
    "c": "complex numbers; pass the real part if that is what is meant",
    "M": f"dates; subtract the start date, and divide the durations by a unit, {_IN_DAYS}",
    "m": f"durations, which need a unit; divide by one, {_IN_DAYS}",
    "U": TEXT,
    "S": TEXT,
    "T": TEXT,
    "V": "records; pass one numeric field",
}
_OBJECT_KINDS: list[tuple[Any, str]] = [
    ((str, bytes), "U"),
    ((datetime.date, datetime.time, np.datetime64), "M"),
    ((datetime.timedelta, np.timedelta64), "m"),
    ((complex, np.complexfloating), "c"),
]


def _one_float(value: Any, name: str) -> float:
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return math.nan
    for types, kind in _OBJECT_KINDS:
        if isinstance(value, types):
            raise NotRealError(f"{name} holds {_REFUSED[kind]}")
    if not isinstance(value, (numbers.Real, Decimal, np.bool_)):
        raise NotRealError(f"{name} must be a number or an array of them, not {type(value)}")
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def as_masked_reals(values: Any, name: str) -> np.ndarray:
    """Return real numbers, uncopied where possible. A null becomes nan, and a mask stays."""
    array = as_array(values, name)
    if array.dtype.kind in _REFUSED:
        raise NotRealError(f"{name} holds {_REFUSED[array.dtype.kind]}")
    if array.dtype.kind != "O":
        return array
    reals = np.array([_one_float(value, name) for value in array.flat]).reshape(array.shape)
    return np.ma.MaskedArray(reals, array.mask) if isinstance(array, np.ma.MaskedArray) else reals


def as_reals(values: Any, name: str) -> np.ndarray:
    """Return real numbers, uncopied where possible. A null or a masked value becomes nan."""
    array = as_masked_reals(values, name)
    if isinstance(array, np.ma.MaskedArray):
        return np.where(array.mask, np.nan, array.data)
    return array


def as_floats(values: Any, name: str) -> Array:
    """Return the values as the kernels read them: contiguous, aligned, native float64."""
    array = as_reals(values, name)
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    copy = allocate(array.shape)
    with np.errstate(all="ignore"):
        copy[...] = array
    return copy


def as_parameter(value: Any, name: str) -> float | Array:
    """Return a float for a single number, or else an array."""
    if type(value) is float:
        return value
    if type(value) is np.float64 or (type(value) is int and abs(value) < 1e300):
        return float(value)
    array = as_floats(value, name)
    return array if array.ndim else float(array)


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Check a whole number; 1e6 will do for 1000000."""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        value = int(value)
    if not isinstance(value, (int, np.integer)) or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return operator.index(value)


def broadcast(values: float | Array, shape: tuple[int, ...]) -> Array:
    """Broadcast to a contiguous array."""
    return as_floats(np.broadcast_to(values, shape), "an argument")


def require_memory(doubles: float) -> None:
    """Refuse now what the system would grant and then kill the process for."""
    if doubles > 1 << 24 and 8 * doubles > usable_memory():
        raise MemoryError(
            f"this needs {8 * doubles / 2**30:,.1f} GiB and the process may use "
            f"{usable_memory() / 2**30:,.1f} GiB; work in smaller pieces"
        )


def allocate(shape: tuple[int, ...]) -> Array:
    """Return an empty array, if it fits in memory."""
    require_memory(math.prod(shape))
    return np.empty(shape)

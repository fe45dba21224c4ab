"""Evaluate a table whose parameters differ only by row, as those of a batch of fits do."""

import math
from functools import partial

import numpy as np

from .._core.arrays import allocate, broadcast
from .._core.threads import CHUNK, map_chunks
from .._core.types import Array
from .._kernels import elementwise
from .._kernels.codes import Function

_NARROWEST = 16  # A row's law is then set up once, where each of its vectors would set it up again.


def has_law_by_row(parameters: tuple[float | Array, ...], shape: tuple[int, ...]) -> bool:
    """Tell whether no parameter changes along the last axis, and a row is a good piece of work."""
    is_level = all(np.shape(each)[-1:] in ((), (1,)) for each in parameters)
    return is_level and _NARROWEST <= shape[-1] <= CHUNK


def evaluate_by_row(
    function: Function, codes: Array, parameters: tuple[float | Array, ...], x: Array
) -> Array:
    """Return the function of x, which has the shape of the answer."""
    *leading, width = x.shape
    by_row = tuple(p if type(p) is float else broadcast(p, (*leading, 1)) for p in parameters)
    out = allocate(x.shape)
    table = out.reshape(-1, width)
    task = partial(elementwise.evaluate_rows, function, codes, by_row, x, table)
    map_chunks(task, len(table), math.ceil(CHUNK / width))
    return out

"""Calls to the kernel, which computes every property of our own models a row at a time."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import allocate, broadcast
from ..._core.errors import warn
from ..._core.threads import map_chunks
from ..._core.types import Array
from ..._kernels import quadrature
from ..._kernels.codes import Property, Technique

# A method that returns a bare number warns if its relative error may be above this. records.pxd
# holds the same.
TRUSTED = 1e-8
# Rows to a chunk: enough to pay for a thread, and few enough that Ctrl-C is prompt.
_LEAST_CHUNK = 256
_MOST_CHUNK = 8192
_SERIES_CHUNK = 8

Inputs = tuple[float | Array, ...]  # the argument, then each variable's shapes, loc and scale


class Control(NamedTuple):
    """How a property is to be computed."""

    method: Technique = Technique.AUTO
    rtol: float = 1e-12
    max_terms: int = 1_000_000


DEFAULT = Control()


class Account(NamedTuple):
    """Values, with what is known of their accuracy. The fields have one shape."""

    value: Array
    error: Array  # absolute
    terms: Array
    by_series: Any
    within_rtol: Any


def warn_of_doubt(what: str, doubtful: int, size: int) -> None:
    """Warn if any value is in doubt."""
    if doubtful:
        warn(f"the relative error of {what} may be above {TRUSTED:g} ({doubtful} of {size} values)")


def _run(
    quantity: Property,
    families: tuple[Array, ...],
    inputs: Inputs,
    control: Control,
    width: int,
    with_accounts: bool,
) -> tuple[Array, Any, int]:
    """Return the values, their accounts if wanted, and the number of rows that are in doubt."""
    shape: Sequence[int] = ()
    if np.ndarray in map(type, inputs):
        shape = np.broadcast(*inputs).shape
        inputs = tuple(
            x if isinstance(x, float) or x.shape == shape else broadcast(x, tuple(shape))
            for x in inputs
        )
    out = allocate((width, *shape))
    accounts = allocate((len(Account._fields) - 1, *shape)) if with_accounts else None
    task = partial(quadrature.evaluate, quantity, families, inputs, control, out, accounts)
    rows = out.size // width
    chunk = _LEAST_CHUNK if rows < 32 * _LEAST_CHUNK else min(rows // 32, _MOST_CHUNK)
    doubtful = map_chunks(
        task, rows, _SERIES_CHUNK if control.method is Technique.SERIES else chunk
    )
    return out, accounts, sum(doubtful)


def compute(
    quantity: Property, what: str, families: tuple[Array, ...], inputs: Inputs, width: int = 1
) -> Array:
    """Return a property's `width` values along the first axis; `what` names it in a warning."""
    out, _, doubtful = _run(quantity, families, inputs, DEFAULT, width, False)
    warn_of_doubt(what, doubtful, out.size // width)
    return out


def account_for(
    quantity: Property, families: tuple[Array, ...], inputs: Inputs, control: Control
) -> Account:
    """Return a property that has one value, with the account of its accuracy."""
    out, (error, terms, by_series, within), _ = _run(quantity, families, inputs, control, 1, True)
    return Account(out[0], error, terms, by_series != 0, within != 0)

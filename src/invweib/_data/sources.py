"""Whatever can be fitted: the rows, a sketch, or a Dask array, which is reduced to one."""

from typing import Any

import numpy as np

from .._core.threads import serial
from .input import RowError
from .sample import Sample, as_sample
from .sketch import Sketch, total_of


def _sketch_block(block: Any, first_row: float) -> Sketch:
    try:
        with serial():  # Dask's workers own the cores.
            return Sketch().update(block)
    except RowError as error:
        if np.isnan(first_row):
            raise ValueError(f"row {error.row} of a block: {error.complaint}") from None
        raise RowError(error.row + int(first_row), error.complaint) from None


def _sketch_dask(array: Any) -> Sketch:
    """Sketch each block where it lies, and add the sketches in a fixed tree."""
    from dask import delayed

    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"the data must be one column, not of shape {array.shape}")
    first_rows = np.cumsum([0, *array.chunks[0][:-1]])
    blocks = zip(array.to_delayed().ravel(), first_rows, strict=True)
    parts = [delayed(_sketch_block)(block, first_row) for block, first_row in blocks]
    while len(parts) > 1:
        parts = [delayed(total_of)(*parts[i : i + 16]) for i in range(0, len(parts), 16)]
    return parts[0].compute()


Data = Sample | Sketch


def as_data(data: Any) -> Data:
    """Return what can be fitted: the rows, or a sketch of rows that are not here."""
    if hasattr(data, "to_dask_array"):
        data = data.to_dask_array()
    if hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed"):
        data = _sketch_dask(data)
    elif isinstance(data, Sketch):
        data = total_of(data)  # A copy, since the caller's may go on growing.
    else:
        return as_sample(data)
    if not data.n:
        raise ValueError("the data is empty: the sketch has seen no values")
    return data


def rows_of(data: Any, purpose: str) -> Sample:
    """Return the data as a `Sample`, for a purpose that a sketch cannot serve."""
    if isinstance(data, Sketch):
        raise ValueError(f"{purpose} needs the rows themselves, which a sketch does not keep")
    return as_sample(data)

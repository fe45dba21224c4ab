"""Whatever can be fitted: the rows, a sketch, or a Dask array, which is reduced to one."""

from typing import Any

from scipy import stats

from .sample import Sample, as_sample, signed_sample
from .sketch import Sketch, is_dask, total_of

Data = Sample | Sketch


def as_data(data: Any) -> Data:
    """Return what can be fitted: the rows, or a sketch of rows that are not here."""
    if is_dask(data):
        data = Sketch().update(data)
    elif isinstance(data, Sketch):
        data = total_of(data)  # A copy, since the caller's may go on growing.
    else:
        return as_sample(data)
    if not data.n:
        raise ValueError("the data is empty: the sketch has seen no values")
    return data


def as_signed_data(data: Any) -> Sample:
    """Return the rows for a fit with a free loc, which takes plain values of either sign."""
    if is_dask(data) or isinstance(data, Sample | Sketch | stats.CensoredData):
        return rows_of(as_data(data), "a free loc")
    return signed_sample(data)


def rows_of(data: Any, purpose: str) -> Sample:
    """Return the data as a `Sample`, for a purpose that a sketch cannot serve."""
    if isinstance(data, Sketch):
        raise ValueError(
            f"{purpose} needs the rows themselves, which a sketch does not keep; to bring those "
            "of a Dask array into memory, pass Sample(array)"
        )
    return as_sample(data)

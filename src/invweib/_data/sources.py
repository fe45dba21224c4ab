"""Whatever can be fitted: the rows, a sketch, or a Dask array, which is reduced to one."""

from collections.abc import Mapping
from typing import Any

from scipy import stats

from .._core.containers import is_dask
from .sample import Sample, as_sample, signed_sample
from .sketch import Sketch, total_of


class Absent:
    """Stands for the data of a fit that came from a dict.

    Attributes
    ----------
    curvature : Estimate or None
        At a limit, the fit of the limiting family, which the delta method would seek in the rows.
    """

    def __init__(self, n: float, counts: Mapping[str, float], curvature: Any = None) -> None:
        self.n = n
        self.counts = dict(counts)
        self.curvature = curvature

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind; a dict of format 1 does not say."""
        return self.counts


Data = Sample | Sketch


def require_data(data: Data | Absent, purpose: str) -> None:
    """Raise if a fit has left its data behind."""
    if isinstance(data, Absent):
        raise ValueError(
            f"{purpose} needs the rows of the data, which a fit from a dict does not hold; use "
            "the original fit, or its pickle"
        )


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
    require_data(data, purpose)
    if isinstance(data, Sketch):
        raise ValueError(
            f"{purpose} needs the rows themselves, which a sketch does not keep; to bring those "
            "of a Dask array into memory, pass Sample(array)"
        )
    return as_sample(data)

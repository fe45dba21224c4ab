"""Read many samples, however they are held, so that any range of them can be had as a batch."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._core.arrays import as_floats, as_masked_reals
from .._core.containers import as_array, is_a, is_dask
from .._core.errors import unknown, warn
from .batch import Batch
from .groups import Groups, flattened, from_pandas, from_polars, is_list_column, read_groups
from .input import read_column
from .lazy import in_memory
from .sample import Sample, sample_of
from .sketch import Sketch
from .sources import rows_of
from .tables import warn_if_rows_differ

_NAN_POLICIES = ("raise", "omit")


class Samples(NamedTuple):
    """Samples, numbered in the order of a C array of this shape."""

    shape: tuple[int, ...]
    rows: int  # in all
    batch: Callable[[int, int], Batch]  # from (start, stop)
    labels: list[Any] | None = None
    unreadable: Mapping[int, str] = {}  # why, for those that stand in the batches as empty


def _hidden(values: np.ndarray, omit: bool) -> np.ndarray | None:
    """Tell which values are to be left out, or return None if none can be."""
    mask = np.ma.getmaskarray(values) if isinstance(values, np.ma.MaskedArray) else None
    if not omit:
        return mask
    nans = np.isnan(np.asarray(values))
    return nans if mask is None else nans | mask


def _column_batch(values: np.ndarray, offsets: np.ndarray, omit: bool) -> Batch:
    return Batch(offsets, as_floats(np.asarray(values), "samples")).without(_hidden(values, omit))


def _of_array(array: np.ndarray, axis: Any, omit: bool) -> Samples:
    array = as_masked_reals(array, "samples")
    if axis is None and array.ndim != 2:
        raise ValueError(
            f"samples must have a sample per row, not the shape {array.shape}; use fit for one "
            "sample, groups= to split one column, or axis= to say along which axis they lie"
        )
    if axis is not None:
        if not -array.ndim <= operator.index(axis) < array.ndim:
            raise np.exceptions.AxisError(axis, array.ndim)
        array = np.moveaxis(array, axis, -1)
    shape = array.shape[:-1]
    length = array.shape[-1]
    table = array.reshape(math.prod(shape), length)

    def batch(start: int, stop: int) -> Batch:
        return _column_batch(table[start:stop].ravel(), np.arange(stop - start + 1) * length, omit)

    return Samples(shape, table.size, batch)


def _of_frame(frame: Any, axis: Any, omit: bool) -> Samples:
    table = as_array(frame, "samples")
    found = _of_array(table, axis, omit)
    rows, columns = table.shape
    if axis is None:
        if rows > columns:
            warn(
                f"each of this table's {rows:,} rows is taken as a sample of {columns:,}; pass "
                "axis=0 for a sample per column, or axis=1 if rows are meant",
                UserWarning,
            )
        return found
    if axis % 2 == 0:
        is_arrow = is_a(frame, "pyarrow", "Table", "RecordBatch")
        return found._replace(labels=list(frame.schema.names if is_arrow else frame.columns))
    return found._replace(labels=list(frame.index) if is_a(frame, "pandas", "DataFrame") else None)


def _of_list_column(column: Any, omit: bool) -> Samples:
    values, lengths = flattened(column)
    x = read_column(values, "samples")
    offsets = np.r_[0, np.cumsum(lengths)]

    def batch(start: int, stop: int) -> Batch:
        first, last = offsets[[start, stop]]
        return _column_batch(x[first:last], offsets[start : stop + 1] - first, omit)

    return Samples(lengths.shape, x.size, batch)


def _read_together(data: Any, groups: Any) -> tuple[Any, Any]:
    """Compute what Dask holds of a column and its labels in one go, so that their rows agree."""
    if not is_dask(groups):
        return data, groups
    is_reread = isinstance(data, Sample) and data._lazy_columns is not None
    found = in_memory(samples=data._arguments() if is_reread else data, groups=groups)
    return sample_of(found["samples"]) if is_reread else found["samples"], found["groups"]


def _of_groups(data: Any, groups: Any, omit: bool) -> Samples:
    if isinstance(data, stats.CensoredData):
        raise TypeError("CensoredData reorders its rows, so groups cannot label them; use a Sample")
    if isinstance(groups, str) and hasattr(type(data), "columns"):
        raise ValueError(
            f"groups holds a label for each row, and cannot name a column; pass "
            f"frame.groupby({groups!r})[column], or frame[column] with groups=frame[{groups!r}]"
        )
    data, groups = _read_together(data, groups)
    warn_if_rows_differ(samples=data, groups=groups)
    if isinstance(data, (Sample, Sketch)):
        sample = rows_of(data, "fit_many")
        whole = Batch.of(sample)
        kept = sample._kept
        hidden = None
        size = len(sample) if kept is None else kept.size
    else:
        x = read_column(data, "samples")
        whole = Batch(np.array([0, x.size]), np.asarray(x))
        kept = None
        hidden = _hidden(x, omit)
        size = x.size
    codes, labels = groups if isinstance(groups, Groups) else read_groups(groups, size)
    if kept is not None:
        codes = codes[kept]
    if hidden is not None:
        codes = np.where(hidden, -1, codes)
    # A stable argsort, several times quicker as a sort of (code, row) packed into one number.
    keys = np.sort(codes * np.int64(size) + np.arange(codes.size))
    offsets = np.searchsorted(keys, np.arange(len(labels) + 1) * size)

    def batch(start: int, stop: int) -> Batch:
        rows = keys[offsets[start] : offsets[stop]] % size
        taken = whole.taking(rows, offsets[start : stop + 1] - offsets[start])
        resolutions = None if whole.resolutions is None else whole.resolutions.repeat(stop - start)
        schemes = whole.schemes if len(labels) == 1 else None  # A part was not tested as the whole.
        return replace(taken, row_numbers=rows, resolutions=resolutions, schemes=schemes)

    return Samples((len(labels),), int(offsets[-1] - offsets[0]), batch, labels)


def _one_batch(sample: Any, omit: bool) -> Batch:
    if isinstance(sample, (Sample, Sketch, stats.CensoredData)):
        return Batch.of(rows_of(sample, "fit_many"))
    x = read_column(sample, "x")  # The search checks its values.
    if isinstance(x, np.ma.MaskedArray):
        return _column_batch(x, np.array([0, x.size]), omit)
    return Batch(np.array([0, x.size]), x)


def _of_list(samples: Any, omit: bool) -> Samples:
    batches = []
    unreadable = {}
    for index, sample in enumerate(samples):
        if np.isscalar(sample):
            raise ValueError(
                "samples must be a list of samples, not of numbers; use fit for one sample, or "
                "groups= to split it"
            )
        try:
            batches.append(_one_batch(sample, omit))
        except ValueError as error:
            unreadable[index] = str(error)
            batches.append(Batch(np.array([0, 0]), np.empty(0)))

    def batch(start: int, stop: int) -> Batch:
        joined = Batch.joined(batches[start:stop])
        return joined.without(_hidden(joined.lower, omit))

    return Samples((len(batches),), sum(b.lower.size for b in batches), batch, None, unreadable)


def _of_collection(samples: Any, omit: bool) -> Samples | None:
    """Read a container that itself says where each sample ends; return None for any other."""
    if isinstance(samples, Mapping):
        return _of_list(samples.values(), omit)._replace(labels=list(samples))
    if is_a(samples, "pandas.core.groupby", "GroupBy"):
        return _of_groups(*from_pandas(samples), omit)
    library = type(samples).__module__.partition(".")[0]
    if library.startswith("dask") and "GroupBy" in type(samples).__name__:
        raise TypeError("of a Dask frame, pass frame[column] with groups=frame[key], not a groupby")
    if library == "polars" and "GroupBy" in type(samples).__name__:
        column, labels = from_polars(samples)
        return _of_list_column(column, omit)._replace(labels=labels)
    return _of_list_column(samples, omit) if is_list_column(samples) else None


def read_samples(samples: Any, axis: Any, groups: Any, nan_policy: str) -> Samples:
    """Read the arguments of `fit_many` that describe the data."""
    if nan_policy not in _NAN_POLICIES:
        raise unknown("nan_policy", nan_policy, _NAN_POLICIES)
    if axis is not None and not hasattr(axis, "__index__"):
        raise TypeError(
            f"axis must be a whole number, not {axis!r}; of a table, axis=0 gives a sample for "
            "each column, and axis=1 one for each row"
        )
    omit = nan_policy == "omit"
    found = _of_collection(samples, omit)
    if found is not None:
        if axis is not None or groups is not None:
            raise ValueError("these samples are already split, so leave out axis and groups")
        return found
    if groups is not None:
        if axis is not None:
            raise ValueError("groups splits one column, and axis an array; give only one of them")
        return _of_groups(samples, groups, omit)
    if hasattr(type(samples), "columns"):
        return _of_frame(samples, axis, omit)
    if hasattr(samples, "shape") or is_a(samples, "pyarrow", "Array", "ChunkedArray"):
        samples = as_array(samples, "samples")
        if samples.dtype != object or samples.ndim != 1:
            return _of_array(samples, axis, omit)
    if isinstance(samples, (str, bytes)) or not np.iterable(samples):
        raise TypeError(
            "samples must be a 2-D array with a sample per row, a list or a dict of samples, a "
            "groupby, or one column or Sample with groups="
        )
    if axis is None:
        return _of_list(samples, omit)
    parts = [as_masked_reals(part, "samples") for part in samples]
    if len({part.shape for part in parts}) != 1:
        raise ValueError("axis needs a rectangular array; leave it out for a list of samples")
    return _of_array(np.ma.stack(parts), axis, omit)

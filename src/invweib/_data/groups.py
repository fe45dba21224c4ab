"""Sort the rows of one long column into labelled samples."""

from typing import Any, NamedTuple

import numpy as np

from .._core.containers import as_array, is_a
from .input import require
from .tables import factorise

_ONE_COLUMN = "a groupby must have one column of lifetimes, not {}; select it, as in {}"


class Groups(NamedTuple):
    """Each row's place among the labels, or -1 for a row that is in no group."""

    codes: np.ndarray
    labels: list[Any]


def read_groups(groups: Any, size: int, name: str = "groups") -> Groups:
    """Read a label for each of `size` rows. A row whose label is masked is in no group."""
    if isinstance(groups, (list, tuple)):  # NumPy would turn a mixture into text.
        groups = np.fromiter(groups, object, len(groups))
    column = as_array(groups, name)
    if column.shape not in ((size,), (size, 1)):
        raise ValueError(
            f"{name} must be one column with a label for each of the {size:,} rows, not of shape "
            f"{column.shape}; for several keys, pass list(zip(first, second))"
        )
    rows = np.flatnonzero(~np.ma.getmaskarray(column))
    found, levels = factorise(np.asarray(column).ravel()[rows])
    complaint = f"the {name.removesuffix('s')} is missing; give that row a label, or drop it"
    require(found >= 0, rows, lambda _: complaint)
    codes = np.full(size, -1)
    codes[rows] = found
    # As a list, NumPy's finer dates would become whole numbers.
    return Groups(codes, list(levels) if levels.dtype.kind in "Mm" else levels.tolist())


def from_pandas(grouped: Any) -> tuple[Any, Groups]:
    """Return the column and the groups of a pandas groupby, in its own order."""
    column = grouped.shift(0)  # the selected columns, less the keys
    if column.ndim == 2 and column.shape[1] != 1:
        raise ValueError(_ONE_COLUMN.format(list(column.columns), "frame.groupby(key)[column]"))
    sizes = grouped.size()
    if sizes.ndim == 2:  # With as_index=False the keys are columns.
        sizes = sizes.set_index(list(sizes.columns[:-1])).iloc[:, 0]
    # Whether an empty group has a number depends on the kind of key, so number them afresh.
    numbers = grouped.ngroup().fillna(-1).to_numpy(np.intp)
    places = np.cumsum(np.bincount(numbers[numbers >= 0], minlength=1) > 0) - 1
    codes = np.where(numbers >= 0, places[numbers], -1)
    return column, Groups(codes, sizes.index[sizes.to_numpy() > 0].tolist())


def from_polars(grouped: Any) -> tuple[Any, list[Any]]:
    """Return the list column and the labels of a Polars groupby; sorted, unless it has an order."""
    frame = grouped.all().lazy().collect()
    lists = [name for name in frame.columns if is_list_column(frame[name])]
    if len(lists) != 1:
        raise ValueError(_ONE_COLUMN.format(lists, "frame.select(key, column).group_by(key)"))
    keys = [name for name in frame.columns if name not in lists]
    if not getattr(grouped, "maintain_order", False):
        frame = frame.sort(keys)
    return frame[lists[0]], frame[keys[0]].to_list() if len(keys) == 1 else frame[keys].rows()


def is_list_column(column: Any) -> bool:
    """Tell whether each entry of an Arrow or Polars column is a list."""
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        kinds = "ListType", "LargeListType", "FixedSizeListType", "ListViewType"
        return is_a(column.type, "pyarrow", *kinds, "LargeListViewType")
    return is_a(column, "polars", "Series") and is_a(column.dtype, "polars", "List")


def flattened(column: Any) -> tuple[Any, np.ndarray]:
    """Return a list column's values end to end, and each list's length; a null list has none."""
    if is_a(column, "polars", "Series"):
        lengths = column.list.len().fill_null(0)
        return column.filter(lengths > 0).explode(), np.asarray(lengths, np.intp)
    import pyarrow.compute as pc

    return pc.list_flatten(column), np.asarray(pc.list_value_length(column).fill_null(0), np.intp)

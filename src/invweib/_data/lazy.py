"""Keep the rows of several Dask collections together.

Computed apart, each column of a shuffled frame gets a shuffle of its own, and each choice of
Parquet columns its own partitions. So the columns of one frame are joined into one task first.
"""

from collections.abc import Mapping
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.containers import is_dask, is_dask_frame, warn_if_indexes_differ
from .._core.errors import warn
from .tables import indexes_of

Key = tuple[str, ...]  # an argument; and where that is a dict of columns, one's name
Columns = dict[Key, Any]

# The tasks whose rows come in the order in which their inputs happened to finish.
_SHUFFLES = ("diskshuffle", "p2p", "hash-join")
_UNSTABLE = (
    "a Dask frame that has been shuffled, sorted or merged orders its rows anew each time, so they "
    "cannot be paired by position with rows from elsewhere; take every column from that frame, "
    "or call persist() on it first"
)


def _flattened(arguments: Mapping[str, Any]) -> Columns:
    columns: Columns = {}
    for name, value in arguments.items():
        if isinstance(value, Mapping) and value:
            columns |= {(name, key): column for key, column in value.items()}
        else:
            columns[name,] = value
    return columns


def _nested(*parts: Columns) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for (name, *key), column in {k: v for part in parts for k, v in part.items()}.items():
        if key:
            arguments.setdefault(name, {})[key[0]] = column
        else:
            arguments[name] = column
    return arguments


def is_lazy(arguments: Mapping[str, Any]) -> bool:
    """Tell whether Dask holds any of the arguments, or any column of those that are dicts."""
    return any(map(is_dask, _flattened(arguments).values()))


def _has_rows(value: Any) -> bool:
    if is_dask(value) or hasattr(value, "ndim"):
        return value.ndim > 0
    return hasattr(value, "__len__") and not isinstance(value, (str, bytes, Mapping))


def _by_frame(columns: Columns) -> list[Columns]:
    """Group the columns of Dask frames by the frame that they come from."""
    groups: list[Columns] = []
    for key, column in columns.items():
        if not is_dask_frame(column):
            continue
        # Dask has no public test. This one is what its own `assign` goes by.
        package = type(column).__module__.rpartition(".")[0]
        are_co_aligned = import_module(f"{package}._expr").are_co_aligned
        for group in groups:
            if are_co_aligned(next(iter(group.values())).expr, column.expr):
                group[key] = column
                break
        else:
            groups.append({key: column})
    return groups


class _Named:
    """Names the partitions of some columns. Dask would look for tasks in a tuple of keys."""

    def __init__(self, keys: list[Key]) -> None:
        self._keys = keys

    def __call__(self, *partitions: Any) -> Columns:
        return dict(zip(self._keys, partitions, strict=True))


def _partitions(group: Columns) -> list[Any]:
    """Return a delayed dict of the columns for each partition of one frame."""
    from dask.dataframe import map_partitions

    first = next(iter(group.values()))
    options = {"meta": first._meta, "enforce_metadata": False, "align_dataframes": False}
    return map_partitions(_Named(list(group)), *group.values(), **options).to_delayed()


def _warn_if_unstable(columns: Columns, groups: list[Columns]) -> None:
    others = [c for c in columns.values() if _has_rows(c) and not is_dask_frame(c)]
    if len(groups) + len(others) < 2:
        return

    def shuffles(value: Any) -> frozenset[Any]:
        keys = value.__dask_graph__() if is_dask(value) else ()
        names = {key[0] if isinstance(key, tuple) else key for key in keys}
        return frozenset(name for name in names if any(word in name for word in _SHUFFLES))

    of_frames = [shuffles(next(iter(group.values()))) for group in groups]
    if any(of_frames) or len({*of_frames, *map(shuffles, others)}) > 1:
        warn(_UNSTABLE, UserWarning)


def _end_to_end(*pieces: Columns) -> Columns:
    from dask.dataframe.dispatch import concat

    return {key: concat([piece[key] for piece in pieces]) for key in pieces[0]}


def in_memory(**arguments: Any) -> dict[str, Any]:
    """Return the arguments, with whatever Dask holds of them computed together."""
    if not is_lazy(arguments):
        return arguments
    import dask

    columns = _flattened(arguments)
    groups = _by_frame(columns)
    _warn_if_unstable(columns, groups)
    arrays = [key for key, c in columns.items() if is_dask(c) and not is_dask_frame(c)]
    computed = dict(zip(arrays, dask.compute(*map(columns.get, arrays)), strict=True))
    frames = [_end_to_end(*dask.compute(*_partitions(group))) for group in groups]
    return _nested(columns, computed, *frames)


def _length(piece: Columns) -> int:
    return len(next(iter(piece.values())))


def _lengths(pieces: list[Any]) -> list[int]:
    import dask

    return list(dask.compute(*map(dask.delayed(_length), pieces)))


def _rows_of(column: Any, start: int, stop: int) -> Any:
    return (column.iloc if hasattr(type(column), "iloc") else column)[start:stop]


def _slice(piece: Columns, start: int, stop: int) -> Columns:
    return {key: _rows_of(column, start, stop) for key, column in piece.items()}


def _require_size(key: Key, size: int, expected: int) -> None:
    if size != expected:
        raise ValueError(f"{key[-1]} has {size:,} rows, and the rest of the data {expected:,}")


def _recut(group: Columns, ends: list[int]) -> list[Any]:
    """Return the partitions of another frame, cut afresh at these rows."""
    from dask import delayed

    pieces = _partitions(group)
    own = np.cumsum([0, *_lengths(pieces)]).tolist()
    _require_size(next(iter(group)), own[-1], ends[-1])
    return [
        delayed(_end_to_end)(
            *(
                delayed(_slice)(piece, max(start - first, 0), stop - first)
                for piece, (first, last) in zip(pieces, pairwise(own), strict=True)
                if first <= stop and start <= last
            )
        )
        for start, stop in pairwise(ends)
    ]


def _with_lengths(array: Any) -> Any:
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _cut(key: Key, value: Any, ends: list[int]) -> list[Any]:
    """Return delayed pieces of a Dask array, or of a column in memory."""
    from dask import delayed

    if is_dask(value):
        value = _with_lengths(value)
    _require_size(key, len(value), ends[-1])
    if not is_dask(value):
        return [delayed(_rows_of(value, i, j), traverse=False) for i, j in pairwise(ends)]
    value = value.rechunk((tuple(np.diff(ends).tolist()), *value.shape[1:]))
    # Optimised apart, the columns of one array would each compute its blocks.
    return value.to_delayed(optimize_graph=False).ravel().tolist()


class _Assembled:
    """Puts one partition's pieces back into the arguments, in their order."""

    def __init__(self, columns: Columns, keys: list[Key]) -> None:
        self._rest = {key: None if _has_rows(c) else c for key, c in columns.items()}
        self._keys = keys

    def __call__(self, frames: list[Columns], pieces: list[Any]) -> dict[str, Any]:
        return _nested(self._rest, *frames, dict(zip(self._keys, pieces, strict=True)))


def _labels(arguments: dict[str, Any]) -> list[tuple[str, Any]]:
    """Return the first index of a partition, and the first that differs from it, if any does."""
    first, *others = indexes_of(**arguments)
    return next(([first, other] for other in others if not other[1].equals(first[1])), [])


def _warn_if_misaligned(parts: list[Any]) -> None:
    import dask

    differing = filter(None, dask.compute(*map(dask.delayed(_labels), parts)))
    warn_if_indexes_differ(next(differing, []))


def partitioned(**arguments: Any) -> tuple[list[int], list[Any]]:
    """Cut the arguments alike. Return each partition's length, and its delayed arguments."""
    from dask import delayed

    columns = _flattened(arguments)
    groups = _by_frame(columns)
    _warn_if_unstable(columns, groups)
    keys = [key for key, c in columns.items() if _has_rows(c) and not is_dask_frame(c)]
    frames = [_partitions(group) for group in groups[:1]]
    if frames:  # A frame is dear to cut afresh, so it leads.
        lengths = _lengths(frames[0])
    else:
        lengths = list(_with_lengths(next(filter(is_dask, columns.values()))).chunks[0])
    ends = np.cumsum([0, *lengths]).tolist()
    frames += [_recut(group, ends) for group in groups[1:]]
    pieces = [_cut(key, columns[key], ends) for key in keys]
    assemble = delayed(_Assembled(columns, keys), pure=False)
    parts = [
        assemble([each[i] for each in frames], [each[i] for each in pieces])
        for i in range(len(lengths))
    ]
    in_pandas = indexes_of(**arguments)
    if len(groups) + bool(in_pandas) > 1:
        _warn_if_misaligned(parts)
    else:
        warn_if_indexes_differ(in_pandas)
    return lengths, parts

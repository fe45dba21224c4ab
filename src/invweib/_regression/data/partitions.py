"""Rows of a regression that Dask holds. Each partition is summed where it lies."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.threads import serial
from ..._data.input import RowError
from ..._data.sample import Sample
from ..._data.sketch import is_dask
from .covariates import Encoder, read_table, variables_of
from .reading import Arguments, Encoders, read, require_finite_terms
from .rows import Rows

_MOST_LEVELS = 1000  # a column with more distinct values in a partition is taken to be a number
_LEARNT_ROWS = 2000  # of each partition, from which a formula's constants are learnt


def _leaves(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, Mapping) else [value]


def has_dask(given: Arguments) -> bool:
    """Tell whether any of the data is a Dask collection."""
    return any(is_dask(leaf) for value in given[:-1] for leaf in _leaves(value))


def _lengths(collection: Any) -> tuple[int, ...]:
    if not hasattr(collection, "chunks"):
        return tuple(map(int, collection.map_partitions(len).compute()))
    is_known = not np.isnan(collection.shape[0])
    return (collection if is_known else collection.copy().compute_chunk_sizes()).chunks[0]


def _pieces(value: Any, lengths: tuple[int, ...], name: str) -> list[Any]:
    """Cut one argument into delayed pieces of these lengths."""
    from dask import delayed

    if isinstance(value, Sample):
        state = value.__getstate__()  # It has a place for each of the caller's rows.
        value = {key: state[key] for key in ("lower", "upper", "entry", "cutoff", "weights")}
        value["upper"] = value["lower"] if value["upper"] is None else value["upper"]
    if isinstance(value, Mapping):
        columns = {key: _pieces(column, lengths, key) for key, column in value.items()}
        return [{key: each[i] for key, each in columns.items()} for i in range(len(lengths))]
    if value is None or np.isscalar(value):
        return [value] * len(lengths)
    own = _lengths(value) if is_dask(value) else (len(value),)
    if sum(own) != sum(lengths):
        raise ValueError(f"{name} has {sum(own):,} rows, and the rest of the data {sum(lengths):,}")
    if not is_dask(value):
        ends, rows = np.cumsum([0, *lengths]), getattr(value, "iloc", value)
        return [delayed(rows[i:j], traverse=False) for i, j in pairwise(ends)]
    if not hasattr(value, "chunks"):
        if own == lengths:
            return value.to_delayed()
        if value.ndim > 1:
            raise ValueError(f"{name} is not partitioned as the covariates are")
        value = value.to_dask_array(lengths=own)
    elif np.isnan(value.shape[0]):
        value = value.copy().compute_chunk_sizes()
    return value.rechunk((lengths, *value.shape[1:])).to_delayed().ravel().tolist()


def _typical_rows(covariates: Any, formulas: list[str], context: Any) -> Any:
    """Return rows that hold each level and extreme of the columns that formulas read."""
    import pandas as pd

    table = read_table(covariates, "covariates")
    names = {name: None for each in formulas for name in variables_of(each, table, context)}
    frame = pd.DataFrame({name: pd.Series(table[name]).reset_index(drop=True) for name in names})
    frame = frame.dropna().reset_index(drop=True)  # The full pass names such rows.
    chosen = [np.arange(0, len(frame), len(frame) // _LEARNT_ROWS + 1)]
    for _, column in frame.items() if len(frame) else ():
        firsts, is_number = column.drop_duplicates(), column.dtype.kind in "iuf"
        is_measure = column.dtype.kind == "f" and len(firsts) > _MOST_LEVELS
        chosen.append(np.array([] if is_measure else firsts.index, np.intp))
        chosen.append(np.array([column.argmin(), column.argmax()] if is_number else [], np.intp))
    return frame.iloc[np.unique(np.concatenate(chosen))]


def _names(table: Any, what: str) -> list[str]:
    return list(read_table(table, what))


def _learn(given: Arguments, covariates: list[Any], shapes: list[Any]) -> Encoders:
    import dask

    formulas = [text for text in (given.formula, given.shape) if isinstance(text, str)]
    typical = [dask.delayed(_typical_rows)(part, formulas, _usable(given)) for part in covariates]
    shape_names = () if isinstance(given.shape, str) else dask.delayed(_names)(shapes[0], "shape")
    names, shape_names, frames = dask.compute(
        dask.delayed(_names)(covariates[0], "covariates"), shape_names, typical if formulas else []
    )
    table: Any = {}
    if formulas:
        import pandas as pd

        table = read_table(pd.concat(frames), "covariates")

    def encoder(formula: Any, names: Any) -> Encoder:
        if not isinstance(formula, str):
            return Encoder(tuple(names), tuple(names))
        return Encoder.learn(table, formula, sum(map(len, frames)), None, given.context)[0]

    others = [name for name in (given.offset, given.cluster) if isinstance(name, str)]
    return Encoders(
        encoder(given.formula, [name for name in names if name not in others]),
        encoder(given.shape, shape_names),
        given.offset if isinstance(given.offset, str) else None,
    )


def _usable(given: Arguments) -> "_Context":
    text = " ".join(each for each in (given.formula, given.shape) if isinstance(each, str))
    return _Context({name: value for name, value in given.context.items() if name in text})


class _Context(Mapping[str, Any]):
    """The names that a formula uses, in a form that Dask does not look into."""

    def __init__(self, names: dict[str, Any]) -> None:
        self._names = names

    def __getitem__(self, name: str) -> Any:
        return self._names[name]

    def __iter__(self) -> Any:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _read(
    encoders: Encoders,
    formula: Any,
    context: Any,
    first_row: int,
    data: Any,
    covariates: Any,
    *more: Any,
) -> Rows | None:
    """Return one partition's rows, or None if it has none."""
    try:
        with serial():
            given = Arguments._make([data, covariates, formula, *more, context])
            reading = read(given, encoders, labelled=True)
            require_finite_terms(encoders, reading.rows, reading.numbers)
    except RowError as error:
        raise RowError(error.row + first_row, error.complaint) from None
    except ValueError as error:
        if not str(error).startswith("the data is empty"):
            raise
        return None
    return reading.rows


def _visit(function: Callable[[Rows], Any], rows: Rows | None) -> list[Any]:
    if rows is None:
        return []
    # An array that has come over the wire may be unaligned.
    rows, function = rows.changed(partial(np.require, requirements="A")), deepcopy(function)
    with serial(), np.errstate(all="ignore"):  # Dask's workers own the cores.
        return rows.map(function)


class Partitions:
    """The partitions' rows, as delayed values."""

    def __init__(self, given: Arguments) -> None:
        import dask

        leaves = [leaf for value in (given.covariates, *given[:-1]) for leaf in _leaves(value)]
        collections = [leaf for leaf in leaves if is_dask(leaf)]
        # A frame cannot be cut afresh, so it leads.
        lengths = _lengths(
            next((c for c in collections if not hasattr(c, "chunks")), collections[0])
        )
        names = "data", "covariates", "shape", "offset", "cluster"
        pieces = [_pieces(getattr(given, name), lengths, name) for name in names]
        self.rows, self.encoders = sum(lengths), _learn(given, pieces[1], pieces[2])
        firsts = np.cumsum([0, *lengths]).tolist()
        self._parts = [
            dask.delayed(partial(_read, self.encoders, given.formula, _usable(given), first))(*own)
            for first, length, *own in zip(firsts, lengths, *pieces, strict=False)
            if length
        ]
        # A cluster keeps the checked rows between passes. Without one, they need not fit in memory.
        with suppress(KeyError, ValueError):
            sys.modules["distributed"].default_client()
            self._parts = list(dask.persist(*self._parts))

    def map(self, function: Callable[[Rows], Any]) -> list[Any]:
        """Return a function of each chunk of the rows."""
        import dask

        visit = dask.delayed(partial(_visit, function), pure=False)
        return [each for part in dask.compute(*map(visit, self._parts)) for each in part]

    def some(self, share: float) -> Rows:
        """Bring about this share of the rows here."""
        parts = self.map(partial(Rows.some, share=share))
        if not parts:
            raise ValueError("the data is empty; at least one row that is not masked is needed")
        return Rows.joined(parts)

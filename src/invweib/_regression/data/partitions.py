"""Rows of a regression that Dask holds. Each partition is summed where it lies."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy, deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import silenced
from ..._core.threads import serial
from ..._data.input import RowError
from ..._data.lazy import is_lazy, partitioned
from ..._data.sample import Sample
from ..._data.tables import Table, Variable
from ..formulas.binding import Formula
from ..formulas.encoder import Encoder, Variables, read_variables
from .covariates import require_few_terms
from .reading import (
    Encoders,
    Inputs,
    Predictors,
    as_lifetimes,
    joined_rows,
    places_of,
    require_finite_terms,
)
from .rows import Rows

_MOST_FETCHED = 1 << 24  # values, from which a formula learns its centres, scales and knots
_FEW_FETCHED = 4000  # where it has none to learn, and only the kinds of its columns matter
_EMPTY = "the data is empty; at least one row that is not masked is needed"
_FROM_SOME = (
    "the centres, scales, knots and statistics in {formula!r} come from one row in {stride:,} and "
    "the extremes; for exact ones, compute them first and write them as constants"
)


def has_dask(inputs: Inputs) -> bool:
    """Tell whether any of the data is a Dask collection."""
    return is_lazy(inputs._asdict())


class _Partition(NamedTuple):
    """One partition's arguments, with its lifetimes read."""

    inputs: Inputs
    sample: Sample
    first_row: int

    def variables(self, names: Any, of_shape: bool) -> Variables:
        table = self.inputs.shape if of_shape else self.inputs.covariates
        return read_variables(names, table, *places_of(self.sample))


class _Task:
    """A function of one partition. It numbers rows as the caller does, and skips an empty one."""

    def __init__(self, function: Callable[[_Partition], Any], first_row: int) -> None:
        self._function = function
        self._first_row = first_row

    def __call__(self, arguments: dict[str, Any]) -> Any:
        inputs = Inputs(**arguments)
        try:
            with serial(), silenced(UserWarning), np.errstate(all="ignore"):
                sample = as_lifetimes(inputs.data)
                return self._function(_Partition(inputs, sample, self._first_row))
        except RowError as error:
            raise RowError(error.row + self._first_row, error.complaint) from None
        except ValueError as error:
            if not str(error).startswith("the data is empty"):
                raise
            return None


def _every(stride: int, names: list[str], of_shape: bool, part: _Partition) -> Variables:
    """Return one row in so many, counted over all partitions, with each extreme and category."""
    variables = part.variables(names, of_shape)
    size, numbers = places_of(part.sample)
    numbers = np.arange(size) if numbers is None else numbers
    is_chosen = (numbers + part.first_row) % stride == 0
    for values, _, is_category, _ in variables.values():
        is_chosen[[values.argmin(), values.argmax()]] = True
        if is_category:
            is_chosen[np.unique(values, return_index=True)[1]] = True
    chosen = {name: variable.take(is_chosen) for name, variable in variables.items()}
    return {n: v if v.is_category or v.levels is None else v.as_factor() for n, v in chosen.items()}


def _distinct(encoder: Encoder, of_shape: bool, part: _Partition) -> Variables:
    """Return the values that each of an encoder's factors takes."""
    variables = part.variables(encoder.variables, of_shape)
    found = {}
    values = encoder.evaluate(variables, len(part.sample), places_of(part.sample)[1])
    for text, (_, outcome) in values.items():
        assert outcome.variable is not None
        found[text] = outcome.variable._replace(values=np.unique(outcome.variable.values))
    return found


def _rows(encoders: Encoders, part: _Partition) -> Rows:
    inputs, sample, _ = part
    size, numbers = places_of(sample)
    location = encoders.location.columns(inputs.covariates, size, numbers)
    shape = encoders.shape.columns(inputs.shape, size, numbers)
    rows = joined_rows(inputs, sample, location, shape, by_name=True)
    require_finite_terms(encoders, rows, numbers)
    return rows


def _visit(function: Callable[[Rows], Any], rows: Rows | None) -> list[Any]:
    if rows is None:
        return []
    # An array that has come over the wire may be unaligned.
    rows = rows.changed(partial(np.require, requirements="A"))
    function = deepcopy(function)
    with serial(), np.errstate(all="ignore"):  # Dask's workers own the cores.
        return rows.map(function)


def _narrowed(location: Sequence[bool], shape: Sequence[bool], rows: Rows | None) -> Rows | None:
    return rows and rows.narrowed(location, shape)


def _joined(parts: list[Variables]) -> Variables:
    return {name: Variable.joined([part[name] for part in parts]) for name in parts[0]}


class Partitions:
    """The partitions' rows, as delayed values."""

    def __init__(self, inputs: Inputs, predictors: Predictors) -> None:
        import dask

        if isinstance(inputs.data, Sample):
            inputs = inputs._replace(data=inputs.data._arguments())
        self._lengths, self._arguments = partitioned(**inputs._asdict())
        self.rows = sum(self._lengths)
        self.notes = list[str]()
        self.encoders = Encoders(
            self._learn(predictors.location, inputs.covariates, of_shape=False),
            self._learn(predictors.shape, inputs.shape, of_shape=True),
            predictors.offset,
            inputs.offset is not None,
        )
        require_few_terms(len(self.encoders.names()), "the location and the shape have")
        self._parts = self._tasks(partial(_rows, self.encoders))
        del self._arguments
        # A cluster keeps the checked rows between passes. Without one, they need not fit in memory.
        with suppress(KeyError, ValueError):
            sys.modules["distributed"].default_client()
            self._parts = list(dask.persist(*self._parts))

    def _tasks(self, function: Callable[[_Partition], Any]) -> list[Any]:
        from dask import delayed

        firsts = np.cumsum([0, *self._lengths]).tolist()
        return [
            delayed(_Task(function, first), pure=False)(arguments)
            for first, length, arguments in zip(
                firsts, self._lengths, self._arguments, strict=False
            )
            if length
        ]

    def _fetch(self, function: Callable[[_Partition], Variables]) -> Variables:
        import dask

        parts = [part for part in dask.compute(*self._tasks(function)) if part is not None]
        if not parts:
            raise ValueError(_EMPTY)
        return _joined(parts)

    def _learn(self, formula: Formula | None, table: Table, *, of_shape: bool) -> Encoder:
        if formula is None:
            return Encoder.of_columns(table)
        most = _MOST_FETCHED if formula.may_learn() else _FEW_FETCHED
        stride = max(-(-self.rows * len(table) // most), 1)
        variables = self._fetch(partial(_every, stride, list(table), of_shape))
        size = next((variable.values.size for variable in variables.values()), 1)

        def elsewhere(coded: Encoder) -> tuple[Variables, int]:
            seen = self._fetch(partial(_distinct, coded, of_shape)) if coded.factors else {}
            return seen, max(self._lengths)

        encoder = Encoder.learn(formula, variables, size, None, elsewhere)[0]
        pairs = zip(formula.factors, encoder.factors, strict=True)
        has_learnt = any(new.states or new.constants.keys() - old.constants for old, new in pairs)
        if stride > 1 and has_learnt:
            self.notes.append(_FROM_SOME.format(formula=formula.text, stride=stride))
        return encoder

    def map(self, function: Callable[[Rows], Any]) -> list[Any]:
        """Return a function of each chunk of the rows."""
        import dask

        visit = dask.delayed(partial(_visit, function), pure=False)
        return [each for part in dask.compute(*map(visit, self._parts)) for each in part]

    def narrowed(self, location: Sequence[bool], shape: Sequence[bool]) -> "Partitions":
        """Return the rows with only some columns of each predictor."""
        from dask import delayed

        twin = copy(self)
        narrow = delayed(partial(_narrowed, location, shape), pure=False)
        twin._parts = list(map(narrow, self._parts))
        return twin

    def some(self, share: float) -> Rows:
        """Bring about this share of the rows here."""
        parts = self.map(partial(Rows.some, share=share))
        if not parts:
            raise ValueError(_EMPTY)
        return Rows.joined(parts)

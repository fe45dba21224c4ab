"""The arguments of a regression that say what its data is, read where they lie in memory."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..._core.containers import is_dask
from ..._data.groups import read_groups
from ..._data.input import require
from ..._data.sample import MOST_COPIED, Sample, sample_of
from ..._data.sources import rows_of
from ..._data.tables import Table, read_table, warn_if_rows_differ
from ..formulas.binding import Formula
from ..formulas.encoder import Encoder, Variables, read_variables
from .covariates import SHAPE_PREFIX, read_numbers, require_few_terms, require_finite
from .rows import Rows


class Inputs(NamedTuple):
    """All that has a value for each row. The tables hold only the columns that are read."""

    data: Any
    covariates: Table
    shape: Table
    offset: Any
    cluster: Any


class Predictors(NamedTuple):
    """The formulas of the location and the shape, where they have one, and the offset's column."""

    location: Formula | None
    shape: Formula | None
    offset: str | None


class Encoders(NamedTuple):
    """How rows give a regression's terms."""

    location: Encoder
    shape: Encoder
    offset: str | None  # the column that holds it
    has_offset: bool | None  # None where a stored fit does not say

    def names(self) -> list[str]:
        """List the terms, less the intercepts."""
        return [*self.location.terms, *(SHAPE_PREFIX + term for term in self.shape.terms)]


def as_lifetimes(data: Any) -> Sample:
    """Return the data as a `Sample`; a dict holds the arguments of one."""
    if isinstance(data, stats.CensoredData) and data.num_censored():
        raise TypeError(
            "CensoredData reorders its rows, so they no longer match the covariates; pass "
            "Sample(times, event=failed)"
        )
    return sample_of(data) if isinstance(data, Mapping) else rows_of(data, "a regression")


def column_or_values(given: Any, table: Table, what: str) -> Any:
    """Return the column that a text names, or else the values themselves."""
    if not isinstance(given, str):
        return given
    if given not in table:
        raise ValueError(f"{what} names the column {given!r}, which the covariates lack")
    return table[given]


def places_of(sample: Sample) -> tuple[int, np.ndarray | None]:
    """Return how many rows the caller gave, and their numbers if some have been left out."""
    if sample._kept is None:
        return len(sample), None
    return sample._kept.size, np.flatnonzero(sample._kept)


def _row_count(data: Any) -> int:
    if isinstance(data, Mapping):
        data = data.get("x", data.get("lower"))
    if isinstance(data, Sample):
        return places_of(data)[0]
    is_unknown = is_dask(data) and hasattr(type(data), "chunks") and np.isnan(data.shape[0])
    return len(data.copy().compute_chunk_sizes() if is_unknown else data)


def gather(
    data: Any,
    covariates: Any,
    formula: str | None,
    shape: Any,
    offset: Any,
    cluster: Any,
    context: Mapping[str, Any],
) -> tuple[Inputs, Predictors]:
    """Settle which columns the arguments of `regress` read. None of them is read yet."""
    table = read_table(covariates, "covariates")
    size = cache(partial(_row_count, data))
    predictors = Predictors(
        None if formula is None else Formula.of(formula, table, context, size),
        Formula.of(shape, table, context, size) if isinstance(shape, str) else None,
        offset if isinstance(offset, str) else None,
    )
    named = [name for name in (offset, cluster) if isinstance(name, str)]
    others = {name: column for name, column in table.items() if name not in named}
    inputs = Inputs(
        data,
        others if predictors.location is None else predictors.location.table,
        read_table(shape, "shape") if predictors.shape is None else predictors.shape.table,
        column_or_values(offset, table, "offset"),
        column_or_values(cluster, table, "cluster"),
    )
    return inputs, predictors


def require_finite_terms(encoders: Encoders, rows: Rows, numbers: np.ndarray | None) -> None:
    """Name the first row whose term or offset is not finite."""
    names = encoders.names()
    columns = [*rows.location[1:], *rows.shape[1:]]
    if rows.offset is not None:
        names = [*names, "offset"]
        columns = [*columns, rows.offset]
    require_finite(names, columns, numbers)


def _cluster_name(label: Any) -> str:
    """Name a label alike in any partition, where one may hold 1 and another 1.0."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufU":
        label = label.item()
    is_whole = isinstance(label, bool) or (isinstance(label, float) and label.is_integer())
    return repr(int(label) if is_whole else label)


def _clusters(cluster: Any, size: int, numbers: np.ndarray | None, by_name: bool) -> np.ndarray:
    codes, labels = read_groups(cluster, size, "cluster")
    codes = codes if numbers is None else codes[numbers]
    require(codes >= 0, numbers, lambda _: "the cluster is masked; mask the time instead")
    return np.array(list(map(_cluster_name, labels)))[codes] if by_name else codes


def joined_rows(
    inputs: Inputs, sample: Sample, location: Any, shape: Any, *, by_name: bool = False
) -> Rows:
    """Join a sample to its terms. Clusters are numbered, or named alike in any set of rows."""
    size, numbers = places_of(sample)
    offset = inputs.offset
    cluster = inputs.cluster
    if offset is not None:
        offset = read_numbers(offset, "offset", size)
        offset = offset if numbers is None else offset[numbers]
    if cluster is not None:
        cluster = _clusters(cluster, size, numbers, by_name)
    return Rows.of(sample, offset, cluster, location, shape)


class Reading(NamedTuple):
    """Rows, with what it takes to speak of them in the caller's terms."""

    rows: Rows
    sample: Sample
    variables: Table  # the columns that formulas read, in these rows; a factor's holds objects

    @property
    def numbers(self) -> np.ndarray | None:
        """The caller's numbers of the rows, if some were masked or had no weight."""
        return places_of(self.sample)[1]


def _learn(
    formula: Formula | None, table: Table, sample: Sample
) -> tuple[Encoder, list[np.ndarray], Variables]:
    size, numbers = places_of(sample)
    if formula is None:
        encoder = Encoder.of_columns(table)
        return encoder, encoder.columns(table, size, numbers), {}
    variables = read_variables(list(table), table, size, numbers)
    return *Encoder.learn(formula, variables, len(sample), numbers), variables


def read(inputs: Inputs, predictors: Predictors) -> tuple[Reading, Encoders]:
    """Read the rows, and learn the encoders from them."""
    sample = as_lifetimes(inputs.data)
    warn_if_rows_differ(**inputs._replace(data=sample)._asdict())
    on_location, location, variables = _learn(predictors.location, inputs.covariates, sample)
    on_shape, shape, shape_variables = _learn(predictors.shape, inputs.shape, sample)
    require_few_terms(len(location) + len(shape), "the location and the shape have")
    rows = joined_rows(inputs, sample, location, shape)
    used = {name: each.entries() for name, each in {**shape_variables, **variables}.items()}
    if len(sample) <= MOST_COPIED:  # A result then outlives changes to the caller's arrays.
        rows = rows.changed(np.array)
        used = {name: np.array(column) for name, column in used.items()}
    encoders = Encoders(on_location, on_shape, predictors.offset, inputs.offset is not None)
    return Reading(rows, sample, used), encoders

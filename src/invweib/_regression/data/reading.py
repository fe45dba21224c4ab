"""The arguments of a regression that say what its data is, read where they lie in memory."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..._core.containers import warn_if_misaligned
from ..._data.groups import read_groups
from ..._data.input import require
from ..._data.sample import MOST_COPIED, Sample
from ..._data.sources import rows_of
from .covariates import SHAPE_PREFIX, Encoder, Table, read_numbers, read_table, require_finite
from .rows import Rows


class Arguments(NamedTuple):
    """As `regress` takes them."""

    data: Any
    covariates: Any
    formula: str | None
    shape: Any
    offset: Any
    cluster: Any
    context: dict[str, Any]  # what a formula may name besides columns


class Encoders(NamedTuple):
    """How rows give a regression's terms."""

    location: Encoder
    shape: Encoder
    offset: str | None  # the column that holds it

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
    if not isinstance(data, Mapping):
        return rows_of(data, "a regression")
    return Sample.from_intervals(**data) if "lower" in data else Sample(**data)


def column_or_values(given: Any, table: Table, what: str) -> Any:
    """Return the column that a text names, or else the values themselves."""
    if not isinstance(given, str):
        return given
    if given not in table:
        raise ValueError(f"{what} names the column {given!r}, which the covariates lack")
    return table[given]


def require_finite_terms(encoders: Encoders, rows: Rows, numbers: np.ndarray | None) -> None:
    """Name the first row whose term or offset is not finite."""
    names, columns = encoders.names(), [*rows.location[1:], *rows.shape[1:]]
    if rows.offset is not None:
        names, columns = [*names, "offset"], [*columns, rows.offset]
    require_finite(names, columns, numbers)


def _labels(cluster: Any, size: int, numbers: np.ndarray | None, labelled: bool) -> np.ndarray:
    codes, labels = read_groups(cluster, size, "cluster")
    codes = codes if numbers is None else codes[numbers]
    require(codes >= 0, numbers, lambda _: "the cluster is masked; mask the time instead")
    return np.array(list(map(repr, labels)))[codes] if labelled else codes


class Reading(NamedTuple):
    """Rows, with what it takes to speak of them in the caller's terms."""

    rows: Rows
    encoders: Encoders
    sample: Sample
    variables: Table  # the columns that the terms came from

    @property
    def numbers(self) -> np.ndarray | None:
        """The caller's numbers of the rows, if some were masked or had no weight."""
        return None if self.sample._kept is None else np.flatnonzero(self.sample._kept)


def read(given: Arguments, encoders: Encoders | None = None, *, labelled: bool = False) -> Reading:
    """Read the rows, and unless they are given, learn the encoders from them.

    Clusters are numbered, or if `labelled`, named alike in any set of rows.
    """
    sample, table = as_lifetimes(given.data), read_table(given.covariates, "covariates")
    size = len(sample) if sample._kept is None else sample._kept.size
    numbers = None if sample._kept is None else np.flatnonzero(sample._kept)
    is_formula = isinstance(given.shape, str)
    shape_table = table if is_formula else read_table(given.shape, "shape")
    offset = column_or_values(given.offset, table, "offset")
    cluster = column_or_values(given.cluster, table, "cluster")
    warn_if_misaligned([("covariates", given.covariates), ("data", given.data), ("offset", offset)])
    if encoders is None:
        others = [name for name in (given.offset, given.cluster) if isinstance(name, str)]
        own = table if given.formula else {n: c for n, c in table.items() if n not in others}
        location_encoder, location = Encoder.learn(own, given.formula, size, numbers, given.context)
        shape_encoder, shape = Encoder.learn(
            shape_table, given.shape if is_formula else None, size, numbers, given.context
        )
        name = given.offset if isinstance(given.offset, str) else None
        encoders = Encoders(location_encoder, shape_encoder, name)
    else:
        location = encoders.location.columns(table, size, numbers, given.context)
        shape = encoders.shape.columns(shape_table, size, numbers, given.context)
    if offset is not None:
        offset = read_numbers(offset, "offset", size)
        offset = offset if numbers is None else offset[numbers]
    if cluster is not None:
        cluster = _labels(cluster, size, numbers, labelled)
    rows = Rows.of(sample, offset, cluster, location, shape)
    used = {name: shape_table[name] for name in encoders.shape.variables}
    used |= {name: table[name] for name in encoders.location.variables}
    if size > MOST_COPIED:
        return Reading(rows, encoders, sample, used)
    rows = rows.changed(np.array)  # A result then outlives changes to the caller's arrays.
    if given.formula is None and not is_formula:
        return Reading(rows, encoders, sample, {})  # The terms are the variables.
    return Reading(
        rows, encoders, sample, {name: np.array(column) for name, column in used.items()}
    )

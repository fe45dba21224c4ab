"""Data reduced to a few columns, for work that searches the same likelihood many times."""

from .._kernels.codes import Column, Kind
from ._objectives import columns_of
from ._sample import Sample
from ._sketch import Data, Sketch
from ._sums import piece, total_weight
from ._surrogate import surrogate_of


def exact_columns(data: Data) -> list[Column]:
    """Return the columns whose sum is the log-likelihood."""
    return data._columns() if isinstance(data, Sketch) else columns_of(data)


def short_columns(data: Data) -> list[Column]:
    """Return the likelihood's columns, or their surrogate where they are long."""
    surrogate = None if isinstance(data, Sketch) else surrogate_of(data, "mle")
    return [piece(column) for column in surrogate or exact_columns(data)]


def stand_in(columns: list[Column]) -> Sample:
    """Return a sample whose likelihood is the sum of the columns. It serves for nothing else."""
    size = sum(total_weight(column) for column in columns if column.sign > 0)
    sample = Sample([1.0], weights=size or 1.0)
    sample._cache["columns", "mle"] = columns
    return sample


def floor_of(columns: list[Column]) -> float:
    """Return the time that the support must reach."""
    reached = (c.first.max() for c in columns if c.sign > 0 and c.kind != Kind.LEFT)
    return float(max(reached, default=0.0))

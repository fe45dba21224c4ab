"""What an estimator maximises on one set of data."""

from functools import cached_property

from .._kernels import search
from .._kernels.codes import Column, DataSummary, Kind
from .batch import Batch
from .bins import BUDGET, POWERS, Bins, gauss_nodes
from .columns import piece, total_weight
from .compression import compress
from .estimators import METHODS
from .sketch import Sketch
from .sources import Data, rows_of

# Below this a simple search on the rows themselves is quicker than compressing them.
FEWEST_COMPRESSED = 30_000


def _nodes(bins: Bins, per_bin: int) -> list[Column]:
    values, weights = gauss_nodes(bins, per_bin)
    return [Column(Kind.EXACT, values, weights=weights)]


class Objective:
    """A sum over a few columns of rows."""

    def __init__(self, columns: list[Column], bins: Bins | None = None) -> None:
        self.columns = columns
        self.rows = sum(column.first.size for column in columns)
        self._bins = bins
        self._compressed: dict[int, Objective] = {}

    @classmethod
    def of(cls, data: Data, method: str = "mle") -> "Objective":
        """Return an estimator's objective; a sample keeps it for the next model."""
        if isinstance(data, Sketch) and method == "mle":
            return cls(_nodes(data._bins, POWERS // 2), data._bins)
        sample = rows_of(data, f"method={method!r}")
        if method not in sample._cache:
            parts = METHODS[method].parts(Batch.of(sample))
            sample._cache[method] = cls([part.column for part in parts])
        return sample._cache[method]

    @property
    def observed(self) -> list[Column]:
        """The columns other than those of truncation windows."""
        return [column for column in self.columns if column.sign > 0]

    @cached_property
    def size(self) -> float:
        """The number of observations."""
        return sum(map(total_weight, self.observed))

    @cached_property
    def exact_size(self) -> float:
        """The number of exact ones, each of whose densities carries the data's unit."""
        return sum(total_weight(column) for column in self.columns if column.kind == Kind.EXACT)

    @cached_property
    def least_bound(self) -> float:
        """The time that the support must reach."""
        reached = (column.first.max() for column in self.observed if column.kind != Kind.LEFT)
        return float(max(reached, default=0.0))

    @cached_property
    def summary(self) -> DataSummary:
        """Its centre and spread, and whether it can determine an estimate."""
        return search.summary(self.compressed().contiguous())

    def contiguous(self) -> list[Column]:
        """Return the columns as the kernels read them whole."""
        return [piece(column) for column in self.columns]

    def compressed(self, budget: int = BUDGET, fewest: int = FEWEST_COMPRESSED) -> "Objective":
        """Return nearly the same sum over `budget` bins a column, if it has `fewest` rows."""
        if self.rows < fewest:
            return self
        if budget not in self._compressed:
            self._compressed[budget] = Objective([compress(c, budget) for c in self.columns])
        return self._compressed[budget]

    def cruder(self) -> "Objective | None":
        """For a sketch, return a rule of lower order: their difference bounds its error."""
        return None if self._bins is None else Objective(_nodes(self._bins, POWERS // 2 - 1))

    def as_exact(self) -> "Objective":
        """Return it with no account of a sketch's error, for work that is not reported as a fit."""
        return self if self._bins is None else Objective(self.columns)

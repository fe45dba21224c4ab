"""The data of a regression, wherever it lies, with the moments of its terms."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._core.types import Array
from ..._data.objective import Objective, pooled
from ..._kernels.codes import SLOTS, Kind, RegressionLaw
from .rows import Rows

COEFS = 1 + SLOTS  # where they begin in the sums, after the value and the law's logs
KINDS = {
    "exact": Kind.EXACT,
    "right-censored": Kind.RIGHT,
    "left-censored": Kind.LEFT,
    "interval-censored": Kind.INTERVAL,
}
# A pilot of this many rows leaves two or three passes over the rest. A large share is no gain.
_PILOT_ROWS = 8_000
_PILOT_ROWS_A_TERM = 100
_LARGEST_SHARE = 0.4
_PILOT_ROWS_A_ROOT = 16  # times the square root of the rows


class Source(Protocol):
    """Rows that can be visited: `Rows`, or partitions that lie elsewhere."""

    def map(self, function: Callable[[Rows], Any]) -> list[Any]:
        """Return a function of each chunk of the rows."""

    def some(self, share: float) -> Rows:
        """Return about this share of the rows."""

    def narrowed(self, location: Sequence[bool], shape: Sequence[bool]) -> Any:
        """Return the rows with only some columns of each predictor."""


class Moments(NamedTuple):
    """What least squares in log time knows of standardised terms, intercepts among them."""

    standard: Array  # a row of centres, and one of inverse scales
    gram: Array
    origin: float  # log times are counted from this
    products: Array  # with those
    counts: Array  # of each kind of row


def _standard(pilot: Rows) -> Array:
    """Centre at the failures: a group that has none can then run off without moving the law."""
    terms = pilot.terms()
    weights: Any = np.ones(pilot.lower.size)
    if pilot.upper is not None:
        located = (pilot.lower > 0) & (pilot.upper < np.inf)
        weights = located * 1.0 if located.any() else weights
    weights = weights if pilot.weights is None else weights * pilot.weights
    centres = np.einsum("ij,j", terms, weights / weights.sum())
    ranges = terms.max(axis=1) - terms.min(axis=1)
    scales = np.where(ranges > 0, ranges, np.where(centres != 0, np.abs(centres), 1))
    for intercept in (0, len(pilot.location))[: 2 if pilot.shape else 1]:
        centres[intercept] = 0
        scales[intercept] = 1
    return np.array([centres, 1 / scales])


def _origin(pilot: Rows) -> float:
    times = pilot.lower if pilot.upper is None else np.where(pilot.lower, pilot.lower, pilot.upper)
    logs = np.log(times) if pilot.offset is None else np.log(times) - pilot.offset
    logs = logs[np.isfinite(logs)]
    return float(logs.mean()) if logs.size else 0.0


class Design:
    """The rows of a regression, and the sums over them that its likelihood needs."""

    def __init__(
        self, source: Source, rows: int, n: float, terms: int, moments: Moments | None = None
    ) -> None:
        self.source = source
        self.rows = rows
        self.n = n
        share = max(_PILOT_ROWS, _PILOT_ROWS_A_TERM * terms, _PILOT_ROWS_A_ROOT * rows**0.5) / rows
        self._share = share if share < _LARGEST_SHARE else 1.0
        if moments is not None:
            self.moments = moments

    @cached_property
    def pilot_rows(self) -> Rows:
        """Enough of the rows to find the basin on."""
        return self.source.some(self._share)

    @cached_property
    def pilot(self) -> "Design":
        """Those rows, with their terms standardised alike."""
        if self._share == 1 and self.source is self.pilot_rows:
            return self
        rows = self.pilot_rows
        moments = self.moments
        moments = moments._replace(counts=moments.counts * rows.total_weight() / self.n)
        return Design(rows, rows.lower.size, rows.total_weight(), rows.lower.size, moments)

    @cached_property
    def moments(self) -> Moments:
        """One pass finds them. They are not finite if some term is not."""
        standard = _standard(self.pilot_rows)
        origin = _origin(self.pilot_rows)
        coefs = np.zeros(standard.shape[1])
        coefs[0] = origin
        parts = self.source.map(partial(Rows.squares, standard=standard, coefs=coefs))
        sums, counts = (sum(each[1:], each[0]) for each in zip(*parts, strict=True))
        return Moments(standard, -sums[COEFS:, COEFS:], origin, sums[COEFS:, 0], counts)

    @cached_property
    def size(self) -> float:
        """The number of observations that say much: a crowd censored on one side says little."""
        counts = self.moments.counts
        size = counts.sum() - counts[[Kind.LEFT, Kind.RIGHT]].max()
        return float(size or counts.sum())

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        counts = {name: float(self.moments.counts[kind]) for name, kind in KINDS.items()}
        if (
            self.moments.counts.any() and (silent := self.n - sum(counts.values())) > 1e-9 * self.n
        ):  # censored at 0
            counts["right-censored"] += silent
        return {name: count for name, count in counts.items() if count}

    def narrowed(self, location: Sequence[bool], shape: Sequence[bool]) -> "Design":
        """Return the design with only some columns of each predictor, its intercept first."""
        kept = np.flatnonzero([*location, *(shape if any(shape[1:]) else ())])
        standard, gram, origin, products, counts = self.moments
        standard = np.ascontiguousarray(standard[:, kept])
        gram = gram[np.ix_(kept, kept)]
        moments = Moments(standard, gram, origin, products[kept], counts)
        return Design(self.source.narrowed(location, shape), self.rows, self.n, kept.size, moments)

    def totals(self, coefs: Array, law: RegressionLaw) -> Array:
        """Return `Rows.sums` of all the rows."""
        standard = self.moments.standard
        parts = self.source.map(partial(Rows.sums, standard=standard, coefs=coefs, law=law))
        return sum(parts[1:], parts[0])

    def residuals(self, coefs: Array) -> Objective:
        """Return `Rows.residuals` of all the rows."""
        standard = self.moments.standard
        parts = self.source.map(partial(Rows.residuals, standard=standard, coefs=coefs))
        return parts[0] if len(parts) == 1 else pooled(parts).compressed()

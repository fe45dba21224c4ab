"""Lifetime data: exact or censored, truncated, weighted."""

from typing import Any

import numpy as np
from scipy import stats

from .._core.arrays import as_floats
from .._core.state import stamp, unstamp
from .._core.types import Array
from .._distributions.scipy_hooks import censored_parts
from .input import read_column, require, require_lifetimes, unmasked_rows, wrong_value

# Up to this many rows are copied, so that a fit outlives changes to the caller's array.
_MOST_COPIED = 1 << 18
_STORED = ("lower", "upper", "entry", "cutoff", "weights")


def _own(column: np.ndarray) -> np.ndarray:
    column = as_floats(column, "x").copy() if column.size <= _MOST_COPIED else column.view()
    column.flags.writeable = False
    return column


def _read(**given: Any) -> tuple[dict[str, Any], np.ndarray | None, int]:
    """Read columns as long as the first, leaving masked rows out.

    Return them, the rows that are kept, and how many there were.
    """
    (name, values), *others = given.items()
    columns: dict[str, Any] = {name: read_column(values, name)}
    size = columns[name].size
    for other, values in others:
        columns[other] = None if values is None else read_column(values, other, size)
    rows = unmasked_rows(size, *given.values())
    if rows is not None:
        columns = {key: None if c is None else c[rows] for key, c in columns.items()}
    if not columns[name].size:
        raise ValueError("the data is empty; at least one row that is not masked is needed")
    if any(column is not None for column in list(columns.values())[1:]):
        columns = {
            key: c if c is None or (key == "event" and c.dtype == bool) else as_floats(c, key)
            for key, c in columns.items()
        }
    return columns, rows, size


class Sample:
    """Lifetimes, with any mixture of censoring, truncation and frequency weights.

    Parameters
    ----------
    x : array_like
        Positive, finite times. Rows that a masked array hides are left out.
    event : array_like of bool, optional
        False where the row is right-censored: its lifetime is known only to exceed `x`.
    entry, cutoff : float or array_like, optional
        A row could only be observed in (`entry`, `cutoff`]: left and right truncation.
    weights : array_like, optional
        How many times each row was seen.

    Raises
    ------
    ValueError
        Naming the first row, counted from 0, that is invalid or contradicts its window.

    Notes
    -----
    More than 262,144 rows are not copied, so leave such an array unchanged while the sample, or
    a fit of it, is in use.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.Sample([3.1, 4.7, 6.0], event=[True, True, False], weights=[1, 1, 8])
    <Sample of 10: 2 exact, 8 right-censored>
    """

    # Ends are clipped to the window. For complete data they are one array, of any real dtype.
    _lower: np.ndarray
    _upper: np.ndarray
    _entry: Array | None
    _cutoff: Array | None
    _weights: Array | None
    # Which of the caller's rows these are, where some were masked or had no weight.
    _kept: np.ndarray | None

    def __init__(
        self,
        x: Any,
        *,
        event: Any = None,
        entry: Any = None,
        cutoff: Any = None,
        weights: Any = None,
    ) -> None:
        columns, rows, size = _read(x=x, event=event, entry=entry, cutoff=cutoff, weights=weights)
        lower = upper = columns.pop("x")
        require_lifetimes(lower, rows)
        event, entry = columns.pop("event"), columns["entry"]
        if event is not None:
            seen = event.astype(bool)
            require(
                event == seen,
                rows,
                lambda i: wrong_value("event", event[i], "true or false (1 or 0)"),
            )
            with np.errstate(divide="ignore"):
                upper = lower / seen  # inf where censored, and twice as quick as np.where
        if entry is not None:
            require(
                ~(lower < entry),
                rows,
                lambda i: f"the time {lower[i]:g} comes before its entry at {entry[i]:g}",
            )
        self._fill(lower, upper, rows, size, **columns)

    @classmethod
    def from_intervals(
        cls, lower: Any, upper: Any, *, entry: Any = None, cutoff: Any = None, weights: Any = None
    ) -> "Sample":
        """Build a sample from lifetimes known to lie in (`lower`, `upper`].

        Parameters
        ----------
        lower, upper : array_like
            Equal ends are an exact value, ``lower=0`` is left-censored and ``upper=inf``
            right-censored.
        entry, cutoff, weights : float or array_like, optional
            As for `Sample`. An interval is clipped to its window.

        Returns
        -------
        Sample
            The checked data.
        """
        columns, rows, size = _read(
            lower=lower, upper=upper, entry=entry, cutoff=cutoff, weights=weights
        )
        low, high = columns.pop("lower"), columns.pop("upper")
        if high is None:
            raise ValueError("upper is missing; use inf for a right-censored row")

        def complaint(i: int) -> str:
            if not 0 <= low[i] < np.inf:
                return wrong_value("lower", low[i], "finite and not negative")
            return wrong_value("upper", high[i], f"positive and not below lower, {low[i]:g}")

        require((low >= 0) & (low < np.inf) & (high >= low) & (high > 0), rows, complaint)
        sample = cls.__new__(cls)
        sample._fill(low, high, rows, size, **columns)
        return sample

    def _fill(
        self, lower: Any, upper: Any, rows: Any, size: int, entry: Any, cutoff: Any, weights: Any
    ) -> None:
        if entry is not None or cutoff is not None:
            entry = np.zeros(lower.size) if entry is None else entry
            cutoff = np.full(lower.size, np.inf) if cutoff is None else cutoff
            lower, upper = _clip(lower, upper, entry, cutoff, rows)
            if not entry.any() and np.isinf(cutoff).all():
                entry = cutoff = None
        if upper is not lower and np.array_equal(lower, upper):
            upper = lower
        columns = [lower, None if upper is lower else upper, entry, cutoff, weights]
        if weights is not None:
            require(
                (weights >= 0) & (weights < 1e100),
                rows,
                lambda i: wrong_value("the weight", weights[i], "from 0 to 1e100"),
            )
            if not weights.any():
                raise ValueError("the data is empty: every weight is 0")
        kept = None if rows is None else np.isin(np.arange(size), rows)
        self._keep(columns, kept)

    def _keep(self, columns: list[Any], kept: np.ndarray | None = None) -> None:
        """Take over the columns, in the order of `_STORED`, less the rows of no weight."""
        if columns[-1] is not None and not columns[-1].all():
            weighed = columns[-1] > 0
            columns = [None if column is None else column[weighed] for column in columns]
            kept = np.ones(weighed.size, bool) if kept is None else kept
            kept[kept] = weighed
        lower, upper, entry, cutoff, weights = columns
        self._kept = kept
        self._lower = _own(lower)
        self._upper = self._lower if upper is None else _own(upper)
        self._entry, self._cutoff, self._weights = (
            None if column is None else _own(column) for column in (entry, cutoff, weights)
        )
        self._cache: dict[Any, Any] = {}  # what fits derive from the rows, shared among them

    @property
    def n(self) -> float:
        """The number of observations: the rows, or the sum of their weights."""
        if self._weights is None:
            return self._lower.size
        total = float(self._weights.sum())
        return int(total) if total.is_integer() else total

    @property
    def _complete(self) -> bool:
        """Whether every row is exact and untruncated."""
        return self._upper is self._lower and self._entry is None

    def __len__(self) -> int:
        return self._lower.size

    def __repr__(self) -> str:
        lower, upper = self._lower, self._upper
        exact, right = lower == upper, upper == np.inf
        left = (lower == 0) & ~right
        kinds = {
            "exact": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
        }
        counts = [
            f"{rows.sum() if self._weights is None else self._weights[rows].sum():,.12g} {kind}"
            for kind, rows in kinds.items()
            if rows.any()
        ]
        window = "" if self._entry is None else "; truncated"
        return f"<Sample of {self.n:,}: {', '.join(counts)}{window}>"

    def __getstate__(self) -> dict[str, Any]:
        upper = None if self._upper is self._lower else self._upper
        columns = [np.asarray(self._lower), upper, self._entry, self._cutoff, self._weights]
        if self._kept is not None:  # A row that was left out keeps its place, with no weight.
            nearest = np.maximum(np.cumsum(self._kept) - 1, 0)
            columns = [None if column is None else column[nearest] for column in columns]
            columns[-1] = self._kept * (1.0 if columns[-1] is None else columns[-1])
        return stamp(**dict(zip(_STORED, columns, strict=True)))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        self._keep([state[key] for key in _STORED])


def _clip(lower: Array, upper: Array, entry: Array, cutoff: Array, rows: Any) -> tuple[Any, Any]:
    """Clip each row to its window, which it must reach."""
    low, high = np.maximum(lower, entry), np.minimum(upper, cutoff)
    sound = (entry >= 0) & (entry < cutoff)
    inside = np.where(lower == upper, (entry < lower) & (lower <= cutoff), low < high)

    def complaint(i: int) -> str:
        if not 0 <= entry[i] < np.inf:
            return wrong_value("entry", entry[i], "finite and not negative")
        if not sound[i]:
            return wrong_value("cutoff", cutoff[i], f"above its entry, {entry[i]:g}")
        row = f"{lower[i]:g}" if lower[i] == upper[i] else f"({lower[i]:g}, {upper[i]:g}]"
        window = f"({entry[i]:g}, {cutoff[i]:g}]"
        return f"the time {row} lies outside its window (entry, cutoff] = {window}"

    require(sound & inside, rows, complaint)
    return low, high


def censored_ends(data: stats.CensoredData, least: float) -> tuple[Array, Array]:
    """Return each row's lower and upper end; a left-censored row starts at `least`."""
    exact, left, right, intervals = censored_parts(data)
    return (
        np.concatenate([exact, np.full(len(left), least), right, intervals[:, 0]], dtype=float),
        np.concatenate([exact, left, np.full(len(right), np.inf), intervals[:, 1]], dtype=float),
    )


def as_sample(data: Any) -> Sample:
    """Return the data as a `Sample`."""
    if isinstance(data, Sample):
        return data
    if not isinstance(data, stats.CensoredData):
        return Sample(data)
    try:
        return Sample.from_intervals(*censored_ends(data, 0.0))
    except ValueError as error:
        order = "CensoredData orders its rows exact, left, right, interval"
        raise ValueError(f"{error} ({order})") from None

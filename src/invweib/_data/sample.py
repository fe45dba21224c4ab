"""Lifetime data: exact or censored, truncated, weighted."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from .._core.arrays import as_floats, as_parameter
from .._core.containers import warn_if_misaligned
from .._core.state import Public, stamp, unstamp
from .._core.types import Array
from .._distributions.scipy_hooks import censored_parts
from .._kernels import binning
from .bins import Rows
from .compression import FEWEST_BINNED, scan
from .input import read_column, require, require_lifetimes, unmasked, wrong_value

# Up to this many rows are copied, so that a fit outlives changes to the caller's array.
MOST_COPIED = 1 << 18
_STORED = ("lower", "upper", "entry", "cutoff", "weights")
_MOST_WEIGHT = 1e100
_ON_GRID = 2e-7  # relative; float32 holds a multiple of the resolution this nearly


def _own(column: np.ndarray) -> np.ndarray:
    column = as_floats(column, "x").copy() if column.size <= MOST_COPIED else column.view()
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
    warn_if_misaligned(given.items())
    columns, rows = unmasked(columns)
    if not columns[name].size:
        raise ValueError("the data is empty; at least one row that is not masked is needed")
    if any(columns[other] is not None for other, _ in others if other != "event"):
        columns = {
            key: c if c is None or key == "event" else as_floats(c, key)
            for key, c in columns.items()
        }
    return columns, rows, size


def _kept_of(rows: np.ndarray | None, size: int) -> np.ndarray | None:
    return None if rows is None else np.isin(np.arange(size), rows)


def _as_seen(event: np.ndarray | None, rows: np.ndarray | None) -> np.ndarray | None:
    if event is None or event.dtype == bool:
        return event
    seen = event.astype(bool)
    wanted = "true or false (1 or 0); compare it with the code of a failure"
    require(event == seen, rows, lambda i: wrong_value("event", event[i], wanted))
    return seen


def _upper_ends(x: np.ndarray, seen: np.ndarray) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        upper = as_floats(x, "x") / seen  # inf where censored, and twice as quick as np.where
    upper[x == 0] = np.inf
    return upper


def _as_resolution(resolution: Any) -> float | None:
    if resolution is None:
        return None
    step = as_parameter(resolution, "resolution")
    if not (isinstance(step, float) and 0 < step < np.inf):
        raise ValueError(
            f"resolution must be one positive number, not {step}; leave it out for exact values, "
            "or use Sample.from_intervals where it varies"
        )
    return step


def _unrounded(x: Array, seen: Any, step: float, rows: Any) -> tuple[Array, Array]:
    """Return the ends of the values that round to each x. A censored row still starts at x."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = x / step
        # Counted in whole steps, neighbours share an end to the bit, and so do not overlap.
        whole = np.rint(steps)
        steps = np.where(np.abs(steps - whole) <= _ON_GRID * whole, whole, steps)
        lower = np.where(seen, np.maximum(steps - 0.5, 0) * step, x)
        upper = np.where(seen, (steps + 0.5) * step, np.inf)
    require(
        lower < upper,
        rows,
        lambda i: (
            f"a resolution of {step:g} is finer than a double holds at {x[i]:g}; leave it out"
        ),
    )
    return lower, upper


class Sample(metaclass=Public):
    """Lifetimes, with any mixture of censoring, truncation and frequency weights.

    Parameters
    ----------
    x : array_like
        Positive, finite times; 0 will do where it is censored or rounded. Rows that a masked
        array hides, here or in another column, are left out.
    event : array_like of bool, optional
        False where the row is right-censored: its lifetime is known only to exceed `x`.
    entry, cutoff : float or array_like, optional
        A row could only be observed in (`entry`, `cutoff`]: left and right truncation.
    weights : array_like, optional
        How many times each row was seen.
    resolution : float, optional
        The values were rounded to the nearest multiple of this h, so each failure lies in
        (x - h/2, x + h/2], cut at 0 and at its window. A censored row's time, `entry` and
        `cutoff` are taken as they stand.

    Attributes
    ----------
    resolution : float or None
        As given.

    Raises
    ------
    ValueError
        Naming the first row, counted from 0, that is invalid or contradicts its window.

    Warns
    -----
    UserWarning
        If pandas columns have different indexes, since rows are paired by position.

    Notes
    -----
    More than 262,144 rows are not copied, so leave such arrays, `event` among them, unchanged
    while the sample, or a fit of it, is in use.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.Sample([3.1, 4.7, 6.0], event=[True, True, False], weights=[1, 1, 8])
    <Sample of 10: 2 exact, 8 right-censored>
    >>> iw.Sample([0, 2, 2, 5], resolution=1)
    <Sample of 4: 1 left-censored, 3 interval-censored; rounded to 1>
    """

    # Ends are clipped to the window. For complete data they are one array, of any real dtype.
    _lower: np.ndarray
    _entry: Array | None = None
    _cutoff: Array | None = None
    _weights: Array | None = None
    # Which of the caller's rows these are, where some were masked or had no weight.
    _kept: np.ndarray | None = None
    # What `scan` made of long data; and then, if any row is censored, those that are not.
    _scanned: list[Any] | None = None
    _seen: np.ndarray | None = None
    _cache: dict[Any, Any]  # what fits derive from the rows, shared among them
    resolution: float | None

    def __init__(
        self,
        x: Any,
        *,
        event: Any = None,
        entry: Any = None,
        cutoff: Any = None,
        weights: Any = None,
        resolution: float | None = None,
    ) -> None:
        if event is entry is cutoff is weights is resolution is None:
            own = binning.copy_lifetimes(x, FEWEST_BINNED)
            if own is not None:  # A small fit takes no longer than the general checks would.
                self._lower = self._upper = own
                self._cache, self.resolution = {}, None
                return
        columns, rows, size = _read(x=x, event=event, entry=entry, cutoff=cutoff, weights=weights)
        x, event, entry = columns.pop("x"), columns.pop("event"), columns["entry"]
        step = self.resolution = _as_resolution(resolution)
        event = _as_seen(event, rows)
        if step is None and self._scan(x, event, rows, size, columns):
            return
        seen: Any = np.True_ if event is None else event
        require_lifetimes(x, rows, zero=step is not None or ~seen)
        lower = upper = x
        if step is not None:
            lower, upper = _unrounded(as_floats(x, "x"), seen, step, rows)
        elif event is not None:
            lower = as_floats(x, "x")
            upper = _upper_ends(lower, seen)
        if entry is not None:
            require(
                ~(x < (entry if step is None else entry - step / 2)),
                rows,
                lambda i: f"the time {x[i]:g} comes before its entry at {entry[i]:g}",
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
        sample.resolution = None
        sample._fill(low, high, rows, size, **columns)
        return sample

    def _scan(self, x: Any, seen: Any, rows: Any, size: int, others: dict[str, Any]) -> bool:
        """Take over long data in one pass; false if some row needs a closer look."""
        weights = others["weights"]
        if x.size < FEWEST_BINNED or others["entry"] is not None or others["cutoff"] is not None:
            return False
        if weights is not None and not 0 < weights.min() <= weights.max() < _MOST_WEIGHT:
            return False
        if seen is not None and seen.all():
            seen = None
        if seen is not None and x.itemsize > 8:  # An exact row's two ends must be equal.
            x = as_floats(x, "x")
        self._scanned = scan(Rows(x, weights, seen))
        if self._scanned is None:
            return False
        self._keep([x, None, None, None, weights], _kept_of(rows, size))
        if seen is not None:
            self._seen = seen.copy() if seen.size <= MOST_COPIED else seen
            del self._upper
        return True

    @cached_property
    def _upper(self) -> np.ndarray:
        """The upper ends. Those of scanned, censored rows are written out only on use."""
        assert self._seen is not None
        return _own(_upper_ends(self._lower, self._seen))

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
                (weights >= 0) & (weights < _MOST_WEIGHT),
                rows,
                lambda i: wrong_value("the weight", weights[i], "from 0 to 1e100"),
            )
            if not weights.any():
                raise ValueError("the data is empty: every weight is 0")
        self._keep(columns, _kept_of(rows, size))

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
        self._cache = {}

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
        return self._seen is None and self._upper is self._lower and self._entry is None

    def __len__(self) -> int:
        return self._lower.size

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        lower, upper = self._lower, self._upper
        if upper is lower:
            return {"exact": self.n}
        exact, right = lower == upper, upper == np.inf
        left = (lower == 0) & ~right
        kinds = {
            "exact": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
        }
        return {
            kind: rows.sum() if self._weights is None else self._weights[rows].sum()
            for kind, rows in kinds.items()
            if rows.any()
        }

    def __repr__(self) -> str:
        counts = [f"{count:,.12g} {kind}" for kind, count in self._counts().items()]
        window = "" if self._entry is None else "; truncated"
        rounded = "" if self.resolution is None else f"; rounded to {self.resolution:g}"
        return f"<Sample of {self.n:,}: {', '.join(counts)}{window}{rounded}>"

    def __getstate__(self) -> dict[str, Any]:
        upper = None if self._upper is self._lower else self._upper
        columns = [np.asarray(self._lower), upper, self._entry, self._cutoff, self._weights]
        if self._kept is not None:  # A row that was left out keeps its place, with no weight.
            nearest = np.maximum(np.cumsum(self._kept) - 1, 0)
            columns = [None if column is None else column[nearest] for column in columns]
            columns[-1] = self._kept * (1.0 if columns[-1] is None else columns[-1])
        rounded = {} if self.resolution is None else {"resolution": self.resolution}
        return stamp(**dict(zip(_STORED, columns, strict=True)), **rounded)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        self.resolution = state.get("resolution")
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


def signed_sample(x: Any, weights: Any = None) -> Sample:
    """Return exact values that may be any real numbers, as a fit with a free loc allows."""
    columns, rows, size = _read(x=x, weights=weights)
    x = as_floats(columns["x"], "x")
    require(np.isfinite(x), rows, lambda i: wrong_value("x", x[i], "finite"))
    sample = Sample.__new__(Sample)
    sample.resolution = None
    sample._keep([x, None, None, None, columns["weights"]], _kept_of(rows, size))
    return sample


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

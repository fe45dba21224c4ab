"""Lifetime data: exact or censored, truncated, weighted."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from .._core.arrays import as_floats
from .._core.containers import as_array, warn_if_indexes_differ
from .._core.state import Public, stamp, unstamp
from .._core.types import Array
from .._distributions.scipy_hooks import censored_parts
from .._kernels import binning
from .bins import Rows
from .censoring import Censoring
from .compression import FEWEST_BINNED, scan
from .input import require, require_lifetimes, wrong_value
from .lazy import in_memory, is_lazy
from .observations import COLUMNS, Observations
from .rows import as_resolution, as_seen, clip_to_windows, kept_of, read_rows, unrounded, upper_ends
from .tables import indexes_of

# Up to this many rows are copied, so that a fit outlives changes to the caller's array.
MOST_COPIED = 1 << 18
_MOST_WEIGHT = 1e100


def _own(column: np.ndarray) -> np.ndarray:
    column = as_floats(column, "x").copy() if column.size <= MOST_COPIED else column.view()
    column.flags.writeable = False
    return column


def _shown(column: np.ndarray) -> Array:
    shown = np.asarray(column, float).view()
    shown.flags.writeable = False
    return shown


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
    ``sample[index]`` takes rows by position, slice or mask. Positions count the rows of `lower`,
    from which masked rows and weights of 0 are gone.

    More than 262,144 rows are not copied, so leave such arrays, `event` among them, unchanged
    while the sample, or a fit of it, is in use.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.Sample([3.1, 4.7, 6.0], event=[True, True, False], weights=[1, 1, 8])
    <Sample of 10: 2 exact, 8 right-censored>
    >>> iw.Sample([0, 2, 2, 5], resolution=1)
    <Sample of 4: 1 left-censored, 3 interval-censored; rounded to 1>
    >>> iw.Sample([3.1, 4.7, 6.0], event=[True, True, False])[1:]
    <Sample of 2: 1 exact, 1 right-censored>
    """

    # Ends are clipped to the window. For complete data they are one array, of any real dtype.
    # Other modules read them through `_observations`.
    _lower: np.ndarray
    _entry: Array | None = None
    _cutoff: Array | None = None
    _weights: Array | None = None
    # Which of the caller's rows these are, where some were masked or had no weight.
    _kept: np.ndarray | None = None
    # What `scan` made of long data; and then, if any row is censored, those that are not.
    _scanned: list[Any] | None = None
    _seen: np.ndarray | None = None
    _scheme: Censoring | None = None
    # For pairing these rows with others: their pandas index, and the Dask columns they came from.
    _pandas_index: Any = None
    _lazy_columns: dict[str, Any] | None = None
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
                self._cache = {}
                self.resolution = None
                return
        columns, rows, size = self._read(
            x=x, event=event, entry=entry, cutoff=cutoff, weights=weights
        )
        x = columns.pop("x")
        event = columns.pop("event")
        entry = columns["entry"]
        step = self.resolution = as_resolution(resolution)
        event = as_seen(event, rows)
        if step is None and self._scan(x, event, rows, size, columns):
            return
        seen: Any = np.True_ if event is None else event
        require_lifetimes(x, rows, zero=step is not None or ~seen)
        lower = upper = x
        if step is not None:
            lower, upper = unrounded(as_floats(x, "x"), seen, step, rows)
        elif event is not None:
            lower = as_floats(x, "x")
            upper = upper_ends(lower, seen)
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
        sample = cls.__new__(cls)
        columns, rows, size = sample._read(
            lower=lower, upper=upper, entry=entry, cutoff=cutoff, weights=weights
        )
        low = columns.pop("lower")
        high = columns.pop("upper")
        if high is None:
            raise ValueError("upper is missing; use inf for a right-censored row")

        def complaint(i: int) -> str:
            if not 0 <= low[i] < np.inf:
                return wrong_value("lower", low[i], "finite and not negative")
            return wrong_value("upper", high[i], f"positive and not below lower, {low[i]:g}")

        require((low >= 0) & (low < np.inf) & (high >= low) & (high > 0), rows, complaint)
        sample.resolution = None
        sample._fill(low, high, rows, size, **columns)
        return sample

    @classmethod
    def progressive(cls, x: Any, removed: Any) -> "Sample":
        """Build a sample from a progressively censored test, whose scheme bootstraps then repeat.

        Parameters
        ----------
        x : array_like
            The times of the failures, in order.
        removed : array_like
            How many survivors were withdrawn at each.

        Returns
        -------
        Sample
            The failures, and then a right-censored row for each withdrawal.

        Examples
        --------
        >>> import invweib as iw
        >>> iw.Sample.progressive([0.19, 0.78, 0.96, 1.31], removed=[0, 0, 3, 5])
        <Sample of 12: 4 exact, 8 right-censored; progressive censoring by (0*2, 3, 5)>
        """
        times = cls(as_floats(x, "x"))._lower
        scheme = Censoring.of(("progressive", removed))
        counts = np.array(scheme.removals)
        if counts.size != times.size:
            raise ValueError(f"there are {times.size} failures, and removals for {counts.size}")
        require(
            np.diff(times, prepend=0) >= 0,
            None,
            lambda i: f"the failure at {times[i]:g} is out of order; give them as they happened",
        )
        ends = times[counts > 0]
        counts = counts[counts > 0]
        sample = cls.from_intervals(
            np.r_[times, ends],
            np.r_[times, ends + np.inf],
            weights=np.r_[np.ones(times.size), counts],
        )
        sample._scheme = scheme
        return sample

    def _read(self, **given: Any) -> tuple[dict[str, Any], np.ndarray | None, int]:
        """Return `read_rows` of the caller's columns, and remember where their rows came from."""
        if is_lazy(given):
            self._lazy_columns = given
            given = in_memory(**given)
        if indexes := indexes_of(**given):
            warn_if_indexes_differ(indexes)
            self._pandas_index = indexes[0][1]
        return read_rows(**given)

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that give this sample, with a place for each row given."""
        if self._lazy_columns is not None:
            rounding = {} if self.resolution is None else {"resolution": self.resolution}
            return self._lazy_columns | rounding
        state = self.__getstate__()
        columns = {key: state[key] for key in COLUMNS}
        return columns if columns["upper"] is not None else columns | {"upper": columns["lower"]}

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
        self._keep([x, None, None, None, weights], kept_of(rows, size))
        if seen is not None:
            self._seen = seen.copy() if seen.size <= MOST_COPIED else seen
            del self._upper
        return True

    @cached_property
    def _upper(self) -> np.ndarray:
        """The upper ends. Those of scanned, censored rows are written out only on use."""
        assert self._seen is not None
        return _own(upper_ends(self._lower, self._seen))

    def _fill(
        self, lower: Any, upper: Any, rows: Any, size: int, entry: Any, cutoff: Any, weights: Any
    ) -> None:
        if entry is not None or cutoff is not None:
            entry = np.zeros(lower.size) if entry is None else entry
            cutoff = np.full(lower.size, np.inf) if cutoff is None else cutoff
            lower, upper = clip_to_windows(lower, upper, entry, cutoff, rows)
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
        self._keep(columns, kept_of(rows, size))

    def _keep(self, columns: list[Any], kept: np.ndarray | None = None) -> None:
        """Take over the columns, in the order of `COLUMNS`, less the rows of no weight."""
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
    def lower(self) -> Array:
        """Each row's lower end: 0 if it is left-censored. Masked rows and weights of 0 are gone."""
        return _shown(self._lower)

    @property
    def upper(self) -> Array:
        """Each row's upper end: its lower one if it is exact, and inf if it is right-censored."""
        return _shown(self._upper)

    @property
    def weights(self) -> Array:
        """How many times each row was seen."""
        return _shown(np.ones(len(self)) if self._weights is None else self._weights)

    @property
    def scheme(self) -> tuple[Any, ...] | None:
        """The `censoring` that bootstraps repeat, for a sample from `draw` or `progressive`."""
        return None if self._scheme is None else self._scheme.given

    def to_pandas(self) -> Any:
        """Return the rows as a data frame.

        Returns
        -------
        pandas.DataFrame
            The arguments of `from_intervals`: lower, upper, weights, and under truncation entry
            and cutoff. The index numbers the rows as they were given.
        """
        import pandas as pd

        columns = {"lower": self.lower, "upper": self.upper, "weights": self.weights}
        windows = {} if self._entry is None else {"entry": self._entry, "cutoff": self._cutoff}
        index = None if self._kept is None else np.flatnonzero(self._kept)
        return pd.DataFrame({**columns, **windows}, index, copy=True)

    @property
    def _observations(self) -> Observations:
        """The rows. They are gathered on use, so that a small fit does not pay for the record."""
        upper = None if self._upper is self._lower else self._upper
        return Observations(self._lower, upper, self._entry, self._cutoff, self._weights)

    @property
    def _complete(self) -> bool:
        """Whether every row is exact and untruncated."""
        return self._seen is None and self._upper is self._lower and self._entry is None

    def __len__(self) -> int:
        return self._lower.size

    def __getitem__(self, index: Any) -> "Sample":
        """Take some of the rows, by position, slice or mask, as from `lower`."""
        rows = self._positions(index)
        if not rows.size:
            raise ValueError("the data is empty: the index takes no row")
        lower, upper, entry, cutoff, weights = self._observations.take(rows).columns
        sample = Sample.__new__(Sample)
        sample.resolution = self.resolution
        sample._fill(lower, lower if upper is None else upper, None, 0, entry, cutoff, weights)
        if self._pandas_index is not None:
            labels = self._pandas_index if self._kept is None else self._pandas_index[self._kept]
            sample._pandas_index = labels[rows]
        return sample

    def _positions(self, index: Any) -> np.ndarray:
        if isinstance(index, slice):
            return np.arange(*index.indices(len(self)))
        chosen = np.atleast_1d(as_array(index, "the index"))
        if chosen.ndim > 1 or isinstance(index, tuple) or chosen.dtype.kind not in "biu":
            if chosen.size:
                raise IndexError("a sample takes a position, a slice, positions or a boolean mask")
            return np.empty(0, np.intp)
        if chosen.dtype == bool:
            warn_if_indexes_differ(indexes_of(sample=self, mask=index))
            if self._kept is not None and chosen.size == self._kept.size:
                chosen = chosen[self._kept]  # The mask has a place for each of the caller's rows.
        return np.arange(len(self))[chosen]

    # To NumPy and pandas it stays one object, and does not become a sequence of samples.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.fromiter([self], object).reshape(())

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        return self._observations.counts()

    def __repr__(self) -> str:
        counts = [f"{count:,.12g} {kind}" for kind, count in self._counts().items()]
        window = "" if self._entry is None else "; truncated"
        rounded = "" if self.resolution is None else f"; rounded to {self.resolution:g}"
        scheme = "" if self._scheme is None else f"; {self._scheme}"
        return f"<Sample of {self.n:,}: {', '.join(counts)}{window}{rounded}{scheme}>"

    def __getstate__(self) -> dict[str, Any]:
        rows = replace(self._observations, lower=np.asarray(self._lower))
        columns = list(rows.columns)
        if self._kept is not None:  # A row that was left out keeps its place, with no weight.
            nearest = np.maximum(np.cumsum(self._kept) - 1, 0)
            placed = rows.take(nearest)
            columns = [*placed.columns[:-1], self._kept * placed.filled("weights")]
        extras = {"resolution": self.resolution, "scheme": self.scheme}
        extras = {key: value for key, value in extras.items() if value is not None}
        return stamp(**dict(zip(COLUMNS, columns, strict=True)), **extras)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        self.resolution = state.get("resolution")
        self._scheme = Censoring.of(state["scheme"]) if "scheme" in state else None
        self._keep([state[key] for key in COLUMNS])


def censored_ends(data: stats.CensoredData, least: float) -> tuple[Array, Array]:
    """Return each row's lower and upper end; a left-censored row starts at `least`."""
    exact, left, right, intervals = censored_parts(data)
    return (
        np.concatenate([exact, np.full(len(left), least), right, intervals[:, 0]], dtype=float),
        np.concatenate([exact, left, np.full(len(right), np.inf), intervals[:, 1]], dtype=float),
    )


def signed_sample(x: Any, weights: Any = None) -> Sample:
    """Return exact values that may be any real numbers, as a fit with a free loc allows."""
    columns, rows, size = read_rows(x=x, weights=weights)
    x = as_floats(columns["x"], "x")
    require(np.isfinite(x), rows, lambda i: wrong_value("x", x[i], "finite"))
    sample = Sample.__new__(Sample)
    sample.resolution = None
    sample._keep([x, None, None, None, columns["weights"]], kept_of(rows, size))
    return sample


def sample_of(arguments: Mapping[str, Any]) -> Sample:
    """Return the sample that the arguments of `Sample`, or of `from_intervals`, give."""
    return Sample.from_intervals(**arguments) if "lower" in arguments else Sample(**arguments)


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

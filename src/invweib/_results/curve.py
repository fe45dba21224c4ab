"""The survival curve that data shows without a model."""

from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import unknown, warn
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Array
from .._data.sources import rows_of
from .._nonparametric.steps import (
    KAPLAN_MEIER,
    TURNBULL,
    Steps,
    is_right_censored,
    kaplan_meier_steps,
    turnbull_steps,
)
from .._uncertainty.wald import as_level, wald_interval

_BANDS = ("sf", "cdf", "ppf")
_MOST_PRINTED = 20
_SAME_HEIGHT = 1e-12  # a product of ratios misses a half by rounding
_NOT_CONVERGED = (
    "the iteration has not converged; where windows barely overlap, the likelihood has no maximum"
)
_NO_LIMITS = "there are no confidence limits: where intervals overlap, Greenwood's do not hold"
_EMPTIED = (
    "the curve falls to 0 at {:g}, where all who had entered have failed, and so ignores those who "
    "entered later; start from a later age"
)
_STORED = ("start", "end", "sf", "se", "last", "window", "converged", "counts")


class SurvivalCurve(Tabular):
    """A nonparametric estimate, as `kaplan_meier` and `turnbull` return it. Print it for a table.

    Attributes
    ----------
    start, end : ndarray
        The curve falls within each (`start`, `end`]; these are equal at an exact time. The data
        does not say how it falls inside an interval, and the methods take it to do so evenly.
    method : {"Kaplan-Meier", "Turnbull"}
        The estimator.
    n : int
        The number of observations.
    notes : tuple of str
        Cautions about this curve, which the table shows too.
    """

    def __init__(self, method: str, n: float, steps: Steps) -> None:
        self.method = method
        self.n = n
        self._steps = steps
        self.start = steps.start.copy()
        self.end = steps.end.copy()
        emptied = steps.end[steps.sf == 0].min(initial=np.inf)
        applies = {
            "the curve is conditional on a lifetime in ({:g}, {:g}]".format(*steps.window): (
                steps.window != (0, np.inf)
            ),
            _EMPTIED.format(emptied): emptied < steps.last,
            _NO_LIMITS: np.isnan(steps.se).any(),
            _NOT_CONVERGED: not steps.converged,
        }
        self.notes = tuple(note for note, holds in applies.items() if holds)

    def _between(self, at: Any, heights: Array) -> tuple[Array, Array, Array]:
        """Return the heights on either side of each time, and how far it is from the first."""
        at = as_floats(at, "at")
        steps = self._steps
        passed = np.searchsorted(steps.end, at, "right")
        start = np.r_[steps.start, np.inf][passed]
        end = np.r_[steps.end, np.inf][passed]
        with np.errstate(all="ignore"):
            share = np.where(at > start, (at - start) / (end - start), 0)
        unknown = np.isnan(at) | ((at > steps.last) & (steps.sf.min(initial=1) > 0))
        heights = np.r_[1.0, heights]
        before, after = (
            np.where(unknown, np.nan, heights[i]) for i in (passed, passed + (share > 0))
        )
        return before, after, share

    def sf(self, at: Any) -> Any:
        """Return the probability of surviving beyond each time.

        Parameters
        ----------
        at : array_like
            Times.

        Returns
        -------
        float or ndarray
            Nan after the last time seen, unless the curve has reached 0.
        """
        before, after, share = self._between(at, self._steps.sf)
        return (before + share * (after - before))[()]

    def cdf(self, at: Any) -> Any:
        """Return the probability of failing by each time.

        Parameters
        ----------
        at : array_like
            Times.

        Returns
        -------
        float or ndarray
            One less `sf`.
        """
        return 1 - self.sf(at)

    def ppf(self, q: Any) -> Any:
        """Return the first time at which the cdf reaches each probability.

        Parameters
        ----------
        q : array_like
            Probabilities; 0.5 for the median.

        Returns
        -------
        float or ndarray
            Nan where the curve does not get so far.
        """
        q = as_floats(q, "q")
        steps = self._steps
        cdf = np.r_[0.0, 1 - steps.sf, np.nan]
        step = np.searchsorted(cdf[1:-1], q - _SAME_HEIGHT)
        start = np.r_[steps.start, np.nan][step]
        end = np.r_[steps.end, np.nan][step]
        with np.errstate(all="ignore"):
            share = np.fmin((q - cdf[step]) / (cdf[step + 1] - cdf[step]), 1)
            return np.where(q >= 0, start + share * (end - start), np.nan)[()]

    def _limits(self, level: float) -> tuple[Array, Array]:
        sf = self._steps.sf
        se = self._steps.se
        with np.errstate(all="ignore"):
            hazard = -np.log(sf)
            low, high = wald_interval(hazard, se / sf, as_level(level), log=True)
        return np.exp(-high), np.exp(-low)

    def _quantile_limits(self, q: Any, level: float) -> tuple[Array, Array]:
        """Return the first times at which the limits of the cdf reach each probability."""
        q = as_floats(q, "at")
        steps = self._steps
        lows, highs = self._limits(level)

        def reached(heights: Array, times: Array) -> Array:
            cdf = np.fmax.accumulate(np.fmax(1 - heights, -np.inf))  # Nan reaches nothing.
            found = np.r_[times, np.nan][np.searchsorted(cdf, q - _SAME_HEIGHT)]
            return np.where((q >= 0) & ~np.isnan(steps.se).any(), found, np.nan)

        return reached(np.where(steps.sf == 0, 0, lows), steps.start), reached(highs, steps.end)

    def band(self, function: str, at: Any, level: float = 0.95) -> tuple[Any, Any]:
        """Compute pointwise confidence limits: normal in log(-log sf), with Greenwood's variance.

        Parameters
        ----------
        function : {"sf", "cdf", "ppf"}
            The method to put limits around. Those of a quantile are the times at which the limits
            of the cdf reach its probability (Brookmeyer and Crowley, 1982).
        at : array_like
            Times, or probabilities for "ppf". Inside an interval the limits span those at both
            its ends.
        level : float
            The confidence level at each time.

        Returns
        -------
        low, high : float or ndarray
            In the shape of `at`. They are nan where the curve is 0 or unknown, and for a Turnbull
            curve of intervals that overlap. A limit of a quantile is nan where the data ends
            before it.
        """
        if function not in _BANDS:
            raise unknown("function", function, _BANDS)
        if function == "ppf":
            low, high = self._quantile_limits(at, level)
            return low[()], high[()]
        lows, highs = self._limits(level)
        low = self._between(at, lows)[1]
        high = self._between(at, highs)[0]
        # Partway down the last fall, the curve may be anywhere above 0.
        low = np.where(np.isnan(low) & (self._between(at, self._steps.sf)[1] == 0), 0 * high, low)
        if np.isnan(self._steps.se).any():
            low = high = np.full(low.shape, np.nan)
        return (low[()], high[()]) if function == "sf" else (1 - high[()], 1 - low[()])

    def _columns(self, level: float) -> dict[str, Array]:
        steps = self._steps
        low, high = self._limits(level)
        if steps.counts is None:
            where = {"start": steps.start, "end": steps.end}
        else:
            where = {"time": steps.end, "at_risk": steps.counts[0], "failures": steps.counts[1]}
        return where | {"sf": steps.sf, "se": steps.se, "low": low, "high": high}

    def to_pandas(self, level: float = 0.95) -> Any:
        """Return the table as a data frame.

        Parameters
        ----------
        level : float
            The confidence level of the limits.

        Returns
        -------
        pandas.DataFrame
            A row for each fall. The columns are time, at_risk and failures, or for Turnbull's
            curve start and end; then sf after the fall, its error se, and its limits low and high.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(level), copy=True)

    def _table(self) -> Table:
        columns = self._columns(0.95)
        size = self.end.size
        shown = np.unique(np.linspace(0, size - 1, min(size, _MOST_PRINTED)).round().astype(int))
        labels = {"at_risk": "at risk", "se": "std. error", "low": "95% low", "high": "95% high"}
        cut = [f"{shown.size} of {size:,} rows; to_pandas() has all"] if shown.size < size else []
        return Table(
            f"{self.method} curve, n = {self.n:,}",
            [labels.get(name, name) for name in columns],
            np.transpose([column[shown] for column in columns.values()]).tolist(),
            [*cut, *(f"note: {note}" for note in self.notes)],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(method=self.method, n=self.n, **dict(zip(_STORED, self._steps, strict=True)))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        steps = Steps(*(state[key] for key in _STORED))
        SurvivalCurve.__init__(self, state["method"], state["n"], steps)


def kaplan_meier(data: Any) -> SurvivalCurve:
    """Estimate the survival function of right-censored data (Kaplan and Meier, 1958).

    Parameters
    ----------
    data : array_like, Sample or scipy.stats.CensoredData
        Exact and right-censored rows. A `Sample` may have weights and times of entry.

    Returns
    -------
    SurvivalCurve
        With `sf`, `cdf`, `ppf`, `band` and `to_pandas`.

    Raises
    ------
    ValueError
        If rows are left-censored, in intervals or right-truncated; `turnbull` takes those.

    Examples
    --------
    >>> import invweib as iw
    >>> curve = iw.kaplan_meier(iw.Sample([1, 2, 3, 4, 5], event=[1, 0, 1, 1, 0]))
    >>> curve.sf([1, 3.5]).round(3), float(curve.ppf(0.5))
    (array([0.8  , 0.533]), 4.0)
    """
    sample = rows_of(data, "kaplan_meier")
    if not is_right_censored(sample):
        raise ValueError(
            "kaplan_meier needs exact or right-censored rows with no cutoff; use turnbull for "
            "left-censored, rounded, interval or right-truncated data"
        )
    return SurvivalCurve(KAPLAN_MEIER, sample.n, kaplan_meier_steps(sample))


def turnbull(data: Any) -> SurvivalCurve:
    """Estimate the survival function under any censoring and truncation (Turnbull, 1976).

    This is the nonparametric maximum likelihood estimate. Where `kaplan_meier` applies, it is the
    same curve.

    Parameters
    ----------
    data : array_like, Sample or scipy.stats.CensoredData
        The observations. A `Sample` may have weights and windows.

    Returns
    -------
    SurvivalCurve
        With `sf`, `cdf`, `ppf`, `band` and `to_pandas`.

    Warns
    -----
    ConvergenceWarning
        If the iteration has not settled, as where windows barely overlap.

    Examples
    --------
    >>> import invweib as iw
    >>> curve = iw.turnbull(iw.Sample.from_intervals([0, 1, 4, 5], [2, 3, 6, 7]))
    >>> curve.start, curve.end, curve.sf([2, 6])
    (array([1., 5.]), array([2., 6.]), array([0.5, 0. ]))
    """
    sample = rows_of(data, "turnbull")
    steps = turnbull_steps(sample)
    if not steps.converged:
        warn(_NOT_CONVERGED)
    return SurvivalCurve(TURNBULL, sample.n, steps)

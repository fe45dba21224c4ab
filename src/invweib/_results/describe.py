"""The usual summary of a sample."""

import math
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Array
from .._data.sources import rows_of

_STATISTICS = ("median", "mean", "variance", "skewness", "kurtosis")


class Description(Tabular):
    """A sample's summary, as `describe` returns it. Print it for a table.

    Attributes
    ----------
    n : int
        The number of observations.
    median, mean : float
        The centre.
    variance : float
        With divisor n - 1; nan unless n > 1.
    skewness, kurtosis : float
        Ratios of central moments with divisor n; nan where all values are equal. The kurtosis is
        not the excess: it is 3 for a normal distribution.
    """

    def __init__(
        self,
        n: float,
        median: float,
        mean: float,
        variance: float,
        skewness: float,
        kurtosis: float,
    ) -> None:
        self.n = n
        self.median = median
        self.mean = mean
        self.variance = variance
        self.skewness = skewness
        self.kurtosis = kurtosis

    def _table(self) -> Table:
        rows = [[name, getattr(self, name)] for name in _STATISTICS]
        return Table(f"sample of n = {self.n:,}", ["statistic", "value"], rows)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**{key: getattr(self, key) for key in ("n", *_STATISTICS)})

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Description.__init__(self, **unstamp(stored))


def _median(x: Array, weights: Array | None) -> float:
    if weights is None:
        middle = [(x.size - 1) // 2, x.size // 2]
        low, high = np.partition(x, middle)[middle]
    else:
        order = np.argsort(x)
        ranks = np.cumsum(weights[order])
        # Rounding in the sum must not hide an even split.
        half = ranks[-1] / 2 * np.array([1 - 1e-14, 1 + 1e-14])
        low, high = x[order[np.searchsorted(ranks, half)]]
    return float(low + (high - low) / 2)


def describe(x: Any) -> Description:
    """Summarise a sample of lifetimes.

    Parameters
    ----------
    x : array_like or Sample
        Complete data, which may have frequency weights.

    Returns
    -------
    Description
        With `n`, `median`, `mean`, `variance`, `skewness` and `kurtosis`.

    Raises
    ------
    ValueError
        If a row is censored or truncated, since the moments of such rows would mislead.

    Examples
    --------
    >>> import invweib as iw
    >>> summary = iw.describe(iw.datasets.load("guinea_pigs"))
    >>> summary.n, summary.median, round(summary.kurtosis, 3)
    (72, 70.0, 5.614)
    """
    sample = rows_of(x, "describe")
    if not sample._complete:
        raise ValueError(
            "describe needs complete data: the moments of censored or truncated rows are not those "
            "of the lifetimes. Fit a model, and take the moments of its dist"
        )
    rows = sample._observations
    values = as_floats(rows.lower, "x")
    weights = rows.weights
    n = sample.n
    median = _median(values, weights)
    # Offsets from the median keep the digits of narrow data; scaled, their powers stay in range.
    offsets = values - median
    reach = float(np.abs(offsets).max())
    if reach == 0:
        return Description(n, median, median, 0.0 if n > 1 else math.nan, math.nan, math.nan)
    with np.errstate(all="ignore"):
        offsets /= reach
        shift = np.average(offsets, weights=weights)
        offsets -= shift
        squares = offsets**2
        second, third, fourth = (
            np.average(power, weights=weights) for power in (squares, squares * offsets, squares**2)
        )
        variance = second * n / (n - 1) * reach * reach if n > 1 else math.nan
        shape = third / second / np.sqrt(second), fourth / second / second
    return Description(n, median, *map(float, (median + shift * reach, variance, *shape)))

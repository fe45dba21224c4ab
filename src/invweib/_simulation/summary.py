"""The statistics of a study, each with its Monte Carlo error."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._core.types import Array


class IntervalTally(NamedTuple):
    """What one parameter's intervals came to, in space that does not grow with their number."""

    intervals: int
    covering: int
    width_sum: float
    width_squares: float
    widths: Counter[int]  # by the leading 16 bits of a float32, which fix a width to 0.4 %

    @classmethod
    def of(cls, low: Array, high: Array, truth: float) -> "IntervalTally":
        """Tally some intervals; those with nan ends do not count."""
        with np.errstate(all="ignore"):
            widths = (high - low)[low <= high]
            keys, counts = np.unique(widths.astype("f4").view("u4") >> 16, return_counts=True)
            return cls(
                widths.size,
                int(np.count_nonzero((low <= truth) & (truth <= high))),
                float(widths.sum()),
                float(np.square(widths).sum()),
                Counter(dict(zip(keys.tolist(), counts.tolist(), strict=True))),
            )

    def plus(self, other: "IntervalTally") -> "IntervalTally":
        """Return the two tallies as one, which takes over this one's histogram."""
        self.widths.update(other.widths)
        return IntervalTally(
            self.intervals + other.intervals,
            self.covering + other.covering,
            self.width_sum + other.width_sum,
            self.width_squares + other.width_squares,
            self.widths,
        )

    def statistics(self, truth: float) -> dict[str, float]:
        """Return the coverage and the widths."""
        count = self.intervals or math.nan
        coverage = self.covering / count if truth == truth else math.nan
        width = self.width_sum / count
        median = math.nan
        if self.intervals:
            keys, counts = np.array(sorted(self.widths.items())).T
            key = keys[np.searchsorted(counts.cumsum(), count / 2)]
            median = float(np.uint32(min((key << 16) + 0x8000, 0x7F800000)).view("f4"))
        return {
            "intervals": self.intervals,
            "coverage": coverage,
            "coverage_mcse": math.sqrt(coverage * (1 - coverage) / count),
            "width": width,
            "width_mcse": math.sqrt(abs(self.width_squares / count - width * width) / count),
            "median_width": median,
        }


def point_statistics(estimates: Array, truth: float) -> dict[str, float]:
    """Summarise the estimates that are not nan."""
    x = estimates[~np.isnan(estimates)]
    x = x if x.size else np.full(1, np.nan)
    count = x.size
    spare = x.size - 1 or np.nan
    # The order statistics one binomial standard deviation either side of the median.
    reach = 0.5 / math.sqrt(count)
    with np.errstate(all="ignore"):
        low, median, high = np.quantile(x, [0.5 - reach, 0.5, 0.5 + reach])
        mean = x.mean()
        x -= mean
        np.square(x, out=x)
        variance = x.sum() / spare
        se = np.sqrt(variance)
        bias = mean - truth
        se_mcse = x.std() / (2 * se * np.sqrt(count)) if se else 0.0
        x[:] = estimates[~np.isnan(estimates)] if count > 1 else mean
        x -= truth
        np.square(x, out=x)
        mean_mcse = se / np.sqrt(count)
        size = abs(truth) or np.nan
        found = {
            "mean": mean,
            "mean_mcse": mean_mcse,
            "median": median,
            "median_mcse": (high - low) / 2 if count > 1 else np.nan,
            "se": se,
            "se_mcse": se_mcse,
            "bias": bias,
            "bias_mcse": math.nan if math.isnan(truth) else mean_mcse,
            "relative_bias": bias / size,
            "relative_bias_mcse": mean_mcse / size,
            "mse": x.mean(),
            "mse_mcse": x.std() / np.sqrt(spare),
        }
    return {name: float(value) for name, value in found.items()}

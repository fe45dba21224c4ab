"""Goodness of fit: how far the empirical cdf lies from the fitted one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from .._core.arrays import as_floats
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Array
from .._data.sample import Sample
from .._data.sources import rows_of
from .._fitting.engines import Fitted
from .._fitting.scipy_likelihood import log_probability

_STATISTICS = {
    "ks": "Kolmogorov-Smirnov D",
    "cvm": "Cramer-von Mises W2",
    "ad": "Anderson-Darling A2",
    "cvm_star": "Chen-Balakrishnan W*",
    "ad_star": "Chen-Balakrishnan A*",
}
_CENSORED = (
    "gof needs uncensored rows: under censoring these statistics lose their meaning and their "
    "null distribution. Use compare or lr_test, and look at the fit over the Kaplan-Meier curve"
)
_WITHIN_WINDOWS = "each row's cdf is conditional on its truncation window"
_AT_BOUND = "A2, W* and A* leave out the largest value, where the estimated bound makes the cdf 1"
_ROUNDED = "the K-S p-value rounds the total weight to a whole number"
_MOST_EXACT = 100_000


class GoodnessOfFit(Tabular):
    """Distances between the data and a fit, as `Fit.gof` returns them. Print it for a table.

    Attributes
    ----------
    ks, cvm, ad : float
        The Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling statistics.
    cvm_star, ad_star : float
        W* and A* of Chen and Balakrishnan (1995), which standardise the normal scores first.
    ks_pvalue : float
        Without replicates it takes the fitted parameters as known, and so is too large.
    cvm_pvalue, ad_pvalue, cvm_star_pvalue, ad_star_pvalue : float
        Nan without replicates.
    replicates : int
        The number of simulated samples behind the p-values.
    n : int
        The number of observations.
    notes : tuple of str
        How the statistics were adapted to this fit.
    """

    def __init__(
        self,
        model: str,
        n: float,
        *,
        ks: float,
        cvm: float,
        ad: float,
        cvm_star: float,
        ad_star: float,
        ks_pvalue: float,
        cvm_pvalue: float = math.nan,
        ad_pvalue: float = math.nan,
        cvm_star_pvalue: float = math.nan,
        ad_star_pvalue: float = math.nan,
        replicates: int = 0,
        notes: Sequence[str] = (),
    ) -> None:
        self._model, self.n, self.replicates, self.notes = model, n, replicates, tuple(notes)
        self.ks, self.cvm, self.ad, self.cvm_star, self.ad_star = ks, cvm, ad, cvm_star, ad_star
        self.ks_pvalue, self.cvm_pvalue, self.ad_pvalue = ks_pvalue, cvm_pvalue, ad_pvalue
        self.cvm_star_pvalue, self.ad_star_pvalue = cvm_star_pvalue, ad_star_pvalue

    def _fields(self) -> dict[str, Any]:
        keys = ["n", "replicates", "notes", *_STATISTICS, *(f"{key}_pvalue" for key in _STATISTICS)]
        return {"model": self._model} | {key: getattr(self, key) for key in keys}

    def _replace(self, **changes: Any) -> "GoodnessOfFit":
        return GoodnessOfFit(**self._fields() | changes)

    def _table(self) -> Table:
        basis = (
            f"p-values from {self.replicates:,} simulated samples, each fitted again"
            if self.replicates
            else "the p-value takes the parameters as known; replicates= allows for estimating them"
        )
        return Table(
            f"goodness of fit of {self._model}, n = {self.n:,}",
            ["statistic", "value", "p-value"],
            [
                [label, getattr(self, name), getattr(self, f"{name}_pvalue")]
                for name, label in _STATISTICS.items()
            ],
            [basis, *(f"note: {note}" for note in self.notes)],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**self._fields())

    def __setstate__(self, stored: dict[str, Any]) -> None:
        GoodnessOfFit.__init__(self, **unstamp(stored))


def _steps(weights: Array) -> tuple[Array, Array, Array]:
    """Return the total weight, and the height and the middle of each step of the empirical cdf."""
    n = weights.sum(axis=-1, keepdims=True)
    return n[..., 0], weights / n, (np.cumsum(weights, axis=-1) - weights / 2) / n


def _cramer_von_mises(cdf: Array, n: Array, heights: Array, middles: Array) -> Array:
    return n * (heights * ((cdf - middles) ** 2 + heights**2 / 12)).sum(axis=-1)


def _anderson_darling(logcdf: Array, logsf: Array, n: Array, heights: Array, middles: Array) -> Any:
    terms = heights * (1 + 2 * (middles * logcdf + (1 - middles) * logsf))
    return -n * np.where(heights > 0, terms, 0).sum(axis=-1)


def _standard_scores(logcdf: Array, logsf: Array, n: Array, heights: Array) -> Array:
    scores = np.copysign(special.ndtri_exp(np.minimum(logcdf, logsf)), logcdf - logsf)
    scores = np.where(heights > 0, scores, 0)
    scores -= (heights * scores).sum(axis=-1, keepdims=True)
    return scores / np.sqrt((heights * scores**2).sum(axis=-1) * n / (n - 1))[..., None]


def edf_statistics(
    logcdf: Array, logsf: Array, weights: Array | None = None, *, bounded: bool = False
) -> dict[str, Array]:
    """Compute every statistic along the last axis, on which the cdf must rise.

    SciPy's versions take neither weights nor logs, so they lose the tails. `bounded` says that
    the end of the support was estimated. Given a value that sits on it, the others are a sample
    from the fit, so the statistics that such a value would make infinite use the others alone.
    """
    weights = np.ones(logcdf.shape[-1]) if weights is None else weights
    with np.errstate(all="ignore"):
        cdf = np.exp(logcdf)
        n, heights, middles = steps = _steps(weights)
        ks = (np.abs(cdf - middles) + heights / 2).max(axis=-1)
        cvm = _cramer_von_mises(cdf, *steps)
        if bounded:
            n, heights, _ = steps = _steps(np.where(logsf == -np.inf, 0, weights))
        scores = _standard_scores(logcdf, logsf, n, heights)
        normal = special.log_ndtr(scores), special.log_ndtr(-scores)
        return {
            "ks": ks,
            "cvm": cvm,
            "ad": np.where(n > 0, _anderson_darling(logcdf, logsf, *steps), np.nan),
            "cvm_star": _cramer_von_mises(np.exp(normal[0]), *steps) * (1 + 0.5 / n),
            "ad_star": _anderson_darling(*normal, *steps) * (1 + 0.75 / n + 2.25 / n**2),
        }


def _ks_pvalue(distance: float, n: float) -> float:
    if n <= _MOST_EXACT:
        return float(stats.kstwo.sf(distance, max(round(n), 1)))
    # SciPy's exact tail takes time in proportion to n; this is Kolmogorov's with its 1/n terms.
    root = math.sqrt(n)
    return float(
        special.kolmogorov(root * distance + 1 / (6 * root) + (root * distance - 1) / n / 4)
    )


def tails_within(dist: Any, x: Any, entry: Any, cutoff: Any) -> tuple[Array, Array]:
    """Return each value's logcdf and logsf within its truncation window, if it has one."""
    if entry is None:
        return dist.logcdf(x), dist.logsf(x)
    below, above = log_probability(dist, entry, x), log_probability(dist, x, cutoff)
    with np.errstate(invalid="ignore"):
        window = np.logaddexp(below, above)
        return below - window, above - window


def _sorted_tails(sample: Sample, dist: Any) -> tuple[Array, Array, Array | None]:
    """Return each row's logcdf and logsf within its window, and its weight, by rising cdf."""
    x, weights = as_floats(sample._lower, "x"), sample._weights
    if sample._entry is None and weights is None:
        return *tails_within(dist, np.sort(x), None, None), None
    logcdf, logsf = tails_within(dist, x, sample._entry, sample._cutoff)
    order = np.argsort(logcdf - logsf)
    return logcdf[order], logsf[order], None if weights is None else weights[order]


def goodness_of_fit(fitted: Fitted) -> GoodnessOfFit:
    """Measure a fitted distribution against its data."""
    sample, bounded = rows_of(fitted.data, "gof"), fitted.spec.family.bound in fitted.spec.free
    if sample._upper is not sample._lower:
        raise ValueError(_CENSORED)
    with np.errstate(all="ignore"):
        logcdf, logsf, weights = _sorted_tails(sample, fitted.dist)
    found = edf_statistics(logcdf, logsf, weights, bounded=bounded)
    applies = {
        _WITHIN_WINDOWS: sample._entry is not None,
        _AT_BOUND: bounded and logsf[-1] == -np.inf,
        _ROUNDED: sample.n % 1 != 0,
    }
    values: dict[str, Any] = {name: float(value) for name, value in found.items()}
    return GoodnessOfFit(
        fitted.spec.model.name,
        sample.n,
        **values,
        ks_pvalue=_ks_pvalue(values["ks"], sample.n),
        notes=[note for note, holds in applies.items() if holds],
    )

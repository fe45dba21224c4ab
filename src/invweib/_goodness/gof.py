"""Goodness of fit: how far the empirical cdf lies from the fitted one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._data.batch import Batch
from .._data.rounding import rounding_of
from .._data.sample import Sample
from .._data.sources import rows_of
from .._fitting.problem import Fitted
from .._nonparametric.steps import KAPLAN_MEIER, TURNBULL, is_right_censored
from .._resampling.schemes import Scheme
from .._uncertainty.cautions import gof_notes
from .distances import distances
from .pvalues import simulated_pvalues

_STATISTICS = {
    "ks": "Kolmogorov-Smirnov D",
    "cvm": "Cramer-von Mises W2",
    "ad": "Anderson-Darling A2",
    "cvm_star": "Chen-Balakrishnan W*",
    "ad_star": "Chen-Balakrishnan A*",
}
_CENSORED = "the distances are from the {} curve, as far as that is known"
_WITHIN_WINDOWS = "each row's cdf is conditional on its truncation window"
_AT_BOUND = "A2, W* and A* leave out the largest value, where the estimated bound makes the cdf 1"
_ROUNDED = "the K-S p-value rounds the total weight to a whole number"
_TIED = "the values look rounded to {:g}, which adds to every distance; replicates= allows for that"
_MOST_EXACT = 100_000


class GoodnessOfFit(Tabular):
    """Distances between the data and a fit, as `Fit.gof` returns them. Print it for a table.

    Attributes
    ----------
    ks, cvm, ad : float
        The Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling statistics.
    cvm_star, ad_star : float
        W* and A* of Chen and Balakrishnan (1995), which standardise the normal scores first.
        Nan for censored data.
    ks_pvalue : float
        Without replicates it takes the fitted parameters as known, and so is too large; for
        censored data it is then nan.
    cvm_pvalue, ad_pvalue, cvm_star_pvalue, ad_star_pvalue : float
        Nan without replicates.
    replicates : int
        The number of simulated samples behind the p-values.
    n : int
        The number of observations.
    notes : tuple of str
        How the statistics were adapted to this fit, and how the samples were simulated.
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
        self._model = model
        self.n = n
        self.replicates = replicates
        self.notes = tuple(notes)
        self.ks = ks
        self.cvm = cvm
        self.ad = ad
        self.cvm_star = cvm_star
        self.ad_star = ad_star
        self.ks_pvalue = ks_pvalue
        self.cvm_pvalue = cvm_pvalue
        self.ad_pvalue = ad_pvalue
        self.cvm_star_pvalue = cvm_star_pvalue
        self.ad_star_pvalue = ad_star_pvalue

    def _fields(self) -> dict[str, Any]:
        keys = ["n", "replicates", "notes", *_STATISTICS, *(f"{key}_pvalue" for key in _STATISTICS)]
        return {"model": self._model} | {key: getattr(self, key) for key in keys}

    def _rows(self) -> dict[str, list[float]]:
        return {key: [getattr(self, key), getattr(self, f"{key}_pvalue")] for key in _STATISTICS}

    def to_pandas(self) -> Any:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by statistic, with the columns value and pvalue.
        """
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._rows(), orient="index", columns=["value", "pvalue"])
        return frame.rename_axis("statistic")

    def _basis(self) -> str:
        if self.replicates:
            return f"p-values from {self.replicates:,} simulated samples, each fitted again"
        if math.isnan(self.ks_pvalue):
            return "under censoring, p-values need replicates="
        return "the p-value takes the parameters as known; replicates= allows for estimating them"

    def _table(self) -> Table:
        return Table(
            f"goodness of fit of {self._model}, n = {self.n:,}",
            ["statistic", "value", "p-value"],
            [[_STATISTICS[key], *row] for key, row in self._rows().items() if not np.isnan(row[0])],
            [self._basis(), *(f"note: {note}" for note in self.notes)],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**self._fields())

    def __setstate__(self, stored: dict[str, Any]) -> None:
        GoodnessOfFit.__init__(self, **unstamp(stored))


def _ks_pvalue(distance: float, n: float) -> float:
    if n <= _MOST_EXACT:
        return float(stats.kstwo.sf(distance, max(round(n), 1)))
    # SciPy's exact tail takes time in proportion to n; this is Kolmogorov's with its 1/n terms.
    root = math.sqrt(n)
    return float(
        special.kolmogorov(root * distance + 1 / (6 * root) + (root * distance - 1) / n / 4)
    )


def _notes(sample: Sample, bound: float | None) -> list[str]:
    """Say how the statistics are adapted to the data, and to a bound that was estimated."""
    lower = sample._lower
    upper = sample._upper
    curve = KAPLAN_MEIER if is_right_censored(sample) else TURNBULL
    applies = {
        _CENSORED.format(curve): upper is not lower,
        _WITHIN_WINDOWS: sample._entry is not None,
        _AT_BOUND: bound is not None and float(lower.max()) >= bound,
        _ROUNDED: upper is lower and sample.n % 1 != 0,
    }
    return [note for note, holds in applies.items() if holds]


def goodness_of_fit(fitted: Fitted, replicates: Any = 0, rng: Any = None) -> GoodnessOfFit:
    """Measure a fitted distribution against its data, and against samples drawn from it."""
    sample = rows_of(fitted.data, "gof")
    spec = fitted.spec
    bound = spec.family.bound if spec.family.bound in spec.free else None
    found = distances(fitted.dist, Batch.of(sample), bounded=bound is not None)
    values: dict[str, Any] = {name: float(value[0]) for name, value in found.items()}
    notes = _notes(sample, None if bound is None else fitted.estimate.params[bound])
    if replicates != 0:
        scheme = Scheme(sample)
        pvalues, count = simulated_pvalues(fitted, scheme, values, replicates, rng)
        values |= {f"{name}_pvalue": p for name, p in pvalues.items()} | {"replicates": count}
        if scheme.parts:
            notes.append(f"the simulated samples have {'; '.join(scheme.parts)}")
        notes += gof_notes(fitted)
    elif sample._upper is sample._lower:
        values["ks_pvalue"] = _ks_pvalue(values["ks"], sample.n)
        if rounding := rounding_of(sample._lower, sample._weights):
            notes.append(_TIED.format(rounding.step))
    else:
        values["ks_pvalue"] = math.nan
    return GoodnessOfFit(spec.model.name, sample.n, **values, notes=notes)

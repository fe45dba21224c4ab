"""The result of `gof`, for one fit or for a batch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.cells import SPREAD, Cells, spread
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular

STATISTICS = {
    "ks": "Kolmogorov-Smirnov D",
    "cvm": "Cramer-von Mises W2",
    "ad": "Anderson-Darling A2",
    "cvm_star": "Chen-Balakrishnan W*",
    "ad_star": "Chen-Balakrishnan A*",
}
MEASURES = (*STATISTICS, *(f"{key}_pvalue" for key in STATISTICS))


class GoodnessOfFit(Tabular):
    """Distances between the data and a fit, as `Fit.gof` returns them. Print it for a table.

    From `Fits.gof`, each number is an array with a value for each sample, and the table shows
    how they are spread.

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

    _cells: Cells | None = None  # for a batch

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
        keys = ["n", "replicates", "notes", *MEASURES]
        return {"model": self._model} | {key: getattr(self, key) for key in keys}

    def _rows(self) -> dict[str, list[float]]:
        return {key: [getattr(self, key), getattr(self, f"{key}_pvalue")] for key in STATISTICS}

    def to_pandas(self) -> Any:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by statistic, with the columns value and pvalue. For a batch it has a row for
            each sample, as `Fits.to_pandas` has, and a column for each attribute.
        """
        import pandas as pd

        if self._cells is not None:
            columns = {key: np.ravel(getattr(self, key)) for key in ["n", *MEASURES, "replicates"]}
            return pd.DataFrame(columns, self._cells.pandas_index(), copy=True)
        frame = pd.DataFrame.from_dict(self._rows(), orient="index", columns=["value", "pvalue"])
        return frame.rename_axis("statistic")

    def _basis(self) -> str:
        if most := np.max(self.replicates, initial=0):
            return f"p-values from {most:,} simulated samples, each fitted again"
        if np.any(np.isnan(self.ks_pvalue) & ~np.isnan(self.n)):
            return "under censoring, p-values need replicates="
        return "the p-value takes the parameters as known; replicates= allows for estimating them"

    def _table(self) -> Table:
        notes = [self._basis(), *(f"note: {note}" for note in self.notes)]
        if self._cells is not None:
            names = [*STATISTICS.values(), *(f"p-value of {name}" for name in STATISTICS.values())]
            spreads = [spread(np.ravel(getattr(self, key))) for key in MEASURES]
            return Table(
                f"goodness of fit of {self._cells.size:,} fits of {self._model}",
                ["statistic", *SPREAD],
                [[name, *row] for name, row in zip(names, spreads, strict=True) if row[0] >= 0],
                notes,
            )
        return Table(
            f"goodness of fit of {self._model}, n = {self.n:,}",
            ["statistic", "value", "p-value"],
            [[STATISTICS[key], *row] for key, row in self._rows().items() if not np.isnan(row[0])],
            notes,
        )

    def __getstate__(self) -> dict[str, Any]:
        cells = {} if self._cells is None else {"cells": self._cells._asdict()}
        return stamp(**self._fields(), **cells)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        if "cells" in state:
            self._cells = Cells(**state.pop("cells"))
        GoodnessOfFit.__init__(self, **state)

"""The result of a Monte Carlo study."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.errors import unknown
from .._core.latex import GREEK, latex
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .._core.types import Array
from .._fitting.estimates import LABELS, status_counts

_SHOWN = {
    "truth": "truth",
    "mean": "mean",
    "median": "median",
    "se": "std. error",
    "bias": "bias",
    "relative_bias": "rel. bias",
    "mse": "MSE",
    "coverage": "coverage",
    "width": "mean width",
    "median_width": "median width",
}
BRIEF = ("truth", "mean", "bias", "mse", "coverage", "width")
_DISTORTED = (
    "Failed fits are in no statistic. A limit counts at the best point reached, which distorts all "
    "but the median."
)


def headings(statistics: Sequence[str]) -> list[str]:
    """Check some keys of a study's rows, and return what a table calls them."""
    known = _SHOWN | {f"{key}_mcse": f"MCSE of {name}" for key, name in _SHOWN.items()}
    del known["truth_mcse"], known["median_width_mcse"]
    for key in statistics:
        if key not in known:
            raise unknown("statistic", key, known)
    return [known[key] for key in statistics]


class _Statuses(Mapping[int, np.ndarray]):
    """Statuses are kept as one byte each, and spelled out when asked for."""

    def __init__(self, codes: dict[int, np.ndarray]) -> None:
        self._codes = codes

    def __getitem__(self, n: int) -> np.ndarray:
        return np.array(LABELS)[self._codes[n]]

    def __iter__(self) -> Iterator[int]:
        return iter(self._codes)

    def __len__(self) -> int:
        return len(self._codes)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Study(Tabular):
    """A Monte Carlo study, as `simulate` returns it. Print it for a table.

    Attributes
    ----------
    estimates : dict
        ``estimates[n][name]`` has a value per replicate: nan where the fit failed, and the best
        point reached where it ran to a limit.
    status : mapping
        ``status[n]`` has each replicate's status.
    counts : dict
        ``counts[n][status]`` is the number of replicates that ended so.
    truth : dict
        The true values in the fitted model's parameters; nan if it does not contain the truth.
        Those of any targets follow.
    notes : tuple of str
        Where the truth was restated in other parameters, and cautions about the estimator.
    rows : list of dict
        The table, a row for each sample size, and each estimated parameter or target. A key ending
        in ``_mcse`` is the Monte Carlo error of the statistic it names.
    """

    def __init__(
        self,
        title: str,
        truth: dict[str, float],
        estimates: dict[int, dict[str, Array]],
        codes: dict[int, np.ndarray],
        rows: list[dict[str, Any]],
        notes: Sequence[str] = (),
        targets: Sequence[str] | None = None,
    ) -> None:
        self._title = title
        self._codes = codes
        self.notes = tuple(notes)
        self.truth = truth
        self.estimates = estimates
        self.rows = rows
        # The targets are stored only where one has a name that could pass for a parameter's.
        self._targets = [n for n in truth if n not in GREEK] if targets is None else list(targets)
        self.status = _Statuses(codes)
        self.counts = {n: status_counts(values) for n, values in codes.items()}

    def to_pandas(self) -> Any:
        """Return the table.

        Returns
        -------
        pandas.DataFrame
            Indexed by sample size and parameter, with the count of each status.
        """
        import pandas as pd

        rows = [row | self.counts[row["n"]] for row in self.rows]
        return pd.DataFrame(rows).set_index(["n", "parameter"])

    def plot(self) -> Any:
        """Draw each parameter's estimates, MSE and coverage against the sample size.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .. import plotting

        return plotting.study(self)

    def to_latex(
        self,
        caption: str | None = None,
        label: str | None = None,
        *,
        statistics: Sequence[str] = BRIEF,
    ) -> str:
        """Return the table as LaTeX, which needs no package and is split to fit the page.

        Parameters
        ----------
        caption, label : str, optional
            In LaTeX. The caption is by default the printed title.
        statistics : sequence of str
            The columns, by their keys in `rows`.

        Returns
        -------
        str
            One or more ``table`` environments, and the notes.
        """
        header = headings(statistics)
        names = list(self.truth)
        rows = sorted(self.rows, key=lambda row: names.index(row["parameter"]))
        lines = [[r["parameter"], r["n"], *(cell(r[key], 4) for key in statistics)] for r in rows]
        table = Table(self._title, ["parameter", "n", *header], lines, self._cautions())
        return latex(table, 2, caption, label, self._targets)

    def _cautions(self, *, counted: bool = False) -> list[str]:
        """List what a reader of the statistics must know; if `counted`, the statuses are known."""
        notes = list(self.notes)
        lost = {n: c for n, c in self.counts.items() if c["failed"] or c["limit"]}
        if lost and not counted:
            each = (f"{c['failed']:,} and {c['limit']:,} at n = {n}" for n, c in lost.items())
            notes.append(f"Failures and limits were {'; '.join(each)}.")
        if lost:
            notes.append(_DISTORTED)
        if any(0 < row["intervals"] < len(self._codes[row["n"]]) for row in self.rows):
            notes.append("Coverage and width are among the fits that have an interval.")
        return notes

    def _table(self) -> Table:
        lines = []
        for row in self.rows:
            errors = [row.get(f"{key}_mcse", math.nan) for key in _SHOWN]
            lines.append([row["parameter"], row["n"], *(cell(row[key], 4) for key in _SHOWN)])
            lines.append(["", "", *("" if math.isnan(e) else f"({e:.2g})" for e in errors)])
        notes = [
            f"n = {n}: " + ", ".join(f"{count:,} {status}" for status, count in counts.items())
            for n, counts in self.counts.items()
        ]
        notes += ["Monte Carlo errors are in brackets.", *self._cautions(counted=True)]
        return Table(self._title, ["parameter", "n", *_SHOWN.values()], lines, notes)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(
            title=self._title,
            truth=self.truth,
            estimates=self.estimates,
            codes=self._codes,
            rows=self.rows,
            notes=self.notes,
            **({"targets": self._targets} if GREEK.keys() & self._targets else {}),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        Study.__init__(self, **unstamp(state))

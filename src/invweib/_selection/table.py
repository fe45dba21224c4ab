"""The table of a comparison: criteria, estimates and statistics of fit, with the fits' notes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._core.latex import latex
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .._goodness.result import GoodnessOfFit
from .._results.criteria import CRITERIA
from .._results.fit import Fit

_RANKING = ["k", "loglik", *CRITERIA, "delta", "weight", "status", "reason"]
_STATISTICS = {"ks": "K-S", "cvm": "W2", "ad": "A2", "cvm_star": "W*", "ad_star": "A*"}
# Each printed column's heading and decimals.
_CRITERIA = {"loglik": ("loglik", 3)} | {key: (label, 2) for key, label in CRITERIA.items()}
_NARROW = {"k": ("k", 0), **_CRITERIA, "delta": ("delta", 2), "weight": ("weight", 3)}
_DISTANCES = {
    column: style
    for key, label in _STATISTICS.items()
    for column, style in [(key, (label, 4)), (f"{key}_pvalue", ("p", 3))]
}
_BY_A_BOUND = (
    "a lead with an estimated bound is weak evidence of an upper limit. A bound at the largest "
    "value gains about twice what the criteria expect of a parameter, even where there is no "
    "limit, and more if the model's tail is too heavy"
)


class ComparisonTable(Tabular):
    """Models side by side, as `Comparison.table` returns them. Print it for a table.

    Attributes
    ----------
    rows : dict
        A dict for each model, best first and failures last. It has k, loglik, aic, aicc, bic, hqic,
        delta (the criterion less the best), weight (exp(-delta / 2), scaled to sum to 1), status,
        and the reason for a failure. If asked for, it has ``estimate_<name>`` and ``se_<name>`` for
        each parameter, and the statistics and p-values of `GoodnessOfFit`.
    notes : tuple of str
        Each caution once, after the models that it concerns.
    """

    def __init__(self, title: str, rows: dict[str, dict[str, Any]], notes: Sequence[str]) -> None:
        self._title = title
        self.rows = rows
        self.notes = tuple(notes)

    def to_pandas(self) -> Any:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            The `rows`, indexed by model; nan where a model has no such entry.
        """
        import pandas as pd

        return pd.DataFrame(list(self.rows.values()), pd.Index(list(self.rows), name="model"))

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """Return the table as LaTeX, which needs no package and is split to fit the page.

        Parameters
        ----------
        caption, label : str, optional
            In LaTeX. The caption is by default the printed title.

        Returns
        -------
        str
            One or more ``table`` environments, and the notes.
        """
        table = self._table()
        return latex(table, 1 + ("parameter" in table.header), caption, label, self.rows)

    def _table(self) -> Table:
        known = {key for row in self.rows.values() for key in row if row[key] == row[key]}
        estimates = any(key.startswith("estimate_") for key in known)
        distances = {key: style for key, style in _DISTANCES.items() if key in known}
        columns = _CRITERIA | distances if estimates or distances else _NARROW
        lines = []
        for name, row in self.rows.items():
            values = [(row.get(key, math.nan), decimals) for key, (_, decimals) in columns.items()]
            rest = [*("-" if math.isnan(v) else f"{v:.{d}f}" for v, d in values), row["status"]]
            first, *others = _parameters(row) if estimates else [[]]
            lines += [[name, *first, *rest], *(["", *more] + [""] * len(rest) for more in others)]
        header = ["model", "parameter", "estimate", "std. error"] if estimates else ["model"]
        header += [*(heading for heading, _ in columns.values()), "status"]
        return Table(self._title, header, lines, self.notes)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(title=self._title, rows=self.rows, notes=self.notes)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        ComparisonTable.__init__(self, **unstamp(stored))


def _parameters(row: Mapping[str, Any]) -> list[list[str]]:
    names = [key.removeprefix("estimate_") for key in row if key.startswith("estimate_")]
    lines = [[name, cell(row[f"estimate_{name}"], 5), cell(row[f"se_{name}"], 4)] for name in names]
    return lines or [["-"] * 3]


def _gathered(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Return the models of which each thing is said."""
    names: dict[str, list[str]] = {}
    for name, text in pairs:
        names.setdefault(text, []).append(name)
    return names


def _has_bound(fit: Fit) -> bool:
    bound = fit._family.bound
    return bound is not None and bound not in fit.fixed and fit.params[bound] < math.inf


def _bound_note(fits: Mapping[str, Fit], criterion: str) -> list[str]:
    """Say what it is worth, if the best model owes its place to a bound."""
    names = list(fits)
    leaders = next((i for i, name in enumerate(names) if not _has_bound(fits[name])), len(names))
    if not leaders:
        return []
    note = f"{', '.join(names[:leaders])}: {_BY_A_BOUND}"
    if leaders < len(names):
        lead = getattr(fits[names[leaders]], criterion) - getattr(fits[names[0]], criterion)
        note += (
            f". The best model without one is {names[leaders]}, {lead:.2f} behind in "
            f"{CRITERIA[criterion]}"
        )
    return [note]


def _notes(
    fits: Mapping[str, Fit], failures: Mapping[str, str], measured: Mapping[str, GoodnessOfFit]
) -> list[str]:
    limits = _gathered((name, fit.limit) for name, fit in fits.items() if fit.limit)
    notes = [
        f"{', '.join(names)} {'tend' if names[1:] else 'tends'} to: {limit}"
        for limit, names in limits.items()
    ]
    said = [(name, note) for name, fit in fits.items() for note in fit.notes]
    said += [(name, note) for name, gof in measured.items() for note in (gof._basis(), *gof.notes)]
    for note, names in _gathered(said).items():
        notes.append(f"{'all' if 1 < len(names) == len(fits) else ', '.join(names)}: {note}")
    reasons = _gathered(failures.items())
    return notes + [f"{', '.join(names)} failed: {reason}" for reason, names in reasons.items()]


def tabulate(
    fits: Mapping[str, Fit],
    failures: Mapping[str, str],
    criterion: str,
    n: float,
    estimates: bool,
    measured: Mapping[str, GoodnessOfFit],
) -> ComparisonTable:
    """Gather fits, which come best first, and the statistics of any that were measured."""
    scores = [getattr(fit, criterion) for fit in fits.values()]
    deltas = [score - scores[0] for score in scores]
    odds = [math.exp(-delta / 2) for delta in deltas]
    rows = {}
    for (name, fit), delta, odd in zip(fits.items(), deltas, odds, strict=True):
        row = rows[name] = {key: getattr(fit, key) for key in ["k", *_CRITERIA]}
        row |= {"delta": delta, "weight": odd / sum(odds), "status": fit.status, "reason": ""}
        if name in measured:
            row |= {key: getattr(measured[name], key) for key in _DISTANCES}
        if estimates:
            for key, error in fit.se.items():
                row |= {f"estimate_{key}": fit._fitted.estimate.params[key], f"se_{key}": error}
    for name, reason in failures.items():
        rows[name] = dict.fromkeys(_RANKING, math.nan) | {"status": "failed", "reason": reason}
    notes = _bound_note(fits, criterion) + _notes(fits, failures, measured)
    return ComparisonTable(f"models ranked by {CRITERIA[criterion]}, n = {n:,}", rows, notes)

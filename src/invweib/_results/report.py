"""The table that a fit prints as."""

import math
from collections.abc import Mapping

from .._core.tables import Table
from .._data.estimators import METHODS
from .._fitting.problem import Fitted
from .._uncertainty.cautions import profile_notes
from .base import LikelihoodResult


def census(counts: Mapping[str, float]) -> list[str]:
    """Count the failures in a line, given the observations of each kind, if those are known."""
    if not counts:
        return []
    counts = dict(counts)
    running = counts.pop("right-censored", 0)
    failures = sum(counts.values())
    text = f"{failures:,.12g} failure{'' if failures == 1 else 's'}"
    if counts.keys() - {"exact"}:
        text += f" ({', '.join(f'{count:,.12g} {kind}' for kind, count in counts.items())})"
    return [f"{text}, {running:,.12g} right-censored" if running else text]


def _advice(fitted: Fitted, contradicted: list[str], errors: Mapping[str, float]) -> list[str]:
    """Say which printed intervals mislead or are missing, and what to use."""
    faults = []
    if contradicted:
        faults.append(
            f"the likelihood contradicts the interval shown for {', '.join(contradicted)}"
        )
    if missing := [name for name in fitted.spec.free if math.isnan(errors[name])]:
        faults.append(f"there is no normal interval for {', '.join(missing)}")
    advice = [f"{', and '.join(faults)}; use confint(method='profile')"] if faults else []
    return [*advice, *profile_notes(fitted)]


def _remark(fitted: Fitted, name: str) -> str:
    family = fitted.spec.family
    if name in fitted.spec.fixed:
        return "fixed"
    if name == family.bound:
        return "bound"
    return "on edge" if family.domains[name].is_end(fitted.estimate.params[name]) else ""


def fit_table(result: LikelihoodResult, contradicted: list[str]) -> Table:
    """Lay out the estimates, and for maximum likelihood their errors and intervals."""
    fitted = result._fitted
    has_errors = result.method == "mle"
    header = ["estimate", "std. error", "95% low", "95% high"] if has_errors else ["estimate"]
    rows = [
        [
            name,
            *list(row.values())[: len(header)],
            "unreliable" if name in contradicted else _remark(fitted, name),
        ]
        for name, row in result._columns().items()
    ]
    advice = _advice(fitted, contradicted, result.se) if has_errors else []
    return Table(
        f"{result.model.name} by {METHODS[result.method].title}, n = {result.n:,}",
        ["parameter", *header, ""],
        rows,
        [*census(fitted.data._counts()), *result._closing_lines(), *result._note_lines(*advice)],
    )

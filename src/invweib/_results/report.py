"""The table that a fit prints as."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .._core.tables import Table
from .._data.estimators import METHODS
from .._fitting.engines import Fitted
from .._uncertainty.cautions import profile_notes
from .criteria import Criteria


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


def fit_table(
    fitted: Fitted, contradicted: list[str], confint: Callable[[], Any], criteria: Criteria
) -> Table:
    """Lay out the estimates, and for maximum likelihood their errors and intervals."""
    data, spec, estimate, _ = fitted
    header = ["parameter", "estimate"]
    notes = list(estimate.notes)
    rows: dict[str, list[Any]] = {name: [name, value] for name, value in estimate.params.items()}
    if spec.method == "mle":
        errors = dict(zip(rows, fitted.se.tolist(), strict=True))
        header += ["std. error", "95% low", "95% high"]
        for name, ends in confint().items():
            rows[name] += [errors[name], *ends]
        notes += _advice(fitted, contradicted, errors)
    for name, row in rows.items():
        row.append("unreliable" if name in contradicted else _remark(fitted, name))
    return Table(
        f"{spec.model.name} by {METHODS[spec.method].title}, n = {data.n:,}",
        [*header, ""],
        list(rows.values()),
        [*census(data._counts()), *criteria._closing_lines(), *(f"note: {note}" for note in notes)],
    )

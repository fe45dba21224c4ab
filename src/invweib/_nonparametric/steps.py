"""The nonparametric curve of one sample."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import as_floats
from .._core.types import Array
from .._data.observations import Observations
from .._data.sample import Sample
from .product_limit import life_table, product_limit
from .turnbull import turnbull_cells

KAPLAN_MEIER = "Kaplan-Meier"
TURNBULL = "Turnbull"
_NO_MASS = 1e-6  # of an observation; the iteration leaves less on a cell that should have none


class Steps(NamedTuple):
    """A survival curve that falls to `sf` between each `start` and `end`, and is known to `last`.

    It is conditional on the `window` that holds every row's own.
    """

    start: Array
    end: Array
    sf: Array
    se: Array
    last: float
    window: tuple[float, float]
    converged: bool = True
    counts: tuple[Array, Array] | None = None  # at risk and failing, for Kaplan and Meier's


def need_turnbull(rows: Observations) -> np.ndarray:
    """Tell which rows Kaplan and Meier's curve cannot take: otherwise censored, or cut off."""
    needs = np.zeros(rows.lower.size, bool)
    if rows.upper is not None:
        needs |= (rows.upper != rows.lower) & (rows.upper < np.inf)
    if rows.cutoff is not None:
        needs |= rows.cutoff < np.inf
    return needs


def is_right_censored(sample: Sample) -> bool:
    """Tell whether Kaplan and Meier's curve serves."""
    return not need_turnbull(sample._observations).any()


def _window(rows: Observations) -> tuple[float, float]:
    if rows.entry is None or rows.cutoff is None:
        return 0.0, np.inf
    return float(rows.entry.min()), float(rows.cutoff.max())


def kaplan_meier_steps(sample: Sample) -> Steps:
    """Return the curve of exact and right-censored rows."""
    rows = sample._observations
    x = as_floats(rows.lower, "x")
    seen = rows.filled("upper") == rows.lower
    times, failing, survivors = life_table(x, seen, rows.weights, rows.entry)
    sf, se = product_limit(failing, survivors)
    counts = failing + survivors, failing
    return Steps(times, times, sf, se, float(x.max()), _window(rows), counts=counts)


def turnbull_steps(sample: Sample) -> Steps:
    """Return the curve of any rows."""
    rows = sample._observations
    lower = as_floats(rows.lower, "x")
    upper = as_floats(rows.filled("upper"), "x")
    weights = rows.filled("weights")
    windows = (None if ends is None else ends[None] for ends in (rows.entry, rows.cutoff))
    cells = turnbull_cells(lower[None], upper[None], weights[None], *windows)
    start = cells.start[0]
    end = cells.end[0]
    sf = cells.sf[0]
    se = cells.se[0]
    start = np.maximum(start, np.r_[0, end[:-1]])  # Ends that count as one may differ by rounding.
    least = _NO_MASS * weights.min() / weights.sum() if np.isnan(se).all() else 0
    kept = (-np.diff(sf, prepend=1) > least) & (end < np.inf)
    last = float(max(lower.max(), end.max(where=kept, initial=0)))
    return Steps(start[kept], end[kept], sf[kept], se[kept], last, _window(rows), cells.converged)

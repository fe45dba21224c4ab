"""The figures of a regression: its residuals, and life against stress."""

import math
from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_floats
from .._core.errors import ignoring_float_errors, unknown
from .._core.types import Array
from .._data.sample import Sample
from .._regression.data.covariates import SHAPE_PREFIX
from .._regression.data.rows import Rows
from .._regression.residuals import hazard_ends
from .._regression.residuals import residuals as residuals_of
from .._regression.result import Regression
from .._regression.units import Units
from ._canvas import DATA_COLOUR, axes, clear_ticks, legend, panels, percent, scatter, shade
from ._empirical import empirical
from ._subjects import checked_level, documented
from ._text import AS_GIVEN

_MOST_ROWS, _MOST_VARIABLES = 4000, 6  # that are drawn
_CURVE_POINTS = 60
_TREND_POINTS = 8
_LEAST_HAZARD = 1e-300


def _variables(fit: Regression) -> dict[str, np.ndarray]:
    """Return the columns that the terms came from, in the fitted rows."""
    reading = fit._rows("a plot")
    location, shape, *_ = fit._encoders
    found: dict[str, np.ndarray] = {}
    for encoder, terms in [(location, reading.rows.location), (shape, reading.rows.shape)]:
        for k, name in enumerate(encoder.variables):
            column = reading.variables[name] if encoder.formula else terms[1 + k]
            # Two arrays each have an x0, which may or may not be the same.
            is_other = name in found and not np.array_equal(found[name], column)
            found[SHAPE_PREFIX + name if is_other else name] = column
    return found


def _as_rows(fit: Regression, values: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Regression.dist` for values of those columns."""
    shape = fit._encoders.shape
    own = {name: values.get(SHAPE_PREFIX + name, values[name]) for name in shape.variables}
    return {"rows": values, "shape": own if own and not shape.formula else None, "offset": 0.0}


def _drawn(fit: Any) -> tuple[Rows, dict[str, np.ndarray]]:
    """Return the rows to draw, and each variable's values in them."""
    if not isinstance(fit, Regression):
        raise TypeError(f"this plot takes the result of invweib.regress, not {type(fit).__name__}")
    rows = fit._rows("a plot").rows
    size = rows.lower.size
    some = np.sort(np.random.default_rng(0).choice(size, min(size, _MOST_ROWS), replace=False))
    return rows.take(some), {name: column[some] for name, column in _variables(fit).items()}


def _is_number(values: np.ndarray) -> bool:
    return values.dtype.kind in "iuf"


def _places(ax: Any, values: np.ndarray) -> tuple[Array, np.ndarray | None]:
    """Return where values lie along the axis, and if they are a factor's, its levels."""
    if _is_number(values):
        clear_ticks(ax.xaxis)
        return values.astype(float), None
    _, firsts, codes = np.unique(values.astype(str), return_index=True, return_inverse=True)
    ax.set_xticks(range(firsts.size), list(map(str, values[firsts])), **AS_GIVEN)
    ax.tick_params(axis="x", labelrotation=45 if firsts.size > 4 else 0)
    ax.set_xlim(-0.5, firsts.size - 0.5)
    return codes.astype(float), values[firsts]


def _against(ax: Any, x: Array, scores: Array, rows: Rows) -> None:
    """Draw the residuals, and their means in a few slices."""
    exact = np.full(x.size, True) if rows.upper is None else rows.lower == rows.upper
    ax.axhline(0, color=DATA_COLOUR, linewidth=1)
    scatter(ax, x[exact], scores[exact], color="C0")
    scatter(ax, x[~exact], scores[~exact], color="0.7")
    cuts = np.unique(x)
    cuts = (
        cuts
        if cuts.size <= _TREND_POINTS
        else np.quantile(x, np.arange(_TREND_POINTS) / _TREND_POINTS)
    )
    slices = np.unique(np.searchsorted(cuts, x, "right"), return_inverse=True)[1]
    weights = np.ones(x.size) if rows.weights is None else rows.weights
    means = (np.bincount(slices, weights * v) / np.bincount(slices, weights) for v in (x, scores))
    ax.plot(*means, color="C3", linewidth=1.2, marker=".")
    ax.set_ylabel("quantile residual")
    clear_ticks(ax.yaxis)


def _cox_snell(ax: Any, dist: Any, rows: Rows) -> None:
    low, high = hazard_ends(dist, rows)
    high = np.maximum(high, _LEAST_HAZARD)
    low = np.where(rows.lower > 0, np.clip(low, _LEAST_HAZARD, 1e300), 0)
    x, shares = empirical(Sample.from_intervals(low, high, weights=rows.weights)).positions()
    top = np.max(x, initial=0)
    ax.plot([0, top], [0, top], color=DATA_COLOUR, linewidth=1)
    scatter(ax, x, -np.log1p(-shares), color="C0")
    ax.set(xlabel="Cox-Snell residual", ylabel="its cumulative hazard")
    clear_ticks(ax.xaxis, ax.yaxis)


@ignoring_float_errors
def residuals(fit: Regression) -> Any:
    """Draw a regression's residuals: their distribution, and against the life and each variable.

    If the model holds, the first two panels follow their lines, and the others show no trend. Grey
    points are censored rows, whose residuals are drawn from what they allow. Of many rows, 4,000
    are shown.

    Parameters
    ----------
    fit : Regression
        As `invweib.regress` returns it.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.
    """
    rows, variables = _drawn(fit)
    variables = dict(list(variables.items())[:_MOST_VARIABLES])
    dist = fit._frozen(Units.of_rows(fit._family, rows))
    scores = residuals_of(dist, rows, "quantile", None)
    count = 3 + len(variables)
    columns = 2 if count == 4 else 3
    figure, grid = panels(math.ceil(count / columns), columns)
    _cox_snell(grid[0], dist, rows)

    order = np.argsort(scores)
    weights = np.ones(order.size) if rows.weights is None else rows.weights[order]
    normal = special.ndtri((np.cumsum(weights) - weights / 2) / weights.sum())
    grid[1].plot(normal, normal, color=DATA_COLOUR, linewidth=1)
    scatter(grid[1], normal, scores[order], color="C0")
    grid[1].set(xlabel="normal quantile", ylabel="quantile residual")

    _against(grid[2], dist.median(), scores, rows)
    grid[2].set(xscale="log", xlabel="fitted median life")
    clear_ticks(grid[2].xaxis)
    for ax, (name, values) in zip(grid[3:], variables.items(), strict=False):
        _against(ax, _places(ax, values)[0], scores, rows)
        ax.set_xlabel(name, **AS_GIVEN)
    for ax in grid[count:]:
        ax.remove()
    figure.suptitle(f"residuals of the {fit.model.name} regression, n = {fit.n:,}")
    return figure


def _typical(values: np.ndarray) -> Any:
    """Return a value that was seen: the median, or a factor's commonest level."""
    if _is_number(values):
        return np.sort(values)[values.size // 2]
    _, firsts, counts = np.unique(values.astype(str), return_index=True, return_counts=True)
    return values[firsts[counts.argmax()]]


def _lifetimes(ax: Any, x: Array, rows: Rows, shift: Array) -> None:
    lower = rows.lower * shift
    upper = (rows.lower if rows.upper is None else rows.upper) * shift
    right = (upper == np.inf) & (lower > 0)
    left = (lower == 0) & (upper < np.inf)
    between = (lower > 0) & (lower < upper) & (upper < np.inf)
    style = {"linestyle": "none", "markersize": 5 if x.size < 200 else 2.5, "color": DATA_COLOUR}
    for some, times, marker, label in [
        (lower == upper, lower, "o", "failed"),
        (right, lower, "^", "still running"),
        (left, upper, "v", "failed before"),
    ]:
        if some.any():
            face = DATA_COLOUR if marker == "o" else "none"
            ax.plot(x[some], times[some], marker=marker, markerfacecolor=face, label=label, **style)
    if between.any():
        ends = lower[between], upper[between]
        ax.vlines(x[between], *ends, color=DATA_COLOUR, alpha=0.4, label="failed within")


@documented
def life_stress(
    fit: Regression,
    stress: str | None = None,
    ax: Any = None,
    *,
    use: float | None = None,
    quantiles: Any = (0.1, 0.5, 0.9),
    others: dict[str, Any] | None = None,
    level: float | None = 0.95,
) -> Any:
    """Draw the lifetimes against one variable, with fitted quantiles and the first one's band.

    The other variables are held, and each row's time is scaled by the ratio of medians to what it
    would have been at those values, with no offset.

    Parameters
    ----------
    fit : Regression
        As `invweib.regress` returns it.
    stress : str, optional
        The column; by default the first that the regression reads.
    {ax}
    use : float, optional
        The stress in service. The curves extend to it, and a line marks it.
    quantiles : array_like
        The fractions failed along the curves.
    others : dict, optional
        Values of the other columns; by default the median, or the commonest level.
    {level}

    {axes}
    """
    rows, variables = _drawn(fit)
    level = checked_level(level)
    if not variables:
        raise ValueError("this regression has no covariate to draw against")
    stress = next(iter(variables)) if stress is None else stress
    for name in (stress, *(others or ())):
        if name not in variables:
            raise unknown("column", name, variables)
    held = {name: _typical(values) for name, values in variables.items()} | (others or {})
    shares = np.atleast_1d(as_floats(quantiles, "quantiles"))
    ax = axes(ax)
    formulas = " ".join(each.formula or "" for each in fit._encoders[:2])
    is_log = any(f"{log}({stress})" in formulas for log in ("log", "log10", "log2"))
    ax.set(xscale="log" if is_log else "linear", yscale="log", ylabel="life")
    ax.set_xlabel(stress, **AS_GIVEN)
    x, levels = _places(ax, variables[stress])
    if levels is None and f"C({stress}" in formulas:
        places = levels = np.unique(variables[stress])
    elif levels is None:
        ends = np.r_[x, () if use is None else use]
        places = levels = (np.geomspace if is_log else np.linspace)(
            ends.min(), ends.max(), _CURVE_POINTS
        )
    else:
        places = np.arange(levels.size)

    moved = fit.dist(**_as_rows(fit, held | {stress: variables[stress]}))
    _lifetimes(ax, x, rows, moved.median() / fit._frozen(Units.of_rows(fit._family, rows)).median())
    along = _as_rows(fit, held | {stress: levels})
    found = fit.predict("ppf", shares, level=level or 0.95, **along)
    for k, share in enumerate(shares):
        [line] = ax.plot(places, found.value[:, k], label=f"{percent(share)} failed")
        if k == 0 and level is not None:
            shade(ax, places, (found.low[:, 0], found.high[:, 0]), level, line.get_color())
    if use is not None:
        ax.axvline(use, color=DATA_COLOUR, linestyle="--", linewidth=1)
    clear_ticks(ax.yaxis)
    legend(ax)
    return ax

"""Fitted curves over what the data shows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._core.errors import unknown
from .._core.types import Array
from .._results.fit import Fit
from .._selection.compare import Comparison
from .._uncertainty.wald import as_level
from ._canvas import BAND_OPACITY, DATA_COLOUR, as_fit, axes, legend, percent
from ._frame import Frame

_QUANTITIES = {"pdf": "density", "cdf": "cdf", "sf": "survival", "hazard": "hazard"}
_DASHES = ["-", "--", "-.", ":"]
_BEST_SHOWN = 5

_PARAMETERS = {
    "fit": """fit : Fit
        The fitted model, which carries its data.""",
    "ax": """ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.""",
    "level": """level : float or None
        The confidence level of the pointwise band, or None for no band. Only a fit by maximum
        likelihood has one.""",
    "log": """log : bool, optional
        Whether x is on a log scale. By default it is where the data has a long tail.""",
    "axes": """Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.""",
}


def documented(function: Any) -> Any:
    """Fill in the parts of a docstring that the plots share."""
    function.__doc__ = function.__doc__ and function.__doc__.format(**_PARAMETERS)
    return function


def band_level(fit: Fit, level: float | None) -> float | None:
    """Return the level of the band to draw, if there is one."""
    if level is None:
        return None
    level = as_level(level)
    return level if fit.method == "mle" else None


def _histogram(ax: Any, frame: Frame, n: float, bins: Any) -> float:
    if bins is None:
        bins = frame.data.stretches(min(3 * (n * frame.data.after[-1]) ** (1 / 3), 60))
    if np.ndim(bins) == 0:
        if not (isinstance(bins, (int, np.integer)) and 0 < bins <= 10_000):
            raise ValueError(f"bins must be a count from 1 to 10,000 or the edges, not {bins!r}")
        # A bin is (left, right], so the first starts just below the least value.
        edges = frame.spaced(np.nextafter(frame.low, 0), frame.high, bins + 1)
    else:
        edges = np.asarray(bins, float)
        rising = edges.ndim == 1 and edges.size > 1 and np.all(np.diff(edges) > 0)
        if not (rising and edges[-1] < np.inf and (edges[0] > 0 or not frame.log)):
            raise ValueError(
                "the edges in bins must be finite and rise, from above 0 on a log axis"
            )
    heights = np.diff(frame.data.cdf(edges)) / np.diff(np.log(edges) if frame.log else edges)
    ax.bar(
        edges[:-1],
        heights,
        np.diff(edges),
        align="edge",
        color="0.85",
        edgecolor="white",
        linewidth=0.5,
        label=frame.data.label,
    )
    return float(heights.max())


def _observed_hazard(ax: Any, frame: Frame, n: float) -> float:
    """Draw the mean hazard over stretches that hold equal shares of the failures."""
    count = frame.data.stretches(min(np.sqrt(n * frame.data.after[-1]), 40))
    edges = np.unique(frame.data.reaching(np.linspace(1e-3, 1 - 0.5 / count, count + 1)))
    edges = edges[frame.data.cdf(edges) < 1]
    if edges.size < 2:
        return 0.0
    rates = -np.diff(np.log1p(-frame.data.cdf(edges))) / np.diff(edges)
    ax.stairs(rates, edges, baseline=None, color=DATA_COLOUR, label=frame.data.label)
    return float(min(rates.max(), 2.5 * np.median(rates)))  # A short stretch can be a spike.


def _draw_data(ax: Any, frame: Frame, function: str, n: float, bins: Any) -> float:
    """Draw the data's own version of a function, and return its height."""
    if function == "pdf":
        return _histogram(ax, frame, n, bins)
    if function == "hazard":
        return _observed_hazard(ax, frame, n)
    x, heights = frame.data.outline()
    left = max(frame.limits()[0], frame.data.window[0])
    x, heights = np.r_[left, x[x > left]], np.r_[frame.data.cdf(left), heights[x > left]]
    y = heights if function == "cdf" else 1 - heights
    ax.plot(x, y, color=DATA_COLOUR, linewidth=1, label=frame.data.label)
    return 1.0


def _values(dist: Any, function: str, x: Array, log: bool) -> Array:
    with np.errstate(all="ignore"):
        if function == "hazard":  # SciPy's own distributions have no such method.
            return np.exp(dist.logpdf(x) - dist.logsf(x))
        return getattr(dist, function)(x) * (x if function == "pdf" and log else 1)


def _draw(
    fits: list[tuple[str, Fit]],
    function: str,
    ax: Any,
    log: bool | None,
    level: float | None = None,
    bins: Any = None,
) -> Any:
    first = fits[0][1]
    frame, level = Frame.of(first, log), band_level(first, level)
    x, ax = frame.points(), axes(ax)
    tops = [_draw_data(ax, frame, function, first.n, bins)]
    # A hazard has a pole at a bound, and a density may have one at 0: neither sets the height.
    bulk = x >= min(frame.low, frame.high / 50)
    if function == "hazard":
        bulk &= x <= frame.data.reaching(0.95)
    for i, (label, fit) in enumerate(fits):
        y = _values(fit.dist, function, x, frame.log)
        [line] = ax.plot(x, y, _DASHES[i % len(_DASHES)], label=label)
        if level is not None:
            low, y = fit.band(function, x, level)
            if not np.isnan(y).all():
                style = {"color": line.get_color(), "alpha": BAND_OPACITY, "linewidth": 0}
                ax.fill_between(x, low, y, label=f"{percent(level)} band", **style)
            y = np.fmin(y, 2 * line.get_ydata())
        tops.append(np.max(y, where=bulk & np.isfinite(y), initial=0))
    of_logs = function == "pdf" and frame.log
    frame.label(ax, "density of log x" if of_logs else _QUANTITIES[function])
    ax.set_ylim((-0.02, 1.02) if function in ("cdf", "sf") else (0, 1.1 * max(tops) or 1))
    legend(ax)
    return ax


def _one(fit: Any) -> list[tuple[str, Fit]]:
    return [(as_fit(fit).model.name, fit)]


@documented
def density(fit: Fit, ax: Any = None, *, bins: Any = None, log: bool | None = None) -> Any:
    """Draw the fitted density over a histogram.

    The bars are the rises of the curve that `cdf` draws, so they allow for censoring, truncation
    and weights. On a log axis both show the density of log x, so that areas stay true.

    Parameters
    ----------
    {fit}
    {ax}
    bins : int or array_like, optional
        The number of bars, or their edges.
    {log}

    {axes}
    """
    return _draw(_one(fit), "pdf", ax, log, bins=bins)


@documented
def cdf(fit: Fit, ax: Any = None, *, level: float | None = 0.95, log: bool | None = None) -> Any:
    """Draw the fitted cdf and its band over the empirical, Kaplan-Meier or Turnbull curve.

    Parameters
    ----------
    {fit}
    {ax}
    {level}
    {log}

    {axes}
    """
    return _draw(_one(fit), "cdf", ax, log, level)


@documented
def survival(
    fit: Fit, ax: Any = None, *, level: float | None = 0.95, log: bool | None = None
) -> Any:
    """Draw the fitted survival and its band over the empirical, Kaplan-Meier or Turnbull curve.

    Parameters
    ----------
    {fit}
    {ax}
    {level}
    {log}

    {axes}
    """
    return _draw(_one(fit), "sf", ax, log, level)


@documented
def hazard(fit: Fit, ax: Any = None, *, level: float | None = 0.95, log: bool | None = None) -> Any:
    """Draw the fitted hazard and its band over the data's mean hazard on successive stretches.

    Parameters
    ----------
    {fit}
    {ax}
    {level}
    {log}

    {axes}
    """
    return _draw(_one(fit), "hazard", ax, log, level)


@documented
def models(
    comparison_or_fits: Mapping[str, Fit] | Iterable[Fit],
    ax: Any = None,
    *,
    function: str = "pdf",
    top: int | None = None,
    log: bool | None = None,
) -> Any:
    """Draw several fitted models over the data of the first.

    Parameters
    ----------
    comparison_or_fits : Comparison, sequence of Fit, or dict
        The fits; a dict's keys label them.
    {ax}
    function : {{"pdf", "cdf", "sf", "hazard"}}
        What to draw.
    top : int, optional
        How many to draw. By default the best five of a comparison, and otherwise all.
    {log}

    {axes}
    """
    if function not in _QUANTITIES:
        raise unknown("function", function, _QUANTITIES)
    if not (top is None or (isinstance(top, (int, np.integer)) and top > 0)):
        raise ValueError(f"top must be a whole number above 0, not {top!r}")
    given = comparison_or_fits
    if isinstance(given, Mapping):
        fits = [(str(label), as_fit(fit)) for label, fit in given.items()]
    else:
        fits = [
            pair
            for fit in (given if isinstance(given, Iterable) else [given])
            for pair in _one(fit)
        ]
        if len({fit.method for _, fit in fits}) > 1:
            fits = [(f"{label} ({fit.method})", fit) for label, fit in fits]
    if not fits:
        raise ValueError("there is no fit to draw")
    if top is None and isinstance(given, Comparison):
        top = _BEST_SHOWN
    return _draw(fits[:top], function, ax, log)

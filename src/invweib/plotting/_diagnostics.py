"""Probability plots, and the figure that gathers every view of one fit."""

from typing import Any

import numpy as np

from .._core.types import Array
from .._data.estimators import METHODS
from .._results.fit import Fit
from ._canvas import BAND_OPACITY, DATA_COLOUR, as_fit, axes, legend, log_ticks, panels, percent
from ._curves import band_level, cdf, density, documented, hazard, survival
from ._empirical import empirical
from ._frame import Frame


def _scatter(ax: Any, x: Array, y: Array, label: str) -> Any:
    size = 4 if x.size < 200 else 2
    return ax.plot(x, y, "o", markersize=size, alpha=0.8, markeredgewidth=0, label=label)[0]


@documented
def pp(fit: Fit, ax: Any = None) -> Any:
    """Draw the fitted cdf against the observed one, which tests the middle of the distribution.

    Parameters
    ----------
    {fit}
    {ax}

    {axes}
    """
    dist = as_fit(fit).dist
    x, observed = empirical(fit._data).anchored(dist).positions()
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], color=DATA_COLOUR, linewidth=1)
    _scatter(ax, observed, dist.cdf(x), fit.model.name)
    ax.set(xlabel="observed probability", ylabel="fitted probability")
    legend(ax)
    return ax


@documented
def qq(fit: Fit, ax: Any = None, *, level: float | None = 0.95, log: bool | None = True) -> Any:
    """Draw the observed quantiles against the fitted ones, which tests the tails.

    The band is that of the fitted quantiles; single points scatter more widely.

    Parameters
    ----------
    {fit}
    {ax}
    {level}
    log : bool
        Whether both axes are on a log scale.

    {axes}
    """
    frame, level = Frame.of(as_fit(fit), log), band_level(fit, level)
    observed, q = frame.data.positions()
    fitted, ax = fit.dist.ppf(q), axes(ax)
    ax.plot(fitted, fitted, color=DATA_COLOUR, linewidth=1)
    points = _scatter(ax, fitted, observed, fit.model.name)
    if level is not None and q.size:
        some = np.unique(np.linspace(0, q.size - 1, 200).astype(int))
        low, high = fit.band("ppf", q[some], level)
        if not np.isnan(high).all():
            style = {"color": points.get_color(), "alpha": BAND_OPACITY, "linewidth": 0}
            ax.fill_between(fitted[some], low, high, label=f"{percent(level)} band", **style)
    scale = "log" if frame.log and q.size else "linear"
    ax.set(xscale=scale, yscale=scale, xlabel="fitted quantile", ylabel="observed quantile")
    if scale == "log":
        log_ticks(ax.xaxis)
        log_ticks(ax.yaxis)
    legend(ax)
    return ax


@documented
def diagnostics(fit: Fit, *, level: float | None = 0.95, log: bool | None = None) -> Any:
    """Draw the density, survival, hazard, cdf, P-P and Q-Q plots in one figure.

    Parameters
    ----------
    {fit}
    {level}
    {log}

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.
    """
    level = band_level(as_fit(fit), level)
    figure, grid = panels(2, 3)
    density(fit, grid[0], log=log)
    for draw, ax in zip((survival, hazard, cdf), grid[1:], strict=False):
        draw(fit, ax, level=level, log=log)
    pp(fit, grid[4])
    qq(fit, grid[5], level=level, log=log is not False)
    figure.suptitle(f"{fit.model.name} by {METHODS[fit.method].title}, n = {fit.n:,}")
    return figure

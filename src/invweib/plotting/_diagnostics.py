"""Probability plots, and the figure that gathers every view of one fit."""

from typing import Any

import numpy as np

from .._data.estimators import METHODS
from .._results.fit import Fit
from ._canvas import DATA_COLOUR, as_fit, axes, clear_ticks, legend, panels, scatter, shade, span
from ._curves import cdf, density, hazard, survival
from ._empirical import empirical
from ._extent import Extent, probability_limits
from ._subjects import checked_level, documented, subject_of
from ._text import AS_GIVEN


@documented
def pp(fit: Fit, ax: Any = None, *, label: str | None = None, color: Any = None) -> Any:
    """Draw the fitted cdf against the observed one, which tests the middle of the distribution.

    Parameters
    ----------
    {fit}
    {ax}
    {style}

    {axes}
    """
    subject = subject_of(as_fit(fit), label)
    ax = axes(ax)
    x, observed = empirical(fit._data).anchored(subject.dist).positions()
    fitted = subject.dist.cdf(x)
    occupied = ax.has_data()
    ax.plot([0, 1], [0, 1], color=DATA_COLOUR, linewidth=1)
    scatter(ax, observed, fitted, label=subject.label, color=color)
    limits = probability_limits(np.max(np.r_[observed, fitted], initial=0))
    span(ax, occupied, limits, limits)
    ax.set(xlabel="observed probability", ylabel="fitted probability")
    clear_ticks(ax.xaxis, ax.yaxis)
    legend(ax)
    return ax


@documented
def qq(
    fit: Fit,
    ax: Any = None,
    *,
    level: float | None = 0.95,
    log: bool | None = True,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw the observed quantiles against the fitted ones, which tests the tails.

    The band is that of the fitted quantiles; single points scatter more widely.

    Parameters
    ----------
    {fit}
    {ax}
    {level}
    log : bool
        Whether both axes are on a log scale.
    {style}

    {axes}
    """
    subject = subject_of(as_fit(fit), label)
    level = checked_level(level)
    observed, q = empirical(fit._data).anchored(subject.dist).positions()
    fitted = subject.dist.ppf(q)
    ax = axes(ax)
    ax.plot(fitted, fitted, color=DATA_COLOUR, linewidth=1)
    points = scatter(ax, fitted, observed, label=subject.label, color=color)
    scale = "log" if Extent.of(subject, log).log and q.size else "linear"
    ax.set(xscale=scale, yscale=scale, xlabel="fitted quantile", ylabel="observed quantile")
    some = np.unique(np.linspace(0, q.size - 1, min(q.size, 200)).astype(int))
    if level is not None and q.size and (band := subject.band("ppf", q[some], level)):
        shade(ax, fitted[some], band, level, points.get_color())
    clear_ticks(ax.xaxis, ax.yaxis)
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
    fit = as_fit(fit)
    level = checked_level(level)
    figure, grid = panels(2, 3)
    density(fit, grid[0], log=log)
    for draw, ax in zip((survival, hazard, cdf), grid[1:], strict=False):
        draw(fit, ax, level=level, log=log)
    pp(fit, grid[4])
    qq(fit, grid[5], level=level, log=log is not False)
    figure.suptitle(f"{fit.model.name} by {METHODS[fit.method].title}, n = {fit.n:,}", **AS_GIVEN)
    return figure

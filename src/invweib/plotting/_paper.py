"""Probability paper: scales on which one family's cdf is a straight line against log time."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from .._core.errors import unknown
from .._core.types import Array
from .._distributions.registry import models
from ._canvas import axes, clear_ticks, legend, scatter, shade, span, trace
from ._extent import Extent
from ._observed import is_drawn, mark, shows_data
from ._subjects import Subject, checked_level, documented, subject_of

# The law of log time in each family, and the paper's name.
_PAPERS = {
    "inverse_weibull": (stats.gumbel_r, "inverse Weibull"),
    "weibull": (stats.gumbel_l, "Weibull"),
    "lognormal": (stats.norm, "lognormal"),
    "loglogistic": (stats.logistic, "log-logistic"),
}
_DEFAULT = "inverse_weibull"
_EXTREMES = 1e-300, 1 - 1e-16  # the probabilities that have a place on the paper
_ALONE = 1e-3, 1 - 1e-3  # those shown of a distribution with no data
_MARGIN = 0.06


def _to_paper(paper: str, percents: Any) -> Array:
    return _PAPERS[paper][0].ppf(np.clip(np.asarray(percents) / 100, *_EXTREMES))


def _from_paper(paper: str, heights: Any) -> Array:
    with np.errstate(over="ignore"):
        return 100 * _PAPERS[paper][0].cdf(heights)


def _percent_failed(dist: Any, x: Array) -> Array:
    return 100 * dist.cdf(x)


def _paper_of(model: str) -> str | None:
    """Return the paper that goes by the name of this model, under any of its names."""
    name = model.lower().replace("-", "").replace(" ", "_")
    same = {"invweibull": _DEFAULT} | {models[paper].name: paper for paper in _PAPERS}
    return same.get(models[name].name) if name in models else None


def _choose(scale: Any, subject: Subject, ax: Any) -> str:
    if scale is not None:
        if paper := _paper_of(str(getattr(scale, "name", scale))):
            return paper
        raise unknown("scale", scale, _PAPERS)
    if ax is not None and ax.get_yscale() == "function" and hasattr(ax, "_invweib_paper"):
        return ax._invweib_paper
    return _paper_of(getattr(getattr(subject.dist, "dist", None), "name", "")) or _DEFAULT


@documented
def probability(
    fit: Any,
    ax: Any = None,
    *,
    scale: str | None = None,
    level: float | None = 0.95,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw time against percent failed on probability paper, with the fit and its band.

    Points lie along a straight line if the paper's family suits the data. Each is the middle of
    a step of the Kaplan-Meier curve, or of Turnbull's; for grouped data, the end of an interval.

    Parameters
    ----------
    {anything}
    {ax}
    scale : {{"inverse_weibull", "weibull", "lognormal", "loglogistic"}}, optional
        The paper. By default that of the axes, or else the model's own, or else the first.
    {level}
    {style}

    {axes}
    """
    subject = subject_of(fit, label, data=True)
    level = checked_level(level)
    paper = _choose(scale, subject, ax)
    data = subject.observed
    if data is None:
        times = subject.dist.ppf(_ALONE)
        shares = np.array(_ALONE)
    else:
        times, shares = data.positions()
        if not times.size and subject.dist is None:
            raise ValueError("no point can be plotted: no unit is known to have outlived another")
    ax = axes(ax)
    occupied = ax.has_data()
    extent = Extent.of(subject, True)
    if times.size > 1:
        extent = extent._replace(low=times[0], high=max(times[-1], extent.high))
    limits = extent.limits()
    follows = data is None and shows_data(ax)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(partial(_to_paper, paper), partial(_from_paper, paper)))
    ax._invweib_paper = paper
    if occupied:
        ends = np.r_[ax.get_xlim(), () if follows else limits]
        limits = ends.min(), ends.max()
    if subject.dist is not None:
        x = extent.points(*limits)
        curve = partial(_percent_failed, subject.dist)
        color = trace(ax, x, curve, label=subject.label, color=color).get_color()
        if level is not None and (band := subject.band("cdf", x, level)):
            shade(ax, x, (100 * band[0], 100 * band[1]), level, color)
    if subject.data is not None and not is_drawn(ax, subject.data):
        name = subject.label if subject.dist is None else None
        mark([scatter(ax, times, 100 * shares, color=color, label=name)], subject.data)
    # The points set the height, with the fit at the last time, unless it is certain by then.
    final = np.empty(0) if subject.dist is None else subject.dist.cdf([extent.high])
    heights = _to_paper(paper, 100 * np.r_[shares, final[(final < _ALONE[1]) | (not shares.size)]])
    margin = _MARGIN * np.ptp(heights) or 1.0
    percents = _from_paper(paper, np.array([heights.min() - margin, heights.max() + margin]))
    span(ax, occupied, limits, ax.get_ylim() if follows else percents)
    ax.set(xlabel="time", ylabel=f"percent failed\n({_PAPERS[paper][1]} scale)")
    ax.grid(True, which="both", color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    clear_ticks(ax.xaxis, ax.yaxis)
    legend(ax)
    return ax

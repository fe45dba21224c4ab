"""Fitted curves over what the data shows."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from .._core.errors import unknown
from .._core.types import Array
from .._selection.compare import Comparison
from ._canvas import axes, clear_ticks, legend, legend_above, shade, span, trace
from ._extent import Extent, probability_limits
from ._observed import colour_samples, draw_sample, shows_data
from ._subjects import Subject, checked_level, documented, subject_of

_QUANTITIES = {"pdf": "density", "cdf": "cdf", "sf": "survival", "hazard": "hazard"}
_DASHES = ["-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1))]
_BEST_SHOWN = 5
_WIDEST_BAND = 2.0  # times the curve; a band that flares further does not set the height


def _values(dist: Any, function: str, x: Array, log: bool) -> Array:
    with np.errstate(all="ignore"):
        if function == "hazard":  # SciPy's own distributions have no such method.
            return np.exp(dist.logpdf(x) - dist.logsf(x))
        return getattr(dist, function)(x) * (x if function == "pdf" and log else 1)


def _height(subject: Subject, extent: Extent, function: str, x: Array, *curves: Array) -> float:
    """Return how far a curve and its band reach: up from 0, or for the survival down from 1."""
    # A hazard has a pole at a bound, and it or a density may have one at 0: none sets the height.
    bulk = x >= extent.bulk[0]
    if function == "hazard" and subject.dist.ppf(1.0) < np.inf:
        bulk &= x <= extent.bulk[1]
    y, *ends = (1 - curve if function == "sf" else curve for curve in curves)
    reach = np.fmax.reduce([y, *(np.minimum(end, _WIDEST_BAND * y) for end in ends)])
    return float(np.max(reach, where=bulk & np.isfinite(reach), initial=0))


def _draw(
    subjects: list[Subject],
    function: str,
    ax: Any,
    log: bool | None,
    level: float | None = None,
    bins: Any = None,
    colour: Any = None,
) -> Any:
    level = checked_level(level)
    occupied = ax is not None and ax.has_data()
    if log is None and occupied:
        log = ax.get_xscale() == "log"
    elif log is None:
        log = any(Extent.of(subject, None).log for subject in subjects)
    extents = [Extent.of(subject, log) for subject in subjects]
    ax = axes(ax)
    # Data decides what is shown. A distribution does so only where there is none.
    limits = [extent.limits() for s, extent in zip(subjects, extents, strict=True) if s.data]
    if not (limits or shows_data(ax)):
        limits = [extent.limits() for extent in extents]
    if ax.get_xscale() != (scale := "log" if log else "linear"):
        ax.set_xscale(scale)
    if occupied:
        limits.append(ax.get_xlim())
    low = np.min(limits)
    high = np.max(limits)
    x = np.unique(np.concatenate([extent.points(low, high) for extent in extents]))
    tops = []
    samples = []
    for subject, extent in zip(subjects, extents, strict=True):
        artists, top = draw_sample(ax, subject, extent, function, bins)
        samples.append(artists)
        tops.append(top)
    for i, (subject, extent) in enumerate(zip(subjects, extents, strict=True)):
        curve = partial(_values, subject.dist, function, log=extent.log)
        dashes = _DASHES[i % len(_DASHES)]
        line = trace(ax, x, curve, linestyle=dashes, label=subject.label, color=colour)
        y = line.get_ydata()
        band = subject.band(function, x, level)
        if band is not None and level is not None:
            shade(ax, x, band, level, line.get_color())
        colour_samples(ax, samples[i], line.get_color())
        tops.append(_height(subject, extent, function, x, y, *band or ()))
    heights = 0.0, 1.08 * max(tops) or 1.0
    if function in ("cdf", "sf"):
        heights = probability_limits(max(tops))
        heights = heights if function == "cdf" else (1 - heights[1], 1 - heights[0])
    span(ax, occupied, (low, high), heights)
    of_logs = function == "pdf" and log
    ax.set(xlabel="x", ylabel="density of log x" if of_logs else _QUANTITIES[function])
    clear_ticks(ax.xaxis, ax.yaxis)
    (legend if function in ("cdf", "sf") else legend_above)(ax)
    return ax


def _told_apart(subjects: list[Subject]) -> list[Subject]:
    """Add the estimator to the names of fits that differ in it, and a number to any still alike."""
    if len({s.fit.method for s in subjects if s.fit}) > 1:
        subjects = [
            s._replace(label=f"{s.label} ({s.fit.method})") if s.fit else s for s in subjects
        ]
    labels = [subject.label for subject in subjects]
    return [
        s._replace(label=f"{s.label} {i}") if labels.count(s.label) > 1 else s
        for i, s in enumerate(subjects, 1)
    ]


@documented
def density(
    fit: Any,
    ax: Any = None,
    *,
    bins: Any = None,
    log: bool | None = None,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw the fitted density over a histogram.

    The bars are the rises of the curve that `cdf` draws, so they allow for censoring, truncation
    and weights. On a log axis both show the density of log x, so that areas stay true.

    Parameters
    ----------
    {curve}
    {ax}
    bins : int or array_like, optional
        The number of bars, or their edges.
    {log}
    {style}

    {axes}
    """
    return _draw([subject_of(fit, label)], "pdf", ax, log, bins=bins, colour=color)


@documented
def cdf(
    fit: Any,
    ax: Any = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw the fitted cdf and its band over the empirical, Kaplan-Meier or Turnbull curve.

    Parameters
    ----------
    {curve}
    {ax}
    {level}
    {log}
    {style}

    {axes}
    """
    return _draw([subject_of(fit, label)], "cdf", ax, log, level, colour=color)


@documented
def survival(
    fit: Any,
    ax: Any = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw the fitted survival and its band over the empirical, Kaplan-Meier or Turnbull curve.

    Parameters
    ----------
    {curve}
    {ax}
    {level}
    {log}
    {style}

    {axes}
    """
    return _draw([subject_of(fit, label)], "sf", ax, log, level, colour=color)


@documented
def hazard(
    fit: Any,
    ax: Any = None,
    *,
    level: float | None = 0.95,
    log: bool | None = None,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw the fitted hazard and its band over the data's mean hazard on successive stretches.

    Parameters
    ----------
    {curve}
    {ax}
    {level}
    {log}
    {style}

    {axes}
    """
    return _draw([subject_of(fit, label)], "hazard", ax, log, level, colour=color)


@documented
def models(
    comparison_or_fits: Mapping[str, Any] | Iterable[Any],
    ax: Any = None,
    *,
    function: str = "pdf",
    top: int | None = None,
    log: bool | None = None,
) -> Any:
    """Draw several models over their data. Where that differs, each sample has its fit's colour.

    Parameters
    ----------
    comparison_or_fits : Comparison, sequence or dict
        The fits, or frozen distributions; a dict's keys label them.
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
    if top is None and isinstance(given, Comparison):
        top = _BEST_SHOWN
    if isinstance(given, Mapping):
        subjects = [subject_of(fit, label) for label, fit in islice(given.items(), top)]
    else:
        fits = given if isinstance(given, Iterable) else [given]
        subjects = _told_apart([subject_of(fit) for fit in islice(fits, top)])
    if not subjects:
        raise ValueError("there is no fit to draw")
    return _draw(subjects, function, ax, log)

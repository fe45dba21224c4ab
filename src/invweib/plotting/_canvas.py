"""Figures and axes, from a matplotlib that may not be installed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.types import Array
from .._results.fit import Fit
from ._text import restore

DATA_COLOUR = "0.25"
BAND_OPACITY = 0.2
_MOST_LEGEND_ROWS = 10
_LEGEND_MARGIN = 0.04  # of the axes, which the layout may yet shrink
_LEAST_ROOM = 0.35  # of the height is kept for the curves, however long the legend


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib, which comes with the extra 'plot': pip install matplotlib"
        ) from error
    return matplotlib.pyplot


def axes(ax: Any) -> Any:
    """Return the caller's axes, or those of a new figure."""
    return _pyplot().subplots(layout="constrained")[1] if ax is None else ax


def panels(rows: int, columns: int) -> tuple[Any, Any]:
    """Return a new figure, and its axes in reading order."""
    size = 3.8 * columns, 3.1 * rows
    figure, grid = _pyplot().subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False
    )
    return figure, grid.ravel()


def clear_ticks(*axes: Any) -> None:
    """Label each axis in plain numbers that do not touch, as matplotlib's do on a short one."""
    from ._ticks import set_ticks

    for axis in axes:
        set_ticks(axis)


def span(ax: Any, occupied: bool, x: Any, y: Any) -> None:
    """Set the limits; on axes that held something already, only widen them."""
    if occupied:
        x, y = (
            (min(*new, *old), max(*new, *old))
            for new, old in zip((x, y), ax.viewLim.get_points().T, strict=True)
        )
    ax.set(xlim=x, ylim=y)


def legend(ax: Any, where: str = "best") -> Any:
    """Name what has been drawn, each name once."""
    named = {label: artist for artist, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    named = dict(sorted(named.items(), key=lambda entry: entry[0].endswith("% band")))
    if not named:
        return None
    columns = 1 + (len(named) - 1) // _MOST_LEGEND_ROWS
    box = ax.legend(
        named.values(), named, frameon=False, fontsize="small", loc=where, ncols=columns
    )
    for entry in box.get_texts():
        restore(entry)
    return box


def _outline(ax: Any) -> Array:
    """Return points along the lines, bars and bands, as shares of the axes."""
    pieces = [line.get_xydata() for line in ax.lines]
    pieces += [
        shape.get_patch_transform().transform(shape.get_path().vertices) for shape in ax.patches
    ]
    pieces += [path.vertices for band in ax.collections for path in band.get_paths()]
    points = [(ax.transScale + ax.transLimits).transform(piece) for piece in pieces]
    along = np.linspace(0, 1, 9)[:, None, None]
    return np.vstack([(p[:-1] + along * np.diff(p, axis=0)).reshape(-1, 2) for p in points])


def legend_above(ax: Any) -> None:
    """Put the legend in the emptier upper corner, and raise the axis until it covers nothing."""
    box = legend(ax, "upper right")
    if box is None:
        return
    left, bottom = ax.transAxes.inverted().transform(box.get_window_extent().p0) - _LEGEND_MARGIN
    with np.errstate(all="ignore"):
        x, y = _outline(ax).T
    under = {"upper right": (left < x) & (x <= 1), "upper left": (x >= 0) & (x < 1 - left)}
    heights = {corner: y.max(where=rows & (y <= 1), initial=0) for corner, rows in under.items()}
    corner = min(heights, key=lambda corner: max(heights[corner], bottom))
    box.set_loc(corner)
    low, high = ax.get_ylim()
    ax.set_ylim(low, low + (high - low) * max(heights[corner] / max(bottom, _LEAST_ROOM), 1))


def trace(ax: Any, x: Array, function: Callable[[Array], Array], **style: Any) -> Any:
    """Draw a function, and carry those of earlier calls across axes that may have grown."""
    for line in ax.lines:
        if hasattr(line, "_invweib_function"):
            points = np.union1d(line.get_xdata(), x)
            line.set_data(points, line._invweib_function(points))
    [line] = ax.plot(x, function(x), **style)
    line._invweib_function = function
    return line


def shade(ax: Any, x: Array, ends: tuple[Array, Array], level: float, colour: Any) -> None:
    """Draw a confidence band, if there is one."""
    if not np.isnan(ends[1]).all():
        style = {"color": colour, "alpha": BAND_OPACITY, "linewidth": 0}
        ax.fill_between(x, *ends, label=f"{percent(level)} band", **style)


def scatter(ax: Any, x: Array, y: Array, **style: Any) -> Any:
    """Draw points, smaller where they are many."""
    size = 4 if x.size < 200 else 2
    return ax.plot(x, y, "o", markersize=size, alpha=0.8, markeredgewidth=0, **style)[0]


def as_fit(fit: Any) -> Fit:
    """Check that there is a fit to draw."""
    if not isinstance(fit, Fit):
        raise TypeError(f"a plot takes the result of invweib.fit, not {type(fit).__name__}")
    return fit


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:g}%"

"""The data's own version of each function: a histogram, mean hazards, or its curve."""

from typing import Any

import numpy as np

from .._core.types import Array
from ._canvas import DATA_COLOUR
from ._empirical import Empirical
from ._extent import Extent
from ._subjects import Subject

_SHORTEST_STRETCH = 0.25  # of an equal share of the axis; over less, a mean hazard is a spike
_BAR_OPACITY = 0.25


def _group_edges(data: Empirical, extent: Extent) -> Array | None:
    edges = data.groups()
    return None if edges is None else np.maximum(edges, extent.low if extent.log else 0)


def _edges(data: Empirical, extent: Extent, failures: float, bins: Any) -> Array:
    if bins is None:
        if (edges := _group_edges(data, extent)) is not None:
            return np.unique(edges)
        bins = data.stretches(min(3 * failures ** (1 / 3), 60))
    if np.ndim(bins) == 0:
        if not (isinstance(bins, (int, np.integer)) and 0 < bins <= 10_000):
            raise ValueError(f"bins must be a count from 1 to 10,000 or the edges, not {bins!r}")
        # A bin is (left, right], so the first starts just below the least value.
        edges = extent.spaced(np.nextafter(extent.low, 0), extent.high, bins + 1)
    else:
        edges = np.asarray(bins, float)
        rising = edges.ndim == 1 and edges.size > 1 and np.all(np.diff(edges) > 0)
        if not (rising and edges[-1] < np.inf and (edges[0] > 0 or not extent.log)):
            raise ValueError(
                "the edges in bins must be finite and rise, from above 0 on a log axis"
            )
    return edges


def _histogram(ax: Any, data: Empirical, edges: Array, log: bool) -> tuple[list[Any], float]:
    heights = np.diff(data.cdf(edges)) / np.diff(np.log(edges) if log else edges)
    style = {"color": "0.85", "edgecolor": "white", "linewidth": 0.5, "align": "edge"}
    bars = list(ax.bar(edges[:-1], heights, np.diff(edges), **style))
    return bars, float(heights.max())


def _stretches(data: Empirical, extent: Extent, failures: float) -> Array:
    """Return the ends of stretches that hold equal shares of the failures, unless too short."""
    if (edges := _group_edges(data, extent)) is not None:
        return np.unique(edges)
    count = data.stretches(min(np.sqrt(failures), 40))
    first, *others = data.reaching(np.linspace(1e-3, 1 - 0.5 / count, count + 1)).tolist()
    if data.after[-1] < 1:  # Survivors are watched to the end.
        others[-1] = extent.high
    scale = np.log if extent.log else float
    least = _SHORTEST_STRETCH * (scale(others[-1]) - scale(first)) / count
    kept = [first]
    for edge in others:
        if scale(edge) - scale(kept[-1]) > least:
            kept.append(edge)
    return np.r_[first, kept[1:-1], others[-1]] if kept[1:] else np.empty(0)


def _mean_hazards(ax: Any, data: Empirical, edges: Array) -> tuple[list[Any], float]:
    edges = edges[data.cdf(edges) < 1]
    if edges.size < 2:
        return [], 0.0
    rates = -np.diff(np.log1p(-data.cdf(edges))) / np.diff(edges)
    return [ax.stairs(rates, edges, baseline=None, color=DATA_COLOUR)], float(rates.max())


def _curve(ax: Any, data: Empirical, extent: Extent, function: str) -> tuple[list[Any], float]:
    x, heights = data.outline()
    left = max(extent.limits()[0], data.window[0])
    x, heights = np.r_[left, x[x > left]], np.r_[data.cdf(left), heights[x > left]]
    y = heights if function == "cdf" else 1 - heights
    marker = None if data.groups() is None else "."  # Between inspections the line is a guess.
    return ax.plot(x, y, color=DATA_COLOUR, linewidth=1, marker=marker), float(heights[-1])


def _samples(ax: Any) -> list[Any]:
    """Return the artists that show data. They carry its curve, so later calls can tell."""
    return [artist for artist in (*ax.lines, *ax.patches) if hasattr(artist, "_invweib_sample")]


def shows_data(ax: Any) -> bool:
    """Tell whether a sample has been drawn on these axes."""
    return bool(_samples(ax))


def is_drawn(ax: Any, data: Empirical) -> bool:
    """Tell whether this sample is on the axes already."""
    return any(np.array_equal(a._invweib_sample, data.outline()) for a in _samples(ax))


def mark(artists: list[Any], data: Empirical) -> None:
    """Note which sample these artists show."""
    outline = data.outline()
    for artist in artists:
        artist._invweib_sample = outline


def draw_sample(
    ax: Any, subject: Subject, extent: Extent, function: str, bins: Any
) -> tuple[list[Any], float]:
    """Draw a fit's data, unless it is there already. Return the artists and their height."""
    data = subject.observed
    if data is None or subject.data is None or subject.fit is None:
        return [], 0.0
    if bins is None and is_drawn(ax, subject.data):
        return [], 0.0
    failures = subject.fit.n * subject.data.after[-1]
    if function == "pdf":
        artists, top = _histogram(ax, data, _edges(data, extent, failures, bins), extent.log)
    elif function == "hazard":
        artists, top = _mean_hazards(ax, data, _stretches(data, extent, failures))
    else:
        artists, top = _curve(ax, data, extent, function)
    for artist in artists[:1]:
        artist.set_label(data.label)
    mark(artists, subject.data)
    return artists, top


def colour_samples(ax: Any, artists: list[Any], colour: Any) -> None:
    """Give these artists their fit's colour. One sample stays grey; several need telling apart."""
    for artist in artists:
        artist._invweib_colour = colour
    samples = [artist for artist in _samples(ax) if hasattr(artist, "_invweib_colour")]
    if len({id(artist._invweib_sample) for artist in samples}) < 2:
        return
    for artist in samples:
        artist.set_label("_nolegend_")
        if hasattr(artist, "get_width"):
            artist.set(facecolor=artist._invweib_colour, alpha=_BAR_OPACITY)
        else:
            artist.set_color(artist._invweib_colour)

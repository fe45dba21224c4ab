"""The scaled total time on test (Barlow and Campo, 1975; Aarset, 1987)."""

from typing import Any

import numpy as np
from scipy import integrate, special

from .._core.types import Array
from ._canvas import DATA_COLOUR, axes, legend, scatter
from ._empirical import Empirical
from ._observed import is_drawn, mark
from ._subjects import documented, subject_of

_SHARES = special.expit(np.linspace(-16, 16, 1601))  # of a distribution, far into each tail


def _of_data(data: Empirical) -> tuple[Array, Array]:
    x, cdf = data.outline()
    x = np.r_[data.window[0], x[:-1]]
    cdf = np.r_[0.0, cdf[:-1]]
    total = integrate.cumulative_trapezoid(1 - cdf, x)[1::2]
    return data.after / data.after[-1], total / total[-1]


def _of_dist(dist: Any, data: Empirical | None) -> tuple[Array, Array]:
    """With data, the curve is scaled as that is: within its window, and to its last failure."""
    start, stop = (0.0, np.inf) if data is None else data.window
    last = np.inf if data is None else data.end[-1]
    below, above, reached = dist.cdf([start, stop, last])
    shares = np.r_[0.0, _SHARES]
    cdf = below + shares * (reached - below)
    x = np.clip(dist.ppf(cdf), start, last)
    sf = (above - cdf) / (above - below)
    total = x[0] - start + integrate.cumulative_trapezoid(sf, x, initial=0)
    whole = dist.mean() if data is None else total[-1] + sf[-1] * (last - x[-1])
    if not whole < np.inf:
        raise ValueError("the total time on test is scaled by the mean, which here is infinite")
    return np.r_[shares, 1], np.r_[total / whole, 1]


@documented
def ttt(fit: Any, ax: Any = None, *, label: str | None = None, color: Any = None) -> Any:
    """Draw the scaled total time on test, which shows the shape of the hazard.

    A constant hazard follows the diagonal. The curve is concave where the hazard rises and convex
    where it falls, so concave and then convex is the single peak of the inverse Weibull family.
    Both axes are scaled to reach 1 at the last failure, which allows for censoring.

    Parameters
    ----------
    {anything}
    {ax}
    {style}

    {axes}
    """
    subject = subject_of(fit, label, data=True)
    data = subject.data
    if data is not None and not data.after[-1]:
        raise ValueError("the total time on test needs a failure, and every row is right-censored")
    curve = None if subject.dist is None else _of_dist(subject.dist, data)
    ax = axes(ax)
    if not ax.has_data():
        ax.plot([0, 1], [0, 1], color=DATA_COLOUR, linestyle="--", linewidth=1)
    if curve is not None:
        color = ax.plot(*curve, label=subject.label, color=color)[0].get_color()
    if data is not None and not is_drawn(ax, data):
        name = subject.label if curve is None else None
        mark([scatter(ax, *_of_data(data), color=color, label=name)], data)
    ax.set(xlabel="share of the failures", ylabel="scaled total time on test")
    legend(ax)
    return ax

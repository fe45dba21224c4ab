"""Profile log-likelihoods."""

from typing import Any

import numpy as np

from .._results.fit import Fit
from .._uncertainty.profile import Profile
from ._canvas import BAND_OPACITY, DATA_COLOUR, as_fit, axes, clear_ticks, legend, panels, percent
from ._subjects import documented
from ._text import AS_GIVEN


@documented
def profile(curve: Profile, ax: Any = None) -> Any:
    """Draw a profile log-likelihood, with its cutoff and interval.

    Parameters
    ----------
    curve : Profile
        The result of `Fit.profile`.
    {ax}

    {axes}
    """
    if not isinstance(curve, Profile):
        raise TypeError(
            f"this plot takes the result of fit.profile(name), not {type(curve).__name__}"
        )
    if not curve.values.size:
        raise ValueError("the profile has no values to draw")
    order = np.argsort(curve.values)
    ax = axes(ax)
    values = curve.values[order]
    heights = curve.loglik[order] - curve.maximum
    cutoff = curve.cutoff - curve.maximum
    if 0 < 10 * values[0] < values[-1]:
        ax.set_xscale("log")
    [line] = ax.plot(values, heights)
    ax.axhline(cutoff, color=DATA_COLOUR, linestyle="--", linewidth=1)
    low, high = np.clip(curve.interval, values[0], values[-1])
    label = "{} interval: {:.4g} to {:.4g}".format(percent(curve.level), *curve.interval)
    if low < high:
        ax.axvspan(
            low, high, color=line.get_color(), alpha=BAND_OPACITY / 2, linewidth=0, label=label
        )
        legend(ax)
    if values[0] <= curve.estimate <= values[-1]:
        ax.plot(curve.estimate, 0, "o", color=line.get_color())
    if np.any(heights > 2.5 * cutoff):
        ax.set_ylim(2.5 * cutoff, -0.5 * cutoff + np.max(heights, where=heights > 0, initial=0))
    ax.margins(x=0)
    clear_ticks(ax.xaxis)
    ax.set_xlabel(curve.name, **AS_GIVEN)
    ax.set_ylabel("relative log-likelihood")
    return ax


@documented
def profiles(fit: Fit, *, level: float = 0.95) -> Any:
    """Draw the profile log-likelihood of every estimated parameter.

    Parameters
    ----------
    {fit}
    level : float
        The confidence level of the intervals.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.
    """
    names = [name for name in as_fit(fit).params if name not in fit.fixed]
    if not names:
        raise ValueError("every parameter of this fit is fixed, so it has no profile")
    curves = [fit.profile(name, level=level) for name in names]
    figure, grid = panels(*((2, 2) if len(names) == 4 else (1, len(names))))
    for curve, ax in zip(curves, grid, strict=True):
        profile(curve, ax)
    return figure

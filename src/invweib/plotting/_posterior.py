"""The figure of a posterior."""

from typing import Any

import numpy as np

from .._bayes.result import Posterior
from ._canvas import DATA_COLOUR, clear_ticks, panels
from ._text import AS_GIVEN

_MOST_POINTS = 2000
_BINS = 40
_LOG_RATIO = 20  # between the ends of the bulk, from which an axis is in logs


def pairs(posterior: Posterior) -> Any:
    """Draw each parameter's marginal, with its central 95% interval, and each pair's draws.

    Parameters
    ----------
    posterior : Posterior
        As `invweib.posterior` returns it.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure. A parameter that spans decades is on a log scale.
    """
    if not isinstance(posterior, Posterior):
        raise TypeError(f"this plot takes the result of posterior, not {type(posterior).__name__}")
    draws = posterior.draws
    count = len(posterior.draws)
    figure, grid = panels(count, count)
    figure.set_size_inches(2.4 * count + 1, 2.1 * count + 0.8)
    ends: Any = {name: tuple(np.quantile(values, [0.001, 0.999])) for name, values in draws.items()}
    scales = {
        n: "log" if 0 < _LOG_RATIO * low < high else "linear" for n, (low, high) in ends.items()
    }
    for place, ax in enumerate(grid):
        row, column = divmod(place, count)
        y = list(draws)[row]
        x = list(draws)[column]
        if column > row:
            ax.remove()
            continue
        ax.set(xscale=scales[x], xlim=ends[x], xlabel=x if row == count - 1 else "")
        if row == column:
            spaced: Any = np.geomspace if scales[x] == "log" else np.linspace
            ax.hist(draws[x], spaced(*ends[x], _BINS), histtype="stepfilled")
            ax.set(yticks=[], title=x)
            for end in posterior.interval()[x]:
                ax.axvline(end, color=DATA_COLOUR, linestyle="--", linewidth=1)
        else:
            ax.plot(draws[x][:_MOST_POINTS], draws[y][:_MOST_POINTS], ".", markersize=2, alpha=0.4)
            ax.set(yscale=scales[y], ylim=ends[y], ylabel="" if column else y)
            clear_ticks(ax.yaxis)
        clear_ticks(ax.xaxis)
    figure.suptitle(f"posterior of {posterior.model.name}, n = {posterior.n:,}", **AS_GIVEN)
    return figure

"""Figures and axes, from a matplotlib that may not be installed."""

from typing import Any

from .._results.fit import Fit

DATA_COLOUR = "0.25"
BAND_OPACITY = 0.2


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib, which comes with the extra 'plot': pip install 'invweib[plot]'"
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


def log_ticks(axis: Any) -> None:
    """Label a log axis in plain numbers; matplotlib's own labels collide on a short one."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high < 8 * low:
        axis.set_major_locator(ticker.MaxNLocator(5))
        axis.set_minor_locator(ticker.NullLocator())
    elif high < 200 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=6))
    if (low > 1e-4 and high < 1e5) or high < 200 * low:
        axis.set_major_formatter("{x:.8g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def legend(ax: Any) -> None:
    """Name what has been drawn."""
    ax.legend(frameon=False, fontsize="small", loc="best")


def as_fit(fit: Any) -> Fit:
    """Check that there is a fit to draw."""
    if not isinstance(fit, Fit):
        raise TypeError(f"a plot takes the result of invweib.fit, not {type(fit).__name__}")
    return fit


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:g}%"

"""The figure of a Monte Carlo study."""

from typing import Any

import numpy as np

from .._simulation.study import Study
from ._canvas import DATA_COLOUR, clear_ticks, panels
from ._text import AS_GIVEN


def _spread(ax: Any, result: Study, name: str) -> None:
    """Boxes from the quartiles, with whiskers at 5 and 95 %, so that runaways hide nothing."""
    boxes = []
    for n, estimates in result.estimates.items():
        values = estimates[name][~np.isnan(estimates[name])]
        ends = np.quantile(values if values.size else [np.nan], [0.05, 0.25, 0.5, 0.75, 0.95])
        boxes.append(dict(zip(("whislo", "q1", "med", "q3", "whishi"), ends, strict=True), label=n))
    ax.bxp(boxes, showfliers=False)
    ax.axhline(result.truth[name], color=DATA_COLOUR, linestyle="--", linewidth=1)
    if all(box["whislo"] > 0 for box in boxes):
        ax.set_yscale("log")
        clear_ticks(ax.yaxis)
    ax.set(xlabel="n", ylabel="estimate")
    ax.set_title(name, **AS_GIVEN)


def study(result: Study) -> Any:
    """Draw each parameter's estimates, MSE and interval coverage against the sample size.

    Parameters
    ----------
    result : Study
        As `invweib.simulate` returns it.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure. Error bars are two Monte Carlo errors, and dashed lines are the true
        value and the level of the intervals.
    """
    if not isinstance(result, Study):
        raise TypeError(f"this plot takes the result of simulate, not {type(result).__name__}")
    names = list(dict.fromkeys(row["parameter"] for row in result.rows))
    labels = {"mse": "MSE", "coverage": "coverage"}
    shown = [key for key in labels if any(np.isfinite(row[key]) for row in result.rows)]
    figure, grid = panels(1 + len(shown), len(names))
    for name, (top, *others) in zip(names, grid.reshape(-1, len(names)).T, strict=True):
        _spread(top, result, name)
        rows = [row for row in result.rows if row["parameter"] == name]
        for key, ax in zip(shown, others, strict=True):
            values = np.array([(row[key], 2 * row[f"{key}_mcse"]) for row in rows])
            values[~(values < 1e100)] = np.nan
            places = np.arange(len(rows))
            ax.errorbar(places, values[:, 0], np.fmin(values[:, 1], 0.9 * values[:, 0]), marker="o")
            ax.set_xticks(places, [str(row["n"]) for row in rows])
            ax.set(xlabel="n", ylabel=labels[key], xlim=(-0.5, len(rows) - 0.5))
            if key == "coverage" and "level" in rows[0]:  # Release 0.1 did not store it.
                ax.axhline(rows[0]["level"], color=DATA_COLOUR, linestyle="--", linewidth=1)
            if key == "mse" and np.any(values[:, 0] > 0):
                ax.set_yscale("log")
                clear_ticks(ax.yaxis)
    return figure

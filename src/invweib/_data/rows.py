"""From the caller's columns to the two ends of each row, checked against one another."""

from typing import Any

import numpy as np

from .._core.arrays import as_floats, as_parameter
from .._core.types import Array
from .input import read_column, require, unmasked, wrong_value

ON_GRID = 2e-7  # relative; float32 holds a multiple of the resolution this nearly
_AT_ENTRY = (
    "; if a value equal to its entry would be recorded, as a loss at its deductible may be, pass "
    "entry=np.nextafter(entry, 0), or if it was rounded, pass resolution="
)


def read_rows(**given: Any) -> tuple[dict[str, Any], np.ndarray | None, int]:
    """Read columns as long as the first, leaving masked rows out.

    Return them, the rows that are kept, and how many there were.
    """
    (name, values), *others = given.items()
    columns: dict[str, Any] = {name: read_column(values, name)}
    size = columns[name].size
    for other, values in others:
        columns[other] = None if values is None else read_column(values, other, size)
    columns, rows = unmasked(columns)
    if not columns[name].size:
        raise ValueError("the data is empty; at least one row that is not masked is needed")
    if any(columns[other] is not None for other, _ in others if other != "event"):
        columns = {
            key: c if c is None or key == "event" else as_floats(c, key)
            for key, c in columns.items()
        }
    return columns, rows, size


def kept_of(rows: np.ndarray | None, size: int) -> np.ndarray | None:
    """Return which of the caller's rows are among these; None for all."""
    return None if rows is None else np.isin(np.arange(size), rows)


def as_seen(event: np.ndarray | None, rows: np.ndarray | None) -> np.ndarray | None:
    """Check the flags of failures."""
    if event is None or event.dtype == bool:
        return event
    seen = event.astype(bool)
    wanted = "true or false (1 or 0); compare it with the code of a failure"
    require(event == seen, rows, lambda i: wrong_value("event", event[i], wanted))
    return seen


def upper_ends(x: np.ndarray, seen: np.ndarray) -> Array:
    """Return x where a failure was seen, and elsewhere inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        upper = as_floats(x, "x") / seen  # inf where censored, and twice as quick as np.where
    upper[x == 0] = np.inf
    return upper


def as_resolution(resolution: Any) -> float | None:
    """Check the step to which values were rounded."""
    if resolution is None:
        return None
    step = as_parameter(resolution, "resolution")
    if not (isinstance(step, float) and 0 < step < np.inf):
        raise ValueError(
            f"resolution must be one positive number, not {step}; leave it out for exact values, "
            "or use Sample.from_intervals where it varies"
        )
    return step


def unrounded(x: Array, seen: Any, step: float, rows: Any) -> tuple[Array, Array]:
    """Return the ends of the values that round to each x. A censored row still starts at x."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = x / step
        # Counted in whole steps, neighbours share an end to the bit, and so do not overlap.
        whole = np.rint(steps)
        steps = np.where(np.abs(steps - whole) <= ON_GRID * whole, whole, steps)
        lower = np.where(seen, np.maximum(steps - 0.5, 0) * step, x)
        upper = np.where(seen, (steps + 0.5) * step, np.inf)
    require(
        lower < upper,
        rows,
        lambda i: (
            f"a resolution of {step:g} is finer than a double holds at {x[i]:g}; leave it out"
        ),
    )
    return lower, upper


def clip_to_windows(
    lower: Array, upper: Array, entry: Array, cutoff: Array, rows: Any
) -> tuple[Any, Any]:
    """Clip each row to its window, which it must reach."""
    low = np.maximum(lower, entry)
    high = np.minimum(upper, cutoff)
    sound = (entry >= 0) & (entry < cutoff)
    inside = np.where(lower == upper, (entry < lower) & (lower <= cutoff), low < high)

    def complaint(i: int) -> str:
        if not 0 <= entry[i] < np.inf:
            return wrong_value("entry", entry[i], "finite and not negative")
        if not sound[i]:
            return wrong_value("cutoff", cutoff[i], f"above its entry, {entry[i]:g}")
        row = f"{lower[i]:g}" if lower[i] == upper[i] else f"({lower[i]:g}, {upper[i]:g}]"
        window = f"({entry[i]:g}, {cutoff[i]:g}]"
        advice = _AT_ENTRY if lower[i] == upper[i] == entry[i] else ""
        return f"the time {row} lies outside its window (entry, cutoff] = {window}{advice}"

    require(sound & inside, rows, complaint)
    return low, high

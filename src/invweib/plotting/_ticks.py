"""Ticks whose labels do not touch, chosen when the axis is drawn. This imports matplotlib."""

from typing import Any

import numpy as np
from matplotlib import ticker

from .._core.types import Array

# In sizes of the font: a digit's width, the gap between labels, and a line with its gap.
_DIGIT = 0.64
_GAP = 0.8
_LINE = 1.5
_ROUND_STEPS = [1, 2, 2.5, 5, 10]
_DECADES = 10.0 ** -np.arange(1, 11)
# Roundest first, since a tick is dropped if it would touch an earlier one.
_PERCENTS = [
    *(50, 10, 90, 1, 99, *_DECADES, *(100 - _DECADES)),
    *(5, 20, 70, 30, 2, 95, *(5 * _DECADES), *(2 * _DECADES), 80, 40, 60, 98, 3, *(3 * _DECADES)),
]


def _plain(value: float, _: Any = None) -> str:
    """Write a number in full, or with a short exponent where that would be long."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value:.12g}"
    digits, exponent = f"{value:.11e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def _are_clear(axis: Any, ticks: Array) -> bool:
    across = axis.axis_name == "x"
    box = axis.axes.bbox
    font = axis.get_major_ticks(1)[0].label1.get_size() * axis.figure.dpi / 72
    scale = axis.get_transform().transform
    length = np.ptp(scale(np.array(axis.get_view_interval())))
    room = np.abs(np.diff(scale(ticks))) / length * (box.width if across else box.height) / font
    if not across:
        return bool(np.all(room >= _LINE))
    widths = _DIGIT * np.array([len(text) for text in axis.major.formatter.format_ticks(ticks)])
    return bool(np.all(room >= (widths[1:] + widths[:-1]) / 2 + _GAP))


class _Clear(ticker.Locator):
    """The finest round ticks that there is room for."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        choices: list[Any] = [ticker.MaxNLocator(n, steps=_ROUND_STEPS) for n in range(7, 1, -1)]
        if axis.get_scale() == "log" and high >= 8 * low:
            choices = [ticker.LogLocator(subs=(1, 2, 5), numticks=9)] if high < 500 * low else []
            choices += [ticker.LogLocator(subs=(1, 3), numticks=9)] if high < 500 * low else []
            choices += [ticker.LogLocator(numticks=n) for n in (9, 6, 4, 3)]
        fewest = np.array([low, high])
        for choice in choices:
            ticks = choice.tick_values(low, high)
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if ticks.size > 1:  # One alone gives no scale.
                if _are_clear(axis, ticks):
                    return ticks
                fewest = ticks[[0, -1]]
        return fewest


class _Percents(ticker.Locator):
    """As many round percentages as there is room for, on probability paper."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        ticks = np.empty(0)
        inside = [percent for percent in _PERCENTS if low <= percent <= high]
        if len(inside) < 3:
            inside = list(ticker.MaxNLocator(6, steps=_ROUND_STEPS).tick_values(low, high)[1:-1])
        for percent in inside:
            if _are_clear(axis, more := np.union1d(ticks, [percent])):
                ticks = more
        return ticks


def set_ticks(axis: Any) -> None:
    """Give an axis the ticks of its scale: linear, log, or that of probability paper."""
    scale = axis.get_scale()
    axis.set_major_locator(_Percents() if scale == "function" else _Clear())
    axis.set_minor_formatter(ticker.NullFormatter())
    if scale == "linear":
        # An offset would hide that a survival is near 1.
        formatter = ticker.ScalarFormatter(useOffset=axis.axis_name == "x")
        formatter.set_powerlimits((-4, 6))
        axis.set_major_formatter(formatter)
    else:
        axis.set_major_formatter(ticker.FuncFormatter(_plain))

"""The way to the Pareto limit of a regression.

As the power p of sf = (1 - exp(-z))^p tends to 0, with p times the shape held, log T0 tends to an
exponential variable. The law then starts abruptly, and no failure may lie before its start. For
exact and right-censored rows the best coefficients solve a linear programme, and a small p puts a
smooth barrier about p wide in place of its constraints. So the limit is reached as in an
interior-point method (Nocedal and Wright, 2006, chapter 19): p is lowered in stages, and at each
the other coordinates go to their best. That serves every kind of row.

The stages stop when

1. the power is on the bound of the box; or
2. the most that the rest of the way can add does not reach the value to beat.

With u = -log p, what is left to gain is (A + B u) e^-u, as in _kernels/optimize/supremum.pxd. That
exceeds the slope in u by B e^-u, which the slopes at the last two stages give.
"""

import math
from typing import NamedTuple

from ..._fitting.multistart import RULES
from .ascent import Ascent
from .parametrisation import FORM_PARAM

FIRST_STAGE = math.asinh(RULES.pareto_log)  # in the power's coordinate
_BARRIER_WIDTHS = 30.0  # in a first step; a longer one lands where z overflows, and is wasted


class _Stage(NamedTuple):
    log_power: float
    value: float
    slope: float  # in u


def first_radius(log_power: float) -> float:
    """Return a first step that does not jump the law's start."""
    return min(_BARRIER_WIDTHS * math.exp(min(log_power, 0)), 1.0)


class Path:
    """The stages of an ascent that has the power at the first, and the rest at their best."""

    def __init__(self, ascent: Ascent, form: int) -> None:
        self._ascent = ascent
        self._form = form
        ascent.low[form] = ascent.space.law.low[FORM_PARAM]
        self._ahead = RULES.pareto_stages(math.sinh(ascent.low[form]))
        self._passed = [self._stage()]

    def _stage(self) -> _Stage:
        coordinate = self._ascent.position[self._form]
        value, gradient, _ = self._ascent.derivatives()
        return _Stage(math.sinh(coordinate), value, -gradient[self._form] / math.cosh(coordinate))

    @property
    def has_arrived(self) -> bool:
        """Whether rule 1 stops it."""
        return not self._ahead

    @property
    def is_falling(self) -> bool:
        """Whether a larger power would be better."""
        return self._passed[-1].slope < 0

    def can_reach(self, to_beat: float) -> bool:
        """Tell whether rule 2 lets it go on."""
        stage = self._passed[-1]
        # The start can touch one row for each coefficient, the intercept among them.
        rows = 1 + self._ascent.space.parametrisation.location_count
        return RULES.pareto_ceiling(stage.value, stage.slope, rows) > to_beat

    def advance(self) -> None:
        """Move to the best position at the next stage."""
        ascent = self._ascent
        log_power = self._ahead.pop(0)
        ascent.place(self._form, math.asinh(log_power) if self._ahead else ascent.low[self._form])
        ascent.ascend([self._form], radius=first_radius(log_power))
        self._passed.append(self._stage())

    def gain_beyond_slope(self) -> float:
        """Return B e^-u; where the stages do not follow that law yet, at most the slope again."""
        before, last = self._passed[-2:]
        span = before.log_power - last.log_power
        gain = (last.slope - before.slope * math.exp(-span)) / span
        return min(gain, last.slope) if gain > 0 else 0.0

"""The driver of every global search in Python: climb from many starts, and keep the best end.

A search says what a start is and how to climb from one. The driver does the rest:

1. `run` climbs from each start in turn. Each climb is told the value to beat, and may give up.
2. `improve` climbs from starts that the best end suggests, until a round gains nothing.
3. `best` is the highest end that competes; of those that tie, the one that settled best.

What counts as a gain, and when to give up, are the compiled search's `RULES`.
"""

import math
from collections.abc import Callable, Iterable
from typing import Generic, Protocol, TypeVar

from .._kernels.codes import Status
from .._kernels.law_coordinates import Rules
from .optimizer import highest

RULES = Rules()
MOST_ROUNDS = 4  # of improving; a round nearly always ends in the basin that the next would find
STEP_INSIDE = 0.05  # from a closed edge, as a share of the range or of the other term


class End(Protocol):
    """Where a local search ended."""

    @property
    def value(self) -> float:
        """The objective there; at a limit, its supremum."""

    @property
    def status(self) -> Status:
        """What kind of point it is."""


def is_new(value: float, known: Iterable[float]) -> bool:
    """Tell whether a search has ended elsewhere than some others, to judge by their values."""
    return all(abs(value - other) > RULES.rough_gain for other in known)


StartT = TypeVar("StartT")
EndT = TypeVar("EndT", bound=End)


class Multistart(Generic[StartT, EndT]):
    """The ends of local searches of one objective.

    Parameters
    ----------
    climb : callable
        Takes a start and the value to beat. Returns the end, or None if it could not begin.
    size : float
        The number of observations that the objective sums.
    competes : callable, optional
        Tells whether an end may be the best. By default, any may.
    """

    def __init__(
        self,
        climb: Callable[[StartT, float], EndT | None],
        size: float,
        competes: Callable[[EndT], bool] | None = None,
    ) -> None:
        self._climb = climb
        self._competes = competes
        self.size = size
        self.least_gain = RULES.limit_gain * size  # Less may be left on the way to a limit.
        self.ends: list[EndT] = []

    def best(self) -> EndT | None:
        """Return the highest end that competes."""
        competing = list(filter(self._competes, self.ends))
        return highest(competing, self.size) if competing else None

    def best_value(self) -> float:
        """Return the value to beat."""
        best = self.best()
        return -math.inf if best is None else best.value

    def climb(self, start: StartT) -> EndT | None:
        """Climb from a start, and keep the end."""
        end = self._climb(start, self.best_value())
        if end is not None:
            self.ends.append(end)
        return end

    def run(self, starts: Iterable[StartT]) -> EndT | None:
        """Climb from each start, and return the best end so far."""
        for start in starts:
            self.climb(start)
        return self.best()

    def improve(self, starts_near: Callable[[EndT], Iterable[StartT]]) -> EndT | None:
        """Climb from the starts that the best end suggests, for as long as that gains."""
        for _ in range(MOST_ROUNDS):
            earlier = self.best()
            if earlier is None:
                break
            self.run(starts_near(earlier))
            if self.best_value() < earlier.value + self.least_gain:
                break
        return self.best()

"""The driver of the searches in Python, on ends that are given rather than climbed to."""

import math
from typing import NamedTuple

from invweib._fitting.multistart import MOST_ROUNDS, Multistart
from invweib._kernels.codes import Status


class End(NamedTuple):
    value: float
    status: Status = Status.CONVERGED


def test_each_climb_is_told_the_best_value_that_competes():
    told = []

    def climb(end, to_beat):
        told.append(to_beat)
        return end

    climbs = Multistart(climb, 10, lambda end: end.status != Status.SPIKE)
    best = climbs.run([None, End(1), End(9, Status.SPIKE), End(3), End(2)])
    assert told == [-math.inf, -math.inf, 1, 1, 3]
    assert best == End(3)
    assert len(climbs.ends) == 4


def test_a_peak_is_preferred_to_a_limit_that_ties_with_it():
    climbs = Multistart(lambda end, _: end, 10)
    assert climbs.run([End(1 + 1e-12, Status.LIMIT), End(1)]) == End(1)


def test_improving_ends_when_a_round_gains_nothing_or_the_rounds_run_out():
    capped = Multistart(lambda end, _: end, 10)
    assert capped.improve(lambda best: [End(1)]) is None
    capped.run([End(0)])
    assert capped.improve(lambda best: [End(min(best.value + 1, 2))]) == End(2)
    assert [end.value for end in capped.ends] == [0, 1, 2, 2]
    endless = Multistart(lambda end, _: end, 10)
    endless.run([End(0)])
    assert endless.improve(lambda best: [End(best.value + 1)]) == End(MOST_ROUNDS)

"""What a printed fit says of its data and its intervals, and what that costs."""

import numpy as np
import pytest
from scipy import stats

import invweib as iw
from invweib._fitting.problem import Problem

PIGS = iw.datasets.load("guinea_pigs")


def test_a_table_finds_a_second_peak_and_leaves_sound_intervals_alone():
    assert str(iw.fit(PIGS, "moeiw")).count("unreliable") == 3
    for model in ("weibull", "inverse_weibull", stats.gamma):
        assert "note" not in str(iw.fit(PIGS, model))


def test_only_printing_looks_at_the_likelihood(monkeypatch):
    fit = iw.fit(PIGS, "moeiw")
    searches = []
    maximise = Problem.maximise

    def counted(problem, *arguments):
        searches.append(arguments)
        return maximise(problem, *arguments)

    monkeypatch.setattr(Problem, "maximise", counted)
    fit.to_dict()
    fit.confint()
    assert not searches
    printed = repr(fit)
    assert searches
    searches.clear()
    assert repr(fit) == printed
    assert not searches


@pytest.mark.parametrize(
    ("data", "line"),
    [
        (PIGS, "72 failures"),
        (iw.Sketch().update(PIGS), "72 failures"),
        (iw.Sample([1, 2], event=[1, 0], weights=[1, 3990]), "1 failure, 3,990 right-censored"),
        (
            iw.Sample.from_intervals([1, 2, 0, 2, 5], [1, 2, 3, 4, np.inf]),
            "4 failures (2 exact, 1 left-censored, 1 interval-censored), 1 right-censored",
        ),
    ],
)
def test_a_table_counts_each_kind_of_row(data, line):
    assert line in str(iw.fit(data, "expon")).splitlines()

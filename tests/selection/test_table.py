"""The table of a comparison."""

import numpy as np
import pytest

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")


def test_estimates_errors_and_statistics_stand_in_one_table():
    ranked = iw.compare(PIGS, ["inverse_weibull", "gie"])
    frame = ranked.to_pandas(estimates=True, replicates=19, rng=1)
    for name, fit in ranked.items():
        gof, row = fit.gof(19, 1), frame.loc[name]
        assert (row["estimate_beta"], row["se_beta"]) == (fit.params["beta"], fit.se["beta"])
        assert (row["aic"], row["ad_star"], row["ad_pvalue"]) == (
            fit.aic,
            gof.ad_star,
            gof.ad_pvalue,
        )
    assert np.isnan(frame.loc["gie", "estimate_alpha"])
    lines = str(ranked.table(estimates=True, gof=True)).splitlines()
    assert lines[5].split()[:3] == ["inverse_weibull", "alpha", "283.84"]
    assert {"0.1520", "-395.649"} <= set(lines[5].split())  # Okasha et al. (2017), table 10
    assert lines[6].split()[:2] == ["beta", "1.4148"]


def test_columns_that_censoring_empties_are_left_out_and_failures_stay():
    ranked = iw.compare(iw.Sample([3, 3], event=[1, 0]), ["exponential", "weibull"])
    lines = str(ranked.table(estimates=True, gof=True)).splitlines()
    assert "A2" in lines[1] and "W*" not in lines[1] and lines[4].endswith("failed")


def test_each_note_stands_once():
    ranked = iw.compare(PIGS, ["gie", "rtfiw", "mortfiw"])
    notes = ranked.table(gof=True).notes
    assert sum("rounded" in note for note in notes) == 1
    [names] = [note.partition(":")[0] for note in notes if "leave out the largest" in note]
    assert set(names.split(", ")) == {"rtfiw", "mortfiw"}


def test_a_win_by_a_bound_is_qualified():
    wins = 0
    for x in np.random.default_rng(1).lognormal(size=(40, 50)):
        ranked = iw.compare(x, ["lognormal", "rtfiw"])
        won = ranked.best is ranked["rtfiw"]
        lead = ranked["lognormal"].aic - ranked.best.aic
        assert ("weak evidence" in str(ranked)) == won
        assert (f"is lognorm, {lead:.2f} behind" in str(ranked)) == won
        wins += won
    assert 5 < wins < 35


def test_progress(capsys):
    calls = []
    iw.compare(PIGS, ["gie", "gir"], progress=lambda *counts: calls.append(counts))
    iw.compare(PIGS, ["gie", "gir"])
    assert calls == [(1, 2), (2, 2)] and not capsys.readouterr().err
    iw.compare(PIGS, ["gie", "gir"], progress=True)
    assert "100%" in capsys.readouterr().err


def test_statistics_need_the_rows():
    with pytest.raises(ValueError, match="sketch"):
        iw.compare(iw.Sketch().update(PIGS), ["gie"]).table(gof=True)

"""Intervals cover as they claim, or say that they do not. `make coverage` measures far more."""

import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from coverage_experiments import Cell, LifeTest
from numpy.testing import assert_allclose

import invweib as iw
from invweib._resampling.choice import bootstrap_sampler
from invweib._resampling.streams import Streams
from invweib._uncertainty import cautions

PIGS = iw.datasets.load("guinea_pigs")
MANUAL = (Path(__file__).parents[2] / "docs" / "accuracy.md").read_text(encoding="utf-8")


def assert_rate(hits, rate):
    """To three standard errors of the simulation."""
    error = np.sqrt(rate * (1 - rate) / len(hits))
    assert_allclose(np.mean(hits, axis=0), rate, atol=3 * error)


@pytest.mark.parametrize(("model", "censored"), [("inverse_weibull", True), ("rtfiw", False)])
def test_profile_intervals_cover_to_within_two_points(model, censored):
    cell = Cell(model, 100, censored)
    assert_rate(cell.parameters(1100)[:, 1], 0.95)
    assert cell.disagreements(2)[:2] == (0, 0)


def test_lr_test_has_its_size_to_within_two_points():
    assert_rate(Cell("inverse_weibull", 100, False).lr_test(1100), 0.05)


def test_limits_of_quantities_cover():
    assert_rate(Cell("inverse_weibull", 100, True).wald(170), 0.95)


@pytest.mark.slow
def test_the_99th_percentile_under_a_bound_is_covered():
    """Limits that covered 80% of the time would pass less than once in a million runs."""
    truth = iw.rtfiw(1, 1.5, 3)
    fits = iw.fit_many(truth.rvs((300, 50), np.random.default_rng(0)), "rtfiw")
    low, high = np.transpose([fit.band("ppf", 0.99) for fit in fits])
    assert_rate((low <= truth.ppf(0.99)) & (truth.ppf(0.99) <= high), 0.95)


def test_the_bootstrap_interval_of_a_distant_bound_covers():
    truth, rng = iw.rtfiw(1, 1.5, 10), np.random.default_rng(0)
    fits = iw.fit_many(truth.rvs((60, 50), rng), "rtfiw")
    highs = [fit.confint(method="bootstrap", replicates=59, rng=rng)["b"][1] for fit in fits]
    assert_rate(np.greater_equal(highs, 10), 0.95)
    assert np.inf in highs


def test_the_bootstrap_of_a_bound_that_runs_off():
    fit = iw.fit(iw.Sample([1, 2, 4, 9, 12, 20, 50, 50, 50], event=[1] * 6 + [0] * 3), "rtfiw")
    assert fit.params["b"] == np.inf
    with pytest.warns(iw.ConvergenceWarning) as caught:
        low, high = fit.confint(method="bootstrap", replicates=99, rng=0)["b"]
    assert 0 < low < high == np.inf
    assert any("method='profile'" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("entry", [None, 4.7])
def test_replicates_are_rounded_as_the_data_was(entry):
    x = iw.weibull_min.rvs(3, scale=10, size=200, random_state=0)
    sample = iw.Sample(2 * np.round(x[x > (entry or 0)] / 2), resolution=2, entry=entry)
    batch = bootstrap_sampler(sample, iw.fit(sample, "weibull").dist, Streams.of(0)).draw(0, 50)
    assert np.all(batch.upper % 2 == 1)
    assert np.array_equal(batch.lower, np.maximum(batch.upper - 2, entry or 0))
    assert batch.upper.max() > sample._upper.max()  # They are drawn from the fit.


def test_a_table_marks_the_intervals_that_the_likelihood_contradicts():
    truth = {"alpha": 1, "theta": 1, "beta": 2}
    shown, trusted = [], []
    for fit in iw.fit_many(iw.ngir.rvs(**truth, size=(60, 300), random_state=0), "ngir"):
        lines = {line.split()[0]: line for line in str(fit).splitlines()}
        for name, (low, high) in fit.confint().items():
            shown.append(low <= truth[name] <= high)
            if "unreliable" in lines[name] or np.isnan(low):
                assert name in lines["note:"] and "method='profile'" in lines["note:"]
            else:
                trusted.append(shown[-1])
    assert shown.count(False) > 0.25 * len(shown) > 5 * trusted.count(False)


def test_notes_on_coverage_reach_each_result():
    few = iw.Sample(np.minimum(PIGS[::2], 100), event=PIGS[::2] <= 100)
    plain = iw.fit(few, "inverse_weibull")
    tilted = iw.fit(few, "moeiw")
    intervals = tilted.confint(method="profile")
    assert "wider than need be" in str(tilted)
    assert "wider than need be" in repr(intervals)
    assert tilted.profile("beta").notes == intervals.notes
    assert type(pickle.loads(pickle.dumps(intervals))) is dict
    assert iw.lr_test(plain, tilted).notes[-1] in cautions.lr_test_notes(tilted._fitted)
    assert "prefer method='profile'" in plain.predict("ppf", 0.1).notes[0]
    assert not plain.predict("ppf", 0.1, method="profile").notes
    assert not iw.fit(PIGS, "weibull").predict("ppf", 0.1).notes


def measured_rows():
    """Yield a fit like those of each row of the manual's first table, and that row by heading."""
    lines = MANUAL[MANUAL.index("| model | n | data |") :].partition("\n\n")[0].splitlines()
    headings, _, *rows = (line.strip("| ").replace("`", "").split(" | ") for line in lines)
    assert len(rows) == 20
    for cells in rows:
        row = dict(zip(headings, cells, strict=True))
        _, fit = next(Cell(row["model"], int(row["n"]), row["data"] == "censored").fits(5))
        yield fit, row


def measured_under_each_note(heading, notes_of, aim):
    """Gather a column's figures by the note on their fits, and by n. Those with none meet `aim`."""
    found = {}
    for fit, row in measured_rows():
        figures = [float(figure) for figure in re.findall(r"\d+\.\d", row[heading])]
        notes = notes_of(fit._fitted)
        assert notes or aim[0] <= min(figures) <= max(figures) <= aim[1], row
        for note in notes:
            found.setdefault(note, {30: [], 300: []})[fit.n].extend(figures)
    return found


def only_note(found, words):
    """Return the one note that has some words, and all its figures."""
    [note] = [note for note in found if words in note]
    return note, found[note][30] + found[note][300]


def test_the_notes_on_profiles_quote_the_manual():
    found = measured_under_each_note("profile", cautions.profile_notes, (92, 98))
    note, _ = only_note(found, "of this model")
    few, many = map(min, found[note].values())
    assert f"as little as {few:.0f}% with 30 units and {many:.0f}% with 300" in note
    assert note in str(iw.fit(PIGS, "ngiw")).replace("\n", " ")
    note, figures = only_note(found, "wider than need be")
    assert f"up to {max(figures):.0f}%" in note


def test_the_notes_on_lr_test_quote_the_manual():
    found = measured_under_each_note("lr_test", cautions.lr_test_notes, (3, 7))
    assert len(found) == 2
    note, figures = only_note(found, "under")
    assert f"under {math.ceil(max(figures))}% of the time" in note
    [note] = found.keys() - {note}
    _, figures = only_note(found, note)
    assert f" {min(figures):.0f} to {max(figures):.0f}% of the time" in note


def test_the_note_on_gof_quotes_the_manual():
    found = measured_under_each_note("gof: KS, AD", cautions.gof_notes, (3, 7))
    note, figures = only_note(found, "of this model")
    assert f" {min(figures)} to {max(figures)}% of the time" in note
    assert note in iw.fit(PIGS, "ngiw").gof(4, 0).notes


def quoted(notes):
    """The coverage that some notes own to, in per cent."""
    found = re.search(r"as little as (\d+)%", " ".join(notes))
    return found and int(found[1])


@pytest.mark.slow
def test_the_notes_on_a_test_stopped_at_the_third_failure_are_true():
    test = LifeTest("weibull_min", 0, 20, 3)
    _, profile, _, wald, _ = 100 * test.hits(600, ["wald"]).mean(axis=0)
    fit = test.draw()[1]()
    assert quoted(fit.predict("ppf", 0.1, method="profile").notes) == pytest.approx(profile, abs=5)
    assert quoted(fit.confint(method="profile").notes) == pytest.approx(profile, abs=5)
    assert quoted(fit.predict("ppf", 0.1).notes) < wald < 75


def test_each_note_quotes_the_least_coverage_in_the_manual():
    least, notes = {}, {}
    for line in MANUAL.splitlines():
        if not (row := re.fullmatch(r"\| `(\w+)` \| (\d) \| (\d+) \| (\d+) \| (.*) \|", line)):
            continue
        covariates, units, failures = map(int, row.group(2, 3, 4))
        fitted = LifeTest(row[1], covariates, units, failures).draw()[1]()._fitted
        for method, cell in zip(
            ("profile", "profile", "wald", "bootstrap"), row[5].split(" | "), strict=True
        ):
            key = method, min(failures / (2 + covariates), 10)
            least[key] = min([least.get(key, 100), *map(float, re.findall(r"\d+\.\d", cell))])
            notes[key] = quoted(cautions.prediction_notes(fitted, method))
    assert len(least) == 15
    assert notes == {key: int(value) if value < 91 else None for key, value in least.items()}

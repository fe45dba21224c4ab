"""Intervals cover as they claim, or say that they do not. `make coverage` measures far more."""

import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw
from invweib._resampling.choice import bootstrap_sampler
from invweib._resampling.streams import Streams
from invweib._uncertainty import cautions

PIGS = iw.datasets.load("guinea_pigs")
ROOT = Path(__file__).parents[2]
MEASURES = runpy.run_path(str(ROOT / "benchmarks" / "interval_coverage.py"))
Cell, LifeTest = MEASURES["Cell"], MEASURES["LifeTest"]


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


def test_the_99th_percentile_under_a_bound_is_covered():
    truth, rng = iw.rtfiw(1, 1.5, 3), np.random.default_rng(0)
    fits = iw.fit_many(truth.rvs((12, 50), rng), "rtfiw")
    hits = [low <= truth.ppf(0.99) <= high for low, high in (f.band("ppf", 0.99) for f in fits)]
    assert sum(hits) >= 10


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


def test_a_table_finds_a_second_peak_and_leaves_sound_intervals_alone():
    assert str(iw.fit(PIGS, "moeiw")).count("unreliable") == 3
    for model in ("weibull", "inverse_weibull", stats.gamma):
        assert "note" not in str(iw.fit(PIGS, model))


def test_only_printing_looks_at_the_likelihood():
    fit = iw.fit(PIGS, "moeiw")
    fit.to_dict(), fit.confint()
    assert "_contradicted" not in vars(fit)
    assert repr(fit) and "_contradicted" in vars(fit)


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


def test_results_warn_where_simulation_found_them_wanting():
    few = iw.Sample(np.minimum(PIGS[::2], 100), event=PIGS[::2] <= 100)
    plain, tilted, cut = (iw.fit(few, m) for m in ("inverse_weibull", "moeiw", "rtfiw"))
    assert "66%" in str(iw.fit(PIGS, "ngiw")) and "wider than need be" in str(tilted)
    assert "prefer method='profile'" in plain.predict("ppf", 0.1).notes[0]
    assert "1 to 12%" in iw.lr_test(plain, tilted).notes[-1]
    assert "under 3%" in iw.lr_test(plain, cut).notes[-1]
    intervals = tilted.confint(method="profile")
    assert (
        "wider than need be" in repr(intervals) and tilted.profile("beta").notes == intervals.notes
    )
    assert type(pickle.loads(pickle.dumps(intervals))) is dict
    assert "2.2 to 7.3%" in iw.fit(PIGS, "ngiw").gof(4, 0).notes[-1]
    assert not plain.predict("ppf", 0.1, method="profile").notes
    assert not iw.fit(PIGS, "weibull").predict("ppf", 0.1).notes


def quoted(notes):
    """The coverage that some notes own to, in per cent."""
    found = re.search(r"as little as (\d+)%", " ".join(notes))
    return found and int(found[1])


def test_the_notes_on_a_test_stopped_at_the_third_failure_are_true():
    test = LifeTest("weibull_min", 0, 20, 3)
    _, profile, _, wald, _ = 100 * test.hits(600, ["wald"]).mean(axis=0)
    fit = test.draw()[1]()
    assert quoted(fit.predict("ppf", 0.1, method="profile").notes) == pytest.approx(profile, abs=5)
    assert quoted(fit.confint(method="profile").notes) == pytest.approx(profile, abs=5)
    assert quoted(fit.predict("ppf", 0.1).notes) < wald < 75


def test_each_note_quotes_the_least_coverage_in_the_manual():
    least, notes = {}, {}
    for line in (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8").splitlines():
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

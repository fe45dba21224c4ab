"""Monte Carlo studies, and the bootstrap that runs on their engine."""

import _thread
import multiprocessing
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

MOEIW = iw.moeiw(0.5, 0.7, 0.8)


def test_the_table_against_exact_theory():
    """The inverse exponential's estimate is n alpha over a gamma variate."""
    n, alpha, replicates = 20, 3.0, 40_000
    study = iw.simulate(
        iw.inverse_exponential(alpha), n, replicates, level=0.9, rng=0, progress=False
    )
    [row], law = study.rows, stats.invgamma(n, scale=n * alpha)
    reach = stats.norm.ppf(0.95) / np.sqrt(n)
    exact = {
        "mean": law.mean(),
        "median": law.median(),
        "se": law.std(),
        "bias": law.mean() - alpha,
        "relative_bias": law.mean() / alpha - 1,
        "mse": law.var() + (law.mean() - alpha) ** 2,
        "coverage": law.cdf(alpha * np.exp(reach)) - law.cdf(alpha * np.exp(-reach)),
        "width": 2 * np.sinh(reach) * law.mean(),
    }
    for name, value in exact.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_mcse"] < 0.1 * value, name
    assert row["median_width"] == pytest.approx(2 * np.sinh(reach) * law.median(), rel=0.01)
    assert row["mean_mcse"] == pytest.approx(law.std() / np.sqrt(replicates), rel=0.03)
    assert row["mean"] == pytest.approx(study.estimates[n]["alpha"].mean())
    assert study.to_pandas().loc[(n, "alpha"), "converged"] == replicates


def test_a_replicate_depends_on_the_seed_and_its_index_alone():
    options = {"rng": 5, "censoring": iw.inverse_exponential(3), "progress": False}
    with iw.set_threads(1):
        whole = iw.simulate(MOEIW, [25, 400], 450, **options)
    with iw.set_threads(3):
        assert str(iw.simulate(MOEIW, [25, 400], 450, **options)) == str(whole)
    shorter = iw.simulate(MOEIW, 400, 7, **options)
    assert_array_equal(shorter.estimates[400]["beta"], whole.estimates[400]["beta"][:7])
    context = multiprocessing.get_context("fork" if sys.version_info < (3, 12) else "spawn")
    for pool in (lambda: ProcessPoolExecutor(2, context), lambda: ThreadPoolExecutor(3)):
        with pool() as executor:
            spread = iw.simulate(MOEIW, [25, 400], 450, executor=executor, **options)
        np.testing.assert_equal(spread.rows, whole.rows)
        np.testing.assert_equal(spread.estimates, whole.estimates)


@pytest.mark.parametrize(
    "censoring", [("type I", 1.3), ("type II", 240), ("random", stats.expon(scale=3)), 1.3]
)
def test_censored_studies_are_consistent(censoring):
    truth = iw.inverse_weibull(1, 2)
    study = iw.simulate(truth, 400, 600, censoring=censoring, rng=1, progress=False)
    complete = iw.simulate(truth, 400, 600, rng=1, progress=False)
    assert study.rows[1]["se"] > 1.05 * complete.rows[1]["se"]
    for row in study.rows:
        assert abs(row["relative_bias"]) < 0.015
        assert abs(row["coverage"] - 0.95) < 0.03


def test_failures_and_limits_are_counted_and_shown():
    study = iw.simulate(iw.inverse_weibull(1, 2), 5, 400, censoring=0.9, rng=2)
    failed = study.status[5] == "failed"
    assert failed.mean() == pytest.approx(iw.inverse_weibull.sf(0.9, 1, 2) ** 5, abs=0.06)
    assert_array_equal(np.isnan(study.estimates[5]["beta"]), failed)
    assert f"{failed.sum()} failed" in str(study)
    limits = iw.simulate(iw.exponentiated_frechet(1, 1, 30), 20, 100, rng=2)
    assert limits.counts[20]["limit"] > 10
    assert sum(limits.counts[20].values()) == 100
    assert "limit counts" in str(limits)


@pytest.mark.parametrize(
    ("dist", "model", "truth"),
    [
        (iw.mogiw(0.5, 2, 4, 0.5), None, {"alpha": 1, "beta": 2, "lam": 1, "theta": 0.5}),
        (iw.invweibull(2, scale=3), "moeiw", {"alpha": 9, "beta": 2, "theta": 1}),
        (stats.invweibull(2, scale=3), "miw", {"alpha": 0, "eta": 2, "theta": 9}),
        (stats.lognorm(1), "inverse_weibull", {"alpha": np.nan, "beta": np.nan}),
    ],
)
def test_the_truth_is_in_the_fitted_parameters(dist, model, truth):
    study = iw.simulate(dist, 30, 3, model=model, method="mps", rng=0)
    assert study.truth == pytest.approx(truth, nan_ok=True, abs=1e-9)
    assert np.isnan(study.rows[0]["coverage"])


def test_memory_beyond_the_estimates_does_not_grow():
    def extra(replicates):
        tracemalloc.start()
        iw.simulate(iw.inverse_weibull(1, 2), 50, replicates, rng=0, progress=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - 17 * replicates

    with iw.set_threads(1):
        assert extra(120_000) < extra(30_000) + 1.5e6


@pytest.mark.parametrize("with_tqdm", [True, False])
def test_progress(with_tqdm, capsys, monkeypatch):
    if not with_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    iw.simulate(MOEIW, 20, 10, progress=True)
    assert "100%" in capsys.readouterr().err
    seen = []
    iw.simulate(MOEIW, [20, 30], 10, progress=lambda *state: seen.append(state))
    assert seen == [(10, 20), (20, 20)]


def test_ctrl_c_stops_a_study(request):
    # A shell's background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        iw.simulate(MOEIW, 100, 5_000_000, progress=False)
    timer.join()
    assert iw.simulate(MOEIW, 20, 3).counts[20]["converged"] == 3


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n": 0}, ValueError, "n must be a whole number"),
        ({"replicates": 2.5}, ValueError, "replicates must be"),
        ({"replicates": 10**13}, MemoryError, "GiB"),
        ({"level": 95}, ValueError, "level"),
        ({"dist": iw.moeiw}, TypeError, "frozen"),
        ({"dist": iw.moeiw(1, [2, 3], 1)}, ValueError, "single numbers"),
        ({"dist": stats.norm(), "model": "moeiw"}, ValueError, "negative"),
        ({"dist": stats.gamma(2)}, ValueError, "name the model"),
        ({"censoring": ("type III", 1)}, ValueError, "censoring must be"),
        ({"censoring": ("type II", 21)}, ValueError, "cannot have 21"),
        ({"censoring": 1.0, "method": "lse"}, ValueError, "complete data"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        iw.simulate(**{"dist": MOEIW, "n": 20, "replicates": 5, **arguments})


@pytest.mark.parametrize(
    ("model", "truth", "options"),
    [
        ("inverse_weibull", (2, 3), {}),
        ("inverse_weibull", (2, 3), {"method": "lse"}),
        ("inverse_weibull", (2, 3), {"censored": True}),
        ("rtfiw", (2, 3, 1.8), {}),
    ],
)
def test_bootstrap_coverage(model, truth, options):
    rng, trials, covered = np.random.default_rng(3), 200, 0
    for x in iw.models[model].rvs(*truth, size=(trials, 40), random_state=rng):
        data = iw.Sample(np.minimum(x, 2), event=x < 2) if "censored" in options else x
        fit = iw.fit(data, model, method=options.get("method", "mle"))
        ends = fit.confint(0.95, "bootstrap", replicates=199, rng=rng)
        low, high = np.transpose([*ends.values()])
        covered += (low <= truth) & (truth <= high)
    assert_allclose(covered / trials, 0.95, atol=3 * np.sqrt(0.95 * 0.05 / trials))


def test_the_bootstrap_is_seeded_and_skips_what_is_held():
    fit = iw.fit(iw.datasets.load("guinea_pigs"), "mogiw")
    first, second = (fit.confint(method="bootstrap", replicates=50, rng=1) for _ in range(2))
    np.testing.assert_equal(first, second)
    assert np.isnan(first["lam"]).all()


@pytest.mark.parametrize(
    ("model", "entry"), [("inverse_weibull", None), ("inverse_weibull", 1), ("rtfiw", None)]
)
def test_gof_pvalues_have_the_right_size(model, entry):
    rng, trials = np.random.default_rng(4), 500
    dist = iw.inverse_weibull(2, 3) if model == "inverse_weibull" else iw.rtfiw(2, 3, 1.8)
    pvalues, naive = [], []
    for x in dist.ppf(rng.uniform(dist.cdf(entry or 0), 1, (trials, 40))):
        fit = iw.fit(iw.Sample(x, entry=entry), model)
        found = fit.gof(replicates=19, rng=rng)
        pvalues.append([found.ks_pvalue, found.cvm_pvalue, found.ad_pvalue, found.ad_star_pvalue])
        naive.append(fit.gof().ks_pvalue)
    rejected = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert_allclose(rejected, 0.05, atol=3 * np.sqrt(0.05 * 0.95 / trials))
    assert np.mean(np.array(naive) <= 0.2) < 0.08


def test_gof_rejects_a_wrong_model():
    found = iw.fit(iw.datasets.load("guinea_pigs"), "inverse_weibull").gof(replicates=999, rng=0)
    assert found.replicates == 999
    assert max(found.ks_pvalue, found.ad_pvalue, found.cvm_star_pvalue) < 0.01

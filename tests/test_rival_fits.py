"""Fitting the rivals: reference fits, every kind of data, edges, limits and failures."""

import json
from pathlib import Path

import numpy as np
import pytest
import rivals
from numpy.testing import assert_allclose
from scipy import optimize

import invweib as iw

BEST = json.loads((Path(__file__).parent / "data" / "best_fits.json").read_text())
RAIN = iw.datasets.load("precipitation")


@pytest.fixture(params=rivals.NAMES)
def name(request):
    return request.param


def free_of(fit):
    return [i for i, key in enumerate(fit.params) if np.isfinite(fit.se[key])]


def assert_stationary(fit, data):
    value, gradient, hessian = iw.Likelihood(data, fit.model).evaluate(fit.params)
    free = free_of(fit)
    cov = np.linalg.inv(-hessian[np.ix_(free, free)])
    assert fit.loglik == pytest.approx(value, rel=1e-11)
    assert gradient[free] @ cov @ gradient[free] < 1e-10
    assert_allclose(fit.cov[np.ix_(free, free)], cov, rtol=1e-5)


@pytest.mark.parametrize(
    "row", [r for r in BEST if r["model"] in rivals.NAMES], ids=lambda r: r["model"] + r["dataset"]
)
def test_reference_fits(row):
    x = iw.datasets.load(row["dataset"])
    fit = iw.fit(x, row["model"])
    assert fit.status == row["status"]
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-9)
    assert fit.params == pytest.approx(row["params"], rel=1e-8)
    assert_stationary(fit, x)


@pytest.mark.parametrize(
    ("data", "printed"),
    [
        ("precipitation", {"ik": 78.851, "gik": 78.635, "moeik": 76.686, "teir": 84.202}),
        ("repair_times", {"ik": 82.476, "gik": 81.638, "moeik": 79.597, "teir": 116.990}),
        ("vinyl_chloride", {"gik": 111.515, "moeik": 110.948, "teir": 170.788, "lw": 111.891}),
    ],
)
def test_deviances_of_nader_et_al(data, printed):
    found = {name: -2 * iw.fit(iw.datasets.load(data), name).loglik for name in printed}
    assert found == pytest.approx(printed, abs=1e-3)


@pytest.mark.parametrize("optimizer", [None, "bfgs", "nelder-mead"])
def test_a_start_finds_the_local_peak_that_nader_et_al_print(optimizer):
    fit = iw.fit(RAIN, "tpl", start={"lam": 0.4}, optimizer=optimizer)
    assert (-2 * fit.loglik, fit.status) == (pytest.approx(77.307, abs=1e-3), "converged")


def test_censored_truncated_and_weighted_rows(name):
    rng, dist = np.random.default_rng(4), iw.models[name](*rivals.TYPICAL[name])
    x = dist.rvs(400, rng)
    x = x[x > dist.ppf(0.03)]
    kind = rng.integers(4, size=x.size)
    lower = np.choose(kind, [x, 0.9 * x, np.minimum(x, dist.ppf(0.8)), x])
    upper = np.choose(kind, [x, 1.1 * x, np.where(lower < x, np.inf, x), x])
    weights = rng.uniform(0.5, 2, x.size)
    sample = iw.Sample.from_intervals(lower, upper, entry=dist.ppf(0.03), weights=weights)
    fit = iw.fit(sample, name)
    assert_stationary(fit, sample)
    assert fit.loglik > iw.Likelihood(sample, name).value(rivals.TYPICAL[name])


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators_reach_the_optimum_of_their_definitions(name, method):
    x = np.unique(RAIN)
    fit, p = iw.fit(x, name, method=method), np.arange(1, x.size + 1) / (x.size + 1)
    free = [key for key in fit.params if key not in fit.fixed]

    def loss(values):
        cdf = fit.model.cdf(x, **dict(zip(free, values, strict=True)), **fit.fixed)
        if np.isnan(cdf).any():
            return np.inf
        if method == "mps":
            return -np.log(np.diff(np.r_[0, cdf, 1])).sum()
        return ((cdf - p) ** 2 / (p * (1 - p) if method == "wlse" else 1)).sum()

    found = [fit.params[key] for key in free]
    polished = optimize.minimize(loss, found, method="nelder-mead", options={"maxfev": 60})
    assert loss(found) <= polished.fun + 1e-10
    assert np.isnan(list(fit.se.values())).all()


def test_holding_a_parameter_at_its_estimate_changes_nothing(name):
    fit = iw.fit(RAIN, name)
    for key in fit.params.keys() - fit.fixed.keys():
        held = iw.fit(RAIN, name, fixed={key: fit.params[key], **fit.fixed})
        assert held.k == fit.k - 1
        assert held.params == pytest.approx(fit.params, rel=1e-7)
    assert iw.fit(RAIN, name, fixed=fit.params).loglik == pytest.approx(fit.loglik, rel=1e-13)


@pytest.mark.parametrize(
    ("model", "fixed", "held", "k"),
    [
        ("teir", {}, {"alpha": 1}, 2),
        ("teir", {"theta": 3}, {"theta": 3}, 2),
        ("teir", {"lam": 0}, {"alpha": 1, "lam": 0}, 1),
        ("lw", {}, {"lam": 1}, 2),
        ("lw", {"alpha": 5}, {"alpha": 5}, 2),
        ("lw", {"beta": 0.1}, {"beta": 0.1}, 2),
        ("lw", {"beta": 1}, {"beta": 1, "lam": 1}, 1),
    ],
)
def test_redundant_parameters_are_held(model, fixed, held, k):
    fit = iw.fit(RAIN, model, fixed=fixed)
    assert (fit.fixed, fit.k) == (held, k)
    if k == 2:
        assert fit.loglik == pytest.approx(iw.fit(RAIN, model).loglik, abs=1e-9)


@pytest.mark.parametrize("model", ["lw", "teir"])
def test_scale_families_do_not_depend_on_the_unit(model):
    fit = iw.fit(RAIN, model)
    for unit in (1e-90, 1e90):
        assert iw.fit(RAIN * unit, model).dist.median() / unit == pytest.approx(fit.dist.median())
    with pytest.raises(iw.FitError, match="rescale"):
        iw.fit(RAIN * 1e200, model)


def test_the_upper_edge():
    fit = iw.fit(iw.gir.ppf(np.linspace(0.02, 0.98, 40), 2, 5), "teir")
    assert (fit.status, fit.params["lam"], np.isnan(fit.se["lam"])) == ("boundary", 1, True)


def test_limits_are_named_and_all_but_reached():
    q = (np.arange(60) + 0.5) / 60
    x = iw.exponentiated_frechet.ppf(q, 3, 0.01, 0.5)
    fit = iw.fit(x, "gik")
    assert (fit.status, fit.limit.split(" (")[0]) == ("limit", "inverse Weibull")
    assert fit.loglik == pytest.approx(iw.fit(x, "inverse_weibull").loglik, abs=0.02)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)
    assert "short of the supremum" in fit.notes[0]
    assert iw.fit(0.9 * q, "gik").limit.startswith("power function")


def test_the_spike_of_gik_is_never_the_estimate():
    x = iw.datasets.load("air_conditioning")
    spike = iw.Likelihood(x, "gik").value([0.2e-60, 0.5, 1e60])
    assert spike > iw.fit(x, "gik").loglik
    with pytest.raises(iw.FitError, match="spike"):
        iw.fit(x, "gik", start={"alpha": 0.2e-60, "beta": 0.5, "gamma": 1e60})


def test_data_that_determines_nothing(name):
    with pytest.raises(iw.FitError, match="same side"):
        iw.fit(iw.Sample([1, 2, 3], event=False), name)
    if name != "teir":  # which cannot narrow
        with pytest.raises(iw.FitError, match="single lifetime"):
            iw.fit([10, 10, 10], name)


def test_large_samples_and_sketches(name):
    x = iw.models[name].rvs(*rivals.TYPICAL[name], size=40_000, random_state=6)
    fit = iw.fit(x, name)
    assert_stationary(fit, x)
    assert iw.fit(iw.Sketch().update(x), name).params == pytest.approx(fit.params, rel=1e-7)


def test_many_intervals_are_confirmed_on_the_rows():
    x = iw.lw.rvs(3, 1, 1, size=31_000, random_state=7)
    sample = iw.Sample.from_intervals(x, x * np.random.default_rng(7).uniform(1, 2, x.size))
    assert_stationary(iw.fit(sample, "lw"), sample)

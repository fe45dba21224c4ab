"""No fit ends below a limit that is a model of its own, however far some rows lie from the rest."""

import numpy as np
import pytest
from scipy import stats

import invweib as iw

LIMITS = {
    "moeiw": "fisk",
    "mogiw": "fisk",
    "mofr": "fisk",
    "mortfiw": "fisk",
    "exponentiated_frechet": "weibull_min",
    "ngiw": "weibull_min",
    "gik": "invweibull",
}
AT_LIMIT = ["moeiw", "mogiw", "mofr", "exponentiated_frechet", "ngiw"]


def wear_out(n, seed=0):
    """With a few early failures."""
    rng = np.random.default_rng(seed)
    return np.where(rng.random(n) < 0.03, rng.weibull(0.6, n) * 5, rng.weibull(9, n) * 5000)


def scipy_peak(name, x):
    dist = getattr(stats, name)
    return dist.logpdf(x, *dist.fit(x, 3, floc=0, scale=4500)).sum()


@pytest.mark.parametrize("model", AT_LIMIT)
def test_early_failures_leave_a_fit_at_its_limit(model):
    x = wear_out(3000)
    fit = iw.fit(x, model)
    assert fit.status == "limit"
    assert fit.loglik == pytest.approx(scipy_peak(LIMITS[model], x), abs=1e-5)
    assert iw.fit_many([x, x[:300]], model).loglik[0] == pytest.approx(fit.loglik, abs=1e-6)


def test_a_large_tilt_reaches_the_log_logistic_within_the_doubles():
    x = wear_out(3000)
    loglik = iw.moeiw.logpdf(x, *iw.moeiw.fit(x, floc=0, fscale=1)).sum()
    assert loglik == pytest.approx(scipy_peak("fisk", x), abs=1e-5)


def observed(kind):
    x = wear_out(60_000 if kind == "long" else 1000, 1)
    if kind == "censored":
        return iw.Sample(np.minimum(x, 5200), event=x <= 5200)
    if kind == "intervals":
        return iw.Sample.from_intervals(0.98 * x, 1.02 * x)
    return iw.Sample(x, entry=x.min() / 2) if kind == "truncated" else x


@pytest.mark.parametrize("kind", ["long", "censored", "intervals", "truncated"])
@pytest.mark.parametrize("model", LIMITS)
def test_no_kind_of_data_ends_below_the_limit(model, kind):
    data = observed(kind)
    assert iw.fit(data, model).loglik > iw.fit(data, LIMITS[model]).loglik - 1e-6


def test_a_fixed_shape_keeps_the_log_logistic_limit():
    x = wear_out(3000)
    limit = stats.fisk.logpdf(x, *stats.fisk.fit(x, fc=6, floc=0, scale=4500)).sum()
    assert iw.fit(x, "moeiw", fixed={"beta": 6}).loglik > limit - 1e-6


def test_a_peak_near_pareto_does_not_hide_the_weibull():
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(3000, 50)) * 0.3 + 2.0 * (rng.random((3000, 50)) < 0.55)
    full, limit = (iw.fit_many(np.exp(logs), m) for m in ("exponentiated_frechet", "weibull"))
    assert np.all(full.loglik > limit.loglik - 1e-6)


@pytest.mark.parametrize("model", ["moeiw", "exponentiated_frechet", "ngiw"])
def test_a_regression_ends_at_its_limit(model):
    terms = np.random.default_rng(2).normal(size=(3000, 2))
    x = wear_out(3000) * np.exp(terms @ [0.3, -0.2])
    fit, limit = (iw.regress(x, each, terms) for each in (model, LIMITS[model]))
    assert fit.loglik == pytest.approx(limit.loglik, abs=1e-6)
    assert fit.coef["x0"] == pytest.approx(limit.coef["x0"], abs=1e-3)

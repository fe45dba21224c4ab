"""Predictions at many ages and forecasts at many horizons, against a call for each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import invweib as iw
from invweib._uncertainty.prediction.counts import CountMixture

PIGS = iw.datasets.load("guinea_pigs")
# So few failures make the limits of a quantile bend back.
THREE = iw.Sample([30, 60, 90, 100], event=[1, 1, 1, 0], weights=[1, 1, 1, 17])
AGES = np.r_[0, np.geomspace(1, 900, 38), 40, 40]
SHARES = np.r_[1e-12, np.random.default_rng(0).random(AGES.size - 1)]
POINTS = {
    "sf": AGES + 50,
    "cdf": AGES[::-1],
    "cumulative_hazard": 3 * AGES,
    "hazard": AGES + 5,
    "ppf": SHARES,
    "restricted_mean": AGES + 50,
    "mean_residual_life": AGES + 9,
    "mean": None,
}


def check_against_single_calls(predict, quantity, count=AGES.size, rtol=1e-7):
    at, ages = POINTS[quantity], AGES[:count]
    found = np.array(list(predict(quantity, None if at is None else at[:count], given=ages)))
    for i in range(0, count, 1 + count // 8):
        single = predict(quantity, None if at is None else at[i], given=ages[i])
        assert_allclose(found[..., i], list(single), rtol=rtol)


@pytest.mark.parametrize("quantity", POINTS)
@pytest.mark.parametrize(("data", "law"), [(PIGS, "moeiw"), (PIGS, "rtfiw"), (THREE, "weibull")])
def test_the_delta_method(data, law, quantity):
    check_against_single_calls(iw.fit(data, law).predict, quantity)


@pytest.mark.parametrize("quantity", ["sf", "ppf", "mean"])
def test_the_other_methods(quantity):
    fit = iw.fit(PIGS, "weibull")
    check_against_single_calls(
        lambda *a, **k: fit.predict(*a, **k, method="bootstrap", replicates=59, rng=1), quantity
    )
    check_against_single_calls(lambda *a, **k: fit.predict(*a, **k, method="profile"), quantity, 3)
    priors = {"c": stats.gamma(2), "scale": stats.gamma(2, scale=50)}
    posterior = iw.posterior(PIGS, "weibull", priors, draws=200, rng=1)
    check_against_single_calls(posterior.predict, quantity)
    regression = iw.regress(PIGS, "weibull", np.arange(72) % 3)
    check_against_single_calls(lambda *a, **k: regression.predict(*a, **k, rows=[0, 2]), quantity)


def test_limits_at_many_ages_solve_the_weibulls_own_equation():
    fit, ages = iw.fit(PIGS, "weibull"), np.linspace(1, 300, 500)
    _, low, high = fit.predict("sf", ages + 50, given=ages)
    estimate = np.array(list(fit.params.values()))

    def excess(sf, age, sign):
        def log_left(c, scale):
            return np.log(scale * ((age / scale) ** c - np.log(sf)) ** (1 / c) - age)

        slopes = np.array([log_left(*(estimate + 1e-20j * e)).imag * 1e20 for e in np.eye(2)])
        margin = stats.norm.ppf(0.975) * np.sqrt(slopes @ fit.cov @ slopes)
        return log_left(*estimate) + sign * margin - np.log(50)

    for i in (0, 123, 499):
        ends = [optimize.brentq(excess, 0.01, 0.99, (ages[i], sign)) for sign in (-1, 1)]
        assert_allclose([low[i], high[i]], ends, rtol=1e-7)


def test_a_posterior_without_limits():
    priors = {"c": stats.gamma(2), "scale": stats.gamma(2, scale=50)}
    posterior = iw.posterior(PIGS, "weibull", priors, draws=200, rng=1)
    found = posterior.predict("sf", [50, 100], level=None)
    assert_array_equal(found.value, posterior.predict("sf", [50, 100]).value)
    assert found.level is None and np.isnan([found.low, found.high]).all()
    assert "no limits" in str(found) and str(found).splitlines()[1].split() == ["time", "sf"]
    assert found.to_pandas()["low"].isna().all()


def test_a_forecast_at_many_horizons():
    rng = np.random.default_rng(2)
    life, age = 3000 * rng.weibull(1.5, 2000), rng.choice([200, 500, 900], 2000)
    fit = iw.fit(iw.Sample(np.minimum(life, age), event=life < age), "weibull")
    horizons = rng.permutation(np.r_[0, 40 * np.arange(1, 61), 80, np.inf])
    found = np.array(list(fit.forecast(horizons)))
    for i in range(0, horizons.size, 6):
        assert_allclose(found[:, i], list(fit.forecast(horizons[i])), rtol=1e-12)


@pytest.mark.parametrize(("trials", "chance"), [(10, 0.99), (500, 1e-4), (10**6, 0.3)])
def test_a_count_with_a_known_mean_is_binomial(trials, chance):
    moments = np.log([[trials * chance] * 3, [chance] * 3])
    mixture = CountMixture.of(np.array([-3.0, 0, 3]), moments, trials)
    for tail in (1e-6, 0.025, 0.6, 0.999):
        assert mixture.quantile(tail)[0] == stats.binom.ppf(tail, trials, chance)

"""Predictions and forecasts, against closed forms, lifelines, brute force and each other."""

import pickle

import numpy as np
import pytest
from cases import TYPICAL
from lifelines import WeibullFitter
from lifelines.datasets import load_waltons
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
CENSORED = iw.Sample(np.minimum(PIGS, 150), event=PIGS <= 150)
Z = stats.norm.ppf(0.975)
DROP = Z**2 / 2
METHODS = ["wald", "profile", "bootstrap"]
SEEDED = {"replicates": 199, "rng": 0}


def limits(fit, *arguments, **options):
    found = fit.predict(*arguments, **SEEDED, **options)
    return np.array([found.low, found.high])


def area(dist, start, stop):
    return integrate.quad(dist.sf, start, stop, epsrel=1e-11, limit=200)[0] / dist.sf(start)


@pytest.mark.parametrize("model", ["weibull", "mortfiw", "gie", stats.gamma, stats.genpareto])
@pytest.mark.parametrize("given", [None, 60.0])
def test_values_follow_their_definitions(model, given):
    fit = iw.fit(PIGS, model)
    dist, age, t = fit.dist, given or 0.0, 130.0
    left, end = dist.sf(age), dist.support()[1]
    expected = {
        ("sf", t): dist.sf(t) / left,
        ("cdf", t): 1 - dist.sf(t) / left,
        ("hazard", t): dist.pdf(t) / dist.sf(t),
        ("cumulative_hazard", t): np.log(left / dist.sf(t)),
        ("mean_residual_life", t): area(dist, t, end),
        ("restricted_mean", t): age + area(dist, age, t),
        ("ppf", 0.1): dist.isf(0.9 * left),
        ("isf", 0.1): dist.isf(0.1 * left),
        ("return_level", 50): dist.isf(left / 50),
        ("mean", None): age + area(dist, age, end),
    }
    for (quantity, at), value in expected.items():
        found = fit.predict(quantity, at, given=given)
        assert found.value == pytest.approx(value, rel=1e-8), quantity
        assert found.low < found.value < found.high, quantity


@pytest.mark.parametrize("method", METHODS)
def test_what_is_certain_before_the_given_age(method):
    fit = iw.fit(PIGS, "weibull")
    certain = [("sf", 40, 1), ("hazard", 40, 0), ("restricted_mean", 40, 40), ("ppf", 0, 60)]
    for quantity, at, value in certain:
        assert [*fit.predict(quantity, at, given=60, method=method, **SEEDED)] == [value] * 3


def test_conditioning_on_a_vanishing_chance_and_on_a_short_step():
    fit = iw.fit(PIGS, "weibull")
    c, scale = fit.params.values()
    for age, p in [(1e5, 0.5), (100, 1e-11)]:
        total = (age / scale) ** c
        left = age * np.expm1(np.log1p(-np.log1p(-p) / total) / c)
        found = fit.predict("ppf", p, given=age)
        assert found.value - age == pytest.approx(left, rel=1e-4)
    # Over a short step the chance of failing is the hazard's, and so are its limits.
    assert_allclose(
        limits(fit, "cdf", 100 + 1e-6, given=100), 1e-6 * limits(fit, "hazard", 100), 1e-5
    )


def test_the_weibull_against_lifelines():
    theirs = WeibullFitter().fit(np.minimum(PIGS, 150), PIGS <= 150)
    fit, p = iw.fit(CENSORED, "weibull"), np.array([0.01, 0.1, 0.5])
    lives = np.array([theirs.percentile(1 - each) for each in p])
    slopes = np.array([np.full(3, 1 / theirs.lambda_), -np.log(-np.log1p(-p)) / theirs.rho_**2])
    errors = np.sqrt(np.einsum("ai,ab,bi->i", slopes, theirs.variance_matrix_, slopes))
    expected = lives * np.exp(np.outer([0, -Z, Z], errors))
    assert_allclose([*fit.predict("ppf", p)], expected, rtol=1e-4)


def test_the_weibulls_likelihood_ratio_limits_against_a_reparametrised_profile():
    fit, x, seen = iw.fit(CENSORED, "weibull"), np.minimum(PIGS, 150), PIGS <= 150
    scales = {
        ("ppf", 0.1, None): lambda life, c: life / (-np.log(0.9)) ** (1 / c),
        ("sf", 120, 80): lambda s, c: ((120**c - 80**c) / -np.log(s)) ** (1 / c),
        ("hazard", 50, None): lambda h, c: (c * 50 ** (c - 1) / h) ** (1 / c),
        ("mean", None, None): lambda mean, c: mean / special.gamma(1 + 1 / c),
    }

    def loss(c, value, scale_of):
        logs = c * np.log(x / scale_of(value, c))
        return np.exp(logs).sum() - (logs + np.log(c / x))[seen].sum()

    for (quantity, at, given), scale_of in scales.items():
        for end in limits(fit, quantity, at, given=given, method="profile"):
            best = optimize.minimize_scalar(loss, bounds=(1, 4), args=(end, scale_of))
            assert fit.loglik + best.fun == pytest.approx(DROP, abs=1e-5), quantity


def test_likelihood_ratio_limits_span_every_peak():
    """The far tail is heaviest on the second peak, where theta is tiny."""
    fit, q = iw.fit(PIGS, "moeiw"), 1e-6

    def loss(logs, life):
        beta, theta = np.exp(logs)
        alpha = np.log1p(q / (1 - q) / theta) * life**beta
        return -iw.moeiw.logpdf(PIGS, alpha, beta, theta).sum()

    def drop(life, start):
        return fit.loglik + optimize.minimize(loss, start, (life,), "nelder-mead", tol=1e-7).fun

    high = fit.predict("isf", q, side="upper", level=0.75, method="profile").high
    assert drop(high, [-2, -20]) == pytest.approx(stats.norm.ppf(0.75) ** 2 / 2, abs=1e-4)
    assert high > 10 * fit.predict("isf", q, side="upper", level=0.75).high


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("miw", PIGS),  # on an edge
        ("ngiw", iw.datasets.load("precipitation")),  # at a limit
        ("mortfiw", iw.mortfiw.rvs(1, 1.5, 2, 3, size=40, random_state=3)),  # between two ridges
    ],
)
def test_no_accepted_point_lies_outside_the_limits(model, data):
    """Random points of the region come near the limits, and never pass them."""
    fit, rng = iw.fit(data, model), np.random.default_rng(0)
    low, high = limits(fit, "ppf", 0.1, method="profile")
    held = {"miw": ("alpha", 0.0), "ngiw": ("beta", 1e3), "mortfiw": ("gamma", 10.0)}[model]
    inner = iw.fit(data, model, fixed=dict([held]))
    free = np.isfinite(list(inner.se.values()))
    centre = np.array(list(inner.params.values()))
    cov = inner.cov[np.ix_(free, free)] / np.outer(centre[free], centre[free])
    rows = np.tile(centre, (3000, 1))
    rows[:, free] *= np.exp(rng.multivariate_normal(np.zeros(free.sum()), 2 * cov, len(rows)))
    likelihood = iw.Likelihood(data, model)
    accepted = rows[[likelihood.value(row) > fit.loglik - DROP for row in rows]]
    lives = fit.model.ppf(0.1, *accepted.T)
    assert low <= lives.min() and lives.max() <= high
    assert np.ptp(np.log(lives)) > 0.7 * np.log(high / low)


def waltons():
    rows = load_waltons().query("group == 'miR-137'")
    return iw.fit(iw.Sample(rows["T"], event=rows["E"]), "moeiw")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("make", "times", "given"),
    [(waltons, [6, 20], None), (lambda: iw.fit(PIGS, "rtfiw"), [70, 370, 400], 50)],
)
def test_probabilities_agree_with_quantiles(make, times, given, method):
    fit, options = make(), {"given": given, "method": method}
    low, high = limits(fit, "sf", times, **options)
    assert np.all(np.diff([low, high]) <= 0)
    for end, chances in enumerate([low, high]):
        inside = (chances > 0) & (chances < 1 - 1e-9)
        lives = limits(fit, "isf", chances[inside], **options)[end]
        assert inside.any()
        assert_allclose(lives, np.array(times)[inside], rtol=1e-5)


def test_a_band_is_monotone_whatever_is_asked_with_it():
    fit, times = waltons(), np.geomspace(0.01, 1e4, 13)
    alone = np.transpose([fit.band("sf", t) for t in times])
    assert np.all(np.diff(alone) <= 1e-12)
    assert_allclose(fit.band("sf", times), alone, rtol=1e-7)
    assert_allclose(limits(fit, "cdf", times)[::-1], 1 - alone, atol=1e-9)


def test_limits_that_would_bend_back_do_not():
    fit = iw.fit(iw.Sample([3, 9, 10], event=[1, 1, 0], weights=[1, 1, 50]), "weibull")
    assert fit.se["c"] * Z > fit.params["c"]
    low, high = np.transpose([fit.band("ppf", p) for p in special.expit(np.linspace(-30, 9, 14))])
    assert np.all(np.diff([low, high]) >= -1e-7) and high[0] == pytest.approx(high[1])


def test_every_model_has_limits(name):
    x = iw.models[name].rvs(*TYPICAL[name], size=40, random_state=np.random.default_rng(1))
    fit = iw.fit(x, name)
    found = fit.predict("ppf", 0.1, side="lower", method="profile")
    assert 0.5 * found.value < found.low < found.value and found.high == np.inf


@pytest.mark.parametrize("method", METHODS)
def test_limits_allow_for_an_estimated_bound(method):
    fit = iw.fit(PIGS, "rtfiw")
    value, low, high = fit.predict("sf", 400, method=method, **SEEDED)
    assert value == low == 0 and 0.03 < high < 0.1
    assert 0 < limits(fit, "hazard", 400, method=method)[0] < np.inf
    if method != "bootstrap":
        assert_allclose(limits(fit, "ppf", 1, method=method), fit.confint(method="profile")["b"])
    assert "fail at once" in str(fit.predict("mean", given=400, method=method, **SEEDED))


@pytest.mark.parametrize("method", METHODS)
def test_infinite_means(method):
    quantiles = (np.arange(50) + 0.5) / 50
    for shape, finite in [(0.5, []), (0.92, ["low"]), (1.1, ["value", "low"])]:
        fit = iw.fit(iw.invweibull.ppf(quantiles, shape), "invweibull")
        for found in (
            fit.predict("mean", method=method, **SEEDED),
            fit.predict("mean_residual_life", 2, method=method, **SEEDED),
        ):
            for end in ("value", "low", "high"):
                assert (
                    (1 < getattr(found, end) < 1e3)
                    if end in finite
                    else getattr(found, end) == np.inf
                )


def test_a_scipy_mean_that_does_not_exist():
    fit = iw.fit(stats.burr12.ppf((np.arange(60) + 0.5) / 60, 2, 0.2), stats.burr12, fixed={"c": 2})
    assert fit.predict("mean").value == np.inf


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_scipys_distributions_agree_with_ours(method):
    theirs, ours = iw.fit(CENSORED, stats.burr, fixed={"d": 1}), iw.fit(CENSORED, "fisk")
    for request in [("cdf", 90), ("return_level", 100)]:
        found = (limits(fit, *request, given=40, method=method) for fit in (theirs, ours))
        assert_allclose(*found, rtol=1e-5)


def test_a_law_with_a_location_has_normal_theory_limits():
    fit, error = iw.fit(PIGS, stats.norm), PIGS.std() / np.sqrt(PIGS.size)
    assert_allclose(limits(fit, "mean"), PIGS.mean() + np.array([-Z, Z]) * error, rtol=1e-6)
    w = stats.norm.ppf(0.01)
    expected = PIGS.mean() + w * PIGS.std() + np.array([-Z, Z]) * error * np.sqrt(1 + w**2 / 2)
    assert_allclose(limits(fit, "ppf", 0.01), expected, rtol=1e-6)
    assert limits(fit, "cdf", expected[0])[1] == pytest.approx(0.01, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("quantity", "at", "most"), [("sf", 90, 1), ("ppf", 0.1, np.inf)])
def test_one_side(quantity, at, most, method):
    fit = iw.fit(PIGS, "invweibull")
    low, high = limits(fit, quantity, at, level=0.9, method=method)
    assert_allclose(limits(fit, quantity, at, side="lower", method=method), [low, most])
    assert_allclose(limits(fit, quantity, at, side="upper", method=method), [0, high])


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_does_not_matter(unit):
    plain, scaled = (iw.fit(PIGS * each, "inverse_weibull") for each in (1, unit))
    found = limits(scaled, "ppf", 0.1, method="profile") / unit
    assert_allclose(found, limits(plain, "ppf", 0.1, method="profile"), rtol=1e-5)


def test_a_long_sample_has_the_limits_of_the_delta_method():
    fit = iw.fit(iw.Sketch().update(iw.gie.rvs(2, 3, size=200_000, random_state=0)), "gie")
    wald, profile = (np.diff(limits(fit, "sf", 1, method=m), axis=0) for m in METHODS[:2])
    assert_allclose(profile, wald, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_shapes(method):
    fit, at = iw.fit(PIGS, "expon"), np.array([[50, np.nan, np.inf], [0, 50, -1]])
    for each in fit.predict("sf", at, method=method, **SEEDED):
        assert each.shape == at.shape and each[0, 0] == each[1, 1]
        np.testing.assert_equal(each.ravel()[[1, 2, 3, 5]], [np.nan, 0, 1, 1])
    assert fit.predict("ppf", [], method=method, **SEEDED).low.shape == (0,)
    assert all(isinstance(each, float) for each in fit.predict("mean", method=method, **SEEDED))
    lives = np.array([*fit.predict("mean", given=[0, 500], method=method, **SEEDED)])
    assert_allclose(np.diff(lives), 500, rtol=1e-7)  # It has no memory.


def test_a_prediction_prints_and_pickles():
    found = iw.fit(PIGS, "weibull", method="mps").predict(
        "ppf", [0.1, 0.5], given=20, side="lower", method="bootstrap", replicates=9, rng=0
    )
    assert all(text in str(found) for text in ("95% low", "probability", "too few"))
    assert found.to_pandas().columns.tolist() == ["at", "given", "value", "low", "high"]
    stored = pickle.dumps(found)
    assert b"format_version" in stored and b"invweib._" not in stored
    assert repr(pickle.loads(stored)) == repr(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.predict("means"), "Did you mean 'mean'"),
        (lambda fit: fit.predict("sf"), "needs `at`"),
        (lambda fit: fit.predict("mean", 3), "given=age"),
        (lambda fit: fit.predict("ppf", 10), "B10"),
        (lambda fit: fit.predict("return_level", 0.01), "at least 1"),
        (lambda fit: fit.predict("restricted_mean", np.inf), "finite time"),
        (lambda fit: fit.predict("sf", 1, given=np.nan), "already survived"),
        (lambda fit: fit.predict("sf", [1, 2], given=[1, 2, 3]), "broadcast"),
        (lambda fit: fit.predict("sf", 1, side="left"), "unknown side"),
        (lambda fit: fit.predict("sf", 1, side="lower", level=0.05), "above 0.5"),
        (lambda fit: fit.predict("sf", 1, method="lr"), "unknown method"),
        (lambda fit: fit.forecast(-1), "negative"),
    ],
)
def test_bad_requests_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(iw.fit(PIGS, "weibull"))


def test_a_forecast_from_known_parameters_is_a_sum_of_binomials():
    ages, units = np.array([0, 2, 6, 9]), np.array([40, 25, 30, 12])
    sample = iw.Sample([1, *ages], event=[1, 0, 0, 0, 0], weights=[1, *units])
    fit = iw.fit(sample, "weibull", fixed={"c": 2, "scale": 10})
    chances, pmf = 1 - fit.dist.sf(ages + 3) / fit.dist.sf(ages), [1.0]
    for count, chance in zip(units, chances, strict=True):
        pmf = np.convolve(pmf, stats.binom.pmf(np.arange(count + 1), count, chance))
    value, *ends = fit.forecast(3)
    assert value == pytest.approx(units @ chances)
    assert ends == np.searchsorted(np.cumsum(pmf), [0.025, 0.975]).tolist()
    assert np.transpose([*fit.forecast([0, np.inf])]).tolist() == [[0] * 3, [units.sum()] * 3]


def test_a_forecast_allows_for_the_error_in_the_parameters():
    """With a rare exponential failure, the count given r failures is nearly negative binomial."""
    sample = iw.Sample([0.5, 1], event=[1, 0], weights=[30, 1e6])
    value, *ends = iw.fit(sample, "expon").forecast(10)
    assert value == pytest.approx(300, rel=1e-3)
    assert_allclose(ends, stats.nbinom.ppf([0.025, 0.975], 30 + 1 / 3, 1 / 11), atol=1.5)


def test_a_forecast_with_nothing_running():
    found = iw.fit(PIGS, "weibull").forecast(10)
    assert [*found] == [0, 0, 0] and "no row is right-censored" in str(found)


def test_a_scipy_law_without_a_formula_for_its_quantiles():
    """The folded normal law about 0 is the half-normal one."""
    fits = iw.fit(PIGS, stats.foldnorm, fixed={"c": 1e-9}), iw.fit(PIGS, stats.halfnorm)
    assert_allclose(*(fit.band("sf", [5, 100, 500]) for fit in fits), rtol=1e-5)

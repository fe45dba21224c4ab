"""Profile likelihoods, their intervals, and bands."""

import pickle

import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import BOUNDED, SIGNED, TYPICAL
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
DROP = stats.chi2.ppf(0.95, 1) / 2
Z = stats.norm.ppf(0.975)


def draw(name, n, seed=1):
    return iw.models[name].rvs(*TYPICAL[name], size=n, random_state=np.random.default_rng(seed))


def censored(x, share=0.75):
    end = np.quantile(x, share)
    return iw.Sample(np.minimum(x, end), event=x <= end)


def inverse_weibull_profile(x, beta):
    n = x.size
    return n * np.log(beta * n / np.sum(x**-beta)) - (beta + 1) * np.log(x).sum() - n


def test_profile_matches_the_closed_form():
    fit = iw.fit(PIGS, "inverse_weibull")
    profile = fit.profile("beta")
    expected = [inverse_weibull_profile(PIGS, beta) for beta in profile.values]
    assert_allclose(profile.loglik, expected, rtol=1e-12)
    assert profile.values[0] < profile.interval[0] < profile.interval[1] < profile.values[-1]
    assert profile.loglik.max() == pytest.approx(fit.loglik, abs=1e-9)


@pytest.mark.parametrize("level", [1e-3, 0.5, 0.95, 1 - 1e-9])
def test_interval_matches_the_closed_form(level):
    fit = iw.fit(PIGS, "inverse_weibull")
    cutoff, peak = fit.loglik - stats.chi2.ppf(level, 1) / 2, fit.params["beta"]
    expected = [
        optimize.brentq(lambda beta: inverse_weibull_profile(PIGS, beta) - cutoff, peak, end)
        for end in (0.1, 10)
    ]
    assert_allclose(fit.confint(level, "profile")["beta"], expected, rtol=1e-7)


def test_finite_ends_lie_on_the_cutoff(name):
    data = censored(draw(name, 150))
    fit, checked = iw.fit(data, name), 0
    for parameter, (low, high) in fit.confint(method="profile").items():
        if parameter in fit.fixed:
            assert np.isnan([low, high]).all()
            continue
        assert low <= fit.params[parameter] <= high
        least, most = (-1, 1) if parameter == "lam" and name in SIGNED else (0, np.inf)
        for end in (low, high):
            if least < end < most and parameter != "b":
                checked += 1
                held = iw.fit(data, name, fixed={**fit.fixed, parameter: end})
                drop = fit.loglik - held.loglik
                # A steep peak can merge into the spike, and the profile then jumps past the cutoff.
                jumps = name == "ngiw" and "spike" in str(held.notes) and drop > DROP
                assert jumps or drop == pytest.approx(DROP, abs=1e-5)
    assert checked


def test_an_end_is_confirmed_by_brute_force():
    fit = iw.fit(PIGS, "moeiw")
    beta = fit.confint(method="profile")["beta"][1]

    def loss(logs):
        return -iw.moeiw.logpdf(PIGS, np.exp(logs[0]), beta, np.exp(logs[1])).sum()

    options = {"method": "Nelder-Mead", "tol": 1e-9}
    best = min(optimize.minimize(loss, [12 - t, t], **options).fun for t in (-2, 2, 6, 10))
    assert fit.loglik + best == pytest.approx(DROP, abs=1e-6)


def test_ends_run_off_where_a_limit_family_is_accepted():
    fit = iw.fit(PIGS, "moeiw")
    log_logistic = stats.fisk.logpdf(PIGS, *stats.fisk.fit(PIGS, floc=0)).sum()
    assert fit.loglik - log_logistic < DROP
    ends = fit.confint(method="profile")
    assert ends["alpha"] == ends["theta"] == (0, np.inf)
    assert ends["beta"][0] == 0
    # No double holds the theta that goes with these.
    assert_allclose(fit.profile("alpha", [1e8, 1e100]).loglik, log_logistic, atol=0.01)


def test_the_interval_spans_a_second_peak():
    fit = iw.fit(PIGS, "moeiw")
    low, high = fit.confint(0.3, "profile")["theta"]
    assert low < 3.4e-11 < fit.params["theta"] < high < np.inf
    profile = fit.profile("theta", level=0.3)
    between = (profile.values > low) & (profile.values < high)
    assert profile.loglik[between].min() < profile.cutoff


def test_a_local_fit_is_profiled_against_the_highest_peak():
    local = iw.fit(PIGS, "moeiw", start={"theta": 3e-11})
    best = iw.fit(PIGS, "moeiw")
    assert local.loglik < best.loglik - 0.01
    assert_allclose(*(fit.confint(method="profile")["beta"] for fit in (local, best)))


def test_an_edge_has_a_one_sided_interval():
    fit = iw.fit(PIGS, "miw")
    low, high = fit.confint(method="profile")["alpha"]
    assert fit.params["alpha"] == low == 0
    assert fit.loglik - iw.fit(PIGS, "miw", fixed={"alpha": high}).loglik == pytest.approx(DROP)
    assert fit.profile("alpha").values[0] == 0


def test_a_limit_has_intervals_and_the_band_of_its_family():
    x = iw.datasets.load("precipitation")
    fit = iw.fit(x, "ngiw")
    assert fit.status == "limit"
    ends = fit.confint(method="profile")
    assert ends["eta"][0] == 0 and ends["beta"][1] == np.inf and ends["beta"][0] > 1
    low, high = fit.band("ppf", 0.5)
    assert 0.7 * np.median(x) < low < fit.dist.median() < high < 1.4 * np.median(x)


def test_the_bound_starts_at_the_largest_value():
    fit = iw.fit(PIGS, "rtfiw")
    low, high = fit.confint(method="profile")["b"]
    assert low == PIGS.max()
    drop = fit.loglik - iw.fit(PIGS, "rtfiw", fixed={"b": high}).loglik
    assert drop == pytest.approx(-np.log(0.05))
    assert fit.profile("b", [100]).loglik[0] == -np.inf


@pytest.mark.parametrize("model", ["ik", "teir"])
def test_a_rivals_ends_lie_on_the_cutoff_or_an_edge(model):
    fit = iw.fit(PIGS, model)
    for parameter, ends in fit.confint(method="profile").items():
        for end in ends * (parameter not in fit.fixed):
            drop = fit.loglik - iw.fit(PIGS, model, fixed={**fit.fixed, parameter: end}).loglik
            assert drop < DROP if abs(end) == 1 else drop == pytest.approx(DROP, abs=1e-5)


@pytest.mark.parametrize("model", [*oracle.RIVALS, *oracle.COMPETITORS])
def test_bands_match_differences(model):
    fit, x = iw.fit(iw.datasets.load("precipitation"), model), np.array([0.8, 1.5, 4.0])
    free = np.isfinite(list(fit.se.values()))
    params, cov = np.array(list(fit.params.values())), fit.cov[np.ix_(free, free)]

    def named(rows):
        return dict(zip(fit.params, rows.T, strict=True))

    for function, at in [("ppf", fit.dist.cdf(x)), ("hazard", x)]:
        up, down = (
            np.log(getattr(fit.model, function)(at[:, None], **named(params + step)))
            for step in (1e-6 * np.eye(free.size)[free], -1e-6 * np.eye(free.size)[free])
        )
        slopes = (up - down) / 2e-6
        expected = 2 * Z * np.sqrt(np.einsum("ia,ab,ib->i", slopes, cov, slopes))
        assert_allclose(np.diff(np.log(fit.band(function, at)), axis=0)[0], expected, rtol=1e-5)


def test_a_scipy_location_has_the_normal_theory_interval():
    x = PIGS * 1e4
    fit = iw.compare(x, [stats.norm]).best
    margin = x.std() * np.sqrt(np.expm1(2 * DROP / x.size))
    assert_allclose(fit.confint(method="profile")["loc"], x.mean() + np.array([-margin, margin]))


def margin(fit, function):
    """The half-width of the delta method, by differences in mpmath."""
    free = np.flatnonzero(np.isfinite(list(fit.se.values())))
    params, step = oracle.exact(fit.params.values()), mp.mpf(10) ** -20
    moved = ([p * (1 + step * (i == j)) for j, p in enumerate(params)] for i in free)
    slopes = [
        (function(m) - function(params)) / (step * params[i])
        for i, m in zip(free, moved, strict=True)
    ]
    gradient = np.array(slopes, float)
    return Z * np.sqrt(gradient @ fit.cov[np.ix_(free, free)] @ gradient)


@pytest.mark.parametrize("q", [1e-6, 0.3, 0.99])
def test_bands_match_the_delta_method_in_mpmath(name, q):
    known = {"b": TYPICAL[name][-1]} if name in BOUNDED else None
    fit = iw.fit(draw(name, 2000, seed=3), name, fixed=known)
    assert fit.status != "limit"
    x = float(fit.dist.ppf(q))
    at, signs = mp.mpf(x), np.array([-1, 1])

    depth = margin(fit, lambda p: mp.log(-oracle.logcdf(name, at, *p)))
    rate = margin(fit, lambda p: oracle.log_rates(name, at, *p)[1])
    if q > 0.1:
        assert_allclose(fit.band("hazard", x), fit.dist.hazard(x) * np.exp(signs * rate), rtol=1e-6)
    else:  # The far left has a scale of its own, which agrees to first order.
        width = np.diff(np.log(fit.band("hazard", x, level=1e-3)))
        assert_allclose(width, 2 * rate * stats.norm.ppf(0.5005) / Z, rtol=1e-6)
    shift = depth * -q * np.log(q) / (x * fit.dist.pdf(x))
    lives = x * np.exp(signs * shift)
    assert_allclose(fit.band("ppf", q), lives, rtol=1e-6)
    assert_allclose(np.diagonal(fit.band("cdf", lives[::-1])), q, rtol=1e-4)


@pytest.mark.parametrize("function", ["sf", "cdf", "hazard", "ppf"])
def test_bands_hold_the_estimate_everywhere(name, function):
    fit = iw.fit(draw(name, 40), name)
    times = np.r_[-1, 0, np.logspace(-300, 300, 121), fit.dist.ppf([0.1, 0.9, 1]), np.inf]
    at = np.r_[0, np.logspace(-300, -1, 30), 1 - 1e-16, 1] if function == "ppf" else times
    low, high = fit.band(function, at)
    value = getattr(fit.dist, function)(at)
    assert np.all((low >= 0) & (low <= value) & (value <= high))
    assert function in ("hazard", "ppf") or high.max() <= 1


def test_the_hazard_band_does_not_flare_on_the_left():
    high = iw.fit(PIGS, "inverse_weibull").band("hazard", np.geomspace(1e-3, 10))[1]
    assert np.all(np.diff(high) >= 0) and high[-1] < 1e-3


def test_a_band_has_the_shape_of_its_points():
    fit = iw.fit(PIGS, "moeiw")
    assert np.shape(fit.band("sf", [[50, 60, 70]] * 2)) == (2, 2, 3)
    assert np.shape(fit.band("sf", [])) == (2, 0)
    assert all(isinstance(end, float) for end in fit.band("sf", 50))
    assert np.isnan(fit.band("ppf", np.nan)).all()


@pytest.mark.parametrize("unit", [1e-100, 1e100])
@pytest.mark.parametrize("model", ["moeiw", "invweibull", "mortfiw", "exponentiated_frechet"])
def test_the_unit_does_not_matter(model, unit):
    plain, scaled = iw.fit(PIGS, model), iw.fit(PIGS * unit, model)
    assert_allclose(scaled.band("sf", 90 * unit), plain.band("sf", 90), rtol=1e-5)
    assert_allclose(np.divide(scaled.band("ppf", 0.1), unit), plain.band("ppf", 0.1), rtol=1e-5)
    shape = next(name for name in ("eta", "beta", "c") if name in plain.params)
    assert_allclose(*(f.confint(method="profile")[shape] for f in (scaled, plain)), rtol=1e-6)


def test_long_samples_and_sketches_agree_with_the_rows():
    x = draw("inverse_weibull", 100_000)
    for data in (x, iw.Sketch().update(x)):
        fit = iw.fit(data, "inverse_weibull")
        for beta in fit.confint(method="profile")["beta"]:
            assert fit.loglik - inverse_weibull_profile(x, beta) == pytest.approx(DROP, abs=1e-6)


def test_long_interval_data_is_profiled_exactly():
    x = draw("inverse_weibull", 32_000)
    data = iw.Sample.from_intervals(x, x * np.random.default_rng(0).uniform(1, 1.5, x.size))
    fit = iw.fit(data, "inverse_rayleigh")
    for alpha in fit.confint(method="profile")["alpha"]:
        drop = fit.loglik - iw.Likelihood(data, "inverse_rayleigh").value([alpha])
        assert drop == pytest.approx(DROP, abs=1e-5)


def test_a_profile_prints_and_pickles():
    profile = iw.fit(PIGS, "gie").profile("beta")
    assert "95% interval 1.74" in repr(profile) and "<table>" in profile._repr_html_()
    assert repr(pickle.loads(pickle.dumps(profile))) == repr(profile)


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators_are_refused(method):
    fit = iw.fit(PIGS, "inverse_weibull", method=method)
    for call in (
        lambda: fit.profile("beta"),
        lambda: fit.confint(method="profile"),
        lambda: fit.band("sf", 50),
    ):
        with pytest.raises(ValueError, match="describes maximum likelihood"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.profile("bta"), "Did you mean 'beta'"),
        (lambda fit: fit.profile("lam"), "lam is fixed"),
        (lambda fit: fit.profile("beta", [1, -1]), "must lie in"),
        (lambda fit: fit.profile("beta", [[1, 2]]), "one row"),
        (lambda fit: fit.profile("beta", level=95), "between 0 and 1"),
        (lambda fit: fit.band("pdf", 1), "unknown function"),
        (lambda fit: fit.band("ppf", 50), "probabilities"),
        (lambda fit: fit.band("sf", 50, level=0), "between 0 and 1"),
    ],
)
def test_bad_requests_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(iw.fit(PIGS, "giw"))

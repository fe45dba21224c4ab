"""Fits of censored, truncated and weighted data, and the other estimators."""

import warnings

import cases
import numpy as np
import oracle
import pytest
from checks import assert_stationary
from scipy import optimize, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")


def polish(objective, params, free=None):
    """The most that a derivative-free search finds from the given parameters."""
    free = [name for name in free or params if params[name] not in (0, np.inf)]
    signs = np.sign([params[name] for name in free])

    def loss(logs):
        with np.errstate(all="ignore"):
            value = objective(params | dict(zip(free, signs * np.exp(logs), strict=True)))
        return -value if np.isfinite(value) else 1e100

    start = np.log([abs(params[name]) for name in free])
    return -optimize.minimize(loss, start, method="Nelder-Mead", options={"maxfev": 300}).fun


def test_known_fits():
    heavy = iw.fit(
        iw.Sample([1, 2, 3, 4, 5, 6], event=[1] * 5 + [0], weights=[1] * 5 + [100]), "invweibull"
    )
    assert heavy.params == pytest.approx({"c": 0.3312217422, "scale": 170.8846099}, rel=1e-8)
    assert (heavy.loglik, heavy.n) == (pytest.approx(-28.68113957), 105)
    weighted = iw.fit(iw.Sample([1, 2, 3, 9], weights=[5, 3, 2, 0]), "invweibull")
    assert weighted.params == pytest.approx({"c": 2.810556067, "scale": 1.235523761}, rel=1e-8)
    assert weighted.loglik == pytest.approx(-10.01846756)


def test_against_lifelines_on_the_reciprocals():
    """1/X is Weibull, and inverting swaps the ends of each interval."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from lifelines import WeibullFitter

        x = iw.invweibull.rvs(2, scale=3, size=200, random_state=0)
        lower = x * np.tile([1, 0, 0.9, 0.7], 50)
        upper = x * np.tile([1, 1.2, np.inf, 1.3], 50)
        peer = WeibullFitter().fit_interval_censoring(1 / upper, 1 / lower)
    fit = iw.fit(iw.Sample.from_intervals(lower, upper), "invweibull")
    assert fit.params == pytest.approx({"c": peer.rho_, "scale": 1 / peer.lambda_}, rel=1e-4)
    assert fit.se["c"] == pytest.approx(peer.summary["se(coef)"]["rho_"], rel=1e-3)


def test_scipys_censored_data():
    data = stats.CensoredData([2.0, 3, 7], left=[1.5], right=[4, 9], interval=[[2, 5]])
    c, _, scale = stats.invweibull.fit(data, floc=0)
    assert iw.fit(data, "invweibull").params == pytest.approx({"c": c, "scale": scale}, rel=1e-3)


def test_any_mixture_of_rows_reaches_a_maximum(name):
    dist = iw.models[name](*cases.TYPICAL[name])
    x = dist.ppf(np.random.default_rng(4).uniform(0.1, 0.9, 120))
    entry, cutoff = np.tile(dist.ppf([0, 0.1, 0]), 40), np.tile(dist.ppf([1, 1, 0.9]), 40)
    lower, upper = x * np.tile([1, 1, 0, 0.9, 0.9], 24), x * np.tile([1, 1, 1.1, np.inf, 1.1], 24)
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff)
    fit, likelihood = iw.fit(sample, name), iw.Likelihood(sample, name)
    assert likelihood.value(fit.params) == pytest.approx(fit.loglik, abs=1e-7)
    assert fit.loglik >= likelihood.value(cases.with_scale(name, cases.TYPICAL[name]))
    assert polish(likelihood.value, fit.params) <= fit.loglik + (0.05 if fit.limit else 1e-7)


@pytest.mark.parametrize("name", [*oracle.RIVALS, *oracle.COMPETITORS])
def test_a_weighted_mixture_of_rows_is_fitted_at_a_stationary_point(name):
    rng, dist = np.random.default_rng(4), iw.models[name](*cases.TYPICAL[name])
    x = dist.rvs(400, rng)
    x = x[x > dist.ppf(0.03)]
    kind = rng.integers(4, size=x.size)
    lower = np.choose(kind, [x, 0.9 * x, np.minimum(x, dist.ppf(0.8)), x])
    upper = np.choose(kind, [x, 1.1 * x, np.where(lower < x, np.inf, x), x])
    weights = rng.uniform(0.5, 2, x.size)
    sample = iw.Sample.from_intervals(lower, upper, entry=dist.ppf(0.03), weights=weights)
    fit = iw.fit(sample, name)
    assert_stationary(fit, sample)
    assert fit.loglik > iw.Likelihood(sample, name).value(
        cases.with_scale(name, cases.TYPICAL[name])
    )


@pytest.mark.parametrize("model", ["rtfiw", "mortfiw"])
@pytest.mark.parametrize("scheme", ["censored at the top", "type I", "grouped"])
def test_the_bound_against_a_scan(model, scheme):
    x = np.sort(iw.models[model].rvs(*cases.TYPICAL[model], size=80, random_state=5))
    sample = {
        "censored at the top": iw.Sample(x, event=np.arange(80) < 79),
        "type I": iw.Sample(np.minimum(x, 2), event=x < 2),
        "grouped": iw.Sample.from_intervals(np.floor(2 * x) / 2, np.floor(2 * x + 1) / 2),
    }[scheme]
    floor = {"censored at the top": x[-1], "type I": 2, "grouped": np.floor(2 * x[-1]) / 2}[scheme]
    fit = iw.fit(sample, model)
    scan = [
        iw.fit(sample, model, fixed={"b": floor + gap}).loglik for gap in np.geomspace(0.01, 99, 25)
    ]
    assert fit.params["b"] > floor
    assert fit.loglik >= max(scan) - 1e-7


def test_a_bound_that_runs_off_is_a_limit():
    sample = iw.Sample([1, 1.1, 1.2, 1.5, 2, 50], event=[1] * 5 + [0], weights=[1] * 5 + [3])
    fit = iw.fit(sample, "rtfiw")
    assert (fit.status, fit.limit) == ("limit", "inverse Weibull (b -> inf)")
    assert fit.loglik == pytest.approx(iw.fit(sample, "inverse_weibull").loglik, abs=1e-7)


@pytest.mark.parametrize(
    "model",
    ["invweibull", "moeiw", "rtfiw", "mortfiw", "ngiw", "gir", "weibull_min", "fisk", "lognorm"],
)
@pytest.mark.parametrize(
    "sample",
    [
        iw.Sample([1, 2, 3], event=False),
        iw.Sample.from_intervals([0, 0], [1, 2]),
        iw.Sample([900, 500, 610, 880], event=[1, 0, 0, 0]),
        iw.Sample.from_intervals([1, 2], [3, 4]),
        iw.Sample.from_intervals([0], [np.inf]),
    ],
)
def test_samples_without_an_estimate(sample, model):
    with pytest.raises(iw.FitError, match="no finite estimate"):
        iw.fit(sample, model)


def definition(method, model, x):
    """Each estimator's objective as its paper states it."""
    x, n = np.sort(x), len(x)
    i = np.arange(1, n + 1)

    def objective(params):
        cdf = model.cdf(x, **params)
        if method == "mps":
            spacings = np.diff(np.r_[0, cdf, 1])
            tied = np.r_[False, x[1:] == x[:-1]]
            spacings[:-1][tied] = model.pdf(x[tied], **params)
            return np.log(spacings).sum() if spacings.all() else -np.inf
        weights = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) if method == "wlse" else 1
        return -np.sum(weights * (cdf - i / (n + 1)) ** 2)

    return objective


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
@pytest.mark.parametrize("model", ["inverse_weibull", "moeiw", "rtfiw", "mir", "gie", "ngiw"])
def test_other_estimators_maximise_their_objective(model, method):
    fit = iw.fit(PIGS, model, method=method)
    objective = definition(method, fit.model, PIGS)
    assert polish(objective, fit.params) <= objective(fit.params) + (1e-5 if fit.limit else 1e-7)
    assert objective(fit.params) > objective(iw.fit(PIGS, model).params)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(PIGS).sum())
    assert np.isnan(list(fit.se.values())).all()
    assert np.isnan(fit.cov).all()
    with pytest.raises(ValueError, match="bootstrap"):
        fit.confint()


@pytest.mark.parametrize("name", [*oracle.RIVALS, *oracle.COMPETITORS])
@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators_on_distinct_values(name, method):
    x = np.unique(iw.datasets.load("precipitation"))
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


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators_take_weights_but_not_censoring(method):
    values, counts = np.unique(PIGS, return_counts=True)
    weighted = iw.fit(iw.Sample(values, weights=counts), "moeiw", method=method)
    assert weighted.params == iw.fit(PIGS, "moeiw", method=method).params
    with pytest.raises(ValueError, match="complete data"):
        iw.fit(iw.Sample([1, 2, 3], event=[1, 0, 1]), "moeiw", method=method)

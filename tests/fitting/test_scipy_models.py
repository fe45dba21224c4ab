"""`fit` takes any continuous distribution of SciPy's."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")


@pytest.mark.parametrize("start", [None, {"a": 5}, {"a": 1, "scale": 100}])
def test_the_gamma_fit_solves_its_equations(start):
    gap = np.log(PIGS.mean()) - np.log(PIGS).mean()
    a = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 0.1, 100, xtol=1e-14)
    fit = iw.fit(PIGS, stats.gamma, start=start)
    assert (fit.model.name, fit.status, fit.k) == ("gamma", "converged", 2)
    assert fit.params == pytest.approx({"a": a, "scale": PIGS.mean() / a}, rel=1e-6)
    variance = a / (PIGS.size * (a * special.polygamma(1, a) - 1))
    assert fit.se["a"] == pytest.approx(variance**0.5, rel=1e-4)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(PIGS).sum(), abs=1e-9)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


@pytest.mark.parametrize(
    ("name", "has_loc"),
    [
        *[(name, False) for name in ("loguniform", "truncweibull_min", "genpareto")],
        *[(name, True) for name in ("norm", "genextreme", "truncnorm", "kappa4", "tukeylambda")],
    ],
)
def test_loc_is_estimated_only_where_the_support_reaches_below_zero(name, has_loc):
    assert ("loc" in iw.Likelihood(PIGS, getattr(stats, name)).names) == has_loc


def test_a_fit_that_was_stored_with_a_loc_keeps_it():
    assert list(iw.compare(PIGS, [stats.loguniform]).best.params) == ["a", "b", "scale"]
    state = iw.fit(PIGS, stats.gamma).__getstate__()
    params = {"a": 0.1, "b": 2.0, "loc": -4.0, "scale": 200.0}
    state["plan"]["model"] = stats.loguniform
    state["estimate"] |= {"params": params, "relative_cov": np.eye(4), "yardsticks": np.ones(4)}
    stored = iw.Fit.__new__(iw.Fit)
    stored.__setstate__(state)
    assert (stored.k, list(stored.confint())) == (4, list(params))
    assert stored.dist.support() == (16, 396)
    assert "loc" not in iw.Likelihood(PIGS, stats.loguniform).names


def test_a_held_parameter():
    fit = iw.fit(PIGS, stats.gamma, fixed={"a": 3})
    assert (fit.fixed, fit.k, np.isnan(fit.se["a"])) == ({"a": 3}, 1, True)
    assert fit.params == pytest.approx({"a": 3, "scale": PIGS.mean() / 3}, rel=1e-6)
    a = iw.fit(PIGS, stats.gamma, fixed={"scale": 20}).params["a"]
    assert special.digamma(a) == pytest.approx(np.log(PIGS / 20).mean(), rel=1e-6)


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators(method):
    x = np.unique(PIGS)
    fit, p = iw.fit(x, stats.gamma, method=method), np.arange(1, x.size + 1) / (x.size + 1)

    def loss(logs):
        cdf = stats.gamma.cdf(x, np.exp(logs[0]), scale=np.exp(logs[1]))
        if method == "mps":
            return -np.log(np.diff(np.r_[0, cdf, 1])).sum()
        return ((cdf - p) ** 2 / (p * (1 - p) if method == "wlse" else 1)).sum()

    best = optimize.minimize(loss, [1, 4], method="nelder-mead", tol=1e-9)
    assert fit.method == method
    assert_allclose(list(fit.params.values()), np.exp(best.x), rtol=1e-5)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-9)
    assert np.isnan(list(fit.se.values())).all()


def test_it_has_the_intervals_of_a_compiled_model():
    """Burr's law with d = 1 is the log-logistic."""
    theirs, ours = iw.fit(PIGS, stats.burr, fixed={"d": 1}), iw.fit(PIGS, "lw")
    for function, at in [("sf", [30, 200]), ("hazard", [30, 200]), ("ppf", [0.1, 0.9])]:
        assert_allclose(theirs.band(function, at), ours.band(function, at), rtol=1e-5)
    profiles = theirs.confint(method="profile")["c"], ours.confint(method="profile")["alpha"]
    assert_allclose(*profiles, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fixed": {"shape": 1}}, ValueError, "unknown"),
        ({"fixed": {"a": -1}}, ValueError, "must lie in"),
        ({"start": {"scale": 0}}, ValueError, "must lie in"),
        ({"model": stats.gamma(2)}, TypeError, "frozen"),
        ({"model": stats.poisson}, TypeError, "a model is"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        iw.fit(PIGS, **{"model": stats.gamma, **arguments})

"""SciPy's distributions, of both its interfaces, as priors, truths and censoring."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import invweib as iw

X = np.array([0.3, 0.5, 0.9, 1.4, 2.2])
newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy has them from 1.15")
PAIRS = {
    "uniform": lambda: (stats.Uniform(a=0.2, b=3), stats.uniform(0.2, 2.8)),
    "made": lambda: (2 * stats.make_distribution(stats.gamma)(a=3), stats.gamma(3, scale=2)),
    "cut": lambda: (stats.truncate(stats.Normal(), lb=0), stats.halfnorm()),
    "exp": lambda: (stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5)),
}


def check_the_evidence(prior, density):
    found = iw.posterior(X, "expon", {"scale": prior}, rng=1)
    low, high = np.clip(prior.support(), 1e-9, 80)
    expected = integrate.quad(lambda s: density(s) * stats.expon.pdf(X, 0, s).prod(), low, high)[0]
    assert found.log_evidence == pytest.approx(np.log(expected), abs=0.03)
    return found


@pytest.mark.parametrize("arguments", [(0, np.inf), (-0.7 / 0.3, 100, 0.7, 0.3)])
def test_truncated_normal_priors(arguments):
    prior = stats.truncnorm(*arguments)
    check_the_evidence(prior, prior.pdf)
    assert iw.describe(iw.draw(prior, 500, rng=1)).mean == pytest.approx(prior.mean(), abs=0.1)


@pytest.mark.parametrize(
    "prior",
    [stats.uniform(0, np.inf), stats.gamma(np.inf), stats.loguniform(1, np.inf), stats.gamma(-1)],
)
def test_improper_priors_are_still_refused(prior):
    with pytest.raises(ValueError, match="valid parameters"):
        iw.posterior(X, "expon", {"scale": prior})


def test_a_prior_that_starts_just_below_zero_is_refused():
    with pytest.raises(ValueError, match="runs from -1e-06"):
        iw.posterior(X, "expon", {"scale": stats.uniform(-1e-6, 5)})


@newer
@pytest.mark.parametrize("kind", PAIRS)
def test_random_variables_are_as_frozen_distributions(kind):
    variable, frozen = PAIRS[kind]()
    assert str(variable) in str(check_the_evidence(variable, frozen.pdf))
    options = {"model": "weibull", "targets": {"R": ("sf", 1), "life": "mean"}, "rng": 1}
    ours, theirs = (
        iw.simulate(each, 30, 4, censoring=each, **options) for each in (variable, frozen)
    )
    assert_allclose(ours.estimates[30]["c"], theirs.estimates[30]["c"], rtol=1e-6)
    assert_allclose([ours.truth["R"], ours.truth["life"]], [frozen.sf(1), frozen.mean()], rtol=1e-6)


@newer
def test_a_sample_stores_the_callers_random_variable():
    sample = iw.draw(iw.expon(), 30, censoring=("random", stats.Uniform(a=0, b=3)), rng=1)
    stored = pickle.dumps(sample)
    assert b"_Adapter" not in stored
    first, second = (iw.fit(each, "expon").gof(19, 1) for each in (sample, pickle.loads(stored)))
    assert first.ad_pvalue == second.ad_pvalue


@newer
def test_a_normal_variable_serves_only_where_values_may_be_negative():
    priors = {"loc": stats.Normal(), "scale": stats.Uniform(a=0.5, b=0.5001)}
    found = iw.posterior(X, stats.norm, priors, rng=1)
    assert found.estimate()["loc"] == pytest.approx(4 * X.sum() / (1 + 4 * X.size), abs=0.02)
    with pytest.raises(ValueError, match="runs from -inf"):
        iw.posterior(X, "expon", {"scale": stats.Normal()})
    with pytest.raises(ValueError, match="negative values"):
        iw.draw(stats.Normal(), 5)
    with pytest.raises(ValueError, match="single numbers"):
        iw.draw(stats.Uniform(a=0, b=[1, 2]), 5)


@pytest.mark.parametrize("law", ["weibull_min", "lognorm"])
def test_fit_takes_superfit(law):
    expected = getattr(stats, law).fit(X, floc=0, superfit=True)
    assert_allclose(iw.models[law].fit(X, floc=0, superfit=True), expected, rtol=1e-3)

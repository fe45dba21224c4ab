"""Extreme, subnormal and non-finite values, fed to every public function.

A call may raise an error that names its cause, or warn that it did not converge. It may not
crash, leak another warning, or return nan for valid input.
"""

import contextlib
import warnings

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invweib as iw

EDGES = [5e-324, 1e-310, 1e-300, 1e-30, 1 - 1e-16, 1.0, 1 + 2e-16, 1e30, 1e300, 1.7e308]
positive = st.sampled_from(EDGES) | st.floats(5e-324, 1.7e308) | st.floats(0.1, 10)
anything = positive | st.sampled_from([0.0, -0.0, -1.0, np.inf, -np.inf, np.nan])
samples = st.lists(positive, min_size=1, max_size=7)
every_model = pytest.mark.parametrize("model", iw.models.values(), ids=list(iw.models))
few = settings(max_examples=6)

# Each property with the range that it must lie in.
INF = np.inf
PROPERTIES = {
    **dict.fromkeys(["mean", "var", "std", "median", "mode", "mean_deviation"], (0, INF)),
    "entropy": (-INF, INF),
    "bowley_skewness": (-1, 1),
    "percentile_kurtosis": (0, 0.5),
    "quartile_deviation_coefficient": (0, 1),
}
OF_ONE_ARGUMENT = {
    **dict.fromkeys(["moment", "mgf", "mean_residual_life", "mean_inactivity_time"], (0, INF)),
    "renyi_entropy": (-INF, INF),
}
GRID = [*EDGES, 1e-30, 1e-8, 0.3, 2.5, 5.0, 1e8, 1e30]


def extreme_parameters(model, rng, size):
    params = rng.choice(GRID, (model.numargs, size))
    if model.name in cases.SIGNED:
        params[2] = rng.choice([-1, -0.5, 0, 5e-324, 1], size)
    return params


@contextlib.contextmanager
def honestly(*errors):
    with warnings.catch_warnings(), contextlib.suppress(*errors):
        warnings.simplefilter("ignore", iw.ConvergenceWarning)
        yield


@every_model
@few
@given(data=st.data(), x=anything)
def test_distributions(model, data, x):
    source = data.draw(st.sampled_from([positive, positive, anything]))
    dist = model(*data.draw(st.tuples(*[source] * model.numargs)))
    valid = not np.isnan(dist.support()[0])
    for method in ("pdf", "logpdf", "cdf", "logsf", "hazard", "reversed_hazard"):
        assert np.isnan(getattr(dist, method)(x)) == (not valid or np.isnan(x))
    assert np.isnan(dist.isf(x)) == (not valid or not 0 <= x <= 1)
    if not valid:
        assert np.isnan([getattr(dist, method)() for method in PROPERTIES]).all()
        assert np.isnan([getattr(dist, method)(x) for method in OF_ONE_ARGUMENT]).all()
    with honestly(ValueError):
        assert np.all(dist.rvs(3, 0) >= 0)
        assert valid


@every_model
def test_properties(model):
    rng = np.random.default_rng(0)
    size = 8
    params, x = extreme_parameters(model, rng, size), rng.choice(GRID, size)
    dist, signed = model(*params), x * rng.choice([-1, 1], size)
    with honestly():
        for method, (low, high) in (PROPERTIES | OF_ONE_ARGUMENT).items():
            argument = [signed if method in ("moment", "mgf") else x] * (method in OF_ONE_ARGUMENT)
            found = getattr(dist, method)(*argument)
            assert np.all((low <= found) & (found <= high)), method
        with_variance = model._tail_indices(*params)[1] > 2
        assert np.all(np.isnan(dist.stats("sk")) != with_variance)
        assert np.less_equal(*dist.interval(0.9)).all()


@every_model
def test_what_is_built_on_a_distribution(model):
    rng = np.random.default_rng(1)
    dist, x = model(*extreme_parameters(model, rng, 2)), rng.choice(GRID, 2)
    second = iw.order_statistic(dist, r=2, n=5)
    with honestly():
        found = [second.mean(), second.var(), second.moment(-x), second.pdf(x), second.ppf(0.3)]
        assert np.all(np.array(found) >= 0)
        assert np.all(np.diagonal(iw.fisher_information(dist)[..., :2, :2], 0, -2, -1) >= 0)
        single = model(*extreme_parameters(model, rng, 1)[:, 0])
        assert single.expect() >= 0
        assert 0 <= single.expect(lambda x: 1 / (1 + x)) <= 1 + 1e-9


@pytest.mark.parametrize("model", ["invweibull", "moeiw", "rtfiw", "gie", "teir"])
@pytest.mark.parametrize("unit", [1e-300, 1e-30, 1e30, 1e300])
def test_what_is_built_on_a_fit(model, unit):
    x = unit * np.array([1, 2, 3, 4.5, 10, 20, 33])
    with honestly(iw.FitError):
        fit = iw.fit(x, model)
        for function, at in [("sf", GRID), ("hazard", GRID), ("ppf", [5e-324, 0.5, 1 - 1e-16])]:
            assert np.less_equal(*fit.band(function, at)).all(), function
        name = next(name for name in fit.params if name not in fit.fixed)
        low, high = fit.confint(method="profile")[name]
        assert low <= fit.params[name] <= high
        assert not np.isnan(fit.profile(name).loglik).any()
        null = iw.fit(x, model, fixed={**fit.fixed, name: fit.params[name]})
        assert iw.lr_test(null, fit).pvalue > 0.4


@few
@given(strength=samples, stress=samples)
def test_fits_of_stress_and_strength(strength, stress):
    with honestly(iw.FitError):
        fit = iw.fit_stress_strength(strength, stress)
        assert 0 <= fit.reliability <= 1


@every_model
@few
@given(x=samples, method=st.sampled_from(["mle", "mle", "lse", "mps"]))
def test_fits(model, x, method):
    with honestly(iw.FitError):
        fit = iw.fit(x, model, method=method)
        assert np.isfinite(list(fit.params.values())).all()
        assert np.isfinite(fit.loglik) if method == "mle" else not np.isnan(fit.loglik)
        assert fit.status in str(fit)
        assert fit.to_dict()["n"] == len(x)
        assert 0 <= fit.gof().ks <= 1


@pytest.mark.parametrize("model", ["invweibull", "moeiw", "mortfiw", "ngiw"])
@given(rows=st.lists(st.tuples(*[positive] * 2, anything), min_size=1, max_size=6), data=st.data())
def test_censored_fits_and_likelihoods(model, rows, data):
    first, second, third = np.transpose(rows)
    upper = np.where(third > 1, np.inf, np.maximum(first, second))
    with honestly(ValueError, iw.FitError):
        sample = iw.Sample.from_intervals(first, upper, weights=np.abs(third))
        likelihood = iw.Likelihood(sample, model)
        params = data.draw(st.tuples(*[anything] * len(likelihood.names)))
        assert not np.isnan(likelihood.evaluate(params)[0])
        assert np.isfinite(iw.fit(sample, model).loglik)


@given(x=st.lists(anything, min_size=1, max_size=7))
def test_everything_else_that_takes_data(x):
    clean = all(0 < value < np.inf for value in x)
    assert clean or iw.fit_many([x], "moeiw").status[0] == "failed"
    with honestly(ValueError, iw.FitError):
        assert not np.isnan(iw.invweibull.fit(x)).any()
    with honestly(ValueError, iw.FitError):
        assert np.isfinite(iw.describe(x).mean)
        sketch = iw.Sketch().update(x)
        assert (clean, sketch.n) == (True, len(x))
        assert "moeiw" in str(iw.compare(x, ["moeiw", "rtfiw"]))
        assert np.isfinite(iw.fit(sketch, "invweibull").loglik)


@few
@given(first=st.tuples(*[positive] * 3), second=st.tuples(*[positive] * 4))
def test_everything_else_that_takes_distributions(first, second):
    strength, stress = iw.moeiw(*first), iw.ngiw(*second)
    with honestly():
        assert 0 <= iw.stress_strength(strength, stress) <= 1
        assert 0 <= iw.order_statistic(stress, r=2, n=5).cdf(first[0]) <= 1
        assert iw.fisher_information(strength).shape == (3, 3)
        assert not np.isnan(iw.series.moment(strength, -1).value)
        assert sum(iw.simulate(strength, 5, 4, rng=0).counts[5].values()) == 4

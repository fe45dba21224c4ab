"""Extreme, subnormal and non-finite values, fed to every public function.

A call may raise an error that names its cause, or warn that it did not converge. It may not
crash, leak another warning, or return nan for valid input. Only a fit may refuse valid data, and
no fit may refuse ordinary data.
"""

import cases
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import invweib as iw

pytestmark = pytest.mark.filterwarnings("ignore::invweib.ConvergenceWarning")

ORDINARY = [1, 2, 3, 4.5, 10, 20, 33]
EDGES = [5e-324, 1e-310, 1e-300, 1e-30, 1 - 1e-16, 1.0, 1 + 2e-16, 1e30, 1e300, 1.7e308]
positive = st.sampled_from(EDGES) | st.floats(5e-324, 1.7e308) | st.floats(0.1, 10)
anything = positive | st.sampled_from([0.0, -0.0, -1.0, np.inf, -np.inf, np.nan])
weight = st.sampled_from([5e-324, 1e-300, 1e-30, 1e30, 1e99]) | st.floats(0.1, 10)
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


def unless_refused(fit, data, *args, **kwds):
    """The fit, or None if it raised FitError on data other than the ordinary."""
    try:
        return fit(data, *args, **kwds)
    except iw.FitError:
        if data is ORDINARY:
            raise
        return None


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
        with pytest.raises(ValueError, match="Domain error"):
            dist.rvs(3, 0)
    else:
        assert np.all(dist.rvs(3, 0) >= 0)


@every_model
def test_properties(model):
    rng = np.random.default_rng(0)
    size = 8
    params, x = extreme_parameters(model, rng, size), rng.choice(GRID, size)
    dist, signed = model(*params), x * rng.choice([-1, 1], size)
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
    found = [second.mean(), second.var(), second.moment(-x), second.pdf(x), second.ppf(0.3)]
    assert all(np.all(values >= 0) for values in found)
    assert np.all(np.diagonal(iw.fisher_information(dist)[..., :2, :2], 0, -2, -1) >= 0)
    single = model(*extreme_parameters(model, rng, 1)[:, 0])
    assert single.expect() >= 0
    assert 0 <= single.expect(lambda x: 1 / (1 + x)) <= 1 + 1e-9


@pytest.mark.parametrize("model", ["invweibull", "moeiw", "rtfiw", "gie", "teir", "weibull_min"])
@pytest.mark.parametrize("unit", [1e-300, 1e-30, 1e30, 1e300])
def test_what_is_built_on_a_fit(model, unit):
    x = unit * np.array(ORDINARY)
    # A coefficient goes as unit^shape: 1.17 for moeiw and 2 for teir, but only 0.6 for rtfiw.
    if model in ("moeiw", "teir") and unit in (1e-300, 1e300):
        with pytest.raises(iw.FitError, match="rescale"):
            iw.fit(x, model)
        return
    fit = iw.fit(x, model)
    assert fit.status == "converged"
    assert fit.loglik + x.size * np.log(unit) == pytest.approx(
        iw.fit(ORDINARY, model).loglik, abs=1e-9
    )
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
@example(strength=ORDINARY, stress=[0.5, 1, 1.2, 4, 9])
def test_fits_of_stress_and_strength(strength, stress):
    if fit := unless_refused(iw.fit_stress_strength, strength, stress):
        assert 0 <= fit.reliability <= 1


@every_model
@few
@given(x=samples, method=st.sampled_from(["mle", "mle", "lse", "mps"]))
@example(x=ORDINARY, method="mle")
def test_fits(model, x, method):
    if fit := unless_refused(iw.fit, x, model, method=method):
        assert np.isfinite([value for name, value in fit.params.items() if name != "b"]).all()
        assert np.isfinite(fit.loglik) if method == "mle" else not np.isnan(fit.loglik)
        assert fit.status in str(fit)
        assert fit.to_dict()["n"] == len(x)
        assert 0 <= fit.gof().ks <= 1


@pytest.mark.parametrize("model", ["invweibull", "moeiw", "mortfiw", "ngiw", "tpl", "lognorm"])
@given(
    rows=st.lists(st.tuples(positive, positive | st.just(INF), weight), min_size=1, max_size=6),
    params=st.tuples(*[anything] * 4),
)
@example(rows=[(x, INF if x == 10 else 1.1 * x, 1) for x in ORDINARY], params=(1, 1, 1, 50))
def test_censored_fits_and_likelihoods(model, rows, params):
    first, second, weights = np.transpose(rows)
    sample = iw.Sample.from_intervals(first, np.maximum(first, second), weights=weights)
    likelihood = iw.Likelihood(sample, model)
    assert not np.isnan(likelihood.evaluate(params[: len(likelihood.names)])[0])
    ordinary = first.tolist() == ORDINARY
    if fit := iw.fit(sample, model) if ordinary else unless_refused(iw.fit, sample, model):
        assert np.isfinite(fit.loglik)


@pytest.mark.parametrize("bad", [-5e-324, 1e300, INF, np.nan])
def test_a_weight_out_of_range_is_named(bad):
    with pytest.raises(ValueError, match="row 1: the weight"):
        iw.Sample.from_intervals([1, 2], [3, 4], weights=[1, bad])


@given(x=samples | st.lists(anything, min_size=1, max_size=7))
@example(x=ORDINARY)
def test_everything_else_that_takes_data(x):
    if not np.isfinite(x).all():
        with pytest.raises(ValueError, match="non-finite"):
            iw.invweibull.fit(x)
    elif params := unless_refused(iw.invweibull.fit, x):
        assert not np.isnan(params).any()
    if not all(0 < value < np.inf for value in x):
        assert iw.fit_many([x], "moeiw").status[0] == "failed"
        for function in (iw.describe, iw.Sketch().update, iw.compare):
            with pytest.raises(ValueError, match="row"):
                function(x)
        return
    assert np.isfinite(iw.describe(x).mean)
    assert "moeiw" in str(iw.compare(x, ["moeiw", "rtfiw"]))
    assert iw.Sketch().update(x).n == len(x)
    if fit := unless_refused(lambda x: iw.fit(iw.Sketch().update(x), "invweibull"), x):
        assert np.isfinite(fit.loglik)


@few
@given(first=st.tuples(*[positive] * 3), second=st.tuples(*[positive] * 4))
def test_everything_else_that_takes_distributions(first, second):
    strength, stress = iw.moeiw(*first), iw.ngiw(*second)
    assert 0 <= iw.stress_strength(strength, stress) <= 1
    assert 0 <= iw.order_statistic(stress, r=2, n=5).cdf(first[0]) <= 1
    assert iw.fisher_information(strength).shape == (3, 3)
    assert not np.isnan(iw.series.moment(strength, -1).value)
    assert sum(iw.simulate(strength, 5, 4, rng=0).counts[5].values()) == 4

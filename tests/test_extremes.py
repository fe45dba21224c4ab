"""Extreme, subnormal and non-finite values, fed to every public function.

A call may raise an error that names its cause, or warn that it did not converge. It may not
crash, leak another warning, or return nan for valid input.
"""

import contextlib
import warnings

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
few = settings(max_examples=8)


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
    with honestly():
        for method in ("mean", "var", "median", "mode", "entropy", "mean_deviation"):
            assert np.isnan(getattr(dist, method)()) != valid, method
        if 0 < x < dist.b:
            for method in ("moment", "mgf", "renyi_entropy", "mean_residual_life"):
                assert not np.isnan(getattr(dist, method)(x)), method
    with honestly(ValueError):
        assert np.all(dist.rvs(3, 0) >= 0)
        assert valid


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

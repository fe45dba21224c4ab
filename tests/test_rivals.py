"""The rivals as distributions."""

import pickle
from functools import partial

import mpmath as mp
import numpy as np
import oracle
import pytest
import rivals
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from test_functions import OF_X, check_functions, check_quantile

import invweib as iw


@pytest.fixture(params=rivals.NAMES)
def name(request, monkeypatch):
    monkeypatch.setitem(oracle.LOG_TAILS, request.param, partial(rivals.log_tails, request.param))
    return request.param


def test_accuracy_against_mpmath(name):
    rng = np.random.default_rng(1)
    tails = [("ppf", q) for q in (1e-250, 1e-30, 0.01, 0.4, 0.9)]
    tails += [("isf", q) for q in (0.999, 0.3, 1e-6, 1e-25, 1e-250)]
    checked = 0
    for _ in range(4):
        params = rivals.random_parameters(name, rng)
        for method, q in tails:
            x = getattr(iw.models[name], method)(q, *params)
            if 1e-300 < x < 1e300:
                check_quantile(name, method, q, x, params)
                check_functions(name, x, params)
                checked += 1
    assert checked >= 20


def test_logs_stay_finite_beyond_underflow(name):
    params = rivals.TYPICAL[name]
    for lam in (-1, params[-1], 1) if name in ("teir", "tpl") else params[-1:]:
        for x in {"teir": [1e-20, 1e300], "tpl": [1e-300, 1e20]}.get(name, [1e-300, 1e300]):
            arguments = x, *params[:-1], lam
            expected = oracle.functions(name, *oracle.exact(arguments))
            for method in ("logpdf", "logcdf", "logsf", "hazard", "reversed_hazard"):
                found = getattr(iw.models[name], method)(*arguments)
                assert found == pytest.approx(float(expected[method]), rel=1e-12, abs=1e-320)


def test_they_agree_with_the_laws_they_are_made_of():
    x = np.geomspace(0.05, 20, 9)
    z = -iw.ik.logcdf(x, 2, 3)
    assert_allclose(iw.moeik.cdf(x, 2, 3, 7), iw.moeiw.cdf(1 / z, 1, 1, 7), rtol=1e-14)
    assert_allclose(iw.gik.pdf(x, 2, 1, 3), stats.burr12.pdf(x, 3, 2), rtol=1e-13)
    assert_allclose(iw.lw.pdf(x, 2, 0.25, 1.5), stats.fisk.pdf(x, 3, scale=2), rtol=1e-13)
    assert_allclose(iw.teir.sf(x, 2, 3, 1), iw.gir.sf(x, 6, 2), rtol=1e-13)


def test_ends_of_the_support(name):
    dist = iw.models[name](*rivals.TYPICAL[name])
    x, inf, nan = [-np.inf, -1, 0, np.inf, np.nan], np.inf, np.nan
    assert_array_equal(dist.logpdf(x), [-inf, -inf, -inf, -inf, nan])
    assert_array_equal(dist.cdf(x), [0, 0, 0, 1, nan])
    assert_array_equal(dist.cumulative_hazard(x), [0, 0, 0, inf, nan])
    assert_array_equal(dist.hazard(x), [0, 0, 0, inf if name == "tpl" else 0, nan])
    assert_array_equal(dist.ppf([-0.1, 0, 1, 1.1, nan]), [nan, 0, inf, nan, nan])
    assert_array_equal(dist.isf([0, 1]), [inf, 0])
    assert dist.pdf([]).shape == (0,)


@pytest.mark.parametrize("bad", [-1.5, np.nan, np.inf])
def test_invalid_parameters_give_nan(name, bad):
    model, params = iw.models[name], (*rivals.TYPICAL[name], 0, 1)
    for i in [*range(model.numargs), model.numargs + 1]:
        mixed = [*params[:i], np.array([params[i], bad]), *params[i + 1 :]]
        for method in [*OF_X, "ppf", "isf"]:
            found = getattr(model, method)(0.5, *mixed)
            assert_allclose(found, [getattr(model, method)(0.5, *params), np.nan], rtol=1e-14)


def test_no_nan_for_any_valid_input(name):
    extremes = [5e-324, 1e-300, 1e-20, 0.3, 1, 7, 1e20, 1e300, 1.7e308]
    model = iw.models[name]
    grids = [extremes if domain.low == 0 else [-1, -0.3, 0, 1] for domain in model.domains.values()]
    x, *params = np.meshgrid(extremes, *grids, sparse=True)
    for method in OF_X:
        assert not np.isnan(getattr(model, method)(x, *params)).any(), method
    for method in ("cdf", "sf"):
        assert np.all(getattr(model, method)(x, *params) <= 1)
    for method in ("ppf", "isf"):
        assert np.all(getattr(model, method)(np.minimum(x, 1 - 1e-16), *params) >= 0), method


def test_loc_scale_sampling_and_pickles(name):
    model, params = iw.models[name], rivals.TYPICAL[name]
    y, moved = model.ppf([0.1, 0.5, 0.99], *params), model(*params, -2, 8)
    assert_allclose(moved.cdf(8 * y - 2), [0.1, 0.5, 0.99], rtol=1e-13)
    assert_allclose(moved.hazard(8 * y - 2), model.hazard(y, *params) / 8, rtol=1e-13)
    uniforms = np.random.default_rng(5).random(70_000)
    assert_array_equal(moved.rvs(70_000, np.random.default_rng(5)), moved.ppf(uniforms))
    assert pickle.loads(pickle.dumps(model)) is model is getattr(iw, name)
    assert pickle.loads(pickle.dumps(moved)).median() == moved.median()


def expectation(dist, function):
    return integrate.quad(lambda x: function(x) * dist.pdf(x), 0, np.inf, epsrel=1e-10)[0]


def test_properties_against_quadrature(name):
    dist = iw.models[name](*rivals.TYPICAL[name])
    assert dist.mean() == pytest.approx(expectation(dist, lambda x: x), rel=1e-8)
    assert dist.mgf(-0.7) == pytest.approx(expectation(dist, lambda x: np.exp(-0.7 * x)), rel=1e-8)
    assert dist.entropy() == pytest.approx(-expectation(dist, dist.logpdf), rel=1e-8)
    assert dist.pdf(dist.mode()) > dist.pdf(dist.mode() * np.array([0.9999, 1.0001])).max()


@pytest.mark.parametrize("lam", [-1, 0.5, 1])
def test_moments_exist_as_far_as_the_tails_allow(name, lam):
    params = rivals.TYPICAL[name]
    dist = iw.models[name](*params[:-1], lam if name in ("teir", "tpl") else params[-1])
    for tail, x in [(dist.logcdf, 1e-40), (dist.logsf, 1e40)]:
        index = round(tail(x) - tail(x * np.e), 9)  # of the power that the tail follows
        if abs(index) < 100:
            assert np.isfinite(dist.moment(0.95 * index))
            assert dist.moment(1.001 * index) == np.inf
        else:
            assert np.isfinite(dist.moment(20 * np.sign(index)))


def test_the_mgf_of_tpl_is_finite_below_its_final_hazard():
    lindley = iw.tpl(1, 2, 0)
    assert lindley.mgf(1.5) == pytest.approx(4 / 3 * (1 / 0.5 + 1 / 0.5**2), rel=1e-11)
    assert lindley.mgf(2) == iw.tpl(0.9, 2, 0).mgf(1e-3) == iw.tpl(1, 2, 1).mgf(4) == np.inf
    assert np.isfinite([iw.tpl(1, 2, 1).mgf(3), iw.tpl(2, 2, 0).mgf(30)]).all()


def test_information_is_the_expected_curvature(name):
    params = rivals.TYPICAL[name]
    dist = iw.models[name](*params)
    odds = np.linspace(-32, 32, 257)
    x = np.where(odds < 0, dist.ppf(stats.logistic.cdf(odds)), dist.isf(stats.logistic.sf(odds)))
    population = iw.Sample(x, weights=stats.logistic.pdf(odds) / 4)
    expected = -iw.Likelihood(population, name).hessian(params)
    assert_allclose(iw.fisher_information(dist), expected, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("model", [iw.teir, iw.tpl])
def test_information_about_lam_is_infinite_on_its_edges(model):
    information = iw.fisher_information(model(1.2, 0.8, [-1, 0, 1]))
    assert_allclose(information[:, 2, 2], [np.inf, 1 / 3, np.inf])
    assert np.isfinite(information[:, :2]).all()


def test_likelihood_and_its_derivatives_against_mpmath(name):
    lower = [0.4, 1.3, 0, 2.0, 0.7, 1.1, 0.03, 40]
    upper = [0.4, 1.3, 0.8, np.inf, 1.9, 1.1 + 1e-11, 0.04, 45]
    entry, cutoff = [0.1, 0, 0, 1, 0.5, 0, 0, 0], [np.inf, 4, np.inf, np.inf, 6, 9, 1, np.inf]
    weights = [1, 2, 0.5, 3, 1, 1, 1, 1]
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)

    def loglik(*params):
        def between(low, high):
            below, above = rivals.TAILS[name](low, *params) if low else (0, 1)
            cdf, sf = rivals.TAILS[name](high, *params) if high < mp.inf else (1, 0)
            return mp.log(cdf - below if cdf < above else above - sf)

        rows = map(oracle.exact, zip(lower, upper, entry, cutoff, weights, strict=True))
        return sum(
            w * ((oracle.logpdf(name, a, *params) if a == b else between(a, b)) - between(c, d))
            for a, b, c, d, w in rows
        )

    params = rivals.TYPICAL[name]
    units = np.eye(len(params), dtype=int)
    value, gradient, hessian = iw.Likelihood(sample, name).evaluate(params)
    with mp.workdps(30):
        assert value == pytest.approx(float(loglik(*oracle.exact(params))), rel=1e-13)
        assert_allclose(
            gradient, [float(mp.diff(loglik, params, u)) for u in units.tolist()], 1e-11
        )
        expected = [
            [float(mp.diff(loglik, params, (u + v).tolist())) for u in units] for v in units
        ]
    assert_allclose(hessian, expected, rtol=1e-9)


def test_likelihood_on_and_beyond_the_edges():
    likelihood = iw.Likelihood([0.7, 1.0, 2.5], "tpl")
    for edge in (-1.0, 1.0):
        near = likelihood.evaluate([1.2, 0.8, edge * (1 - 1e-12)])
        for found, expected in zip(likelihood.evaluate([1.2, 0.8, edge]), near, strict=True):
            assert_allclose(found, expected, rtol=1e-9)
    for params in ([1, 1, 1.5], [0, 1, 0], [np.nan, 1, 0]):
        value, gradient, hessian = likelihood.evaluate(params)
        assert value == -np.inf
        assert np.isnan([*gradient, *hessian.flat]).all()

"""Series and quadrature under the caller's control: their values, and the truth of their errors."""

import json
import pickle
import warnings

import mpmath as mp
import numpy as np
import pytest
from cases import TYPICAL, random_parameters
from numpy.testing import assert_allclose, assert_array_equal
from oracle_properties import STORED
from scipy import special, stats

import invweib as iw
from invweib import _kernels, series
from invweib._distributions.properties import kernel


def quietly(function, *args, **kwds):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iw.ConvergenceWarning)
        return function(*args, **kwds)


def assert_honest(found, exact, context=None):
    assert found.error == np.inf or abs(mp.mpf(found.value) - exact) <= found.error, context


@pytest.mark.parametrize("method", ["auto", "series", "quadrature"])
def test_the_error_is_never_below_the_true_one(method):
    checked = 0
    for name, params, quantity, argument, expected in json.loads(STORED.read_text()):
        if quantity not in series.__all__:
            continue
        call = getattr(series, quantity), iw.models[name](*params), argument
        for control in ({"rtol": 1e-15, "max_terms": 5000}, {"rtol": 1e-5}, {"max_terms": 60}):
            try:
                found = quietly(*call, method=method, **control)
            except ValueError:
                assert method == "series"
                continue
            assert_honest(found, mp.mpf(expected[0]), (call, control))
            checked += 1
    assert checked > 200


@pytest.mark.parametrize("instruction_set", _kernels.supported())
def test_every_build_agrees(instruction_set, monkeypatch):
    def compute():
        dist = iw.ngiw(1, [0.2, 2, 20], 1, 6)
        return [
            iw.moeiw.mean(1, 3, [0.2, 2, 9]),
            *dist.stats("mvsk"),
            dist.mode(),
            dist.entropy(),
            dist.mean_residual_life(3),
        ]

    expected = compute()
    monkeypatch.setattr(kernel, "quadrature", _kernels.load("quadrature", instruction_set))
    assert_allclose(compute(), expected, rtol=1e-12)


@pytest.mark.parametrize("theta", [1e-3, 0.3, 0.51, 1.2, 50, 1e4])
@pytest.mark.parametrize("order", [-3.5, 1, 2.999, 3 - 1e-12])
def test_marshall_olkin_moments_are_polylogarithms(theta, order):
    with mp.workdps(45):
        s, tilt = mp.mpf(order) / 3, mp.mpf(theta)
        exact = 2**s * mp.gamma(1 - s) * mp.re(mp.polylog(-s, 1 - 1 / tilt)) / (tilt - 1)
    for method in ["auto", "quadrature"] + ["series"] * (theta > 1):
        found = series.moment(iw.moeiw(2, 3, theta), order, method=method)
        assert found.converged is True
        assert found.error <= 1e-12 * found.value
        assert_honest(found, exact)


@pytest.mark.parametrize("level", [1e-200, 1e-5, 0.9, 1, 1.7, 30, 1e6])
def test_truncated_moments_at_any_argument_of_the_gamma_function(level):
    for order in (-60, -7.3, -1, -0.2, 0.5, 1 - 1e-9, 1, 1 + 1e-9, 2, 3.5, 29, 45):
        c = mp.mpf(level)
        exact = mp.exp(c) * c**order * mp.gammainc(1 - mp.mpf(order), c)
        if 1e-300 < exact < 1e300:
            found = quietly(series.moment, iw.rtfiw(level, 1, 1), order, method="series")
            assert found.terms == 1
            assert_honest(found, exact, order)
            assert_allclose(found.value, float(exact), rtol=1e-12)


@pytest.mark.parametrize(
    ("function", "dist", "argument"),
    [
        (series.moment, iw.moeiw(1, 3, 0.6), 2),
        (series.moment, iw.moeiw(1, 4, 3, loc=-2, scale=3), [0, 1, 3]),
        (series.moment, iw.mortfiw(0.5, 2.2, 6, 4.75), [-2, 2.2, 4.4, 7]),
        (series.moment, iw.exponentiated_frechet(3, 2, 0.5), [-1, 1, 1.499]),
        (series.moment, iw.gie(2, 2.5), [1, 1.5, 2]),
        (series.moment, iw.gie(2, 4), [1, 2.5, 3]),
        (series.moment, iw.ngiw(1, 0.6, 0.5, 3), [-1, 0.25, 0.7]),
        (series.moment, iw.ngiw([0, 1, 1], [2, 2, 1], [1, 0, 1], 3), 1.5),
        (series.mean_residual_life, iw.moeiw(0.6, 3, 2.3), [-1, 0.1, 0.8, 100]),
        (series.mean_residual_life, iw.mortfiw(0.5, 2.2, 6, 4.75), [0.5, 2]),
        (series.mean_residual_life, iw.gir(2, 1.5), [0.5, 2]),
        (series.mean_inactivity_time, iw.moeiw(0.6, 0.5, 2.3), [0.1, 0.8, 100]),
        (series.mean_inactivity_time, iw.rtfiw(1.4, 1.1, 4.75), [0.5, 2, 6]),
        (series.mgf, iw.mortfiw(0.5, 2.2, 6, 4.75, loc=1, scale=2), [-0.3, 0, 0.5, 4]),
        (series.stress_strength, iw.moeiw(1, 2, [0.7, 1, 9]), iw.moeiw(3, 2, 4)),
        (series.stress_strength, iw.mofr(3, 2, 5), iw.invweibull(2, scale=3)),
    ],
)
def test_both_methods_agree(function, dist, argument):
    summed = function(dist, argument, method="series", rtol=1e-10)
    integrated = function(dist, argument, method="quadrature")
    assert (summed.method, integrated.method) == ("series", "quadrature")
    assert np.all(summed.converged & integrated.converged)
    assert np.all(abs(summed.value - integrated.value) <= summed.error + integrated.error)


@pytest.mark.parametrize(
    ("function", "dist", "argument", "reason"),
    [
        (series.moment, iw.moeiw(1, 3, [2, 0.5]), 1, "above 1/2"),
        (series.moment, iw.moeiw(1, 3, 2), 3, "infinite"),
        (series.moment, iw.moeiw(1, 3, 2, loc=1), 0.5, "whole orders"),
        (series.moment, iw.ngiw(1, 2, 2, 3), 0.5, "eta > 1"),
        (series.moment, iw.ngiw(1, 0.6, 2, 3), 1, "pole"),
        (series.mgf, iw.moeiw(1, 3, 2), -1, "truncated"),
        (series.mgf, iw.moeiw(1, 3, 2), 1, "infinite"),
        (series.mean_residual_life, iw.ngiw(1, 2, 2, 3), 1, "two terms"),
        (series.mean_residual_life, iw.gie(1, 3), 1, "infinite for shapes"),
        (series.stress_strength, iw.moeiw(1, 3, 2), iw.moeiw(1, 2, 2), "same shape"),
        (series.stress_strength, iw.moeiw(1, 3, 2), iw.moeiw(1, 3, 0.2), "above 1/2"),
        (series.stress_strength, iw.moeiw(1, 3, 2), stats.expon(), "Okasha"),
    ],
)
def test_a_missing_series_is_explained(function, dist, argument, reason):
    with pytest.raises(ValueError, match=reason):
        function(dist, argument, method="series")


def test_running_out_of_terms():
    dist = iw.moeiw(0.5, 4.5, 50)
    with pytest.warns(iw.ConvergenceWarning, match="max_terms=100") as caught:
        found = series.moment(dist, 1, method="series", max_terms=100)
    assert caught[0].filename == __file__
    assert (found.converged, found.terms, round(found.value, 2)) == (False, 100, 1.82)
    assert_honest(found, dist.mean())
    with pytest.warns(iw.ConvergenceWarning):  # the terms overflow
        assert not series.mgf(iw.rtfiw(1, 2, 3), -1e6, method="series").converged
    loose, tight = (series.moment(dist, 1, method="series", rtol=r) for r in (1e-4, 1e-12))
    assert loose.terms < tight.terms / 2


def test_results():
    assert series.moment(iw.frechet(3), 1).method == "series"
    assert series.moment(iw.moeiw(1, 3, 5000), 1).method == "quadrature"
    found = pickle.loads(pickle.dumps(series.moment(iw.moeiw(1, 3, [1, 0.3, -1]), [[1], [3]])))
    assert found.method == "mixed"
    assert_array_equal(found.value[1], [np.inf, np.inf, np.nan])
    assert_array_equal(found.converged, [[True, True, False]] * 2)
    for bad in ({"method": "sum"}, {"rtol": 0}, {"rtol": np.nan}, {"max_terms": 0}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            series.moment(iw.frechet(3), 1, **bad)
    with pytest.raises(TypeError, match="frozen model of invweib"):
        series.moment(stats.norm(), 1)


@pytest.mark.parametrize("ratio", [1e-9, 0.3, 0.37, 1 - 1e-7, 1, 1.5, 3, 1e9])
def test_okashas_first_sum_has_a_closed_form(ratio):
    pair = iw.moeiw(0.7, 2, 2 * ratio), iw.moeiw(0.7, 2, 2)
    k = mp.mpf(ratio)
    exact = k * (k - 1 - mp.log(k)) / (k - 1) ** 2 if ratio != 1 else 0.5
    for method in ["auto", "quadrature"] + ["series"] * (0.3 < ratio < 9):
        assert_honest(series.stress_strength(*pair, method=method), exact, method)
    assert series.stress_strength(*pair).terms == 1


def test_the_two_orders_of_a_pair_add_up_to_one(name):
    rng = np.random.default_rng(8)
    for other in ("moeiw", "mortfiw", "ngiw") * 5:
        pair = [iw.models[n](*random_parameters(n, rng)) for n in (name, other)]
        one, two = (quietly(series.stress_strength, *pair[::step]) for step in (1, -1))
        assert abs(one.value + two.value - 1) <= one.error + two.error + 3e-16 < 1e-11, pair


@pytest.mark.parametrize(
    ("strength", "stress", "exact"),
    [
        (stats.norm(1, 2), stats.norm(), special.ndtr(5**-0.5)),
        (stats.norm(), stats.norm(20), special.ndtr(-(200**0.5))),
        (stats.cauchy(1, 2), stats.cauchy(0, 1e-6), stats.cauchy.cdf(1 / 2.000001)),
        (iw.frechet(0.1), stats.pareto(0.1), np.exp(-1)),
        (stats.expon(), iw.inverse_exponential(1), 2 * special.k1(2)),
        (iw.frechet(0.01), iw.inverse_weibull(3, 0.01), 0.25),
        (iw.invweibull(1e9), iw.frechet(2), np.exp(-1) * (1 + 2e-9 * np.euler_gamma)),
        (iw.frechet(2, loc=1), stats.invweibull(2, 1, 2), 0.2),
        (stats.uniform(0, 1), stats.uniform(2, 1), 0),
        (stats.expon(), stats.poisson(2), np.exp(2 / np.e - 2)),
        (stats.bernoulli(0.3), stats.bernoulli(0.6), 0.12),
    ],
)
def test_stress_strength_of_any_pair(strength, stress, exact):
    found = iw.stress_strength(strength, stress)
    assert type(found) is np.float64
    assert_allclose(found, exact, rtol=1e-12)


def test_a_stress_far_beyond_the_bulk_of_the_strength():
    pair = iw.exponentiated_frechet(3.5, 4.91e-10, 0.0562), iw.moeiw(3.97e24, 31.4, 0.613)
    assert_allclose(iw.stress_strength(*pair), pair[1].expect(pair[0].sf), rtol=1e-11)


def test_stress_strength_broadcasts_and_checks():
    alpha = np.array([[1.0], [3.0], [-1.0]])
    expected = np.where(alpha > 0, alpha / (alpha + np.array([4, 9])), np.nan)
    for model in (iw.invweibull, stats.invweibull):
        found = iw.stress_strength(iw.inverse_weibull(alpha, 2), model(2, scale=[2, 3]))
        assert_allclose(found, expected, rtol=1e-12)
    for bad in (iw.frechet, 3.0):
        with pytest.raises(TypeError, match="stress must be"):
            iw.stress_strength(iw.frechet(2), bad)
    with pytest.warns(iw.ConvergenceWarning):  # both laws run beyond the largest double
        found = series.stress_strength(iw.frechet(0.01), stats.pareto(0.01))
    assert_honest(found, mp.exp(-1))


@pytest.mark.parametrize("name", ["ik", "moeik", "teir", "lw", "tpl", "weibull_min", "lognorm"])
def test_outside_the_mixtures_only_closed_forms_are_series(name):
    dist = iw.models[name](*TYPICAL[name])
    missing = [(series.mgf, -1), (series.mean_residual_life, 1), (series.stress_strength, dist)]
    if name in ("lw", "weibull_min", "lognorm"):
        found = series.moment(dist, 0.5, method="series")
        assert (found.method, found.terms, found.converged) == ("series", 1, True)
    else:
        missing.append((series.moment, 0.5))
    for function, argument in missing:
        with pytest.raises(ValueError, match="no series"):
            function(dist, argument, method="series")


def test_any_two_models_make_a_pair(name):
    rng = np.random.default_rng(9)
    for other in ("gik", "teir", "lw", "tpl", "weibull_min", "lognorm"):
        pair = [iw.models[n](*random_parameters(n, rng)) for n in (name, other)]
        assert iw.stress_strength(*pair) + iw.stress_strength(*pair[::-1]) == pytest.approx(
            1, abs=1e-11
        ), pair
    strength, stress = (iw.models[n](*TYPICAL[n]) for n in (name, "weibull_min"))
    assert_allclose(iw.stress_strength(strength, stress), strength.expect(stress.cdf), rtol=1e-10)

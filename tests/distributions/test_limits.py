"""Properties at extreme parameters, against closed forms and limiting laws."""

import cases
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import invweib as iw

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize("c", [4 + 1e-9, 4.7, 8, 8.001, 30, 1e5, 1e30, 1e60])
def test_closed_forms(c):
    with mp.workdps(50 + 4 * int(np.log10(c))):
        s = 1 / mp.mpf(c)
        m1, m2, m3, m4 = (mp.gamma(1 - k * s) * mp.mpf(7) ** (k * s) for k in range(1, 5))
        variance = m2 - m1**2
        skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
        expected = np.array([m1, variance, skewness, kurtosis], float)
    for dist in (iw.inverse_weibull(7, c), iw.moeiw(7, c, 1), iw.exponentiated_frechet([c], 7, 1)):
        assert_allclose(np.ravel(dist.stats("mvsk")), expected, rtol=2e-12)


def test_values_outside_the_doubles():
    dist = iw.inverse_weibull([1e-300, 1e300, 1, 1e300], [0.5, 0.5, 5e-324, 1e-30])
    assert_array_equal(dist.moment(-1), [INF, 0, INF, 0])
    assert_array_equal(iw.invweibull.stats([1.7e308, -1], moments="v"), [0, NAN])
    assert iw.tpl(1e-8, 2.5, 0).mean() == iw.tpl(1e-8, 2.5, 0).mean_deviation() == INF


def test_one_law_and_an_array_agree(name):
    params = np.resize([1.5, 6.5, 2.0, 7.0], iw.models[name].numargs)
    if name in cases.SIGNED:
        params[-1] = -0.4
    for loc in (0, 2):
        one = iw.models[name](*params, loc=loc, scale=3)
        many = iw.models[name](*params[:, None], loc=loc, scale=3 if params.size else [3])
        assert np.isfinite(one.entropy())
        for method, *args in [("stats", "mvsk"), ("std",), ("entropy",), ("moment", -1.5)]:
            found, expected = (np.ravel(getattr(d, method)(*args)) for d in (one, many))
            assert_allclose(found, expected, rtol=1e-12, err_msg=method)


@pytest.mark.parametrize("k", [1e15, 1e30, 1e120])
def test_narrow_laws(k):
    logistic, gumbel = iw.lw(k, 3, 1), iw.inverse_weibull(3, k)
    assert_allclose(logistic.stats("mvk"), [1, (np.pi / k) ** 2 / 3, 1.2], rtol=1e-11)
    assert_allclose(iw.lw(k * 1e30, 1, 1e-30).mean_residual_life(0.5), 0.5, rtol=1e-11)
    assert_allclose(iw.gik(0.3, 1 / k, k).renyi_entropy(2), 0, atol=1e-11)  # uniform
    assert_allclose(logistic.entropy(), 2 - np.log(k), rtol=1e-12)
    assert_allclose(logistic.renyi_entropy(INF), np.log(4 / k), rtol=1e-12)
    assert_allclose(logistic.mean_deviation(), np.log(4) / k, rtol=1e-11)
    assert_allclose(logistic.percentile_kurtosis(), 0.25, rtol=1e-12)
    expected = 2 * special.exp1(np.exp(-np.euler_gamma)) / k
    for dist in (gumbel, iw.rtfiw(3, k, 2.5)):
        unit = iw.inverse_weibull(1, 1e14)
        assert_allclose(dist.mean_deviation(), expected, rtol=1e-11)
        assert_allclose(dist.std(), np.pi / 6**0.5 / k, rtol=1e-11)
        assert_allclose(dist.bowley_skewness(), unit.bowley_skewness(), rtol=1e-11)
        assert_allclose(dist.renyi_entropy([1e30, INF]), 1 - np.log(k), rtol=1e-12)


def test_wide_laws():
    # As beta falls, rtfiw tends to F = (x / b)^(alpha beta).
    power = np.array([1e-30, 1e-8, 2])
    dist = iw.rtfiw(power * 1e30, 1e-30, 3)
    assert_allclose(dist.var(), 9 * power / ((power + 2) * (power + 1) ** 2), rtol=1e-11)
    assert_allclose(iw.frechet(1e-30).mean_inactivity_time(5), 5, rtol=1e-12)
    assert_allclose(iw.ik(1e-30, 1).entropy(), 1e30, rtol=1e-11)
    assert_array_equal(iw.lw(1e-8, 5, 1).bowley_skewness(), 1)


def test_laws_that_crowd_against_one_bound():
    b = np.geomspace(1e-30, 0.2, 50)
    # There both are exponential in b - x, with rates in the ratio of their alphas.
    found = iw.stress_strength(iw.rtfiw(3, 25, b), iw.rtfiw(1, 25, b))
    assert_allclose(found, 0.75, rtol=1e-10)

"""Order statistics."""

import pickle

import numpy as np
import pytest
from cases import random_parameters
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

INF, NAN = np.inf, np.nan


def test_the_maximum_of_inverse_weibulls_is_one():
    largest, same = iw.order_statistic(iw.frechet(3), r=5, n=5), iw.inverse_weibull(5, 3)
    x, q = [-1, 0, 0.1, 0.4, 2, 1e9, 1e120, INF, NAN], [0, 1e-250, 0.3, 1 - 1e-12, 1, 2]
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        assert_allclose(getattr(largest, method)(x), getattr(same, method)(x), rtol=1e-12)
    for method in ("ppf", "isf"):
        assert_allclose(getattr(largest, method)(q), getattr(same, method)(q), rtol=1e-12)
    orders = [-3, 0, 1, 2.999, 3]
    assert_allclose(largest.moment(orders), same.moment(orders), rtol=1e-11)
    assert_allclose(largest.std(), same.std(), rtol=1e-11)
    assert_allclose(largest.rvs(4, random_state=1), same.rvs(4, random_state=1), rtol=1e-12)


def test_the_minimum_has_a_lighter_tail():
    smallest, same = iw.order_statistic(iw.gie(2, 0.5), 1, 6), iw.gie(2, 3)
    assert_allclose(smallest.moment([1, 2.9, 3]), same.moment([1, 2.9, 3]), rtol=1e-11)


def test_order_statistics_average_to_the_parent(name):
    dist = iw.models[name](*random_parameters(name, np.random.default_rng(1)))
    ranks, x = iw.order_statistic(dist, np.arange(1, 8), 7), dist.ppf(0.3)
    found = [ranks.moment(-1).mean(), ranks.pdf(x).mean(), ranks.cdf(x).mean()]
    assert_allclose(found, [dist.moment(-1), dist.pdf(x), 0.3], rtol=1e-10)


def test_order_statistics_invert_in_both_tails():
    q = np.geomspace(1e-300, 0.5, 120)[:, None]
    ranks = iw.order_statistic(iw.frechet(4), [1, 2, 3, 4, 17, 30, 500], [1, 5, 3, 9, 40, 31, 1000])
    assert_allclose(ranks.cdf(ranks.ppf(q)) / q, 1, rtol=1e-9)
    assert_allclose(ranks.sf(ranks.isf(q)) / q, 1, rtol=1e-9)


def test_order_statistics_of_scipy_distributions():
    normal = iw.order_statistic(stats.norm(), [1, 2, 3], 3)
    assert_allclose(normal.mean(), np.array([-1.5, 0, 1.5]) / np.pi**0.5, atol=1e-14)
    assert_allclose(normal.var()[1], 1 - 3**0.5 / np.pi, rtol=1e-12)
    assert_allclose(iw.order_statistic(stats.expon(), 1, 10**9).mean(), 1e-9, rtol=1e-12)
    uniform = iw.order_statistic(stats.uniform(), 400_000, 10**6)
    assert_allclose(uniform.var(), stats.beta.var(400_000, 600_001), rtol=1e-11)
    assert_array_equal(iw.order_statistic(stats.pareto(1), 3, 3).moment([1, 2]), INF)
    assert np.isnan(normal.moment(0.5)).all()


def test_order_statistics_check_and_pickle():
    for r, n in [(0, 3), (4, 3), (1.5, 3), (1, INF), (NAN, 2)]:
        with pytest.raises(ValueError, match="1 <= r <= n"):
            iw.order_statistic(iw.frechet(2), r, n)
    with pytest.raises(TypeError, match="continuous"):
        iw.order_statistic(stats.poisson(2), 1, 2)
    assert np.isnan(iw.order_statistic(iw.frechet(-2), 1, 2).mean())
    second = iw.order_statistic(iw.frechet(2), r=2, n=4)
    assert type(second.mean()) is np.float64
    assert pickle.loads(pickle.dumps(second)).cdf(1.0) == second.cdf(1.0)

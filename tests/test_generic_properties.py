"""The properties of models without kernels, and order statistics."""

import pickle

import numpy as np
import pytest
from cases import random_parameters
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import invweib as iw
from invweib.distributions import _jet, _laws
from invweib.distributions._base import Distribution
from invweib.distributions._scipy import Domain

INF, NAN = np.inf, np.nan


class Frechet:
    """The law in t of cdf = exp(-e^(level - shape t))."""

    def __init__(self, level, shape):
        self.level, self.shape = level, shape

    def at(self, t):
        w, log_shape = self.level - self.shape * t, np.log(self.shape)
        return _laws._plain(w, lambda: w + log_shape, lambda: log_shape)

    def inverse(self, log_cdf, log_sf):
        return (self.level - _laws._exponent(log_cdf, log_sf)) / self.shape


class Mirrored:
    """The law of -t."""

    def __init__(self, base):
        self.base = base

    def at(self, t):
        cdf, sf, density, hazard, reversed_hazard = self.base.at(-t)
        return _laws.Curves(sf, cdf, density, reversed_hazard, hazard)

    def inverse(self, log_cdf, log_sf):
        return -self.base.inverse(log_sf, log_cdf)


class Exponentiated:
    """The base law's sf, to a power."""

    def __init__(self, base, power):
        self.base, self.power = base, power

    def at(self, t):
        base = self.base.at(t)
        log_h = _laws._exponent(base.sf(), base.cdf()) + np.log(self.power)
        cdf, sf = _jet.log_decay(log_h), self.power * base.sf()
        hazard = base.hazard() + np.log(self.power)
        backwards = np.where(base.cdf() < -1e3, base.reversed_hazard(), hazard + sf - cdf)
        return _laws.Curves(*(lambda v=v: v for v in (cdf, sf, hazard + sf, hazard, backwards)))

    def inverse(self, log_cdf, log_sf):
        log_h = _laws._exponent(log_sf, log_cdf) - np.log(self.power)
        return self.base.inverse(_jet.log_decay(log_h), -np.exp(log_h))


class Uncompiled(Distribution):
    """A compiled model that keeps its kernels from the properties."""

    def __init__(self, name):
        self.model = iw.models[name]
        super().__init__(name, self.model.domains, "")

    def _evaluate(self, function, x, packed):
        return getattr(self.model, function.name.lower())(x, *packed)

    def _tail_indices(self, *shapes):
        return self.model._tail_indices(*shapes)

    def _law(self, first, second, tilt):
        if self.name == "moeiw":
            return _laws.MarshallOlkin(Frechet(np.log(first), second), np.log(tilt)), 0.0
        return Exponentiated(Frechet(np.log(second), first), tilt), 0.0


class Weibull(Distribution):
    """A light upper tail, and a power at 0."""

    def __init__(self):
        super().__init__("weibull", {"k": Domain()}, "")

    def _evaluate(self, function, x, packed):
        k, name = packed[0], function.name.lower()
        with np.errstate(all="ignore"):
            log_z = k * np.log(x)
            if name == "hazard":
                return k * x ** (k - 1)
            if name == "logpdf":
                return np.log(k) + log_z - np.log(x) - np.exp(log_z)
            if name == "logcdf":
                return np.where(log_z < -40, log_z, stats.weibull_min.logcdf(x, k))
            return getattr(stats.weibull_min, name)(x, k)

    def _tail_indices(self, k):
        return k, INF

    def _mgf_bound(self, k):
        return np.select([k < 1, k == 1], [0, 1], INF)

    def _law(self, k):
        return Mirrored(Frechet(0.0, k)), 0.0

    def _scores(self, t, k):
        return [1 / k - t * np.expm1(k * t)]


@pytest.mark.parametrize("name", ["moeiw", "exponentiated_frechet"])
def test_the_fallback_agrees_with_the_kernels(name):
    rng = np.random.default_rng(2)
    params = np.transpose([random_parameters(name, rng) for _ in range(25)])
    params = params[:, iw.models[name]._tail_indices(*params)[1] > 0.2]
    ours, generic = iw.models[name](*params), Uncompiled(name)(*params)
    high = ours.dist._tail_indices(*params)[1]
    x = ours.ppf([[1e-6], [0.4], [1 - 1e-6]])
    for method, args in [
        ("stats", ["mvsk"]),
        ("moment", [[np.minimum(high, 5) - 1e-3, np.full_like(high, -2.5)]]),
        ("mgf", [-1 / x[1]]),
        ("mean_residual_life", [x]),
        ("mean_inactivity_time", [x]),
        ("renyi_entropy", [[[0.9], [1], [1.001], [3]]]),
        ("mean_deviation", []),
        ("mode", []),
    ]:
        expected = getattr(ours, method)(*args)
        assert_allclose(getattr(generic, method)(*args), expected, rtol=1e-9, err_msg=method)


def test_a_light_tail():
    k = np.array([0.5, 1, 2, 30])
    dist = Weibull()(k)
    assert_allclose(dist.stats("mvs"), stats.weibull_min.stats(k, moments="mvs"), rtol=1e-9)
    for order in (-0.499, -0.5, 20):
        expected = np.where(order > -k, special.gamma(1 + order / k), INF)
        assert_allclose(dist.moment(order), expected, rtol=1e-11)
    assert_allclose(dist.entropy(), stats.weibull_min.entropy(k), rtol=1e-12)
    assert_allclose(dist.mode(), np.maximum(1 - 1 / k, 0) ** (1 / k), rtol=1e-11)
    assert dist.renyi_entropy(2)[0] == -INF
    assert_allclose(Weibull().mgf([-1, 0.999, 1], 1), [0.5, 1000, INF], rtol=1e-11)
    assert_allclose(Weibull().mgf(9, 2), 1 + 4.5 * np.pi**0.5 * special.erfcx(-4.5), rtol=1e-12)
    x = np.array([0.1, 30, 1e7])
    expected = np.pi**0.5 / 2 * special.erfcx(x)
    assert_allclose(Weibull().mean_residual_life(x, 2), expected, rtol=1e-11)
    expected = ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / k**2
    assert_allclose(iw.fisher_information(dist)[:, 0, 0], expected, rtol=1e-12)
    assert np.isnan([Weibull().mode(-1), Weibull().var(-1)]).all()
    with pytest.raises(ValueError, match="no series"):
        iw.series.moment(dist, 1, method="series")


def test_rivals():
    k = 3.5  # lw is log-logistic
    orders = np.array([-3.499, 1, 3.499])
    assert_allclose(iw.lw(k, 1, 1).moment(orders), 1 / np.sinc(orders / k), rtol=1e-10)
    assert_array_equal(iw.lw(k, 1, 1).moment([-k, k]), INF)
    assert_allclose(iw.lw(k, 1, 1).mode(), ((k - 1) / (k + 1)) ** (1 / k), rtol=1e-11)
    # At lam = 0, tpl's lam has the score 1 - 2 cdf; at either edge that score's variance diverges.
    found = iw.fisher_information(iw.tpl(3.7, 3, [-1, 0, 1]))[:, 2, 2]
    assert_allclose(found, [INF, 1 / 3, INF], rtol=1e-11)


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

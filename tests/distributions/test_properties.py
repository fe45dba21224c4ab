"""Moments, residual life, entropies and the other properties of every model."""

import json
import math

import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import BOUNDED, SIGNED, TYPICAL, frozen, random_parameters, with_scale
from numpy.testing import assert_allclose, assert_array_equal
from oracle_properties import STORED
from scipy import integrate, special, stats

import invweib as iw

INF, NAN = np.inf, np.nan
# Each method with an argument for it.
CALLS = {
    "moment": (-1.5,),
    "mgf": (-0.7,),
    "mean_residual_life": (1.1,),
    "mean_inactivity_time": (1.1,),
    "renyi_entropy": (2.0,),
    **dict.fromkeys(["mean", "var", "std", "entropy", "mode", "mean_deviation"], ()),
    **dict.fromkeys(["bowley_skewness", "percentile_kurtosis"], ()),
    "quartile_deviation_coefficient": (),
}


def test_stored_values(name):
    rows = [row for row in json.loads(STORED.read_text()) if row[0] == name]
    assert rows
    for _, params, method, argument, expected in rows:
        dist = iw.models[name](*params)
        found = dist.stats("vsk") if method == "central" else getattr(dist, method)(argument)
        atol = 1e-11 if method == "renyi_entropy" else 0
        assert_allclose(
            found, np.squeeze(np.array(expected, float)), 1e-11, atol, err_msg=f"{dist} {method}"
        )


@pytest.mark.parametrize(
    ("theta", "table_1", "table_2"),
    [
        (0.3, (3.816148, 0.3763210), (0.787342, 0.851583, 0.0658221, 5.061159, 137.4293)),
        (0.8, (2.288253, 0.5073889), (0.898112, 0.983672, 0.1189984, 4.369084, 104.2329)),
        (1.2, (1.733130, 0.5931267), (0.958125, 1.052146, 0.1502339, 4.139754, 94.83375)),
        (2.3, (1.039581, 0.7817577), (1.075060, 1.181875, 0.2151852, 3.837549, 83.59223)),
    ],
)
def test_okasha_tables(theta, table_1, table_2):
    dist = iw.moeiw(0.6, 3, theta)
    assert_allclose([dist.hazard(0.8), dist.mean_residual_life(0.8)], table_1, rtol=7e-7)
    dist = iw.moeiw(0.5, 4.5, theta)
    mean, variance, skewness, excess = dist.stats("mvsk")
    assert_allclose([dist.median(), mean, variance, skewness, excess + 3], table_2, rtol=7e-7)


@pytest.mark.parametrize("c", [4.001, 50, 1e5, 1e12])
def test_central_moments_at_any_shape(c):
    g = [mp.gamma(1 - k / mp.mpf(c)) for k in range(5)]
    m2, m3, m4 = (
        sum(mp.binomial(n, k) * g[k] * (-g[1]) ** (n - k) for k in range(n + 1)) for n in (2, 3, 4)
    )
    expected = [float(m2), float(m3 / m2**1.5), float(m4 / m2**2 - 3)]
    assert_allclose(iw.invweibull.stats(c, moments="vsk"), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("dist", "threshold"),
    [
        (iw.invweibull(0.8), 0.8),
        (iw.moeiw(2, 3, 0.01), 3),
        (iw.exponentiated_frechet(1.5, 1, 3), 4.5),
        (iw.ngiw(1, 2, 2, 0.5), 0.5),
        (iw.ngiw(1, 0.5, 2, 3), 1.5),
        (iw.ngiw(0, 2, 2, 3), 6),
        (iw.ngiw(1, 0.5, 0, 3), 3),
        (iw.mie(1, 1), 1),
    ],
    ids=repr,
)
def test_a_moment_is_infinite_from_its_threshold_on(dist, threshold):
    assert_array_equal(dist.moment([threshold, threshold + 1e-9, 100]), INF)
    gaps = threshold - (threshold - np.array([1e-10, 1e-14]))
    residues = dist.moment(threshold - gaps) * gaps
    assert_allclose(*residues, rtol=1e-7)  # a simple pole


@pytest.mark.parametrize("name", [*oracle.RIVALS, *oracle.COMPETITORS])
def test_moments_exist_as_far_as_the_tails_allow(name):
    shapes = TYPICAL[name]
    for params in [(*shapes[:-1], lam) for lam in (-1, 0.5, 1)] if name in SIGNED else [shapes]:
        dist = iw.models[name](*params)
        for tail, x in [(dist.logcdf, 1e-40), (dist.logsf, 1e40)]:
            index = round(tail(x) - tail(x * np.e), 9)  # of the power that the tail follows
            if abs(index) < 100:
                assert np.isfinite(dist.moment(0.95 * index))
                assert dist.moment(1.001 * index) == np.inf
            else:
                assert np.isfinite(dist.moment(20 * np.sign(index)))


def test_what_does_not_exist():
    expected = [
        [INF, 1, 1, 1, 1],
        [INF, INF, 1, 1, 1],
        [NAN, NAN, INF, 1, 1],
        [NAN, NAN, INF, INF, 1],
    ]
    found = np.array(iw.invweibull.stats([1, 2, 3, 4, 4.1], moments="mvsk"))
    assert_array_equal(np.where(np.isfinite(found), 1, found), expected)
    heavy = iw.invweibull(0.8)
    assert heavy.mean_residual_life(2) == heavy.mean_deviation("median") == INF
    assert heavy.mean_deviation() == heavy.renyi_entropy(0.5) == heavy.std() == INF
    assert_array_equal(heavy.mgf([-INF, 0, 1e-300, INF, NAN]), [0, 1, INF, INF, NAN])
    assert_array_equal(heavy.moment([0, INF, NAN]), [1, NAN, NAN])


@pytest.mark.parametrize("method", CALLS)
def test_conventions(name, method):
    model, params, own = iw.models[name], TYPICAL[name], CALLS[method]
    function = getattr(model, method)
    single = getattr(model(*params, loc=0.25, scale=1.5), method)(*own)
    assert type(single) is np.float64
    assert not np.isnan(single)
    expected = [[single, NAN], [NAN, NAN], [NAN, NAN]]
    if params:
        first = np.array([[params[0]], [-1.0], [NAN]])
        found = function(*own, first, *params[1:], 0.25, scale=[1.5, 0])
        empty = function(*own, [], *params[1:])
    else:
        found = function(*own, 0.25, scale=[[1.5, 0], [-1, -1], [NAN, NAN]])
        empty = function(*own, scale=[])
    assert_allclose(found, expected, rtol=1e-13)
    assert empty.shape == (0,)


def test_loc_and_scale(name):
    plain = iw.models[name](*TYPICAL[name])
    moved = iw.models[name](*TYPICAL[name], loc=-3.0, scale=2.0)
    pairs = [
        (moved.mean(), 2 * plain.mean() - 3),
        (moved.var(), 4 * plain.var()),
        (moved.mode(), 2 * plain.mode() - 3),
        (moved.entropy(), plain.entropy() + np.log(2)),
        (moved.mgf(t=-0.5), np.exp(1.5) * plain.mgf(-1)),
        (moved.mean_residual_life(x=-1), 2 * plain.mean_residual_life(1)),
        (moved.mean_inactivity_time(-1), 2 * plain.mean_inactivity_time(1)),
        (moved.mean_deviation(about="median"), 2 * plain.mean_deviation("median")),
        (moved.moment(2), moved.var() + moved.mean() ** 2),
    ]
    assert_allclose(*zip(*pairs, strict=True), rtol=1e-12)


def test_shifted_moments_of_other_orders():
    dist = iw.moeiw(0.5, 4.5, 2.3, loc=2, scale=3)
    for order in (-2.5, 0.5, 3):
        expected = integrate.quad(lambda x, r=order: x**r * dist.pdf(x), 2, INF, epsrel=1e-12)[0]
        assert_allclose(dist.moment(order), expected, rtol=1e-10)
    found = iw.moeiw.moment([0.5, -1, -2, 5], 0.5, 4.5, 2.3, loc=-2)
    assert_array_equal(found, [NAN, NAN, INF, INF])
    negative = iw.rtfiw(1, 2, 3, loc=-4)
    assert_allclose(negative.moment(-1), negative.expect(lambda x: 1 / x), rtol=1e-10)


def test_conditional_means_at_the_ends():
    dist = iw.mortfiw(*TYPICAL["mortfiw"])
    mean, b = dist.mean(), 4.75
    x = [-1, 0, 1e-300, b, b + 1, INF, NAN]
    assert_allclose(dist.mean_residual_life(x), [mean + 1, mean, mean, 0, 0, 0, NAN], rtol=1e-12)
    expected = [0, 0, 0, b - mean, b + 1 - mean, INF, NAN]
    assert_allclose(dist.mean_inactivity_time(x), expected, rtol=1e-13)
    assert_allclose(dist.mean_residual_life(b - 2.0**-45), 2.0**-46, rtol=1e-12)


def test_conditional_means_where_the_tails_underflow():
    assert_allclose(iw.moeiw(1, 3, 7).mean_residual_life(1e300), 0.5e300, rtol=1e-12)
    x = np.array([1e-3, 1e-8, 1e-60])
    expected = x**3 / 2 * (1 - 1.5 * x**2 + 3.75 * x**4)
    assert_allclose(iw.frechet(2).mean_inactivity_time(x), expected, rtol=1e-12)
    x, beta = mp.mpf(10) ** 6, mp.mpf(10) ** 8
    ratio = lambda y: (mp.expm1(-1 / (x + y)) / mp.expm1(-1 / x)) ** beta  # noqa: E731
    expected = mp.quad(ratio, [0, 0.01, 0.1, 1])
    assert_allclose(iw.gie(1, 1e8).mean_residual_life(1e6), float(expected), rtol=1e-12)


@pytest.mark.parametrize("c", [0.05, 0.7, 3, 1e4])
def test_inverse_weibull_closed_forms(c):
    dist = iw.invweibull(c)
    assert_allclose(dist.mode(), (c / (1 + c)) ** (1 / c), rtol=1e-13)
    assert_allclose(dist.entropy(), stats.invweibull.entropy(c), rtol=1e-13)
    for order in (0.96, 1 - 1e-9, 1 + 1e-13, 1.05, 2, 300):
        a = mp.mpf(order)
        k = a + (a - 1) / c
        expected = (mp.loggamma(k) - k * mp.log(a)) / (1 - a) - mp.log(c)
        assert_allclose(dist.renyi_entropy(order), float(expected), rtol=1e-12)
    assert_allclose(dist.renyi_entropy([-1, 0, INF]), [NAN, INF, -dist.logpdf(dist.mode())])


def test_weibull_closed_forms():
    k = np.array([0.5, 1, 2, 30])
    dist = iw.weibull_min(k)
    assert_allclose(dist.stats("mvs"), stats.weibull_min.stats(k, moments="mvs"), rtol=1e-9)
    for order in (-0.499, -0.5, 20):
        expected = np.where(order > -k, special.gamma(1 + order / k), INF)
        assert_allclose(dist.moment(order), expected, rtol=1e-11)
    assert_allclose(dist.entropy(), stats.weibull_min.entropy(k), rtol=1e-12)
    assert_allclose(dist.mode(), np.maximum(1 - 1 / k, 0) ** (1 / k), rtol=1e-11)
    assert dist.renyi_entropy(2)[0] == -INF
    assert_allclose(iw.weibull_min.mgf([-1, 0.999, 1], 1), [0.5, 1000, INF], rtol=1e-11)
    assert_allclose(
        iw.weibull_min.mgf(9, 2), 1 + 4.5 * np.pi**0.5 * special.erfcx(-4.5), rtol=1e-12
    )
    x = np.array([0.1, 30, 1e7])
    expected = np.pi**0.5 / 2 * special.erfcx(x)
    assert_allclose(iw.weibull_min.mean_residual_life(x, 2), expected, rtol=1e-11)
    expected = ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / k**2
    assert_allclose(iw.fisher_information(dist)[:, 0, 0], expected, rtol=1e-12)
    assert np.isnan([iw.weibull_min.mode(-1), iw.weibull_min.var(-1)]).all()


@pytest.mark.parametrize(("name", "others"), [("lw", (1, 1)), ("fisk", ())])
def test_log_logistic_closed_forms(name, others):
    k, orders = 3.5, np.array([-3.499, 1, 3.499])
    dist = iw.models[name](k, *others)
    assert_allclose(dist.moment(orders), 1 / np.sinc(orders / k), rtol=1e-10)
    assert_array_equal(dist.moment([-k, k]), INF)
    assert_allclose(dist.mode(), ((k - 1) / (k + 1)) ** (1 / k), rtol=1e-11)


def test_lognormal_closed_forms():
    s = np.array([1e-6, 0.3, 2])
    dist, w, spread = iw.lognorm(s), np.exp(s**2), np.expm1(s**2)
    for order in (-7.5, 1, 12):
        assert_allclose(dist.moment(order), np.exp((order * s) ** 2 / 2), rtol=1e-11)
    assert_allclose(dist.var(), w * spread, rtol=1e-11)
    assert_allclose(dist.stats("s"), (w + 2) * np.sqrt(spread), rtol=1e-11, atol=1e-12)
    assert_allclose(dist.mode(), 1 / w, rtol=1e-11)
    assert_array_equal(dist.mgf(1e-9), INF)
    expected = [np.diag([2, 1])] * 3
    assert_allclose(iw.fisher_information(dist) * s[:, None, None] ** 2, expected, 1e-12, 1e-12)


def test_the_exponential_has_no_memory():
    dist = iw.expon(scale=4)
    assert_allclose(dist.mean_residual_life([0, 1e-9, 3, 1e5, 1e300]), 4, rtol=1e-12)
    assert_allclose(dist.mgf([-1, 0.2, 0.25]), [0.2, 5, INF], rtol=1e-12)
    assert_allclose(dist.moment([-1, -0.5, 3]), [INF, np.pi**0.5 / 2, 384], rtol=1e-12)
    assert dist.mode() == 0


def expectation(dist, function):
    return integrate.quad(lambda x: function(x) * dist.pdf(x), 0, np.inf, epsrel=1e-10)[0]


@pytest.mark.parametrize("name", oracle.RIVALS)
def test_the_rivals_against_quadrature(name):
    dist = iw.models[name](*TYPICAL[name])
    assert dist.mean() == pytest.approx(expectation(dist, lambda x: x), rel=1e-8)
    assert dist.mgf(-0.7) == pytest.approx(expectation(dist, lambda x: np.exp(-0.7 * x)), rel=1e-8)
    assert dist.entropy() == pytest.approx(-expectation(dist, dist.logpdf), rel=1e-8)
    assert dist.pdf(dist.mode()) > dist.pdf(dist.mode() * np.array([0.9999, 1.0001])).max()


def test_the_mgf_of_tpl_is_finite_below_its_final_hazard():
    lindley = iw.tpl(1, 2, 0)
    assert lindley.mgf(1.5) == pytest.approx(4 / 3 * (1 / 0.5 + 1 / 0.5**2), rel=1e-11)
    assert lindley.mgf(2) == iw.tpl(0.9, 2, 0).mgf(1e-3) == iw.tpl(1, 2, 1).mgf(4) == np.inf
    assert np.isfinite([iw.tpl(1, 2, 1).mgf(3), iw.tpl(2, 2, 0).mgf(30)]).all()


def test_mgf_of_the_inverse_exponential():
    t = -np.geomspace(1e-12, 1e5, 30)
    root = 2 * np.sqrt(-2 * t)
    assert_allclose(iw.inverse_exponential(2).mgf(t), root * special.k1(root), rtol=1e-12)


def test_no_point_is_higher_than_the_mode(name):
    rng = np.random.default_rng(5)
    for _ in range(30):
        dist = iw.models[name](*random_parameters(name, rng))
        mode = dist.mode()
        if dist.dist._tail_indices(*dist.args)[0] < 1:  # The density grows without end.
            assert mode == 0, dist
            continue
        others = [
            *dist.ppf(special.expit(np.linspace(-30, 30, 2000))),
            *mode * np.array([0.9999, 1.0001]),
        ]
        assert dist.logpdf(mode) >= dist.logpdf(others).max() - 1e-10, dist


def test_the_mode_is_the_higher_of_two_peaks():
    for alpha, start in [(4, 1.02), (7, 3.5)]:
        params = oracle.exact([alpha, 20, 1, 1])
        slope = lambda x, p=params: mp.diff(lambda y: oracle.logpdf("ngiw", y, *p), x, h=1e-15)  # noqa: E731
        expected = mp.findroot(slope, (start, start + 0.01), tol=1e-40)
        assert_allclose(iw.ngiw.mode(alpha, 20, 1, 1), float(expected), rtol=1e-13)
    assert iw.rtfiw.mode(1, 2, 0.02) == 0.02


@pytest.mark.parametrize(
    "name", ["moeiw", "mortfiw", "ngiw", "gik", "tpl", "weibull_min", "lognorm"]
)
def test_deviations_and_quantile_measures(name):
    dist = iw.models[name](*TYPICAL[name], loc=0.5)
    for about in ("mean", "median"):
        centre = getattr(dist, about)()
        expected = dist.expect(lambda x, c=centre: abs(x - c), points=[centre])
        assert_allclose(dist.mean_deviation(about), expected, rtol=1e-11)
    p10, q1, q2, q3, p90 = dist.ppf([0.1, 0.25, 0.5, 0.75, 0.9])
    assert_allclose(dist.bowley_skewness(), (q3 - 2 * q2 + q1) / (q3 - q1), rtol=1e-12)
    assert_allclose(dist.percentile_kurtosis(), (q3 - q1) / (2 * (p90 - p10)), rtol=1e-12)
    assert_allclose(dist.quartile_deviation_coefficient(), (q3 - q1) / (q3 + q1), rtol=1e-12)
    with pytest.raises(ValueError, match="unknown centre 'mode'"):
        dist.mean_deviation("mode")


def test_measures_of_shape_where_the_values_leave_the_doubles():
    assert (
        iw.frechet(1e-4).bowley_skewness() == iw.frechet(1e-4).quartile_deviation_coefficient() == 1
    )
    q1, q2, q3 = stats.gumbel_r.ppf([0.25, 0.5, 0.75])
    assert_allclose(iw.frechet(1e14).bowley_skewness(), (q3 - 2 * q2 + q1) / (q3 - q1), rtol=1e-12)
    # Pressed against its bound, a truncated law is a reflected exponential.
    pressed = iw.rtfiw(2, 250, 0.025)
    assert_allclose(pressed.stats("mvsk"), [0.025, 0, -2, 6], rtol=1e-11)
    assert_allclose(
        pressed.bowley_skewness(), -stats.expon.ppf([0.25, 0.5, 0.75]) @ [1, -2, 1] / np.log(3)
    )
    assert_allclose(iw.fisher_information(pressed)[0, 0], 0.25, rtol=1e-11)


def test_expect():
    for dist in (iw.invweibull(1e4, scale=1e9), iw.frechet(1.1), iw.rtfiw(1, 2, 0.02)):
        assert_allclose(dist.expect(lambda x: x), dist.mean(), rtol=1e-11)
    dist = iw.moeiw(0.5, 4.5, 2.3)
    assert dist.expect() == dist.mean()
    assert_allclose(dist.expect(math.sqrt), dist.moment(0.5), rtol=1e-11)
    assert_allclose(dist.expect(lambda x: 1, lb=2, ub=1), dist.cdf(1) - dist.cdf(2), rtol=1e-11)
    for func in (None, lambda x: x):
        found = dist.expect(func, lb=1e3, conditional=True)
        assert_allclose(found, 1e3 + dist.mean_residual_life(1e3), rtol=1e-11)
    with pytest.warns(iw.ConvergenceWarning, match="divergent"):
        dist.expect(lambda x: x**4.5)


@pytest.mark.parametrize(
    "options",
    [
        {"func": lambda v: 1.0, "weight": "cos", "wvar": 1.0, "ub": 10},
        {"weight": "sin", "wvar": 3.0},
        {"weight": "cos", "wvar": 2.0, "lb": 3, "ub": 9, "conditional": True},
        {"weight": "cauchy", "wvar": 1.3, "lb": 0.1, "ub": 10},
        {"func": lambda v: np.exp(1j * v), "complex_func": True},
        {"func": lambda v: v + 2j, "complex_func": True, "weight": "cos", "wvar": 1.0, "ub": 5},
    ],
)
def test_expect_takes_the_options_of_quad(options):
    assert_allclose(
        iw.invweibull(4).expect(**options), stats.invweibull(4).expect(**options), rtol=1e-6
    )


def test_weights_are_functions_of_x_between_the_limits():
    for scale, rate in [(1, 50), (1e-9, 2e9), (1e9, 1e-9)]:
        found = iw.expon(scale=scale).expect(lambda v: 1, weight="cos", wvar=rate)
        assert_allclose(found, 1 / (1 + (scale * rate) ** 2), rtol=1e-9)
    options = {"weight": "alg", "wvar": (-0.5, 1)}
    exact = mp.quad(lambda v: mp.exp(-v) * (3 - v) / mp.sqrt(v - 1), [1, 3])
    assert_allclose(iw.expon.expect(lambda v: 1, lb=1, ub=3, **options), float(exact), rtol=1e-10)
    with pytest.warns(iw.ConvergenceWarning):
        iw.invweibull(1e4).expect(ub=1e3, **options)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_scipy_hooks():
    made, ours = (
        stats.make_distribution(iw.moeiw)(alpha=2, beta=4.5, theta=3),
        iw.moeiw(2, 4.5, 3),
    )
    found = [made.mean(), made.variance(), made.skewness(), made.moment(5), made.entropy()]
    assert_allclose(found, [*ours.stats("mvs"), INF, ours.entropy()], rtol=1e-12)


def test_threads_do_not_change_the_bits():
    theta = np.geomspace(1e-3, 1e4, 700)
    with iw.set_threads(1):
        alone = iw.moeiw.var(1, 3, theta)
    with iw.set_threads(3):
        assert_array_equal(iw.moeiw.var(1, 3, theta), alone)


def _information_by_differences(name, params, free):
    """Integrate products of differenced scores on a fine grid of log odds."""
    y = np.arange(-32, 200, 0.05)
    dist = frozen(name, params)
    x = np.where(y < 0, dist.ppf(special.expit(y)), dist.isf(special.expit(-y)))
    scores = []
    for i in range(free):
        steps = 1e-4 * params[i] * np.eye(len(params))[i]
        at = [frozen(name, params + k * steps).logpdf(x) for k in (-2, -1, 1, 2)]
        scores.append((at[0] - 8 * at[1] + 8 * at[2] - at[3]) / (12 * steps[i]))
    scores = np.array(scores)
    return 0.05 * (scores * special.expit(y) * special.expit(-y)) @ scores.T


def test_fisher_information(name):
    params = np.array(with_scale(name, TYPICAL[name], 1.3))
    found = iw.fisher_information(frozen(name, params, loc=1))
    assert found.shape == (params.size, params.size)
    free = len(params) - (name in BOUNDED)
    expected = _information_by_differences(name, params, free)
    assert_allclose(found[:free, :free], expected, rtol=1e-8, atol=1e-10)
    assert_array_equal(found, found.T)
    if free < len(params):
        assert np.isnan(found[-1]).all()


@pytest.mark.parametrize("name", oracle.RIVALS)
def test_information_is_the_expected_curvature(name):
    params = TYPICAL[name]
    dist = iw.models[name](*params)
    odds = np.linspace(-32, 32, 257)
    x = np.where(odds < 0, dist.ppf(stats.logistic.cdf(odds)), dist.isf(stats.logistic.sf(odds)))
    population = iw.Sample(x, weights=stats.logistic.pdf(odds) / 4)
    expected = -iw.Likelihood(population, name).hessian(params)
    assert_allclose(iw.fisher_information(dist), expected, rtol=1e-8, atol=1e-14)


def test_fisher_information_of_invweibull():
    c, scale = np.array([0.3, 2, 1e5]), 7.0
    cross = np.full(3, (1 - np.euler_gamma) / scale)
    expected = [
        [((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / c**2, cross],
        [cross, (c / scale) ** 2],
    ]
    found = iw.fisher_information(iw.invweibull(c, scale=scale))
    assert_allclose(found, np.moveaxis(expected, -1, 0), rtol=1e-12)


def test_fisher_information_on_the_edges():
    # At alpha = 0 and theta = 1 the score of alpha is z^(1/eta) (1 / (eta z) - 1).
    for eta in (0.5, 1.5, 1.999):
        k = 1 / mp.mpf(eta)
        expected = k**2 * mp.gamma(2 * k - 1) - 2 * k * mp.gamma(2 * k) + mp.gamma(2 * k + 1)
        assert_allclose(iw.fisher_information(iw.miw(0, eta, 1))[0, 0], float(expected), rtol=1e-10)
    found = iw.fisher_information(iw.miw(0, 2, 1))
    assert found[0, 0] == INF
    assert_allclose(found[1:, 1:], iw.fisher_information(iw.inverse_weibull(1, 2))[::-1, ::-1])
    found = iw.fisher_information(iw.miw(1, 0.5, 0))
    assert found[2, 2] == INF
    assert_array_equal(found[1], 0)
    assert_array_equal(iw.fisher_information(iw.ngiw(0, 2, 2, 0.4))[0], [INF, INF, -INF, INF])
    # At beta = 1 - 1/eta the diverging part of the score vanishes.
    assert np.isfinite(iw.fisher_information(iw.ngiw(0, 2, 2, 0.5))).all()
    with pytest.raises(TypeError, match="must be frozen"):
        iw.fisher_information(iw.miw)


@pytest.mark.parametrize("model", [iw.teir, iw.tpl])
def test_information_about_lam_is_infinite_on_its_edges(model):
    information = iw.fisher_information(model(1.2, 0.8, [-1, 0, 1]))
    assert_allclose(information[:, 2, 2], [np.inf, 1 / 3, np.inf])
    assert np.isfinite(information[:, :2]).all()
    # At lam = 0 its score is 1 - 2 cdf; at either edge that score's variance diverges.
    found = iw.fisher_information(model(3.7, 3, [-1, 0, 1]))[:, 2, 2]
    assert_allclose(found, [INF, 1 / 3, INF], rtol=1e-11)


_RAW_MOMENTS = {
    "invweibull": lambda s: mp.gamma(1 - s),
    "weibull_min": lambda s: mp.gamma(1 + s),
    "fisk": lambda s: 1 / mp.sincpi(s),
    "lognorm": lambda s: mp.exp(s * s / 2),
}


@pytest.mark.parametrize("name", _RAW_MOMENTS)
@pytest.mark.parametrize("scale", [3, 1e50])  # A vector of laws at once, and one at a time.
def test_closed_central_moments_on_each_side_of_every_switch(name, scale):
    shapes = [4 + 1e-9, 4.99, 5.01, 5.49, 40, 1e9]
    shapes += {"weibull_min": [0.02, 0.03, 0.3, 1], "lognorm": [0.14, 0.15, 1]}.get(name, [])
    params = 1 / np.array(shapes) if name == "lognorm" else np.array(shapes)
    found = np.transpose(iw.models[name].stats(params, scale=scale, moments="mvsk"))
    for param, values in zip(map(mp.mpf, params), found, strict=True):
        g = [_RAW_MOMENTS[name](k * param if name == "lognorm" else k / param) for k in range(5)]
        m2, m3, m4 = (
            sum(mp.binomial(n, k) * g[k] * (-g[1]) ** (n - k) for k in range(n + 1))
            for n in (2, 3, 4)
        )
        expected = np.array([scale * g[1], scale**2 * m2, m3 / m2**1.5, m4 / m2**2 - 3], float)
        assert_allclose(values, expected, rtol=1e-11, err_msg=str(param))


def test_no_row_depends_on_its_neighbours():
    c = np.array([0.01, 0.7, -1, 3, 5.4, 9, 1e300, NAN, 2, 1e-300, 6])
    together = np.transpose(iw.weibull_min.stats(c, moments="mvsk"))
    assert_array_equal(together, [iw.weibull_min.stats(one, moments="mvsk") for one in c])


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-9, 1e-14])
def test_a_pole_in_either_tail_costs_no_digits(gap):
    for order in (-3 * (1 - gap), 2.5 * (1 - gap)):
        r = mp.mpf(order)
        terms = (
            mp.binomial(2, k) * (-1) ** k * mp.beta(1 + r, 2.5 * k + 2.5 - r) for k in range(3)
        )
        assert_allclose(iw.ik.moment(order, 2.5, 3), float(7.5 * sum(terms)), rtol=1e-12)
    for dist, order in [(iw.weibull_min(3), -3 * (1 - gap)), (iw.fisk(0.7), 0.7 * (1 - gap))]:
        integrated = iw.series.moment(dist, order, method="quadrature").value
        expected = _RAW_MOMENTS[dist.dist.name](mp.mpf(order) / dist.args[0])
        assert_allclose([dist.moment(order), integrated], float(expected), rtol=1e-12)
    assert_allclose(iw.expon.mgf(1 - gap), 1 / (1 - (1 - gap)), rtol=1e-12)


@pytest.mark.parametrize(
    "dist", [iw.expon(scale=0.25), iw.tpl(1, 49, 0.3), iw.tpl(1, 0.1, 1)], ids=repr
)
def test_the_mgf_ends_at_the_final_hazard(dist):
    end = dist.hazard(INF)
    assert_array_equal(np.isfinite(dist.mgf(end * np.array([1 - 1e-6, 1 + 1e-14]))), [True, False])


@pytest.mark.parametrize("s", [0.01, 2])
@pytest.mark.parametrize("x", [1e-100, 0.5, 1e100])
def test_conditional_means_far_out_in_a_normal_tail(s, x):
    u, mean = mp.log(x) / s, mp.exp(mp.mpf(s) ** 2 / 2)
    expected = mean * mp.ncdf(s - u) / mp.ncdf(-u) - x, x - mean * mp.ncdf(u - s) / mp.ncdf(u)
    found = iw.lognorm.mean_residual_life(x, s), iw.lognorm.mean_inactivity_time(x, s)
    assert_allclose(found, np.array(expected, float), rtol=1e-12)


def test_laws_that_are_flat_or_narrow_in_log_x():
    # A cdf that is a power of x near the age has the inactivity time x / (1 + that power).
    assert_allclose(iw.gik.mean_inactivity_time(3, 1, 2e9, 1e-9), 1.5, rtol=1e-8)
    assert_allclose(iw.gik.mean_inactivity_time(3, 2, 2, 1e-30), 3, rtol=1e-12)
    for model, wide, narrow in [
        (iw.gik, (2, 3, 1e20), (2, 3, 1e300)),
        (iw.tpl, (1e20, 3, 0.5), (1e300, 3, 0.5)),
    ]:
        assert_allclose(model.std(*narrow), 1e-280 * model.std(*wide), rtol=1e-11)
        assert_allclose(model(*narrow).stats("sk"), model(*wide).stats("sk"), rtol=1e-11)
    assert_allclose(iw.ik.hazard(1, 1e305, 2), 0.5e305, rtol=1e-12)


def test_the_mode_of_the_inverted_kumaraswamy_law():
    alpha, beta = np.array([1e-3, 0.5, 3, 3, 3, 1e5]), np.array([1e3, 2, 0.9, 1, 1.01, 40])
    expected = np.expm1(np.log1p(alpha * np.maximum(beta - 1, 0) / (alpha + 1)) / alpha)
    assert_allclose(iw.ik.mode(alpha, beta), expected, rtol=1e-11)
    assert_allclose(iw.ik.renyi_entropy(INF, 3, [0.9, 1]), [-INF, -np.log(3)], rtol=1e-12)

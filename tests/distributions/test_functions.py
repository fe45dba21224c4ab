"""One suite of properties, over every model's distribution functions."""

import itertools
import pickle

import cases
import mpmath as mp
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

TOLERANCE = 1e-13
OF_X = "pdf logpdf cdf logcdf sf logsf hazard cumulative_hazard reversed_hazard".split()  # noqa: SIM905
NUDGE = mp.mpf(10) ** -30


def nudged(arguments):
    for i in range(len(arguments)):
        yield [a * (1 - NUDGE) if i == j else a for j, a in enumerate(arguments)]


def check_functions(name, x, params):
    arguments = oracle.exact([x, *params])
    expected = oracle.functions(name, *arguments)
    moved = [oracle.functions(name, *near) for near in nudged(arguments)]
    for method, value in expected.items():
        sensitivity = sum(abs(other[method] - value) for other in moved) / NUDGE
        if method == "logpdf" and not params:  # With no shape, the scale's log is what it feels.
            sensitivity += 1
        found = getattr(iw.models[name], method)(x, *params)
        allowed = TOLERANCE * (abs(value) + sensitivity) + 1e-320
        assert abs(found - value) <= allowed, (method, x, params)


def check_quantile(name, method, q, x, params):
    """The error in x is the error in the tail's log over its slope."""
    tail = oracle.logcdf if (method == "ppf") == (q < 0.5) else oracle.logsf
    arguments = oracle.exact([x, *params])
    value = tail(name, *arguments)
    slope, *others = (abs(tail(name, *near) - value) / NUDGE for near in nudged(arguments))
    error = abs(value - mp.log(min(q, 1 - q))) / slope
    assert error <= TOLERANCE * (1 + (1 + sum(others)) / slope), (method, q, params)


def test_accuracy_against_mpmath(name):
    rng = np.random.default_rng(1)
    tails = [("ppf", q) for q in (1e-250, 1e-30, 0.01, 0.4, 0.9)]
    tails += [("isf", q) for q in (0.999, 0.3, 1e-6, 1e-25)]
    if name not in oracle.INVERSE_WEIBULLS:
        tails.append(("isf", 1e-250))
    checked = 0
    for _ in range(6):
        params = cases.random_parameters(name, rng)
        dist = iw.models[name](*params)
        for method, q in tails:
            x = getattr(dist, method)(q)
            if 1e-300 < x < min(dist.b, 1e300):
                check_quantile(name, method, q, x, params)
                check_functions(name, x, params)
                checked += 1
    assert checked >= (30 if name in oracle.RIVALS else 25)


@pytest.mark.parametrize("params", [(0, 2.5, 2, 0.5), (3, 2.5, 0, 4), (1.5, 0.04, 22, 1e8)])
def test_two_term_edges_and_huge_power(params):
    for q in (1e-200, 0.3, 1 - 1e-9):
        x = iw.ngiw.ppf(q, *params)
        check_quantile("ngiw", "ppf", q, x, params)
        check_functions("ngiw", x, params)


def test_a_small_tilt_lifts_the_cdf_out_of_underflow():
    for z, tilt in [(1000, 1e-156), (740, 1e-300), (720, 1e-12), (700, 1e-305)]:
        with mp.workdps(400):
            x = mp.mpf(1 / z)
            expected = -mp.log1p(1 / (tilt * mp.expm1(1 / x)))
        assert iw.moeiw.logsf(1 / z, 1, 1, tilt) == pytest.approx(float(expected), rel=1e-12, abs=0)


def test_a_large_power_lifts_the_cdf_out_of_underflow():
    for z, power in [(700, 1e270), (743, 1e270), (900, 1e300)]:
        x, params = np.array([1, 1.001]) / z, (1e-9, 1, 1, power)
        with mp.workdps(400):
            logs = [oracle.logsf("ngiw", mp.mpf(each), *oracle.exact(params)) for each in x]
            between = float(mp.log(mp.exp(logs[0]) - mp.exp(logs[1])))
        assert iw.ngiw.logsf(x[0], *params) == pytest.approx(float(logs[0]), rel=1e-12, abs=0)
        interval = iw.Likelihood(iw.Sample.from_intervals(x[:1], x[1:]), "ngiw")
        assert interval.value(params) == pytest.approx(between, rel=1e-13)


def test_logs_stay_finite_beyond_underflow(name):
    points = [1e-300 if name in [*cases.POWER_BELOW, "lognorm"] else 1e-20]
    if name not in cases.BOUNDED:
        points.append(1e20 if name in cases.EXPONENTIAL_ABOVE else 1e300)
    for params, x in itertools.product(cases.with_edges(name), points):
        dist = iw.models[name](*params)
        expected = oracle.functions(name, *oracle.exact([x, *params]))
        assert dist.pdf(x) == pytest.approx(float(expected["pdf"]), rel=1e-12, abs=0)
        for method in ("logpdf", "logcdf", "logsf", "hazard", "reversed_hazard"):
            # The exponential's density starts at 1, where its log has no relative accuracy.
            floor = 1e-15 if (name, method) == ("expon", "logpdf") else 1e-320
            assert getattr(dist, method)(x) == pytest.approx(
                float(expected[method]), rel=1e-12, abs=floor
            ), (method, x, params)


def test_ends_of_the_support(name):
    dist = iw.models[name](*cases.TYPICAL[name])
    x, inf, nan = [-np.inf, -1, 0, np.inf, np.nan], np.inf, np.nan
    first, log_first = (1, 0) if name == "expon" else (0, -inf)
    last = 1 if name == "expon" else inf if name in cases.BOUNDED + cases.EXPONENTIAL_ABOVE else 0
    assert_array_equal(dist.pdf(x), [0, 0, first, 0, nan])
    assert_array_equal(dist.logpdf(x), [-inf, -inf, log_first, -inf, nan])
    assert_array_equal(dist.hazard(x), [0, 0, first, last, nan])
    assert_array_equal(dist.cdf(x), [0, 0, 0, 1, nan])
    assert_array_equal(dist.sf(x), [1, 1, 1, 0, nan])
    assert_array_equal(dist.cumulative_hazard(x), [0, 0, 0, inf, nan])
    assert_array_equal(dist.ppf([-0.1, 0, 1, 1.1, nan]), [nan, 0, dist.b, nan, nan])
    assert_array_equal(dist.isf([0, 1]), [dist.b, 0])
    assert dist.pdf([]).shape == (0,)


def test_the_density_at_0_is_its_limit_only_where_scipys_is():
    for model in (iw.weibull_min, iw.fisk):
        assert_allclose(model.pdf(0, [0.5, 1, 2], scale=4), [np.inf, 0.25, 0], rtol=1e-15)
        assert_allclose(model.logpdf(3, [0.5, 1, 2], 3, 4), [np.inf, -np.log(4), -np.inf], 1e-15)
    assert iw.expon.pdf(3, 3, 4) == pytest.approx(0.25, rel=1e-15)
    assert iw.lognorm.pdf(0, 50) == 0


@pytest.mark.parametrize("power", [0.5, 1])
def test_a_rivals_density_at_0_is_0(power):
    laws = iw.ik(2, power), iw.gik(2, 1, power), iw.moeik(2, power, 3), iw.lw(power, 2, 1)
    for dist in (*laws, iw.tpl(power, 2, 0.5)):
        assert (dist.pdf(0), dist.logpdf(0)) == (0, -np.inf)


@pytest.mark.parametrize(
    ("name", "params", "limit"),
    [
        ("weibull_min", ([0.5, 1, 2],), [0, 1, np.inf]),
        ("expon", (), 1),
        ("tpl", ([0.5, 1, 2], 3, 0.5), [0, 3, np.inf]),
        ("tpl", (1, 3, [-1, 1]), [3, 6]),
    ],
)
def test_the_hazard_at_infinity_is_its_limit(name, params, limit):
    assert_allclose(iw.models[name].hazard(np.inf, *params, scale=4), np.divide(limit, 4), 1e-14)


@pytest.mark.parametrize("bad", [-1.5, np.nan, np.inf])
def test_invalid_parameters_give_nan(name, bad):
    model, params = iw.models[name], (*cases.TYPICAL[name], 0, 1)
    for i in [*range(model.numargs), model.numargs + 1]:  # each shape, and the scale
        if bad == np.inf and list(model.domains)[i : i + 1] == ["b"]:
            continue
        mixed = [*params[:i], np.array([params[i], bad]), *params[i + 1 :]]
        for method in [*OF_X, "ppf", "isf"]:
            found = getattr(model, method)(0.5, *mixed)
            assert_array_equal(found, [getattr(model, method)(0.5, *params), np.nan])
        with pytest.raises(ValueError, match="Domain error"):
            model.rvs(*mixed)


def test_both_terms_cannot_be_zero():
    assert np.isnan(iw.mir.cdf(1, 0, 0))
    assert iw.mir.cdf(1, 0, 2) == pytest.approx(np.exp(-2))


def test_array_parameters_match_scalar_calls(name):
    rng = np.random.default_rng(2)
    model = iw.models[name]
    rows = np.array([cases.random_parameters(name, rng) for _ in range(21)])
    if name in cases.WITH_SCALE:
        rows = np.c_[rows, np.zeros(21), rng.lognormal(size=21)]
    q = np.array([[0.02], [0.7]])
    x = model.ppf(q, *rows.T)
    assert_array_equal(x.T, [model.ppf(q[:, 0], *row) for row in rows])
    for method in OF_X:
        function = getattr(model, method)
        expected = [[function(a, *row) for a, row in zip(line, rows, strict=True)] for line in x]
        assert_array_equal(function(x, *rows.T), expected)


def test_a_table_with_a_law_for_each_row_matches_scalar_calls(name):
    rng = np.random.default_rng(3)
    model = iw.models[name]
    rows = np.array([cases.random_parameters(name, rng) for _ in range(6)])
    if name in cases.WITH_SCALE:
        rows = np.c_[rows, np.zeros(6), rng.lognormal(size=6)]
    rows[4] = np.nan
    columns = rows.T.reshape(-1, 2, 3, 1)
    q = np.r_[0, rng.random(131), 1, np.nan]
    x = model.ppf(q, *columns)
    assert_array_equal(x.reshape(6, -1), [model.ppf(q, *row) for row in rows])
    for method in OF_X:
        function = getattr(model, method)
        expected = [function(line, *row) for line, row in zip(x.reshape(6, -1), rows, strict=True)]
        assert_array_equal(function(x, *columns).reshape(6, -1), expected)
    assert model.cdf(q, *columns[:, :0]).shape == (0, 3, q.size)


def test_loc_and_scale(name):
    model, params = iw.models[name], cases.TYPICAL[name]
    y = model.ppf([0.1, 0.5, 0.99], *params)
    moved = model(*params, -2, 8)
    assert_allclose(moved.ppf([0.1, 0.5, 0.99]), 8 * y - 2, rtol=1e-13)
    assert_allclose(moved.cdf(8 * y - 2), [0.1, 0.5, 0.99], rtol=1e-13)
    assert_allclose(moved.hazard(8 * y - 2), model.hazard(y, *params) / 8, rtol=1e-13)


def test_a_moved_law_samples_and_pickles(name):
    model = iw.models[name]
    moved = model(*cases.TYPICAL[name], -2, 8)
    uniforms = np.random.default_rng(5).random(70_000)
    assert_array_equal(moved.rvs(70_000, np.random.default_rng(5)), moved.ppf(uniforms))
    assert pickle.loads(pickle.dumps(model)) is model is getattr(iw, name)
    assert pickle.loads(pickle.dumps(moved)).median() == moved.median()


@pytest.mark.parametrize("name", oracle.NAMES)
@given(data=st.data())
def test_functions_are_monotone_and_consistent(name, data):
    dist = iw.models[name](*data.draw(cases.parameters(name)))
    x = dist.ppf(np.linspace(0.001, 0.999, 50))
    assert np.all(x[1:] >= x[:-1])
    x = x[(x > 1e-300) & (x < min(dist.b, 1e300))]
    assert_allclose(dist.cdf(x) + dist.sf(x), 1, rtol=1e-13)
    assert_allclose(dist.hazard(x) * dist.sf(x), dist.pdf(x), rtol=1e-11, atol=1e-300)
    assert_allclose(dist.reversed_hazard(x) * dist.cdf(x), dist.pdf(x), rtol=1e-11, atol=1e-300)


def test_no_nan_for_any_valid_input(name):
    extremes = [5e-324, 1e-300, 1e-20, 0.3, 1, 7, 1e20, 1e300, 1.7e308]
    model = iw.models[name]
    grids = [extremes] * model.numargs
    if name in cases.SIGNED:
        grids[-1] = [-1, -0.3, 0, 5e-324, 1]
    x, *params = np.meshgrid(extremes, *grids, sparse=True)
    for method in OF_X:
        assert not np.isnan(getattr(model, method)(x, *params)).any(), method
    for method in ("cdf", "sf"):
        assert np.all(getattr(model, method)(x, *params) <= 1)
    for method in ("ppf", "isf"):
        assert np.all(getattr(model, method)(np.minimum(x, 1 - 1e-16), *params) >= 0), method


@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize("size", [None, (3, 2), 150_001])
def test_rvs_is_ppf_of_the_generators_uniforms(name, source, size):
    dist = iw.models[name](*cases.TYPICAL[name])
    ours, theirs = source(5), source(5)
    assert_array_equal(dist.rvs(size, ours), dist.ppf(theirs.uniform(size=size)))
    assert ours.random() == theirs.random()


def test_known_hard_values():
    two = iw.invweibull(2)
    assert two.logcdf(0.01) == pytest.approx(-10000, rel=1e-14)
    assert two.logpdf(0.01) == pytest.approx(-9985.491342261476, rel=1e-14)
    assert two.logsf(1e200) == pytest.approx(-921.0340371976183, rel=1e-14)
    assert two.pdf(1e-200) == 0
    assert iw.invweibull.isf(3e-18, 5) == pytest.approx(3195.771718380609, rel=1e-14)
    tight = iw.rtfiw(1, 2, 0.02)
    assert tight.median() == pytest.approx(0.0199972279876882, rel=1e-14)
    assert tight.cdf(0.019999) == pytest.approx(0.77878618, rel=1e-8)
    drawn = tight.rvs(10_000, 0)
    assert drawn.min() > 0
    assert drawn.max() <= 0.02


def test_the_rivals_agree_with_the_laws_they_are_made_of():
    x = np.geomspace(0.05, 20, 9)
    z = -iw.ik.logcdf(x, 2, 3)
    assert_allclose(iw.moeik.cdf(x, 2, 3, 7), iw.moeiw.cdf(1 / z, 1, 1, 7), rtol=1e-14)
    assert_allclose(iw.gik.pdf(x, 2, 1, 3), stats.burr12.pdf(x, 3, 2), rtol=1e-13)
    assert_allclose(iw.lw.pdf(x, 2, 0.25, 1.5), stats.fisk.pdf(x, 3, scale=2), rtol=1e-13)
    assert_allclose(iw.teir.sf(x, 2, 3, 1), iw.gir.sf(x, 6, 2), rtol=1e-13)

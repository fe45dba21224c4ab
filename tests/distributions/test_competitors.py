"""`weibull_min`, `fisk`, `lognorm` and `expon` stand in for SciPy's."""

import warnings

import cases
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
PLAIN_NAMES = {
    "weibull_min": "weibull",
    "fisk": "loglogistic",
    "lognorm": "lognormal",
    "expon": "exponential",
}


@pytest.fixture(params=list(oracle.COMPETITORS))
def name(request):
    return request.param


def both(name):
    return getattr(iw, name), getattr(stats, name)


def draw(name):
    return getattr(stats, name).rvs(*cases.TYPICAL[name], 10, 3, size=200, random_state=0)


def test_the_parameters_are_scipys(name):
    ours, theirs = both(name)
    assert (ours.name, ours.shapes, ours.numargs) == (theirs.name, theirs.shapes, theirs.numargs)
    assert list(iw.fit(PIGS, name).params) == [*ours.domains, "scale"]


@pytest.mark.parametrize(
    "method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "interval"]
)
def test_functions(name, method):
    ours, theirs = (getattr(model, method) for model in both(name))
    x = np.array([[0], [0.6], [0.9], [1]])
    shapes = [[4, -1, 0.7, 1, 5]] * len(cases.TYPICAL[name])
    arguments = *shapes, [0, 0, -0.5, 0, 0], [0.7, 1, 1.2, 3, -2]
    with np.errstate(all="ignore"):
        expected = theirs(x, *arguments)
    assert_allclose(ours(x, *arguments), expected, rtol=1e-12)
    assert type(ours(0.5, *cases.TYPICAL[name])) is type(theirs(0.5, *cases.TYPICAL[name]))


def test_properties(name):
    ours, theirs = (model(*cases.TYPICAL[name], loc=2, scale=3) for model in both(name))
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-10)
    for method in ("mean", "median", "std", "entropy", "support"):
        assert_allclose(getattr(ours, method)(), getattr(theirs, method)(), rtol=1e-12)
    assert_allclose(ours.moment(3), theirs.moment(3), rtol=1e-11)


@pytest.mark.parametrize("name", ["weibull_min", "fisk"])  # The others SciPy does not draw by ppf.
@pytest.mark.parametrize("source", [int, np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize(
    ("arguments", "size"), [((3,), None), ((3, 1, 2), 50), (([2, 3], [[0], [1]]), None)]
)
def test_rvs_gives_scipys_stream(name, source, arguments, size):
    ours, theirs = (m.rvs(*arguments, size=size, random_state=source(7)) for m in both(name))
    assert_allclose(ours, theirs, rtol=1e-13)
    assert np.shape(ours) == np.shape(theirs)


@pytest.mark.parametrize("fixed", [{}, {"floc": 0}, {"floc": 9}, {"fscale": 3}], ids=str)
@pytest.mark.parametrize("censored", [False, True])
def test_fit_is_no_worse_than_scipys(name, fixed, censored):
    x = draw(name)
    left, right, ends = x[:3] + 1, x[3:20] - 0.5, np.c_[x[20:30] - 0.3, x[20:30] + 0.5]
    data = stats.CensoredData(x[30:], left=left, right=right, interval=ends) if censored else x

    def loglik(params):
        dist = getattr(stats, name)(*params)
        if not censored:
            return dist.logpdf(x).sum()
        terms = dist.logpdf(x[30:]), dist.logcdf(left), dist.logsf(right)
        return sum(map(np.sum, terms)) + np.log(np.diff(dist.cdf(ends))).sum()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = getattr(stats, name).fit(data, *cases.TYPICAL[name], loc=9.9, scale=3, **fixed)
    ours = getattr(iw, name).fit(data, **fixed)
    assert len(ours) == len(theirs)
    assert ours[-2:] == (fixed.get("floc", ours[-2]), fixed.get("fscale", ours[-1]))
    assert np.isfinite(loglik(theirs))
    assert loglik(ours) >= loglik(theirs) - 1e-9


@pytest.mark.parametrize("name", ["weibull_min", "fisk", "lognorm"])
def test_fit_with_the_shape_held(name):
    x, [shape] = draw(name), cases.TYPICAL[name]
    ours, theirs = (model.fit(x, f0=shape, floc=9.5) for model in both(name))
    assert ours[:2] == (shape, 9.5)
    assert_allclose(ours, theirs, rtol=1e-4)


def test_estimates_in_closed_form():
    logs = np.log(PIGS)
    assert_allclose(iw.lognorm.fit(PIGS, floc=0), [logs.std(), 0, np.exp(logs.mean())], rtol=1e-9)
    assert_allclose(iw.expon.fit(PIGS), [PIGS.min(), PIGS.mean() - PIGS.min()], rtol=1e-9)
    fit = iw.fit(iw.Sample(PIGS, event=PIGS < 200, entry=10), "expon")
    failures = np.count_nonzero(PIGS < 200)
    scale = (PIGS - 10).sum() / failures
    assert_allclose([fit.params["scale"], fit.se["scale"]], [scale, scale / failures**0.5], 1e-9)


@pytest.mark.parametrize("fixed", [{}, {"floc": 0}, {"floc": 10}], ids=str)
def test_the_moment_fit_matches_the_moments(name, fixed):
    x = draw(name)
    params = getattr(iw, name).fit(x, method="MM", **fixed)
    dist = getattr(stats, name)(*params)
    for order in range(1, len(params) - len(fixed) + 1):
        assert dist.moment(order) == pytest.approx(np.mean(x**order), rel=1e-9)


def test_other_names_and_scipys_objects_find_ours(name):
    ours, theirs = both(name)
    expected = iw.fit(PIGS, ours)
    for model in (name, PLAIN_NAMES[name], PLAIN_NAMES[name].title(), theirs):
        fit = iw.fit(PIGS, model)
        assert fit.model is ours
        assert fit.params == expected.params
        assert iw.compare(PIGS, [model])[name].model is ours


def test_the_weibull_is_the_inverse_weibull_of_the_reciprocals():
    fit, mirrored = iw.fit(PIGS, "weibull"), iw.fit(1 / PIGS, "invweibull")
    assert fit.loglik == pytest.approx(-397.1476702801797, abs=1e-9)
    assert fit.loglik == pytest.approx(mirrored.loglik - 2 * np.log(PIGS).sum(), abs=1e-9)
    assert fit.se["c"] == pytest.approx(mirrored.se["c"], rel=1e-8)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(name, unit):
    plain, scaled = iw.fit(PIGS, name), iw.fit(PIGS * unit, name)
    for found, expected in [(scaled.params, plain.params), (scaled.se, plain.se)]:
        assert found | {"scale": found["scale"] / unit} == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("model", ["invweibull", "weibull_min", "fisk", "lognorm", "expon"])
def test_moments_where_only_loc_and_scale_vary(model):
    """The law's own moments are then worked out once, whatever the first rows hold."""
    ours, theirs = iw.models[model], getattr(stats, model)
    shapes = {"expon": (), "lognorm": (0.5,)}.get(model, (6.0,))
    scale = np.r_[[-1.0] * 8, 1e60, np.linspace(0.5, 9, 30), np.nan, 1e-60]
    found = ours.stats(*shapes, loc=np.ones(scale.size), scale=scale, moments="mvsk")
    expected = theirs.stats(*shapes, loc=1, scale=scale, moments="mvsk")
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    np.testing.assert_allclose(
        ours.moment(3, *shapes, scale=scale), theirs.moment(3, *shapes, scale=scale), rtol=1e-12
    )

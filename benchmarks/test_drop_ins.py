"""The five models that replace SciPy's, each against its namesake."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw

SHAPES = {"invweibull": [2.5], "weibull_min": [2.5], "fisk": [2.5], "lognorm": [0.5], "expon": []}
U = np.random.default_rng(0).random(1_000_000)
TARGETS = {"logpdf": 15, "cdf": 8, "ppf": 8, "rvs": 3}  # for invweibull; the others must not trail


@pytest.fixture(params=SHAPES)
def name(request):
    return request.param


@pytest.fixture
def against_scipy(race):
    """Race `call(model)` for our model and for SciPy's; return both results."""

    def against_scipy(name, job, call, target=1, **options):
        ours, theirs = iw.models[name], getattr(stats, name)
        peers = {"SciPy": lambda: call(theirs)}
        found = race(f"{name}.{job}", lambda: call(ours), peers, target, **options)
        return found["ours"], found["SciPy"]

    return against_scipy


@pytest.mark.parametrize("method", ["logpdf", "cdf", "ppf"])
def test_functions(against_scipy, name, method):
    at = U if method == "ppf" else iw.models[name].ppf(U, *SHAPES[name], scale=3)
    ours, theirs = against_scipy(
        name,
        f"{method}, n = 1e6",
        lambda model: getattr(model, method)(at, *SHAPES[name], scale=3),
        TARGETS[method] if name == "invweibull" else 1,
    )
    assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "source"),
    [*((name, np.random.default_rng) for name in SHAPES), ("invweibull", np.random.RandomState)],
)
def test_rvs(against_scipy, name, source):
    ours, theirs = against_scipy(
        name,
        f"rvs, n = 1e6, {type(source(0)).__name__}",
        lambda model: model.rvs(*SHAPES[name], size=10**6, random_state=source(1)),
        TARGETS["rvs"] if name == "invweibull" else 1,
    )
    assert_allclose(np.quantile(ours, [0.1, 0.9]), np.quantile(theirs, [0.1, 0.9]), rtol=0.02)


@pytest.mark.parametrize("name", list(SHAPES)[1:])  # test_headline.py has invweibull's.
@pytest.mark.parametrize(("power", "options"), [(2, {}), (2, {"floc": 0}), (4, {"floc": 0})])
def test_fit(against_scipy, name, power, options):
    x = iw.models[name].ppf(U[: 10**power], *SHAPES[name], scale=3)
    job = f"fit({'x, floc=0' if options else 'x'}), n = 1e{power}"
    found = against_scipy(name, job, lambda model: model.fit(x, **options))
    ours, theirs = (getattr(stats, name).logpdf(x, *params).sum() for params in found)
    assert ours >= theirs - 1e-6


def test_variance(against_scipy, name):
    varied = 1 + U[: 10**5]
    given = [shape * varied for shape in SHAPES[name]] or [0, varied]
    job = f"var, 1e5 {'shapes' if SHAPES[name] else 'scales'}"
    assert_allclose(*against_scipy(name, job, lambda model: model.var(*given)), rtol=1e-10)


def test_overhead(race):
    ours, theirs = iw.invweibull(2.5, scale=3), stats.invweibull(2.5, scale=3)
    found = race("frozen scalar cdf", lambda: ours.cdf(2.0), {"SciPy": lambda: theirs.cdf(2.0)}, 20)
    assert found["ours"] == pytest.approx(found["SciPy"])
    race(
        "freeze",
        lambda: iw.invweibull(2.5, scale=3),
        {"SciPy": lambda: stats.invweibull(2.5, scale=3)},
        30,
    )

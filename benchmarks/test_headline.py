"""The jobs that have targets."""

import numpy as np
import peers
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw

MOEIW = np.array([0.6, 3.0, 2.3])
U = np.random.default_rng(0).random(1_000_000)
X = iw.invweibull.ppf(U, 2.5, scale=3)


def on_one_thread(function, *arguments):
    def call():
        with iw.set_threads(1):
            return function(*arguments)

    return call


@pytest.mark.parametrize(("power", "target"), [(6, 2.5), (7, 4)])
def test_likelihood(race, power, target):
    x = iw.moeiw.rvs(*MOEIW, size=10**power, random_state=0)
    ours, theirs = iw.Likelihood(x, "moeiw").evaluate, peers.Peer("moeiw", x).numba()
    theirs(np.log(MOEIW))
    job = f"MOEIW value, gradient and Hessian, n = 1e{power}"
    found = race(
        f"{job}, one thread",
        on_one_thread(ours, MOEIW),
        {"fused Numba loop": lambda: theirs(np.log(MOEIW))},
        target,
    )
    assert_allclose(found["ours"][1] * MOEIW, found["fused Numba loop"][1], rtol=1e-6)
    if power == 7:
        with iw.set_threads(2):
            race(
                f"{job}, two threads",
                lambda: ours(MOEIW),
                {"our one thread": on_one_thread(ours, MOEIW)},
                1.7,
            )


@pytest.mark.parametrize(("method", "target"), [("logpdf", 15), ("cdf", 8), ("ppf", 8)])
def test_functions(race, method, target):
    at = U if method == "ppf" else X
    found = race(
        f"invweibull.{method}, n = 1e6",
        lambda: getattr(iw.invweibull, method)(at, 2.5, scale=3),
        {"SciPy": lambda: getattr(stats.invweibull, method)(at, 2.5, scale=3)},
        target,
    )
    assert_allclose(found["ours"], found["SciPy"], rtol=1e-12)


@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState])
def test_rvs(race, source):
    found = race(
        f"invweibull.rvs, n = 1e6, {type(source(0)).__name__}",
        lambda: iw.invweibull.rvs(2.5, size=10**6, random_state=source(1)),
        {"SciPy": lambda: stats.invweibull.rvs(2.5, size=10**6, random_state=source(1))},
        3,
    )
    assert_allclose(found["ours"], found["SciPy"], rtol=1e-12)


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


def test_inverse_weibull_fit(race):
    found = race(
        "inverse Weibull fit, n = 1e6",
        lambda: iw.fit(X, "inverse_weibull"),
        {"SciPy": lambda: stats.invweibull.fit(X, floc=0)},
        200,
    )
    assert found["ours"].params["beta"] == pytest.approx(found["SciPy"][0], rel=1e-4)


def test_censored_fit(race):
    import lifelines
    import surpyval

    ends = 1.405 * X[::-1]
    x, event = np.minimum(X, ends), ends >= X
    assert event.mean() == pytest.approx(0.7, abs=0.005)
    found = race(
        "inverse Weibull fit, n = 1e6, 30 % right-censored",
        lambda: iw.fit(iw.Sample(x, event=event), "invweibull").params["c"],
        {
            "SciPy": lambda: stats.invweibull.fit(
                stats.CensoredData.right_censored(x, ~event), floc=0
            )[0],
            "lifelines": lambda: lifelines.WeibullFitter().fit_left_censoring(1 / x, event).rho_,
            "surpyval": lambda: surpyval.Weibull.fit(1 / x, c=np.where(event, 0, -1)).params[1],
        },
        {"SciPy": 100},
    )
    assert_allclose(list(found.values()), found["ours"], rtol=1e-3)


def test_large_fit(race):
    x = iw.moeiw.rvs(*MOEIW, size=10**7, random_state=0)
    peers.fit("moeiw", x[:100], "parallel_numba")
    found = race(
        "MOEIW fit, n = 1e7",
        lambda: iw.fit(x, "moeiw").loglik,
        {"parallel Numba + trust-exact": lambda: peers.fit("moeiw", x, "parallel_numba")},
        15,
    )
    assert_allclose(list(found.values()), found["ours"], rtol=1e-10)


def test_many_fits(race):
    samples = iw.moeiw.rvs(*MOEIW, size=(10_000, 100), random_state=0)
    peers.fit("moeiw", samples[0], "numba")

    def scipy_loop():
        fits = [
            peers.scipy_moeiw.fit(x, 1, 1, 1, loc=0, scale=1, floc=0, fscale=1)
            for x in samples[:20]
        ]
        return [
            peers.scipy_moeiw.logpdf(x, *fit).sum() for x, fit in zip(samples, fits, strict=False)
        ]

    contestants = {
        "rv_continuous.fit": scipy_loop,
        "Numba + trust-exact": lambda: [peers.fit("moeiw", x, "numba") for x in samples[:200]],
    }
    found = race(
        "MOEIW fit_many, n = 100, per fit",
        lambda: iw.fit_many(samples, "moeiw").loglik,
        contestants,
        {"rv_continuous.fit": 400, "Numba + trust-exact": 40},
        work={"ours": 10_000, "rv_continuous.fit": 20, "Numba + trust-exact": 200},
    )
    for name in contestants:
        assert np.all(found["ours"][: len(found[name])] >= np.array(found[name]) - 1e-6)

"""The jobs that users meet most, each with its target."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from peers import fits, likelihoods
from scipy import stats

import invweib as iw

SECONDS = 2.5
MOEIW = np.array([0.6, 3.0, 2.3])
X = iw.invweibull.rvs(2.5, scale=3, size=10**6, random_state=np.random.default_rng(0))
# The time of a small fit depends on the sample, so each side fits the same few.
FEW = 10
SMALL = X.reshape(-1, 100)[:2000]
SMALL_MOEIW = iw.moeiw.rvs(*MOEIW, size=(10_000, 100), random_state=0)


def each(function, samples, **options):
    return lambda: [function(x, **options) for x in samples[:FEW]]


def logliks(params):
    pairs = zip(SMALL, params, strict=False)
    return np.array([stats.invweibull.logpdf(x, *found).sum() for x, found in pairs])


def assert_no_lower(ours, theirs):
    assert np.all(np.asarray(ours)[: len(theirs)] >= np.asarray(theirs) - 1e-6)


def test_a_large_fit_against_one_read(race):
    x = iw.moeiw.rvs(*MOEIW, size=10**8, random_state=np.random.default_rng(0))
    with iw.set_threads(1):
        found = race(
            "MOEIW fit, n = 1e8, one thread",
            lambda: iw.fit(x, "moeiw").params,
            {"x.max()": x.max},
            within=5,
        )
    assert list(found["ours"].values()) == pytest.approx(MOEIW, rel=0.01)


def test_inverse_weibull_fit(race):
    found = race(
        "inverse Weibull fit, n = 1e6",
        lambda: iw.fit(X, "inverse_weibull").params["beta"],
        {"SciPy": lambda: stats.invweibull.fit(X, floc=0)[0]},
        1000,
        once=["SciPy"],
    )
    assert found["ours"] == pytest.approx(found["SciPy"], rel=1e-4)


def test_censored_fit(race):
    ends = 1.405 * X[::-1]
    x, event = np.minimum(X, ends), ends >= X
    assert event.mean() == pytest.approx(0.7, abs=0.005)

    def scipy_fit():
        return stats.invweibull.fit(stats.CensoredData.right_censored(x, ~event), floc=0)[0]

    found = race(
        "inverse Weibull fit, n = 1e6, 30 % right-censored, with making the Sample",
        lambda: iw.fit(iw.Sample(x, event=event), "inverse_weibull").params["beta"],
        {"SciPy": scipy_fit},
        1000,
        once=["SciPy"],
    )
    assert found["ours"] == pytest.approx(found["SciPy"], rel=1e-4)


def test_likelihood(race):
    x, logs = SMALL_MOEIW.ravel(), np.log(MOEIW)
    ours, theirs = iw.Likelihood(x, "moeiw").evaluate, likelihoods.in_numba("moeiw", np.log(x))
    with iw.set_threads(1):
        found = race(
            "MOEIW value, gradient and Hessian, n = 1e6, one thread",
            lambda: ours(MOEIW),
            {"plain Numba loop": lambda: theirs(logs)},
            5,
        )
    assert_allclose(found["ours"][1] * MOEIW, found["plain Numba loop"][1], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "options", "target"), [("fit(x, floc=0)", {"floc": 0}, 80), ("fit(x)", {}, 50)]
)
def test_the_drop_ins_fit(race, call, options, target):
    found = race(
        f"invweibull.{call}, n = 100",
        each(iw.invweibull.fit, SMALL, **options),
        {"SciPy": each(stats.invweibull.fit, SMALL, **options)},
        target,
        work=FEW,
    )
    assert_no_lower(logliks(found["ours"]), logliks(found["SciPy"]))


def test_many_fits_with_loc_free(race):
    found = race(
        "invweibull fit_many, loc free, n = 100, per fit",
        lambda: iw.fit_many(SMALL, "invweibull", free_loc=True).loglik,
        {"SciPy": each(stats.invweibull.fit, SMALL)},
        200,
        work={"ours": len(SMALL), "SciPy": FEW},
    )
    assert_no_lower(found["ours"], logliks(found["SciPy"]))
    single = iw.fit(SMALL[0], "invweibull", free_loc=True)
    assert found["ours"][0] == pytest.approx(single.loglik)


def test_a_small_fit(race):
    found = race(
        "MOEIW fit, n = 100",
        each(lambda x: iw.fit(x, "moeiw").loglik, SMALL_MOEIW),
        {"Numba + trust-exact": each(lambda x: fits.fit("moeiw", x), SMALL_MOEIW)},
        15,
        work=FEW,
    )
    assert_no_lower(found["ours"], found["Numba + trust-exact"])


def test_many_fits(race):
    found = race(
        "MOEIW fit_many, n = 100, per fit",
        lambda: iw.fit_many(SMALL_MOEIW, "moeiw").loglik,
        {"Numba + trust-exact": lambda: [fits.fit("moeiw", x) for x in SMALL_MOEIW[:100]]},
        250,
        work={"ours": len(SMALL_MOEIW), "Numba + trust-exact": 100},
    )
    assert_no_lower(found["ours"], found["Numba + trust-exact"])


def test_compare(race):
    race(
        "the default compare, n = 100",
        each(iw.compare, SMALL_MOEIW),
        {"one SciPy fit": each(stats.invweibull.fit, SMALL_MOEIW, floc=0)},
        within=3,
        work=FEW,
    )


def test_profile_intervals(race):
    """The fit is timed too, so that nothing is remembered from one call to the next."""
    found = race(
        "MOEIW profile intervals, n = 100",
        each(lambda x: iw.fit(x, "moeiw").confint(method="profile"), SMALL_MOEIW),
        {"one SciPy fit": each(stats.invweibull.fit, SMALL_MOEIW, floc=0)},
        within=1,
        work=FEW,
    )
    assert all(low < high for ends in found["ours"] for low, high in ends.values())


def test_logpdf_into_an_array(race):
    out = np.empty_like(X)
    with iw.set_threads(1):
        found = race(
            "invweibull.logpdf with out=, n = 1e6, one thread",
            lambda: iw.invweibull.logpdf(X, 2.5, scale=3, out=out),
            {"SciPy": lambda: stats.invweibull.logpdf(X, 2.5, scale=3)},
            25,
        )
    assert_allclose(found["ours"], found["SciPy"], rtol=1e-12)

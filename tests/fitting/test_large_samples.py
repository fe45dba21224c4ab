"""Sketches and surrogates give the exact estimates."""

import pickle
import tracemalloc

import cases
import numpy as np
import oracle
import pytest
from checks import assert_stationary

import invweib as iw

N = 200_000
UNIFORMS = np.random.default_rng(6).random(N)


def newton_error(data, fit):
    """How far one exact Newton step moves the estimates, relative to themselves."""
    _, gradient, hessian = iw.Likelihood(data, fit.model).evaluate(fit.params)
    free = ~np.isnan(list(fit.se.values()))
    size = np.array(list(fit.params.values()))[free]
    curvature = hessian[np.ix_(free, free)] * size * size[:, None]
    return np.abs(np.linalg.solve(curvature, gradient[free] * size)).max()


def streamed(x, pieces=7):
    return sum(iw.Sketch().update(piece) for piece in np.array_split(x, pieces))


def test_every_model(name):
    x = iw.models[name].ppf(UNIFORMS, *cases.TYPICAL[name])
    direct, sketched = iw.fit(x, name), iw.fit(streamed(x), name)
    assert newton_error(x, direct) < 1e-9
    assert direct.loglik == pytest.approx(direct.dist.logpdf(x).sum(), rel=1e-11)
    assert sketched.params == pytest.approx(direct.params, rel=1e-7)
    assert sketched.se == pytest.approx(direct.se, rel=1e-5, nan_ok=True)
    assert (sketched.n, sketched.loglik) == (N, pytest.approx(direct.loglik, rel=1e-10))
    if name not in oracle.INVERSE_WEIBULLS:
        assert_stationary(direct, x)


@pytest.mark.parametrize("model", ["invweibull", "mofr"])
@pytest.mark.parametrize(
    "x",
    [
        np.sort(iw.moeiw.ppf(UNIFORMS, 0.6, 3, 2)),
        np.ceil(iw.moeiw.ppf(UNIFORMS, 20, 2, 2)),
        np.tile([1.0, 1, 2, 3, 3, 7], N // 6),
        iw.invweibull.ppf(UNIFORMS, 0.03),
        iw.invweibull.ppf(UNIFORMS, 3000, scale=7e5),
        np.r_[iw.invweibull.ppf(UNIFORMS, 3000), 1.5, 3, 1e6],
    ],
    ids=["sorted", "rounded", "four values", "wide", "narrow", "narrow with outliers"],
)
def test_awkward_streams(x, model):
    sketch = iw.Sketch()
    for piece in np.array_split(x, 20):
        sketch.update(piece)
    assert newton_error(x, iw.fit(sketch, model)) < 1e-7
    assert newton_error(x, iw.fit(x, model)) < 1e-8
    assert len(pickle.dumps(sketch)) < 60_000


def test_a_sketch_that_is_too_coarse_says_so():
    """Outliers use up the bins, and a held shape needs finer ones than are left."""
    x = np.r_[iw.invweibull.ppf(UNIFORMS, 40), np.geomspace(2, 1e300, 3000)]
    with pytest.warns(iw.ConvergenceWarning, match="cannot vouch"):
        fit = iw.fit(streamed(x), "invweibull", fixed={"c": 40})
    assert "cannot vouch" in str(fit)
    assert newton_error(x, iw.fit(x, "invweibull", fixed={"c": 40})) < 1e-9


@pytest.mark.parametrize("model", ["moeiw", "mortfiw", "ngir", "weibull_min", "lognorm"])
@pytest.mark.parametrize("kind", ["right", "mixed"])
def test_large_censored_samples(model, kind):
    x = iw.models[model].ppf(UNIFORMS[:80_000], *cases.TYPICAL[model])
    ends = 1.3 * x[::-1]
    if kind == "right":
        sample = iw.Sample(np.minimum(x, ends), event=x <= ends)
    else:
        low = np.exp(np.floor(np.log(x / ends) * 5) / 5) * ends
        exact = np.arange(x.size) % 2 == 0
        sample = iw.Sample.from_intervals(
            np.where(exact, x, low), np.where(exact, x, low * np.exp(0.2)), weights=1 + (ends > 2)
        )
    fit = iw.fit(sample, model)
    likelihood = iw.Likelihood(sample, model)
    assert newton_error(sample, fit) < 1e-8
    assert fit.loglik == pytest.approx(likelihood.value(fit.params), rel=1e-11)
    assert fit.loglik > likelihood.value(cases.TYPICAL[model])


def test_many_intervals_are_confirmed_on_the_rows():
    x = iw.lw.rvs(3, 1, 1, size=31_000, random_state=7)
    sample = iw.Sample.from_intervals(x, x * np.random.default_rng(7).uniform(1, 2, x.size))
    assert_stationary(iw.fit(sample, "lw"), sample)


@pytest.mark.parametrize("method", ["lse", "wlse", "mps"])
def test_other_estimators_on_a_long_sample(method):
    """On exact quantiles all three have their optimum at the truth."""
    x = iw.moeiw.ppf(np.arange(1, 50_000) / 50_000, 0.6, 3, 2)
    found = iw.fit(x, "moeiw", method=method).params
    assert found == pytest.approx({"alpha": 0.6, "beta": 3, "theta": 2}, rel=1e-7)


@pytest.mark.parametrize("dtype", ["f8", ">f4"])
def test_a_mapped_file_is_not_copied(tmp_path, dtype):
    x = iw.moeiw.rvs(0.6, 3, 2, size=6_000_000, random_state=0).astype(dtype)
    np.save(tmp_path / "x.npy", x)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    with iw.set_threads(2):
        tracemalloc.start()
        fit = iw.fit(mapped, "moeiw")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 16e6
    assert fit.params == iw.fit(x.astype(float), "moeiw").params


def test_what_a_sketch_refuses():
    sketch = iw.Sketch().update([1, 2, 3]).update([])
    with pytest.raises(ValueError, match="row 1"):
        sketch.update([5, -1])
    assert sketch.n == 3
    with pytest.raises(ValueError, match="needs the rows"):
        iw.fit(sketch, "moeiw", method="lse")
    with pytest.raises(ValueError, match="empty"):
        iw.fit(iw.Sketch(), "moeiw")
    with pytest.raises(iw.FitError, match="no finite estimate"):
        iw.fit(iw.Sketch().update(np.full(99, 10.0)), "moeiw")

"""Schemes of censoring, against exact results and against running the test unit by unit."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw
from invweib._data.censoring import Censoring
from invweib._resampling.choice import bootstrap_sampler
from invweib._resampling.parametric import LifeTestSampler
from invweib._resampling.streams import Streams
from invweib._uncertainty import bootstrap

DIST, R, N, T = iw.moeiw(1, 2, 0.5), [2, 0, 3, 0, 1, 2], 14, 0.9
SCHEMES = [
    *(("type I", T), ("type II", 6), ("hybrid I", 6, T), ("hybrid II", 6, T)),
    *(("progressive", R), ("progressive hybrid", R, T), ("adaptive", R, T)),
]


def batch_of(scheme, count):
    return LifeTestSampler(DIST, N, Streams.of(0), Censoring.of(scheme, N)).draw(0, count)


def test_progressive_order_statistics():
    batch = batch_of(("progressive", R), 40_000)
    uniforms = DIST.cdf(batch.lower[batch.lower == batch.upper]).reshape(-1, len(R))
    on_test = N - np.r_[0, np.cumsum(np.add(R, 1))[:-1]]
    assert_allclose(uniforms.mean(axis=0), 1 - np.cumprod(on_test / (on_test + 1)), atol=3e-3)
    assert_allclose(
        np.square(1 - uniforms).mean(axis=0), np.cumprod(on_test / (on_test + 2)), atol=3e-3
    )


def run_by_hand(scheme, lives):
    """Return the failures, the time of the last event, and the total time on test."""
    kind, first, limit = (*scheme, np.inf)[:3]
    if kind == "type I":
        first, limit = N, first
    removals = first if isinstance(first, list) else [0] * N
    needed, alive, failures, total = (
        len(removals) if removals is first else first,
        list(lives),
        0,
        0,
    )
    while alive:
        now = min(alive)
        if kind == "hybrid II":
            is_over = failures >= needed and now > limit
        else:
            is_over = failures == needed or (now > limit and kind != "adaptive")
        if is_over:
            end = max(last, limit) if kind == "hybrid II" else last if failures == needed else limit  # noqa: F821
            return failures, end, total + end * len(alive)
        alive.remove(now)
        gone = 0 if kind == "adaptive" and now > limit else removals[failures]
        alive, failures, total, last = alive[gone:], failures + 1, total + now * (1 + gone), now
    return failures, last, total


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_batch_is_like_tests_run_by_hand(scheme):
    batch, starts = batch_of(scheme, 3000), batch_of(scheme, 3000).offsets[:-1]
    assert np.all(np.add.reduceat(batch.weights, starts) == N)
    ours = [
        np.add.reduceat(batch.weights * (batch.lower == batch.upper), starts),
        np.maximum.reduceat(batch.lower, starts),
        np.add.reduceat(batch.weights * batch.lower, starts),
    ]
    theirs = np.transpose([run_by_hand(scheme, lives) for lives in DIST.rvs((3000, N), 1)])
    for one, other in zip(ours, theirs, strict=True):
        assert stats.ks_2samp(one.round(9), other.round(9), method="asymp").pvalue > 0.001


@pytest.mark.parametrize("scheme", [*SCHEMES, ("random", stats.expon(scale=3))])
def test_a_sample_remembers_its_scheme_and_bootstraps_repeat_it(scheme):
    sample = pickle.loads(pickle.dumps(iw.draw(DIST, N, censoring=lambda n: scheme, rng=5)))
    assert (sample.n, sample.scheme[0]) == (N, scheme[0])
    fit = iw.fit(sample, "inverse_weibull")
    first = iw.simulate(DIST, N, 1, model="inverse_weibull", censoring=scheme, rng=5)
    assert first.estimates[N]["beta"][0] == pytest.approx(fit.params["beta"])
    again = bootstrap_sampler(sample, fit.dist, Streams.of(7)).draw(0, 1)
    assert_allclose(again.lower, iw.draw(fit.dist, N, censoring=scheme, rng=7).lower)
    assert pickle.loads(pickle.dumps(iw.fit_many([sample], "gie")))[0]._data.scheme[0] == scheme[0]


def test_a_real_progressive_test():
    x = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
    removed = [0, 0, 3, 0, 3, 0, 0, 5]  # Viveros and Balakrishnan (1994), from Nelson's data
    sample = iw.Sample.progressive(x, removed)
    fit = iw.fit(sample, "expon")
    assert fit.params["scale"] == pytest.approx(np.dot(x, np.add(removed, 1)) / 8)
    # Under the scheme, 16 times the estimate over the truth is exactly chi-square.
    drawn = bootstrap.Replicates.of(fit._fitted, 4000, 0).rows[:, 0]
    assert stats.kstest(16 * drawn / fit.params["scale"], stats.chi2(16).cdf).pvalue > 0.001
    gof = fit.gof(99, 0)
    assert "progressive censoring" in gof.notes[-1] and 0.05 < gof.ks_pvalue <= 1
    assert_array_equal(sample.upper, [*x, np.inf, np.inf, np.inf])
    assert_array_equal(sample.weights, [1] * 8 + [3, 3, 5])
    assert iw.fit(iw.Sample.from_intervals(**sample.to_pandas()), "expon").loglik == fit.loglik
    with pytest.raises(ValueError, match="read-only"):
        sample.lower[0] = 1


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: iw.Sample.progressive([1, 3, 2], [0, 0, 1]), "row 2.*out of order"),
        (lambda: iw.Sample.progressive([1, 2], [0, 0, 1]), "2 failures, and removals for 3"),
        (lambda: iw.Sample.progressive([1, 2], [0, -1]), "removal 1 is -1"),
        (lambda: iw.Sample.progressive([1, 2], [0.5, 1]), "whole number"),
        (lambda: iw.draw(DIST, 9, censoring=("progressive", R)), "14 units, not n = 9"),
        (lambda: iw.draw(DIST, 5, censoring=("hybrid I", 6, 1.0)), "cannot have 6"),
        (lambda: iw.draw(DIST, N, censoring=("adaptive", R)), "censoring must be"),
        (lambda: iw.draw(DIST, N, censoring=("adaptive", R, -1)), "positive"),
    ],
)
def test_bad_schemes(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()

"""Sketches and surrogates give the exact estimates."""

import pickle
import tracemalloc
from pathlib import Path

import cases
import numpy as np
import oracle
import pytest
from checks import assert_stationary
from scipy import stats

import invweib as iw
from invweib._data import bins, objective
from invweib._fitting import compiled_search

N = 200_000
UNIFORMS = np.random.default_rng(6).random(N)


def newton_error(data, fit):
    """How far one exact Newton step moves the estimates, relative to themselves."""
    _, gradient, hessian = iw.Likelihood(data, fit.model).evaluate(fit.params)
    free = ~np.isnan(list(fit.se.values()))
    size = np.array(list(fit.params.values()))[free]
    curvature = hessian[np.ix_(free, free)] * size * size[:, None]
    return np.abs(np.linalg.solve(curvature, gradient[free] * size)).max()


def fit_on_rows(data, model, **options):
    """Search the rows themselves, with no compression."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled_search, "fewest_compressed", lambda family: np.inf)
        return iw.fit(data, model, **options)


def assert_that_of_the_rows(data, model, **options):
    fit, direct = iw.fit(data, model, **options), fit_on_rows(data, model, **options)
    assert fit.status == direct.status
    assert fit.params == pytest.approx(direct.params, rel=1e-9, abs=0)
    assert fit.loglik == pytest.approx(direct.loglik, rel=1e-12)
    assert fit.se == pytest.approx(direct.se, rel=1e-5, abs=0, nan_ok=True)


def streamed(x, pieces=7):
    return sum(iw.Sketch().update(piece) for piece in np.array_split(x, pieces))


def test_a_law_that_stops_at_the_last_failure_needs_no_search_of_the_rows(monkeypatch):
    x = np.minimum(UNIFORMS ** (-1 / 1.5), 3)
    failures, searched, run = x[x < 3], [], compiled_search._run
    monkeypatch.setattr(
        compiled_search, "_run", lambda *args: searched.append(args[-1].rows) or run(*args)
    )
    fit = iw.fit(iw.Sample(x, event=x < 3), "ngiw")
    rate = failures.size / np.log(np.minimum(x, failures.max()) / x.min()).sum()
    pareto = failures.size * (np.log(rate) - 1) - np.log(failures).sum()
    assert fit.loglik == pytest.approx(pareto, abs=1e-3)
    assert max(searched) < N / 10


def test_a_bound_just_past_many_survivors():
    rng = np.random.default_rng(0)
    lives, stops = rng.weibull(2, N), rng.uniform(0.25, 2, N)
    assert_that_of_the_rows(iw.Sample(np.minimum(lives, stops), event=lives < stops), "rtfiw")


def test_every_model(name):
    x = iw.models[name].ppf(UNIFORMS, *cases.TYPICAL[name])
    direct, sketched = iw.fit(x, name), iw.fit(streamed(x), name)
    assert newton_error(x, direct) < 1e-9
    assert direct.loglik == pytest.approx(direct.dist.logpdf(x).sum(), rel=1e-12)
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
    assert newton_error(x, iw.fit(x, model)) < 1e-9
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


X = iw.invweibull.ppf(UNIFORMS[:40_001], 3)
OTHERS = UNIFORMS[-X.size :]
BOUNDED = iw.rtfiw.ppf(UNIFORMS[: X.size], 1, 1.5, 3)


def censored(x, ends, **more):
    return iw.Sample(np.minimum(x, ends), event=x <= ends, **more)


AWKWARD = {
    "steep": lambda: 7e5 * X**1e-3,
    "wide": lambda: X**6,
    "too wide for bits": lambda: X**100,
    "outliers": lambda: np.r_[X**1e-3, 0.99, 3, 1e6],
    "more outliers than bins": lambda: np.r_[X**0.1, np.geomspace(2, 1e300, 9000)],
    "one value and a spread": lambda: np.where(OTHERS < 0.9, 1.0, X),
    "whole numbers": lambda: np.ceil(5000 * X).astype(np.int32),
    "strided and single": lambda: np.repeat(X.astype(">f4"), 2)[::-2],
    "weighted": lambda: iw.Sample(X, weights=np.exp(20 * OTHERS)),
    "some weights of 0": lambda: iw.Sample(X, event=OTHERS < 0.7, weights=X > 0.6),
    "left-truncated": lambda: iw.Sample(X, entry=X * OTHERS),
    "randomly censored": lambda: censored(X, 3 * OTHERS, weights=1 + (X > 1)),
    "censored at one time": lambda: censored(X, 1.2),
    "censored at 0": lambda: censored(X, np.maximum(3 * OTHERS - 0.1, 0)),
    "failures inside one bin": lambda: censored(1.01 * X**1e-5, np.where(OTHERS < 0.9, OTHERS, 2)),
}


@pytest.mark.parametrize("model", ["invweibull", "fisk"])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_rows(case, model):
    assert_that_of_the_rows(AWKWARD[case](), model)


def test_subnormal_rows():
    x = 1e-307 * X**3
    assert x.min() < np.finfo(float).tiny
    assert_that_of_the_rows(x, "invweibull")


@pytest.mark.parametrize("shape", [30, 300])
def test_a_fixed_shape_too_steep_for_the_bins(shape):
    assert_that_of_the_rows(1 + OTHERS, "invweibull", fixed={"c": shape})


@pytest.mark.parametrize("model", ["moeiw", "miw", "ngiw", "tpl"])
def test_a_few_thousand_rows(model):
    assert_that_of_the_rows(X[:5000], model)


def test_a_bound_among_censored_rows():
    times = 4 * OTHERS
    assert_that_of_the_rows(censored(BOUNDED, times), "rtfiw")
    failed, times = (times > BOUNDED)[:12_000], times[:12_000]
    status = iw.Sample.from_intervals(np.where(failed, 0, times), np.where(failed, times, np.inf))
    assert_that_of_the_rows(status, "rtfiw")


@pytest.mark.parametrize("n", [5000, 70_000])
def test_the_pareto_limit_rests_on_the_smallest_row(n):
    x = np.random.default_rng(n).random(n) ** -0.5
    supremum = stats.pareto.logpdf(x, n / np.log(x / x.min()).sum(), scale=x.min()).sum()
    fit = iw.fit(x, "exponentiated_frechet")
    assert (fit.status, fit.loglik) == ("limit", pytest.approx(supremum, abs=1e-4))
    assert supremum - 1 < fit.dist.logpdf(x).sum() < supremum


def test_a_sketch_cannot_vouch_for_the_pareto_limit():
    with pytest.warns(iw.ConvergenceWarning, match="cannot vouch"):
        iw.fit(streamed(UNIFORMS**-0.5), "exponentiated_frechet")


@pytest.mark.parametrize("limit", [np.inf, 1.3])
def test_ordinary_rows_are_read_once_and_not_copied(limit, monkeypatch):
    x = iw.invweibull.rvs(3, size=3_000_000, random_state=1)
    x, event = np.minimum(x, limit * x[::-1]), x <= limit * x[::-1]
    lengths, sum_columns = [], objective.sum_columns

    def counted(family, columns, *others):
        lengths.append(sum(column.first.size for column in columns))
        return sum_columns(family, columns, *others)

    monkeypatch.setattr(objective, "sum_columns", counted)
    with iw.set_threads(1):
        tracemalloc.start()
        fit = iw.fit(iw.Sample(x, event=event), "moeiw")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 2.9e6  # not even a byte a row
    assert max(lengths) < 20_000
    with iw.set_threads(3):
        assert iw.fit(iw.Sample(x, event=event), "moeiw").to_dict() == fit.to_dict()
    logs = fit.dist.logpdf(x[event]).sum() + fit.dist.logsf(x[~event]).sum()
    assert fit.loglik == pytest.approx(logs, rel=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0, 0.0])
@pytest.mark.parametrize("x", [X, X**100, np.ceil(X)], ids=["by bits", "by logs", "tied"])
def test_the_first_bad_row_of_many_is_named(x, bad):
    for row in (0, 20_001, x.size - 1):
        spoilt = x.copy()
        spoilt[[row, -1]] = bad
        event = (OTHERS < 0.7) | (spoilt == 0)
        for read in (iw.Sample, iw.Sketch().update, lambda x, e=event: iw.Sample(x, event=e)):
            with pytest.raises(ValueError, match=f"row {row}: the value"):
                read(spoilt)


def test_a_long_censored_sample_keeps_its_rows():
    x, event = X.copy(), OTHERS < 0.7
    sample = iw.Sample(x, event=event)
    x[:], event[:] = 1, True
    exact = np.count_nonzero(OTHERS < 0.7)
    text = f"<Sample of 40,001: {exact:,} exact, {X.size - exact:,} right-censored>"
    assert repr(pickle.loads(pickle.dumps(sample))) == repr(sample) == text
    expected = np.where(OTHERS < 0.7, stats.invweibull.logpdf(X, 3), stats.invweibull.logsf(X, 3))
    np.testing.assert_allclose(iw.Likelihood(sample, "invweibull").pointwise([3.0]), expected, 1e-9)


FEW = np.array([1.0, 2, 2, 3, 5, 8, 13])
TIED = {
    "exact": lambda x, w: iw.Sample(x, weights=w),
    "censored": lambda x, w: iw.Sample(x, event=x % 5 != 3, weights=w),
    "rounded": lambda x, w: iw.Sample(x, resolution=1, weights=w),
    "truncated": lambda x, w: iw.Sample(x, entry=x // 2, cutoff=40 + x % 2, weights=w),
    "left-censored": lambda x, w: iw.Sample.from_intervals(x * (x > 2), x, weights=w),
}


@pytest.mark.parametrize(("copies", "weight"), [(500, None), (50_000, None), (50_000, 0.1)])
@pytest.mark.parametrize("kind", TIED)
def test_ties_are_merged(kind, copies, weight):
    many, few = TIED[kind](np.tile(FEW, copies), weight), TIED[kind](FEW, copies * (weight or 1))
    assert objective.Objective.of(many).rows <= objective.Objective.of(few).rows
    fit, expected = iw.fit(many, "invweibull"), iw.fit(few, "invweibull")
    assert fit.params == pytest.approx(expected.params, rel=1e-9)
    assert fit.loglik == pytest.approx(expected.loglik, rel=1e-13)
    for method in ("pointwise", "scores"):
        rows, merged = (
            getattr(iw.Likelihood(s, "invweibull"), method)([2, 3]) for s in (many, few)
        )
        assert len(rows) == len(many)
        assert rows[-FEW.size :] * copies == pytest.approx(merged, rel=1e-12)


@pytest.mark.parametrize("last", [FEW, X], ids=["tied", "tied until late"])
def test_many_rounds_lose_no_row(last, monkeypatch):
    monkeypatch.setattr(bins, "_SHORT_CHUNK", 100)
    monkeypatch.setattr(bins, "_LONG_CHUNK", 1001)
    x = np.r_[np.tile(FEW, 10_000), last]
    fit = iw.fit(x, "invweibull")
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), rel=1e-12)


def test_a_stored_sketch_adds_to_new_ones():
    stored = pickle.loads((Path(__file__).parents[1] / "data/stored/format-1.pickle").read_bytes())
    more = 50 * X[:3000]
    fit = iw.fit(stored["sketch"] + iw.Sketch().update(more), "moeiw")
    direct = fit_on_rows(np.r_[iw.datasets.load("guinea_pigs"), more], "moeiw")
    assert (fit.n, fit.params) == (3072, pytest.approx(direct.params, rel=1e-9))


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

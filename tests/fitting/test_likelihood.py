"""The likelihood's value and derivatives against mpmath, for every model and kind of row."""

import itertools
import tracemalloc

import cases
import mpmath as mp
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import invweib as iw


def log_probability(name, low, high, params):
    if low == high:
        return oracle.logpdf(name, low, *params)
    if high == mp.inf or (name in cases.BOUNDED and high >= params[-1]):
        return oracle.logsf(name, low, *params) if low else mp.mpf(0)
    if low == 0:
        return oracle.logcdf(name, high, *params)
    left = oracle.logcdf(name, high, *params) < -1
    ends = sorted((oracle.logcdf if left else oracle.logsf)(name, x, *params) for x in (low, high))
    return ends[1] + mp.log(-mp.expm1(ends[0] - ends[1]))


def row_derivatives(name, low, high, params):
    # On its edges a signed lam matters on the scale of the tail's probability.
    with mp.workdps(160 if name in cases.SIGNED else oracle.DIGITS):
        step = mp.mpf(10) ** (-45 if name in cases.SIGNED else -22)
        return differences(name, *oracle.exact([low, high]), oracle.exact(params), step)


def differences(name, low, high, params, step):
    """One-sided, so that a parameter may sit on a closed edge."""
    steps = [(value or 1) * step for value in params]

    def at(*moved):
        shifted = [value + moved.count(i) * steps[i] for i, value in enumerate(params)]
        return log_probability(name, low, high, shifted)

    size, centre = len(params), at()
    once = [at(i) for i in range(size)]
    hessian = np.empty((size, size))
    for i, j in itertools.combinations_with_replacement(range(size), 2):
        second = (at(i, j) - once[i] - once[j] + centre) / (steps[i] * steps[j])
        hessian[i, j] = hessian[j, i] = second
    gradient = [(value - centre) / step for value, step in zip(once, steps, strict=True)]
    return float(centre), np.array(gradient, float), hessian


def check(name, params, rows, windows=None, weights=None):
    """Within 1e-10 of the sum of the rows' sizes, plus rounding on each parameter's own scale."""
    lower, upper = np.transpose(rows)
    entry, cutoff = (None, None) if windows is None else np.transpose(windows)
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)
    weights = np.ones(len(rows)) if weights is None else np.asarray(weights)
    if windows is not None:
        rows = [*zip(np.maximum(lower, entry), np.minimum(upper, cutoff), strict=True), *windows]
        weights = np.r_[weights, -weights]
    terms = [row_derivatives(name, *row, params) for row in rows]
    rounding = 1e-13 + 1e-15 * sum(abs(term[0]) for term in terms)
    per = 1 / np.abs(np.where(params, params, 1))
    found = iw.Likelihood(sample, name).evaluate(params)
    for order, scale in enumerate([1, per, np.outer(per, per)]):
        parts = np.array([w * term[order] for w, term in zip(weights, terms, strict=True)])
        allowed = 1e-10 * np.abs(parts).sum(axis=0) + rounding * scale
        assert np.all(np.abs(found[order] - parts.sum(axis=0)) <= allowed), (order, params)


def test_exact_rows(name):
    rng = np.random.default_rng(3)
    for shapes in [cases.TYPICAL[name], *(cases.random_parameters(name, rng) for _ in range(2))]:
        params = cases.with_scale(name, shapes, 1.3)
        x = cases.frozen(name, params).ppf([1e-40, 0.05, 0.5])
        check(name, params, np.c_[x, x][(x > 1e-300) & (x < 1e300)])


def test_censored_truncated_and_weighted_rows(name):
    params = cases.with_scale(name, cases.TYPICAL[name], 1.3)
    a, b, c, d = cases.frozen(name, params).ppf([0.05, 0.3, 0.6, 0.95])
    rows = [(b, b), (0, c), (b, np.inf), (a, c), (b, np.inf), (0, b), (c, 100 * d)]
    windows = [(a, d), (0, np.inf), (a, np.inf), (0, d), (0, 100 * d), (a, c), (0, np.inf)]
    check(name, params, rows, windows, [1, 2, 0.5, 3, 1, 1, 2])


@pytest.mark.parametrize(
    "name",
    ["inverse_weibull", "moeiw", "mortfiw", "ngiw", "gik", "tpl", "weibull_min", "fisk", "lognorm"],
)
@pytest.mark.parametrize("width", [1e-13, 1e-4, 0.004, 0.3])
def test_narrow_intervals_in_both_tails(name, width):
    params = cases.TYPICAL[name]
    dist = iw.models[name](*params)
    for x in [
        dist.ppf(1e-200) / 2,
        dist.ppf(1e-9),
        dist.median(),
        min(dist.isf(1e-200), 4 * dist.b / 5),
    ]:
        check(name, params, [(x, x * (1 + width))])


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("ngiw", (0.0, 0.62, 37.0, 8.3)),
        ("ngiw", (102.0, 0.7, 0.0, 2.5)),
        ("ngiw", (1.49, 0.0419, 21.87, 1.17e8)),
        ("mie", (0.0, 60.0)),
        ("moeiw", (24.0, 0.1, 3.4e-11)),
        ("moeiw", (1e-4, 2.5, 1e9)),
        ("mortfiw", (29.0, 0.37, 0.075, 376.0)),
        ("invweibull", (1.4, 54.0)),
        ("teir", (1.0, 2e3, -1.0)),
        ("teir", (1.0, 2e3, 0.0)),
        ("tpl", (1.4, 0.002, 1.0)),
        ("weibull_min", (12.0, 54.0)),
        ("fisk", (300.0, 54.0)),
        ("lognorm", (0.02, 54.0)),
        ("expon", (0.01,)),
    ],
)
def test_edges_and_extremes(name, params):
    check(name, params, [(12, 12), (70, 70), (376, 376), (50, np.inf), (0, 40), (60, 61)])


@pytest.mark.parametrize("name", oracle.RIVALS)
def test_a_rivals_rows_far_into_both_tails(name):
    lower = [0.4, 1.3, 0, 2.0, 0.7, 1.1, 0.03, 40]
    upper = [0.4, 1.3, 0.8, np.inf, 1.9, 1.1 + 1e-11, 0.04, 45]
    entry, cutoff = [0.1, 0, 0, 1, 0.5, 0, 0, 0], [np.inf, 4, np.inf, np.inf, 6, 9, 1, np.inf]
    weights = [1, 2, 0.5, 3, 1, 1, 1, 1]
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)

    def loglik(*params):
        rows = map(oracle.exact, zip(lower, upper, entry, cutoff, weights, strict=True))
        return sum(
            w * (log_probability(name, a, b, params) - log_probability(name, c, d, params))
            for a, b, c, d, w in rows
        )

    params = cases.TYPICAL[name]
    units = np.eye(len(params), dtype=int)
    value, gradient, hessian = iw.Likelihood(sample, name).evaluate(params)
    with mp.workdps(30):
        assert value == pytest.approx(float(loglik(*oracle.exact(params))), rel=1e-13)
        assert_allclose(
            gradient, [float(mp.diff(loglik, params, u)) for u in units.tolist()], 1e-11
        )
        expected = [
            [float(mp.diff(loglik, params, (u + v).tolist())) for u in units] for v in units
        ]
    assert_allclose(hessian, expected, rtol=1e-9)


def test_on_and_beyond_the_edges_of_lam():
    likelihood = iw.Likelihood([0.7, 1.0, 2.5], "tpl")
    for edge in (-1.0, 1.0):
        near = likelihood.evaluate([1.2, 0.8, edge * (1 - 1e-12)])
        for found, expected in zip(likelihood.evaluate([1.2, 0.8, edge]), near, strict=True):
            assert_allclose(found, expected, rtol=1e-9)
    for params in ([1, 1, 1.5], [0, 1, 0], [np.nan, 1, 0]):
        value, gradient, hessian = likelihood.evaluate(params)
        assert value == -np.inf
        assert np.isnan([*gradient, *hessian.flat]).all()


def test_a_censored_row_is_clipped_to_its_window():
    sample = iw.Sample([1], event=[False], cutoff=2)
    value = iw.Likelihood(sample, "invweibull").value([2, 1])
    assert value == pytest.approx(np.log(1 - np.exp(-0.75)), rel=1e-14)


def test_lower_orders_agree_with_the_full_pass(name):
    params = cases.with_scale(name, cases.TYPICAL[name])
    x = cases.frozen(name, params).rvs(300, 0)
    upper = x * np.tile([1, 1.001, 1.5, np.inf], 75)
    likelihood = iw.Likelihood(iw.Sample.from_intervals(x, upper), name)
    value, gradient, hessian = likelihood.evaluate(params)
    assert likelihood.value(params) == pytest.approx(value, rel=1e-13)
    assert_allclose(likelihood.gradient(np.array(params)), gradient, rtol=1e-11)
    assert_array_equal(
        likelihood.hessian(dict(zip(likelihood.names, params, strict=True))), hessian
    )


@pytest.mark.parametrize("name", cases.WITH_SCALE)
def test_the_scale_comes_last_and_may_be_left_out(name):
    shapes, likelihood = cases.TYPICAL[name], iw.Likelihood([0.5, 1, 2], name)
    assert likelihood.names == (*iw.models[name].domains, "scale")
    value, gradient, hessian = likelihood.evaluate([*shapes, 1.0])
    for short in (shapes, dict(zip(likelihood.names, shapes, strict=False))):
        assert likelihood.value(short) == pytest.approx(value, rel=1e-14)
        assert_allclose(likelihood.gradient(short), gradient[:-1], rtol=1e-13)
        assert_array_equal(likelihood.hessian(short), hessian[:-1, :-1])


def test_outside_the_domain(name):
    params = cases.with_scale(name, cases.TYPICAL[name])
    likelihood = iw.Likelihood([0.5, 1, 2], name)
    for i, bad in itertools.product(range(len(params)), [-1.5, np.nan, np.inf]):
        if (likelihood.names[i], bad) == ("b", np.inf):
            continue
        value, gradient, hessian = likelihood.evaluate([*params[:i], bad, *params[i + 1 :]])
        assert value == -np.inf
        assert np.isnan([*gradient, *hessian.flat]).all()
    with pytest.raises(ValueError, match="one value each"):
        likelihood.value([*params, 1, 1])


def test_a_row_past_the_bound_has_no_likelihood():
    assert iw.Likelihood([1, 2], "rtfiw").value([1, 1, 1.99]) == -np.inf
    assert iw.Likelihood(iw.Sample([1, 2], event=[1, 0]), "rtfiw").value([1, 1, 2]) == -np.inf


def test_a_long_sample_is_summed_whole_without_temporaries():
    dist = iw.moeiw(0.6, 3, 0.3)
    x = dist.rvs(1_000_003, 0)
    likelihood = iw.Likelihood(x, "moeiw")
    tracemalloc.start()
    value = likelihood.evaluate([0.6, 3, 0.3])[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx(dist.logpdf(x).sum(), rel=1e-13)
    assert peak < 100_000


def test_each_rows_contribution(name):
    """Every kind of row, bare and in each kind of window, in no order and with one repeated."""
    params = cases.with_scale(name, cases.TYPICAL[name], 1.3)
    a, b, c, d = cases.frozen(name, params).ppf([0.05, 0.3, 0.6, 0.95])
    inf = np.inf
    table = [  # lower, upper, entry, cutoff, weight
        (b, inf, 0, inf, 1),
        (c, c, 0, inf, 2),
        (a, c, 0, inf, 0.5),
        (b, b, a, d, 3),
        (d, d, 0, inf, 0),
        (0, c, 0, inf, 1.5),
        (a, a, 0, inf, 1),
        (c, inf, a, inf, 2),
        (0, b, a, c, 1),
        (b, b * (1 + 1e-9), 0, d, 1),
        (0, inf, 0, inf, 4),
        (b, inf, 0, d, 0.25),
        (c, c, 0, inf, 1),
        (a, b, a, inf, 0),
    ]
    lower, upper, entry, cutoff, weights = np.transpose(table)
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)
    likelihood = iw.Likelihood(sample, name)
    values, scores = likelihood.pointwise(params), likelihood.scores(params)
    assert (values.shape, scores.shape) == ((len(table),), (len(table), len(params)))
    for i, (low, high, start, stop, weight) in enumerate(table):
        row = row_derivatives(name, max(low, start), min(high, stop), params)
        window = row_derivatives(name, start, stop, params)
        for order, (found, scale) in enumerate([(values, 1), (scores, 1 / np.abs(params))]):
            error = np.abs(found[i] - weight * (row[order] - window[order]))
            allowed = 1e-10 * (np.abs(row[order]) + np.abs(window[order])) + 1e-13 * scale
            assert np.all(error <= weight * allowed), (order, i)
    assert values.sum() == pytest.approx(likelihood.value(params), rel=1e-13)
    assert_allclose(scores.sum(axis=0), likelihood.gradient(params), rtol=1e-11, atol=1e-12)
    named = dict(zip(likelihood.names, params, strict=True))
    assert_array_equal(likelihood.pointwise(named), values)
    assert_array_equal(likelihood.scores(named), scores)


@pytest.mark.parametrize("name", ["moeiw", "tpl", "weibull_min"])
@pytest.mark.parametrize("ties", [False, True])
def test_rows_of_a_long_sample_keep_their_order(name, ties):
    params, rng = cases.with_scale(name, cases.TYPICAL[name]), np.random.default_rng(1)
    dist = cases.frozen(name, params)
    x, seen = dist.rvs(150_001, rng), rng.random(150_001) < 0.7
    x = np.ceil(20 * x) / 20 if ties else x
    for data, expected in [
        (x, dist.logpdf(x)),
        (iw.Sample(x, event=seen), np.where(seen, dist.logpdf(x), dist.logsf(x))),
    ]:
        likelihood = iw.Likelihood(data, name)
        assert_allclose(likelihood.pointwise(params), expected, rtol=1e-12, atol=1e-13)
        scores = likelihood.scores(params)
        assert_allclose(scores.sum(axis=0), likelihood.gradient(params), rtol=1e-10, atol=1e-8)
        with iw.set_threads(3):
            assert_array_equal(likelihood.scores(params), scores)


@pytest.mark.parametrize(
    "data",
    [
        np.ma.masked_less([-1, 3, 0.5, -7, 2, -1], 0),
        iw.Sample([9, 3, 0.5, 9, 2, 9], event=np.ma.masked_equal([0, 1, 1, 0, 1, 0], 0)),
        iw.Sample([9, 3, 0.5, 9, 2, 9], weights=[0, 1, 1, 0, 1, 0]),
        iw.Sample(np.ma.masked_less([-1, 3, 0.5, 9, 2, -1], 0), weights=[1, 1, 1, 0, 1, 1]),
    ],
    ids=["masked values", "masked events", "no weight", "both"],
)
def test_a_row_that_is_left_out_keeps_its_place(data):
    params = [1.4, 1.1, 4.75]  # The hidden 9 is past the bound, and still gives 0.
    found, kept = iw.Likelihood(data, "rtfiw"), iw.Likelihood([3, 0.5, 2], "rtfiw")
    values, scores = np.zeros(6), np.zeros((6, 3))
    values[[1, 2, 4]], scores[[1, 2, 4]] = kept.pointwise(params), kept.scores(params)
    assert_allclose(found.pointwise(params), values, rtol=1e-13)
    assert_allclose(found.scores(params), scores, rtol=1e-12)


@pytest.mark.parametrize("method", ["pointwise", "scores"])
def test_a_sketch_has_no_rows(method):
    likelihood = iw.Likelihood(iw.Sketch().update([1, 2, 3]), "moeiw")
    with pytest.raises(ValueError, match=r"[Ss]ketch"):
        getattr(likelihood, method)([1, 2, 3])

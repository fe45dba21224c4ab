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
    if high == mp.inf or ("rtfiw" in name and high >= params[-1]):
        return oracle.logsf(name, low, *params) if low else mp.mpf(0)
    if low == 0:
        return oracle.logcdf(name, high, *params)
    left = oracle.logcdf(name, high, *params) < -1
    ends = sorted((oracle.logcdf if left else oracle.logsf)(name, x, *params) for x in (low, high))
    return ends[1] + mp.log(-mp.expm1(ends[0] - ends[1]))


def row_derivatives(name, low, high, params):
    """One-sided differences, so that a parameter may sit on a closed edge."""
    params, (low, high) = oracle.exact(params), oracle.exact([low, high])
    steps = [(value or 1) * mp.mpf(10) ** -22 for value in params]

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
    per = 1 / np.where(params, params, 1)
    found = iw.Likelihood(sample, name).evaluate(params)
    for order, scale in enumerate([1, per, np.outer(per, per)]):
        parts = np.array([w * term[order] for w, term in zip(weights, terms, strict=True)])
        allowed = 1e-10 * np.abs(parts).sum(axis=0) + rounding * scale
        assert np.all(np.abs(found[order] - parts.sum(axis=0)) <= allowed), (order, params)


def test_exact_rows(name):
    rng = np.random.default_rng(3)
    for params in [cases.TYPICAL[name], *(cases.random_parameters(name, rng) for _ in range(2))]:
        x = iw.models[name].ppf([1e-40, 0.05, 0.5], *params)
        check(name, params, np.c_[x, x][x < 1e300])


def test_censored_truncated_and_weighted_rows(name):
    params = cases.TYPICAL[name]
    a, b, c, d = iw.models[name].ppf([0.05, 0.3, 0.6, 0.95], *params)
    rows = [(b, b), (0, c), (b, np.inf), (a, c), (b, np.inf), (0, b), (c, 100 * d)]
    windows = [(a, d), (0, np.inf), (a, np.inf), (0, d), (0, 100 * d), (a, c), (0, np.inf)]
    check(name, params, rows, windows, [1, 2, 0.5, 3, 1, 1, 2])


@pytest.mark.parametrize("name", ["inverse_weibull", "moeiw", "mortfiw", "ngiw"])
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
    ],
)
def test_edges_and_extremes(name, params):
    check(name, params, [(12, 12), (70, 70), (376, 376), (50, np.inf), (0, 40), (60, 61)])


def test_a_censored_row_is_clipped_to_its_window():
    sample = iw.Sample([1], event=[False], cutoff=2)
    value = iw.Likelihood(sample, "invweibull").value([2, 1])
    assert value == pytest.approx(np.log(1 - np.exp(-0.75)), rel=1e-14)


def test_lower_orders_agree_with_the_full_pass(name):
    params = cases.TYPICAL[name]
    x = iw.models[name].rvs(*params, size=300, random_state=0)
    upper = x * np.tile([1, 1.001, 1.5, np.inf], 75)
    likelihood = iw.Likelihood(iw.Sample.from_intervals(x, upper), name)
    value, gradient, hessian = likelihood.evaluate(params)
    assert likelihood.value(params) == pytest.approx(value, rel=1e-13)
    assert_allclose(likelihood.gradient(np.array(params)), gradient, rtol=1e-11)
    assert_array_equal(
        likelihood.hessian(dict(zip(likelihood.names, params, strict=False))), hessian
    )


def test_outside_the_domain(name):
    params = cases.TYPICAL[name]
    likelihood = iw.Likelihood([0.5, 1, 2], name)
    for i, bad in itertools.product(range(len(params)), [-1, np.nan, np.inf]):
        value, gradient, _ = likelihood.evaluate([*params[:i], bad, *params[i + 1 :]])
        assert value == -np.inf
        assert np.isnan(gradient).all()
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

"""Goodness of fit and `describe`, against SciPy and the papers' tables."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw
from invweib._goodness.distances import edf_statistics

PIGS = iw.datasets.load("guinea_pigs")
NAMES = ["ks", "cvm", "ad", "cvm_star", "ad_star"]
SUMMARY = ["n", "median", "mean", "variance", "skewness", "kurtosis"]


def values(result, names=NAMES):
    return [getattr(result, name) for name in names]


def held_at(data, model, *params):
    return iw.fit(data, model, fixed=dict(zip(iw.models[model].domains, params, strict=True)))


@pytest.mark.parametrize(
    ("model", "params", "expected"),
    [
        ("moeiw", (546.261, 2.479, 81.335), (0.09015, 0.1045, 0.6273, 0.1140, 0.6381)),
        ("inverse_weibull", (284.08, 1.415), (0.15202, 0.2521, 1.5015, 0.2149, 1.2836)),
        ("frechet", None, (0.65364, 9.5424, 43.570, 0.1389, 0.7633)),
        ("inverse_rayleigh", None, (0.25080, 1.2574, 6.4935, 0.3403, 2.0128)),
        ("inverse_exponential", None, (0.18465, 0.8322, 4.5927, 0.1561, 0.9225)),
    ],
)
def test_okasha_table_10_by_the_standard_definitions(model, params, expected):
    fit = held_at(PIGS, model, *params) if params else iw.fit(PIGS, model)
    assert_allclose(values(fit.gof()), expected, rtol=1e-3)


def test_khan_and_king_table_5():
    x = iw.datasets.load("air_conditioning")
    names = ["ks", "cvm_star", "ad_star"]
    printed = held_at(x, "ngiw", 0.9514, 0.1138, 10.7856, 1042.46)
    assert_allclose(values(printed.gof(), names), [0.1239, 0.0744, 0.4134], atol=0.003)
    for model, row in [
        ("ngir", [0.2108, 0.1497, 1.0708]),
        ("inverse_exponential", [0.2329, 0.1435, 1.0309]),  # their MIW fit is all but this
        ("inverse_weibull", [0.1594, 0.1028, 0.7514]),
        ("inverse_rayleigh", [0.6849, 0.3128, 2.0274]),
    ]:
        assert_allclose(values(iw.fit(x, model).gof(), names), row, atol=0.003)


@pytest.mark.parametrize("n", [5, 300, 150_000])
def test_statistics_match_scipy(n):
    x = iw.moeiw.rvs(1, 2, 3, size=n, random_state=1)
    fit = held_at(x, "moeiw", 1, 2, 3)
    found, test = fit.gof(), stats.kstest(x, fit.dist.cdf)
    assert (found.ks, found.ks_pvalue) == pytest.approx((test.statistic, test.pvalue), rel=1e-6)
    assert found.cvm == pytest.approx(stats.cramervonmises(x, fit.dist.cdf).statistic)
    scores = stats.norm.ppf(np.sort(fit.dist.cdf(x)))
    u = stats.norm.cdf(stats.zscore(scores, ddof=1))
    plain = -n - np.mean((2 * np.arange(n) + 1) * np.log(u * (1 - u[::-1])))
    assert found.ad_star == pytest.approx(plain * (1 + 0.75 / n + 2.25 / n**2), rel=1e-6)


def test_weights_count_as_repeats():
    distinct, counts = np.unique(PIGS, return_counts=True)
    sample = iw.Sample(distinct[::-1], weights=counts[::-1])
    found, expected = (iw.fit(data, "gie").gof() for data in (sample, PIGS))
    assert_allclose(values(found, [*NAMES, "ks_pvalue"]), values(expected, [*NAMES, "ks_pvalue"]))
    assert_allclose(values(iw.describe(sample), SUMMARY), values(iw.describe(PIGS), SUMMARY))


def test_truncated_rows_are_measured_within_their_windows():
    rng, dist = np.random.default_rng(2), iw.inverse_weibull(1, 2)
    entry, u = rng.uniform(0, 2, 200), rng.random(200)
    low, high = dist.cdf(entry), dist.cdf(entry + 3)
    sample = iw.Sample(dist.ppf(low + u * (high - low)), entry=entry, cutoff=entry + 3)
    expected = edf_statistics(np.log(np.sort(u)), np.log1p(-np.sort(u)))
    assert_allclose(values(held_at(sample, "inverse_weibull", 1, 2).gof()), [*expected.values()])


def test_an_estimated_bound_leaves_the_tail_statistics_finite():
    fit = iw.fit(PIGS, "rtfiw")
    found, others = fit.gof(), held_at(np.sort(PIGS)[:-1], "rtfiw", *fit.params.values()).gof()
    assert found.ks == pytest.approx(stats.kstest(PIGS, fit.dist.cdf).statistic)
    assert_allclose(values(found, NAMES[2:]), values(others, NAMES[2:]))
    assert "leave out the largest" in str(found)


def test_a_cdf_that_underflows_leaves_the_statistics_finite():
    assert np.isfinite(values(held_at([1e-3, 1, 2, 1e200], "frechet", 2).gof())).all()


def test_statistics_run_along_the_last_axis():
    u = np.sort(np.random.default_rng(3).random((4, 9)))
    u[1, -1] = 1
    with np.errstate(divide="ignore"):
        tails = np.log(u), np.log1p(-u)
    together = edf_statistics(*tails, bounded=True)
    for i in range(4):
        alone = edf_statistics(tails[0][i], tails[1][i], bounded=True)
        assert_allclose([together[name][i] for name in NAMES], [*alone.values()], equal_nan=False)


def test_censored_rows_and_sketches_are_refused():
    for data, reason in [
        (iw.Sample(PIGS, event=PIGS < 200), "censored"),
        (iw.Sketch().update(PIGS), "sketch"),
    ]:
        with pytest.raises(ValueError, match=reason):
            iw.fit(data, "gie").gof()
        with pytest.raises(ValueError, match=reason):
            iw.describe(data)


def test_results_print_and_pickle():
    for result in (iw.fit(PIGS, "gie").gof(), iw.describe(PIGS)):
        assert "n = 72" in str(result)
        assert "<table>" in result._repr_html_()
        assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_okasha_table_7():
    found = np.array(values(iw.describe(PIGS), SUMMARY[1:]))
    assert np.all(abs(found - [70, 99.81, 6580.121, 1.796, 5.61]) <= [0, 1e-2, 1e-3, 1e-3, 1e-2])


@pytest.mark.parametrize("unit", [1, 1e-150, 1e150, 1e305])
def test_describe_in_any_unit(unit):
    shape = stats.skew(PIGS), stats.kurtosis(PIGS, fisher=False)
    expected = [72, 70 * unit, PIGS.mean() * unit, float(PIGS.var(ddof=1)) * unit * unit, *shape]
    assert_allclose(values(iw.describe(PIGS * unit), SUMMARY), expected, rtol=1e-13)


def test_describe_without_spread():
    assert_allclose(values(iw.describe([3]), SUMMARY), [1, 3, 3, np.nan, np.nan, np.nan])
    assert_allclose(values(iw.describe([3, 3]), SUMMARY), [2, 3, 3, 0, np.nan, np.nan])
    assert iw.describe(iw.Sample([1, 2, 4], weights=[0.1, 0.2, 0.3])).median == 3

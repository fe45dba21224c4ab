"""The Kaplan-Meier and Turnbull curves, against lifelines, SciPy and their own definitions."""

import pickle

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw

TRUTH = iw.invweibull(2, scale=3)


def right_censored(size=150):
    rng = np.random.default_rng(1)
    return TRUTH.rvs(size, rng).round(1), rng.random(size) < 0.7, rng


@pytest.mark.parametrize("estimator", [iw.kaplan_meier, iw.turnbull])
def test_weights_and_delayed_entry_match_lifelines(estimator):
    x, event, rng = right_censored()
    entry = np.where(rng.random(x.size) < 0.5, np.floor(x * rng.random(x.size) * 9) / 10, 0)
    weights = rng.integers(1, 4, x.size)
    curve = estimator(iw.Sample(x, event=event, entry=entry, weights=weights))
    reference = KaplanMeierFitter(alpha=0.1).fit(x, event, entry=entry, weights=weights)
    limits = reference.confidence_interval_.iloc[:-1]
    assert_allclose(curve.sf(limits.index), reference.predict(limits.index))
    assert_allclose(curve.band("sf", limits.index, 0.9), limits.T)
    assert curve.ppf(0.5) == reference.median_survival_time_


def test_kaplan_meier_matches_scipy():
    x, event, _ = right_censored()
    data = stats.CensoredData.right_censored(np.r_[x, 99], np.r_[~event, True])
    curve, reference = iw.kaplan_meier(data), stats.ecdf(data).cdf
    at = np.array([[2, 2.55], [7, 99]])
    assert_allclose(curve.cdf(at), reference.evaluate(at))
    limits = reference.confidence_interval(method="log-log")
    assert_allclose(curve.band("cdf", at), [limits.low.evaluate(at), limits.high.evaluate(at)])
    frame = curve.to_pandas()
    assert frame["at_risk"].tolist() == [np.sum(x >= t) + 1 for t in frame["time"]]
    assert frame["failures"].sum() == event.sum()


def test_the_curve_is_unknown_beyond_what_was_seen():
    curve = iw.kaplan_meier(iw.Sample([1, 2, 4], event=[1, 1, 0]))
    assert_allclose(curve.sf([-1, 1, 4, 4.1, np.nan]), [1, 2 / 3, 1 / 3, np.nan, np.nan])
    assert_allclose(curve.ppf([-1, 1 / 3, 0.5, 0.7]), [np.nan, 1, 2, np.nan])
    assert iw.kaplan_meier([1, 2]).sf(np.inf) == 0
    for estimator in (iw.kaplan_meier, iw.turnbull):
        survivors = estimator(iw.Sample([1, 2], event=False))
        assert_allclose([*survivors.sf([2, 3]), survivors.ppf(0.1)], [1, np.nan, np.nan])
        assert "n = 2" in str(survivors)


def test_current_status_is_isotonic_regression():
    rng = np.random.default_rng(3)
    at = np.sort(rng.uniform(1, 9, 300))
    failed = TRUTH.rvs(300, rng) <= at
    curve = iw.turnbull(iw.Sample.from_intervals(at * ~failed, np.where(failed, at, np.inf)))
    assert_allclose(curve.cdf(at), optimize.isotonic_regression(failed).x, atol=1e-7)
    assert np.isnan(curve.band("sf", at)).all() and "no confidence limits" in str(curve)


def test_left_censoring_is_kaplan_meier_reversed():
    x, event = TRUTH.rvs(150, 2), right_censored()[1]
    curve = iw.turnbull(iw.Sample.from_intervals(x * event, x))
    reversed_ = stats.ecdf(stats.CensoredData.right_censored(100 - x, ~event)).sf
    at = np.array([2.05, 3.05, 6.05])
    assert_allclose(curve.cdf(at), reversed_.evaluate(100 - at))
    row = curve.to_pandas().query("end < 3.05").iloc[-1]
    limit = reversed_.confidence_interval().high.evaluate(100 - 3.05)
    assert 1 - row["sf"] + stats.norm.ppf(0.975) * row["se"] == pytest.approx(limit)


def test_grouped_data_has_binomial_errors_and_falls_evenly():
    # The ends are not equal to the bit, as a user's arithmetic leaves them.
    lower, upper = [0, 0.1, 0.3, 0.4], [0.1, 0.1 + 0.2, 0.4, np.inf]
    curve = iw.turnbull(iw.Sample.from_intervals(lower, upper, weights=[10, 20, 30, 40]))
    sf = np.array([0.9, 0.7, 0.4])
    assert_allclose(curve.to_pandas()[["sf", "se"]].T, [sf, np.sqrt(sf * (1 - sf) / 100)])
    assert (curve.sf(0.2), curve.ppf(0.2)) == pytest.approx((0.8, 0.2))
    low, high = curve.band("sf", [0.1, 0.2, upper[1]])
    assert (low[1], high[1]) == pytest.approx((low[2], high[0]))


@pytest.mark.parametrize("truncated", [False, True])
def test_turnbull_maximises_the_likelihood(truncated):
    """No time would gain from more mass, which is the condition of Kuhn and Tucker."""
    rng = np.random.default_rng(4)
    x = TRUTH.rvs(200, rng)
    entry, cutoff = rng.uniform(0, 2.5, 200), rng.uniform(5, 30, 200)
    if not truncated:
        entry, cutoff = 0 * x, np.inf * x
    x, entry, cutoff = np.array([x, entry, cutoff])[:, (entry < x) & (x < cutoff)]
    below, above = rng.random((2, x.size)) * (rng.random(x.size) < 0.8)
    lower, upper = np.maximum(x - below, entry), np.minimum(x + 2 * above, cutoff)
    weights = rng.uniform(0.5, 2, x.size)
    sample = iw.Sample.from_intervals(lower, upper, entry=entry, cutoff=cutoff, weights=weights)
    curve = iw.turnbull(sample)
    mass = np.diff(curve.cdf(curve.end), prepend=0)

    def slope(low, high, at):
        def holds(t):
            return ((low[:, None] < t) | (low == high)[:, None] & (low[:, None] == t)) & (
                t <= high[:, None]
            )

        return weights / (holds(curve.end) @ mass) @ holds(at)

    at = np.r_[upper, entry[entry > 0], curve.end]
    assert np.all(slope(lower, upper, at) <= slope(entry, cutoff, at) * (1 + 1e-5))
    assert mass.sum() == pytest.approx(1)


def test_an_emptied_risk_set_is_noted():
    curve = iw.kaplan_meier(iw.Sample([1, 5, 6], entry=[0.5, 2, 2]))
    assert "falls to 0 at 1" in str(curve) and "conditional on a lifetime in (0.5" in str(curve)


def test_a_likelihood_with_no_maximum_warns():
    sample = iw.Sample([1, 2, 3, 4], entry=[0, 1.5, 1.5, 3.5], cutoff=[2.5, 3.5, 4.5, 9])
    with pytest.warns(iw.ConvergenceWarning, match="no maximum"):
        assert "not converged" in str(iw.turnbull(sample))


def test_curves_print_and_pickle():
    x = iw.datasets.load("guinea_pigs")
    for curve in (iw.kaplan_meier(x), iw.turnbull(iw.Sample(x, resolution=1))):
        assert f"20 of {np.unique(x).size} rows" in str(curve) and "<table>" in curve._repr_html_()
        assert pickle.loads(pickle.dumps(curve)).to_pandas().equals(curve.to_pandas())


def test_bad_requests_name_the_cause():
    with pytest.raises(ValueError, match="use turnbull"):
        iw.kaplan_meier(iw.Sample([1, 2], resolution=1))
    with pytest.raises(ValueError, match="sketch"):
        iw.turnbull(iw.Sketch().update([1, 2]))
    with pytest.raises(ValueError, match="unknown function"):
        iw.kaplan_meier([1, 2]).band("hazard", 1)


@pytest.mark.parametrize("seed", range(3))
def test_limits_of_quantiles_are_lifelines(seed):
    lifelines = pytest.importorskip("lifelines")
    rng = np.random.default_rng(seed)
    life, end = np.ceil(20 * rng.weibull(1.5, 60)), rng.integers(5, 30, 60)
    x, event, shares = np.minimum(life, end), life <= end, [0.05, 0.25, 0.5, 0.7, 0.99]
    theirs = lifelines.KaplanMeierFitter(alpha=0.1).fit(x, event).confidence_interval_
    expected = lifelines.utils.qth_survival_times(1 - np.array(shares), theirs).to_numpy().T
    found = iw.kaplan_meier(iw.Sample(x, event=event)).band("ppf", shares, 0.9)
    np.testing.assert_array_equal(found, np.where(expected == np.inf, np.nan, expected))


def test_limits_of_a_quantile_span_whole_intervals():
    counts = iw.Sample.from_intervals([0, 1, 2, 3], [1, 2, 3, np.inf], weights=[10, 38, 32, 20])
    assert iw.turnbull(counts).band("ppf", 0.5) == (1, 3)
    assert np.isnan(iw.turnbull(counts).band("ppf", [-0.1, 1.1, np.nan])).all()
    overlapping = iw.Sample.from_intervals([0, 1, 2, 3, 0.5], [2, 3, 4, 5, 1.5])
    assert np.isnan(iw.turnbull(overlapping).band("ppf", 0.5)).all()

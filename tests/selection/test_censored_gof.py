"""Goodness of fit on censored, grouped and rounded data: the distances, schemes and p-values."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import invweib as iw
from invweib._data.batch import Batch
from invweib._data.rounding import rounding_of
from invweib._goodness.distances import distances
from invweib._resampling.schemes import Scheme
from invweib._resampling.units import rows_of_units

TRUTH = iw.invweibull(3, scale=10)
PIGS = iw.datasets.load("guinea_pigs")
intervals = iw.Sample.from_intervals


def stopped(x, at, **more):
    return iw.Sample(np.minimum(x, at), event=x <= at, **more)


def inspected(x, times):
    ends = np.pad(np.broadcast_to(times, (x.size, np.shape(times)[-1])), [(0, 0), (1, 1)])
    ends[:, -1] = np.inf
    units, cell = np.arange(x.size), (ends < x[:, None]).sum(axis=1)
    return intervals(ends[units, cell - 1], ends[units, cell])


def delayed(x, rng):
    entry = rng.uniform(0, 12, x.size)
    return stopped(TRUTH.isf(TRUTH.sf(x) * TRUTH.sf(entry)), entry + 10, entry=entry)


# Each way to observe lifetimes, by the words of its note.
DESIGNS = {
    "type I censoring at 12": lambda x, rng: stopped(x, 12),
    "type II censoring after 30": lambda x, rng: stopped(x, np.sort(x)[29]),
    "random right-censoring": lambda x, rng: stopped(x, rng.uniform(5, 30, x.size)),
    "detection limit at 9": lambda x, rng: intervals(x * (x > 9), x.clip(min=9)),
    "random left-censoring": lambda x, rng: intervals(
        x * (x > (limit := rng.uniform(6, 12, x.size))), np.maximum(x, limit)
    ),
    "one inspection": lambda x, rng: inspected(x, rng.uniform(5, 20, (x.size, 1))),
    "same 5 times": lambda x, rng: inspected(x, [8.0, 9, 11, 14, 20]),
    "inspections every 2": lambda x, rng: inspected(x, np.arange(2.0, 21, 2)),
    "its own interval": lambda x, rng: inspected(x, rng.uniform(1, 7, (x.size, 6)).cumsum(1)),
    "failures rounded to 1": lambda x, rng: iw.Sample(x.round(), resolution=1),
    "values rounded to 1": lambda x, rng: iw.Sample(x.round()),
    "own window": delayed,
}


def at_truth(sample):
    found = iw.fit(sample, "invweibull", fixed={"c": 3, "scale": 10}).gof()
    return [found.ks, found.cvm, found.ad]


def replicates_of(sample, count, rng):
    scheme = Scheme(sample)
    low = TRUTH.cdf(scheme.rows.filled("entry")[rows_of_units(scheme.rows)])
    x = TRUTH.ppf(rng.uniform(low, 1, (count, scheme.n)))
    return scheme.observe(x, lambda stream: rng.random(x.shape))


def test_distances_are_integrals_over_the_kaplan_meier_curve():
    rng = np.random.default_rng(1)
    x, at = np.r_[TRUTH.rvs(25, rng), 99], rng.uniform(5, 30, 26)
    seen = np.minimum(x, at)
    curve = stats.ecdf(stats.CensoredData.right_censored(seen, x > at)).cdf
    knots = TRUTH.cdf(np.r_[0, curve.quantiles])
    levels = list(zip(np.r_[0, curve.probabilities[:-1]], knots[:-1], knots[1:], strict=True))
    assert curve.probabilities[-1] < 1

    def integral(weight):
        def term(u, height):
            return (height - u) ** 2 * weight(u)

        return 26 * sum(integrate.quad(term, a, b, (height,))[0] for height, a, b in levels)

    ks = max(abs(height - end) for height, *ends in levels for end in ends)
    expected = [ks, integral(lambda u: 1), integral(lambda u: 1 / (u * (1 - u)))]
    assert_allclose(at_truth(stopped(x, at)), expected, rtol=1e-6)


def test_a_last_failure_does_not_stand_for_the_censored():
    """The curve's fall to 0 there would swamp every other distance."""
    x, event = np.r_[5.0, 6, 7, np.linspace(7.1, 7.5, 30), 8], np.arange(34) < 3
    expected = at_truth(iw.Sample(x, event=event))
    assert_allclose(at_truth(iw.Sample(x, event=event | (x == 8))), expected)


def test_grouped_distances_are_sums_over_the_inspections():
    x, times = TRUTH.rvs(200, 2), np.array([8.0, 9, 11, 14, 20])
    u = TRUTH.cdf(times)
    gaps = np.mean(x[:, None] <= times, axis=0) - u
    sums = [200 * integrate.trapezoid(gaps**2 * weight, u) for weight in (1, 1 / (u * (1 - u)))]
    assert_allclose(at_truth(inspected(x, times)), [np.abs(gaps).max(), *sums])


@pytest.mark.parametrize("model", ["moeiw", "rtfiw", stats.gamma])
@pytest.mark.parametrize("entry", [0, PIGS / 3])
def test_distances_reduce_to_those_of_complete_data(model, entry):
    fit = iw.fit(iw.Sample(PIGS, entry=entry), model)
    batch = replace(Batch.of(iw.Sample(PIGS, entry=entry)), upper=PIGS)
    found, expected = distances(fit.dist, batch, bounded=model == "rtfiw"), fit.gof()
    for name in ("ks", "cvm", "ad"):
        assert found[name] == pytest.approx(getattr(expected, name))


@pytest.mark.parametrize("words", DESIGNS)
def test_replicates_are_observed_as_the_data_was(words):
    """Their distances are distributed as those of new data, and are the same taken singly."""
    rng = np.random.default_rng(3)
    sample = DESIGNS[words](TRUTH.rvs(200, rng), rng)
    assert words in iw.fit(sample, "invweibull").gof(3, 1).notes[-1]
    batch = replicates_of(sample, 200, rng)
    fresh = Batch.joined([Batch.of(DESIGNS[words](x, rng)) for x in TRUTH.rvs((200, 200), rng)])
    ours, theirs = (distances(TRUTH, each, bounded=False) for each in (batch, fresh))
    for name in ("ks", "cvm"):
        assert stats.ks_2samp(ours[name].round(9), theirs[name].round(9)).pvalue > 1e-3
    assert_allclose(
        [ours[name][7] for name in ("ks", "cvm", "ad")], at_truth(batch.sample(7)), 1e-5
    )


def test_the_conditional_scheme_keeps_known_times_and_draws_later_ones():
    # The censoring times' curve puts 1/3 on 2 and 1/3 on 3, and the rest beyond.
    scheme = Scheme(iw.Sample([1, 2, 3, 4], event=[1, 0, 0, 1]))
    rng, x = np.random.default_rng(4), np.full((6000, 4), 50.0)
    batch = scheme.observe(x, lambda stream: rng.random(x.shape))
    counts = [batch.weights[batch.lower == time].sum() / 6000 for time in (2, 3, 50)]
    assert_allclose(counts, [4 / 3] * 3, atol=0.03)


@pytest.mark.parametrize("words", ["random right-censoring", "values rounded to 1"])
def test_pvalues_have_the_right_size(words):
    rng, trials, pvalues = np.random.default_rng(5), 450, []
    for x in TRUTH.rvs((trials, 60), rng):
        found = iw.fit(DESIGNS[words](x, rng), "invweibull").gof(19, rng)
        pvalues.append([found.ks_pvalue, found.cvm_pvalue, found.ad_pvalue])
    assert_allclose(np.mean(np.array(pvalues) <= 0.05, 0), 0.05, atol=3 * np.sqrt(0.0475 / trials))


@pytest.mark.parametrize("words", DESIGNS)
def test_a_wrong_model_is_rejected(words):
    rng = np.random.default_rng(6)
    sample = DESIGNS[words](TRUTH.rvs(150, rng), rng)
    found = iw.fit(sample, "invweibull", fixed={"c": 0.5}).gof(39, rng)
    assert max(found.cvm_pvalue, found.ad_pvalue) <= 0.05
    # A current-status curve is wild at both ends, which leaves its largest gap little power.
    assert found.ks_pvalue <= 0.05 or words == "one inspection"


def test_rounding_does_not_reject_the_true_model():
    fit = iw.fit(TRUTH.rvs(300, random_state=1).round(), "inverse_weibull")
    assert fit.gof(replicates=999, rng=1).ks_pvalue == pytest.approx(0.19, abs=0.04)
    assert "look rounded to 1" in str(fit.gof())


@pytest.mark.parametrize(
    ("x", "step"),
    [
        (PIGS, 1),
        (PIGS / 365.25, 1 / 365.25),
        ((PIGS / 10).astype(np.float32), 0.1),
        (1000 + PIGS / 1e4, 1e-4),
        (PIGS * 1e200, 1e200),
        (PIGS // 10 * 10 + 5, 10),
        (np.unique(PIGS), None),
        (TRUTH.rvs(20, 1).repeat(2), None),
    ],
)
def test_the_grid_of_tied_values(x, step):
    found = rounding_of(x)
    assert (found is None) == (step is None)
    if found:
        assert found.step == pytest.approx(step, rel=1e-6)
        assert_allclose(found.rounded(x + 0.4 * found.step), x, rtol=1e-6)


@pytest.mark.parametrize("model", ["invweibull", "weibull"])
def test_few_failures_among_many_with_weights(model):
    x = np.sort(TRUTH.rvs(4000, 7))[:11]
    weighted = iw.Sample(x, event=np.arange(11) < 10, weights=[1] * 10 + [3990])
    written_out = iw.Sample(np.r_[x, np.full(3989, x[-1])], event=np.arange(4000) < 10)
    found, expected = (iw.fit(data, model).gof() for data in (weighted, written_out))
    assert found.ad == pytest.approx(expected.ad, rel=1e-6)
    assert np.isnan([found.ks_pvalue, found.ad_star]).all() and "need replicates=" in str(found)
    assert found.to_pandas().loc["cvm", "value"] == found.cvm


def test_a_saturated_model_is_not_rejected_by_rounding_error():
    counts = intervals([0, 1, 2], [1, 2, np.inf], weights=[30, 50, 20])
    assert iw.fit(counts, "invweibull").gof(99, 1).ks_pvalue == 1

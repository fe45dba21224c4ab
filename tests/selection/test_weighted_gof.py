"""Goodness of fit where rows stand for many units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw
from invweib._goodness.distances import distances
from invweib._resampling.counting import CountingSampler
from invweib._resampling.observed import UnitSampler
from invweib._resampling.schemes import Scheme
from invweib._resampling.streams import Streams

HOURS = [230, 334, 423, 990, 1009, 1510]
INF, MANY = np.inf, 150


def fleet(ends, survivors=MANY, **more):
    weights = [1] * 6 + [survivors] * len(ends)
    return iw.Sample(HOURS + ends, event=np.arange(len(weights)) < 6, weights=weights, **more)


def between(lower, upper, weights):
    return iw.Sample.from_intervals(lower, upper, weights=weights)


DESIGNS = {
    "type I": fleet([1600]),
    "type II": fleet([1510]),
    "random": fleet([300, 800, 1600]),
    "entry": fleet([800, 1600], entry=[0, 100, 0, 100, 0, 0, 100, 0]),
    "left": between([*HOURS, 0, 0, 1200], [*HOURS, 200, 300, INF], [1] * 6 + [MANY, MANY, 3]),
    "status": between([0, 0, 0, 1, 2, 3], [1, 2, 3, INF, INF, INF], [10, 35, 60, 90, 65, 40]),
    "grouped": between([0, 1, 2, 3, 1, 2], [1, 2, 3, INF, INF, INF], [10, 25, 20, 30, 20, 10]),
    "own": between([1, 1.5, 2.2, 4, 4], [2, 2.7, 2.9, 4, INF], [2, 5, 1, 1, MANY]),
    "rounded": iw.Sample([1, 2, 3, 4, 5], event=[1, 1, 1, 1, 0], weights=[2, 3, 5, 4, MANY]),
    "hybrid": iw.draw(iw.weibull_min(2), MANY, censoring=("hybrid II", 7, 0.2), rng=1),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_counting_is_as_drawing_every_unit(design):
    sample = DESIGNS[design]
    dist, scheme = iw.fit(sample, "weibull").dist, Scheme(sample)
    batches = [
        kind(scheme, dist, Streams.of(1)).draw(0, 800) for kind in (CountingSampler, UnitSampler)
    ]
    assert_allclose(np.add.reduceat(batches[0].weights, batches[0].offsets[:-1]), sample.n)
    counted, drawn = (
        distances(dist, batch, bounded=False)
        | {"failed": np.add.reduceat(batch.weights * (batch.upper < INF), batch.offsets[:-1])}
        for batch in batches
    )
    for name in ("ks", "cvm", "ad", "failed"):
        pair = (each[name].astype(np.float32) for each in (counted, drawn))
        assert stats.ks_2samp(*pair, method="asymp").pvalue > 1e-3


def test_pvalues_of_a_fleet_too_large_to_draw():
    """Given their number, the failures are a sample from a power law, however many survive."""
    small, large = (iw.fit(fleet([1510], n), "weibull").gof(1999, 1) for n in (150, 10**11))
    for name in ("ks_pvalue", "ad_pvalue"):
        assert getattr(large, name) == pytest.approx(getattr(small, name), abs=0.06)
    # W2 is here far below 1e-7, and must not count as tied with every replicate's.
    assert large.cvm_pvalue == pytest.approx(small.cvm_pvalue, abs=0.06)


def test_counted_pvalues_do_not_depend_on_threads():
    fit, found = iw.fit(fleet([1510], 500_000), "weibull"), []
    for count in (1, 3):
        with iw.set_threads(count):
            found.append(fit.gof(2999, 1).ad_pvalue)
    assert found[0] == found[1]

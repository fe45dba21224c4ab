"""Predictions with a point for each row, and predictions without limits."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import invweib as iw

RNG = np.random.default_rng(0)
X = RNG.normal(size=60)
LIFE = np.exp(X / 2) * RNG.weibull(2, 60)
ROWS = np.array([0.5, -1, 0.5, 2])  # two are alike
AGES = np.array([0.1, 0, 0.7, 0.3])
POINTS = {"sf": AGES + 0.4, "ppf": AGES + 0.1, "hazard": AGES + 1, "mean": None}
POINTS |= {"restricted_mean": AGES + 0.1, "mean_residual_life": AGES + 0.2}


@pytest.mark.parametrize("quantity", POINTS)
@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
@pytest.mark.parametrize("given", [None, 0.2, AGES])
def test_pairs_are_the_diagonal(quantity, method, given):
    fit, at = iw.regress(LIFE, "weibull", X), POINTS[quantity]
    size = 2 if method == "profile" else 4
    options = {"rows": ROWS[:size], "method": method, "replicates": 39, "rng": 1}
    at, given = (each[:size] if np.ndim(each) else each for each in (at, given))
    paired = fit.predict(quantity, at, given=given, paired=True, **options)
    table = np.array(list(fit.predict(quantity, at, given=given, **options)))
    expected = table if table.ndim == 2 else np.diagonal(table, axis1=1, axis2=2)
    assert paired.value.shape == (size,)
    assert_allclose(list(paired), expected, rtol=1e-6)


def test_more_pairs_than_a_table_could_hold():
    fit, rows = iw.regress(LIFE, "weibull", X), np.linspace(-1, 1, 100_000)
    found = fit.predict("ppf", (rows + 1.5) / 3, rows=rows, paired=True)
    assert_allclose(found.value, fit.dist(rows).ppf((rows + 1.5) / 3))
    assert_allclose(found.low[-1:], fit.predict("ppf", 2.5 / 3, rows=[1.0]).low)


def test_pairs_keep_the_places_of_masked_rows():
    hidden = np.arange(60) % 7 == 0
    fit = iw.regress(np.ma.MaskedArray(LIFE, hidden), "weibull", X)
    ages = np.where(hidden, np.nan, LIFE)
    found = fit.predict("sf", ages + 1, given=ages, paired=True)
    assert_array_equal(np.isnan(found.low), hidden)
    assert_allclose(found.value, fit.dist().sf(LIFE + 1) / fit.dist().sf(LIFE))
    assert_array_equal(found.to_pandas()["given"], ages)


@pytest.mark.parametrize("wrong", [[1.0], [1.0, 2], np.ones((4, 1))])
def test_pairs_of_the_wrong_length(wrong):
    fit = iw.regress(LIFE, "weibull", X)
    with pytest.raises(ValueError, match="at must be one number or have one for each of the 4"):
        fit.predict("sf", wrong, rows=ROWS, paired=True)
    with pytest.raises(ValueError, match="given must be one number"):
        fit.predict("sf", 3, given=wrong, rows=ROWS, paired=True)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_no_limits_need_no_data(method):
    for fit, options in [
        (iw.fit(LIFE[:8], "weibull", method="mps"), {}),
        (iw.regress(LIFE, "weibull", X), {"rows": ROWS, "paired": True}),
    ]:
        expected = (fit.dist(ROWS) if options else fit.dist).sf(AGES)
        fit._fitted.problem.data = None
        found = fit.predict("sf", AGES, level=None, method=method, **options)
        assert_allclose(found.value, expected)
        assert np.isnan([found.low, found.high]).all()
        assert found.level is None and not found.notes
        assert "no limits" in str(pickle.loads(pickle.dumps(found)))

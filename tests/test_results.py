"""The same checks on every kind of result."""

import copy
import math
import pickle
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw
from invweib._results.base import Result

PIGS = iw.datasets.load("guinea_pigs")
STRENGTH = 1.5 * PIGS[::2]
FIXED = {"c": 1.4}
PRIORS = {"c": stats.gamma(2), "scale": stats.expon(0, 99)}
LOTS = {"lot": np.arange(72) % 3}
MAKERS = {
    iw.Fit: lambda **options: iw.fit(PIGS, "invweibull", **options),
    iw.Fits: lambda **options: iw.fit_many([PIGS, PIGS[::2]], "invweibull", **options),
    iw.Regression: lambda **options: iw.regress(PIGS, "invweibull", LOTS, **options),
    iw.StressStrengthFit: lambda: iw.fit_stress_strength(
        STRENGTH, PIGS, "invweibull", shared=["c"]
    ),
    iw.Posterior: lambda fixed=(): iw.posterior(
        PIGS,
        "invweibull",
        {name: prior for name, prior in PRIORS.items() if name not in fixed},
        fixed=dict(fixed),
        draws=400,
        rng=0,
    ),
}
MAXIMISED = [kind for kind in MAKERS if kind is not iw.Posterior]
PROFILED = [kind for kind in MAXIMISED if kind is not iw.Fits]
ONE_LAW = [kind for kind in MAKERS if kind is not iw.StressStrengthFit]


def over(kinds):
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.__name__)


@cache
def made(kind):
    return MAKERS[kind]()


def words_of(table):
    return [word for word in table.split() if word.strip("-")]


def loglik_at(kind, c):
    if kind is iw.StressStrengthFit:
        return sum(iw.fit(x, "invweibull", fixed={"c": c}).loglik for x in (STRENGTH, PIGS))
    return MAKERS[kind](fixed={"c": c}).loglik


def test_no_kind_of_result_is_left_out():
    public = [getattr(iw, name) for name in iw.__all__]
    kinds = {each for each in public if isinstance(each, type) and issubclass(each, Result)}
    assert kinds == set(MAKERS)


@over(MAKERS)
def test_it_says_what_was_fitted(kind):
    result = made(kind)
    assert type(result) is kind and result.model is iw.invweibull
    assert "c" not in result.fixed and result.notes == ()
    assert np.max(result.n) == 72


@over(ONE_LAW)
def test_it_says_what_was_held(kind):
    assert MAKERS[kind](fixed=FIXED).fixed == made(kind).fixed | FIXED


@over(MAKERS)
def test_its_table_is_the_same_in_text_and_html(kind):
    result = copy.copy(made(kind))
    result.notes = ("mind <b> & </table>",)
    texts = []
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.feed(result._repr_html_())
    assert str(result) == repr(result) and "note: mind <b> & </table>" in str(result).splitlines()
    assert words_of(" ".join(texts)) == words_of(str(result))


@over(MAKERS)
def test_it_is_stored_whole(kind):
    result = made(kind)
    assert result.__getstate__()["format_version"] == 2
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert type(again) is kind and str(again) == str(result)
        assert again.to_pandas().equals(result.to_pandas())


@over(MAKERS)
def test_its_frame_is_its_own(kind):
    frame = made(kind).to_pandas()
    before = frame.copy(deep=True)
    frame.iloc[:, 0] = -1.0
    assert made(kind).to_pandas().equals(before)


@over(MAXIMISED)
def test_the_criteria_follow_from_the_likelihood(kind):
    result = made(kind)
    n = sum(result.n) if isinstance(result.n, tuple) else result.n
    k = result.k
    assert k == len(result.se) - len(result.fixed)
    penalties = [2 * k, 2 * k * n / (n - k - 1), k * np.log(n), 2 * k * np.log(np.log(n))]
    for name, penalty in zip(["aic", "aicc", "bic", "hqic"], penalties, strict=True):
        assert_allclose(getattr(result, name), penalty - 2 * result.loglik, 1e-14)


@over(MAXIMISED)
def test_the_covariance_has_the_errors_on_its_diagonal(kind):
    for result in [made(kind)] + ([MAKERS[kind](fixed=FIXED)] if kind in ONE_LAW else []):
        cov = np.asarray(result.cov)
        errors = np.array(list(result.se.values())).T
        assert_allclose(np.sqrt(np.diagonal(cov, axis1=-2, axis2=-1)), errors, 1e-14)
        assert_allclose(cov, cov.swapaxes(-1, -2), 1e-12)
        assert np.all(np.isnan(errors) == [name in result.fixed for name in result.se])


@over(PROFILED)
def test_a_profile_is_the_fit_with_that_parameter_fixed(kind):
    profile = made(kind).profile("c", [FIXED["c"], 2.0])
    expected = [loglik_at(kind, value) for value in profile.values]
    assert_allclose(profile.loglik, expected, 1e-9)
    for end in profile.interval:
        drop = made(kind).loglik - loglik_at(kind, end)
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)


@over(ONE_LAW)
def test_predictions_take_the_same_arguments(kind):
    result = made(kind)
    value, low, high = result.predict("sf", [90, 150], given=60, level=0.9)
    assert value.shape[-1] == 2 and np.all((low > 0) & (low < value) & (value < high) & (high < 1))
    one_sided = result.predict("sf", [90, 150], given=60, side="lower")
    assert_allclose(one_sided.low, low, 1e-9)
    assert np.all(one_sided.high == 1)
    bare = result.predict("sf", [90, 150], given=60, level=None)
    assert_array_equal(list(bare), [value, value * math.nan, value * math.nan])
    with pytest.raises(ValueError, match="unknown quantity"):
        result.predict("survival", 90)

"""Nulls, masks and indexes mean the same wherever data comes in."""

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invweib as iw

X = np.array([1.0, 2, 3, 10, 20])
MODEL = "invweibull"


def loglik(data):
    return iw.fit(data, MODEL).loglik


# Each takes five positive numbers, or six of which one is masked.
ENTRY_POINTS = {
    "fit": loglik,
    "Sample": lambda v: loglik(iw.Sample(v)),
    "rounded": lambda v: loglik(iw.Sample(v, resolution=1)),
    "lower": lambda v: iw.Sample.from_intervals(v, 30)._lower,
    "upper": lambda v: iw.Sample.from_intervals(np.zeros(len(v)), v)._upper,
    "entry": lambda v: iw.Sample(np.full(len(v), 30), entry=v)._entry,
    "cutoff": lambda v: iw.Sample(np.ones(len(v)), cutoff=v)._cutoff,
    "weights": lambda v: iw.Sample(np.ones(len(v)), weights=v).n,
    "Sketch": lambda v: loglik(iw.Sketch().update(v)),
    "SciPy's fit": lambda v: iw.invweibull.fit(v, floc=0),
    "fit_many": lambda v: iw.fit_many([v], MODEL)[0].loglik,
    "groups": lambda v: iw.fit_many(v, MODEL, groups=np.zeros(len(v)))[0].loglik,
    "compare": lambda v: iw.compare(v, MODEL).best.loglik,
    "describe": lambda v: iw.describe(v).mean,
    "Likelihood": lambda v: iw.Likelihood(v, MODEL).value([2, 3]),
    "two samples": lambda v: iw.fit_stress_strength(2 * X, v, MODEL, shared="c").loglik,
}


def encoded(values):
    return pa.chunked_array([pa.array(values).dictionary_encode()])


NULLS = {
    "pandas": pd.array,
    "column": encoded,
    "table": lambda values: pa.table({"life": encoded(values)}),
}
MASKED = np.ma.masked_equal([1.0, 7, 2, 3, 10, 20], 7)
MASKS = {
    "NumPy": MASKED,
    "objects": MASKED.astype(object),
    "Dask": da.from_array(MASKED, chunks=4),
    "Dask column": da.from_array(MASKED[:, None], chunks=(4, (0, 1, 0))),
}


@pytest.mark.parametrize("holder", NULLS)
@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_a_null_is_missing(entry_point, holder):
    with pytest.raises((ValueError, iw.FitError), match=r"row 1: .*missing"):
        ENTRY_POINTS[entry_point](NULLS[holder]([1.0, None, 3.0, 9.0]))


@pytest.mark.parametrize("holder", MASKS)
@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_a_masked_row_is_left_out(entry_point, holder):
    assert_allclose(ENTRY_POINTS[entry_point](MASKS[holder]), ENTRY_POINTS[entry_point](X))


def test_a_null_or_masked_event():
    for values in ([1, None, 0], [True, None, False]):
        with pytest.raises(ValueError, match="row 1: event is missing"):
            iw.Sample([1, 2, 3], event=encoded(values))
    event = da.from_array(np.ma.MaskedArray([True, True, False], [0, 1, 0]))
    assert repr(iw.Sample([1, 2, 3], event=event)) == "<Sample of 2: 1 exact, 1 right-censored>"


@pytest.mark.parametrize("values", [encoded([1.0, None, 2, 3, 10, 20]), *MASKS.values()])
def test_functions_give_nan_for_what_is_missing(values):
    for function in (lambda v: iw.gie.sf(v, 2, 3), lambda v: iw.gie(v, 3).sf(2)):
        assert_allclose(function(values).ravel(), np.insert(function(X), 1, np.nan))


def test_a_row_censored_at_zero_says_nothing():
    x, event = np.r_[0, X], np.arange(6) > 0
    fit = iw.fit(iw.Sample(x, event=event), MODEL)
    assert fit.params == pytest.approx(iw.fit(X, MODEL).params)
    scipys = stats.CensoredData.right_censored(x, ~event)
    assert loglik(scipys) == pytest.approx(loglik(X))
    assert_allclose(iw.invweibull.fit(scipys, floc=0), iw.invweibull.fit(X, floc=0))
    assert iw.fit_many([scipys], MODEL).loglik == pytest.approx(loglik(X))
    assert iw.fit(scipys, stats.gamma).loglik == pytest.approx(iw.fit(X, stats.gamma).loglik)
    assert fit.plot().axes
    with pytest.raises(ValueError, match="row 0: the value is 0"):
        iw.Sample(x, event=~event)


PAIRED = {
    **{
        name: lambda a, b, name=name: iw.Sample(a, **{name: b})
        for name in ("event", "entry", "weights")
    },
    "cutoff": lambda a, b: iw.Sample(a, cutoff=30 * b),
    "intervals": lambda a, b: iw.Sample.from_intervals(b, a),
    "two columns": lambda a, b: iw.Sample(X + 1, weights=a.to_frame(), event=b),
    "groups": lambda a, b: iw.fit_many(a, MODEL, groups=b),
    "function": lambda a, b: iw.gie.cdf(a, 2, b),
    "frozen": lambda a, b: iw.gie(2, b).cdf(a),
    "parameters": lambda a, b: iw.gie(a, b),
}


@pytest.mark.parametrize("pairing", PAIRED)
def test_different_indexes_warn(pairing):
    first, second = pd.Series(X + 1), pd.Series(1.0, index=[4, 3, 2, 1, 0])
    with pytest.warns(UserWarning, match="different indexes.*by position") as caught:
        PAIRED[pairing](first, second)
    assert [warning.filename for warning in caught] == [__file__]
    PAIRED[pairing](first, second.reindex(first.index))
    PAIRED[pairing](first, second.to_numpy())

"""Doing what an error advises leads to the right answer."""

import datetime

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import invweib as iw

S, between = iw.Sample, iw.Sample.from_intervals
X = np.array([1.0, 2, 3, 10, 20])
SEEN = np.array([True, True, True, False, True])
STATUS = np.where(SEEN, "F", "S")
START = datetime.datetime(2020, 1, 1)
DURATIONS = [datetime.timedelta(days) for days in X]
COLUMNS = [list, np.array, pd.Series, pl.Series, pa.array]
CENSORED = stats.CensoredData(X[SEEN], right=X[~SEEN])


def loglik(data, **options):
    return iw.fit(data, "invweibull", **options).loglik


def blank(values, filler=np.nan):
    return np.where(SEEN, values, filler)


# The mistake, the words of advice, the data once they are followed, and what it must equal.
CASES = {
    "complex": (lambda: X + 0j, "pass the real part", lambda: (X + 0j).real, X),
    "records": (
        lambda: np.rec.fromarrays([X, X]),
        "one numeric field",
        lambda: np.rec.fromarrays([X, X])["f0"],
        X,
    ),
    "table": (lambda: np.c_[X, X], "select a column", lambda: np.c_[X, X][:, 0], X),
    "nan": (lambda: blank(X), "drop or mask", lambda: np.ma.masked_invalid(blank(X)), X[SEEN]),
    "inf": (lambda: blank(X, np.inf), "event=False", lambda: S(X, event=SEEN), CENSORED),
    "zero": (
        lambda: X - 1,
        r"Sample\(x, resolution=",
        lambda: S(X - 1, resolution=1),
        stats.CensoredData(left=[0.5], interval=np.c_[X[1:] - 1.5, X[1:] - 0.5]),
    ),
    "text events": (
        lambda: S(X, event=STATUS),
        'event=status == "F"',
        lambda: S(X, event=STATUS == "F"),
        CENSORED,
    ),
    "categories as events": (
        lambda: S(X, event=pd.Series(STATUS, dtype="category")),
        'event=status == "F"',
        lambda: S(X, event=pd.Series(STATUS, dtype="category") == "F"),
        CENSORED,
    ),
    "coded events": (
        lambda: S(X, event=1 + SEEN),
        "compare it with the code of a failure",
        lambda: S(X, event=1 + SEEN == 2),
        CENSORED,
    ),
    "upper": (
        lambda: between(X, blank(X)),
        "row 3: upper is missing .*; use inf for a unit still running$",
        lambda: between(X, blank(X, np.inf)),
        CENSORED,
    ),
    "no upper": (
        lambda: between(X, None),
        "use inf",
        lambda: between(X, blank(X, np.inf)),
        CENSORED,
    ),
    **{
        f"lower of {end}": (
            lambda end=end: between(blank(X, end), X),
            "row 3: lower .*; use 0 for an open start$",
            lambda: between(blank(X, 0), X),
            stats.CensoredData(X[SEEN], left=X[~SEEN]),
        )
        for end in (np.nan, -np.inf)
    },
    "entry": (lambda: S(X, entry=blank(0)), "use 0", lambda: S(X, entry=blank(0, 0)), X),
    "cutoff": (lambda: S(X, cutoff=np.nan), "use inf", lambda: S(X, cutoff=np.inf), X),
    "length": (lambda: S(X, weights=[2]), "a single number", lambda: S(X, weights=2), X.repeat(2)),
}


@pytest.mark.parametrize("case", CASES)
def test_advice_on_data(case):
    mistake, advice, mended, meant = CASES[case]
    with pytest.raises(ValueError, match=advice):
        loglik(mistake())
    assert loglik(mended()) == pytest.approx(loglik(meant))


def follow(data, **names):
    """Run the code with which the error for this data ends."""
    with pytest.raises(ValueError, match=r"np\.asarray") as caught:
        loglik(data)
    message = str(caught.value)
    return eval(message[message.index("np.asarray") :], {"np": np, **names})


@pytest.mark.parametrize("column", COLUMNS)
def test_advice_on_text_and_durations(column):
    text, durations = column([str(value) for value in X]), column(DURATIONS)
    assert follow(text, values=text).tolist() == X.tolist()
    assert follow(durations, durations=durations).tolist() == X.tolist()


@pytest.mark.parametrize("column", [np.array, pd.Series, pl.Series])
def test_advice_on_dates(column):
    dates = column([START + duration for duration in DURATIONS])
    assert follow(dates, durations=dates - START).tolist() == X.tolist()


def test_advice_on_a_table():
    with pytest.raises(ValueError, match="fit_many, with axis=0 for a sample per column"):
        loglik(np.c_[X, X])
    assert iw.fit_many(np.c_[X, X], "invweibull", axis=0).loglik == pytest.approx(loglik(X))


def test_advice_on_estimators():
    with pytest.raises(ValueError, match=r"Sample\(array\)"):
        loglik(da.from_array(X), method="lse")
    assert loglik(S(da.from_array(X)), method="lse") == loglik(X, method="lse")
    with pytest.raises(ValueError, match="use method='mle'"):
        loglik(CENSORED, method="lse")
    fit = iw.fit(X, "invweibull", method="mps")
    with pytest.raises(ValueError, match=r"use confint\(method='bootstrap'\)"):
        fit.confint()
    low, high = fit.confint(method="bootstrap", replicates=99, rng=0)["c"]
    assert low < fit.params["c"] < high
    with pytest.raises(ValueError, match="fit with method='mle'"):
        fit.band("sf", 2)


def test_advice_on_describing_censored_rows():
    x = iw.expon.rvs(scale=5, size=4000, random_state=0)
    sample = S(np.minimum(x, 4), event=x < 4)
    with pytest.raises(ValueError, match="Fit a model, and take the moments of its dist"):
        iw.describe(sample)
    assert iw.fit(sample, "expon").dist.mean() == pytest.approx(x.mean(), rel=0.05)

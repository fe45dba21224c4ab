"""Data as users hold it gives the clean result, or an error that names the cause."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import invweib as iw

B = np.array([1.0, 2, 3, 10, 20])


def read_only():
    x = B.copy()
    x.flags.writeable = False
    return x


HOLDERS = {
    "list": lambda: [1, 2, 3, 10, 20],
    "tuple": lambda: tuple(B),
    "decimals": lambda: [Decimal(int(value)) for value in B],
    **{kind: lambda kind=kind: B.astype(kind) for kind in "i1 u2 >i4 u8 f2 f4 >f8 g O".split()},  # noqa: SIM905
    "read-only": read_only,
    "strided": lambda: np.repeat(B, 3)[::3],
    "reversed": lambda: B[::-1].copy()[::-1],
    "unaligned": lambda: np.frombuffer(b"\0" + B.tobytes(), offset=1),
    "column": lambda: B[:, None],
    "Series": lambda: pd.Series(B, index=[4, 0, 3, 1, 2]),
    "nullable integers": lambda: pd.Series(B, dtype="Int64"),
    "nullable floats": lambda: pd.Series(B, dtype="Float32"),
    "Arrow-backed": lambda: pd.Series(B, dtype="float64[pyarrow]"),
    "DataFrame": lambda: pd.DataFrame({"life": B}).convert_dtypes(),
    "Polars": lambda: pl.Series(B).cast(pl.Int16),
    "Polars frame": lambda: pl.DataFrame({"life": B}),
    "Arrow": lambda: pa.array(B),
    "chunked Arrow": lambda: pa.chunked_array([B[:2], B[2:]]),
    "Arrow table": lambda: pa.table({"life": B}),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_holder_gives_the_clean_result(holder):
    data = HOLDERS[holder]()
    assert iw.fit(data, "moeiw").params == iw.fit(B, "moeiw").params
    assert iw.invweibull.fit(data, floc=0) == iw.invweibull.fit(B, floc=0)
    assert iw.Sketch().update(data).n == 5
    assert_array_equal(iw.ngiw.cdf(data, 1, 2, 3, 4).ravel(), iw.ngiw.cdf(B, 1, 2, 3, 4))
    assert_array_equal(iw.gie.sf(2, data, 3).ravel(), iw.gie.sf(2, B, 3))
    assert iw.Sample(B, weights=data).n == 36
    assert_array_equal(np.asarray(data, dtype=float).ravel(), B)


def test_masked_rows_are_left_out():
    masked = np.ma.masked_less([-1, 1, 2, 3, -7, 10, 20], 0)
    assert iw.fit(masked, "moeiw").params == iw.fit(B, "moeiw").params
    assert iw.fit_many(np.ma.vstack([masked] * 2), "gie").loglik[1] == pytest.approx(
        iw.fit(B, "gie").loglik
    )
    assert iw.Sample(B, event=np.ma.masked_equal([1, 9, 0, 1, 1], 9)).n == 4
    masked[5] = 0
    with pytest.raises(ValueError, match="row 5"):
        iw.fit(masked, "moeiw")


def test_a_fit_keeps_its_own_copy():
    x = B.copy()
    fit = iw.fit(x, "inverse_weibull")
    before = fit.gof().ks
    x[:] = 1
    assert fit.gof().ks == before


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        (np.ma.masked_all(3), "empty"),
        ([1, None, 3], "row 1: .*missing.*drop"),
        (pd.Series([1, None, 3], dtype="Int64"), "row 1: .*missing"),
        (pd.DataFrame({"a": [1, None, 3]}, dtype="Float64"), "row 1: .*missing"),
        (pl.Series([1, None, 3]), "row 1: .*missing"),
        (pa.array([1, None, 3]), "row 1: .*missing"),
        (B + 0j, "complex.*real part"),
        (np.array(["2020-01-01"], "M8[D]"), "dates; subtract"),
        (pd.Series(pd.date_range("2020", periods=3, tz="UTC")), "dates"),
        ([datetime.date(2020, 1, 1)], "dates"),
        (pd.to_timedelta(B, unit="D"), "durations.*divide"),
        (pl.Series([datetime.timedelta(1)]), "durations"),
        (["1", "2"], "text; convert"),
        (pd.Series(["1", "2"], dtype="string"), "text"),
        ("guinea_pigs", "text"),
        (np.ones((3, 2)), "one column.*fit_many"),
        ([[1, 2], [3]], "rectangular"),
        ({"a": 1}, "array"),
        ([1, 10**400], "row 1: the value is inf"),
    ],
)
def test_the_error_names_the_cause(data, message):
    for function in (iw.fit, iw.Likelihood):
        with pytest.raises(ValueError, match=message):
            function(data, "moeiw")


def test_functions_refuse_what_is_not_real():
    with pytest.raises(TypeError, match="x holds complex"):
        iw.moeiw.pdf(1j, 1, 1, 1)
    with pytest.raises(ValueError, match="beta holds text"):
        iw.moeiw(1, "2", 1)

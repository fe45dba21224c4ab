"""The same numbers give the same fit, however they are held."""

from decimal import Decimal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tables import FRAME, KM, TIMES, assert_same_fit, by_hand, medians, regress

import invweib as iw
from invweib._regression.data import partitions

FORMULAS = [
    "I(u**3) + u:v + log(v)",
    "I(u - 60) + lot*v",
    "center(u) + scale(v) + C(w)",
    "I(u > u.median()) + I((v - v.mean())**2) + lot",
    "bs(u, df=4) + poly(v, 2) + C(lot, contr.sum)",
    "lot/C(w) + I(u * v * v)",
]
NUMBERS = {
    **{name: lambda v, name=name: v.astype(name) for name in ("i1", "u1", ">i2", "i4", "u8", "f4")},
    "object": lambda v: v.astype(object),
    "decimal": lambda v: np.array([Decimal(int(each)) for each in v]),
    "nullable": lambda v: pd.array(v, "Int16"),
    "arrow": lambda v: pd.array(v, "int8[pyarrow]"),
}
TEXTS = {
    "object": lambda v: v.astype(object),
    "category": pd.Categorical,
    "string": lambda v: pd.array(v, "string"),
}


def native(columns):
    return {name: np.asarray(column).tolist() for name, column in columns.items()}


def frame_of(columns):
    swapped = {n: c.astype("i2") for n, c in columns.items() if str(c.dtype) == ">i2"}
    return pd.DataFrame(columns | swapped)


def dask_frame(columns, cuts):
    frame = frame_of(columns)
    parts = [frame[i:j] for i, j in zip([0, *cuts], [*cuts, None], strict=True)]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed([dask.delayed(part) for part in parts], frame[:0])


CONTAINERS = {
    "dict": lambda columns, _: columns,
    "lists": lambda columns, _: native(columns),
    "records": lambda columns, _: pd.DataFrame(native(columns)).to_dict("records"),
    "structured": lambda columns, _: frame_of(columns).to_records(index=False),
    "pandas": lambda columns, _: frame_of(columns),
    "polars": lambda columns, _: pl.DataFrame(native(columns)),
    "arrow": lambda columns, _: pa.Table.from_pandas(frame_of(columns)),
    "dask": dask_frame,
}


@st.composite
def layouts(draw):
    """A way to hold some columns."""
    numbers = {name: NUMBERS[draw(st.sampled_from(list(NUMBERS)))] for name in "uvw"}
    types = numbers | {"lot": TEXTS[draw(st.sampled_from(list(TEXTS)))]}
    container = CONTAINERS[draw(st.sampled_from(list(CONTAINERS)))]
    cuts = sorted(draw(st.lists(st.integers(0, 60), min_size=1, max_size=3)))
    return lambda table: container({name: types[name](table[name]) for name in table}, cuts)


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(FORMULAS), layouts(), layouts())
def test_any_dtype_container_order_or_partitioning(seed, formula, fitted_as, asked_as):
    rng = np.random.default_rng(seed)
    u, v, w = rng.integers(1, 120, 60), rng.integers(1, 120, 60), rng.permutation(60) % 6
    table = {"u": u * 1.0, "v": v * 1.0, "w": w * 1.0, "lot": np.array(list("abc"))[w % 3]}
    times = rng.weibull(2, 60) * np.exp(u / 100)
    expected = iw.regress(times, "weibull", table, formula=formula)

    order = rng.permutation(60)
    shuffled = fitted_as({name: column[order] for name, column in table.items()})
    fit = iw.regress(times[order], "weibull", shuffled, formula=formula)
    assert_same_fit(fit, expected, 1e-5)
    for some in (order[:1], order[1:8]):
        rows = asked_as({name: column[some] for name, column in table.items()})
        found = fit.predict("ppf", 0.1, rows=rows)
        assert_allclose([*found], np.array([*expected.predict("ppf", 0.1)])[:, some], 1e-5)


def test_a_category_of_integers_with_no_formula():
    table = FRAME[["rig"]].astype("category")
    for each, formula in [(table, None), (pa.Table.from_pandas(table), "rig")]:
        with pytest.warns(UserWarning, match=r"one slope.*C\(rig\)"):
            assert_same_fit(regress(each, formula), by_hand(FRAME["rig"]))


def test_rows_without_names():
    fit = regress(FRAME, "rig + log(km)")
    expected = medians(fit, {"km": 5e4, "rig": 2})
    with pytest.warns(UserWarning, match="order of the fitted table, km, rig"):
        assert_allclose(medians(fit, [[5e4, 2]]), expected)
    assert_allclose(medians(regress(FRAME, "log(km) + rig"), [[5e4, 2]]), expected)
    mixed = regress(FRAME, "km + lot")
    assert_allclose(medians(mixed, [[KM[0], FRAME["lot"][0]]]), medians(mixed)[:1])


def test_one_row_of_a_frame():
    for fit in (regress(FRAME, "C(rig) + log(km)"), regress(FRAME[["km"]]), regress(FRAME, "lot")):
        for row in (FRAME.iloc[3], FRAME.to_records()[3], FRAME.iloc[3].to_dict()):
            assert medians(fit, row).tolist() == pytest.approx([medians(fit)[3]])
        assert fit.predict("sf", [1, 2], rows=FRAME[:0]).low.shape == (0, 2)


SORTED = FRAME.sort_values("t")
SAMPLE = iw.Sample(SORTED["t"], event=SORTED["ok"])


@pytest.mark.parametrize(
    "call",
    [
        lambda: iw.regress(SAMPLE, "weibull", FRAME, formula="log(km)"),
        lambda: iw.regress(SAMPLE[:], "weibull", FRAME["km"]),
        lambda: iw.regress({"x": SORTED["t"]}, "weibull", FRAME["km"]),
        lambda: iw.regress(FRAME["t"], "weibull", {"km": SORTED["km"]}),
        lambda: iw.regress(TIMES, "weibull", {"km": SORTED["km"], "rig": FRAME["rig"]}),
        lambda: iw.regress(TIMES, "weibull", FRAME["km"], cluster=SORTED["rig"]),
        lambda: iw.regress(TIMES, "weibull", FRAME["km"], shape=SORTED[["rig"]]),
        lambda: iw.regress(
            iw.Sample.from_intervals(SORTED["t"], np.sort(TIMES) + 1), "gie", FRAME["km"]
        ),
        lambda: iw.regress(SORTED["t"], "weibull", dd.from_pandas(FRAME[["km"]], 3)),
        lambda: iw.compare(SAMPLE, "weibull", covariates=FRAME["km"]),
        lambda: iw.fit_many(SAMPLE, "weibull", groups=FRAME["lot"]),
        lambda: regress(FRAME, "km + rig").dist({"km": SORTED["km"], "rig": FRAME["rig"]}),
        lambda: SAMPLE[FRAME["ok"]],
    ],
)
def test_indexes_that_differ_get_one_warning(call):
    with pytest.warns(UserWarning, match="different indexes") as caught:
        call()
    assert len(caught) == 1


def test_weights_that_are_not_frequencies():
    def fit(scale, **options):
        weights = scale * (1 + KM % 3)
        return iw.regress(iw.Sample(TIMES, weights=weights), "weibull", KM, **options)

    assert "cluster=np.arange(n)" in fit(0.7, robust=True).notes[0]
    assert not fit(1, robust=True).notes
    first, second = (fit(scale, cluster=np.arange(200)) for scale in (0.7, 70))
    assert not first.notes and first.se["x0"] == pytest.approx(second.se["x0"], rel=1e-5)


LAZY = dd.from_pandas(FRAME, npartitions=4)
LOOKUP = dd.from_pandas(pd.DataFrame({"rig": range(9), "site": range(9)}), 2)
MOVED = {
    "set_index": lambda: LAZY.set_index("rig"),
    "shuffle": lambda: LAZY.shuffle("rig"),
    "sort_values": lambda: LAZY.sort_values("rig"),
    "merge": lambda: LAZY.merge(LOOKUP, on="rig", broadcast=False),
}


@pytest.mark.parametrize("how", MOVED)
def test_a_shuffled_dask_frame_keeps_its_rows_together(how):
    s, sample = MOVED[how](), iw.Sample(TIMES, event=FRAME["ok"].to_numpy())
    assert_same_fit(iw.regress(s.t, "weibull", s[["km"]]), by_hand(KM))
    expected = iw.regress(sample, "weibull", KM, cluster=FRAME["lot"])
    for data in ({"x": s.t, "event": s.ok}, iw.Sample(s.t, event=s.ok)):
        assert_same_fit(iw.regress(data, "weibull", s.km, cluster=s.lot), expected)
    found = iw.Sample(s.t, event=s.ok)
    assert_array_equal(np.sort(found.upper), np.sort(sample.upper))
    for lazy, data in [(s.t, TIMES), (found, sample)]:
        fits = iw.fit_many(lazy, "weibull", groups=s.lot)
        assert_allclose(fits.loglik, iw.fit_many(data, "weibull", groups=FRAME["lot"]).loglik)
    fit = regress(FRAME, "lot*km")
    assert_allclose(np.sort(medians(fit, s)), np.sort(medians(fit)))


def test_a_shuffled_frame_cannot_be_paired_by_position():
    s = LAZY.shuffle("rig")
    for data, covariates in [(TIMES, s[["km"]]), (s.t.values, s[["km"]].values)]:
        with pytest.raises(UserWarning, match="orders its rows anew"):  # Warnings are errors here.
            iw.regress(data, "weibull", covariates)


def test_the_index_of_a_dask_frame_as_clusters():
    s = LAZY.set_index("rig")
    found = iw.regress(s.t, "weibull", s.km, cluster=s.index)
    assert_same_fit(found, regress(KM, cluster=FRAME["rig"]))


def test_several_parquet_files(tmp_path):
    LAZY.assign(chunks=LAZY["km"]).to_parquet(tmp_path)
    f, expected = dd.read_parquet(tmp_path), by_hand(KM)
    for covariates, formula in [(f, "km"), (f[["km"]], None), (f, "chunks"), (f[["chunks"]], None)]:
        assert_same_fit(iw.regress(f.t, "weibull", covariates, formula=formula), expected)
    assert_same_fit(iw.regress(f.t, "weibull", dd.from_pandas(FRAME[["km"]], 7)), expected)
    assert_same_fit(iw.regress(da.from_array(TIMES, 33), "weibull", f.km), expected)
    with pytest.raises(ValueError, match="199 rows"):
        iw.regress(f.t, "weibull", KM[1:])


def test_partitions_that_differ_in_levels_and_labels():
    frame = FRAME.sort_values("lot", ascending=False).reset_index(drop=True)
    expected = iw.regress(frame.t, "weibull", frame, formula="lot", cluster="rig")
    parts = [
        frame[:90].astype({"lot": "category"}),
        frame[90:].astype({"lot": "category", "rig": float}),
    ]
    lazy = dd.from_delayed([dask.delayed(part) for part in parts], verify_meta=False)
    fit = iw.regress(lazy.t, "weibull", lazy, formula="lot", cluster="rig")
    assert list(fit.coef) == list(expected.coef)
    assert_same_fit(fit, expected)


@pytest.mark.parametrize("formula", ["lot + center(km)", "C(rig)", "lot/C(rig)"])
def test_dask_learns_nothing_from_rows_of_no_weight(formula):
    frame = FRAME.assign(w=1.0 * (FRAME["lot"] != "a")).sort_values("w").reset_index(drop=True)
    lazy = dd.from_pandas(frame, 5)
    fits = [
        iw.regress({"x": f.t, "weights": f.w}, "weibull", f, formula=formula) for f in (lazy, frame)
    ]
    assert list(fits[0].coef) == list(fits[1].coef)
    assert_same_fit(*fits)


def test_dask_says_where_it_learns_from_some_rows(monkeypatch):
    monkeypatch.setattr(partitions, "_MOST_FETCHED", 50)
    fit = regress(LAZY, "bs(km, df=3) + I(rig - rig.mean())")
    assert "one row in 8" in fit.notes[0]
    assert fit.loglik == pytest.approx(regress(FRAME, "bs(km, df=3) + rig").loglik)
    assert not regress(LAZY, "km.clip(2e4, 8e4) + C(km % 40)").notes


def test_dask_refuses_a_term_that_depends_on_other_rows():
    with pytest.raises(ValueError, match=r"depends on the other rows.*Dask.*center\(\)"):
        regress(LAZY, "km.rank()")


def test_a_value_at_its_entry():
    with pytest.raises(ValueError, match=r"entry=np.nextafter\(entry, 0\).*resolution="):
        iw.Sample([500, 700, 1900], entry=500)
    assert iw.Sample([500, 700, 1900], entry=np.nextafter(500, 0)).n == 3
    assert iw.Sample([500, 700, 1900], entry=500, resolution=1).n == 3


def test_fit_many_says_how_to_name_a_column_or_an_axis():
    with pytest.raises(ValueError, match=r"frame.groupby\('lot'\)"):
        iw.fit_many(FRAME, "weibull", groups="lot")
    with pytest.raises(TypeError, match="axis=0 gives a sample for each column"):
        iw.fit_many(FRAME[["t", "km"]], "weibull", axis="index")


def test_a_unit_is_never_stripped():
    hours = TIMES * pint.UnitRegistry().hour
    for call in [
        lambda: iw.fit(hours, "weibull"),
        lambda: iw.fit(list(hours), "weibull"),
        lambda: iw.Sample(TIMES, entry=hours[0] / 1e6),
        lambda: iw.fit_many([hours], "weibull")[0],
        lambda: iw.fit_many(hours.reshape(2, -1), "weibull"),
        lambda: iw.weibull_min.cdf(hours, 2),
        lambda: regress({"v": hours}),
        lambda: regress({"v": hours}, "log(v)"),
        lambda: iw.regress(hours, "weibull", KM),
        lambda: iw.regress(hours, "weibull", LAZY.km),
        lambda: regress(KM).predict("sf", hours[0]),
        lambda: regress(KM).dist(hours),
    ]:
        with pytest.raises((ValueError, iw.FitError), match=r"has a unit.*magnitude"):
            call()

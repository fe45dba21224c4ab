"""However the samples are held, `fit_many` gives each one's fit under its own label."""

import pickle
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

MODEL = "invweibull"
TABLE = iw.invweibull.rvs([[1], [2], [4]], size=(3, 40), random_state=0)
PARTS = {"a": TABLE[0], "b": TABLE[1, :25], "c": TABLE[2, :9]}
SHAPES = {label: iw.fit(x, MODEL).params["c"] for label, x in PARTS.items()}
PADDED = np.array([np.r_[x, [np.nan] * (40 - x.size)] for x in PARTS.values()])
LONG = pd.concat(
    [pd.DataFrame({"lot": label, "life": x}) for label, x in PARTS.items()], ignore_index=True
).sample(frac=1, random_state=3)
POLARS = pl.DataFrame({"lot": LONG["lot"].tolist(), "life": LONG["life"].to_numpy()})
LISTS = [x.tolist() for x in PARTS.values()]
KINDS = pd.Categorical(LONG["lot"], ["c", "unused", "a", "b"])
OMIT = {"nan_policy": "omit"}

LABELLED = {
    "dict": lambda: (PARTS, {}),
    "Series": lambda: (LONG["life"], {"groups": LONG["lot"]}),
    "lists": lambda: (LONG["life"].tolist(), {"groups": LONG["lot"].tolist()}),
    "text array": lambda: (LONG[["life"]], {"groups": LONG["lot"].to_numpy(str)}),
    "Sample": lambda: (iw.Sample(LONG["life"]), {"groups": POLARS["lot"]}),
    "Arrow": lambda: (pa.array(LONG["life"]), {"groups": pa.chunked_array([pa.array(KINDS)])}),
    "padded groups": lambda: (PADDED.ravel(), {"groups": np.repeat(list("abc"), 40), **OMIT}),
    "groupby": lambda: (LONG.groupby("lot")["life"], {}),
    "frame groupby": lambda: (LONG.groupby("lot"), {}),
    "unsorted groupby": lambda: (LONG.groupby("lot", sort=False, as_index=False), {}),
    "categories": lambda: (LONG["life"].groupby(KINDS, observed=False), {}),
    "unsorted categories": lambda: (LONG["life"].groupby(KINDS, observed=False, sort=False), {}),
    "Polars groupby": lambda: (POLARS.group_by("lot"), {}),
    "lazy groupby": lambda: (POLARS.lazy().group_by("lot"), {}),
    "columns": lambda: (pd.DataFrame(PADDED.T, columns=list("abc")), {"axis": 0, **OMIT}),
    "rows": lambda: (pd.DataFrame(PADDED, index=list("abc")), {"axis": 1, **OMIT}),
    "Polars columns": lambda: (pl.DataFrame(PADDED.T, list("abc")), {"axis": 0, **OMIT}),
    "Arrow columns": lambda: (pa.table(list(PADDED), list("abc")), {"axis": -2, **OMIT}),
}
HIDDEN = np.ma.MaskedArray(np.nan_to_num(PADDED, nan=7), np.isnan(PADDED))
UNLABELLED = {
    "padded": lambda: (PADDED, OMIT),
    "padded list": lambda: ([PADDED[0], pd.Series(PADDED[1]), [*LISTS[2], None]], OMIT),
    "masked": lambda: (HIDDEN, {}),
    "masked list": lambda: (list(HIDDEN), {}),
    "masked columns": lambda: (list(HIDDEN.T), {"axis": 0}),
    "masked Dask": lambda: (da.from_array(HIDDEN, chunks=(2, 15)), {}),
    "list of masked Dask": lambda: ([da.from_array(row) for row in HIDDEN], {}),
    "Arrow lists": lambda: (pa.array([[5.0], *LISTS])[1:], {}),
    "chunked lists": lambda: (pa.chunked_array([LISTS[:1], LISTS[1:]]), {}),
    "fixed lists": lambda: (pa.array(PADDED.tolist(), pa.list_(pa.float64(), 40)), OMIT),
    "Polars lists": lambda: (pl.Series(LISTS), {}),
    "Series of lists": lambda: (pd.Series(LISTS), {}),
}


@pytest.mark.parametrize("holder", LABELLED)
def test_labelled_samples(holder):
    samples, options = LABELLED[holder]()
    fits = iw.fit_many(samples, MODEL, **options)
    assert fits.labels == list("abc") or "sorted" in holder or holder == "categories"
    for found in (fits, pickle.loads(pickle.dumps(fits))):
        assert found.to_pandas()["c"].to_dict() == pytest.approx(SHAPES)
        assert {label: found[label].params["c"] for label in SHAPES} == pytest.approx(SHAPES)
        assert found[-1].n == PARTS[found.labels[-1]].size


@pytest.mark.parametrize("holder", UNLABELLED)
def test_unlabelled_samples(holder):
    samples, options = UNLABELLED[holder]()
    fits = iw.fit_many(samples, MODEL, **options)
    assert fits.labels is None
    assert_allclose(fits.params["c"], list(SHAPES.values()))
    assert [fit.n for fit in fits] == [40, 25, 9]


@pytest.mark.parametrize("column", [pa.array, pl.Series])
def test_null_and_empty_lists_fail_in_place(column):
    lists = column([None, [], LISTS[2], [*LISTS[2], None]])
    assert list(iw.fit_many(lists, MODEL).reasons) == [0, 1, 3]
    found = iw.fit_many(lists, MODEL, **OMIT).params["c"]
    assert_allclose(found, [np.nan, np.nan, SHAPES["c"], SHAPES["c"]])


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_results_have_the_shape_of_the_other_axes(axis):
    cube = iw.invweibull.rvs(3, size=(2, 3, 20), random_state=1)
    cube[1, 0, 4] = -1
    fits = pickle.loads(pickle.dumps(iw.fit_many(np.moveaxis(cube, 2, axis), MODEL, axis=axis)))
    one = iw.fit(cube[1, 2], MODEL)
    assert fits.status.shape == fits.se["c"].shape == (2, 3)
    assert fits.params["c"][1, 2] == pytest.approx(one.params["c"])
    assert fits[1, -1].params == one.params
    assert fits.to_pandas().loc[(1, 2), "loglik"] == pytest.approx(one.loglik)
    assert fits.dist.sf(1.0)[1, 2] == pytest.approx(one.dist.sf(1.0))
    assert list(fits.reasons) == [(1, 0)]
    assert "sample (1, 0): row 4" in str(fits)
    for key in (1, (2, 0), ("a", 0)):
        with pytest.raises(IndexError, match=r"shape \(2, 3\)"):
            fits[key]
    with pytest.raises(TypeError, match="one at a time"):
        fits[:1]


def test_one_sample_along_its_only_axis():
    fits = iw.fit_many(TABLE[0], MODEL, axis=0)
    assert fits.params["c"] == pytest.approx(SHAPES["a"])
    assert (fits[()].n, len(fits.to_pandas())) == (40, 1)
    assert "1 converged" in str(fits)


def test_groups_of_a_sample_keep_every_column():
    x, rows = np.ma.masked_greater((10 * TABLE[1]).round(), 30), np.arange(40)
    columns = {"event": rows % 5 > 0, "weights": rows % 3, "entry": rows / 10}
    fits = iw.fit_many(iw.Sample(x, **columns, resolution=1), MODEL, groups=rows % 2)
    odd = iw.Sample(x[1::2], **{k: v[1::2] for k, v in columns.items()}, resolution=1)
    assert fits.loglik[1] == pytest.approx(iw.fit(odd, MODEL).loglik)
    assert repr(pickle.loads(pickle.dumps(fits))[1]._data) == repr(odd)


def test_numbers_as_labels_are_never_positions():
    fits = iw.fit_many(LONG["life"], MODEL, groups=LONG["lot"].map({"a": 2, "b": 1, "c": 5}))
    assert (fits.labels, fits[1].n, fits[2].n, 5 in fits) == ([1, 2, 5], 25, 40, True)
    with pytest.raises(KeyError, match="label 0"):
        fits[0]
    with pytest.raises(KeyError, match="several"):
        iw.fit_many(pd.DataFrame(TABLE, index=list("aab")), MODEL, axis=1)["a"]


def test_dates_and_pairs_as_labels():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(LONG["lot"].map(ord) * 2 - 194, "D")
    dated = LONG.assign(day=days)
    for fits in (
        iw.fit_many(LONG["life"], MODEL, groups=days),
        iw.fit_many(dated.groupby(pd.Grouper(key="day", freq="D"))["life"], MODEL),
    ):
        assert fits.to_pandas().loc["2024-01-03", "c"] == pytest.approx(SHAPES["b"])
    for fits in (
        iw.fit_many(LONG["life"], MODEL, groups=list(zip(LONG["lot"], days.dt.day, strict=True))),
        iw.fit_many(dated.groupby(["lot", days.dt.day])["life"], MODEL),
    ):
        assert fits["b", 3].n == 25
        assert fits.to_pandas().loc[("b", 3), "c"] == pytest.approx(SHAPES["b"])


@pytest.mark.parametrize("dropna", [True, False])
def test_a_groupby_decides_about_missing_keys(dropna):
    grouped = LONG["life"].groupby(LONG["lot"].where(LONG["lot"] != "a"), dropna=dropna)
    expected = [SHAPES[label] for label in ("bc" if dropna else "bca")]
    assert_allclose(iw.fit_many(grouped, MODEL).params["c"], expected)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_tall_frame_warns(frame):
    table = frame(dict(zip("abc", TABLE, strict=True)))
    with pytest.warns(UserWarning, match="axis=0"):
        assert len(iw.fit_many(table, MODEL)) == 40
    assert (len(iw.fit_many(table, MODEL, axis=0)), len(iw.fit_many(table, MODEL, axis=1))) == (
        3,
        40,
    )


def test_failures_name_the_callers_row_and_the_commonest_is_printed():
    table = np.array([[5, 5, 5], [np.nan, 1, -2], [-3.5, 1, 2], [1, 2, 3]])
    for samples in (table, list(table), np.ma.masked_invalid(table)):
        fits = iw.fit_many(samples, MODEL, **OMIT)
        assert "commonest failure (2), as for sample 1: row 2: the value is -2" in str(fits)
    with pytest.raises(iw.FitError, match="sample 1 failed: row 2"):
        fits[1]
    assert 'nan_policy="omit"' in str(iw.fit_many(PADDED, MODEL))
    grouped = iw.fit_many(table.ravel(), MODEL, groups=np.arange(12) // 3, **OMIT)
    assert grouped.reasons[1].startswith("row 5")
    beside_censored = iw.fit_many([table[1], iw.Sample([1, 2, 3], event=[1, 1, 0])], MODEL)
    assert beside_censored.reasons[0].startswith("row 0: the value is missing")


def test_few_values_are_copied_and_many_are_watched():
    few, many = TABLE.copy(), iw.invweibull.rvs(3, size=(300, 1000), random_state=2)
    small, large = iw.fit_many(few, MODEL), iw.fit_many(many, MODEL)
    few[0] *= 2
    many[0] *= 2
    assert small[0].params == iw.fit(TABLE[0], MODEL).params
    assert large[1].params == iw.fit(many[1], MODEL).params
    with pytest.raises(ValueError, match="sample 0 has changed"):
        large[0]
    pickled = pickle.dumps(large)
    assert len(pickled) == len(pickle.dumps(iw.fit_many(np.tile(many, 2), MODEL)))
    released = Path(__file__).parents[1] / "data" / "stored" / "format-1-more.pickle"
    for stored in (pickled, pickle.loads(released.read_bytes())["rival fits"]):
        with pytest.raises(ValueError, match="without their samples"):
            pickle.loads(stored)[0]


@pytest.mark.parametrize("holder", ["padded", "masked", "groups", "groupby", "lists"])
def test_no_python_runs_for_each_sample(holder):
    count = 4000
    table = iw.invweibull.rvs(3, size=(count, 6), random_state=4)
    table[::2, -1] = np.nan
    owners, before = np.arange(count).repeat(6), table.copy()
    samples = {
        "padded": table,
        "masked": np.ma.masked_invalid(table),
        "groups": table.ravel(),
        "groupby": pd.Series(table.ravel()).groupby(owners),
        "lists": pa.array(list(table)),
    }[holder]
    lines = []

    def trace(frame, event, _):
        lines.append(event)
        return trace if "invweib" in frame.f_globals.get("__name__", "") else None

    previous = sys.gettrace()
    with iw.set_threads(1):
        sys.settrace(trace)
        try:
            fits = iw.fit_many(
                samples, MODEL, groups=owners if holder == "groups" else None, **OMIT
            )
        finally:
            sys.settrace(previous)
    assert (len(fits), fits.reasons) == (count, {})
    assert 0 < lines.count("line") < count / 2
    assert_array_equal(table, before)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (TABLE, {"nan_policy": "drop"}, "unknown nan_policy"),
        (TABLE, {"axis": 2}, "axis 2 is out of bounds"),
        (LISTS, {"axis": 0}, "rectangular"),
        (PARTS, {"axis": 0}, "already split"),
        (TABLE[0], {"axis": 0, "groups": np.ones(40)}, "only one"),
        (TABLE[0], {"groups": "lot"}, "each of the 40 rows"),
        ([1, 2, 3], {"groups": ["a", np.nan, "a"]}, "row 1: the group is missing"),
        ([1, 2, 3], {"groups": pd.array([1, 1, None])}, "row 2: the group is missing"),
        (
            [1, 2, 3],
            {"groups": pa.chunked_array([pa.array(["a", None, "b"]).dictionary_encode()])},
            "row 1",
        ),
        (stats.CensoredData([1, 2]), {"groups": [1, 1]}, "reorders"),
        (iw.Sample([1, 2]), {}, "groups="),
        (pa.array([1, 2]), {}, "use fit"),
        (LONG.assign(load=1).groupby("lot"), {}, "one column.*'life', 'load'"),
        (POLARS.with_columns(load=1).group_by("lot"), {}, "one column.*'life', 'load'"),
    ],
)
def test_what_cannot_be_split(samples, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        iw.fit_many(samples, MODEL, **options)

"""What a formula means: at the fit, and at any later row."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from tables import FRAME, KM, TIMES, assert_same_fit, by_hand, medians, regress

import invweib as iw

RIG, LOT = FRAME["rig"].to_numpy(), FRAME["lot"].to_numpy()


def test_an_int32_square():
    fit = regress(FRAME.astype({"km": "int32"}), "I(km**2)")
    assert fit.coef["I(km ** 2)"] == pytest.approx(-2.403437e-10, rel=1e-6)


@pytest.mark.parametrize(
    ("dtype", "values", "formula", "term"),
    [
        ("int8", KM % 100, "v:rig", lambda v: v * RIG),
        ("uint8", KM % 50, "I(v - 25)", lambda v: v - 25),
        ("int64", KM * 100, "I(v**3)", lambda v: v**3),
        ("int64", KM, "I(v**-1)", lambda v: 1 / v),
        ("int32", KM, "np.square(v)", np.square),
        ("int32", KM, "v.pow(4)", lambda v: v**4),
        ("int16", KM % 30000, "I(-v * v)", lambda v: -v * v),
        ("int8", KM % 100 + 1, "log(v)", np.log),
        ("float16", KM % 2000, "I(v**2)", np.square),
        ("float32", KM, "I(v**9)", lambda v: v**9),
        ("bool", KM % 2, "I(v + (rig > 4))", lambda v: v + (RIG > 4)),
        ("bool", KM % 2, "I(exp(v) * rig)", lambda v: np.exp(v) * RIG),
        ("int64", KM, "I(v & 3)", lambda v: v % 4),
    ],
)
def test_arithmetic_is_in_doubles(dtype, values, formula, term):
    table = {"v": values.astype(dtype), "rig": RIG.astype("int8")}
    fit, expected = regress(table, formula), by_hand(term(values.astype(float)))
    assert_same_fit(fit, expected)
    assert_allclose(medians(fit, table), medians(expected), 1e-6)


def test_whole_numbers_keep_their_names_and_digits():
    assert "C(km // 30000)[T.1]" in regress(FRAME, "C(km // 30000)").coef
    assert "C(v)[T.1.0]" in regress({"v": RIG * 1.0}, "C(v)").coef
    assert regress({"v": 2**60 + RIG}, "C(v)").k == 10
    assert_same_fit(regress(FRAME, "I(rig.astype(str) == '1')"), by_hand(RIG == 1))


@pytest.mark.parametrize("three", [3, [3], [3.0], pd.Categorical([3]), np.array([3], "u1")])
def test_an_integer_category_is_a_factor_at_new_rows(three):
    fit, expected = (
        regress(FRAME.astype({"rig": "category"}), "rig + km"),
        regress(FRAME, "C(rig) + km"),
    )
    rows = {"rig": three, "km": 5e4}
    assert_allclose(medians(fit, rows), medians(expected, rows))
    assert medians(fit, rows)[0] == pytest.approx(1221, abs=1)
    slope = regress(FRAME, "rig + km")
    assert_allclose(medians(slope, rows), medians(slope, {"rig": 3.0, "km": 5e4}))


def test_an_ordered_category_compares_in_its_order_at_new_rows():
    grades = pd.Categorical.from_codes(KM % 3, ["low", "mid", "high"], ordered=True)
    fit = regress({"grade": grades}, "I(grade > 'low')")
    assert_allclose(medians(fit, {"grade": "high"}), medians(fit)[np.argmax(KM % 3 == 2)])
    with pytest.raises(ValueError, match="level 'top'"):
        fit.dist({"grade": "top"})


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("I(km - km.mean())", KM - KM.mean()),
        ("I(km > km.median())", np.median(KM) < KM),
        ("I((km - np.mean(km)) / km.std())", (KM - KM.mean()) / KM.std(ddof=1)),
        ("I(km / max(km))", KM / KM.max()),
        ("np.digitize(km, km.quantile([0.3, 0.6]))", np.digitize(KM, np.quantile(KM, [0.3, 0.6]))),
        ("I(log(km) - log(km).mean())", np.log(KM) - np.log(KM).mean()),
        ("I(km - km[lot == 'a'].mean())", KM - KM[LOT == "a"].mean()),
        ("I(km - FRAME.km.mean())", KM - KM.mean()),
    ],
)
def test_a_statistic_is_that_of_the_fitted_rows(formula, term):
    fit = iw.regress(TIMES, "weibull", FRAME, formula=formula)
    assert_same_fit(fit, by_hand(term))
    for row in (0, 1, 5):
        assert_allclose(medians(fit, FRAME.iloc[[row]]), medians(fit)[row])


MATRIX, FLOORS = np.c_[KM, RIG], 1e4 * RIG


def within(v):
    return v - v.mean()


@pytest.mark.parametrize(
    "formula",
    ["km.rank()", "within(km)", "stats.zscore(km)", "pd.qcut(km, 3)", "np.cumsum(km)",
     "I(km.groupby(lot).transform('mean'))", "within(balanced)",
     "MATRIX", "np.clip(km, a_min=FLOORS, a_max=None)"],
)  # fmt: skip
def test_new_rows_are_refused_where_a_term_depends_on_the_others(formula):
    table = FRAME.assign(balanced=np.arange(200) % 2)
    fit = iw.regress(TIMES, "weibull", table, formula=formula)
    assert fit.status == "converged" and np.isfinite(fit.predict("ppf", 0.5).low).all()
    with pytest.raises(ValueError, match=r"depends on the other rows.*center\(\)"):
        fit.dist(table)


def test_the_callers_names():
    ref, knots, extra, law = 5e4, [3e4, 6e4], np.sin(KM), {"power": 0.5}

    def damped(v):
        return v / (v + ref)

    for formula, term in [
        ("abs(km - 5e4)", np.abs(KM - 5e4)),
        ("I((km - ref)**2)", (KM - ref) ** 2),
        ("iw.arrhenius(rig)", iw.arrhenius(RIG)),
        ("damped(km)", KM / (KM + ref)),
        ("special.expit(rig - 4)", special.expit(RIG - 4)),
        ("I(km**law['power'])", KM ** law["power"]),
        ("km.apply(lambda v: min(v, ref))", np.minimum(KM, ref)),
        ("I(np.pi * extra)", np.pi * extra),
        ("exp10(rig / 9)", 10 ** (RIG / 9)),
    ]:
        fit = iw.regress(TIMES, "weibull", FRAME, formula=formula)
        assert_same_fit(fit, by_hand(term))
        assert_allclose(medians(fit, FRAME.assign(extra=extra)[:3]), medians(fit)[:3])
    spline = iw.regress(TIMES, "weibull", FRAME, formula="bs(km, knots=knots)")
    assert_same_fit(spline, regress(FRAME, f"bs(km, knots={knots})"))
    assert_same_fit(regress(FRAME, "f(km)", context={"f": damped}), by_hand(damped(KM)))
    [ranked] = [iw.compare(TIMES, m, covariates=FRAME, formula="damped(km)") for m in ["weibull"]]
    assert_same_fit(ranked.best, by_hand(damped(KM)))


def test_no_later_change_moves_a_prediction():
    ref, knots, table = 5e4, np.array([3e4, 6e4]), FRAME.copy()
    formula = "scale(rig) + log(rig + 1) + I((km - ref)**4) + bs(km, knots=knots, degree=1)"
    fit = iw.regress(TIMES, "weibull", table, formula=formula)
    expected = medians(fit)[:3]
    ref, scale, log = 0.0, stats.zscore, np.exp  # noqa: F841
    knots += 1e4
    table["km"] += 1
    assert_allclose(fit.dist(FRAME[:3]).median(), expected)
    assert_allclose(medians(fit)[:3], expected)


def test_a_function_that_has_changed_is_refused():
    ref = 5e4
    fit = regress(FRAME, "f(km)", context={"f": lambda v: v - ref})
    ref = 0
    with pytest.raises(ValueError, match="f has changed"):
        fit.dist(FRAME)


def test_a_function_cannot_write_to_the_callers_columns():
    def halved(v):
        v /= 2
        return v

    table = {"v": KM * 1.0}
    assert_same_fit(
        regress(table, "f(v) + np.sqrt(v, v)", context={"f": halved}), by_hand(KM / 2, KM**0.5)
    )
    assert np.array_equal(table["v"], KM)


@pytest.mark.parametrize(
    ("formula", "context", "term"),
    [
        ("arrhenius(km)", {"arrhenius": lambda v: 1 / v}, 1 / KM),
        ("center(km)", {"center": lambda v: v - 5}, KM - 5),
        ("log(km)", {"log": math.log}, np.log(KM)),
        ("log(km)", {"log": lambda message: None}, np.log(KM)),
        ("scale(km)", {"scale": 2.0}, stats.zscore(KM, ddof=1)),
        ("scale(km)", {"scale": stats.zscore}, stats.zscore(KM, ddof=1)),
        ("I(np.sqrt(km))", {"I": np.eye(3), "np": 5}, np.sqrt(KM)),
    ],
)
def test_the_callers_name_hides_a_transform_only_if_it_can_serve(formula, context, term):
    fit = regress(FRAME, formula, context=context)
    assert_same_fit(fit, by_hand(term))
    assert_allclose(medians(fit, FRAME[:1]), medians(fit)[0])


def test_a_pickle_opens_without_the_callers_function():
    bend = lambda v: np.sqrt(v)  # noqa: E731
    fit = iw.regress(TIMES, "weibull", FRAME, formula="bend(km) + special.expit(rig)")
    stored = pickle.dumps(fit)
    assert_allclose(pickle.loads(stored).dist(FRAME).median(), medians(fit))
    assert pickle.loads(stored).coef == fit.coef
    with pytest.raises(ValueError, match="uses bend"):
        medians(pickle.loads(stored), FRAME)
    bend = np.log  # noqa: F841
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(stored).dist(FRAME)


@pytest.mark.parametrize(
    ("name", "formula"),
    [("ph.ecog", "ph.ecog"), ("ph.ecog", "`ph.ecog`"), ("ph.ecog", "I(ph.ecog)"),
     ("ph.ecog", "I(`ph.ecog`)"), ("ph.ecog", "Q('ph.ecog')"), ("load (kg)", "`load (kg)`"),
     ("a-b", "abs(`a-b`)"), ("class", "`class`"), ("2x", "I(`2x`)"), ("log", "abs(log)"),
     ("C", "C"), ("Intercept", "I(Intercept)")],
)  # fmt: skip
def test_any_name_of_a_column(name, formula):
    fit = regress({name: KM, "ph": RIG}, formula)
    assert_same_fit(fit, by_hand(KM))
    assert_allclose(medians(fit, {name: KM[0]}), medians(fit)[0])


def test_a_level_may_start_with_underscores():
    labels = np.array(["A", "__other__", "b"])[KM % 3]
    for formula in ("v", "C(v)"):
        assert_same_fit(regress({"v": labels}, formula), regress(FRAME, "lot"))


def test_decimals_are_numbers():
    assert_same_fit(regress({"v": [Decimal(int(v)) / 4 for v in KM]}, "v"), by_hand(KM / 4))


@pytest.mark.parametrize(
    "column",
    [[f"{v},5" for v in RIG], [*RIG[:-2].tolist(), "n.a.", "n.a."], RIG.astype(str),
     [f"{v} 000" for v in RIG]],
)  # fmt: skip
def test_text_that_looks_numeric_gets_a_warning(column):
    with pytest.warns(UserWarning, match=r"looks like numbers.*C\(v\)"):
        fit = regress({"v": column}, "v")
    assert fit.loglik == pytest.approx(regress({"v": column}, "C(v)").loglik)


DAYS = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(RIG, "D"))


@pytest.mark.parametrize(
    "dates",
    [DAYS, DAYS.dt.date, DAYS.dt.tz_localize("UTC"), DAYS - DAYS[0], DAYS.dt.to_period("D")],
)
def test_dates(dates):
    with pytest.raises(ValueError, match="dates or durations"):
        regress({"v": dates}, "v")
    fit = regress({"v": dates}, "C(v)")
    assert_same_fit(fit, regress(FRAME, "C(rig)"))
    assert_allclose(medians(fit, {"v": dates[:2]}), medians(fit)[:2])


def test_time_since_the_first_date():
    fit = regress({"v": DAYS}, "I((v - v.min()).dt.days)")
    assert_same_fit(fit, by_hand(RIG))
    assert_allclose(medians(fit, {"v": DAYS[:1]}), medians(fit)[0])


@pytest.mark.parametrize(
    ("formula", "same_as"),
    [("lot/C(rig)", "C(rig)"), ("lot + C(rig)", "C(rig)"), ("C(rig) + lot", "C(rig)"),
     ("lot*C(rig) + km", "C(rig) + km"), ("0 + lot/C(rig)", "C(rig)"), ("rig + C(rig)", "C(rig)"),
     ("km:lot + km:C(rig)", "km:C(rig)")],
)  # fmt: skip
def test_columns_that_others_explain_are_left_out_and_named(formula, same_as):
    fit, expected = regress(FRAME, formula), regress(FRAME, same_as)
    assert (fit.k, fit.status) == (expected.k, "converged")
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-8)
    [note] = fit.notes
    assert note.startswith("left out") and not set(note.split(": ")[1].split(", ")) & set(fit.coef)
    for mine, theirs in zip(
        *(f.predict("ppf", 0.1, rows=FRAME) for f in (fit, expected)), strict=True
    ):
        assert_allclose(mine, theirs, 1e-5)


def test_an_empty_cell():
    table = FRAME.assign(high=(KM > 5e4) & (LOT != "a"))
    fit = regress(table, "lot*C(high)", shape="lot*C(high)")
    cells = {"cell": LOT + table["high"].astype(str)}
    assert fit.loglik == pytest.approx(regress(cells, "cell", shape="cell").loglik, abs=1e-7)
    assert "lot[T.c]:C(high)[T.True], shape:lot[T.c]:C(high)[T.True]" in str(fit)
    with pytest.raises(ValueError, match=r"row 1.*no fitted row has this combination"):
        fit.dist({"lot": ["b", "a"], "high": True})
    held = regress(table, "lot*C(high)", fixed={"lot[T.b]:C(high)[T.True]": 0})
    assert not held.notes and held.loglik == pytest.approx(regress(cells, "cell").loglik)


@pytest.mark.parametrize("model", ["weibull", "inverse_weibull", "lognorm", "moeiw", "ngiw", "gie"])
def test_a_coefficient_for_each_level(model):
    fit, usual = (iw.regress(TIMES, model, FRAME, formula=f) for f in ("0 + lot + km", "lot + km"))
    assert list(fit.coef) == ["lot[a]", "lot[b]", "lot[c]", "km"]
    assert (fit.k, fit.status) == (usual.k, usual.status)
    assert fit.loglik == pytest.approx(usual.loglik, abs=1e-5)
    assert_allclose(medians(fit, FRAME), medians(usual), 1e-3)
    assert list(fit.confint()) == list(fit.se) and fit.cov.shape == (len(fit.se),) * 2
    if fit.status == "converged":
        assert fit.se["lot[a]"] == pytest.approx(usual.se["Intercept"], rel=1e-3)


def test_a_shape_for_each_level():
    fit, usual = regress(FRAME, "km", shape="0 + lot"), regress(FRAME, "km", shape="lot")
    assert fit.loglik == pytest.approx(usual.loglik, abs=1e-8)
    assert np.exp(fit.shape_coef["lot[a]"]) == pytest.approx(usual.params["c"], rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        ("km + offset(log(km))", "pass offset="),
        ("km + cluster(lot)", "pass cluster="),
        ("km + strata(lot)", "pass shape="),
        ("Intercept + km", "called 'Intercept'; rename"),
        ("lgo(km)", "unknown function 'lgo'.*'log'"),
        ("id", "unknown column 'id'"),
        ("I(km - rf)", "unknown column 'rf'"),
        ("log(lot)", "cannot evaluate log"),
        ("I(km +)", "cannot be read"),
        ("C(lot, levels=['a', 'b'])", "level 'c'"),
    ],
)
def test_a_formula_that_cannot_be_fitted_says_why(formula, complaint):
    with pytest.raises(ValueError, match=complaint):
        regress(FRAME.assign(Intercept=RIG), formula)


def test_levels_in_place_of_an_intercept_are_tested_and_tabled_alike():
    for null in (iw.fit(TIMES, "weibull"), regress(FRAME, "km")):
        found, expected = (
            iw.lr_test(null, regress(FRAME, f)) for f in ("0 + lot + km", "lot + km")
        )
        assert (found.df, found.pvalue) == (expected.df, pytest.approx(expected.pvalue))
    ranked = iw.compare(TIMES, ["weibull", "gie"], covariates=FRAME, formula="0 + lot")
    assert "estimate_lot[a]" in ranked.table(estimates=True).rows["gie"]

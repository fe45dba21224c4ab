"""What goes into a regression, and what is built on it."""

import json
import pickle
import sys

import dask.array as da
import dask.dataframe as dd
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

matplotlib.use("agg")
RNG = np.random.default_rng(0)
N = 300
FRAME = pd.DataFrame({"volts": RNG.uniform(10, 40, N), "batch": RNG.choice(list("abc"), N)})
LIVES = 1e5 / FRAME["volts"].to_numpy() ** 2 * RNG.weibull(2, N)
TIMES, FAILED = np.minimum(LIVES, 400), LIVES < 400
SAMPLE, FORMULA = iw.Sample(TIMES, event=FAILED), "log(volts) + batch"
X = np.c_[np.log(FRAME["volts"]), FRAME["batch"] == "b", FRAME["batch"] == "c"]
FIT = iw.regress(SAMPLE, "weibull", FRAME, formula=FORMULA)


def values(fit):
    return [fit.loglik, *fit.coef.values(), *fit.se.values()]


def changed(name, row, value):
    column = FRAME[name].tolist()
    column[row] = value
    return {**FRAME, name: column}


@pytest.mark.parametrize(
    ("covariates", "formula"),
    [
        (X, None),
        (np.asfortranarray(X)[::-1].copy()[::-1], None),
        (dict(zip("uvw", X.T.tolist(), strict=True)), None),
        (pl.DataFrame(X), None),
        (pl.DataFrame(FRAME.to_dict("list")), FORMULA),
        (FRAME.astype({"batch": "category"}), "~ np.log(volts) + C(batch)"),
        (X, "x0 + x1 + x2"),
    ],
)
def test_every_kind_of_table(covariates, formula):
    assert_allclose(values(iw.regress(SAMPLE, "weibull", covariates, formula=formula)), values(FIT))


def test_single_precision_is_read_in_place():
    narrow = X.astype("f4")
    fits = [iw.regress(SAMPLE, "weibull", each) for each in (narrow, narrow.astype(float))]
    assert_allclose(*map(values, fits), rtol=1e-12)


def test_arrays_need_no_formulaic(monkeypatch):
    stored = pickle.dumps(FIT)
    monkeypatch.setitem(sys.modules, "formulaic", None)
    assert list(iw.regress(SAMPLE, "weibull", X).coef) == ["Intercept", "x0", "x1", "x2"]
    assert pickle.loads(stored).coef == FIT.coef
    with pytest.raises(ImportError, match="extra 'formula'"):
        iw.regress(SAMPLE, "weibull", FRAME, formula=FORMULA)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"covariates": changed("volts", 7, np.nan)}, "row 7.*volts is missing"),
        ({"covariates": pl.DataFrame(changed("volts", 7, np.nan) | {"batch": ["a"] * N})}, "row 7"),
        ({"covariates": changed("batch", 9, None)}, "row 9.*batch is missing"),
        ({"covariates": changed("volts", 5, -1.0)}, r"row 5.*log\(volts\)"),
        ({"covariates": changed("volts", 3, np.inf), "formula": "volts"}, "row 3.*volts is inf"),
        ({"covariates": FRAME[1:]}, "length 299.*300 rows"),
        ({"formula": "volts + I(2 * volts + 1)"}, r"volts \+ 1\) is collinear with volts"),
        ({"formula": "volts + I(0 * volts + 3)"}, "is constant"),
        ({"formula": "vlots"}, "Did you mean 'volts'"),
        ({"formula": "t ~ volts"}, "right-hand side"),
        ({"formula": "volts - 1"}, "drops the intercept"),
        ({"formula": None}, r"formula='C\(batch\)'"),
        ({"offset": np.zeros(5)}, "offset has length 5"),
        ({"cluster": np.zeros(N)}, "one cluster"),
        ({"model": "rtfiw"}, "bound b would move"),
        ({"model": "expon", "shape": "batch"}, "no shape parameter"),
        ({"fixed": {"voltz": 1}}, "unknown parameter"),
    ],
)
def test_bad_input_is_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        iw.regress(
            SAMPLE, **{"model": "weibull", "covariates": FRAME, "formula": FORMULA} | options
        )


def test_new_rows_are_checked():
    with pytest.raises(ValueError, match=r"row 1.*level 'z'"):
        FIT.dist({"volts": 5, "batch": ["a", "z"]})
    with pytest.raises(ValueError, match="lack 'batch'"):
        FIT.dist({"volts": [5]})
    with pytest.raises(TypeError, match="reorders"):
        iw.regress(stats.CensoredData.right_censored(TIMES, ~FAILED), "weibull", X)


@pytest.mark.parametrize("model", ["weibull", "inverse_weibull", "moeiw"])
@pytest.mark.parametrize("idle", ["a", "c"])
def test_a_group_with_no_failure_runs_off(model, idle):
    others = (FRAME["batch"] != idle).to_numpy()
    fit = iw.regress(iw.Sample(TIMES, event=FAILED & others), model, FRAME, formula=FORMULA)
    rest = iw.Sample(TIMES[others], event=FAILED[others])
    rest = iw.regress(rest, model, FRAME[others], formula=FORMULA)
    assert fit.status == "limit" and "batch[T.c]" in fit.limit and "runs off" in str(fit)
    assert np.isnan(fit.se["batch[T.c]"])
    assert fit.loglik == pytest.approx(rest.loglik, abs=1e-4)
    assert fit.se["log(volts)"] == pytest.approx(rest.se["log(volts)"], rel=1e-3)
    if (model, idle) == ("weibull", "c"):
        low, high = fit.confint(method="profile")["batch[T.c]"]
        assert 0 < low < high == np.inf


def test_data_that_determines_nothing():
    with pytest.raises(iw.FitError):
        iw.regress(iw.Sample(TIMES, event=False), "weibull", X)
    with pytest.raises(iw.FitError):
        iw.regress(np.exp(X[:, 0]), "lognorm", X)
    with pytest.raises(iw.FitError, match="shape:x0 runs off"):
        iw.regress(LIVES, "weibull", np.arange(N) == 4, shape=np.arange(N) == 4)


def test_masked_rows_keep_their_places():
    hidden = np.arange(N) % 7 == 0
    fit = iw.regress(iw.Sample(np.ma.array(TIMES, mask=hidden), event=FAILED), "weibull", X)
    rest = iw.regress(iw.Sample(TIMES[~hidden], event=FAILED[~hidden]), "weibull", X[~hidden])
    for read in (lambda f: f.residuals(), lambda f: f.predict("mean").low):
        assert np.isnan(read(fit)[hidden]).all()
        assert_allclose(read(fit)[~hidden], read(rest))


@pytest.mark.parametrize(
    ("quantity", "at"),
    [
        *((name, [50, 120]) for name in ("sf", "cdf", "hazard", "cumulative_hazard")),
        *(("mean_residual_life", [50]), ("restricted_mean", [120]), ("mean", None)),
        *(("ppf", [[0.1, 0.5]]), ("isf", 0.1), ("return_level", 20)),
    ],
)
def test_predictions_without_covariates_are_a_fits(quantity, at):
    regression, fit = iw.regress(SAMPLE, "gie", None), iw.fit(SAMPLE, "gie")
    for options in ({}, {"given": 30, "side": "lower"}):
        ours = regression.predict(quantity, at, rows=np.empty((2, 0)), **options)
        theirs = fit.predict(quantity, at, **options)
        assert ours.value.shape == (2, *np.shape(at))
        for part in ("value", "low", "high"):
            assert_allclose(getattr(ours, part)[1], getattr(theirs, part), rtol=1e-5)


def test_each_method_of_prediction_agrees_in_a_large_sample():
    rows = {"volts": [8, 30], "batch": "b"}
    wald = FIT.predict("ppf", 0.1, rows=rows)
    assert_allclose(wald.value, FIT.dist(rows).ppf(0.1))
    for options in ({"method": "profile"}, {"method": "bootstrap", "replicates": 79, "rng": 0}):
        other = FIT.predict("ppf", 0.1, rows=rows, **options)
        assert_allclose([other.low, other.high], [wald.low, wald.high], rtol=0.08)
    assert len(wald.to_pandas()) == 2 and FIT.predict("sf", [1, 2, 3]).value.shape == (N, 3)


def test_residuals_allow_for_censoring():
    hazards = (TIMES / np.exp(np.c_[np.ones(N), X] @ list(FIT.coef.values()))) ** FIT.params["c"]
    assert_allclose(FIT.residuals("cox-snell"), hazards + ~FAILED)
    martingale = FAILED - hazards
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + FAILED * np.log(hazards)))
    assert_allclose(FIT.residuals("deviance"), -deviance)
    scores, least = FIT.residuals("quantile"), stats.norm.isf(np.exp(-hazards))
    assert_allclose(scores[FAILED], least[FAILED])
    assert np.all(scores[~FAILED] > least[~FAILED]) and stats.kstest(scores, "norm").pvalue > 0.05


def test_the_result_prints_and_is_stored():
    ratio = FIT.to_pandas().loc["batch[T.b]", "time_ratio"]
    assert ratio == pytest.approx(np.exp(FIT.coef["batch[T.b]"])) and "time ratio" in str(FIT)
    assert FIT.cov["c", "c"] == FIT.cov["c"]["c"] == pytest.approx(FIT.se["c"] ** 2)
    assert json.loads(json.dumps(FIT.to_dict()))["coef"] == FIT.coef
    copy = pickle.loads(pickle.dumps(FIT))
    assert str(copy) == str(FIT)
    assert_array_equal(copy.predict("sf", 90, rows=FRAME).low, FIT.predict("sf", 90).low)


def test_lr_test_knows_what_is_nested():
    def fit(model="weibull", formula="log(volts)", **options):
        return iw.regress(SAMPLE, model, FRAME, formula=formula, **options)

    law = fit(formula="batch", offset=-2 * X[:, 0])
    for null, full, df in [
        (iw.fit(SAMPLE, "weibull"), FIT, 3),
        (fit("expon"), FIT, 3),
        (law, FIT, 1),
        (fit(fixed={"log(volts)": -2}), law, 2),
        (fit(formula="I(3 * log(volts) + 2000)"), FIT, 2),
        (fit(), fit(shape="batch"), 2),
        (iw.fit(SAMPLE, "inverse_weibull"), fit("frechet"), 1),
        (fit("inverse_weibull"), fit("moeiw"), 1),
    ]:
        test = iw.lr_test(null, full)
        assert test.df == df
        assert test.pvalue == pytest.approx(stats.chi2.sf(2 * (full.loglik - null.loglik), df))
    for null, full, complaint in [
        (fit(formula="volts"), FIT, "not nested"),
        (fit("fisk"), FIT, "not nested"),
        (iw.fit(SAMPLE, "weibull"), law, "not nested"),
        (fit(shape="volts"), FIT, "not nested"),
        (FIT, fit(), "swap"),
        (iw.regress(TIMES, "weibull", X[:, 0]), FIT, "same data"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            iw.lr_test(null, full)
    assert "ignores robust" in iw.lr_test(fit(robust=True), FIT).notes[-1]


def test_compare_ranks_regressions():
    ranked = iw.compare(SAMPLE, ["fisk", "weibull", "lognorm"], covariates=FRAME, formula=FORMULA)
    assert ranked.best.coef == FIT.coef and "batch[T.b]" in str(ranked.table(estimates=True))
    with pytest.raises(ValueError, match="residuals"):
        ranked.table(gof=True)
    every = iw.compare(iw.datasets.load("precipitation"), covariates=X[:30, 0], progress=False)
    assert len(every) + len(every.failures) == 21 and "rtfiw" not in every.failures


def test_dask_arrays_and_frames_give_the_same_fit():
    data = {"x": da.from_array(TIMES, 70), "event": da.from_array(FAILED, 110)}
    frame = dd.from_pandas(FRAME.assign(t=TIMES, failed=FAILED).sort_index(), 4)
    by_frame = iw.regress(
        {"x": frame["t"], "event": frame["failed"]}, "weibull", frame, formula=FORMULA
    )
    for fit in (iw.regress(data, "weibull", da.from_array(X, 64)), by_frame):
        assert_allclose(values(fit), values(FIT), rtol=1e-6)
    assert_allclose(by_frame.dist(FRAME).median(), FIT.dist().median(), rtol=1e-6)
    assert pickle.loads(pickle.dumps(by_frame)).coef == by_frame.coef
    labels = np.arange(N) % 20
    fits = [iw.regress(SAMPLE, "weibull", x, cluster=labels) for x in (X, da.from_array(X, 64))]
    assert_allclose(*map(values, fits), rtol=1e-6)
    broken = X.copy()
    broken[201, 1] = np.nan
    with pytest.raises(ValueError, match=r"row 201.*x1"):
        iw.regress(SAMPLE, "weibull", da.from_array(broken, 64))


def test_plots():
    labels = [ax.get_xlabel() for ax in FIT.plot().axes]
    assert labels[2:] == ["fitted median life", "volts", "batch"]
    ax = iw.plotting.life_stress(FIT, use=5, quantiles=0.1, others={"batch": "a"})
    [curve] = [line for line in ax.lines if line.get_label() == "10% failed"]
    volts, lives = curve.get_data()
    assert (ax.get_xscale(), volts[0]) == ("log", 5)
    assert_allclose(lives, FIT.dist({"volts": volts, "batch": "a"}).ppf(0.1))
    assert len(iw.plotting.life_stress(FIT, "batch").get_xticklabels()) == 3
    arrays = iw.regress(SAMPLE, "weibull", X, shape=X[:, 1])
    assert len(arrays.plot().axes) == 7 and iw.plotting.life_stress(arrays).get_xlabel() == "x0"
    plt.close("all")


def test_residuals_that_overflow_at_a_limit_get_a_warning():
    shield = np.where(FAILED, 0, np.geomspace(0.01, 100, N))  # Its coefficient runs off.
    fit = iw.regress(SAMPLE, "weibull", shield)
    with pytest.warns(iw.ConvergenceWarning, match="residuals are nan"):
        found = fit.residuals()
    assert fit.status == "limit" and np.isfinite(found[FAILED]).all()


def test_profiles_carry_the_caution_that_a_fit_gives():
    sample = iw.Sample(TIMES[:40], event=FAILED[:40])
    expected = iw.fit(sample, "moeiw").confint(method="profile").notes
    fit = iw.regress(sample, "moeiw", None)
    assert expected and fit.confint(method="profile").notes == expected
    assert fit.profile("beta", [2]).notes == expected

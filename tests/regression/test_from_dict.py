"""A fit travels as JSON, and its dict runs no code."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from tables import FRAME, KM, TIMES, medians, regress
from test_stored_tables import FORMAT_VERSION, NEW, OPTIONS, fits, predictions, regression, told

import invweib as iw

SAMPLE = iw.Sample(np.minimum(TIMES, 2500), event=TIMES < 2500)


def travelled(result, **options):
    """A database may sort the keys, and strict JSON has no nan."""
    text = json.dumps(result.to_dict(), allow_nan=False, sort_keys=True)
    return iw.from_dict(json.loads(text), **options)


def assert_same_result(found, expected):
    assert type(found) is type(expected) and found.to_dict() == expected.to_dict()
    assert list(found.se) == list(expected.se)
    np.testing.assert_equal(found.confint(0.9), expected.confint(0.9))
    assert_array_equal(found.cov, expected.cov)
    assert str(found).splitlines()[0] == str(expected).splitlines()[0]


@pytest.mark.parametrize("data", [TIMES, SAMPLE], ids=["complete", "censored"])
def test_a_fit_of_any_model(name, data):
    fit = iw.fit(data, name)
    for found in (travelled(fit), pickle.loads(pickle.dumps(travelled(fit)))):
        assert_same_result(found, fit)
        assert found.dist.median() == fit.dist.median()
        for asked in [("ppf", [0.1, 0.9]), ("sf", 900), ("hazard", 900)]:
            if "b" in fit.params:
                with pytest.raises(ValueError, match="bound b needs the rows"):
                    found.predict(*asked)
                continue
            mine, theirs = (each.predict(*asked, given=100) for each in (found, fit))
            assert_array_equal([*mine], [*theirs])
            assert mine.notes == theirs.notes


class Slanted(stats.rv_continuous):
    def _logpdf(self, x, c):
        return stats.weibull_min.logpdf(x, c)

    def _cdf(self, x, c):
        return stats.weibull_min.cdf(x, c)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: iw.fit(TIMES, "lognorm", free_loc=True),
        lambda: iw.fit(TIMES, stats.gamma),
        lambda: iw.fit(TIMES, stats.norm),
        lambda: iw.fit(TIMES, "rtfiw", fixed={"b": np.inf}),
        lambda: iw.fit(1e100 / TIMES, "inverse_weibull"),  # Its variance overflows.
        lambda: iw.fit(iw.Sketch().update(TIMES), "gie"),
    ],
)
def test_other_fits(fit):
    fit = fit()
    assert_same_result(travelled(fit), fit)
    assert_array_equal([*travelled(fit).predict("ppf", 0.1)], [*fit.predict("ppf", 0.1)])


def test_another_estimator():
    fit = iw.fit(TIMES, "moeiw", method="mps")
    assert str(travelled(fit)) == str(fit)


def test_the_users_model_is_not_taken_for_scipys():
    model = Slanted(a=0, name="gamma")
    fit = iw.fit(TIMES[:30] / 1000, model)
    with pytest.raises(ValueError, match=r"context=\{'gamma': model\}"):
        travelled(fit)
    assert travelled(fit, context={"gamma": model}).dist.cdf(1) == fit.dist.cdf(1)


@pytest.mark.parametrize("label", OPTIONS)
def test_a_regression(label):
    fit = regression(label)
    for found in (travelled(fit), pickle.loads(pickle.dumps(travelled(fit)))):
        assert_same_result(found, fit)
        assert_array_equal(predictions(found), predictions(fit))


@pytest.mark.parametrize(
    "formula",
    [
        "I((km - ref)**2) + I(km > km.median()) + bs(rig, knots=knots, degree=1)",
        "0 + lot/C(rig)",
        "C(lot, contr.treatment('b')) + cr(km, df=3, constraints='center')",
        "I(lot.map(sizes)) + np.clip(km, 2e4, np.inf) + iw.arrhenius(rig) + exp10(ok)",
        "C(rig, levels=levels) + np.where(km > ref, 'far', 'near')",
    ],
)
def test_constants_travel(formula):
    context = {"ref": np.float32(5e4), "knots": np.array([3, 6]), "levels": range(8, -1, -1)}
    context |= {"sizes": {"a": 1, "b": 5, "c": 2}, "iw": iw}
    fit = regress(FRAME, formula, context=context)
    assert_same_result(travelled(fit), fit)
    assert_allclose(medians(travelled(fit), FRAME[:4]), medians(fit)[:4])


def test_a_regression_with_a_group_that_runs_off():
    fit = iw.regress(iw.Sample(TIMES, event=KM % 3 > 0), "moeiw", FRAME, formula="0 + lot")
    assert np.isnan(fit.se["lot[a]"]) and "lot[a]" in fit.limit
    assert_same_result(travelled(fit), fit)
    assert_array_equal(*([*f.predict("sf", 9, rows=FRAME)] for f in (travelled(fit), fit)))


SECOND_PROCESS = """
import json, sys
import invweib as iw
stored, rows = json.load(sys.stdin)
found = iw.from_dict(stored["regression"]).predict("ppf", 0.1, rows=rows)
answers = [[each.tolist() for each in found], list(iw.from_dict(stored["fit"]).predict("sf", 900))]
print(json.dumps(answers))
"""


def test_in_a_second_process():
    ref, fit = 5e4, iw.fit(SAMPLE, "moeiw")  # noqa: F841
    model = iw.regress(SAMPLE, "weibull", FRAME, formula="abs(km - ref) + lot + poly(rig, 2)")
    stored = {"regression": model.to_dict(), "fit": fit.to_dict()}
    text = json.dumps([stored, FRAME[:3].to_dict("records")])
    run = [sys.executable, "-c", SECOND_PROCESS]
    answers = json.loads(
        subprocess.run(run, input=text, text=True, capture_output=True, check=True).stdout
    )
    assert_allclose(answers[0], [*model.predict("ppf", 0.1, rows=FRAME[:3])], 1e-12)
    assert_allclose(answers[1], [*fit.predict("sf", 900)], 1e-12)


def test_any_other_function_must_be_given():
    fit = regress(
        FRAME,
        "bend(km) + special.expit(rig)",
        context={"bend": np.vectorize(abs), "special": special},
    )
    with pytest.raises(ValueError, match=r"uses bend.*context=\{'bend': bend\}"):
        travelled(fit)
    for given in ({"special": special}, {"expit": special.expit}, {"special.expit": special.expit}):
        found = travelled(fit, context={"bend": abs, **given})
        assert_allclose(medians(found, FRAME), medians(fit))


@pytest.mark.parametrize(
    "code",
    [
        "__import__('pathlib').Path({path}).touch()",
        "open({path}, 'w')",
        "np.save({path}, km)",
        "km.to_csv({path})",
        "km.values.tofile({path})",
        "np.log.__class__.__base__.__subclasses__()",
        "eval('1')",
        "(lambda: open({path}, 'w'))()",
        "[open({path}, 'w') for _ in km]",
        "km.apply(open)",
        "log(km, *[open({path}, 'w')])",
    ],
)
@pytest.mark.parametrize("forged", ["formula", "everywhere", "function", "object", "format 1"])
def test_a_formula_that_calls_anything_else_is_not_run(code, forged, tmp_path):
    code = f"I({code.format(path=repr(str(tmp_path / 'ran')))})"
    stored = regress(FRAME, "I(log(km))").to_dict()
    stored["formula"] = code
    [factor] = stored["encoders"]["location"]["factors"]
    callees = ["open", "eval", "__import__", "np.save"]
    if forged != "formula":
        factor["text"] = stored["encoders"]["location"]["terms"][0] = code
        stored["coef"][code] = stored["coef"].pop("I(log(km))")
        stored["curvature"]["params"][code] = stored["curvature"]["params"].pop("I(log(km))")
    if forged == "function":
        factor["functions"] |= {name: name for name in callees}
    if forged == "object":
        factor["objects"] = callees
    if forged == "format 1":
        del stored["encoders"]
    with pytest.raises(ValueError, match=r"not run|does not hold"):
        iw.from_dict(stored, context={"np": np})
    assert not list(tmp_path.iterdir())


def test_what_needs_the_rows_says_so():
    fit, model = travelled(iw.fit(SAMPLE, "weibull")), travelled(regress(FRAME, "lot"))
    shared = [
        lambda f, **_: f.confint(method="profile"),
        lambda f, **_: f.confint(method="bootstrap"),
        lambda f, **_: f.profile("c"),
        lambda f, **_: f.plot(),
        lambda f, **_: iw.lr_test(iw.fit(SAMPLE, "expon"), f),
        lambda f, **rows: f.predict("sf", 9, method="profile", **rows),
        lambda f, **rows: f.predict("sf", 9, method="bootstrap", **rows),
    ]
    calls = [
        *(lambda call=call: call(fit) for call in shared),
        *(lambda call=call: call(model, rows=FRAME) for call in shared),
        *(fit.gof, lambda: fit.forecast(9), model.residuals, model.dist),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"needs the (fitted )?rows"):
            call()


LACKING = {"factors", "contrasts", "centred", "curves", "dates", "shape", "clusters", "dask"}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("label", [*OPTIONS, *fits()])
def test_a_stored_dict_loads_or_names_what_it_lacks(label, version):
    stored = told(version)[label]
    found = iw.from_dict(stored["dict"])
    assert found.params == stored["dict"]["params"] and str(found)
    assert_allclose(list(found.se.values()), np.array(list(stored["dict"]["se"].values()), float))
    for each in (found, travelled(found), pickle.loads(pickle.dumps(found))):
        if version == 1 and label in LACKING:
            with pytest.raises(ValueError, match="format 1 lacks the levels, centres and knots"):
                predictions(each)
        elif version == 1 and label == "offset":
            assert "offset" in each.predict("ppf", 0.1, rows=NEW).notes[-1]
            again = each.predict("ppf", 0.1, rows=NEW, offset="known")
            assert_allclose([*again], stored["predictions"][:3], 1e-7)
        else:
            assert_allclose(predictions(each), stored["predictions"], 1e-7)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda d: d.pop("params"), "lacks 'params'"),
        (lambda d: d.pop("format_version"), "lacks 'format_version'"),
        (lambda d: d.update(format_version=99), "upgrade"),
        (lambda d: d.update(model="ttest_ind", library="scipy"), "neither"),
        (lambda d: d["params"].update(c=-1), "not valid"),
        (lambda d: d["params"].pop("c"), "differ in c"),
        (lambda d: d["curvature"].update(scales=[1]), "shape"),
        (lambda d: d.update(fixed=3), "not as to_dict"),
    ],
)
def test_a_damaged_dict_is_refused(change, complaint):
    stored = iw.fit(TIMES, "weibull").to_dict()
    change(stored)
    with pytest.raises(ValueError, match=complaint):
        iw.from_dict(stored)
    with pytest.raises(TypeError, match=r"json\.loads"):
        iw.from_dict(json.dumps(stored))

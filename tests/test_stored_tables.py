"""Stored regressions and dicts predict as they did. Run this file to write those of a new format.

Do that with the oldest NumPy that is supported. A file in data/stored is never rewritten.
"""

import json
import pickle
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invweib as iw

FOLDER = Path(__file__).parent / "data" / "stored"
FORMAT_VERSION = iw.Sketch().__getstate__()["format_version"]
PIGS = iw.datasets.load("guinea_pigs")
ROW = np.arange(PIGS.size)
FRAME = pd.DataFrame(
    {
        "km": 10 + ROW * 37 % 71,
        "volts": 1.5 + np.sin(ROW) ** 2,
        "lot": np.array(list("cab"))[ROW % 3],
        "rig": ROW % 4,
        "grade": pd.Categorical(np.array(["low", "high"])[ROW // 3 % 2], ["low", "high"]),
        "ok": ROW % 5 < 2,
        "load kg": 2.0 + ROW % 7,
        "day": np.datetime64("2020-01-01", "ns") + ROW % 3 * np.timedelta64(9, "D"),
        "known": np.cos(ROW) / 9,
    }
)
NEW = FRAME.iloc[[5, 40, 61]].assign(km=[20, 33, 70])
OPTIONS = {
    "columns": {"covariates": FRAME[["km", "volts", "ok"]]},
    "offset": {"covariates": FRAME[["km", "known"]], "offset": "known"},
    "arithmetic": {"formula": "log(km) + I(volts**2) + km:volts + arrhenius(km) + Q('ok')"},
    "factors": {"formula": "lot * volts + C(rig) + grade"},
    "contrasts": {"formula": "C(lot, contr.sum) + C(rig, Treatment(2)) + C(km // 30)"},
    "centred": {"formula": "center(km) + scale(volts) + standardize(`load kg`)"},
    "curves": {"formula": "poly(km, 2) + bs(volts, df=4) + cr(`load kg`, df=3):ok"},
    "methods": {"formula": "km.clip(15, 60) + I(lot == 'a') + I(day.dt.day)"},
    "dates": {"formula": "C(day) + C(np.round(volts)) + hashed(rig, 2):volts"},
    "tenth power": {"formula": "exp10(volts)"},
    "shape": {"formula": "log(km)", "shape": "lot + center(volts)"},
    "clusters": {"formula": "lot + km", "cluster": ROW // 4},
    "dask": {"formula": "lot + scale(km) + C(rig)", "covariates": dd.from_pandas(FRAME, 1)},
}


def regression(name):
    sample = iw.Sample(PIGS, event=PIGS < 300, weights=ROW != 7)
    return iw.regress(sample, "weibull", **{"covariates": FRAME} | OPTIONS[name])


def fits():
    return {
        "fit": iw.fit(iw.Sample(PIGS, event=PIGS < 300), "moeiw", fixed={"beta": 2}),
        "fit with a loc": iw.fit(PIGS, "lognorm", free_loc=True),
        "fit of SciPy's": iw.fit(PIGS, stats.gamma),
    }


def predictions(result):
    rows = {"rows": NEW} if isinstance(result, iw.Regression) else {}
    return [*result.predict("ppf", 0.1, **rows), *result.predict("sf", 90, **rows)]


def told(version):
    return json.loads((FOLDER / f"format-{version}-tables.json").read_text())


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", OPTIONS)
def test_a_pickled_regression_predicts_as_before(name, version):
    pickles = pickle.loads((FOLDER / f"format-{version}-tables.pickle").read_bytes())
    stored, expected = pickle.loads(pickles[name]), told(version)[name]
    assert stored.coef == expected["dict"]["coef"]
    for fit in (stored, pickle.loads(pickle.dumps(stored))):
        np.testing.assert_allclose(predictions(fit), expected["predictions"], rtol=1e-7)


@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "tenth power"])
def test_a_formula_gives_the_terms_and_estimates_of_the_release(name):
    found, expected = regression(name), told(1)[name]["dict"]
    assert list(found.se) == list(expected["se"])
    assert found.loglik == pytest.approx(expected["loglik"], abs=1e-8)


if __name__ == "__main__":
    stem = FOLDER / f"format-{FORMAT_VERSION}-tables"
    if not stem.with_suffix(".pickle").exists():
        regressions = {name: regression(name) for name in OPTIONS}
        apart = {name: pickle.dumps(fit, protocol=4) for name, fit in regressions.items()}
        answers = {
            name: {"dict": result.to_dict(), "predictions": np.array(predictions(result)).tolist()}
            for name, result in (regressions | fits()).items()
        }
        stem.with_suffix(".pickle").write_bytes(pickle.dumps(apart, protocol=4))
        stem.with_suffix(".json").write_text(json.dumps(answers))

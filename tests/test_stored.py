"""What users stored opens, whole. Run this file to write the examples of a new format.

Do that with the oldest NumPy that is supported, whose pickles the newer ones can read.
A file in data/stored is never rewritten: each holds objects as one format saved them.
"""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import invweib as iw
from invweib._state import FORMAT_VERSION

FOLDER = Path(__file__).parent / "data" / "stored"
PIGS = iw.datasets.load("guinea_pigs")


def examples():
    sample = iw.Sample(PIGS, event=PIGS < 300, entry=5, weights=1 + (PIGS < 50))
    fit, sketch = iw.fit(PIGS, "moeiw"), iw.Sketch().update(PIGS)
    return {
        "model": iw.ngiw,
        "frozen": iw.mortfiw(0.5, [2, 3], gamma=6, b=4, scale=2),
        "rival": iw.tpl(1.2, 1.1, -0.4),
        "order statistic": iw.order_statistic(iw.gie(2, 3), r=2, n=5),
        "sample": sample,
        "sketch": sketch,
        "likelihood": iw.Likelihood(sample, "gie"),
        "fit": fit,
        "censored fit": iw.fit(sample, "mogiw", fixed={"beta": 2}),
        "sketch fit": iw.fit(sketch, "rtfiw"),
        "fits": iw.fit_many([PIGS, [1, 1]], "gie", method="mps"),
        "study": iw.simulate(iw.gie(2, 3), [10, 20], 30, rng=0),
        "comparison": iw.compare(PIGS, ["inverse_weibull", "ik"]),
        "gof": fit.gof(),
        "test": iw.lr_test(iw.fit(PIGS, "inverse_weibull"), fit),
        "profile": fit.profile("beta", [2, 3]),
        "description": iw.describe(PIGS),
        "stress-strength": iw.fit_stress_strength(1.5 * PIGS, PIGS),
        "approximation": iw.series.moment(iw.moeiw(1, 4, 2), 1),
    }


# What each object must still be able to tell.
PROBES = {
    "model": lambda model: model.cdf(1, 1, 2, 3, 4),
    "frozen": lambda dist: dist.ppf(0.3),
    "rival": lambda dist: dist.mean(),
    "order statistic": lambda dist: dist.cdf(1),
    "sample": lambda sample: [sample.n, iw.fit(sample, "gie").loglik],
    "sketch": lambda sketch: iw.fit(sketch + sketch, "gie").loglik,
    "likelihood": lambda likelihood: likelihood.gradient([100, 2]),
    "fit": lambda fit: [*fit.cov.flat, fit.aic, fit.gof().ad, *fit.band("sf", 90)],
    "censored fit": lambda fit: [fit.k, fit.dist.median(), *fit.confint()["theta"]],
    "sketch fit": lambda fit: [fit.n, *fit.params.values()],
    "fits": lambda fits: [*fits.params["beta"], *(fits.status == "failed"), len(fits.reasons)],
    "study": lambda study: [*study.estimates[20]["beta"], *study.to_pandas()["coverage"]],
    "comparison": lambda ranking: [ranking.best.aic, ranking["ik"].loglik],
    "gof": lambda gof: [gof.ks, gof.ad_star],
    "test": lambda test: [test.statistic, test.df, test.pvalue],
    "profile": lambda profile: profile.loglik,
    "description": lambda description: [description.n, description.kurtosis],
    "stress-strength": lambda fit: [fit.reliability, *fit.confint(), fit.stress.median()],
    "approximation": lambda found: [found.value, found.converged],
}


def readings(objects):
    return {name: np.ravel(PROBES[name](value)).astype(float) for name, value in objects.items()}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_objects_open_whole(version):
    stored = pickle.loads((FOLDER / f"format-{version}.pickle").read_bytes())
    expected = json.loads((FOLDER / f"format-{version}.json").read_text())
    for name, found in readings(stored).items():
        np.testing.assert_allclose(found, expected["readings"][name], rtol=1e-6, err_msg=name)
    assert stored["fit"].to_dict().keys() >= expected["fit"].keys()
    assert stored["fit"].to_dict()["params"] == expected["fit"]["params"]


def test_round_trips_name_nothing_private():
    objects = examples()
    pickled = pickle.dumps(objects)
    np.testing.assert_equal(readings(pickle.loads(pickled)), readings(objects))
    np.testing.assert_equal(readings(copy.deepcopy(objects)), readings(objects))
    for package in (b"invweib._", b"invweib.inference", b"invweib.distributions", b"invweib.simul"):
        assert package not in pickled
    for name, value in objects.items():
        assert b"format_version" in pickle.dumps(value), name


def test_a_later_format_is_refused():
    sketch = iw.Sketch()
    with pytest.raises(ValueError, match="upgrade"):
        sketch.__setstate__(sketch.__getstate__() | {"format_version": FORMAT_VERSION + 1})


if __name__ == "__main__":
    objects = examples()
    with open(FOLDER / f"format-{FORMAT_VERSION}.pickle", "xb") as file:
        pickle.dump(objects, file, protocol=4)
    with open(FOLDER / f"format-{FORMAT_VERSION}.json", "x") as file:
        told = {name: values.tolist() for name, values in readings(objects).items()}
        json.dump({"readings": told, "fit": objects["fit"].to_dict()}, file)

"""What users stored opens, whole. Run this file to write the examples of a new format.

Do that with the oldest NumPy that is supported, whose pickles the newer ones can read.
A file in data/stored is never rewritten: each holds objects as one format saved them.
"""

import copy
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import invweib as iw

FOLDER = Path(__file__).parent / "data" / "stored"
FORMAT_VERSION = iw.Sketch().__getstate__()["format_version"]
PUBLIC_MODULES = {module.__name__: module for module in (iw, iw.series, iw.datasets, iw.plotting)}
PIGS = iw.datasets.load("guinea_pigs")
RAIN = iw.datasets.load("precipitation")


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
        "comparison table": iw.compare(PIGS, ["gie"]).table(estimates=True, gof=True),
        "regression": iw.regress(sample, "gie", {"lot": np.arange(72) % 3}, formula="C(lot)"),
        "life test": iw.draw(iw.gie(2, 3), 12, censoring=("adaptive", [1] * 6, 1.0), rng=0),
        "studies": iw.simulate([iw.gie(2, 3)], 10, 8, method=["mle", "ad"], rng=0),
        "posterior": iw.posterior(PIGS, "expon", {"scale": stats.expon(0, 99)}, draws=50, rng=0),
        "prediction": fit.predict("sf", [50, 90]),
        "curve": iw.kaplan_meier(sample),
        "gof": fit.gof(),
        "test": iw.lr_test(iw.fit(PIGS, "inverse_weibull"), fit),
        "profile": fit.profile("beta", [2, 3]),
        "description": iw.describe(PIGS),
        "stress-strength": iw.fit_stress_strength(1.5 * PIGS, PIGS),
        "approximation": iw.series.moment(iw.moeiw(1, 4, 2), 1),
    }


def band_of(fit, at):
    """Check the band, and keep its two places among the readings.

    Release 0.1's limits for sf could rise with time, and disagreed with its limits for quantiles.
    They are now those limits read the other way, so the numbers that it stored are not compared.
    """
    low, high = fit.band("sf", at)
    np.testing.assert_allclose(fit.band("ppf", 1 - low)[0], at, rtol=1e-7)
    np.testing.assert_allclose(fit.band("ppf", 1 - high)[1], at, rtol=1e-7)
    return [CORRECTED, CORRECTED]


def assert_reads_as_stored(found, expected, name):
    expected = np.where(found == CORRECTED, CORRECTED, expected)
    np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=name)


CORRECTED = -1.2345e300  # stands for a reading that has since been corrected
# What each object must still be able to tell.
PROBES = {
    "model": lambda model: model.cdf(1, 1, 2, 3, 4),
    "frozen": lambda dist: dist.ppf(0.3),
    "rival": lambda dist: dist.mean(),
    "order statistic": lambda dist: dist.cdf(1),
    "sample": lambda sample: [sample.n, iw.fit(sample, "gie").loglik],
    "sketch": lambda sketch: iw.fit(sketch + sketch, "gie").loglik,
    "likelihood": lambda likelihood: likelihood.gradient([100, 2]),
    "fit": lambda fit: [*fit.cov.flat, fit.aic, fit.gof().ad, *band_of(fit, 90)],
    "censored fit": lambda fit: [fit.k, fit.dist.median(), *fit.confint()["theta"]],
    "sketch fit": lambda fit: [fit.n, *fit.params.values()],
    "fits": lambda fits: [*fits.params["beta"], *(fits.status == "failed"), len(fits.reasons)],
    "study": lambda study: [*study.estimates[20]["beta"], *study.to_pandas()["coverage"]],
    "comparison": lambda ranking: [ranking.best.aic, ranking["ik"].loglik],
    "comparison table": lambda table: [table.rows["gie"][key] for key in ("aic", "se_beta", "ks")],
    "regression": lambda fit: [*fit.coef.values(), *fit.predict("ppf", 0.1, rows={"lot": 2}).low],
    "life test": lambda sample: [*sample.weights, *sample.scheme[1], sample.scheme[2]],
    "studies": lambda studies: studies[0, "ad"].estimates[10]["beta"],
    "posterior": lambda found: [found.estimate()["scale"], found.log_evidence, found.ess],
    "prediction": lambda found: [*found.value, *found.low],
    "curve": lambda curve: [curve.sf(90), *curve.band("sf", 90), *curve.to_pandas()["at_risk"]],
    "gof": lambda gof: [gof.ks, gof.ad_star],
    "test": lambda test: [test.statistic, test.df, test.pvalue],
    "profile": lambda profile: profile.loglik,
    "description": lambda description: [description.n, description.kurtosis],
    "stress-strength": lambda fit: [fit.reliability, *fit.confint(), fit.stress.median()],
    "approximation": lambda found: [found.value, found.converged],
}


def public_callables():
    """Functions and classes, which pickle by reference, as in a task sent to a cluster."""
    found = {
        f"{path}.{name}": getattr(module, name)
        for path, module in PUBLIC_MODULES.items()
        for name in module.__all__
    }
    return {path: thing for path, thing in found.items() if hasattr(thing, "__qualname__")}


def more_examples():
    """Parts of results, and results of the rivals and of SciPy's distributions."""
    with pytest.raises(TypeError) as not_real:
        iw.moeiw.pdf(1j, 1, 1, 1)
    q = (np.arange(60) + 0.5) / 60
    scipys = [stats.weibull_min, stats.lognorm, stats.invweibull, stats.gamma]
    return {
        "callables": public_callables(),
        "statuses": iw.simulate(iw.mir(0.2, 2), [10, 20], 12, rng=0).status,
        "not real": not_real.value,
        "models": iw.models,
        "domains": iw.moeiw.domains,
        **{f"{name} fit": iw.fit(RAIN, name) for name in RIVALS},
        "fit at an edge": iw.fit(iw.gir.ppf(np.linspace(0.02, 0.98, 40), 2, 5), "teir"),
        "fit at a limit": iw.fit(iw.exponentiated_frechet.ppf(q, 3, 0.01, 0.5), "gik"),
        "comparison with SciPy": iw.compare(PIGS, ["lw", *scipys]),
        "rival stress-strength": iw.fit_stress_strength(1.5 * RAIN, RAIN, "lw", shared="alpha"),
        "fit from a dict": iw.from_dict(iw.fit(RAIN, "gik").to_dict()),
        "regression from a dict": iw.from_dict(examples()["regression"].to_dict()),
        "rival fits": iw.fit_many([RAIN, [1, 1], PIGS], "lw"),
    }


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(PUBLIC_MODULES[module], name)


def read_estimate(fit):
    status = STATUSES.index(fit.status)
    return [*fit.params.values(), *fit.se.values(), fit.aic, status, fit.dist.median()]


def read_fit(fit):
    at = fit.dist.ppf(0.3)
    return [*read_estimate(fit), *fit.cov.flat, fit.gof().ad, *band_of(fit, at)]


RIVALS = ["ik", "gik", "moeik", "teir", "lw", "tpl"]
STATUSES = ["converged", "boundary", "limit", "failed"]
PROBES |= {
    "callables": lambda stored: all(thing is resolve(path) for path, thing in stored.items()),
    "statuses": lambda status: [*status, *map(STATUSES.index, [*status[10], *status[20]])],
    "not real": lambda error: [
        isinstance(error, ValueError),
        isinstance(error, TypeError),
        "x holds complex" in str(error),
    ],
    "models": lambda models: [models["MOEIW"] is iw.moeiw, "tpl" in models, len(models) >= 25],
    "domains": lambda domains: [(d.low, d.high, *d.closed) for d in domains.values()],
    **{f"{name} fit": read_fit for name in RIVALS},
    "fit at an edge": read_fit,
    "fit at a limit": lambda fit: [*read_estimate(fit), "inverse Weibull" in fit.limit],
    "comparison with SciPy": lambda ranking: np.concatenate(
        [read_fit(ranking[name]) for name in ("weibull_min", "lognorm", "invweibull", "gamma")]
    ),
    "rival stress-strength": lambda fit: [fit.reliability, *fit.confint(), *fit.se.values()],
    "fit from a dict": lambda fit: [*read_estimate(fit), *fit.predict("ppf", 0.1)],
    "regression from a dict": PROBES["regression"],
    "rival fits": lambda fits: [
        *fits.params["alpha"],
        *fits.se["beta"],
        *map(STATUSES.index, fits.status),
        *fits.reasons,
    ],
}


def readings(objects):
    return {name: np.ravel(PROBES[name](value)).astype(float) for name, value in objects.items()}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_objects_open_whole(version):
    stored = pickle.loads((FOLDER / f"format-{version}.pickle").read_bytes())
    expected = json.loads((FOLDER / f"format-{version}.json").read_text())
    for name, found in readings(stored).items():
        assert_reads_as_stored(found, expected["readings"][name], name)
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


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (version, name)
        for version in range(1, FORMAT_VERSION + 1)
        for path in FOLDER.glob(f"format-{version}-more.json")
        for name in json.loads(path.read_text())
    ],
)
def test_more_stored_objects_open_whole(version, name):
    """Each was pickled apart, so that one which does not open hides no other."""
    stem = FOLDER / f"format-{version}-more"
    stored = pickle.loads(pickle.loads(stem.with_suffix(".pickle").read_bytes())[name])
    expected = json.loads(stem.with_suffix(".json").read_text())[name]
    assert_reads_as_stored(readings({name: stored})[name], expected, name)
    assert str(stored)


ADDED = ["regression", "life test", "studies", "posterior", "prediction", "curve"]


@pytest.mark.parametrize("name", ADDED)
def test_objects_of_the_second_release_open_whole(name):
    stored = pickle.loads(pickle.loads((FOLDER / "format-1-added.pickle").read_bytes())[name])
    expected = json.loads((FOLDER / "format-1-added.json").read_text())[name]
    assert_reads_as_stored(readings({name: stored})[name], expected, name)
    assert str(stored)


def paths_named_by(pickled):
    """Each (module, name) of this library that a pickle needs."""
    paths = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            paths.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickled)).load()
    return {path for path in paths if path[0].partition(".")[0] == "invweib"}


def test_more_round_trips_name_no_private_module():
    objects = more_examples()
    pickled = pickle.dumps(objects)
    np.testing.assert_equal(readings(pickle.loads(pickled)), readings(objects))
    assert sorted(path for path in paths_named_by(pickled) if path[0] not in PUBLIC_MODULES) == []


PLAN = {"model", "method", "held", "start", "optimizer"}
ESTIMATE = {"params", "value", "status", "relative_cov", "yardsticks", "limit", "notes"}
# The keys of each example's state, besides "format_version". They are the format, and do not
# follow the private names in the source.
KEYS = {
    "model": {"name", "random_state"},
    "frozen": {"name", "args", "kwds", "random_state"},
    "order statistic": {"dist", "r", "n"},
    "sample": {"lower", "upper", "entry", "cutoff", "weights"},
    "sketch": {"level", "keys", "sums", "least", "most"},
    "likelihood": {"data", "model"},
    "fit": {"data", "plan", "estimate", "loglik"},
    "fits": {"plan", "results", "samples"},
    "study": {"title", "truth", "estimates", "codes", "rows", "notes"},
    "comparison": {"fits", "failures", "criterion", "n"},
    "comparison table": {"title", "rows", "notes"},
    "regression": {
        *("specification", "estimate", "n", "rows", "moments", "encoders", "undetermined"),
        *("errors", "data", "variables"),
    },
    "life test": {"lower", "upper", "entry", "cutoff", "weights", "scheme"},
    "studies": {"title", "truths", "studies"},
    "posterior": {"specification", "n", "priors", "draws", "sizes", "evidence", "tails", "notes"},
    "curve": {"method", "n", "start", "end", "sf", "se", "last", "window", "converged", "counts"},
    "gof": {
        *("model", "n", "replicates", "notes", "ks", "cvm", "ad", "cvm_star", "ad_star"),
        *("ks_pvalue", "cvm_pvalue", "ad_pvalue", "cvm_star_pvalue", "ad_star_pvalue"),
    },
    "test": {"title", "statistic", "df", "pvalue", "notes"},
    "profile": {
        "name",
        "values",
        "loglik",
        "estimate",
        "maximum",
        "level",
        "cutoff",
        "interval",
        "notes",
    },
    "description": {"n", "median", "mean", "variance", "skewness", "kurtosis"},
    "stress-strength": {"plan", "shared", "n", "estimate", "samples"},
    "approximation": {"value", "error", "terms", "method", "converged"},
}
NESTED_KEYS = {
    ("fit", "plan"): PLAN,
    ("fit", "estimate"): ESTIMATE,
    ("fits", "plan"): PLAN,
    ("fits", "results"): {
        "params",
        "se",
        "loglik",
        "codes",
        "reasons",
        "notes",
        "relative_cov",
        "n",
        "failures",
    },
    ("fits", "samples"): {"offsets", "lower", "upper", "entry", "cutoff", "weights", "resolutions"},
    ("stress-strength", "plan"): PLAN,
    ("stress-strength", "estimate"): ESTIMATE,
}


def test_the_keys_of_each_stored_state():
    objects = examples()
    states = {name: objects[name].__reduce__()[1][0] for name in ("model", "frozen")}
    states |= {name: objects[name].__getstate__() for name in KEYS.keys() - states.keys()}
    for name, keys in KEYS.items():
        assert states[name].keys() == keys | {"format_version"}, name
        assert states[name]["format_version"] == 2, name
    for (name, part), keys in NESTED_KEYS.items():
        assert type(states[name][part]) is dict
        assert states[name][part].keys() == keys, (name, part)
    assert type(states["fit"]["estimate"]["status"]) is str
    assert states["fits"]["results"]["codes"].tolist() == [0, 3]  # places in STATUSES


def test_the_keys_of_a_fit_as_a_dict():
    found = iw.fit(PIGS, "moeiw").to_dict()
    assert found["format_version"] == 2
    assert found.keys() == {
        *("format_version", "model", "method", "params", "se", "fixed", "cov", "loglik", "n", "k"),
        *("aic", "aicc", "bic", "hqic", "status", "limit", "notes"),
        *("library", "free_loc", "counts", "curvature"),
    }


def test_a_later_format_is_refused():
    sketch = iw.Sketch()
    with pytest.raises(ValueError, match="upgrade"):
        sketch.__setstate__(sketch.__getstate__() | {"format_version": FORMAT_VERSION + 1})


def write(stem, stored, told):
    if not (FOLDER / f"{stem}.pickle").exists():
        (FOLDER / f"{stem}.pickle").write_bytes(pickle.dumps(stored, protocol=4))
        (FOLDER / f"{stem}.json").write_text(json.dumps(told))


if __name__ == "__main__":
    objects, more = examples(), more_examples()
    told, told_more = (
        {name: values.tolist() for name, values in readings(group).items()}
        for group in (objects, more)
    )
    write(f"format-{FORMAT_VERSION}", objects, {"readings": told, "fit": objects["fit"].to_dict()})
    apart = {name: pickle.dumps(value, protocol=4) for name, value in more.items()}
    write(f"format-{FORMAT_VERSION}-more", apart, told_more)

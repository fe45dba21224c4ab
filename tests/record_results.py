"""Record a wide seeded set of results, or compare today's with a record.

Run it with a file's name before a change that should move no result, and again after it.
"""

import argparse
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs") / 100
RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 2))
LIVES = np.exp(X @ [0.5, -0.3]) * iw.moeiw.rvs(1, 3, 4, size=60, random_state=RNG)
LONG = iw.moeiw.rvs(1, 3, 4, size=30_000, random_state=RNG)
SAMPLES = {
    "complete": PIGS,
    "censored": iw.Sample(PIGS.clip(max=1.5), event=PIGS < 1.5),
    "truncated": iw.Sample(PIGS, entry=0.1, weights=1 + (PIGS < 0.5)),
    "rounded": iw.Sample(PIGS.round(1), resolution=0.1),
    "progressive": iw.Sample.progressive(np.unique(PIGS)[:20], [1] * 20),
    "long": LONG,
    "sketch": iw.Sketch().update(LONG),
}
EXPLORED = ["weibull", "moeiw", "ngiw", "rtfiw", "teir", "exponentiated_frechet"]
ASKED = [("ppf", [0.1, 0.9]), ("sf", [0.5, 2]), ("hazard", 1), ("mean", None)]


def estimates(fit):
    return fit.loglik, fit.params, fit.se, fit.status, fit.notes


def inferences(fit, **rows):
    yield "table", lambda: str(fit)
    yield "profile", lambda: fit.confint(method="profile")
    yield "bootstrap", lambda: fit.confint(method="bootstrap", replicates=19, rng=0)
    for method in ("wald", "profile", "bootstrap"):
        options = {"method": method, "replicates": 19, "rng": 0, **rows}
        for asked in ASKED[: 4 if method == "wald" else 1]:
            yield (method, asked[0]), lambda a=asked, o=options: list(fit.predict(*a, **o))


def fits():
    for kind, data in SAMPLES.items():
        for name in iw.models:
            yield ("fit", kind, name), lambda d=data, n=name: estimates(iw.fit(d, n))
        for name in EXPLORED:
            fit = iw.fit(data, name)
            yield from ((("fit", kind, name, key), call) for key, call in inferences(fit))
            yield ("gof", kind, name), lambda f=fit: str(f.gof(19, 0))
    for model, options in [
        (stats.gamma, {}),
        (stats.beta, {"fixed": {"scale": 5}}),
        (stats.norm, {}),
        ("lognorm", {"free_loc": True}),
        ("moeiw", {"method": "mps"}),
        ("moeiw", {"start": {"theta": 1e-9}}),
        ("gie", {"optimizer": "bfgs"}),
    ]:
        fit, label = iw.fit(PIGS, model, **options), (getattr(model, "name", model), *options)
        yield from ((("other", label, key), call) for key, call in inferences(fit))
    for name in ("invweibull", "teir", "gie"):
        yield ("moments", name), lambda n=name: iw.models[n].fit(PIGS, method="MM")
    yield "forecast", lambda: list(iw.fit(SAMPLES["censored"], "weibull").forecast([1, 2]))


def regressions():
    censored = iw.Sample(LIVES.clip(max=3), event=LIVES < 3)
    for name in (name for name, model in iw.models.items() if "b" not in model.domains):
        for kind, data in [("complete", LIVES), ("censored", censored)]:
            yield ("regress", kind, name), lambda d=data, n=name: estimates(iw.regress(d, n, X))
    for name in ("weibull", "moeiw"):
        fit = iw.regress(censored, name, X, shape=X[:, 0])
        yield from (
            (("regress", name, k), call) for k, call in inferences(fit, rows=X[:1], shape=[0])
        )
    for name in (*EXPLORED, "mortfiw", "lognorm"):
        yield ("two samples", name), lambda n=name: str(iw.fit_stress_strength(LIVES, PIGS, n))


def batches():
    table = LONG[:2000].reshape(50, 40)
    for name in iw.models:
        yield ("many", name), lambda n=name: iw.fit_many(table, n).to_pandas().to_dict("list")
    truth, targets = iw.moeiw(1, 3, 4), {"B10": ("ppf", 0.1), "survival": ("sf", 1)}
    for interval in ("log-wald", "profile", "bootstrap"):
        options = {"interval": interval, "targets": targets, "rng": 0, "censoring": ("type II", 25)}
        options |= {"draws": 19} if interval == "bootstrap" else {}
        yield (
            ("study", interval),
            lambda o=options: iw.simulate(truth, 30, 12, **o).to_pandas().to_dict("list"),
        )
    for name in ("moeiw", "rtfiw", "teir"):
        priors = {
            n: stats.uniform(-1, 2) if d.low < 0 else stats.gamma(2, scale=2)
            for n, d in iw.models[name].domains.items()
        }
        yield (
            ("posterior", name),
            lambda n=name, p=priors: str(iw.posterior(PIGS, n, p, draws=500, rng=0)),
        )


def leaves(value):
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, (list, tuple, np.ndarray)):
        return [leaf for each in value for leaf in leaves(each)]
    return [value.item() if isinstance(value, np.generic) else value]


def results():
    found = {}
    with warnings.catch_warnings(action="ignore"):
        for cases in (fits, regressions, batches):
            for key, call in cases():
                try:
                    found[key] = leaves(call())
                except (ValueError, iw.FitError) as error:
                    found[key] = [str(error)]
    return found


def first_difference(old, new, tolerance):
    if len(old) != len(new):
        return old, new
    for a, b in zip(old, new, strict=True):
        are_numbers = isinstance(a, float) and isinstance(b, float)
        if not (np.isclose(a, b, tolerance, 0, equal_nan=True) if are_numbers else a == b):
            return a, b
    return None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, help="is written if it is not there, and else read")
    parser.add_argument("--tolerance", type=float, default=0, help="relative")
    arguments, today = parser.parse_args(), results()
    if not arguments.record.exists():
        arguments.record.write_bytes(pickle.dumps(today))
        print(f"recorded {len(today)} results")
        sys.exit()
    record = pickle.loads(arguments.record.read_bytes())
    changes = {
        key: first_difference(record[key], today[key], arguments.tolerance) for key in record
    }
    changes = {key: change for key, change in changes.items() if change}
    for key, (old, new) in changes.items():
        print(f"{key}: {old} -> {new}")
    print(f"{len(changes)} of {len(record)} results have changed")
    sys.exit(bool(changes))

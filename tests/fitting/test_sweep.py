"""A slice of the sweep, and checks on the sweep itself.

The slice's reference values are stored. To make them anew, delete tests/data/sweep.jsonl and run
`make search-sweep SWEEP='--cases 150 --cache tests/data/sweep.jsonl'`, and the same with
`--ids` and the hard cases in place of `--cases 150`.
"""

from pathlib import Path
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import TYPICAL, with_scale
from sweep import designs, likelihood, reference, verdicts
from sweep.__main__ import read_cache, run

import invweib as iw

STORED = read_cache(Path(__file__).parents[1] / "data" / "sweep.jsonl")
SLICE = 150
HARD = {
    "a drop in the hazard after the third largest value": "7-5604-ngiw-block",
    "a drop before a lone largest value": "2000-14765-ngiw-block",
    "a drop with the 1/x term ruling before it": "2000-16725-ngiw-block",
    "a peak between two steps towards Pareto's law": "2000-9043-ngiw-block",
    "a peak between two steps of the scan": "8-3840-ngiw-block",
    "a steep term where few rows fail": "8-2635-miw-right",
    "a power function that ends just short of its window": "6-2093-gik-truncated",
    "an inverse Weibull limit beside a peak": "7-2805-gik-right",
    "squares with a minimum for each cluster": "8-590-gir-misspecified",
    "a flat law that its windows hardly see": "1-4141-moeiw-truncated",
    "windows whose widths in z are lost in rounding": "1-3003-miw-truncated",
    "an outlier that keeps a large tilt from its limit": "9-5302-moeiw-misspecified",
    "a tilt that grows without bound under truncation": "9-105-mortfiw-truncated",
    "a law that piles onto its bound ever more slowly": "8-2656-mortfiw-right",
    "a second peak beyond the doubles": "10-4699-ngiw-complete",
    "a crossing among the lowest rows, with the shape fixed": "11-2584-ngir-complete",
    "a start so deep in the spike that it cannot move": "17-1602-ngiw-truncated",
    "a fixed 1/x term that keeps a step from being a point mass": "17-5826-miw-status",
    "fixed parameters that rule out a point mass on a tie": "15-5895-ngiw-status",
    "a ridge with the bound on a row's end": "17-1820-mortfiw-grouped",
    "a shallow term with a power near 1": "19-4344-ngiw-block",
    "a peak on the way to a tilt of 0": "21-1744-moeik-complete",
    "a peak whose power no double holds": "9-632-exponentiated_frechet-right",
    "a plateau that ends in a step": "3-2990-miw-status",
    "a ridge that bends": "22-3290-ngiw-grouped",
    "a plateau beside Pareto's law": "25-2140-ngiw-left",
    "a ridge in the tail that windows see": "19-4025-ngiw-truncated",
    "a ridge to a point mass, with a huge power": "23-5471-ngiw-status",
    "a flat peak whose top rounding hides": "1004-2430-ngiw-truncated",
    "a slight peak just before Pareto's law is reached": "1003-3892-exponentiated_frechet-status",
    "a peak that only the inverse Rayleigh's edges lead to": "20-4229-ngiw-left",
    "a cured fraction beside the spike, with theta fixed": "24-1474-miw-rounded",
    "a bound that runs off, and a coefficient that overflows": "6-5297-mortfiw-grouped",
    "a tail of two terms beside the spike": "1016-3215-miw-truncated",
    "windows that let a law stop after its first failure": "25-5726-ngiw-truncated",
    "windows where e^-z underflows": "1072-5816-ngiw-truncated",
    "a limit that wins only beyond its wall": "16-138-exponentiated_frechet-truncated",
    "a peak between the heights that windows suggest": "19-630-moeiw-truncated",
    "a steep term beside a fixed 1/x term": "28-3237-ngiw-complete",
    "a pile on the bound that other windows do not see": "32-2104-mortfiw-truncated",
    "a law that stops after two late failures": "32-793-ngiw-right",
    "a power that fixed values pull far out of range": "34-2407-ngiw-right",
}
NESTED = {
    "a steep term that a free power slides past": ("1012-1619-ngiw-truncated", "miw"),
    "a stop that fits only the compressed rows": (
        "1037-5381-ngiw-truncated",
        "exponentiated_frechet",
    ),
}


def test_the_search_has_no_fault_on_a_slice():
    found = {each: verdicts.faults(run(each, STORED[each])[1]) for each in designs.ids(SLICE)}
    assert {each: faults for each, faults in found.items() if faults} == {}


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
def test_a_hard_case(case):
    assert verdicts.faults(run(case, STORED[case])[1]) == {}


@pytest.mark.parametrize(("case", "simpler"), NESTED.values(), ids=NESTED)
def test_a_fit_is_not_below_a_sub_model(case, simpler):
    data, model, _ = verdicts.arguments(case)
    assert iw.fit(data, model).loglik > iw.fit(data, simpler).loglik - 1e-6


def test_the_sweep_has_every_model_with_its_parameters():
    x = iw.datasets.load("precipitation")
    assert {name: list(likelihood.places(name)) for name in likelihood.MODELS} == {
        name: list(iw.fit(x, name).params) for name in iw.models
    }


def test_the_likelihood_is_the_oracles(name):
    params = with_scale(name, TYPICAL[name], 1.3)
    # Far in both tails, censored in each way, and in each kind of window.
    lower = np.array([1e-3, 0.9, 0.9, 4.7, 0.0, 1.1, 0.8, 3.0])
    upper = np.array([1e-3, 0.9, 0.9, 4.7, 0.7, np.inf, 1.4, 4.0])
    entry = np.array([0, 0, 0, 2.0, 0, 0.5, 0.6, 0])
    cutoff = np.array([0.01, np.inf, np.inf, np.inf, 3.0, np.inf, 2.0, np.inf])
    weights = np.array([1, 2, 0.5, 1, 3, 4, 1, 2])
    exact = oracle.exact(params)

    def log_mass(low, high):
        if high == np.inf:
            return oracle.logsf(name, mp.mpf(low), *exact) if low else 0
        below = mp.exp(oracle.logcdf(name, mp.mpf(low), *exact)) if low else 0
        return mp.log(mp.exp(oracle.logcdf(name, mp.mpf(high), *exact)) - below)

    law = likelihood.MODELS[name][0]
    q = likelihood.point(name, dict(zip(likelihood.places(name), params, strict=True)))
    columns = np.array([lower, upper, entry, cutoff, weights])
    for part in (columns[:, :1], columns[:, 1:]):  # apart, as the first row would swamp the others
        expected = 0
        for low, high, start, stop, weight in part.T.tolist():
            seen = oracle.logpdf(name, mp.mpf(low), *exact) if low == high else log_mass(low, high)
            expected += weight * (seen - log_mass(start, stop))
        value = likelihood.total(law, q, likelihood.objective_rows(*part), False)
        assert value == pytest.approx(float(expected), rel=1e-12)


# fmt: off
FAR = 1e7  # the log of a parameter far beyond the doubles
LIMITS = {
    "log-logistic": ("moeiw", (np.log(FAR), np.log(2 / FAR), -FAR),
                     (likelihood.POWER, likelihood.ODDS, 1), (0, np.log(2), 0, 0)),
    "power function": ("rtfiw", (np.log(2 * FAR), -np.log(FAR), 2),
                       (likelihood.LOGARITHM, likelihood.PLAIN, 1), (np.log(2), -np.inf, 2, 0)),
    "modified Weibull": ("ngiw", (0.5, np.log(2 / FAR), np.log(FAR), FAR),
                         (likelihood.DAMPED, likelihood.PLAIN, -1), (0, np.log(2), 0.5, 0)),
    "cured Pareto": ("ngiw", (-2 * FAR, np.log(2 * FAR), 0, -np.log(FAR)),
                     (likelihood.LOGARITHM, likelihood.PLAIN, -1), (np.log(2), -1, 0, 0)),
}
# fmt: on


@pytest.mark.parametrize(("model", "logs", "law", "q"), LIMITS.values(), ids=LIMITS)
def test_each_limit_family_is_a_limit_of_its_model(model, logs, law, q):
    rows = likelihood.objective_rows(np.array([1.5, 2.5, 4.0]), np.array([1.5, 2.5, np.inf]))
    params = [mp.exp(value) for value in logs]
    expected = sum(oracle.logpdf(model, mp.mpf(x), *params) for x in (1.5, 2.5))
    expected += oracle.logsf(model, mp.mpf(4), *params)
    own_law, _, to_point = likelihood.MODELS[model]
    far_out = likelihood.total(own_law, np.array(to_point(*logs), float), rows, False)
    assert far_out == pytest.approx(float(expected), abs=1e-6)
    limit = likelihood.total(law, np.array(q, float), rows, False)
    assert limit == pytest.approx(float(expected), abs=1e-4)


def test_each_fault_gets_its_verdict():
    x = np.array([1.0, 2, 3, 5, 8, 13])
    truth = {"scale": x.mean()}
    case = designs.Case(
        "0-1-expon-complete", "expon", "", {"lower": x, "upper": x}, {}, "mle", truth
    )
    problem = reference.Problem(case)
    top = -6 * np.log(x.mean()) - 6
    best = {"value": top, "kind": "peak", "where": "", "q": [0, 0, 0, 0], "floor": top - 0.1}

    def names(scale, claim=0.0):
        loglik = -6 * np.log(scale) - x.sum() / scale + claim
        fit = SimpleNamespace(params={"scale": scale}, loglik=loglik, status="converged", notes=())
        return set(verdicts.judge(problem, best, fit))

    assert names(x.mean()) == set()
    assert names(x.mean(), claim=1e-5) == {"overclaim"}
    # The library's own fit in another unit disagrees with each of these.
    assert names(1.02 * x.mean()) == {"miss", "unit"}
    assert names(2 * x.mean()) == {"miss", "below", "unit"}
    assert set(verdicts.judge(problem, best, iw.FitError("no"))) == {"needless error", "unit"}
    assert set(verdicts.judge(problem, best | {"kind": "degenerate"}, iw.FitError("no"))) == {
        "unit"
    }
    assert set(verdicts.judge(problem, best, RuntimeWarning("overflow"))) == {"exception", "unit"}

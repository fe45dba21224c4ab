"""The search of a regression, against references that share no code with it.

The reference values are stored. To make them anew, delete tests/data/sweep_regressions.jsonl
and run `make search-sweep` with `SWEEP='--ids ... --cache tests/data/sweep_regressions.jsonl'`.
"""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from sweep import verdicts
from sweep.__main__ import read_cache, run
from sweep.regressions import designs, pareto, reference
from sweep.regressions import verdicts as regression_verdicts

import invweib as iw

STORED = read_cache(Path(__file__).parents[1] / "data" / "sweep_regressions.jsonl")
JUDGED = {
    "Pareto's limit under censoring": "r0-201-exponentiated_frechet-right",
    "Pareto's limit of the wrong model": "r0-412-exponentiated_frechet-misspecified",
    "Pareto's limit on an edge of two terms": "r0-416-ngiw-right",
    "Pareto's limit under truncation": "r0-598-exponentiated_frechet-truncated",
    "a peak in the inner power": "r1-438-gik-left",
    "a sub-model without the inner power": "r1-803-gik-right",
    "an edge far from least squares": "r1-469-miw-truncated",
    "a peak far from least squares": "r1-675-mir-truncated",
}


def frechet_sample(seed):
    rng = np.random.default_rng([24, seed])
    x = rng.normal(size=(40, 2))
    errors = iw.exponentiated_frechet.rvs(2, 1, 2, size=40, random_state=rng)
    return x, np.exp(x @ [0.5, 0.5]) * errors


def test_a_pareto_limit_beyond_a_peak_is_reached():
    x, times = frechet_sample(22)
    fit = iw.regress(times, "exponentiated_frechet", x)
    assert fit.status == "limit"
    assert fit.limit.startswith("Pareto")
    assert fit.loglik == pytest.approx(-30.2563, abs=5e-5)
    assert fit.loglik == pytest.approx(pareto.supremum(x, times, np.ones(40, bool)), abs=1e-6)


@pytest.mark.parametrize("share_seen", [1.0, 0.7])
def test_no_fit_is_below_the_linear_programme_of_its_pareto_limit(share_seen):
    at_limit = 0
    for seed in range(10):
        x, times = frechet_sample(seed)
        end = np.quantile(times, share_seen)
        failed = times <= end
        times = np.minimum(times, end)
        fit = iw.regress(iw.Sample(times, event=failed), "exponentiated_frechet", x)
        limit = pareto.supremum(x, times, failed)
        assert fit.loglik > limit - 1e-6
        if str(fit.limit).startswith("Pareto"):
            assert fit.loglik == pytest.approx(limit, abs=1e-6)
            at_limit += 1
    assert at_limit


@pytest.mark.parametrize("case", JUDGED.values(), ids=JUDGED)
def test_a_case_of_the_sweep(case):
    assert verdicts.faults(run(case, STORED[case])[1]) == {}


def test_the_sweep_has_every_model_that_has_a_regression():
    assert set(designs.WEIGHTS) == {name for name, m in iw.models.items() if not m._family.bound}


def test_the_sweep_finds_least_squares_and_names_each_fault():
    problem = reference.Problem(designs.case("r0-0-lognorm-complete"))
    terms = np.column_stack([np.ones(len(problem.times)), problem.case.covariates])
    coefs = np.linalg.lstsq(terms, problem.times, rcond=None)[0]
    centres = terms @ coefs
    sd = np.std(problem.times - centres)
    best = reference.solve(problem)

    def loglik(s):
        return stats.lognorm.logpdf(np.exp(problem.times), s, scale=np.exp(centres)).sum()

    def names(s, claim=0.0):
        fit = SimpleNamespace(
            coef=dict(enumerate(coefs)),
            params={"s": s, "scale": 1.0},
            loglik=loglik(s) + claim,
            status="converged",
            notes=(),
        )
        return set(regression_verdicts.judge(problem, best, fit))

    assert best["value"] == pytest.approx(loglik(sd), abs=1e-7)
    assert names(sd) == set()
    assert names(sd, claim=1e-5) == {"overclaim"}
    assert names(1.05 * sd) == {"miss"}
    assert set(regression_verdicts.judge(problem, best, iw.FitError("no"))) == {"needless error"}

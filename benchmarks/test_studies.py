"""Posteriors and Monte Carlo studies."""

import emcee
import numpy as np
import pytest
from scipy import stats

import invweib as iw

SECONDS = 1.0
TRUTH = iw.moeiw(0.5, 0.7, 0.8)
PRIORS = dict.fromkeys(["alpha", "beta", "theta"], stats.gamma(2))
PIGS = iw.datasets.load("guinea_pigs") / 100
LOG_PIGS = np.log(PIGS)


def log_posterior(logs):
    """For every walker at once, in the logs of the parameters, under those priors."""
    params, t = np.exp(logs), LOG_PIGS
    (alpha, beta, theta), n = params.T[..., None], t.size
    z = alpha * np.exp(-beta * t)
    terms = -z - (beta + 1) * t - 2 * np.log(theta + (1 - theta) * np.exp(-z))
    return terms.sum(axis=1) + (n + 2) * logs.sum(axis=1) - params.sum(axis=1)


def ensemble():
    """Return the chain after a short burn-in from near the mode."""
    sampler = emcee.EnsembleSampler(32, 3, log_posterior, vectorize=True)
    sampler.random_state = np.random.RandomState(0).get_state()
    sampler.run_mcmc(np.random.default_rng(0).normal([-1.5, 0.5, 0.7], 0.05, (32, 3)), 3000)
    return sampler.get_chain(discard=200)


def test_effective_draws(race):
    chain, ours = ensemble(), iw.posterior(PIGS, "moeiw", PRIORS, rng=0)
    ess = chain[..., 0].size / emcee.autocorr.integrated_time(chain, quiet=True).max()
    race(
        "MOEIW posterior, n = 72, per effective draw",
        lambda: iw.posterior(PIGS, "moeiw", PRIORS, rng=0),
        {"emcee": ensemble},
        300,
        work={"ours": ours.ess, "emcee": ess},
        once=["emcee"],
    )
    assert ours.estimate()["beta"] == pytest.approx(np.exp(chain[..., 1]).mean(), abs=0.03)


@pytest.mark.parametrize(
    "scheme",
    [
        ("type II", 35),
        ("hybrid I", 35, 1.5),
        ("progressive", [1] * 25),
        ("adaptive", [1] * 25, 0.4),
    ],
    ids=lambda scheme: scheme[0],
)
def test_a_censored_study(race, scheme):
    found = race(
        f"MOEIW study, n = 50, {scheme[0]}, per replicate",
        lambda: iw.simulate(TRUTH, 50, 3000, censoring=scheme, rng=0),
        {"our complete study": lambda: iw.simulate(TRUTH, 50, 3000, rng=0)},
        within=2,
        work=3000,
    )
    assert found["ours"].counts[50]["failed"] == 0

"""Posteriors agree with integration on a grid, conjugate results and their own priors."""

import json
import pickle
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import TYPICAL
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import invweib as iw

matplotlib.use("agg")
GRIDS = json.loads((Path(__file__).parents[1] / "data" / "posteriors.json").read_text())
PIGS = iw.datasets.load("guinea_pigs") / 100
GAMMAS = {"alpha": stats.gamma(2), "beta": stats.gamma(2)}


def from_grid(case, **options):
    known = GRIDS[case]
    priors = {n: stats.gamma(p["shape"], scale=1 / p["rate"]) for n, p in known["priors"].items()}
    return iw.posterior(
        iw.Sample(known["x"], event=known["event"]), known["model"], priors, **options
    )


def assert_share(hits, share, ess):
    assert np.mean(hits) == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / ess))


@pytest.mark.parametrize("case", GRIDS)
def test_grid_integration(case):
    found, known = from_grid(case, draws=20_000, rng=0), GRIDS[case]
    error = found.log_evidence_error
    assert error < 0.005 and found.ess > 15_000
    assert found.log_evidence == pytest.approx(known["log_marginal_likelihood"], abs=4 * error)
    for name, exact in known["params"].items():
        for key, share in [("q025", 0.025), ("q50", 0.5), ("q975", 0.975)]:
            assert_share(found.draws[name] < exact[key], share, found.ess)
        for loss, key in [
            ("squared", "mean"),
            (("linex", 1), "linex_c1"),
            (("entropy", -0.5), "entropy_q_minus_half"),
        ]:
            margin = 4 * exact["sd"] / np.sqrt(found.ess)
            assert found.estimate(loss)[name] == pytest.approx(exact[key], abs=margin)
    if case == "moeiw_two_modes":
        assert_share(np.log(found.draws["theta"]) < -0.94391, 0.59248, found.ess)


def test_the_stated_errors_are_the_true_ones():
    runs = [from_grid("moeiw_two_modes", draws=500, rng=seed) for seed in range(40)]
    known = GRIDS["moeiw_two_modes"]
    beta = known["params"]["beta"]
    scores = [
        [
            (run.log_evidence - known["log_marginal_likelihood"]) / run.log_evidence_error
            for run in runs
        ],
        [(run.estimate()["beta"] - beta["mean"]) / beta["sd"] * np.sqrt(run.ess) for run in runs],
    ]
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=1)), 1, atol=0.35)


@pytest.mark.parametrize(
    "prior",
    [
        stats.gamma(3, 0.1, 0.5),
        stats.invgamma(a=2, scale=3),
        stats.lognorm(0.4, scale=2),
        iw.lognorm(0.4),
        stats.uniform(1.1, 2),
        stats.loguniform(0.1, 1),
        stats.expon(scale=0.2),
        stats.halfnorm(0, 0.7),
        stats.halfcauchy(),
        stats.beta(2, 3, scale=4),
    ],
)
def test_each_kind_of_prior_against_quadrature(prior):
    x = PIGS[::6]

    def density(scale, power=0):
        return scale**power * prior.pdf(scale) * np.exp(-x.sum() / scale) / scale**x.size

    low, high = prior.support()
    mass, first = (integrate.quad(density, low, min(high, 60), (k,), epsabs=0)[0] for k in (0, 1))
    found = iw.posterior(x, "expon", {"scale": prior}, rng=0)
    assert found.log_evidence == pytest.approx(np.log(mass), abs=4 * found.log_evidence_error)
    assert found.estimate()["scale"] == pytest.approx(
        first / mass, abs=4 * found.draws["scale"].std() / found.ess**0.5
    )


def test_every_model_against_draws_from_its_prior(name):
    """With few rows, the mean likelihood over the prior is the evidence, in any coordinates."""
    model, rng = iw.models[name], np.random.default_rng(0)
    x = model.rvs(*TYPICAL[name], size=6, random_state=rng)
    sample = iw.Sample.from_intervals(
        x * [1, 1, 1, 0, 0.8, 1], x * [1, 1, 1, 1, 1, np.inf], entry=x * [0.5, 0, 0, 0, 0, 0]
    )
    priors = {
        key: stats.uniform(-1, 2) if domain.low < 0 else stats.lognorm(0.4, scale=value)
        for (key, domain), value in zip(
            model._family.domains.items(), (*TYPICAL[name], 1), strict=False
        )
    }
    rows = np.column_stack([prior.rvs(60_000, rng) for prior in priors.values()])
    weights = np.exp(iw.Likelihood(sample, name).value(rows))
    error = weights.std() / weights.mean() / np.sqrt(weights.size)
    found = iw.posterior(sample, name, priors, draws=2000, rng=1)
    assert found.log_evidence == pytest.approx(
        np.log(weights.mean()), abs=4 * np.hypot(error, found.log_evidence_error)
    )
    for column, values in zip(rows.T, found.draws.values(), strict=True):
        share = np.average(column < np.median(values), weights=weights)
        assert share == pytest.approx(0.5, abs=2 * np.sqrt(1 / found.ess + error**2))


def test_simulation_based_calibration():
    """The truth, drawn from the prior, has a uniform rank in its posterior (Talts et al., 2018)."""
    priors, rng, ranks = GAMMAS | {"theta": stats.lognorm(2)}, np.random.default_rng(0), []
    for _ in range(150):
        truth = {name: prior.rvs(random_state=rng) for name, prior in priors.items()}
        sample = iw.draw(iw.moeiw(**truth), 30, censoring=("progressive", [1] * 15), rng=rng)
        found = iw.posterior(sample, "moeiw", priors, draws=200, rng=rng)
        ranks.append([np.mean(found.draws[name] < value) for name, value in truth.items()])
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.003


@pytest.mark.parametrize("kind", ["rows", "sketch", "censored", "none failed"])
def test_conjugate_results_in_large_samples(kind):
    x = np.random.default_rng(0).exponential(7, 10**6)
    failed = x < {"censored": 5, "none failed": 0}.get(kind, np.inf)
    x = x.clip(max=5) if kind == "censored" else x
    data = iw.Sketch().update(x) if kind == "sketch" else iw.Sample(x, event=failed)
    found = iw.posterior(data, "expon", {"scale": stats.invgamma(3, scale=2)}, rng=0)
    shape, scale = 3 + failed.sum(), 2 + x.sum()
    exact = special.gammaln(shape) - shape * np.log(scale) - special.gammaln(3) + 3 * np.log(2)
    assert found.log_evidence == pytest.approx(exact, abs=4 * found.log_evidence_error)
    assert stats.kstest(found.draws["scale"], stats.invgamma(shape, scale=scale).cdf).pvalue > 0.001


@pytest.mark.parametrize("intervals", [False, True])
def test_many_rows_give_the_normal_law_of_the_fit(intervals):
    rng = np.random.default_rng(0)
    x = iw.moeiw.rvs(0.6, 3, 2.3, size=8000 if intervals else 10**6, random_state=rng)
    sample = (
        iw.Sample.from_intervals(x * rng.random(x.size), x * 1.2) if intervals else iw.Sample(x)
    )
    model = "inverse_weibull" if intervals else "moeiw"
    fit = iw.fit(sample, model)
    found = iw.posterior(
        sample, model, dict.fromkeys(fit.params, stats.lognorm(3)), draws=1000, rng=0
    )
    for name, values in found.draws.items():
        assert np.median(values) == pytest.approx(fit.params[name], abs=0.2 * fit.se[name])
        assert values.std() == pytest.approx(fit.se[name], rel=0.1)
    prior = stats.lognorm(3).logpdf(list(fit.params.values())).sum()
    laplace = fit.loglik + prior + np.linalg.slogdet(2 * np.pi * fit.cov)[1] / 2
    assert found.log_evidence == pytest.approx(laplace, abs=0.06)


def test_a_distribution_of_scipys():
    priors = {"a": stats.uniform(1 - 1e-4, 2e-4), "scale": stats.invgamma(3)}
    found = iw.posterior(PIGS, stats.gamma, priors, draws=1000, rng=0)
    assert (
        stats.kstest(found.draws["scale"], stats.invgamma(75, scale=1 + PIGS.sum()).cdf).pvalue
        > 0.001
    )


def test_one_row_and_a_bound_that_rounding_could_put_on_it():
    priors = {
        "alpha": stats.uniform(0, 2.5),
        "beta": stats.lognorm(2),
        "b": stats.invgamma(2, scale=0.15),
    }
    found = iw.posterior([0.149], "mortfiw", priors | {"gamma": stats.uniform(0, 30)}, rng=0)
    assert found.draws["beta"].max() < 1e3 and found.draws["b"].min() > 0.149


def test_intervals_and_predictions():
    found = iw.posterior(PIGS, "moeiw", GAMMAS, fixed={"theta": 5}, rng=0)
    beta, (low, high) = found.draws["beta"], found.interval(0.9)["beta"]
    assert_allclose([np.mean(beta < low), np.mean(beta > high)], 0.05, atol=1e-3)
    ends = [found.interval(0.9, kind)["alpha"] for kind in ("hpd", "central")]
    assert np.ptp(ends[0]) < np.ptp(ends[1])
    assert np.mean(
        (found.draws["alpha"] >= ends[0][0]) & (found.draws["alpha"] <= ends[0][1])
    ) == pytest.approx(0.9, abs=1e-3)
    dist, at = iw.moeiw(**found.draws, theta=5), np.array([[1.0], [2.0]])
    for given in (None, 0.5):
        exact = np.quantile(dist.sf(at) / dist.sf(given or 0), [0.5, 0.025, 0.975], axis=1)
        assert_allclose(list(found.predict("sf", at.ravel(), given=given)), exact, rtol=3e-3)
    lower = found.predict("ppf", 0.1, side="lower")
    assert (lower.low, lower.high) == (
        pytest.approx(np.quantile(dist.ppf(0.1), 0.05), rel=1e-3),
        np.inf,
    )


def test_an_expectation_that_does_not_exist():
    priors = {"scale": stats.invgamma(0.5)}
    found = iw.posterior(iw.Sample([1.0, 2.0], event=False), "expon", priors, rng=0)
    with pytest.warns(iw.ConvergenceWarning, match="scale does not exist"):
        found.estimate()
    assert "does not exist" in str(found) and found.estimate("absolute")["scale"] > 0
    # Here the trouble lies beyond every draw: a gamma tail against exp(2 theta), and b's plateau.
    found = iw.posterior(PIGS, "moeiw", GAMMAS | {"theta": stats.gamma(2)}, rng=0)
    with pytest.warns(iw.ConvergenceWarning) as caught:
        found.estimate(("linex", -1.1))
    assert any("theta does not exist" in str(warning.message) for warning in caught)
    x = iw.rtfiw.rvs(1, 1.5, 3, size=300, random_state=0)
    with pytest.warns(iw.ConvergenceWarning, match="b does not exist"):
        iw.posterior(x, "rtfiw", GAMMAS | {"b": stats.halfcauchy()}, rng=0).estimate()
    # And here along a ridge.
    with pytest.warns(iw.ConvergenceWarning) as caught:
        from_grid("moeiw_two_modes", rng=0).estimate(("entropy", 1))
    assert any("theta may not exist" in str(warning.message) for warning in caught)
    iw.posterior(PIGS, "inverse_weibull", dict.fromkeys(GAMMAS, stats.expon()), rng=0).estimate(
        ("entropy", 1)
    )


def test_a_poor_sample_is_reported(monkeypatch):
    from invweib._bayes import sampler

    monkeypatch.setattr(
        sampler._Run,
        "refit",
        lambda *_: sampler.Proposal.around(np.zeros((1, 3)), np.full((1, 3), 5.0)),
    )
    with pytest.warns(iw.ConvergenceWarning, match="worth only"):
        assert from_grid("moeiw_two_modes", draws=1000, rng=0).ess < 250


@pytest.mark.parametrize(
    ("priors", "options", "error", "complaint"),
    [
        ({"alpha": stats.gamma(2)}, {}, ValueError, "no prior for beta"),
        (GAMMAS | {"beta": stats.norm(2, 1)}, {}, ValueError, "prior of beta runs from -inf"),
        (GAMMAS | {"beta": stats.gamma}, {}, TypeError, "prior of beta must be a frozen"),
        (GAMMAS | {"beta": stats.poisson(2)}, {}, TypeError, "prior of beta"),
        (GAMMAS | {"beta": stats.gamma([1, 2])}, {}, ValueError, "prior of beta must have valid"),
        (GAMMAS | {"beta": stats.gamma(-1)}, {}, ValueError, "prior of beta must have valid"),
        (GAMMAS | {"betta": stats.gamma(1)}, {}, ValueError, "Did you mean 'beta'"),
        (GAMMAS, {"fixed": {"beta": 1}}, ValueError, "beta is fixed"),
        (GAMMAS, {"draws": 0}, ValueError, "draws"),
        (None, {}, TypeError, "priors must be a dict"),
        (GAMMAS | {"b": stats.uniform(0, 2)}, {"model": "rtfiw"}, iw.FitError, "prior of b ends"),
        (GAMMAS, {"model": "rtfiw", "fixed": {"b": 2}}, iw.FitError, "no likelihood"),
    ],
)
def test_bad_arguments(priors, options, error, complaint):
    with pytest.raises(error, match=complaint):
        iw.posterior(PIGS, priors=priors, **{"model": "inverse_weibull"} | options)


def test_the_result_is_reproducible_stored_and_drawn():
    found = from_grid("moeiw_two_modes", rng=3)
    with iw.set_threads(1):
        assert_array_equal(from_grid("moeiw_two_modes", rng=3).draws["theta"], found.draws["theta"])
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert json.loads(json.dumps(found.to_dict()))["draws"]["beta"] == found.draws["beta"].tolist()
    assert found.to_pandas().loc["beta", "median"] == found.estimate("absolute")["beta"]
    assert [ax.get_xscale() for ax in found.plot().axes][-1] == "log"
    plt.close("all")
    with pytest.raises(ValueError, match="loss must be"):
        found.estimate("linex")


@pytest.mark.filterwarnings("ignore")
def test_the_draws_open_in_arviz():
    arviz, found = pytest.importorskip("arviz"), from_grid("iw_complete", rng=0)
    opened = found.to_arviz()
    assert float(opened.posterior["beta"].mean()) == pytest.approx(found.estimate()["beta"])
    assert float(arviz.ess(opened)["beta"]) > 3000

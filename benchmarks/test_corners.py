"""No slow corner: other models, sizes and kinds of data, with every core, against each peer."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from peers import fits, functions, likelihoods

import invweib as iw

PARAMS = {"moeiw": (0.6, 3.0, 2.3), "mortfiw": (0.5, 2.2, 6.0, 4.75), "ngiw": (1.0, 2.0, 2.0, 0.5)}


def draw(model, size):
    return iw.models[model].rvs(*PARAMS[model], size=size, random_state=np.random.default_rng(0))


def numbas(power):
    """Which of the serial and the parallel loop can be the faster, for 10^power rows."""
    ways = {"Numba": False, "parallel Numba": True}
    return {name: parallel for name, parallel in ways.items() if power != (2 if parallel else 6)}


def race_likelihoods(race, job, model, data, peers):
    params = np.array(PARAMS[model])
    if model == "mortfiw":
        params[3] = np.max(data)
    size = 4 if model == "ngiw" else 3
    contestants = {name: partial(peer, np.log(params[:size])) for name, peer in peers.items()}
    found = race(
        job, partial(iw.Likelihood(data, model).evaluate, params), contestants, 1, best_only=True
    )
    value, gradient, hessian = found.pop("ours")
    gradient = (gradient * params)[:size]
    hessian = (hessian * params * params[:, None])[:size, :size] + np.diag(gradient)
    for theirs in found.values():
        assert_allclose(theirs[0], value, rtol=1e-7)
        assert_allclose(theirs[1], gradient, rtol=1e-4)
        assert_allclose(theirs[2], hessian, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "power"), [("moeiw", 2), ("moeiw", 4), ("moeiw", 6), ("mortfiw", 6), ("ngiw", 6)]
)
def test_likelihood(race, model, power):
    x = draw(model, 10**power)
    t = np.log(x)
    peers = {name: likelihoods.in_numba(model, t, way) for name, way in numbas(power).items()}
    if model == "moeiw":
        peers |= {"NumPy": likelihoods.moeiw_in_numpy(t), "JAX": likelihoods.moeiw_in_jax(t)}
    race_likelihoods(race, f"{model.upper()} likelihood, n = 1e{power}", model, x, peers)


def test_censored_likelihood(race):
    x = draw("moeiw", 10**6)
    sample = iw.Sample(x, event=np.arange(x.size) < 700_000)
    peer = likelihoods.censored_moeiw_in_numba(*np.split(np.log(x), [700_000]), parallel=True)
    job = "MOEIW likelihood, n = 1e6, 30 % censored"
    race_likelihoods(race, job, "moeiw", sample, {"parallel Numba": peer})


def test_two_threads(race):
    likelihood = iw.Likelihood(draw("moeiw", 10**7), "moeiw")

    def evaluate(threads):
        with iw.set_threads(threads):
            return likelihood.evaluate(PARAMS["moeiw"])[0]

    job = "MOEIW likelihood, n = 1e7, two threads"
    found = race(job, partial(evaluate, 2), {"our one thread": partial(evaluate, 1)}, 1.7)
    assert found["ours"] == found["our one thread"]


def test_many_parameter_vectors(race):
    likelihood = iw.Likelihood(draw("moeiw", 100), "moeiw")
    rows = PARAMS["moeiw"] * np.random.default_rng(0).uniform(0.5, 2, (4000, 3))
    found = race(
        "MOEIW log-likelihood, n = 100, for each of 4,000 vectors",
        lambda: likelihood.value(rows),
        {"our call for each": lambda: list(map(likelihood.value, rows))},
        1,
        work=len(rows),
    )
    assert found["ours"].tolist() == found["our call for each"]


@pytest.mark.parametrize(
    ("model", "power"),
    [("moeiw", 4), ("moeiw", 6), *((m, p) for m in ("mortfiw", "ngiw") for p in (2, 4, 6))],
)
def test_fit(race, model, power):
    x = draw(model, 10**power)
    contestants = {name: partial(fits.fit, model, x, way) for name, way in numbas(power).items()}
    job = f"{model.upper()} fit, n = 1e{power}"
    found = race(job, lambda: iw.fit(x, model).loglik, contestants, 1, best_only=True)
    assert found["ours"] >= max(found.values()) - 1e-5


def test_censored_fit_against_survival_packages(race):
    """They have the Weibull law, which 1 / x follows."""
    import lifelines
    import surpyval

    x, ends = iw.invweibull.rvs(2.5, scale=[[3], [4.2]], size=(2, 10**5), random_state=0)
    x, event = np.minimum(x, ends), ends >= x
    found = race(
        "inverse Weibull fit, n = 1e5, 30 % right-censored",
        lambda: iw.fit(iw.Sample(x, event=event), "invweibull").params["c"],
        {
            "lifelines": lambda: lifelines.WeibullFitter().fit_left_censoring(1 / x, event).rho_,
            "surpyval": lambda: surpyval.Weibull.fit(1 / x, c=np.where(event, 0, -1)).params[1],
        },
        1,
    )
    assert_allclose(list(found.values()), found["ours"], rtol=1e-3)


@pytest.mark.parametrize("model", ["ik", "gik", "moeik", "teir", "lw", "tpl"])
def test_a_rivals_fit(race, model):
    x = iw.datasets.load("guinea_pigs")
    peers = {"our NGIW fit": lambda: iw.fit(x, "ngiw")}
    found = race(f"{model} fit, guinea pigs", lambda: iw.fit(x, model), peers, within=2)
    assert found["ours"].loglik == pytest.approx(found["ours"].dist.logpdf(x).sum(), abs=0.05)


@pytest.mark.parametrize("model", ["mortfiw", "ngiw"])
def test_fit_many(race, model):
    samples = draw(model, (500, 100))
    found = race(
        f"{model.upper()} fit_many, n = 100, per fit",
        lambda: iw.fit_many(samples, model).loglik,
        {"Numba": lambda: [fits.fit(model, x) for x in samples[:20]]},
        1,
        work={"ours": len(samples), "Numba": 20},
    )
    assert np.median(found["ours"][:20] - found["Numba"]) > -1e-6


def test_fit_many_against_a_scipy_subclass(race):
    samples, peer = draw("moeiw", (2000, 100)), fits.scipy_moeiw
    fit = partial(peer.fit, loc=0, scale=1, floc=0, fscale=1)  # SciPy's own guesses take seconds.
    found = race(
        "MOEIW fit_many, n = 100, per fit",
        lambda: iw.fit_many(samples, "moeiw").loglik,
        {"rv_continuous.fit": lambda: [fit(x, 1, 1, 1) for x in samples[:5]]},
        400,
        work={"ours": len(samples), "rv_continuous.fit": 5},
    )
    for x, ours, params in zip(samples, found["ours"], found["rv_continuous.fit"], strict=False):
        assert ours >= peer.logpdf(x, *params).sum() - 1e-6


@pytest.mark.parametrize("model", ["mortfiw", "ngiw"])
def test_sampling(race, model):
    def sampler(quantile):
        return lambda: quantile(np.random.default_rng(0).random(10**6))

    contestants = {k: sampler(f) for k, f in functions.quantiles(model, PARAMS[model]).items()}
    job = f"{model.upper()} rvs, n = 1e6"
    found = race(job, lambda: draw(model, 10**6), contestants, 1, best_only=True)
    for theirs in found.values():
        assert_allclose(theirs, found["ours"], rtol=1e-8)


def test_array_parameters(race):
    arguments = np.random.default_rng(0).uniform(0.5, 3, (4, 10**6))
    contestants = {k: partial(f, *arguments) for k, f in functions.moeiw_logpdfs().items()}
    job = "MOEIW logpdf, 1e6 sets of parameters"
    found = race(job, partial(iw.moeiw.logpdf, *arguments), contestants, 1, best_only=True)
    for theirs in found.values():
        assert_allclose(theirs, found["ours"], atol=1e-11)

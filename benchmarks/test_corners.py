"""No slow corner: other models, sizes and kinds of data, with every core, against each peer."""

from functools import partial

import numpy as np
import peers
import pytest
from numpy.testing import assert_allclose

import invweib as iw

PARAMS = {"moeiw": (0.6, 3.0, 2.3), "mortfiw": (0.5, 2.2, 6.0, 4.75), "ngiw": (1.0, 2.0, 2.0, 0.5)}
LIBRARIES = {"NumPy": "numpy", "Numba": "numba", "parallel Numba": "parallel_numba", "JAX": "jax"}


def draw(model, size):
    return iw.models[model].rvs(*PARAMS[model], size=size, random_state=np.random.default_rng(0))


def race_likelihoods(race, job, model, data, peer, libraries=LIBRARIES):
    params = np.array(PARAMS[model])
    if model == "mortfiw":
        params[3] = np.max(data)
    size = 4 if model == "ngiw" else 3
    contestants = {
        name: partial(getattr(peer, LIBRARIES[name])(), np.log(params[:size])) for name in libraries
    }
    for function in contestants.values():
        function()
    found = race(
        job, partial(iw.Likelihood(data, model).evaluate, params), contestants, 1, best_only=True
    )
    value, gradient, hessian = found.pop("ours")
    gradient = (gradient * params)[:size]
    hessian = (hessian * params * params[:, None])[:size, :size] + np.diag(gradient)
    for theirs in found.values():
        assert_allclose(theirs[0], value, rtol=1e-7)
        assert_allclose(theirs[2], hessian, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "power"),
    [*(("moeiw", power) for power in (1, 2, 4, 6, 8)), ("mortfiw", 6), ("ngiw", 6)],
)
def test_likelihood(race, model, power):
    x = draw(model, 10**power)
    libraries = LIBRARIES if power < 8 else ["NumPy", "parallel Numba"]  # JAX needs 10 GB there.
    job = f"{model.upper()} likelihood, n = 1e{power}"
    race_likelihoods(race, job, model, x, peers.Peer(model, x), libraries)


def test_censored_likelihood(race):
    x = draw("moeiw", 10**6)
    sample = iw.Sample(x, event=np.arange(x.size) < 700_000)
    job = "MOEIW likelihood, n = 1e6, 30 % censored"
    race_likelihoods(race, job, "moeiw", sample, peers.Peer("moeiw", x, 700_000))


@pytest.mark.parametrize(
    ("model", "power"),
    [
        *(("moeiw", power) for power in (1, 2, 4)),
        *((m, p) for m in ("mortfiw", "ngiw") for p in (2, 4, 6)),
    ],
)
def test_fit(race, model, power):
    x = draw(model, 10**power)
    libraries = {name: LIBRARIES[name] for name in ("NumPy", "Numba", "parallel Numba")}
    contestants = {name: partial(peers.fit, model, x, key) for name, key in libraries.items()}
    for key in libraries.values():
        peers.fit(model, x[:10], key)
    job = f"{model.upper()} fit, n = 1e{power}"
    found = race(job, lambda: iw.fit(x, model).loglik, contestants, 1, best_only=True)
    assert found["ours"] >= found["Numba"] - 1e-5


@pytest.mark.parametrize("model", ["ik", "gik", "moeik", "teir", "lw", "tpl"])
def test_a_rivals_fit(race, model):
    x = iw.datasets.load("guinea_pigs")
    job = f"{model} fit, guinea pigs"
    found = race(job, lambda: iw.fit(x, model), {"our NGIW fit": lambda: iw.fit(x, "ngiw")}, 0.5)
    assert found["ours"].loglik == pytest.approx(found["ours"].dist.logpdf(x).sum(), abs=0.05)


@pytest.mark.parametrize("model", ["mortfiw", "ngiw"])
def test_fit_many(race, model):
    samples = draw(model, (1000, 100))
    peers.fit(model, samples[0], "numba")
    found = race(
        f"{model.upper()} fit_many, n = 100, per fit",
        lambda: iw.fit_many(samples, model).loglik,
        {"Numba": lambda: [peers.fit(model, x, "numba") for x in samples[:50]]},
        1,
        work={"ours": 1000, "Numba": 50},
    )
    assert np.median(found["ours"][:50] - found["Numba"]) > -1e-6


@pytest.mark.parametrize("model", ["mortfiw", "ngiw"])
def test_sampling(race, model):
    def sampler(quantile):
        quantile(np.full(10**6, 0.5))
        return lambda: quantile(np.random.default_rng(0).random(10**6))

    contestants = {k: sampler(f) for k, f in peers.quantile_functions(model, PARAMS[model]).items()}
    job = f"{model.upper()} rvs, n = 1e6"
    found = race(job, lambda: draw(model, 10**6), contestants, 1, best_only=True)
    for theirs in found.values():
        assert_allclose(theirs, found["ours"], rtol=1e-8)


def test_array_parameters(race):
    arguments = np.random.default_rng(0).uniform(0.5, 3, (4, 10**6))
    contestants = {k: partial(f, *arguments) for k, f in peers.logpdf_functions().items()}
    for function in contestants.values():
        function()
    job = "MOEIW logpdf, 1e6 sets of parameters"
    found = race(job, partial(iw.moeiw.logpdf, *arguments), contestants, 1, best_only=True)
    for theirs in found.values():
        assert_allclose(theirs, found["ours"], atol=1e-11)

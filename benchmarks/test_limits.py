"""The distance to the hardware's limit. Here the "peer" does only what cannot be avoided."""

import numpy as np

import invweib as iw
from invweib._kernels import elementwise

PARAMS = np.array([0.6, 3.0, 2.3])


def test_likelihood_against_its_exp_and_log(race):
    x = iw.moeiw.rvs(*PARAMS, size=1 << 16, random_state=0)
    likelihood, out = iw.Likelihood(x, "moeiw"), np.empty_like(x)

    def calls():
        for name in ("exp", "decay", "log"):
            elementwise.primitive(name, x, out)

    found = race(
        "MOEIW likelihood, one thread, per point",
        lambda: likelihood.evaluate(PARAMS),
        {"two exp and one log": calls},
        work=x.size,
    )
    assert np.isfinite(found["ours"][0])


def test_sampling_against_the_uniforms(race):
    with iw.set_threads(1):
        found = race(
            "invweibull.rvs, n = 1e6, one thread",
            lambda: iw.invweibull.rvs(2.5, size=10**6, random_state=np.random.default_rng(0)),
            {"the uniforms": lambda: np.random.default_rng(0).random(10**6)},
        )
    assert np.allclose(iw.invweibull.cdf(found["ours"], 2.5), found["the uniforms"])

"""Regression on ten covariates with 30 % censored, from the arrays to the errors."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from numpy.testing import assert_allclose
from peers import fits

import invweib as iw

SECONDS = 2.0


def lifetimes(n):
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(n, 10))
    lives = np.exp(1 + covariates @ np.linspace(-0.3, 0.3, 10)) / np.sqrt(rng.exponential(size=n))
    ends = rng.exponential(12, n)
    return np.minimum(lives, ends), lives <= ends, covariates


def coefs(model, times, failed, covariates):
    fit = iw.regress(iw.Sample(times, event=failed), model, covariates)
    assert fit.se["x0"] > 0
    return list(fit.coef.values())


def test_inverse_weibull(race):
    data = lifetimes(10**6)
    found = race(
        "inverse Weibull regression, n = 1e6",
        lambda: coefs("inverse_weibull", *data),
        {"NumPy Newton": lambda: fits.newton_regression(*data)},
        10,
    )
    assert_allclose(found["ours"], found["NumPy Newton"], atol=1e-6)


@pytest.mark.parametrize(("n", "label", "target"), [(500, "500", 50), (10**6, "1e6", 100)])
def test_weibull(race, n, label, target):
    times, failed, covariates = data = lifetimes(n)
    frame = pd.DataFrame(covariates).add_prefix("x").assign(time=times, failed=failed)
    found = race(
        f"Weibull regression, n = {label}",
        lambda: coefs("weibull", *data),
        {"lifelines": lambda: WeibullAFTFitter().fit(frame, "time", "failed").params_["lambda_"]},
        target,
        once=["lifelines"] if n > 500 else [],
    )
    assert_allclose(found["ours"][1:], found["lifelines"][frame.columns[:10]], atol=1e-3)

"""Moments, residual life and stress-strength, against `quad` on plain-Python integrands."""

import math

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import quad

import invweib as iw

THETAS = np.linspace(0.2, 9, 200)


def cdf(x, alpha, beta, theta):
    e = math.exp(-alpha * x**-beta)
    return e / (theta - (theta - 1) * e)


def weighted_pdf(x, alpha, beta, theta):
    """x times the density."""
    z = alpha * x**-beta
    e = math.exp(-z)
    return beta * theta * z * e / (theta - (theta - 1) * e) ** 2


def sf(x, alpha, beta, theta):
    m = -math.expm1(-alpha * x**-beta)
    return theta * m / (1 + (theta - 1) * m)


def test_means(race):
    def loop():
        return [quad(weighted_pdf, 0, np.inf, (0.5, 4.5, t))[0] for t in THETAS.tolist()]

    found = race(
        job="200 MOEIW means",
        ours=lambda: iw.moeiw.mean(0.5, 4.5, THETAS),
        peers={"quad loop": loop},
        target=30,
    )
    assert_allclose(found["ours"], found["quad loop"], rtol=1e-7)


def test_mean_residual_life(race):
    params, ages = (0.6, 3.0, 2.3), np.linspace(0.2, 5, 200)

    def loop():
        return [quad(sf, x, np.inf, params)[0] / sf(x, *params) for x in ages.tolist()]

    found = race(
        job="MOEIW mean residual life at 200 ages",
        ours=lambda: iw.moeiw.mean_residual_life(ages, *params),
        peers={"quad loop": loop},
    )
    assert_allclose(found["ours"], found["quad loop"], rtol=1e-7)


def test_stress_strength(race):
    stress = (0.8, 3.0, 1.5)

    def integrand(x, theta):
        return weighted_pdf(x, 0.5, 4.5, theta) / x * cdf(x, *stress)

    found = race(
        job="200 MOEIW stress-strength probabilities",
        ours=lambda: iw.stress_strength(iw.moeiw(0.5, 4.5, THETAS), iw.moeiw(*stress)),
        peers={"quad loop": lambda: [quad(integrand, 0, np.inf, (t,))[0] for t in THETAS.tolist()]},
    )
    assert_allclose(found["ours"], found["quad loop"], rtol=1e-7)

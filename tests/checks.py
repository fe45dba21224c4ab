"""Assertions that several suites make."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import invweib as iw


def assert_stationary(fit, data):
    value, gradient, hessian = iw.Likelihood(data, fit.model).evaluate(fit.params)
    free = np.flatnonzero(np.isfinite(list(fit.se.values())))
    assert free.size
    cov = np.linalg.inv(-hessian[np.ix_(free, free)])
    assert fit.loglik == pytest.approx(value, rel=1e-11)
    assert gradient[free] @ cov @ gradient[free] < 1e-10
    assert_covariance(fit.cov[np.ix_(free, free)], cov, rtol=1e-5)


def assert_covariance(found, expected, rtol):
    """A correlation that is 0, as the lognormal's is, holds only rounding."""
    scales = np.outer(*[np.sqrt(np.diag(expected))] * 2)
    assert_allclose(found / scales, expected / scales, rtol=rtol, atol=1e-13)

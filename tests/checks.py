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
    assert_allclose(fit.cov[np.ix_(free, free)], cov, rtol=1e-5)

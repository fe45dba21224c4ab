"""`scipy.optimize`, on surfaces whose top is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invweib._fitting.optimizer import maximise


@pytest.mark.parametrize("optimizer", [None, "trust-exact"])
@pytest.mark.parametrize("seed", range(10))
def test_a_climb_ends_on_a_level_ridge(seed, optimizer):
    """On half of these, trust-exact's subproblem has no end before SciPy 1.17."""
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
    hessian = -(axes * [0, 1, 2, 3]) @ axes.T
    hessian, slope = (hessian + hessian.T) / 2, 1e-10 * axes[:, 1:].sum(axis=1)

    def surface(x):
        return slope @ x + x @ hessian @ x / 2, slope + hessian @ x, hessian

    top = maximise(surface, np.zeros(4), 1, optimizer)
    assert_allclose(top @ axes[:, 1:], 1e-10 / np.array([1, 2, 3]), rtol=0.1)

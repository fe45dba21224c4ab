"""`scipy.optimize`, on surfaces whose top is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invweib._fitting.optimizer import maximise

CURVATURES, SLOPE = np.array([1, 2, 3]), 1e-10


def climb_across_a_ridge(seed, optimizer):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 3)))[0]
    hessian = -(axes * CURVATURES) @ axes.T
    hessian, slope = (hessian + hessian.T) / 2, SLOPE * axes.sum(axis=1)

    def surface(x):
        return slope @ x + x @ hessian @ x / 2, slope + hessian @ x, hessian

    return maximise(surface, np.zeros(4), 1, optimizer) @ axes


@pytest.mark.parametrize("optimizer", [None, "trust-exact"])
def test_a_climb_ends_on_a_level_ridge(optimizer):
    """On about half of these, trust-exact's subproblem has no end before SciPy 1.17.

    What is left to gain is rounding, so SciPy may also stop where it starts.
    """
    ends = np.array([climb_across_a_ridge(seed, optimizer) for seed in range(21)])
    assert np.abs(ends).max() < 2 * SLOPE
    assert_allclose(np.median(ends, axis=0), SLOPE / CURVATURES, rtol=0.01)

"""The vector exp and log keep the errors that simd.h states."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from invweib import _kernels

RNG = np.random.default_rng(0)
SMALL = np.exp(RNG.uniform(-40, 0, 500))
DECAYS = np.r_[SMALL, RNG.uniform(0, 3, 1000), RNG.uniform(0, 700, 500)]
CASES = {
    "exp": (mp.exp, 1.5, np.r_[DECAYS, -DECAYS]),
    "log": (mp.log, 2, np.r_[np.exp(RNG.uniform(-744, 709, 500)), RNG.uniform(0.5, 2, 1500)]),
    "log1p": (mp.log1p, 3, np.r_[-SMALL, DECAYS]),
    "decay": (lambda z: mp.exp(-z), 1.5, DECAYS),
    "complement": (lambda z: -mp.expm1(-z), 2, DECAYS),
}


@pytest.fixture(params=_kernels.supported())
def apply(request):
    def apply(function, x):
        x = np.array(x, dtype=float)
        _kernels.load("elementwise", request.param).primitive(function, x, x)
        return x

    return apply


@pytest.mark.parametrize("function", CASES)
def test_error_in_ulps(apply, function):
    exact, limit, x = CASES[function]
    found = apply(function, x)
    errors = [abs(exact(a) - b) / abs(np.spacing(b)) for a, b in zip(x, found, strict=True)]
    assert max(errors) < limit


def test_special_values(apply):
    inf, nan = np.inf, np.nan
    assert_array_equal(
        apply("exp", [-inf, -746, -745, 0, 710, inf, nan]), [0, 0, 5e-324, 1, inf, inf, nan]
    )
    assert_array_equal(apply("log", [-1, -0.0, 0, 1, inf, nan]), [nan, -inf, -inf, 0, inf, nan])
    assert_array_equal(apply("complement", [0, 5e-324, inf, nan]), [0, 5e-324, 1, nan])

"""Each transform to the real line has the inverse and the derivatives that it states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invweib._distributions import transforms as t

AT, STEP = np.array([-1.3, 0.2, 0.9]), 1e-4


@pytest.mark.parametrize(
    "transform",
    [
        *(t.between(*ends) for ends in [(-np.inf, np.inf), (2, np.inf), (-np.inf, 3), (1, 4)]),
        *(t.Affine(5, 2), t.AsinhLog(), t.Logit(-1, 1, 2), t.Sine(-1, 3)),
    ],
    ids=repr,
)
def test_against_differences(transform):
    behind, here, ahead = (transform.value(AT + k * STEP) for k in (-1, 0, 1))
    first, second = transform.derivatives(AT)
    assert_allclose(transform.coordinate(here), AT)
    assert_allclose(first, (ahead - behind) / (2 * STEP), 1e-6)
    assert_allclose(second, (ahead - 2 * here + behind) / STEP**2, atol=1e-5)
    assert_allclose(np.exp(transform.log_jacobian(AT)), np.abs(first))

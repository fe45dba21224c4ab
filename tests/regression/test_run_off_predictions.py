"""Bootstrap limits of predictions where coefficients run off."""

import numpy as np
import pytest

import invweib as iw


def test_only_the_group_with_no_failure_has_open_bootstrap_limits():
    hours = np.r_[np.full(8, 900.0), np.linspace(100, 600, 16)]
    cold = hours == 900
    fit = iw.regress(iw.Sample(hours, event=~cold), "lognorm", {"cold": cold * 1.0})
    with pytest.warns(iw.ConvergenceWarning, match="run off"):
        value, low, high = fit.predict(
            "ppf", 0.1, rows={"cold": [1, 0]}, method="bootstrap", replicates=39, rng=0
        )
    assert not low[0] > 0 and high[0] == np.inf
    assert 50 < low[1] < value[1] < high[1] < 600

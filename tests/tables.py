"""A small table of each kind of column, and what the tests of tables and formulas ask of a fit."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import invweib as iw

_RNG = np.random.default_rng(0)
KM = _RNG.integers(10000, 90000, 200)
TIMES = _RNG.weibull(2, 200) * np.exp(8 - KM**2 / 4e9)
FRAME = pd.DataFrame(
    {"t": TIMES, "km": KM, "rig": KM % 9, "lot": np.array(list("abc"))[KM % 3], "ok": KM % 7 > 0}
)


def regress(table, formula=None, **options):
    return iw.regress(TIMES, "weibull", table, formula=formula, **options)


def by_hand(*columns):
    """The fit to columns that NumPy made, with no formula."""
    return regress(np.column_stack(columns).astype(float))


def estimates(fit):
    return [fit.loglik, *fit.coef.values(), *fit.se.values()]


def medians(fit, rows=None, **options):
    return fit.dist(rows, **options).median()


def assert_same_fit(found, expected, rtol=1e-6):
    assert_allclose(estimates(found), estimates(expected), rtol)

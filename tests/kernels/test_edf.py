"""The kernels of goodness of fit, against textbook sums in mpmath and against SciPy."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from invweib import _kernels
from invweib._goodness.kolmogorov import ks_pvalues


@pytest.fixture(params=_kernels.supported())
def edf(request):
    return _kernels.load("edf", request.param)


def textbook(u, v):
    """D, W2 and A2 of rising values of the cdf and falling ones of the sf."""
    n = len(u)
    odd = range(1, 2 * n, 2)
    ks = max(max(mp.mpf(i + 1) / n - p, p - mp.mpf(i) / n) for i, p in enumerate(u))
    cvm = mp.fsum((p - mp.mpf(i) / (2 * n)) ** 2 for i, p in zip(odd, u, strict=True))
    ad = mp.fsum(i * mp.log(p * q) for i, p, q in zip(odd, u, v[::-1], strict=True))
    return ks, cvm + mp.mpf(1) / (12 * n), -n - ad / n


def expected(scores):
    n = len(scores)
    scores = list(map(mp.mpf, scores))
    mean = mp.fsum(scores) / n
    sd = mp.sqrt(mp.fsum((each - mean) ** 2 for each in scores) / (n - 1))
    plain, (_, cvm, ad) = (
        textbook([mp.ncdf(each) for each in z], [mp.ncdf(-each) for each in z])
        for z in (scores, [(each - mean) / sd for each in scores])
    )
    return np.array([*plain, cvm * (1 + 0.5 / n), ad * (1 + 0.75 / n + 2.25 / n**2)], float)


@pytest.mark.parametrize("n", [2, 3, 8, 9, 37])
@pytest.mark.parametrize("extremes", [(-3, 3), (-37.3, 38), (-5000, 60)])
def test_statistics(edf, n, extremes):
    rng = np.random.default_rng(n)
    scores = np.sort(np.r_[extremes, rng.normal(size=n - 2)])
    tails = stats.norm.logcdf(scores)[None], stats.norm.logsf(scores)[None]
    weights = rng.integers(1, 4, n)
    with mp.workdps(40):
        assert_allclose(edf.statistics(*tails, None, False)[:, 0], expected(scores), 1e-11)
        found = edf.statistics(*tails, weights[None].astype(float), False)
        assert_allclose(found[:, 0], expected(scores.repeat(weights)), 1e-11)


def test_a_long_sample_loses_no_digits_of_anderson_darling(edf):
    n = 2_000_000
    u = (np.arange(n) + 0.5) / n
    found = edf.statistics(np.log(u)[None], np.log1p(-u)[None], None, False)
    # The midpoint rule's error for the entropy's integrand, summed in closed form by mpmath.
    with mp.workdps(40):
        total = mp.zeta(-1, n + 0.5, 1) - mp.zeta(-1, 0.5, 1) - mp.mpf(n) ** 2 / 2 * mp.log(n)
        assert found[2, 0] == pytest.approx(float(-n - 4 * total / n), abs=1e-9)


def test_nan_spoils_only_its_own_sample(edf):
    u = np.tile(np.linspace(0.1, 0.9, 6), (3, 1))
    u[1, 2] = np.nan
    found = edf.statistics(np.log(u), np.log1p(-u), None, False)
    assert np.isnan(found[:, 1]).all() and np.isfinite(found[:, 0]).all()
    assert_array_equal(found[:, 0], found[:, 2])


def test_wrong_arrays_are_refused(edf):
    table = np.zeros((2, 3))
    for arguments in [
        (table, table[:1], None),
        (table[0], table[0], None),
        (table, table, table.T),
    ]:
        with pytest.raises((TypeError, ValueError), match="a kernel needs"):
            edf.statistics(*arguments, False)
    sizes = np.array([0, np.nan, 1e9, 100, 100, 100])
    assert np.isnan(
        edf.kolmogorov_cdf(np.array([0.1, 0.1, 1e-6, np.nan, 0.9, np.inf]), sizes)
    ).all()


@pytest.mark.parametrize("n", [1, 2, 3, 10, 29, 30, 101, 140, 141, 2000, 100_000])
def test_the_law_of_kolmogorovs_distance(edf, n):
    distances = np.r_[np.linspace(0, 1.48, 24) / np.sqrt(n), 0.6 / n, 1 / n, (1.39 / n) ** (2 / 3)]
    distances = distances[distances <= 1]
    found = edf.kolmogorov_cdf(distances, np.full(distances.size, float(n)))
    assert_allclose(found, stats.kstwo.cdf(distances, n), 1e-9, 1e-100)


@pytest.mark.parametrize("n", [1, 4, 17, 140, 141, 3000])
def test_pvalues_keep_their_digits_in_the_tail(n):
    distances = np.r_[np.geomspace(0.1, 1, 40) ** 2, np.nan]
    found = ks_pvalues(distances, np.full(distances.size, n + 0.2))
    assert_allclose(found, stats.kstwo.sf(distances, n), 1e-9, 1e-300)

"""A rounded value is the interval of those that round to it."""

import pickle

import numpy as np
import pytest
from scipy import stats

import invweib as iw


def ends(sample):
    return np.transpose([sample._lower, sample._upper]).tolist()


def test_the_likelihood_is_that_of_the_intervals():
    x, law = np.array([0, 2, 2, 6], np.uint8), stats.invweibull(1.5, scale=2)
    expected = np.log(law.cdf([1, 3, 3, 7]) - law.cdf([0, 1, 1, 5])).sum()
    found = iw.Likelihood(iw.Sample(x, resolution=2), "invweibull").value([1.5, 2])
    assert found == pytest.approx(expected, rel=1e-13)


def test_coarse_rounding_leaves_no_bias():
    x = iw.invweibull.rvs(4, scale=2, size=20_000, random_state=0).round()
    assert iw.fit(iw.Sample(x, resolution=1), "invweibull").params["c"] == pytest.approx(
        4, rel=0.02
    )
    assert iw.fit(x, "invweibull").params["c"] < 3.3


def test_censored_rows_stand_and_windows_cut():
    sample = iw.Sample(
        [2, 2, 5, 4, 0],
        event=[1, 0, 1, 0, 0],
        entry=[2.25, 2.25, 0, 0, 0],
        cutoff=[9, 9, 4.75, 9, 9],
        resolution=1,
    )
    assert ends(sample) == [[2.25, 2.5], [2.25, 9], [4.5, 4.75], [4, 9], [0, 9]]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_neighbours_share_their_ends(dtype):
    sample = iw.Sample((np.arange(200) / 10).astype(dtype), resolution=0.1)
    assert np.array_equal(sample._lower[1:], sample._upper[:-1])


def test_it_is_stored_only_when_set():
    rounded, exact = iw.Sample([1, 2], resolution=0.5), iw.Sample([1, 2])
    restored = pickle.loads(pickle.dumps(rounded))
    assert (restored.resolution, ends(restored)) == (0.5, [[0.75, 1.25], [1.75, 2.25]])
    assert rounded.__getstate__().keys() - exact.__getstate__().keys() == {"resolution"}
    assert pickle.loads(pickle.dumps(exact)).resolution is None
    assert iw.Sample.from_intervals([1], [2]).resolution is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"resolution": h}, "one positive number") for h in (0, -1, np.nan, np.inf, [1, 1])),
        ({"resolution": 1e-17}, "row 0: .*finer than a double"),
        ({"resolution": 1, "x": [1, -1]}, "row 1: the value is -1"),
        ({"resolution": 1, "entry": [0, 2.6]}, "row 1: .*before its entry"),
        ({"resolution": 1, "cutoff": 1.5}, "row 1: .*outside its window"),
    ],
)
def test_what_cannot_have_been_rounded(arguments, message):
    with pytest.raises(ValueError, match=message):
        iw.Sample(**{"x": [1, 2], **arguments})

"""A `Sample` names the first row that contradicts itself."""

import numpy as np
import pytest

import invweib as iw


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"event": [1, 2, 0]}, "row 1: event is 2"),
        ({"entry": [0, 0, 4]}, "row 2: .* before its entry"),
        ({"entry": [0, 2, 0]}, "row 1: .* outside its window"),
        ({"entry": [0, -1, 0]}, "row 1: entry is -1"),
        ({"cutoff": 2.5}, "row 2: .* outside its window"),
        ({"cutoff": [np.nan, 9, 9]}, "row 0: cutoff is missing"),
        ({"event": [1, 1, 0], "cutoff": 3}, "row 2"),
        ({"weights": [1, -1, 1]}, "row 1: the weight is -1"),
        ({"weights": [0, 0, 0]}, "empty"),
        ({"event": [1, 0]}, "event has length 2 and the data has length 3"),
    ],
)
def test_inconsistent_rows(arguments, message):
    with pytest.raises(ValueError, match=message):
        iw.Sample([1, 2, 3], **arguments)


@pytest.mark.parametrize("row", [(2, 1), (-1, 1), (0, 0), (np.inf, np.inf), (1, np.nan)])
def test_inconsistent_intervals(row):
    with pytest.raises(ValueError, match="row 1"):
        iw.Sample.from_intervals(*np.transpose([(1, 2), row]))


@pytest.mark.parametrize(
    "index", [2, -1, slice(1, None, 2), [3, 0, 0], np.array([True, False, True, True])]
)
def test_indexing_takes_rows_as_an_array_does(index):
    columns = {
        "x": [3, 5, 8, 9],
        "event": [1, 0, 1, 1],
        "entry": [0, 1, 2, 0],
        "weights": [1, 2, 3, 4],
    }
    some = {name: np.atleast_1d(np.array(column)[index]) for name, column in columns.items()}
    found, expected = iw.Sample(**columns, resolution=1)[index], iw.Sample(**some, resolution=1)
    assert repr(found) == repr(expected) and found.to_pandas().equals(expected.to_pandas())


def test_indexing_a_sample_that_has_left_rows_out():
    sample = iw.Sample([1, 2, 3, 4], weights=[1, 0, 1, 1])
    assert sample[1].lower == sample.lower[1] == 3
    for mask in ([False, True, True], [False, True, True, True]):
        assert sample[mask].lower.tolist() == [3, 4]
    assert iw.Sample.progressive([1, 2], [0, 3])[:].scheme is None
    for index, error in [
        (3, IndexError),
        (0.5, IndexError),
        ((0, 1), IndexError),
        ([], ValueError),
    ]:
        with pytest.raises(error):
            sample[index]


def test_a_sample_is_one_object_to_numpy():
    samples = [iw.Sample([1, 2, 4]), iw.Sample([1, 3, 9])]
    held = np.array(samples, object)
    assert held.shape == (2,) and held[1] is samples[1] and not np.iterable(samples[0])
    assert iw.fit_many(held, "weibull").loglik.shape == (2,)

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

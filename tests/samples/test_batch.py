"""The record of observations, and batches of samples."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invweib as iw
from invweib._data.batch import Batch
from invweib._data.observations import COLUMNS, Observations
from invweib._regression.data.rows import Rows

EMPTY = Batch(np.array([0, 0]), np.empty(0))
SINGLES = [
    EMPTY,
    Batch.of(iw.Sample([1.0, 2.0, 3.0])),
    Batch.of(iw.Sample([4.0, 5.0], event=[True, False], weights=[2, 3])),
    EMPTY,
    Batch.of(iw.Sample([6.0, 7.0], entry=[1, 2], resolution=0.5)),
    Batch.of(iw.Sample.progressive([0.2, 0.8], removed=[1, 2])),
    Batch(np.array([0, 3]), np.array([8.0, np.nan, 9.0])).without(np.array([False, True, False])),
    EMPTY,
]
BATCH = Batch.joined(SINGLES)


def test_concatenation_fills_only_the_columns_that_some_part_has():
    exact = Observations(np.array([1.0]))
    censored = Observations(np.array([2.0]), np.array([np.inf]), weights=np.array([3.0]))
    both = Observations.concatenate([exact, censored])
    assert both.upper.tolist() == [1, np.inf]
    assert both.weights.tolist() == [1, 3]
    assert both.entry is None
    assert both.filled("entry").tolist() == [0, 0]
    assert both.filled("cutoff").tolist() == [np.inf, np.inf]
    assert both.counts() == {"exact": 1, "right-censored": 3}
    assert both.take(slice(1, 2)).has_columns_of(censored)


@pytest.mark.parametrize("places", [[5, 1, 1, 0, 6, 4], [7], [2], []])
def test_selected_samples_keep_all_that_is_theirs(places):
    chosen = BATCH.select(np.array(places, np.intp))
    assert chosen.offsets.size == len(places) + 1
    assert chosen.offsets[-1] == chosen.lower.size
    for i, place in enumerate(places):
        single = SINGLES[place]
        rows = slice(*chosen.offsets[i : i + 2])
        for name in COLUMNS:
            assert_array_equal(chosen.filled(name)[rows], single.filled(name))
        numbers = [0, 2] if place == 6 else range(single.lower.size)
        assert chosen.row_numbers[rows].tolist() == list(numbers)
        assert chosen.resolutions[i] == (0.5 if place == 4 else 0)
        assert chosen.schemes[i] == (single.schemes[0] if place == 5 else None)


def test_selection_adds_no_column():
    chosen = Batch.of_rows(np.arange(1.0, 7).reshape(3, 2)).select(np.array([2, 0]))
    assert chosen.has_columns_of(Observations(np.array([5.0, 6, 1, 2])))
    assert chosen.resolutions is chosen.row_numbers is chosen.schemes is None


@pytest.mark.parametrize("n", [2, 60, 4096])
def test_changes_to_several_rows_do_not_cancel_in_a_checksum(n):
    x = np.resize([21.0, 29.0], n)
    variants = [x, -x, 2 * x, 4 * x, x + 1, np.r_[25.0, 25.0, x[2:]], np.full(n, 25.5)]
    assert len(set(Batch.of_rows(np.array(variants)).checksums().tolist())) == len(variants)


def test_a_checksum_ignores_the_order_of_whole_rows_only():
    x = np.array([[1.0, 2, 3], [3, 1, 2], [3, 1, 2]])
    weights = np.array([[4.0, 5, 6], [6, 4, 5], [4, 5, 6]])
    given, reordered, mispaired = Batch.of_rows(x, x, weights).checksums()
    assert given == reordered != mispaired
    assert EMPTY.checksums().tolist() == [0]


def test_a_checksum_does_not_depend_on_how_the_sample_is_held():
    assert BATCH.checksums().tolist() == [one.checksums()[0] for one in SINGLES]
    for x in (np.array([1, 2, 3]), np.float32([1, 2, 3]), np.array([1.0, 0, 2, 0, 3])[::2]):
        assert Batch(np.array([0, 3]), x).checksums() == BATCH.checksums()[1]


@pytest.mark.parametrize("name", COLUMNS)
def test_a_change_shows_in_its_own_samples_checksum(name):
    column = getattr(BATCH, name).copy()
    column[BATCH.offsets[2]] = 4.5
    differs = replace(BATCH, **{name: column}).checksums() != BATCH.checksums()
    assert np.flatnonzero(differs).tolist() == [2]


def test_the_size_of_a_regressions_rows_counts_their_columns():
    x = np.arange(1.0, 1001)
    assert sys.getsizeof(Rows.of(iw.Sample(x), None, None, [x, x], [])) > 3 * x.nbytes

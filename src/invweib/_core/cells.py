"""How the samples of a batch are arranged and named, and notes that are counted over them."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

_WORD = re.compile("[A-Za-z]{2,}")  # One letter may be a number's exponent.
_MOST_VARIANTS = 3  # of one note that are given apart


def by_wording(counts: Mapping[str, int]) -> list[dict[str, int]]:
    """Group the counts of texts that differ only in their numbers, in order of appearance."""
    groups: dict[tuple[str, ...], dict[str, int]] = {}
    for text, count in counts.items():
        if count:
            groups.setdefault(tuple(_WORD.findall(text)), {})[text] = count
    return list(groups.values())


class Cells(NamedTuple):
    """The leading axes of a batch's results. A sample's place counts through them in C order."""

    shape: tuple[int, ...]
    labels: list[Any] | None = None

    @property
    def size(self) -> int:
        """The number of samples."""
        return math.prod(self.shape)

    def arranged(self, by_place: np.ndarray) -> np.ndarray:
        """Turn a first axis of places into these axes."""
        return by_place.reshape(self.shape + by_place.shape[1:])

    def position(self, place: int) -> Any:
        """Return the index in the results of the sample at a place."""
        if len(self.shape) == 1:
            return place
        return tuple(map(int, np.unravel_index(place, self.shape)))

    def name(self, place: int) -> Any:
        """Return a sample's label, or else its index."""
        return self.position(place) if self.labels is None else self.labels[place]

    def pandas_index(self) -> Any:
        """Return the labels, or else the positions, with a level for each axis."""
        import pandas as pd

        if len(self.shape) > 1:
            return pd.MultiIndex.from_product(list(map(range, self.shape)))
        return pd.RangeIndex(self.size) if self.labels is None else pd.Index(self.labels)

    def counted(self, notes: Mapping[str, int]) -> tuple[str, ...]:
        """Give each note once, with the number of samples that have it."""
        lines = []
        for variants in by_wording(notes):
            if len(variants) > _MOST_VARIANTS:
                example = f"with numbers of their own, as in: {next(iter(variants))}"
                variants = {example: sum(variants.values())}
            lines += [
                f"{count:,} of {self.size:,} fits: {note}" for note, count in variants.items()
            ]
        return tuple(lines)


SPREAD = ("5%", "median", "95%")


def spread(values: np.ndarray) -> list[float]:
    """Return the points of `SPREAD` among the values that are not nan."""
    known = values[~np.isnan(values)]
    if not known.size:
        return [math.nan] * len(SPREAD)
    # Between an infinite estimate and its neighbour there is nothing to interpolate.
    method: Any = "linear" if np.isfinite(known).all() else "nearest"
    return np.quantile(known, [0.05, 0.5, 0.95], method=method).tolist()

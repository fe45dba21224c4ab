"""A small summary of a stream, and the reduction of a Dask array to one."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._core.containers import is_dask, is_dask_frame
from .._core.state import Public, stamp, unstamp
from .._core.threads import serial
from .._kernels import binning
from .bins import Bins, Rows, add_values, merged
from .input import RowError, read_column, require_lifetimes, unmasked

_BUDGET = 768  # bins


class Sketch(metaclass=Public):
    """A summary of complete data, under 60 kB however much it has seen, that can be fitted.

    `fit` and `compare` take a sketch in place of the data. Sketches add with ``+``, so pieces
    of a stream can be summarised apart. A fit checks the sketch's accuracy, and warns where it
    cannot vouch for 7 digits.

    Examples
    --------
    >>> import invweib as iw
    >>> sketch = iw.Sketch()
    >>> for chunk in iw.datasets.load("guinea_pigs").reshape(6, 12):
    ...     sketch = sketch.update(chunk)
    >>> round(iw.fit(sketch, "moeiw").loglik, 5)
    -389.70895
    """

    def __init__(self) -> None:
        self._bins = Bins()

    @property
    def n(self) -> int:
        """The number of values seen."""
        return int(self._bins.masses.sum())

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        return {"exact": self.n}

    def update(self, chunk: Any) -> "Sketch":
        """Add values, in place.

        Parameters
        ----------
        chunk : array_like
            Positive, finite values; it may be empty. Masked values are left out. A Dask array is
            summarised block by block, where it lies.

        Returns
        -------
        Sketch
            This sketch.

        Raises
        ------
        ValueError
            Naming the chunk's first bad row. The sketch is then unchanged.
        """
        if is_dask(chunk):
            self._bins = merged([self._bins, _sketch_dask(chunk)._bins], _BUDGET)
            return self
        columns, rows = unmasked({"x": read_column(chunk, "the chunk")})
        with suppress(binning.NotLifetimesError):
            self._bins = add_values(self._bins, Rows(columns["x"]), _BUDGET)
            return self
        require_lifetimes(columns["x"], rows)
        raise ValueError("the chunk was changed while it was being read")

    def __add__(self, other: "Sketch") -> "Sketch":
        return total_of(self, other) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> "Sketch":
        # The built-in sum starts from 0.
        return total_of(self) if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        extent = f" from {self._bins.least:g} to {self._bins.most:g}" if self.n else ""
        return f"<Sketch of {self.n:,} values{extent}>"

    def __getstate__(self) -> dict[str, Any]:
        level, keys, sums, least, most, _ = self._bins
        return stamp(level=level, keys=keys, sums=sums, least=least, most=most)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        keys = np.array(state["keys"], np.int64)
        sums = np.array(state["sums"], float, order="C")
        self._bins = Bins(state["level"], keys, sums, state["least"], state["most"])


def total_of(*sketches: Sketch) -> Sketch:
    """Return a new sketch of all that these have seen."""
    total = Sketch()
    total._bins = merged([sketch._bins for sketch in sketches], _BUDGET)
    return total


def _sketch_block(block: Any, first_row: float) -> Sketch:
    try:
        with serial():  # Dask's workers own the cores.
            return Sketch().update(block)
    except RowError as error:
        if np.isnan(first_row):
            raise ValueError(f"row {error.row} of a block: {error.complaint}") from None
        raise RowError(error.row + int(first_row), error.complaint) from None


def _sketch_dask(array: Any) -> Sketch:
    """Sketch each block where it lies, and add the sketches in a fixed tree."""
    from dask import delayed

    if is_dask_frame(array):
        array = array.to_dask_array()
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(
            f"the data must be one column, not of shape {array.shape}; select a column"
        )
    if array.ndim == 2:
        array = array.blocks[:, array.chunks[1].index(1)]  # Any other chunks have no width.
    first_rows = np.cumsum([0, *array.chunks[0][:-1]])
    blocks = zip(array.to_delayed().ravel(), first_rows, strict=True)
    parts = [delayed(_sketch_block)(block, first_row) for block, first_row in blocks]
    while len(parts) > 1:
        parts = [delayed(total_of)(*parts[i : i + 16]) for i in range(0, len(parts), 16)]
    return parts[0].compute()

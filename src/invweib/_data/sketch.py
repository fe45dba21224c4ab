"""A small summary of a stream, and the reduction of a Dask array to one."""

from typing import Any

import numpy as np

from .._kernels.codes import Column, Kind
from .._core.threads import serial
from .._core.state import stamp, unstamp
from .bins import POWERS, Bins, add_values, gauss_nodes, merged
from .input import read_column, require_lifetimes, unmasked_rows
from .sample import Sample, as_sample


class Sketch:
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

    __module__ = "invweib"

    def __init__(self) -> None:
        self._bins = Bins()

    @property
    def n(self) -> int:
        """The number of values seen."""
        return int(self._bins.sums[:, 0].sum())

    def update(self, chunk: Any) -> "Sketch":
        """Add values, in place.

        Parameters
        ----------
        chunk : array_like
            Positive, finite values; it may be empty. Masked values are left out.

        Returns
        -------
        Sketch
            This sketch.

        Raises
        ------
        ValueError
            Naming the chunk's first bad row. The sketch is then unchanged.
        """
        x = read_column(chunk, "the chunk")
        rows = unmasked_rows(x.size, chunk)
        x = x if rows is None else x[rows]
        require_lifetimes(x, rows)
        self._bins = add_values(self._bins, x)
        return self

    def __add__(self, other: "Sketch") -> "Sketch":
        return _total(self, other) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> "Sketch":
        # The built-in sum starts from 0.
        return _total(self) if isinstance(other, int) and other == 0 else NotImplemented

    def _columns(self, per_bin: int = POWERS // 2) -> list[Column]:
        values, weights = gauss_nodes(self._bins, per_bin)
        return [Column(Kind.EXACT, values, weights=weights)]

    def __repr__(self) -> str:
        extent = f" from {self._bins.least:g} to {self._bins.most:g}" if self.n else ""
        return f"<Sketch of {self.n:,} values{extent}>"

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**self._bins._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._bins = Bins(**unstamp(state))


def _total(*sketches: Sketch) -> Sketch:
    total = Sketch()
    total._bins = merged([sketch._bins for sketch in sketches])
    return total


def _sketch_block(block: Any, first_row: float) -> Sketch:
    try:
        with serial():  # Dask's workers own the cores.
            return Sketch().update(block)
    except ValueError as error:
        head, _, rest = str(error).partition(": ")
        if not head.startswith("row "):
            raise
        if np.isnan(first_row):
            raise ValueError(f"{head} of a block: {rest}") from None
        raise ValueError(f"row {int(head[4:]) + int(first_row)}: {rest}") from None


def _sketch_dask(array: Any) -> Sketch:
    """Sketch each block where it lies, and add the sketches in a fixed tree."""
    from dask import delayed

    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"the data must be one column, not of shape {array.shape}")
    first_rows = np.cumsum([0, *array.chunks[0][:-1]])
    blocks = zip(array.to_delayed().ravel(), first_rows, strict=True)
    parts = [delayed(_sketch_block)(block, first_row) for block, first_row in blocks]
    while len(parts) > 1:
        parts = [delayed(_total)(*parts[i : i + 16]) for i in range(0, len(parts), 16)]
    return parts[0].compute()


Data = Sample | Sketch


def as_data(data: Any) -> Data:
    """Return what can be fitted: the rows, or a sketch of rows that are not here."""
    if hasattr(data, "to_dask_array"):
        data = data.to_dask_array()
    if hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed"):
        data = _sketch_dask(data)
    elif isinstance(data, Sketch):
        data = _total(data)  # A copy, since the caller's may go on growing.
    else:
        return as_sample(data)
    if not data.n:
        raise ValueError("the data is empty: the sketch has seen no values")
    return data


def rows_of(data: Any, purpose: str) -> Sample:
    """Return the data as a `Sample`, for a purpose that a sketch cannot serve."""
    if isinstance(data, Sketch):
        raise ValueError(f"{purpose} needs the rows themselves, which a sketch does not keep")
    return as_sample(data)

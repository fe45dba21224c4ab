"""A small summary of a stream, and the reduction of a Dask array to one."""

from typing import Any

from .._core.state import stamp, unstamp
from .bins import Bins, add_values, merged
from .input import read_column, require_lifetimes, unmasked_rows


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
        return total_of(self, other) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> "Sketch":
        # The built-in sum starts from 0.
        return total_of(self) if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        extent = f" from {self._bins.least:g} to {self._bins.most:g}" if self.n else ""
        return f"<Sketch of {self.n:,} values{extent}>"

    def __getstate__(self) -> dict[str, Any]:
        level, keys, sums, least, most = self._bins
        return stamp(level=level, keys=keys, sums=sums, least=least, most=most)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        self._bins = Bins(*(state[key] for key in ("level", "keys", "sums", "least", "most")))


def total_of(*sketches: Sketch) -> Sketch:
    """Return a new sketch of all that these have seen."""
    total = Sketch()
    total._bins = merged([sketch._bins for sketch in sketches])
    return total

"""Flat batches of parameters, and of integrals with their errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import allocate, as_parameter
from ..._core.errors import warn
from ..._core.types import Array

EPSILON = float(np.finfo(float).eps)
# A method that returns a bare number warns if its relative error may be above this.
TRUSTED = 1e-8


class Control(NamedTuple):
    """How an integral is to be computed."""

    method: str = "auto"
    rtol: float = 1e-12
    max_terms: int = 1_000_000


DEFAULT = Control()


def information_entry(values: Array, diagonal: bool) -> Array:
    """Replace what overflow has made nan in an entry of the Fisher information."""
    lost = np.isnan(values)
    if lost.any():
        warn("the scores leave the doubles; entries of the Fisher information are set to inf or 0")
    return np.where(lost, np.inf if diagonal else 0.0, values)


class Estimate:
    """Integrals, each ``exp(log_scale) * sum``, so that none overflows on the way.

    `size` is the integral of the absolute value; it and `error` are on the scale of `sum`.
    """

    def __init__(self, table: Array) -> None:
        self.table = table
        self.log_scale, self.sum, self.size, self.error, self.terms, self.by_series = table

    @classmethod
    def exact(cls, values: Array) -> "Estimate":
        """Wrap values that took no work and have no error."""
        estimate = cls(np.zeros((6, *values.shape)))
        estimate.sum[...], estimate.size[...] = values, np.abs(values)
        return estimate

    def __setitem__(self, where: Any, other: "Estimate") -> None:
        self.table[:, where] = other.table

    def _scaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            half = np.exp(0.5 * self.log_scale)
            scaled = values * half * half
        lost = np.isnan(scaled)  # 0 and inf stay what they are, on any scale
        return np.where(lost & (half == half), values, scaled) if lost.any() else scaled

    @property
    def value(self) -> Array:
        """The integrals."""
        return self._scaled(self.sum)

    @property
    def absolute_error(self) -> Array:
        """Bounds on their errors."""
        vanished = (self.log_scale < -1e4) & np.isfinite(self.sum)
        vanished &= (self.error < np.inf) | (self.terms > 0)  # a guess is in doubt on any scale
        return np.where(vanished, 0.0, self._scaled(self.error))

    def within(self, rtol: float) -> Any:
        """Tell where the error is at most `rtol` of the size, or far outside the doubles."""
        met = (self.error <= rtol * self.size) & (self.error < np.inf)
        if met.all():
            return met
        overflows = (self.log_scale > 1500) & (self.sum > 0) & (self.terms > 0)
        return met | (self.absolute_error == 0) | overflows

    def trusted(self, what: str) -> "Estimate":
        """Return self, after a warning if any value is in doubt."""
        doubtful = np.count_nonzero(~self.within(TRUSTED))
        if doubtful:
            warn(
                f"the relative error of {what} may be above {TRUSTED:g} "
                f"({doubtful} of {self.sum.size} values)"
            )
        return self


class Batch:
    """A model's parameters and an argument, broadcast, flattened, and kept where valid."""

    def __init__(
        self,
        model: Any,
        parameters: tuple[Sequence[Any], Any, Any],
        argument: Any = 0.0,
        name: str = "x",
    ) -> None:
        shapes, loc, scale = parameters
        names = (name, *model.domains, "loc", "scale")
        given = list(map(as_parameter, (argument, *shapes, loc, scale), names))
        self.model, self.shape = model, np.broadcast(*given).shape
        table = allocate((len(given), *self.shape))
        for i, values in enumerate(given):
            table[i] = values
        table = table.reshape(len(given), -1)
        self.valid = model._valid(*table[1:-2]) & (table[0] == table[0]) & (table[-1] > 0)
        self.valid &= np.isfinite(table[-2:]).all(axis=0)
        if not self.valid.all():
            table = table[:, self.valid]
        self.argument, self.shapes, self.loc, self.scale = table[0], table[1:-2], *table[-2:]

    def restore(self, values: Any, fill: Any = np.nan) -> Any:
        """Give values the shape that was broadcast, with `fill` for what was invalid."""
        if len(values) < self.valid.size:
            kept, values = values, np.full((self.valid.size, *values.shape[1:]), fill, values.dtype)
            values[self.valid] = kept
        return values.reshape((*self.shape, *values.shape[1:]))[()]

"""Coordinates without ends, in which a posterior is sampled.

The search's straighten the ridges of the likelihood, and so suit a posterior that the data shapes.
Plain ones, a log or a logit for each parameter, suit one that the priors shape.
"""

import math
from functools import cached_property, partial

import numpy as np

from .._core.threads import map_chunks
from .._core.types import Array
from .._data.objective import Objective
from .._distributions.family import CompiledFamily
from .._distributions.transforms import Transform, between
from .._fitting.specification import Specification
from .._kernels.codes import Exponent, Role, Status
from .._kernels.law_coordinates import LawCoordinates
from .priors import Priors

_CHUNK = 600  # rows, each of which takes about a microsecond
_RIDGE_WIDTH = 2.5  # spans every basin of a coordinate that the data does not pin


def _centre_and_width(positions: Array) -> tuple[Array, Array]:
    """By quantiles, as a vague prior puts some positions far out or nowhere."""
    ordered = np.sort(np.where(np.isfinite(positions), positions, np.nan), axis=0)
    places = np.outer([0.1, 0.5, 0.9], np.isfinite(ordered).sum(axis=0)).astype(np.intp)
    low, centre, high = np.take_along_axis(ordered, places, 0)
    return np.nan_to_num(centre), np.where(high > low, (high - low) / 2, _RIDGE_WIDTH)


class Coordinates:
    """A position has the search's coordinates, if there is a `law`, and then the plain ones."""

    def __init__(
        self,
        spec: Specification,
        priors: Priors,
        objective: Objective,
        law: LawCoordinates | None = None,
    ) -> None:
        family = spec.family
        names = list(spec.family.domains)
        self.law = law
        self._priors = priors
        self._size = objective.size
        self._template = np.array([spec.fixed.get(name, math.nan) for name in names])
        self._searched = len(law.free) if law else 0
        self._plain: dict[int, Transform] = {}
        for name, (low, high) in priors.supports.items():
            if law is None or name in family.redundant(spec.fixed):
                least = objective.least_bound if name == family.bound else low
                self._plain[names.index(name)] = between(max(low, least), high)

    @classmethod
    def of_search(
        cls, spec: Specification, priors: Priors, objective: Objective
    ) -> "Coordinates | None":
        """Return the search's, unless the model or the data has none."""
        family = spec.family
        if not (isinstance(family, CompiledFamily) and objective.rows):
            return None
        spare = {n: v for n, v in family.redundant(spec.fixed).items() if n not in spec.fixed}
        if spare and family.exponent != Exponent.POWER:  # Holding it would leave out some laws.
            return None
        fixed = family.vector(spec.fixed | spare)
        law = LawCoordinates(family.codes, family.starts, objective.contiguous(), fixed, None)
        has_some = law.status == Status.CONVERGED and law.free
        return cls(spec, priors, objective, law) if has_some else None

    def to_params(self, positions: Array) -> tuple[Array, Array]:
        """Return rows of parameters, and the logs of their Jacobians."""
        size = len(positions)
        first = self._searched
        params = np.tile(self._template, (size, 1))
        logs = np.zeros(size)
        totals = np.zeros(size)
        for axis, (column, transform) in enumerate(self._plain.items(), first):
            params[:, column] = transform.value(positions[:, axis])
            totals += transform.log_jacobian(positions[:, axis])
        if self.law is not None:
            own = np.ascontiguousarray(positions[:, :first])
            map_chunks(partial(self.law.to_params, own, params, logs), size, _CHUNK)
        return params, totals + logs

    def from_params(self, params: Array) -> Array:
        """Return the positions of rows of parameters."""
        searched = [] if self.law is None else [self.law.from_params(params)]
        plain = (each.coordinate(params[:, column]) for column, each in self._plain.items())
        return np.column_stack([*searched, *plain])

    @cached_property
    def _of_priors(self) -> tuple[Array, Array]:
        return _centre_and_width(self.from_params(self._priors.spread))

    def guesses(self, others: Array | None) -> tuple[Array, Array]:
        """Return centres and widths of where the posterior may lie, as near `others` too."""
        centre, width = self._of_priors
        found = [(centre, width)]
        if others is not None:
            found.append(_centre_and_width(self.from_params(others)))
        if self.law is not None:
            # The data pins the height and the slope. The rest follow the priors, or any basin.
            slots = np.array(self.law.free)
            rest = np.s_[self._searched :]
            own = np.where(
                slots <= Role.SHAPE, np.clip(3 / math.sqrt(self._size), 0.2, 1.5), _RIDGE_WIDTH
            )
            anywhere = np.r_[self.law.start[slots], centre[rest]], np.r_[own, width[rest]]
            is_pinned = np.r_[slots <= Role.SHAPE, np.zeros(len(self._plain), bool)]
            found += [anywhere, tuple(np.where(is_pinned, anywhere, (centre, width)))]
        centres, widths = np.swapaxes(found, 0, 1)
        return centres, widths

    def around(self, peaks: Array) -> list[tuple[Array, Array]]:
        """Return the like for each peak of the likelihood alone."""
        centre, width = self._of_priors
        at = self.from_params(peaks)
        is_inside = np.isfinite(at)  # An edge is at infinity.
        centres = np.where(is_inside, at, centre - 2 * width)
        widths = np.where(is_inside, 1 / math.sqrt(self._size or 1), width)
        return list(zip(centres[:, None], widths[:, None], strict=True))

    def is_beyond_walls(self, positions: Array) -> bool:
        """Tell if many positions lie where the search's coordinates have not been made to hold."""
        if self.law is None:
            return False
        own = positions[:, : self._searched]
        slots = self.law.free
        beyond = (own < self.law.low[slots]) | (own > self.law.high[slots])
        return bool(beyond[:, np.less_equal(slots, Role.SHAPE)].any(axis=1).mean() > 0.01)

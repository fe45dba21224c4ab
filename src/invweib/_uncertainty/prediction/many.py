"""Predictions for many fits at once, with limits by the delta method."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._core.errors import ignoring_float_errors, silenced
from ..._core.threads import map_chunks
from ..._core.types import Array
from ..._fitting.estimates import Estimates
from ..._fitting.specification import Specification
from ..cautions import delta_notes
from ..wald import Confidence
from .delta import Stencil, delta_limits
from .laws import Laws
from .limits import make_rise, with_limits
from .predict import NO_SURVIVOR, POINTS_AT_ONCE, has_no_survivor, slices
from .quantities import Quantity
from .request import Request, distinct

_ANSWERS_AT_ONCE = 1 << 12  # Python's share is then a few per cent, and the arrays stay small.


class Answers(NamedTuple):
    """What could be found for all the fits together."""

    found: Array  # the value and both limits, by fit and point
    left: np.ndarray  # the places of the fits whose limits need their own data
    notes: Counter[str]  # of the others


def _by_pattern(moves: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each distinct row of a table of flags, with the places that have it."""
    left = np.arange(len(moves))
    while left.size:
        pattern = moves[left[0]]
        is_same = (moves[left] == pattern).all(axis=1)
        yield pattern, left[is_same]
        left = left[~is_same]


class _Predictor(NamedTuple):
    """One quantity at distinct points, for any of a batch's fits."""

    spec: Specification
    estimates: Estimates
    quantity: Quantity
    at: Array

    def laws(self, rows: Array, quantity: Quantity) -> Laws:
        return Laws(self.spec.model, self.spec.family.domains, rows, quantity.given)

    def are_regular(self, places: np.ndarray, laws: Laws) -> np.ndarray:
        """Tell which fits have limits that follow from their estimates and curvature alone."""
        if self.spec.family.bound in self.spec.free:
            return np.zeros(places.size, bool)
        is_regular = np.isfinite(self.estimates.relative_cov[places]).all(axis=(1, 2))
        if self.quantity.needs_mean:
            is_regular &= laws.mean()[:, 0] != np.inf
        return np.asarray(is_regular)

    def _ends(self, stencil: Stencil, part: slice) -> Array:
        quantity = self.quantity.take(part)
        _, fits, parameters = stencil.rows.shape
        # The kernels read each parameter as an array of its own.
        laws = self.laws(np.asfortranarray(stencil.rows.reshape(-1, parameters)), quantity)
        ends = delta_limits(stencil, laws, quantity, self.at[part], traced=True)
        return ends.reshape(2, fits, -1)

    def ends(self, places: np.ndarray, z: float) -> Array:
        """Return the limits of the measure, by fit and point."""
        params = self.estimates.params[places]
        covs = self.estimates.relative_cov[places]
        scales = self.estimates.scales(self.spec.family, places)
        ends = np.empty((2, places.size, self.at.size))
        # A parameter on an edge has no variance, and is not stepped.
        for moves, some in _by_pattern(np.diagonal(covs, axis1=1, axis2=2) > 0):
            stencil = Stencil.of_many(params[some], covs[some], scales[some], moves, z)
            for part in slices(self.at.size, POINTS_AT_ONCE):
                ends[:, some, part] = self._ends(stencil, part)
        make_rise(ends, self.quantity, self.at)
        return ends

    @ignoring_float_errors
    def answers(self, places: np.ndarray, confidence: Confidence | None) -> Answers:
        quantity = self.quantity
        laws = self.laws(self.estimates.params[places], quantity)
        found = np.full((3, places.size, self.at.size), np.nan)
        found[0] = quantity.value(laws, self.at)
        is_done = np.ones(places.size, bool)
        notes: Counter[str] = Counter()
        if confidence is not None:
            # Laws at the rim of the stencil make integrals, and SciPy, complain needlessly.
            with silenced():
                is_done = self.are_regular(places, laws)
                done = places[is_done]
                ends = self.ends(done, confidence.z)
            found[:, is_done] = with_limits(found[0, is_done], ends, quantity, self.at, confidence)
            notes = delta_notes(
                self.spec, self.estimates.codes[done], self.estimates.failures[done]
            )
        notes[NO_SURVIVOR] = int(np.count_nonzero(has_no_survivor(laws) & is_done))
        return Answers(found, places[~is_done], notes)


def predict_together(
    spec: Specification,
    estimates: Estimates,
    asked: Request,
    confidence: Confidence | None,
    advance: Callable[[int], object] = bool,
) -> Answers:
    """Return every fit's value, and with a `confidence` the limits of those that are regular.

    `advance` is told how many more fits have their whole answer.
    """
    out = asked.blank(len(estimates.codes))
    fitted = estimates.fitted
    quantity, points, places = asked.listed()
    quantity, points, copies = distinct(quantity, points)
    if not (points.size and fitted.size):
        advance(fitted.size)
        return Answers(out, fitted[:0], Counter())
    predictor = _Predictor(spec, estimates, quantity, points)

    def answer(start: int, stop: int) -> tuple[np.ndarray, Counter[str]]:
        some = fitted[start:stop]
        found, left, notes = predictor.answers(some, confidence)
        out[:, some[:, None], places] = found[..., copies]
        advance(some.size - left.size)
        return left, notes

    parts = map_chunks(answer, fitted.size, math.ceil(_ANSWERS_AT_ONCE / points.size))
    left = np.concatenate([left for left, _ in parts])
    return Answers(out, left, sum((notes for _, notes in parts), Counter()))

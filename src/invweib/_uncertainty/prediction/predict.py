"""Put a quantity and a way of finding limits together, for one fit."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.arrays import allocate, as_floats
from ..._core.errors import silenced, unknown, warn
from ..._core.types import Array
from ..._fitting.engines import Fitted
from ..bootstrap import Replicates, order_limits
from ..cautions import prediction_notes
from ..wald import Confidence
from .bound import Bound, Regions
from .delta import Stencil, delta_limits
from .extremes import LikelihoodRegion
from .laws import Laws
from .quantities import Quantity, as_quantity, tail_weight
from .result import Prediction

_VALUES_AT_ONCE = 1 << 18
_USUAL_LAWS = 32  # that the delta method or the likelihood ratio takes at once, roughly
_ROUNDING = 1e-12  # of a quantity on its way to its measure and back
_NO_CURVATURE = "the likelihood has no curvature here for the delta method; use method='profile'"
_NO_DERIVATIVE = "an infinite mean has no standard error, so its limits are the likelihood ratio's"
_NO_SURVIVOR = "no unit survives to `given` under the fitted law, so it is taken to fail at once"
UNSETTLED = "the search for a likelihood-ratio limit did not converge, so it may be too narrow"


class _Method:
    """A way to find the limits of a measure."""

    holds_estimate = True  # so its limits are stretched to that, if they lie to one side

    def __init__(self, fitted: Fitted, regions: Regions, confidence: Confidence) -> None:
        self.fitted, self.regions, self.confidence = fitted, regions, confidence
        self.notes: list[str] = []

    def laws(self, rows: Array, quantity: Quantity) -> Laws:
        return Laws(self.fitted.spec.model, self.fitted.estimate.params, rows, quantity.given)

    def estimate(self, quantity: Quantity) -> Laws:
        return self.laws(np.array([list(self.fitted.estimate.params.values())]), quantity)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        """Return an array of shape (2, points)."""
        raise NotImplementedError


class _Profile(_Method):
    holds_estimate = False  # A local fit can lie outside the region.

    @cached_property
    def region(self) -> LikelihoodRegion:
        return LikelihoodRegion.of(self.fitted, self.regions, self.confidence)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        region, ends = self.region, np.full((2, at.size), np.nan)

        def measure(rows: Array, points: Array) -> Array:
            found = quantity.measure(self.laws(rows, quantity), points)
            # Far in a tail, the log of a probability is itself an exponential.
            return np.arcsinh(found) if quantity.is_logged else found

        def weight(rows: Array, points: Array) -> Array:
            return tail_weight(self.laws(rows, quantity), points)

        if quantity.needs_mean:  # Where it is infinite, no slope leads to where it is not.
            was_settled = region.is_settled
            region.add([region.extremes(weight, at[:1], side)[0].row for side in (-1, 1)])
            region.is_settled = was_settled
        for end, side in enumerate((-1, 1)):
            if self.confidence.side != ("upper", "lower")[end != quantity.is_reversed]:
                ends[end] = [each.value for each in region.extremes(measure, at, side)]
        if not region.is_settled:
            self.notes.append(UNSETTLED)
        return np.sinh(ends) if quantity.is_logged else ends


class _Wald(_Method):
    @cached_property
    def stencil(self) -> Stencil | None:
        bound = Bound.of(self.fitted, self.regions, self.confidence)
        return Stencil.of(self.fitted, self.confidence.z, bound)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        if self.stencil is None:
            self.notes.append(_NO_CURVATURE)
            return np.full((2, at.size), np.nan)
        laws = self.laws(self.stencil.rows, quantity)
        ends = delta_limits(self.stencil, laws, quantity, at)
        if quantity.needs_mean and self.estimate(quantity).mean()[0, 0] == np.inf:
            profile = _Profile(self.fitted, self.regions, self.confidence)
            ends = profile.limits(quantity, at)
            self.notes += [_NO_DERIVATIVE, *profile.notes]
        return ends


class _Bootstrap(_Method):
    def __init__(
        self, fitted: Fitted, regions: Regions, confidence: Confidence, replicates: Replicates
    ) -> None:
        super().__init__(fitted, regions, confidence)
        self.rows = replicates.rows
        self.notes += [*replicates.notes, *replicates.too_few(confidence.central)]

    def limits(self, quantity: Quantity, at: Array) -> Array:
        measures = quantity.measure(self.laws(self.rows, quantity), at)
        return order_limits(measures, self.confidence.central)


METHODS = ("wald", "profile", "bootstrap")


def _predict(method: _Method, quantity: Quantity, at: Array, rows: int) -> Array:
    """Return the values and the limits at distinct points, with `rows` laws taken at a time."""
    laws = method.estimate(quantity)
    value = quantity.value(laws, at)[0]
    if quantity.given is not None and laws.call("logsf", quantity.given)[0, 0] == -np.inf:
        method.notes.append(_NO_SURVIVOR)
    # Laws at the rim of the region make integrals, and SciPy, complain of what does not matter.
    with silenced():
        parts = np.array_split(at, -(-at.size * rows // _VALUES_AT_ONCE))
        ends = np.hstack([method.limits(quantity, part) for part in parts if part.size])
    if quantity.rises:  # A search's tolerance must not show as a wiggle.
        order = np.argsort(quantity.position(at))
        ends[0, order[::-1]] = np.minimum.accumulate(ends[0, order[::-1]])
        ends[1, order] = np.maximum.accumulate(ends[1, order])
    if method.confidence.side != "both":
        end = int((method.confidence.side == "lower") != quantity.is_reversed)
        ends[end] = np.inf if end else -np.inf
    ends = quantity.from_measure(ends[::-1] if quantity.is_reversed else ends, at)
    if method.holds_estimate:
        ends = np.array([np.minimum(ends[0], value), np.maximum(ends[1], value)])
    return np.vstack([value, np.where(np.isclose(ends, value, _ROUNDING, 0), value, ends)])


def _as_ages(given: Any, shape: tuple[int, ...]) -> tuple[Array, tuple[int, ...]]:
    ages = as_floats(given, "given")
    if not np.all((ages >= 0) & (ages < np.inf)):
        raise ValueError("given is an age already survived, so it must be finite and not negative")
    try:
        return ages, np.broadcast_shapes(shape, ages.shape)
    except ValueError:
        raise ValueError(
            f"given, of shape {ages.shape}, does not broadcast with at, of shape {shape}"
        ) from None


def predict(
    fitted: Fitted,
    regions: Regions,
    name: str,
    at: Any,
    given: Any,
    confidence: Confidence,
    method: str,
    replicates: Any = None,
    rng: Any = None,
) -> Prediction:
    """Estimate a quantity at each point, with its limits."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    quantity = as_quantity(name, "loc" in fitted.estimate.params)
    points = quantity.points(at)
    ages, shape = _as_ages(0.0 if given is None else given, points.shape)
    if method == "bootstrap":
        drawn = Replicates.of(fitted, replicates, rng)
        finder: _Method = _Bootstrap(fitted, regions, confidence, drawn)
        rows = len(drawn.rows)
    else:
        finder, rows = (
            (_Wald if method == "wald" else _Profile)(fitted, regions, confidence),
            _USUAL_LAWS,
        )
    out = allocate((3, *shape))
    out[...] = np.nan
    flat_points, flat_ages = (np.broadcast_to(each, shape).ravel() for each in (points, ages))
    asked = ~np.isnan(flat_points)
    with np.errstate(all="ignore"):
        for age in np.unique(flat_ages[asked]).tolist():
            some = asked & (flat_ages == age)
            distinct, places = np.unique(flat_points[some], return_inverse=True)
            aged = quantity if given is None else replace(quantity, given=age)
            out.reshape(3, -1)[:, some] = _predict(finder, aged, distinct, rows)[:, places]
    if UNSETTLED in finder.notes:
        warn(UNSETTLED)
    notes = [*finder.notes, *prediction_notes(fitted, method)]
    return Prediction(
        model=fitted.spec.model.name,
        quantity=name,
        at=None if at is None else points.copy()[()],
        given=None if given is None else ages.copy()[()],
        level=confidence.level,
        side=confidence.side,
        method=method,
        **dict(zip(("value", "low", "high"), out, strict=True)),
        notes=tuple(dict.fromkeys(notes)),
    )

"""Put a quantity and a way of finding limits together, for one fit."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..._core.errors import ignoring_float_errors, silenced, unknown, warn
from ..._core.types import Array
from ..._fitting.engines import Fitted
from ..._fitting.specification import Specification
from ..bootstrap import Replicates, order_limits
from ..cautions import prediction_notes
from ..wald import Confidence
from .bound import Bound, Regions
from .delta import Stencil, delta_limits
from .extremes import LikelihoodRegion
from .laws import Laws
from .quantities import Quantity, as_quantity, tail_weight
from .request import Request
from .result import Prediction

_VALUES_AT_ONCE = 1 << 18
_USUAL_LAWS = 32  # that the delta method or the likelihood ratio takes at once, roughly
_ROUNDING = 1e-12  # of a quantity on its way to its measure and back
_NO_CURVATURE = "the likelihood has no curvature here for the delta method; use method='profile'"
_NO_DERIVATIVE = "an infinite mean has no standard error, so its limits are the likelihood ratio's"
_NO_SURVIVOR = "no unit survives to `given` under the fitted law, so it is taken to fail at once"
UNSETTLED = "the search for a likelihood-ratio limit did not converge, so it may be too narrow"


class Units(Protocol):
    """Rows of covariates, each of which has its own law."""

    @property
    def size(self) -> int:
        """How many there are."""

    def take(self, some: Any) -> "Units":
        """Return some of them."""

    def laws(self, params: Array) -> dict[str, Array]:
        """Return the model's parameters, of shape (m, units), at m rows of the fit's."""


class _Method:
    """A way to find the limits of a measure."""

    holds_estimate = True  # so its limits are stretched to that, if they lie to one side

    def __init__(self, fitted: Fitted, regions: Regions, confidence: Confidence) -> None:
        self.fitted, self.regions, self.confidence = fitted, regions, confidence
        self.notes: list[str] = []
        self.units: Units | None = None  # those in hand, for a regression

    def laws(self, rows: Array, quantity: Quantity) -> Laws:
        """Return the law at each row of parameters; for a regression, of each unit in turn."""
        names: Any = self.fitted.estimate.params
        if self.units is not None:
            names = self.units.laws(rows)
            rows = np.stack([column.ravel() for column in names.values()], axis=1)
        return Laws(self.fitted.spec.model, names, rows, quantity.given)

    def estimate(self, quantity: Quantity) -> Laws:
        return self.laws(np.array([list(self.fitted.estimate.params.values())]), quantity)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        """Return an array with a row for each side, of the points of each unit in turn."""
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
    def profile(self) -> _Profile:
        return _Profile(self.fitted, self.regions, self.confidence)

    @cached_property
    def stencil(self) -> Stencil | None:
        bound = Bound.of(self.fitted, self.regions, self.confidence)
        return Stencil.of(self.fitted, self.confidence.z, bound)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        if self.stencil is None:
            self.notes.append(_NO_CURVATURE)
            return np.full((2, at.size), np.nan)
        laws = self.laws(self.stencil.rows, quantity)
        ends = delta_limits(self.stencil, laws, quantity, at, traced=self.units is None)
        if quantity.needs_mean and self.estimate(quantity).mean()[0, 0] == np.inf:
            self.profile.units = self.units
            ends = self.profile.limits(quantity, at)
            self.notes += [_NO_DERIVATIVE, *self.profile.notes]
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
        return order_limits(measures.reshape(len(self.rows), -1), self.confidence.central)


METHODS = ("wald", "profile", "bootstrap")


def _one_sided(ends: Array, quantity: Quantity, confidence: Confidence) -> Array:
    """Open the limit of a measure that is not wanted, and put the two in the quantity's order."""
    if confidence.side != "both":
        end = int((confidence.side == "lower") != quantity.is_reversed)
        ends[end] = np.inf if end else -np.inf
    return ends[::-1] if quantity.is_reversed else ends


def _predict(method: _Method, quantity: Quantity, at: Array, rows: int) -> Array:
    """Return the values and limits, by unit and distinct point, taking `rows` laws at a time."""
    laws = method.estimate(quantity)
    value = np.broadcast_to(quantity.value(laws, at), (len(laws.rows), at.size))
    if quantity.given is not None and np.any(laws.call("logsf", quantity.given) == -np.inf):
        method.notes.append(_NO_SURVIVOR)
    # Laws at the rim of the region make integrals, and SciPy, complain of what does not matter.
    with silenced():
        parts = np.array_split(at, -(-value.size * rows // _VALUES_AT_ONCE))
        found = [method.limits(quantity, part) for part in parts if part.size]
        ends = np.concatenate([each.reshape(2, len(value), -1) for each in found], axis=2)
    if quantity.rises:  # A search's tolerance must not show as a wiggle.
        order = np.argsort(quantity.position(at))
        ends[0][:, order[::-1]] = np.minimum.accumulate(ends[0][:, order[::-1]], axis=1)
        ends[1][:, order] = np.maximum.accumulate(ends[1][:, order], axis=1)
    ends = quantity.from_measure(_one_sided(ends, quantity, method.confidence), at)
    if method.holds_estimate:
        ends = np.array([np.minimum(ends[0], value), np.maximum(ends[1], value)])
    return np.array([value, *np.where(np.isclose(ends, value, _ROUNDING, 0), value, ends)])


def _blocks(
    method: _Method, units: Units | None, quantity: Quantity, values: int
) -> Iterator[slice]:
    """Hand a method the units a few at a time; singly, where each needs a search of its own."""
    if units is None:
        yield slice(1)
        return
    method.units = units
    is_searched = isinstance(method, _Profile)
    if isinstance(method, _Wald) and quantity.needs_mean:
        is_searched = bool(np.any(method.estimate(quantity).mean() == np.inf))
    size = 1 if is_searched else max(_VALUES_AT_ONCE // values, 1)
    for start in range(0, units.size, size):
        method.units = units.take(slice(start, start + size))
        yield slice(start, start + size)


def predict(
    fitted: Fitted,
    regions: Regions,
    name: str,
    at: Any,
    given: Any,
    confidence: Confidence,
    method: str,
    draw: Callable[[], Replicates],
    units: Units | None = None,
) -> Prediction:
    """Estimate a quantity at each point, with its limits; given `units`, for each of them."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    quantity = as_quantity(name, units is None and "loc" in fitted.estimate.params)
    asked = Request.of(quantity, at, given)
    if method == "bootstrap":
        drawn = draw()
        finder: _Method = _Bootstrap(fitted, regions, confidence, drawn)
        rows = len(drawn.rows)
    else:
        finder, rows = (
            (_Wald if method == "wald" else _Profile)(fitted, regions, confidence),
            _USUAL_LAWS,
        )
    out = asked.blank(1 if units is None else units.size)
    with np.errstate(all="ignore"):
        for aged, distinct, some, places in asked.groups():
            for block in _blocks(finder, units, aged, distinct.size * rows):
                found = _predict(finder, aged, distinct, rows)
                out.reshape(*out.shape[:2], some.size)[:, block][..., some] = found[..., places]
    if UNSETTLED in finder.notes:
        warn(UNSETTLED)
    notes = dict.fromkeys([*finder.notes, *prediction_notes(fitted, method)])
    found = out[:, 0] if units is None else out
    return asked.answer(fitted.spec, confidence, method, found, units is not None, notes)


@ignoring_float_errors
def predict_from_draws(
    spec: Specification, rows: Array, name: str, at: Any, given: Any, confidence: Confidence
) -> Prediction:
    """Return the median and the central limits of a quantity over rows of parameters."""
    asked = Request.of(as_quantity(name, "loc" in spec.family.domains), at, given)
    out, step = asked.blank(1), max(_VALUES_AT_ONCE // len(rows), 1)
    for aged, distinct, some, places in asked.groups():
        laws, parts = Laws(spec.model, spec.family.domains, rows, aged.given), []
        for first in range(0, distinct.size, step):
            points = distinct[first : first + step]
            with silenced():
                measures = aged.measure(laws, points)
            median = np.quantile(measures, 0.5, axis=0, method="lower")
            ends = _one_sided(order_limits(measures, confidence.central), aged, confidence)
            parts.append(aged.from_measure(np.array([median, *ends]), points))
        out.reshape(3, some.size)[:, some] = np.hstack(parts)[:, places]
    return asked.answer(spec, confidence, "posterior", out[:, 0], False, ())

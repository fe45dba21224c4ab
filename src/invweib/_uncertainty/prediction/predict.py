"""Put a quantity and a way of finding limits together, for one fit."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..._core.errors import ignoring_float_errors, silenced, unknown, warn
from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..._fitting.specification import Specification
from ..bootstrap import RUNS_OFF, Replicates, order_limits
from ..cautions import prediction_notes
from ..wald import Confidence
from .bound import Bound, Regions
from .delta import Stencil, delta_limits
from .extremes import LikelihoodRegion
from .laws import Laws
from .limits import make_rise, one_sided, with_limits
from .quantities import Quantity, as_quantity, tail_weight
from .request import Request, distinct
from .result import Prediction

_VALUES_AT_ONCE = 1 << 18
_USUAL_LAWS = 32  # that the delta method or the likelihood ratio takes at once, roughly
POINTS_AT_ONCE = _VALUES_AT_ONCE // _USUAL_LAWS  # of one fit
_NO_CURVATURE = "the likelihood has no curvature here for the delta method; use method='profile'"
_NO_DERIVATIVE = "an infinite mean has no standard error, so its limits are the likelihood ratio's"
NO_SURVIVOR = "no unit survives to `given` under the fitted law, so it is taken to fail at once"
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


class _Estimate:
    """The laws of a fit, or of a regression's units."""

    rows_at_once = 1  # of parameters, roughly

    def __init__(self, fitted: Fitted) -> None:
        self.fitted = fitted
        self.notes: list[str] = []
        self.units: Units | None = None  # those in hand, for a regression
        self.is_paired = False  # each of them has one point

    def laws(self, rows: Array, quantity: Quantity) -> Laws:
        """Return the law at each row of parameters; for a regression, of each unit in turn."""
        names: Any = self.fitted.estimate.params
        if self.units is not None:
            names = self.units.laws(rows)
            rows = np.stack(list(names.values()), axis=-1)
            rows = rows if self.is_paired else rows.reshape(-1, len(names))
        return Laws(self.fitted.spec.model, names, rows, quantity.given)

    def estimate(self, quantity: Quantity) -> Laws:
        return self.laws(np.array([list(self.fitted.estimate.params.values())]), quantity)

    def is_searched(self, quantity: Quantity) -> bool:
        """Tell whether each of the units in hand needs a search of its own."""
        return False

    def answers(self, quantity: Quantity, at: Array) -> Array:
        """Return the value, and then any limits, by unit and point."""
        laws = self.estimate(quantity)
        if has_no_survivor(laws).any():
            self.notes.append(NO_SURVIVOR)
        return np.broadcast_to(quantity.value(laws, at), (1, len(laws.rows), at.size))


class _Method(_Estimate):
    """A way to find the limits of a measure."""

    rows_at_once = _USUAL_LAWS
    holds_estimate = True  # so its limits are stretched to that, if they lie to one side

    def __init__(self, fitted: Fitted, regions: Regions, confidence: Confidence) -> None:
        super().__init__(fitted)
        self.regions = regions
        self.confidence = confidence

    def limits(self, quantity: Quantity, at: Array) -> Array:
        """Return an array with a row for each side, of the points of each unit in turn."""
        raise NotImplementedError

    def answers(self, quantity: Quantity, at: Array) -> Array:
        [value] = super().answers(quantity, at)
        # A block of paired units is small enough already, and cannot be cut by its points alone.
        size = at.size if self.is_paired else _VALUES_AT_ONCE // (len(value) * self.rows_at_once)
        # Laws at the rim of the region make integrals, and SciPy, complain of what does not matter.
        with silenced():
            found = [self.limits(quantity.take(part), at[part]) for part in slices(at.size, size)]
        ends = np.concatenate([each.reshape(2, len(value), -1) for each in found], axis=2)
        if not self.is_paired:
            make_rise(ends, quantity, at)
        return with_limits(
            value, ends, quantity, at, self.confidence, holds_value=self.holds_estimate
        )


class _Profile(_Method):
    holds_estimate = False  # A local fit can lie outside the region.

    @cached_property
    def region(self) -> LikelihoodRegion:
        return LikelihoodRegion.of(self.fitted, self.regions, self.confidence)

    def limits(self, quantity: Quantity, at: Array) -> Array:
        region = self.region
        ends = np.full((2, at.size), np.nan)
        numbers = np.arange(at.size, dtype=float)  # stand for the points, each with its age

        def measure(rows: Array, some: Array) -> Array:
            places = some.astype(np.intp)
            aged = quantity.take(places)
            found = aged.measure(self.laws(rows, aged), at[places])
            # Far in a tail, the log of a probability is itself an exponential.
            return np.arcsinh(found) if quantity.is_logged else found

        def weight(rows: Array, points: Array) -> Array:
            return tail_weight(self.laws(rows, quantity), points)

        if quantity.needs_mean:  # Where it is infinite, no slope leads to where it is not.
            was_settled = region.is_settled
            region.add([region.extremes(weight, at[:1], side)[0].row for side in (-1, 1)])
            region.is_settled = was_settled
        for end, side in enumerate((-1, 1)):
            unwanted = "upper" if end == quantity.is_reversed else "lower"
            if self.confidence.side != unwanted:
                ends[end] = [each.value for each in region.extremes(measure, numbers, side)]
        if not region.is_settled:
            self.notes.append(UNSETTLED)
        return np.sinh(ends) if quantity.is_logged else ends

    def is_searched(self, quantity: Quantity) -> bool:
        return True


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

    def is_searched(self, quantity: Quantity) -> bool:
        return quantity.needs_mean and bool(np.any(self.estimate(quantity).mean() == np.inf))


class _Bootstrap(_Method):
    def __init__(
        self, fitted: Fitted, regions: Regions, confidence: Confidence, replicates: Replicates
    ) -> None:
        super().__init__(fitted, regions, confidence)
        self.replicates = replicates
        self.rows_at_once = len(replicates.rows)
        self.notes += [*replicates.notes, *replicates.too_few(confidence.central)]

    def limits(self, quantity: Quantity, at: Array) -> Array:
        def measure(rows: Array) -> Array:
            return quantity.measure(self.laws(rows, quantity), at).reshape(len(rows), -1)

        ends, notes = self.replicates.limits(measure, self.confidence.central)
        self.notes += notes
        return ends


METHODS = ("wald", "profile", "bootstrap")


def require_prediction_method(method: Any) -> None:
    """Raise unless it is a method of `predict`."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)


def slices(count: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def has_no_survivor(laws: Laws) -> np.ndarray:
    """Tell which laws allow no unit to reach some age that is given."""
    if laws.given is None:
        return np.zeros(len(laws.rows), bool)
    is_beyond = laws.call("logsf", laws.given) == -np.inf
    return np.asarray(is_beyond.any(axis=-1))


def _blocks(finder: _Estimate, units: Units, quantity: Quantity, points: int) -> list[slice]:
    """Share out units with so many points each; singly, where each needs a search of its own."""
    finder.units = units
    is_searched = finder.is_searched(quantity)
    size = 1 if is_searched else _VALUES_AT_ONCE // (points * finder.rows_at_once)
    return slices(units.size, size)


def _at_every_point(finder: _Estimate, units: Units | None, asked: Request) -> Array:
    """Return the value and the limits, by unit and point."""
    out = asked.blank(1 if units is None else units.size)
    quantity, points, places = asked.listed()
    quantity, points, copies = distinct(quantity, points)
    if points.size:
        for block in [slice(1)] if units is None else _blocks(finder, units, quantity, points.size):
            finder.units = None if units is None else units.take(block)
            found = finder.answers(quantity, points)
            out[: len(found), block, places] = found[..., copies]
    return out.reshape(*out.shape[:2], *asked.shape)


def _in_pairs(finder: _Estimate, units: Units, asked: Request) -> Array:
    """Return the value and the limits of each unit at its own point."""
    out = asked.blank(1)
    quantity, points, places = asked.listed()
    units = units.take(places)
    for block in _blocks(finder, units, quantity, 1):
        finder.units = units.take(block)
        finder.is_paired = finder.units.size > 1  # A lone law has quicker routes.
        found = finder.answers(quantity.take(block), points[block])
        out[: len(found), :, places[block]] = found
    return out[:, 0]


@ignoring_float_errors
def predict(
    fitted: Fitted,
    regions: Regions,
    name: str,
    at: Any,
    given: Any,
    confidence: Confidence | None,
    method: str,
    draw: Callable[[], Replicates],
    units: Units | None = None,
    paired: bool = False,
) -> Prediction:
    """Estimate a quantity at each point; given `units`, for each of them.

    If they are `paired` with the points, each has one answer. Without a `confidence` there are no
    limits, and the data is not read.
    """
    require_prediction_method(method)
    quantity = as_quantity(name, units is None and "loc" in fitted.estimate.params)
    asked = Request.of(quantity, at, given, units.size if paired and units is not None else None)
    if confidence is None:
        finder = _Estimate(fitted)
    elif method == "bootstrap":
        finder = _Bootstrap(fitted, regions, confidence, draw())
    else:
        finder = (_Wald if method == "wald" else _Profile)(fitted, regions, confidence)
    if units is None:
        found = _at_every_point(finder, None, asked)[:, 0]
    else:
        found = (_in_pairs if paired else _at_every_point)(finder, units, asked)
    for note in (UNSETTLED, RUNS_OFF):
        if note in finder.notes:
            warn(note)
    cautions = [] if confidence is None else prediction_notes(fitted, method)
    notes = dict.fromkeys([*finder.notes, *cautions])
    return asked.answer(fitted.spec, confidence, method, found, units is not None, notes)


@ignoring_float_errors
def predict_from_draws(
    spec: Specification, rows: Array, name: str, at: Any, given: Any, confidence: Confidence | None
) -> Prediction:
    """Return the median of a quantity over rows of parameters, and any central limits."""
    asked = Request.of(as_quantity(name, "loc" in spec.family.domains), at, given)
    quantity, points, places = asked.listed()
    quantity, points, copies = distinct(quantity, points)
    found = np.full((3, points.size), np.nan)
    for part in slices(points.size, _VALUES_AT_ONCE // len(rows)):
        aged = quantity.take(part)
        laws = Laws(spec.model, spec.family.domains, rows, aged.given)
        with silenced():
            measures = aged.measure(laws, points[part])
        wanted = [np.quantile(measures, 0.5, axis=0, method="lower")]
        if confidence is not None:
            wanted += [*one_sided(order_limits(measures, confidence.central), aged, confidence)]
        found[: len(wanted), part] = aged.from_measure(np.array(wanted), points[part])
    out = asked.blank(1)[:, 0]
    out[:, places] = found[:, copies]
    return asked.answer(spec, confidence, "posterior", out.reshape(3, *asked.shape), False, ())

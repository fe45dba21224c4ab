"""What a regression is made of, as pickles and dicts hold it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._fitting.estimate import Estimate
from .._fitting.problem import Fitted
from .._fitting.specification import Specification
from .._kernels.codes import Kind
from .._results.dicts import curvature_of, estimate_of, model_of, values_of
from .data.covariates import INTERCEPT, SHAPE_PREFIX
from .data.design import KINDS, Design, Moments
from .data.reading import Encoders, Reading, places_of
from .data.rows import Rows
from .family import RegressionFamily
from .formulas import stored as formulas
from .problem import RegressionProblem

_PREDICTORS = ("location", "shape")


class Parts(NamedTuple):
    """The arguments of `Regression`."""

    fitted: Fitted
    encoders: Encoders
    reading: Reading | None  # unless Dask holds the rows, or they were left behind
    undetermined: list[str]
    errors: str


def pickled_state(parts: Parts) -> dict[str, Any]:
    """Return the state of a pickle, which holds any rows that are in memory."""
    (problem, estimate, _), encoders, reading, undetermined, errors = parts
    design = problem.data
    states = map(formulas.pickled_state, encoders[:2])
    state = {
        "specification": problem.spec.state(),
        "estimate": estimate.state(),
        "n": design.n,
        "rows": design.rows,
        "moments": design.moments._asdict(),
        "encoders": {**dict(zip(_PREDICTORS, states, strict=True)), **_offset_state(encoders)},
        "undetermined": undetermined,
        "errors": errors,
    }
    if reading is not None:
        rows, sample, state["variables"] = reading
        terms = {"location": rows.location[1:], "shape": rows.shape[1:]}
        state["data"] = {"sample": sample, "offset": rows.offset, "cluster": rows.cluster, **terms}
    return state


def _offset_state(encoders: Encoders) -> dict[str, Any]:
    return {"offset": encoders.offset, "has_offset": encoders.has_offset}


def _reading(state: Mapping[str, Any]) -> Reading:
    sample = state["data"]["sample"]
    variables = state["variables"]
    size, numbers = places_of(sample)
    if numbers is not None:  # Format 1 kept the rows that were left out too.
        variables = {name: v[numbers] if v.size == size else v for name, v in variables.items()}
    variables = {name: np.broadcast_to(v, len(sample)) for name, v in variables.items()}
    return Reading(Rows.of(**state["data"]), sample, variables)


def _fitted(
    design: Design, spec: Specification, family: RegressionFamily, estimate: Estimate
) -> Fitted:
    return Fitted(RegressionProblem(spec._replace(record=family), design), estimate, estimate.value)


def _family(model: Any, encoders: Encoders, moments: Moments) -> RegressionFamily:
    terms = list(encoders.location.terms), list(encoders.shape.terms)
    return RegressionFamily(model._family, *terms, moments)


def from_pickle(state: Mapping[str, Any]) -> Parts:
    """Read what `pickled_state` gave."""
    reading = _reading(state) if "data" in state else None
    own = state["encoders"]
    location, shape = (formulas.from_pickle(own[key]) for key in _PREDICTORS)
    has_offset = own.get("has_offset", None if reading is None else reading.rows.offset is not None)
    encoders = Encoders(location, shape, own["offset"], has_offset)
    source: Any = reading and reading.rows
    moments = Moments(**state["moments"])
    design = Design(source, state["rows"], state["n"], len(encoders.names()), moments)
    spec = Specification.from_state(state["specification"])
    family = _family(spec.model, encoders, moments)
    estimate = Estimate.from_state(state["estimate"])
    fitted = _fitted(design, spec, family, estimate)
    return Parts(fitted, encoders, reading, state["undetermined"], state["errors"])


def for_predictions(parts: Parts) -> dict[str, Any]:
    """Return what a dict needs besides the regression's public members."""
    design: Any = parts.fitted.data
    encoders = dict(zip(_PREDICTORS, map(formulas.plain_state, parts.encoders[:2]), strict=True))
    for each in encoders.values():
        del each["formula"]  # It stands once, among the members.
    return {
        "counts": design._counts(),
        "curvature": curvature_of(parts.fitted.estimate),
        "undetermined": parts.undetermined,
        "encoders": {**encoders, **_offset_state(parts.encoders)},
    }


def _encoders(stored: Mapping[str, Any], context: Mapping[str, Any]) -> Encoders:
    own = stored.get("encoders") or {  # Format 1 tells only the terms.
        "location": {"terms": [term for term in stored["coef"] if term != INTERCEPT]},
        "shape": {"terms": list(stored["shape_coef"])},
        "offset": None,
        "has_offset": None,
    }
    location = formulas.from_dict({**own["location"], "formula": stored["formula"]}, context)
    shape = formulas.from_dict({**own["shape"], "formula": stored["shape"]}, context)
    return Encoders(location, shape, own["offset"], own["has_offset"])


def from_dict(stored: Mapping[str, Any], context: Mapping[str, Any]) -> Parts:
    """Read a regression's dict."""
    model = model_of({**stored, "library": "invweib"}, {})
    encoders = _encoders(stored, context)
    counts = np.zeros(len(Kind))
    for name, count in stored.get("counts", {}).items():
        counts[KINDS[name]] = count
    nothing = np.empty(0)  # Only a search needs the moments of the terms.
    moments = Moments(nothing, nothing, 0.0, nothing, counts)
    source: Any = None
    design = Design(source, 1, stored["n"], 0, moments)
    family = _family(model, encoders, moments)
    shape_coef = {SHAPE_PREFIX + term: value for term, value in stored["shape_coef"].items()}
    values = {**stored["fixed"], **stored["coef"], **shape_coef, **stored["params"]}
    params = values_of(values, family.domains)
    fixed = {name: value for name, value in params.items() if name in stored["fixed"]}
    estimate = estimate_of(stored, params, family)
    no_error = [name for name, error in stored["se"].items() if error is None and name not in fixed]
    undetermined = stored.get("undetermined", [name for name in no_error if params[name]])
    if undetermined and "curvature" not in stored:  # Format 1 lacks how they move with the rest.
        estimate.relative_cov[[name in undetermined for name in params]] = np.nan
    fitted = _fitted(design, Specification(model, "mle", fixed, {}), family, estimate)
    return Parts(fitted, encoders, None, list(undetermined), stored["errors"])

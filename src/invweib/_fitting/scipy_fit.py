"""`rv_continuous.fit`: SciPy's arguments and tuple, on this library's search."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from .._core.arrays import as_floats, as_masked_reals, as_parameter
from .._core.errors import FitError, warn
from .._core.types import Array
from .._data.compression import FEWEST_BINNED
from .._data.input import require, unmasked, wrong_value
from .._data.sample import Sample, censored_ends, signed_sample
from .._distributions.distribution import Distribution
from .._kernels import binning
from .._kernels.codes import Status
from .moments import match_moments, match_with_loc
from .one_sample import fit_data, problem_of
from .specification import Specification

_NO_MAXIMUM = "the likelihood has no maximum in loc: {}. Fix loc, as with floc=0"


@cache
def _spellings(names: tuple[str, ...]) -> dict[str, list[str]]:
    shapes = {name: [f"f{i}", f"f{name}", f"fix_{name}"] for i, name in enumerate(names)}
    return shapes | {"loc": ["floc"], "scale": ["fscale"]}


def _pop_fixed(names: Sequence[str], kwds: dict[str, Any]) -> dict[str, float]:
    """Take f0, f<name>, fix_<name>, floc and fscale out of the keywords."""
    fixed = {}
    for name, keys in _spellings(tuple(names)).items() if kwds else ():
        if kwds.keys().isdisjoint(keys):
            continue
        given = {key: value for key in keys if (value := kwds.pop(key, None)) is not None}
        if len(given) > 1:
            raise ValueError(
                "fit method got multiple keyword arguments to specify the same fixed parameter: "
                + ", ".join(given)
            )
        for key, value in given.items():
            value = as_parameter(value, key)
            if not (isinstance(value, float) and math.isfinite(value)):
                raise ValueError(f"{key} must be one finite number")
            fixed[name] = value
    if fixed.get("scale", 1) <= 0:
        raise ValueError("fscale must be positive")
    return fixed


def _ends(data: Any) -> tuple[Array, Array]:
    """Return each row's ends, which are one array for exact data, and may be negative."""
    if isinstance(data, Sample):
        raise TypeError("this method takes arrays and CensoredData; pass a Sample to invweib.fit")
    if isinstance(data, stats.CensoredData):
        lower, upper = censored_ends(data, -np.inf)
        if data.num_censored():
            return lower, upper
        data = lower
    if (x := binning.copy_lifetimes(data, FEWEST_BINNED)) is not None:
        return x, x
    columns, rows = unmasked({"x": as_masked_reals(data, "data").ravel()})
    x = as_floats(columns["x"], "data")
    if not x.size:
        raise ValueError("the data is empty; at least one value is needed")
    if not (np.isfinite(x.min()) and np.isfinite(x.max())):
        complaint = "The data contains non-finite values: {}"
        require(np.isfinite(x), rows, lambda i: complaint.format(wrong_value("it", x[i], "finite")))
    return x, x


def _starts_level(spec: Specification) -> bool:
    """Tell whether the density at loc is positive and finite whatever is estimated."""
    shapes = [spec.fixed.get(name, np.nan) for name in spec.family.shapes]
    return bool(0 < spec.model.pdf(0.0, *shapes) < np.inf)


def _with_loc(spec: Specification, lower: Array, upper: Array) -> tuple[float, ...]:
    """Return the best regular maximum; where there is none, warn and return a point on the way."""
    origin = 0.0
    if lower is upper:
        sample = signed_sample(lower)
    else:  # The ends of censored rows must be positive.
        ends = np.r_[lower, upper]
        ends = ends[np.isfinite(ends)]
        origin = float(ends.min() - (np.ptp(ends) or 1.0)) if ends.size and ends.min() <= 0 else 0.0
        sample = Sample.from_intervals(np.maximum(lower - origin, 0), upper - origin)
    found = problem_of(spec, sample).maximise()
    if found.status == Status.SPIKE:
        warn(_NO_MAXIMUM.format("it grows without bound as loc nears the smallest value"))
    elif found.required(spec.family).limit:
        warn(_NO_MAXIMUM.format(f"it keeps rising as loc falls, towards {found.limit}"))
    *shapes, loc, scale = found.params.values()
    return *shapes, loc + origin, scale


def _standardised(
    spec: Specification, lower: Array, upper: Array, loc: float, scale: float
) -> Sample:
    if lower is upper and (loc, scale) == (0, 1):
        with suppress(ValueError):
            return Sample(lower)
    with np.errstate(over="ignore", under="ignore"):
        low = (lower - loc) / scale
        high = low if lower is upper else (upper - loc) / scale
        if (at_loc := (low == 0) & (high == 0)).any() and _starts_level(spec):
            nearby = 1e-20 * low.min(where=low > 0, initial=1.0)  # with the density at loc itself
            low = np.where(at_loc, nearby, low)
            high = np.where(at_loc, nearby, high)
        try:
            if lower is upper:
                return Sample(low)
            return Sample.from_intervals(np.maximum(low, 0), high)
        except ValueError as error:
            raise ValueError(f"{error} (values are counted from loc = {loc:g})") from None


def _estimate(
    model: Distribution,
    ends: tuple[Array, Array],
    method: str,
    fixed: dict[str, float],
    guesses: Any,
) -> tuple[float, ...]:
    fixed = dict(fixed)
    own_scale = "scale" in model._family.domains
    if own_scale and method == "mm":
        return match_with_loc(model, ends[0], fixed)
    if model._family.closed_form and ends[0] is ends[1]:
        with np.errstate(all="ignore"):
            if found := model._family.closed_form(ends[0], fixed):
                return found
    if "loc" not in fixed:
        return _with_loc(Specification.of(model, fixed=fixed, free_loc=True), *ends)
    loc = fixed.pop("loc")
    scale = 1.0 if own_scale else fixed.pop("scale")
    spec = Specification.of(
        model, fixed=fixed, start=dict(zip(model.domains, guesses, strict=False))
    )
    sample = _standardised(spec, *ends, loc, scale)
    try:
        params = problem_of(spec, sample).maximise().required(spec.family).params
    except FitError:
        if not spec.start:
            raise
        params = fit_data(spec.fixing({}), sample).estimate.params  # A guess is only a hint.
    if method == "mm" and spec.free:
        params = match_moments(model, sample._observations.lower, params, spec.fixed)
    return *(params[name] for name in model.domains), loc, params.get("scale", scale)


def fit_as_scipy(
    model: Distribution, data: Any, guesses: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[Any, ...]:
    """Do the work of `Distribution.fit`."""
    method = str(kwds.pop("method", "mle")).lower()
    optimizer = kwds.pop("optimizer", None)
    kwds.pop("superfit", None)  # SciPy's switch from a formula to a search; ours agree.
    placement = {name: kwds.pop(name) for name in ("loc", "scale") if name in kwds}
    fixed = _pop_fixed(list(model.domains), kwds)
    if kwds:
        raise TypeError(f"Unknown arguments: {kwds}.")
    if len(guesses) > model.numargs:
        raise TypeError("Too many input arguments.")
    if method not in ("mle", "mm"):
        raise ValueError(f"Method '{method}' not available; must be one of 'MLE' and 'MM'")
    if len(fixed) == model.numargs + 2:
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    ends = _ends(data)
    if method == "mm" and ends[0] is not ends[1]:
        raise ValueError('For censored data, the method must be "MLE".')
    if "scale" not in model._family.domains:
        fixed = {"loc": 0.0, "scale": 1.0} | fixed
    found = tuple(map(np.float64, _estimate(model, ends, method, fixed, guesses)))
    if optimizer is None or len(fixed) == model.numargs + 2:
        return found
    # The caller's optimizer expects SciPy's own objective; it starts from the guesses, or else
    # from the estimate.
    if len(fixed) < model.numargs + 1:
        shapes = {name: value for name, value in fixed.items() if name in model.domains}
        fixed = Specification.of(model, fixed=shapes).fixed | fixed
    return stats.rv_continuous.fit(
        model,
        ends[0] if ends[0] is ends[1] else data,
        *guesses,
        *found[len(guesses) : -2],
        **({"loc": found[-2], "scale": found[-1]} | placement),
        **{f"f{name}": value for name, value in fixed.items()},
        method=method,
        optimizer=optimizer,
    )

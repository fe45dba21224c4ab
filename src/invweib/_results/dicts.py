"""An estimate and its model as plain values, for `to_dict`, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.family import Family
from .._distributions.registry import as_model, models
from .._fitting.estimate import Estimate
from .._kernels.codes import Status


def library_of(model: stats.rv_continuous) -> str:
    """Say where a model's name can be looked up: in invweib, in SciPy, or in the user's context."""
    if isinstance(model, Distribution):
        return "invweib"
    return "scipy" if type(getattr(stats, model.name, None)) is type(model) else "user"


def model_of(stored: Mapping[str, Any], context: Mapping[str, Any]) -> stats.rv_continuous:
    """Return the model that a dict names. One of format 1 does not say whose it is."""
    name = stored["model"]
    library = stored.get("library")
    if library in ("user", None) and isinstance(context.get(name), stats.rv_continuous):
        return as_model(context[name])
    if library in ("invweib", None) and name in models:
        return models[name]
    if library in ("scipy", None) and isinstance(vars(stats).get(name), stats.rv_continuous):
        return as_model(vars(stats)[name])
    raise ValueError(
        f"the model {name!r} is neither invweib's nor SciPy's; give it, as in "
        f"context={{{name!r}: model}}"
    )


def values_of(stored: Mapping[str, Any], names: Any) -> dict[str, float]:
    """Read parameters in the order of `names`. None is inf, which only a bound can be."""
    if odd := stored.keys() ^ set(names):
        raise ValueError(f"the dict's parameters are not the model's: they differ in {min(odd)}")
    return {name: math.inf if stored[name] is None else float(stored[name]) for name in names}


def curvature_of(estimate: Estimate) -> dict[str, Any]:
    """Return the point and covariance that the delta method goes by; that can overflow `cov`."""
    return {
        "params": estimate.params,
        "relative_cov": estimate.relative_cov.tolist(),
        "scales": estimate.scales.tolist(),
    }


def _array(values: Any, shape: tuple[int, ...], name: str) -> Array:
    array = np.array(values, float)  # None becomes nan.
    if array.shape != shape:
        raise ValueError(f"the dict's {name} has the shape {array.shape}, and not {shape}")
    return array


def with_stored_curvature(estimate: Estimate, stored: Mapping[str, Any]) -> Estimate:
    """Return an estimate at what `curvature_of` gave."""
    size = len(estimate.params)
    return estimate._replace(
        params=values_of(stored["params"], estimate.params),
        relative_cov=_array(stored["relative_cov"], (size, size), "covariance"),
        scales=_array(stored["scales"], (size,), "scales"),
    )


def _with_format_1_curvature(
    estimate: Estimate, stored: Mapping[str, Any], family: Family
) -> Estimate:
    """Rebuild the relative covariance from `cov`, in which a parameter with no error is nan."""
    names = list(estimate.params)
    size = len(estimate.params)
    cov = _array(stored["cov"], (size, size), "cov")
    errors = _array([stored["se"][name] for name in names], (size,), "se")
    is_known = np.isfinite(errors)
    if not np.allclose(np.sqrt(cov.diagonal()[is_known]), errors[is_known], 1e-9, 0):
        raise ValueError(
            "this dict's cov does not match its se: its keys have been reordered, or a variance "
            "overflowed, and format 1 lacks what would mend either"
        )
    scales = np.array(
        [abs(value) if 0 < abs(value) < math.inf else 1.0 for value in estimate.params.values()]
    )
    scales = np.where(is_known & ~family.is_positive, errors, scales)
    relative = np.nan_to_num(cov / scales / scales[:, None])
    if estimate.status == Status.LIMIT and not is_known.any():
        relative[...] = np.nan
    return estimate._replace(relative_cov=relative, scales=scales)


def estimate_of(stored: Mapping[str, Any], params: dict[str, float], family: Family) -> Estimate:
    """Read the estimate in a dict, given its parameters."""
    if not family.is_valid(params):
        raise ValueError(f"the dict's parameters are not valid for {family.name}")
    loglik = -math.inf if stored["loglik"] is None else float(stored["loglik"])
    estimate = Estimate.without_covariance(params, loglik, Status[stored["status"].upper()])
    estimate = estimate._replace(limit=stored["limit"], notes=tuple(stored["notes"]))
    if "curvature" not in stored:
        return _with_format_1_curvature(estimate, stored, family)
    return with_stored_curvature(estimate, stored["curvature"])._replace(params=params)

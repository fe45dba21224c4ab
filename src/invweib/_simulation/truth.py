"""What a study estimates: the fitted model's parameters and any targets, with their true values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import FitError, ignoring_float_errors, silenced
from .._core.types import Array
from .._data.sample import Sample
from .._distributions.random_variables import name_of
from .._distributions.registry import as_model, parameters_of
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Status
from .._uncertainty.prediction.laws import Laws
from .._uncertainty.prediction.quantities import Quantity, as_quantity


class Target(NamedTuple):
    """A quantity of `Fit.predict`, at one point."""

    quantity: Quantity
    at: Array  # of size 1

    @ignoring_float_errors
    def values(self, model: Any, names: Any, rows: Array) -> Array:
        """Return it for each row of parameters; nan for a row of nan."""
        found = np.full(len(rows), np.nan)
        known = ~np.isnan(rows).any(axis=1)
        if known.any():
            with silenced():  # An infinite mean is an answer here.
                found[known] = self.quantity.value(Laws(model, names, rows[known]), self.at).ravel()
        return found


def as_targets(given: Any, spec: Specification) -> dict[str, Target]:
    """Check the `targets` of `simulate`."""
    if not isinstance(given, Mapping | None):
        raise TypeError('targets must be a dict, such as {"R(1)": ("sf", 1.0)}')
    targets = {}
    for name, target in (given or {}).items():
        if name in spec.family.domains:
            raise ValueError(f"the target {name!r} has the name of a parameter")
        kind, *rest = target if isinstance(target, (tuple, list)) and target else [target]
        quantity = as_quantity(kind, "loc" in spec.family.domains)
        at = quantity.points(rest[0] if rest else None)
        if at.size != 1 or rest[1:] or np.isnan(at).any():
            raise ValueError(
                f"the target {name!r} must be a quantity and one point, not {target!r}"
            )
        targets[str(name)] = Target(quantity, at.reshape(1))
    return targets


def _restated(dist: Any, spec: Specification) -> dict[str, float] | None:
    """Least squares on exact quantiles leaves no residual at the truth, whatever its parameters."""
    levels = np.arange(1, 200) / 200
    quantiles = dist.ppf(levels)
    try:
        found = fit_data(spec._replace(method="lse", start={}), Sample(quantiles)).estimate
    except (ValueError, FitError):
        return None
    misfit = np.abs(spec.model.cdf(quantiles, **found.params) - levels).max()
    if found.status == Status.LIMIT or misfit > 1e-9:
        return None
    return {name: float(f"{value:.10g}") for name, value in found.params.items()}


def true_values(
    dist: Any, spec: Specification, targets: Mapping[str, Target]
) -> tuple[dict[str, float], list[str]]:
    """Return them, with a note unless they are the distribution's own; nan where there are none."""
    names = spec.family.domains
    given = {n: float(v) for n, v in parameters_of(dist).items()}
    rows = np.array([list(given.values())])
    label = name_of(dist)
    derived = {name: float(t.values(dist.dist, given, rows)[0]) for name, t in targets.items()}
    own = dict.fromkeys(names, np.nan)
    implied = {name: value for name, value in {"loc": 0, "scale": 1}.items() if name not in names}
    is_own = as_model(dist.dist).name == spec.model.name and implied.items() <= given.items()
    if is_own:
        own = {name: given[name] for name in names}
    if is_own and spec.fixed.items() <= own.items():
        return own | derived, []
    if restated := _restated(dist, spec):
        values = ", ".join(f"{name}={value:.6g}" for name, value in restated.items())
        return restated | derived, [
            f"The truth, {label}, is restated as {spec.model.name}({values})."
        ]
    fault = (
        "is not among the laws fitted, as a parameter is held at another value"
        if is_own
        else f"is no {spec.model.name}, so its parameters have no true values"
    )
    return own | derived, [f"The truth, {label}, {fault}."]

"""Notes on a model's scale: that the data needs one it lacks, or that it has one twice."""

import math

import numpy as np

from .._core.errors import silenced
from .._data.objective import Objective
from .._distributions.family import CompiledFamily, Params
from .._distributions.registry import ScipyFamily
from .._distributions.scipy_hooks import is_scipys_own
from .._kernels.codes import Role
from . import compiled_search
from .estimate import Estimate
from .specification import Specification

_NEEDS_SCALE = (
    "{name} has no scale parameter, and these values have a scale of {scale:.3g}, not 1; "
    "{scaled} is the same model with its scale estimated"
)
_UNIT_MATTERS = (
    "{name} has no scale parameter, so this fit to values far from 1 would differ in another "
    "unit; regress with no covariates estimates a scale too"
)
_REDUNDANT = (
    "the shapes of {name} can already change its scale, so the added parameter scale is "
    "redundant: the estimates are not unique, and k is one too many; pass fixed={{'scale': 1}}"
)
_OTHER_SCALE = 1.5  # a factor from 1, within which a model with no scale is still of use
_CLEAR_GAIN = 3.3  # in log-likelihood: chance gives more to one parameter 1 % of the time
_FAR = 10.0  # a factor from 1 to the median
_STEP = 1e-4  # relative, of central differences, which then err by about its square
_IN_SPAN = 1e-6  # what is left of the scale's score, as a share of it


def missing_scale(
    family: CompiledFamily, spec: Specification, objective: Objective, found: Estimate
) -> list[str]:
    """Return a note if the model has no scale, and the data needs one."""
    if family.has_scale and family.scaled is None:
        return []
    if family.scaled is None:
        low, high = spec.model.cdf([1 / _FAR, _FAR], **found.params)
        return [] if low < 0.5 < high else [_UNIT_MATTERS.format(name=family.name)]
    scaled = Specification.of(family.scaled, spec.method)
    fixed = {scaled.family.named(family.roles[name]) or "": v for name, v in spec.fixed.items()}
    assert isinstance(scaled.family, CompiledFamily)
    other = compiled_search.search(scaled.family, scaled.fixing(fixed), objective.as_exact())
    if not other.status.is_estimate:
        return []
    scale = other.params[scaled.family.named(Role.BASE) or ""]
    is_better = spec.method != "mle" or other.value > found.value + _CLEAR_GAIN
    if is_better and abs(math.log(scale)) > math.log(_OTHER_SCALE):
        return [_NEEDS_SCALE.format(name=family.name, scale=scale, scaled=family.scaled)]
    return []


def _is_scale_redundant(family: ScipyFamily, shapes: list[str], params: Params) -> bool:
    """Tell if the scale's score is a combination of the shapes' scores, across the whole law."""
    x = family.dist.ppf(np.linspace(0.03, 0.97, 8 + 2 * len(shapes)), **params)

    def score(name: str) -> np.ndarray:
        step = _STEP * (abs(params[name]) or 1)
        ahead, behind = (
            family.dist.logpdf(x, **{**params, name: params[name] + side * step})
            for side in (1, -1)
        )
        return np.asarray((ahead - behind) / np.linalg.norm(ahead - behind))

    own = score("scale")
    others = np.transpose([score(name) for name in shapes])
    if not (np.isfinite(own).all() and np.isfinite(others).all()):
        return False
    left = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
    return bool(np.linalg.norm(left) < _IN_SPAN)


def redundant_scale(family: ScipyFamily, spec: Specification, found: Estimate) -> list[str]:
    """Return a note if the shapes of a user's distribution can already change its scale."""
    shapes = [name for name in family.shapes if name not in spec.fixed]
    if not shapes or "scale" in spec.fixed or is_scipys_own(type(family.dist)):
        return []
    # Near a limit any two scores can be alike, so the test is at ordinary shapes where it can be.
    ordinary = {**found.params, **{name: 0.6 + 0.7 * i for i, name in enumerate(shapes)}}
    with np.errstate(all="ignore"), silenced():
        is_valid = not np.isnan(family.dist.support(**ordinary)[0])
        is_redundant = _is_scale_redundant(family, shapes, ordinary if is_valid else found.params)
    return [_REDUNDANT.format(name=family.name)] if is_redundant else []

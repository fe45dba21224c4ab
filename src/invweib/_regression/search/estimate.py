"""From a regression to its estimate, in four steps.

1. Find the highest peak, edge or limit (global_search.py).
2. Bring it within the range of a double (in_range.py).
3. Take the covariance there (covariance.py).
4. Name any limit and any coefficients that run off, and write the notes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.errors import FitError
from ..._distributions.family import Params
from ..._distributions.limits import Approach, limit_of
from ..._fitting.estimate import IN_SPIKE, NOTED_SHORTFALL, SHORT, Estimate, reason_for
from ..._kernels.codes import Status
from .climbs import Found
from .covariance import Linearised, Meat
from .global_search import find
from .in_range import bring_into_range, is_in_range, with_best_term_held
from .local import LocalSearch
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_BLAMED_SHAPE = 5.0  # a term that makes one shape e^this times another is why a search failed
_RUNS_OFF = (
    "{names} {verb} off, as happens for a group with no failure: the likelihood has no maximum "
    "there, so the values shown are arbitrary and have no error; confint(method='profile') gives "
    "the limit on the other side"
)


class Solution(NamedTuple):
    """A regression's estimate, and the parameters that it leaves undetermined."""

    parametrisation: Parametrisation
    estimate: Estimate
    undetermined: list[str]


def _failure(parametrisation: Parametrisation, found: Found) -> FitError:
    family = parametrisation.family
    if found.status == Status.UNBOUNDED and found.best and family.shape_terms:
        sizes = np.abs(found.best.point[1][family.blocks[1]][1:])
        if sizes.max() > _BLAMED_SHAPE:
            return FitError(
                f"no finite estimate: {family.shape_terms[sizes.argmax()]} runs off, as the law "
                "of some rows narrows onto their failures; each level needs two distinct failures"
            )
    return FitError(reason_for(found.status, family.spike))


def _approach(search: LocalSearch) -> Approach:
    """Return where a search is, in the terms by which a limit is named."""
    logs = search.point[0]
    shape = logs[SHAPE] + math.log(search.space.law.sd)
    height = search.space.law_position(search.position)[COEFFICIENT]
    return Approach(logs[COEFFICIENT], shape, logs[AUX], logs[FORM_PARAM], height)


def _is_at_family_limit(search: LocalSearch, status: Status) -> bool:
    """Tell whether the law tends to a limit, whether or not coefficients run off as well."""
    running = search.running_axes().shape[1]
    if search.on_bound.any() or search.unsettled.shape[1] > running:
        return True
    return status == Status.LIMIT and not running


def _run_off_limit(names: list[str], params: Params) -> str:
    return ", ".join(f"{name} -> {'+' if params[name] > 0 else '-'}inf" for name in names)


def _notes(found: Found, shortfall: float, running: list[str]) -> tuple[str, ...]:
    notes = []
    if found.spike_is_higher:
        notes.append(IN_SPIKE)
    if shortfall > NOTED_SHORTFALL:
        notes.append(SHORT.format(shortfall))
    if running:
        verb = "runs" if len(running) == 1 else "run"
        notes.append(_RUNS_OFF.format(names=", ".join(running), verb=verb))
    return tuple(notes)


def solve(parametrisation: Parametrisation, meat: Meat | None, held_by_us: bool) -> Solution:
    """Find the estimate.

    `meat` gives the covariance of the score, for sandwich errors. `held_by_us` says that the caller
    fixed neither term of a two-term law, so that either may be the one held at 1.
    """
    found = find(parametrisation)
    search = found.best
    if search is None or not found.status.is_estimate:
        raise _failure(parametrisation, found)
    status = found.status
    supremum = search.value
    approach = _approach(search)

    if held_by_us:
        parametrisation = with_best_term_held(parametrisation, search)
    shortfall = 0.0
    if not is_in_range(parametrisation, search):
        bring_into_range(parametrisation, search)
        status = Status.LIMIT
        shortfall = supremum - search.derivatives()[0]

    family = parametrisation.family
    params = parametrisation.to_params(*search.point)
    scales = family.scales(params)
    linearised = Linearised(parametrisation, search, scales)
    cov = linearised.covariance(meat)
    bound_axes = np.eye(search.space.size)[:, search.on_bound]
    undetermined = linearised.moved_by(np.hstack([bound_axes, search.unsettled]))

    moved = linearised.moved_by(search.running_axes())
    running = [name for name in moved if name not in family.base.domains]
    limits = []
    if _is_at_family_limit(search, status):
        limits.append(limit_of(family.base, approach))
    if running:
        limits.append(_run_off_limit(running, params))
    if limits:
        status = Status.LIMIT
    notes = _notes(found, shortfall, running)
    estimate = Estimate(params, supremum, status, cov, scales, "; ".join(limits) or None, notes)
    return Solution(parametrisation, estimate, undetermined)

"""Bring the end of a search within the range of a double.

The search works in logs, so on the way to a limit a parameter can pass e^LOG_PARAMETER. The point
then goes back along its ridge. Each step takes the largest log, s, and the coordinate u in which
log |s| changes fastest, preferring one on a bound. It moves u by Newton's step for

    log |s(u)| = log(LOG_PARAMETER / _MARGIN),

and holds it while the other coordinates go to their best. The steps stop when

1. every log is within range;
2. no coordinate of the law moves the largest; or
3. there have been `_MOST_STEPS`.
"""

import math

import numpy as np

from ..._core.errors import FitError
from ..._core.floats import LOG_PARAMETER
from ..._core.types import Array
from ..._fitting.estimate import reason_for
from ..._kernels.codes import Role, Status
from ..data.covariates import INTERCEPT
from .local import LocalSearch
from .parametrisation import AUX, Parametrisation

_LONGEST_STEP = 1.0  # in a coordinate; from further off, the others would lose the ridge
_MOST_STEPS = 30  # enough of those to cross the box
_MARGIN = 1.01  # so that the others' moves do not carry the log just out of range again


def _bounded_logs(parametrisation: Parametrisation, search: LocalSearch) -> tuple[Array, Array]:
    """Return the logs that must be within range, with their gradients in the search's point."""
    found, jacobian = parametrisation.to_logs(*search.point)
    family = parametrisation.family
    base = parametrisation.base
    names = list(family.domains)
    own = [name for name in found if name in base.domains and found[name] > -math.inf]
    values = [found[name] for name in own]
    rates = [jacobian[names.index(name)] for name in own]
    if INTERCEPT in found and (
        base.named(Role.BASE) or not base.has_scale or math.isinf(found[INTERCEPT])
    ):
        # So must the scale of a typical row, where no coefficient can stand in for it.
        centres = family.moments.standard[0, family.blocks[0]]
        weights = np.r_[1, centres[1:]]
        coefficients = [{**found, **parametrisation.fixed}[name] for name in family.terms]
        values.append(weights @ coefficients)
        rates.append(weights @ jacobian[: weights.size])
    return np.array(values), np.reshape(rates, (len(values), jacobian.shape[1]))


def _largest_log(parametrisation: Parametrisation, search: LocalSearch) -> float:
    sizes = np.abs(_bounded_logs(parametrisation, search)[0])
    return float(np.nan_to_num(sizes, nan=np.inf).max(initial=0))


def is_in_range(parametrisation: Parametrisation, search: LocalSearch) -> bool:
    """Tell whether doubles hold the parameters where a search is."""
    return _largest_log(parametrisation, search) <= LOG_PARAMETER


def with_best_term_held(parametrisation: Parametrisation, search: LocalSearch) -> Parametrisation:
    """Hold the 1/x term's coefficient at 1 instead, where the power term's cannot be."""
    base = parametrisation.base
    if not (base.vanishing and parametrisation.absorbed) or parametrisation.family.shape_terms:
        return parametrisation
    [held] = parametrisation.absorbed
    [other] = set(base.vanishing) - {held}
    logs, coefs = search.point
    if other in parametrisation.fixed or logs[AUX] == -math.inf:
        return parametrisation
    largest = _largest_log(parametrisation, search)
    intercept = parametrisation.to_logs(logs, coefs)[0][INTERCEPT]
    if max(largest, abs(intercept)) <= LOG_PARAMETER:
        return parametrisation
    fixed = {name: value for name, value in parametrisation.fixed.items() if name != held}
    fixed[other] = 1.0
    swapped = Parametrisation(parametrisation.spec._replace(fixed=fixed), parametrisation.design)
    is_better = _largest_log(swapped, search) <= max(largest, LOG_PARAMETER)
    return swapped if is_better else parametrisation


def _step_back(parametrisation: Parametrisation, search: LocalSearch, held: set[int]) -> int | None:
    """Move one of the law's coordinates, and return which; None by rule 1 or 2."""
    values, rates = _bounded_logs(parametrisation, search)
    if not values.size or np.abs(values).max() <= LOG_PARAMETER:
        return None
    worst = int(np.abs(values).argmax())
    count = len(search.space.slots)
    slopes = (rates[worst] @ search.space.jacobian(search.position))[:count] / values[worst]
    if not (np.isfinite(slopes).all() and slopes.any()):
        return None
    is_preferred = search.on_bound[:count] | np.isin(range(count), list(held))
    preferred = np.where(is_preferred, slopes, 0)
    k = int(np.abs(preferred if preferred.any() else slopes).argmax())
    step = np.log(_MARGIN * abs(values[worst]) / LOG_PARAMETER) / slopes[k]
    search.place(k, search.position[k] - np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
    return k


def bring_into_range(parametrisation: Parametrisation, search: LocalSearch) -> None:
    """Move a search to the nearest point that doubles hold, or raise FitError."""
    held: set[int] = set()
    for _ in range(_MOST_STEPS):
        moved = _step_back(parametrisation, search, held)
        if moved is None:
            break
        held |= {moved, *np.flatnonzero(search.on_bound).tolist()}
        search.ascend(held)
    if held:
        search.on_bound[list(held)] = True
        search.conclude()
    if not is_in_range(parametrisation, search) or not search.hessian.size:
        logs = parametrisation.to_logs(*search.point)[0]
        sizes = {name: 0.0 if log == -math.inf else abs(log) for name, log in logs.items()}
        raise FitError(reason_for(Status.OUT_OF_RANGE, max(sizes, key=sizes.__getitem__)))

"""From the end of a search to the estimate: its parameters, covariance and what runs off."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.errors import FitError
from ..._core.floats import LOG_PARAMETER
from ..._core.types import Array
from ..._distributions.limits import Approach, limit_of
from ..._fitting.estimate import IN_SPIKE, NOTED_SHORTFALL, SHORT, Estimate, reason_for
from ..._kernels.codes import Role, Status
from ..data.covariates import INTERCEPT
from .contest import Found, find
from .local import LocalSearch
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_MOST_RETREATS = 30
_MOVES = 1e-3  # a parameter's share in an axis, below which the axis leaves it alone
_LEAST_CURVATURE = 1e-6  # given to a direction that runs off, so that predictions there are wide
_RUNS_OFF = (
    "{names} {verb} off, as happens for a group with no failure: the likelihood has no maximum "
    "there, so the values shown are arbitrary and have no error; confint(method='profile') gives "
    "the limit on the other side"
)


class Solution(NamedTuple):
    """A problem's estimate, and the parameters that it leaves undetermined."""

    problem: Parametrisation
    estimate: Estimate
    undetermined: list[str]


def _sizes(problem: Parametrisation, search: LocalSearch) -> tuple[Array, Array]:
    """Return the logs that must be within the range of a double, with their gradients."""
    logs, coefs = search.point
    found, jacobian = problem.to_logs(logs, coefs)
    names = list(problem.family.domains)
    base = problem.base
    own = [name for name in found if name in base.domains and found[name] > -math.inf]
    values = [found[name] for name in own]
    rates = [jacobian[names.index(name)] for name in own]
    if INTERCEPT in found and (
        base.named(Role.BASE) or not base.has_scale or math.isinf(found[INTERCEPT])
    ):
        # So must the scale of a typical row, where no coefficient can stand in for it.
        centres = problem.family.moments.standard[0, problem.family.blocks[0]]
        weights = np.r_[1, centres[1:]]
        terms = [{**found, **problem.fixed}[name] for name in problem.family.terms]
        values.append(weights @ terms)
        rates.append(weights @ jacobian[: weights.size])
    return np.array(values), np.reshape(rates, (len(values), jacobian.shape[1]))


def _largest(problem: Parametrisation, search: LocalSearch) -> float:
    return float(np.nan_to_num(np.abs(_sizes(problem, search)[0]), nan=np.inf).max(initial=0))


def _anchored(problem: Parametrisation, search: LocalSearch) -> Parametrisation:
    """Hold the 1/x term's coefficient instead, where the power term's cannot be 1."""
    base = problem.base
    logs = search.point[0]
    if not (base.vanishing and problem.absorbed) or problem.family.shape_terms:
        return problem
    [held] = problem.absorbed
    [other] = set(base.vanishing) - set(problem.absorbed)
    if other in problem.fixed or logs[AUX] == -math.inf:
        return problem
    intercept = problem.to_logs(*search.point)[0][INTERCEPT]
    if max(_largest(problem, search), abs(intercept)) <= LOG_PARAMETER:
        return problem
    fixed = {name: value for name, value in problem.fixed.items() if name != held} | {other: 1.0}
    alternative = Parametrisation(problem.spec._replace(fixed=fixed), problem.design)
    is_better = _largest(alternative, search) <= max(_largest(problem, search), LOG_PARAMETER)
    return alternative if is_better else problem


def _retreat(problem: Parametrisation, search: LocalSearch) -> None:
    """Go back along the ridge until doubles hold the parameters, keeping the rest at their best."""
    held: set[int] = set()
    for _ in range(_MOST_RETREATS):
        values, rates = _sizes(problem, search)
        if not values.size or np.abs(values).max() <= LOG_PARAMETER:
            break
        worst = int(np.abs(values).argmax())
        slopes = (rates[worst] @ search.rates())[: len(search.slots)] / values[worst]
        if not (slopes.size and np.isfinite(slopes).all() and slopes.any()):
            break
        loose = search.pinned[: slopes.size] | np.isin(range(slopes.size), list(held))
        k = int(np.abs(np.where(loose, slopes, 0) if np.any(loose * slopes) else slopes).argmax())
        search.position = search.position.copy()
        search.position[k] -= np.clip(
            np.log(1.01 * abs(values[worst]) / LOG_PARAMETER) / slopes[k], -1, 1
        )
        held |= {k, *np.flatnonzero(search.pinned).tolist()}
        search.maximise(held)
    if held:
        search.pinned[list(held)] = True
        search.conclude()


def _moved_by(jacobian: Array, axes: Array) -> np.ndarray:
    """Tell which parameters move along any of some axes."""
    sizes = np.abs(jacobian).max(axis=1, initial=0, keepdims=True)
    return (np.abs(jacobian @ axes) > _MOVES * np.minimum(sizes, 1)).any(axis=1)


def _failure(problem: Parametrisation, found: Found) -> FitError:
    family = problem.family
    search = found.best
    if found.status == Status.UNBOUNDED and search and family.shape_terms:
        gammas = np.abs(search.point[1][family.blocks[1]][1:])
        if gammas.max() > 5:  # A shape e^5 times another's is no estimate.
            return FitError(
                f"no finite estimate: {family.shape_terms[gammas.argmax()]} runs off, as the law "
                "of some rows narrows onto their failures; each level needs two distinct failures"
            )
    return FitError(reason_for(found.status, family.spike))


def _limit(problem: Parametrisation, search: LocalSearch, logs: Array, height: float) -> str:
    shape = logs[SHAPE] + math.log(search.law.sd)
    at = Approach(logs[COEFFICIENT], shape, logs[AUX], logs[FORM_PARAM], height)
    return limit_of(problem.base, at)


def solve(
    problem: Parametrisation, meat: Callable[[LocalSearch], Array] | None, held_by_us: bool
) -> Solution:
    """Find the estimate. `meat` gives the covariance of the score, for sandwich errors."""
    found = find(problem)
    search = found.best
    if search is None or not found.status.is_estimate:
        raise _failure(problem, found)
    status = found.status
    value = search.value
    logs = search.point[0]
    height = search.position[0] if COEFFICIENT in search.slots else 0.0
    problem = _anchored(problem, search) if held_by_us else problem
    notes = [IN_SPIKE] if found.spike_is_higher else []
    if _largest(problem, search) > LOG_PARAMETER:
        _retreat(problem, search)
        if _largest(problem, search) > LOG_PARAMETER or not search.hessian.size:
            sizes = problem.to_logs(*search.point)[0]
            worst = max(sizes, key=lambda name: abs(sizes[name]) * (sizes[name] > -math.inf))
            raise FitError(reason_for(Status.OUT_OF_RANGE, worst))
        status = Status.LIMIT
        shortfall = value - search.surface(search.position)[0]
        notes += [SHORT.format(shortfall)] if shortfall > NOTED_SHORTFALL else []

    family = problem.family
    params = problem.to_params(*search.point)
    names = list(family.domains)
    scales = family.scales(params)
    rates = search.rates()
    running = search.running_terms()
    jacobian = problem.to_logs(*search.point)[1]
    jacobian[: len(names) - len(family.base.domains)] /= scales[: -len(family.base.domains), None]
    jacobian = np.where(rates.any(axis=1), jacobian, 0) @ rates
    # What moves towards a limit of the law is taken as known, as it is for a fit.
    known = np.hstack([np.eye(search.pinned.size)[:, search.pinned], search.unsettled])
    is_lawful = known.shape[1] > running.shape[1]
    inverse = _inverse(search, running)
    if meat is not None:
        inverse = inverse @ (rates.T @ meat(search) @ rates) @ inverse
        inverse += running @ running.T / _LEAST_CURVATURE

    undetermined = [n for n, moves in zip(names, _moved_by(jacobian, known), strict=True) if moves]
    limits = (
        [_limit(problem, search, logs, height)]
        if is_lawful or (status == Status.LIMIT and not running.size)
        else []
    )
    runaways = [n for n, moves in zip(names, _moved_by(jacobian, running), strict=True) if moves]
    if runaways := [name for name in runaways if name not in family.base.domains]:
        signs = (f"{name} -> {'+' if params[name] > 0 else '-'}inf" for name in runaways)
        limits.append(", ".join(signs))
        notes.append(
            _RUNS_OFF.format(names=", ".join(runaways), verb="run" if runaways[1:] else "runs")
        )
    cov = jacobian @ inverse @ jacobian.T
    limit = "; ".join(limits) or None
    status = Status.LIMIT if limit else status
    return Solution(
        problem, Estimate(params, value, status, cov, scales, limit, tuple(notes)), undetermined
    )


def _inverse(search: LocalSearch, running: Array) -> Array:
    """Invert the information. An axis that runs off gets a vast variance, and a limit's none."""
    moving = ~search.pinned
    curvatures, own = np.linalg.eigh(-search.hessian[np.ix_(moving, moving)])
    axes = np.zeros((moving.size, curvatures.size))
    axes[moving] = own
    is_settled = (np.square(axes.T @ search.unsettled).sum(axis=1) < 0.5) & (curvatures > 0)
    axes = axes[:, is_settled]
    return (axes / curvatures[is_settled]) @ axes.T + running @ running.T / _LEAST_CURVATURE

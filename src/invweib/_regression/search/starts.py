"""Where the climbs of a regression begin.

At any coefficients the residuals are an ordinary sample, whose compiled search knows every basin.
So that search proposes the laws, with one parameter or another fixed.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.types import Array
from ..._data.objective import Objective
from ..._distributions.components import FORMS
from ..._distributions.family import Params
from ..._fitting.multistart import RULES, STEP_INSIDE, is_new
from ..._kernels.codes import Role
from ..data.covariates import INTERCEPT
from .climbs import Climbs, Start
from .local import LocalSearch
from .parametrisation import AUX, COEFFICIENT, FORM_PARAM, SHAPE, Parametrisation

_LEVELS = (0.0, -1.5, 1.5)  # logs at which the residuals are put, for a law with no free scale
_SHAPES = (0.3, 3.0, 10.0)  # of the second term, over the slope of the data: a basin each
# The same for a Kumaraswamy law's inner power: one that barely bends the data, and one that does.
_INNER_POWERS = (0.5, 3.0)
# Of the slopes of least squares, which sees the windows of truncation as much as the law in them.
_SLOPE_SHARES = (0.0, 2.0)


def _basins(parametrisation: Parametrisation) -> Iterator[Params]:
    """Yield what to fix for a law in each basin and on each edge."""
    base = parametrisation.base
    fixed = parametrisation.law_fixed
    form_param = base.named(Role.FORM_PARAM)
    shape = base.named(Role.SHAPE)
    if form_param and form_param not in fixed:
        edges = (-1.0, 1.0) if FORMS[base.form].signed else ()
        # Large values first: their ridges are short, and they cut short the long ones after them.
        yield from ({form_param: value} for value in (*base.basins[::-1], *edges))
    inner_power = None if base.vanishing else base.named(Role.AUX)
    if inner_power and inner_power not in fixed:
        yield {inner_power: 1.0}  # the sub-model without it
        yield from ({inner_power: value / parametrisation.sd} for value in _INNER_POWERS)
    has_free_shape = shape is not None and shape not in fixed
    if not fixed.keys() & base.vanishing:
        # The law without its power term lies within the other edge, if the shape can move.
        has_power_edge = not (has_free_shape or parametrisation.family.shape_terms)
        for name in base.vanishing:
            if has_power_edge or base.roles[name] != Role.COEFFICIENT:
                yield {name: 0.0}
    if base.vanishing and shape and has_free_shape:
        yield from ({shape: value / parametrisation.sd} for value in _SHAPES)


def _levels(parametrisation: Parametrisation) -> Iterator[Array]:
    """Yield the `coefs` of least squares; at several levels, if the law cannot follow them."""
    coefs = parametrisation.least_squares()
    if parametrisation.absorbed or INTERCEPT in parametrisation.fixed:
        yield coefs
        return
    for level in _LEVELS:
        yield np.r_[coefs[0] - level, coefs[1:]]
    family = parametrisation.family
    yield family.from_natural @ family.natural_of(parametrisation.fixed)  # a plain fit


def _best_law(parametrisation: Parametrisation, residuals: Objective, more: Params) -> Array | None:
    """Return the logs of the best law of some residuals, with more parameters fixed."""
    found = parametrisation.search(residuals, more)
    return found.law()[0] if found.status.has_point else None


def _location_fitted(climbs: Climbs, start: Start) -> LocalSearch | None:
    """Censoring biases least squares, and every basin's law would be fitted to that bias."""
    search = climbs.begin(start)
    if search is None:
        return None
    search.climb_location()
    return search if search.status.has_point else None


def _centres(climbs: Climbs, is_refined: bool) -> Iterator[Start]:
    """Yield the distinct coefficients at which laws are proposed, each with its best law."""
    parametrisation = climbs.parametrisation
    pilot = climbs.design.pilot
    reached: list[float] = []
    for coefs in _levels(parametrisation):
        if parametrisation.absorbed:
            residuals = parametrisation.pilot_residuals
        else:
            residuals = pilot.residuals(coefs)
        start = Start(_best_law(parametrisation, residuals, {}), coefs, residuals)
        fitted = _location_fitted(climbs, start) if is_refined else None
        if fitted and is_new(fitted.value, reached):
            reached.append(fitted.value)
            logs, coefs = fitted.point
            yield Start(logs, coefs, pilot.residuals(coefs))
        # Windows may see only a tail that has no scale, and the location is then fitted to nothing.
        if fitted is None or parametrisation.is_truncated:
            yield start
    if parametrisation.is_truncated:
        for share in _SLOPE_SHARES:
            coefs = parametrisation.least_squares(share)
            residuals = pilot.residuals(coefs)
            yield Start(_best_law(parametrisation, residuals, {}), coefs, residuals)


def in_each_basin(climbs: Climbs) -> Iterator[Start]:
    """Yield a start in each basin and on each edge, and one at the residuals' best law."""
    parametrisation = climbs.parametrisation
    basins = list(_basins(parametrisation))
    for centre in _centres(climbs, is_refined=bool(basins or parametrisation.family.shape_terms)):
        assert centre.residuals is not None
        for more in basins:
            logs = _best_law(parametrisation, centre.residuals, more)
            if logs is None:
                continue
            # A term of 0 is an edge, which a climb keeps to in any case.
            slots = [parametrisation.family.slot(name) for name, value in more.items() if value]
            yield centre._replace(logs=logs, climb=partial(LocalSearch.climb_in_basin, slots=slots))
        yield centre


def towards_pareto(climbs: Climbs) -> Iterator[Start]:
    """Yield a start on the way to Pareto's limit, if the law has one.

    The best coefficients of that limit rest on the lowest rows alone. At any others it fits badly,
    so neither a climb nor the residuals' search need find it.
    """
    parametrisation = climbs.parametrisation
    base = parametrisation.base
    fixed = parametrisation.law_fixed
    needed = [base.named(role) for role in (Role.FORM_PARAM, Role.COEFFICIENT, Role.SHAPE)]
    if not FORMS[base.form].sharp or any(name is None or name in fixed for name in needed):
        return
    more = {name: 0.0 for name in base.vanishing if name not in (*needed, *fixed)}
    more[needed[0] or ""] = math.exp(RULES.pareto_log)
    coefs = parametrisation.least_squares()
    residuals = parametrisation.pilot_residuals
    logs = _best_law(parametrisation, residuals, more)
    if logs is not None:
        yield Start(logs, coefs, residuals, LocalSearch.climb_to_pareto)


def inside_edge(search: LocalSearch) -> Start:
    """Return a start just inside the closed edge that a search is on."""
    logs, coefs = search.point
    if search.space.traits.signed and abs(logs[FORM_PARAM]) == 1:
        logs[FORM_PARAM] *= 1 - STEP_INSIDE
    elif logs[AUX] == -math.inf:
        logs[AUX] = min(logs[COEFFICIENT] + logs[SHAPE], 0) + math.log(STEP_INSIDE)
    else:
        logs[COEFFICIENT] = logs[AUX] + math.log(STEP_INSIDE)
    return Start(logs, coefs)

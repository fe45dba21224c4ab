"""Estimate two laws of one model, with some parameters in common or none."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from .._core.errors import FitError
from .._core.floats import LOG_FACTOR
from .._core.types import Array
from .._data.objective import Objective
from .._data.sources import Data
from .._distributions.family import Params
from .._fitting.estimate import Estimate, reason_for
from .._fitting.one_sample import SampleProblem, fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Status
from .._uncertainty.wald import with_curvature
from .as_regression import peak
from .family import SIDES, JointFamily, layout
from .joint import Joint, JointOptimum
from .joint_search import search
from .units import common_unit, from_unit, in_unit


def fit_apart(specs: list[Specification], samples: Sequence[Data]) -> Estimate:
    """With nothing shared, the joint fit is the two separate ones."""
    fits = []
    for side, spec, data in zip(SIDES, specs, samples, strict=True):
        try:
            fits.append(fit_data(spec, data))
        except FitError as error:
            raise FitError(f"{side}: {error}") from None
    curved = list(map(with_curvature, fits))
    labels, places = layout(specs[0].family.domains, ())
    order = np.argsort(places.ravel())
    values = np.array([value for each in curved for value in each.params.values()])
    return Estimate(
        dict(zip(labels, values[order].tolist(), strict=True)),
        sum(each.value for each in curved),
        max(fit.estimate.status for fit in fits),
        linalg.block_diag(*(each.relative_cov for each in curved))[np.ix_(order, order)],
        np.concatenate([each.scales for each in curved])[order],
        limit="; ".join(
            f"{side}: {fit.estimate.limit}"
            for side, fit in zip(SIDES, fits, strict=True)
            if fit.estimate.limit
        )
        or None,
        notes=tuple(
            f"{s}: {note}"
            for s, fit in zip(SIDES, fits, strict=True)
            for note in fit.estimate.notes
        ),
    )


def _require_limit(joint: Joint, found: JointOptimum) -> None:
    """Raise unless a search that found no peak is tending to a proper pair of laws."""
    faults = [sample.summary.degeneracy for sample in joint.samples]
    for side, fault in zip(SIDES, faults, strict=True):
        if fault == Status.ONE_SIDED or Status.CONVERGED not in faults:
            raise FitError(f"{side}: {reason_for(fault)}")
    logs = np.log(np.where(found.params > 0, found.params, 1))
    far = (np.abs(logs) > LOG_FACTOR) & ~joint.bound
    if far[joint.form_param].any() and np.ptp(logs[joint.form_param]) > LOG_FACTOR / 2:
        raise FitError("no estimate: the samples lie too far apart to share these parameters")
    # On the way to a limit the form's parameter moves, and may take the others far with it.
    on_the_way = np.any(np.abs(logs[joint.form_param]) > 1) or not joint.family.has_scale
    if far.any() and not on_the_way:
        raise FitError(reason_for(Status.OUT_OF_RANGE, joint.names[far][0]))
    if found.status == Status.UNBOUNDED:
        raise FitError(reason_for(found.status))


def _status(joint: Joint, found: JointOptimum) -> Status:
    if found.status != Status.CONVERGED or np.isinf(found.params[joint.bound]).any():
        return Status.LIMIT
    on_edge = np.any(joint.on_edge(found.params) & ~joint.bound)
    return Status.BOUNDARY if on_edge else Status.CONVERGED


def fit_together(
    sides: list[SampleProblem], record: JointFamily, held: Params, start: Array | None
) -> Estimate:
    """Maximise the joint likelihood with more parameters `held`: everywhere, or from a start."""
    family = record.base
    exact = [side.objective for side in sides]
    for side, objective in zip(SIDES, exact, strict=True):
        if objective.summary.degeneracy == Status.BAD_DATA:
            raise FitError(f"{side}: {reason_for(Status.BAD_DATA)}")
    short = [objective.compressed() for objective in exact]
    # A coefficient has no value in another unit until its shape is known.
    is_plain = not held and start is None
    unit = common_unit(family, record.shared, short) if is_plain else 1.0

    def joint_on(objectives: list[Objective]) -> Joint:
        pairs = zip(sides, objectives, strict=True)
        return Joint([side.on(in_unit(each, unit)) for side, each in pairs], record, held)

    joint = joint_on(short)
    with np.errstate(all="ignore"):
        if is_plain:
            start = peak(joint, [side.data for side in sides], short, unit)
        found = search(joint) if start is None else joint.search_from(start)
        if short != exact:
            joint = joint_on(exact)
            found = joint.search_from(found.params)
    if found.status == Status.NO_START:
        return Estimate.failed(found.status)
    if found.status != Status.CONVERGED:
        _require_limit(joint, found)
    params = found.params.copy()
    jacobian = np.eye(found.params.size)
    for places in joint.places:
        params[places], jacobian[np.ix_(places, places)] = from_unit(
            family, found.params[places], unit
        )
    # A bound on the largest value must stay exactly on it, whatever the unit has rounded.
    params[joint.bound & (found.params == joint.low)] = 0
    for places, objective in zip(joint.places, short, strict=True):
        own = places[joint.bound[places]]
        params[own] = np.maximum(params[own], objective.least_bound)
    return Estimate(
        dict(zip(record.domains, params.tolist(), strict=True)),
        found.value - sum(objective.exact_size for objective in exact) * math.log(unit),
        _status(joint, found),
        jacobian @ found.relative_cov @ jacobian.T,
        joint.scales(params),
    )

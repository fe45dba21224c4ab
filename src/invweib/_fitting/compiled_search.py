"""The search of a compiled family: on compressed data, then refined on the rows."""

import math
import sys
from typing import Any

import numpy as np

from .._core.types import Array
from .._data.columns import piece
from .._data.estimators import Part
from .._data.objective import FEWEST_COMPRESSED, Objective
from .._distributions.family import CompiledFamily
from .._distributions.limits import RIDGE, Approach, limit_of
from .._kernels.codes import Kind, Role, Status
from .._kernels.search import Search, search_many
from .estimate import IN_SPIKE, NOTED_SHORTFALL, SHORT, Estimate
from .optimizer import maximise
from .specification import Specification

_BUDGET = 96  # bins; one step on the rows' own sums then leaves an error below rounding
_FINER_BUDGET = 768  # for each half of the rows, where that does not hold
# How far compression may overrate the best law's value, absolutely and by rounding.
_MOST_OVERRATED = 0.01
_ROUNDING = 1e-9
_FEWEST_IF_CHEAP = 20_000  # rows, from which a family of cost 1 repays compression
_LOG_LARGEST = math.log(sys.float_info.max)
_STATUSES = tuple(Status)
# The data's extent decides these, and compression keeps it.
_BY_EXTENT = (
    Status.BAD_DATA,
    Status.ONE_SIDED,
    Status.NO_SPREAD,
    Status.ONE_TIME,
    Status.PAST_BOUND,
)

_RESCALE = "; to bring them nearer, rescale the data so that its first failure is at 1"


def fewest_compressed(family: CompiledFamily) -> int:
    """Return the number of rows from which a search runs on compressed data."""
    return max(int(_FEWEST_IF_CHEAP / family.cost), FEWEST_COMPRESSED)


def _vectors(family: CompiledFamily, spec: Specification) -> tuple[Array, Array | None]:
    if not spec.is_local:
        return family.vector(spec.fixed), None
    # The start of a parameter that is fixed only for being redundant still says where the law is.
    redundant = {name: spec.start[name] for name in family.redundant({}) if name in spec.start}
    return family.vector(spec.fixed), family.vector({**spec.start, **spec.fixed, **redundant})


def search_batch(family: CompiledFamily, spec: Specification, parts: list[Part]) -> np.ndarray:
    """Search each sample of a batch with the compiled solver alone, and return their records."""
    columns = [piece(part.column) for part in parts]
    offsets = np.array([part.offsets for part in parts])
    return search_many(family.codes, family.starts, columns, offsets, *_vectors(family, spec))


def _run(family: CompiledFamily, spec: Specification, objective: Objective) -> Search:
    found = Search(family.codes, family.starts, objective.contiguous(), *_vectors(family, spec))
    status = found.status
    asked = spec.optimizer is not None and status in (Status.CONVERGED, Status.BOUNDARY)
    if (asked or status == Status.NOT_CONVERGED) and (position := found.position()).size:
        if spec.is_local and spec.optimizer:
            start = found.position(of_start=True)
            position = np.where(np.isfinite(start), start, position)
        found.resume(maximise(found.evaluate, position, objective.size, spec.optimizer))
    return found


def _refine(family: CompiledFamily, found: Search, objective: Objective) -> None:
    def sums(model: tuple[int, int, bool], law: Array, unit: float) -> Array:
        codes = family.codes.copy()
        codes[: len(model)] = model
        return objective.sums(codes, law, unit)

    found.refine(sums)


def falls_short(shortfall: Any, moved: Any, status: Any) -> Any:
    """Tell, from a record or from arrays of them, whether the parameters need a note of that."""
    return (shortfall > NOTED_SHORTFALL) | ((moved != 0) & (status != Status.LIMIT))


def _read(family: CompiledFamily, record: Any) -> Estimate:
    code, value, shortfall, moved, spike_is_higher, on_ridge, *where, params, cov = record.item()
    height, sd, logs = where
    status = _STATUSES[int(code)]
    size = len(family.roles)
    named = dict(zip(family.roles, params.tolist(), strict=False))
    if not status.has_point:
        return Estimate.without_covariance(named, value, status)
    limit = None
    notes = []
    if status == Status.LIMIT:
        coefficient, log_shape, aux, form_param = logs
        limit = (
            RIDGE
            if on_ridge
            else limit_of(
                family, Approach(coefficient, log_shape + math.log(sd), aux, form_param, height)
            )
        )
    if falls_short(shortfall, moved, status):
        # The form's parameter is the same in every unit.
        by_unit = moved and family.has_scale and abs(logs[Role.FORM_PARAM]) < _LOG_LARGEST
        notes.append(SHORT.format(shortfall) + (_RESCALE if by_unit else ""))
    if spike_is_higher:
        notes.append(IN_SPIKE)
    scales = family.scales(named)
    return Estimate(named, value, status, cov[:size, :size].copy(), scales, limit, tuple(notes))


def _start_among_kinks(
    family: CompiledFamily, spec: Specification, short: Objective, found: Search
) -> dict[str, float] | None:
    """Return the point, if its bound lies among upper ends: the rows have kinks of their own."""
    if not family.bound or family.bound in spec.fixed:
        return None
    if not any(column.kind in (Kind.LEFT, Kind.INTERVAL) for column in short.columns):
        return None
    params = _read(family, found.record()).params
    is_among = short.least_bound < params[family.bound] < math.inf
    return params if is_among and family.is_valid(params) else None


def _search_compressed(
    family: CompiledFamily, spec: Specification, short: Objective, objective: Objective
) -> Search | None:
    """Search the short data and go on with the rows; None if those do not bear its verdict out."""
    found = _run(family, spec, short)
    status = found.status
    promised = found.value
    if not status.is_estimate:
        return found if status in _BY_EXTENT else None
    if start := _start_among_kinks(family, spec, short, found):
        found = _run(family, spec.fixing({}, start), objective)
        return found if found.status == status else None
    _refine(family, found, objective)
    # A law with an abrupt end can win by fitting the nodes, and not the rows between them.
    is_borne_out = found.value > promised - _MOST_OVERRATED - _ROUNDING * abs(promised)
    return found if found.status == status and is_borne_out else None


def _search_rows(family: CompiledFamily, spec: Specification, objective: Objective) -> Search:
    short = objective.compressed(_BUDGET, fewest_compressed(family), sharp=family.can_start_sharp)
    if short is not objective:
        if found := _search_compressed(family, spec, short, objective):
            return found
        short = objective.compressed_to_both_ends(_FINER_BUDGET)
        if short is not objective and (found := _search_compressed(family, spec, short, objective)):
            return found
    return _run(family, spec, objective)


def search(family: CompiledFamily, spec: Specification, objective: Objective) -> Estimate:
    """Maximise an objective over the parameters that are not fixed."""
    found = _search_rows(family, spec, objective)
    estimate = _read(family, found.record())
    if estimate.status.is_estimate and (cruder := objective.cruder()):
        _refine(family, found, cruder)
        return estimate.checked_against(_read(family, found.record()), objective.size)
    return estimate

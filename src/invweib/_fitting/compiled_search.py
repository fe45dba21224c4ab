"""Estimate a compiled model: scout the peaks, finish with SciPy, confirm on the exact data."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import spread
from .._core.errors import ConvergenceWarning, FitError
from .._kernels.codes import Column, Outcome
from .._kernels.search import Search, search_many
from .._core.types import Array
from .._distributions.catalogue import Row
from .estimate import Estimate, maximise
from .._data.estimators import Objective, columns_of
from ..inference._records import FAILURES, OUT_OF_RANGE, STATUS, as_given, limit_family, read_records
from .._data.sketch import Data, Sketch, rows_of
from .._data.columns import piece, sum_columns, total_weight
from .._data.compression import scouts_of

_LEANING = (
    "the likelihood rises from this edge, but only into the unbounded spike at the smallest value"
)
_SHORT = (
    "the Pareto limit (beta -> 0) is higher by {:.2g}, but theta overflows on the way there; "
    "rescale the data so that its smallest value is 1"
)


def _outcome(search: Search) -> Outcome:
    return Outcome(int(search.record()["outcome"][0]))


def search_columns(
    row: Row,
    columns: list[Column],
    held: Mapping[str, float],
    start: Array | None = None,
    optimizer: str | None = None,
) -> Search:
    """Scout with the compiled solver, then let `scipy.optimize` climb the best peak."""
    search = Search(row.exponent, row.form, as_given(row, held), columns, start)
    outcome = _outcome(search)
    if outcome == Outcome.LIMIT or outcome > Outcome.STRAGGLER:
        return search
    position = search.position()
    if start is not None and optimizer is not None:
        origin = search.position(start)
        position = np.where(np.isfinite(origin), origin, position)
    if position.size:
        size = sum(total_weight(column) for column in columns if column.sign > 0)
        search.resume(maximise(search.evaluate, position, size, optimizer))
    return search


def search_batch(
    row: Row, objective: Objective, held: Mapping[str, float], starts: Array | None = None
) -> np.ndarray:
    """Run the compiled search alone on each sample, and return their records."""
    columns = [piece(column) for column, _ in objective]
    offsets = np.array([offsets for _, offsets in objective])
    return search_many(row.exponent, row.form, as_given(row, held), columns, offsets, starts)


def whole_starts(
    row: Row, objective: Objective, held: Mapping[str, float], start: Mapping[str, float]
) -> Array | None:
    """Return each sample's start; what `start` leaves out is at its best for what it gives."""
    if not start.keys() - held.keys():
        return None
    # A redundant parameter's start still says where the level is.
    values: dict[str, Any] = {**start, **held, **{k: start[k] for k in row.redundant if k in start}}
    if len(values) < len(row.roles):
        params = read_records(row, values, search_batch(row, objective, values)).params
        values = dict(zip(row.roles, params.T, strict=True))
    return spread(as_given(row, values), (len(objective[0][1]) - 1, 5))


def _confirm(search: Search, row: Row, columns: list[Column]) -> None:
    unit = float(search.record()["unit"][0])
    search.confirm(partial(sum_columns, row, columns, order=2, unit=unit))


def read_estimate(row: Row, held: Mapping[str, float], records: np.ndarray) -> Estimate:
    """Return the estimate in one record, or raise the reason why there is none."""
    outcome = Outcome(int(records["outcome"][0]))
    if outcome not in STATUS:
        raise FitError(FAILURES[outcome])
    [params], [log_cov], [out_of_range] = read_records(row, held, records)
    if out_of_range.any():
        raise FitError(OUT_OF_RANGE.format(list(row.roles)[out_of_range.argmax()]))
    return Estimate(
        dict(zip(row.roles, params.tolist(), strict=True)),
        float(records["value"][0]),
        STATUS[outcome],
        log_cov,
        params,
        limit_family(row, records[0]) if outcome == Outcome.LIMIT else None,
        (_LEANING,) * int(outcome == Outcome.LEANING_EDGE)
        + (_SHORT.format(records["shortfall"][0]),) * int(records["shortfall"][0] > 0.05),
    )


def _vouch(search: Search, row: Row, held: Mapping[str, float], sketch: Sketch) -> Estimate:
    """Bound a sketch's error by how far the estimate moves under a cruder rule."""
    estimate = read_estimate(row, held, search.record())
    _confirm(search, row, sketch._columns(per_bin=3))
    cruder = search.record()
    with np.errstate(all="ignore"):
        moves = np.abs(read_records(row, held, cruder).params[0] / estimate.yardsticks - 1)
        moves = np.r_[
            moves[estimate.yardsticks > 0], abs(cruder["value"] - estimate.value) / sketch.n
        ]
    return cautioned(estimate, moves[-1] if estimate.status == "limit" else moves.max())


def cautioned(estimate: Estimate, error: float) -> Estimate:
    """Warn, and add a note, if a sketch may leave a relative error that matters."""
    if error <= 1e-7:
        return estimate
    size = f"by about {error:.0e}" if np.isfinite(error) else "altogether"
    note = f"the sketch cannot vouch for this fit, which may be off {size}; fit the rows themselves"
    warnings.warn(note, ConvergenceWarning, stacklevel=6)
    return estimate._replace(notes=(*estimate.notes, note))


def estimate_compiled(
    row: Row,
    data: Data,
    method: str,
    held: Mapping[str, float],
    start: Mapping[str, float],
    optimizer: str | None,
) -> Estimate:
    """Maximise an estimator's objective over the parameters that are not held."""

    def run(columns: list[Column]) -> Search:
        if not columns:
            raise FitError(FAILURES[Outcome.BAD_DATA])
        objective = [(column, np.array([0, column.first.size])) for column in columns]
        starts = whole_starts(row, objective, held, start)
        first = None if starts is None else starts[0]
        return search_columns(row, [piece(column) for column in columns], held, first, optimizer)

    if isinstance(data, Sketch) and method == "mle":
        return _vouch(run(data._columns()), row, held, data)
    sample = rows_of(data, f"method={method!r}")
    exact, surrogate = columns_of(sample, method), scouts_of(sample, method, row)
    search = run(surrogate or exact)
    if surrogate:
        scouted = _outcome(search)
        if scouted < Outcome.STRAGGLER:
            _confirm(search, row, exact)
        confirmed = _outcome(search)
        # A verdict on the data's extent holds for the surrogate too; any other is tried again.
        if confirmed != scouted or confirmed == Outcome.STRAGGLER or confirmed > Outcome.PAST_BOUND:
            search = run(exact)
    return read_estimate(row, held, search.record())

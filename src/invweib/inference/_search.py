"""Estimate a compiled model: scout the peaks, finish with SciPy, confirm on the exact data."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._errors import ConvergenceWarning, FitError
from .._kernels.codes import Column, Outcome
from .._kernels.search import Search
from .._types import Array
from ..distributions._catalogue import Row
from ._estimate import Estimate, maximise
from ._objectives import columns_of
from ._records import FAILURES, OUT_OF_RANGE, STATUS, as_given, limit_family, read_records
from ._sketch import Data, Sketch, rows_of
from ._sums import piece, sum_columns, total_weight
from ._surrogate import surrogate_of

_LEANING = (
    "the likelihood rises from this edge, but only into the unbounded spike at the smallest value"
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


def _whole_start(
    row: Row, columns: list[Column], held: Mapping[str, float], start: Mapping[str, float]
) -> Array | None:
    """Fill in what a start leaves out with the best values for what it gives."""
    if not start.keys() - held.keys():
        return None
    values = {**start, **held}
    if len(values) < len(row.roles):
        record = Search(row.exponent, row.form, as_given(row, values), columns, None).record()
        if record["outcome"][0] > Outcome.STRAGGLER:
            return None
        values = dict(zip(row.roles, read_records(row, values, record).params[0], strict=True))
    return as_given(row, values)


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
        (_LEANING,) * (outcome == Outcome.LEANING_EDGE),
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

    def run(columns: Any) -> Search:
        columns = [piece(column) for column in columns]
        return search_columns(
            row, columns, held, _whole_start(row, columns, held, start), optimizer
        )

    if isinstance(data, Sketch) and method == "mle":
        return _vouch(run(data._columns()), row, held, data)
    sample = rows_of(data, f"method={method!r}")
    exact, surrogate = columns_of(sample, method), surrogate_of(sample, method)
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

"""Fit a batch of samples."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from .._core.errors import FitError
from .._core.threads import map_chunks
from .._core.types import Array
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._kernels.codes import Status
from .compiled_search import falls_short
from .estimate import IN_SPIKE, failure_of, standard_errors
from .estimates import FAILED, Estimates
from .one_sample import fit_data, kind_of_problem
from .specification import Specification

_ROWS_A_BATCH = 400_000  # of the cheapest search: some tens of milliseconds
_OVERHEAD_ROWS = 100  # a search costs as much before it has any
_SHORT = "the parameters are the nearest that doubles hold, and fall short of the supremum"


def batch_size(spec: Specification, rows: float) -> int:
    """Return how many samples of this length make a batch."""
    cost = spec.family.cost * (1 if spec.method == "mle" else 4)
    return max(1, int(_ROWS_A_BATCH / (cost * (rows + _OVERHEAD_ROWS))))


def _log_likelihoods(spec: Specification, batch: Batch, params: Array) -> Array:
    """For complete samples, which are all that the other estimators take."""
    owners = np.repeat(np.arange(len(params)), np.diff(batch.offsets))
    by_row = dict(zip(spec.family.domains, params[owners].T, strict=True))
    terms = spec.model.logpdf(batch.lower, **by_row)
    weighted = terms if batch.weights is None else terms * batch.weights
    return np.asarray(np.bincount(owners, weighted, len(params)), float)


def _count_observations(batch: Batch, out: Estimates) -> None:
    fitted = out.fitted
    weights = batch.weights
    out.n[fitted] = (np.diff(batch.offsets) if weights is None else batch.totals(weights))[fitted]
    out.failures[:] = out.n
    if batch.upper is not None:
        is_running = batch.upper == np.inf
        out.failures -= batch.totals(is_running if weights is None else is_running * weights)


def _count_notes(records: np.ndarray, good: np.ndarray, out: Estimates) -> None:
    is_short = falls_short(records["shortfall"], records["moved"], out.codes)
    out.notes[_SHORT] += int(np.count_nonzero(good & is_short))
    out.notes[IN_SPIKE] += int(np.count_nonzero(good & (records["spike_is_higher"] != 0)))


def _search_together(spec: Specification, batch: Batch, out: Estimates) -> np.ndarray:
    """Fill in what one compiled call settles, and return the samples that it does not."""
    try:
        parts = METHODS[spec.method].parts(batch)
    except ValueError:
        parts = []  # Some sample does not suit the estimator; single fits will say which.
    longest = np.diff(batch.offsets).max()
    records = kind_of_problem(spec).search_batch(spec, parts, longest) if parts else None
    if records is None:
        return np.arange(len(out.codes))
    family = spec.family
    size = out.params.shape[1]
    statuses = records["status"].astype(np.intp)
    params = records["params"][:, :size]
    good = statuses < FAILED
    out.params[good] = params[good]
    out.codes[good] = statuses[good]
    _count_notes(records, good, out)
    if spec.method == "mle":
        out.loglik[good] = records["value"][good]
        out.relative_cov[good] = records["cov"][good, :size, :size]
        out.se[:] = standard_errors(family, out.relative_cov, out.scales(family))
    else:
        out.loglik[good] = _log_likelihoods(spec, batch, out.params)[good]
    # A single fit goes on with scipy.optimize, and names the row of bad data.
    again = (statuses == Status.NOT_CONVERGED) | (statuses == Status.BAD_DATA)
    again |= (statuses == Status.ONE_TIME) & (spec.method != "mle")
    for index in np.flatnonzero(~good & ~again).tolist():
        named = dict(zip(family.domains, params[index].tolist(), strict=True))
        out.reasons[index] = failure_of(family, Status(statuses[index]), named, spec.method)
    return np.flatnonzero(again)


def fit_batch(spec: Specification, batch: Batch) -> Estimates:
    """Fit each sample on this thread; one that cannot be fitted is marked, and stops nothing."""
    out = Estimates.blank(batch.offsets.size - 1, len(spec.family.domains))
    for index in _search_together(spec, batch, out).tolist():
        try:
            fitted = fit_data(spec, batch.sample(index, signed=spec.free_loc))
        except (ValueError, FitError) as error:
            out.reasons[index] = str(error)
            continue
        out.params[index] = list(fitted.estimate.params.values())
        out.se[index] = fitted.se
        out.loglik[index] = fitted.loglik
        out.codes[index] = fitted.estimate.status
        if spec.method == "mle":
            out.relative_cov[index] = fitted.estimate.relative_cov
        out.notes.update(fitted.estimate.notes)
    _count_observations(batch, out)
    return out


def fit_in_chunks(
    spec: Specification,
    batch_of: Callable[[int, int], Batch],
    count: int,
    rows: int,
    advance: Callable[[int], object] = bool,
) -> Estimates:
    """Fit so many samples, of so many rows in all, on the threads. `advance` is told of each."""
    out = Estimates.blank(count, len(spec.family.domains))
    if not count:
        return out

    def fit_chunk(first: int, stop: int) -> tuple[dict[int, str], Counter[str]]:
        part = fit_batch(spec, batch_of(first, stop))
        out.put(first, part)
        advance(stop - first)
        return {first + index: part.reasons[index] for index in sorted(part.reasons)}, part.notes

    for reasons, notes in map_chunks(fit_chunk, count, batch_size(spec, rows / count)):
        out.reasons.update(reasons)
        out.notes += notes
    return out

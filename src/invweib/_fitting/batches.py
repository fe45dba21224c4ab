"""Fit a batch of samples on the calling thread: the compiled search, then the stragglers."""

from typing import NamedTuple

import numpy as np

from .._core.errors import FitError
from .._kernels.codes import Exponent, Outcome
from .._core.types import Array
from .._distributions.catalogue import CATALOGUE, Row
from .specification import Plan
from .._results.fit import fit_plan
from .._data.estimators import METHODS, Batch
from ..inference._parameters import domains_of
from ..inference._records import FAILURES, OUT_OF_RANGE, STATUS, read_records
from .compiled_search import search_batch, whole_starts
from .._data.compression import fewest_scouted
from .._uncertainty.wald import standard_errors

STATUSES = ("converged", "boundary", "limit", "failed")
FAILED = STATUSES.index("failed")
_CODES = np.array([STATUSES.index(STATUS.get(outcome, "failed")) for outcome in Outcome], np.int8)


class Results(NamedTuple):
    """Fits by sample, and by parameter; nan for a sample that failed."""

    params: Array
    se: Array
    loglik: Array
    codes: np.ndarray  # places in STATUSES
    reasons: dict[int, str]  # for the samples that failed

    @classmethod
    def blank(cls, plan: Plan, count: int) -> "Results":
        """Return results in which every sample has failed."""
        shape = count, len(domains_of(plan.model))
        params, se = np.full(shape, np.nan), np.full(shape, np.nan)
        return cls(params, se, np.full(count, np.nan), np.full(count, FAILED, np.int8), {})


def batch_size(plan: Plan, rows: float) -> int:
    """Return how many samples of this length take some tens of milliseconds."""
    row = CATALOGUE.get(plan.model.name)
    if row is None:
        return 1
    cost = (1 if row.exponent == Exponent.POWER else 4) * (1 if plan.method == "mle" else 4)
    return max(1, int(100_000 / (cost * (rows + 100))))


def _log_likelihoods(plan: Plan, batch: Batch, params: Array) -> Array:
    """For complete samples, which are all that the other estimators take."""
    owners = np.repeat(np.arange(len(params)), np.diff(batch.offsets))
    by_row = dict(zip(domains_of(plan.model), params[owners].T, strict=True))
    terms = plan.model.logpdf(batch.lower, **by_row)
    weighted = terms if batch.weights is None else terms * batch.weights
    return np.asarray(np.bincount(owners, weighted, len(params)), float)


def _search_all(row: Row, plan: Plan, batch: Batch, out: Results) -> np.ndarray:
    """Fill in what the compiled search settles, and return the samples that it does not."""
    try:
        objective = METHODS[plan.method].objective(batch)
    except ValueError:
        objective = []  # Some sample does not suit the estimator; single fits will say which.
    if not objective:
        return np.arange(len(out.codes))
    records = search_batch(
        row, objective, plan.held, whole_starts(row, objective, plan.held, plan.start)
    )
    outcomes = records["outcome"].astype(np.intp)
    params, log_cov, out_of_range = read_records(row, plan.held, records)
    good = (outcomes < Outcome.STRAGGLER) & ~out_of_range.any(axis=1)
    out.params[good], out.codes[good] = params[good], _CODES[outcomes[good]]
    if plan.method == "mle":
        out.se[good] = standard_errors(plan.model, log_cov, params)[good]
        out.loglik[good] = records["value"][good]
    else:
        out.loglik[good] = _log_likelihoods(plan, batch, out.params)[good]
    # A single fit hands a straggler to scipy.optimize, and names the row of bad data.
    again = (outcomes == Outcome.STRAGGLER) | (outcomes == Outcome.BAD_DATA)
    for index in np.flatnonzero(~good & ~again).tolist():
        name = list(row.roles)[out_of_range[index].argmax()]
        out.reasons[index] = FAILURES.get(outcomes[index]) or OUT_OF_RANGE.format(name)
    return np.flatnonzero(again)


def fit_batch(plan: Plan, batch: Batch) -> Results:
    """Fit each sample; one that cannot be fitted is marked, and stops nothing."""
    lengths = np.diff(batch.offsets)
    out = Results.blank(plan, lengths.size)
    row = CATALOGUE.get(plan.model.name)
    singly = np.arange(lengths.size)
    if row is not None and lengths.max() < fewest_scouted(row):
        singly = _search_all(row, plan, batch, out)
    for index in singly.tolist():
        try:
            fit = fit_plan(batch.sample(index), plan)
        except (ValueError, FitError) as error:
            out.reasons[index] = str(error)
            continue
        out.params[index], out.se[index] = list(fit.params.values()), list(fit.se.values())
        out.loglik[index], out.codes[index] = fit.loglik, STATUSES.index(fit.status)
    return out

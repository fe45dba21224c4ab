"""Fit a batch of samples on the calling thread."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import FitError
from .._core.types import Array
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._kernels.codes import Status
from .estimate import failure_of, standard_errors
from .one_sample import fit_data, kind_of_problem
from .specification import Specification

# Results keep a status in one byte, and every failure as the first of them.
FAILED = Status.NOT_CONVERGED
LABELS = tuple(Status(code).label for code in range(FAILED + 1))
_ROWS_A_BATCH = 400_000  # of the cheapest search: some tens of milliseconds
_OVERHEAD_ROWS = 100  # a search costs as much before it has any


def status_counts(codes: np.ndarray) -> dict[str, int]:
    """Count the fits of each status."""
    return {label: int(np.count_nonzero(codes == code)) for code, label in enumerate(LABELS)}


class Results(NamedTuple):
    """Fits by sample, and by parameter; nan for a sample that failed."""

    params: Array
    se: Array
    loglik: Array
    codes: np.ndarray  # places in LABELS
    reasons: dict[int, str]  # for the samples that failed

    @classmethod
    def blank(cls, spec: Specification, count: int) -> "Results":
        """Return results in which every sample has failed."""
        shape = count, len(spec.family.domains)
        params = np.full(shape, np.nan)
        se = np.full(shape, np.nan)
        return cls(params, se, np.full(count, np.nan), np.full(count, FAILED, np.int8), {})

    def state(self) -> dict[str, Any]:
        """Return them as stored results hold them."""
        return dict(zip(_STORED, self, strict=True))

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Results":
        """Read what `state` gave."""
        return cls(*(state[key] for key in _STORED))


_STORED = ("params", "se", "loglik", "codes", "reasons")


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


def _search_together(
    spec: Specification, batch: Batch, out: Results, covs: Array | None
) -> np.ndarray:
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
    out.params[good], out.codes[good] = params[good], statuses[good]
    if spec.method == "mle":
        scales = family.scales(dict(zip(family.domains, params.T, strict=True)))
        out.se[good] = standard_errors(family, records["cov"][:, :size, :size], scales)[good]
        out.loglik[good] = records["value"][good]
        if covs is not None:
            covs[good] = records["cov"][good, :size, :size]
    else:
        out.loglik[good] = _log_likelihoods(spec, batch, out.params)[good]
    # A single fit goes on with scipy.optimize, and names the row of bad data.
    again = (statuses == Status.NOT_CONVERGED) | (statuses == Status.BAD_DATA)
    again |= (statuses == Status.ONE_TIME) & (spec.method != "mle")
    for index in np.flatnonzero(~good & ~again).tolist():
        named = dict(zip(family.domains, params[index].tolist(), strict=True))
        out.reasons[index] = failure_of(family, Status(statuses[index]), named, spec.method)
    return np.flatnonzero(again)


def fit_batch(spec: Specification, batch: Batch, covs: Array | None = None) -> Results:
    """Fit each sample; one that cannot be fitted is marked, and stops nothing.

    `covs` takes the relative covariance of those that the compiled search settles.
    """
    out = Results.blank(spec, batch.offsets.size - 1)
    for index in _search_together(spec, batch, out, covs).tolist():
        try:
            fitted = fit_data(spec, batch.sample(index, signed=spec.free_loc))
        except (ValueError, FitError) as error:
            out.reasons[index] = str(error)
            continue
        out.params[index] = list(fitted.estimate.params.values())
        out.se[index] = fitted.se
        out.loglik[index] = fitted.loglik
        out.codes[index] = fitted.estimate.status
    return out

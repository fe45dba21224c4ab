"""Errors that do not trust the model: the sandwich, and the bootstrap of rows or clusters."""

from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import as_count
from .._core.errors import FitError
from .._core.types import Array
from .._fitting.problem import Fitted
from .._kernels.codes import SLOTS, RegressionLaw, Status
from .._resampling.rows import RowSampler, reweighted
from .._resampling.run import replicate
from .._resampling.streams import Streams
from .._uncertainty.bootstrap import Rays, Replicates
from .data.design import Design
from .data.rows import Rows
from .problem import RegressionProblem
from .search.local import LocalSearch


def _by_cluster(labels: np.ndarray, scores: Array) -> tuple[np.ndarray, Array]:
    distinct, codes = np.unique(labels, return_inverse=True)
    return distinct, np.array([np.bincount(codes, row, distinct.size) for row in scores])


def _scores(rows: Rows, standard: Array, coefs: Array, law: RegressionLaw) -> Any:
    """Return the sum of the scores' outer products; or the labels of clusters, and their scores."""
    own = np.zeros((rows.lower.size, SLOTS + 2))
    rows.sums(standard, coefs, law, own)
    terms = rows.standardised(standard)
    count = len(rows.location)
    terms[:count] *= own[:, SLOTS]
    terms[count:] *= own[:, SLOTS + 1]
    scores = np.vstack([own[:, :SLOTS].T, terms])
    weighted = scores if rows.weights is None else scores * rows.weights
    return weighted @ scores.T if rows.cluster is None else _by_cluster(rows.cluster, weighted)


def meat(search: LocalSearch) -> Array:
    """Return the covariance of the score, in the law's logs and `coefs`."""
    standard = search.design.moments.standard
    law = search.kernel_law()
    parts = search.design.source.map(
        partial(_scores, standard=standard, coefs=search.point[1], law=law)
    )
    if isinstance(parts[0], np.ndarray):
        return sum(parts[1:], parts[0])
    own_labels, scores = zip(*parts, strict=True)
    labels, totals = _by_cluster(np.concatenate(own_labels), np.hstack(scores))
    if labels.size < 2:
        raise ValueError("every row is in one cluster, whose score is 0; errors need many clusters")
    return totals @ totals.T


def bootstrap(fitted: Fitted, rows: Rows, replicates: Any, rng: Any) -> Replicates:
    """Fit samples of the rows, or of whole clusters, drawn with replacement."""
    sampler = RowSampler(rows, Streams.of(rng), rows.cluster)
    spec = fitted.spec.fixing({})
    family: Any = spec.family
    failed = np.full(len(family.domains) + 1, np.nan)
    rays: dict[int, Array] = {}  # by replicate

    def refit(index: int) -> Any:
        """Return the estimate, and then its index."""
        counts = sampler.weights(index)
        drawn = reweighted(rows, counts)
        design = Design(drawn, drawn.lower.size, counts.sum(), len(family.columns), family.moments)
        problem = RegressionProblem(spec, design)
        try:
            found = problem.maximise()
        except FitError:
            return failed
        if not (found.status.is_estimate and family.is_valid(found.params)):
            return failed
        if found.status == Status.LIMIT and len(own := problem.recession_cone().rays()):
            rays[index] = own
        return [*found.params.values(), index]

    count = as_count(replicates, "replicates", 2)
    table = replicate(lambda i, j: np.array([refit(k) for k in range(i, j)]), count, 8)
    estimates = table[:, :-1]
    indexes = table[:, -1]
    if not rays:
        return Replicates(estimates)
    owners = np.searchsorted(indexes, [index for index, own in rays.items() for _ in own])
    return Replicates(estimates, rays=Rays(owners, np.vstack(list(rays.values()))))

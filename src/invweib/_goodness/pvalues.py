"""P-values by a parametric bootstrap: samples are drawn, observed and fitted as the data was."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import as_count
from .._core.types import Array
from .._fitting.batches import batch_size, fit_batch
from .._fitting.problem import Fitted
from .._resampling.choice import gof_sampler
from .._resampling.run import replicate
from .._resampling.schemes import Scheme
from .._resampling.streams import Streams
from .distances import distances

# Counts can repeat the data's, and then a statistic differs only by the error of two searches.
_TIED = 1e-7


def simulated_pvalues(
    fitted: Fitted, scheme: Scheme, observed: Mapping[str, float], replicates: Any, rng: Any
) -> tuple[dict[str, float], int]:
    """Rank each statistic among those of the replicates. Also count those that had an estimate."""
    spec = fitted.spec
    params = fitted.estimate.params
    sampler = gof_sampler(scheme, fitted.dist, Streams.of(rng))

    def statistics(start: int, stop: int) -> Array:
        batch = sampler.draw(start, stop)
        estimates = fit_batch(spec, batch).params
        failed = np.isnan(estimates).any(axis=1)
        estimates[failed] = list(params.values())  # Any valid law will do to keep their places.
        dist = spec.model(**dict(zip(params, estimates.T[:, :, None], strict=True)))
        found = distances(dist, batch, bounded=spec.family.bound in spec.free)
        return np.where(failed, np.nan, [found[name] for name in observed]).T

    simulated = replicate(
        statistics, as_count(replicates, "replicates"), batch_size(spec, sampler.size)
    )
    pvalues = {}
    for (name, value), values in zip(observed.items(), simulated.T, strict=True):
        # Where few units fail, the curves span only so much, and the statistics shrink with it.
        slack = _TIED * scheme.failed_share ** (2 if name == "cvm" else 1)
        rank = (1 + int(np.count_nonzero(values >= value - slack))) / (1 + values.size)
        pvalues[name] = np.nan if np.isnan(value) else rank
    return pvalues, len(simulated)

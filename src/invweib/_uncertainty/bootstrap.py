"""Bootstrap intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_count, require_memory
from .._core.errors import FitError, warn
from .._core.types import Array
from .._data.batch import Batch
from .._data.sample import Sample
from .._fitting.batches import batch_size, fit_batch
from .._fitting.engines import Fitted
from .._kernels.codes import Status
from .replicates import Sampler, progress_bar, run_replicates
from .streams import Streams


@dataclass(frozen=True)
class _WindowSampler:
    """Draws each row from the distribution within that row's truncation window."""

    dist: Any
    entry: Array
    cutoff: Array
    streams: Streams

    def __call__(self, start: int, stop: int) -> Batch:
        dist, entry, cutoff = self.dist, self.entry, self.cutoff
        u = self.streams.uniforms(0, entry.size, start, stop)
        with np.errstate(all="ignore"):
            from_left = dist.ppf((1 - u) * dist.cdf(entry) + u * dist.cdf(cutoff))
            from_right = dist.isf((1 - u) * dist.sf(entry) + u * dist.sf(cutoff))
        x = np.where(dist.cdf(entry) < 0.5, from_left, from_right)
        x = np.clip(x, np.nextafter(entry, np.inf), cutoff)
        entry, cutoff = np.tile(entry, stop - start), np.tile(cutoff, stop - start)
        return Batch.of_rows(x)._replace(entry=entry, cutoff=cutoff)


@dataclass(frozen=True)
class _Resampler:
    """Draws rows with replacement, as new weights."""

    sample: Sample
    n: int
    streams: Streams

    def __call__(self, start: int, stop: int) -> Batch:
        whole, size = Batch.of(self.sample), len(self.sample)
        shares = np.full(size, 1 / size) if whole.weights is None else whole.weights / self.n
        batches = []
        for index in range(start, stop):
            counts = self.streams.generator(index).multinomial(self.n, shares)
            rows = np.flatnonzero(counts)
            columns: Any = (None if column is None else column[rows] for column in whole[1:5])
            batch = Batch(np.array([0, rows.size]), *columns)
            batches.append(batch._replace(weights=counts[rows].astype(float)))
        return Batch.joined(batches)


def _sampler(fit: Fitted, rng: Any) -> Callable[[int, int], Batch]:
    """Draw from the fit where that can mimic the data; the censoring's own law is unknown."""
    data, streams = fit.data, Streams.of(rng)
    weights = data._weights if isinstance(data, Sample) else None
    if weights is not None and np.any(weights % 1):
        raise ValueError("resampling needs whole-number weights")
    if isinstance(data, Sample) and data._upper is not data._lower:
        return _Resampler(data, int(fit.data.n), streams)
    require_memory(8 * fit.data.n)
    if not isinstance(data, Sample) or data._entry is None or data._cutoff is None:
        return Sampler(fit.dist, int(fit.data.n), streams)
    counts = 1 if weights is None else weights.astype(np.intp)
    return _WindowSampler(
        fit.dist, data._entry.repeat(counts), data._cutoff.repeat(counts), streams
    )


def _replicate(fit: Fitted, task: Callable[[int, int], Array], replicates: int) -> Array:
    """Stack the task's rows, leaving out and reporting those whose fit failed."""
    require_memory(16 * replicates)
    parts = []
    with progress_bar(replicates, None) as advance:
        for part in run_replicates(task, replicates, batch_size(fit.spec, fit.data.n)):
            parts.append(part)
            advance(len(part))
    rows = np.concatenate(parts)
    rows = rows[~np.isnan(rows[:, 0])]
    if not len(rows):
        raise FitError("no resampled data set could be fitted")
    if len(rows) < replicates:
        message = f"{replicates - len(rows)} of {replicates} replicates had no estimate"
        warn(f"{message}, and are left out")
    return rows


def bootstrap_intervals(
    fit: Fitted, level: float, replicates: Any, rng: Any
) -> dict[str, tuple[float, float]]:
    """Return bias-corrected percentile intervals (Efron, 1981)."""
    draw, spec = _sampler(fit, rng), fit.spec
    estimates = _replicate(
        fit, lambda i, j: fit_batch(spec, draw(i, j)).params, as_count(replicates, "replicates", 2)
    )
    tails = np.array([1 - level, 1 + level]) / 2
    found = {}
    for (name, estimate), values in zip(fit.estimate.params.items(), estimates.T, strict=True):
        if name in spec.fixed:
            ends = np.full(2, np.nan)
        elif name == spec.family.bound and values.max() <= estimate:
            # The largest value never overshoots the bound, so reflect the shortfall instead.
            ends = estimate / np.array([1, np.quantile(values / estimate, 1 - level)])
        else:
            below = (np.sum(values < estimate) + np.sum(values <= estimate) + 1) / (
                2 * values.size + 2
            )
            on_edge = (
                spec.family.domains[name].is_end(estimate) or fit.estimate.status == Status.LIMIT
            )
            shift = 0 if on_edge else 2 * special.ndtri(below)
            ends = np.quantile(values, special.ndtr(shift + special.ndtri(tails)), method="weibull")
        found[name] = float(ends[0]), float(ends[1])
    return found

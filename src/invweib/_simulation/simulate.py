"""Monte Carlo studies of an estimator."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_count, require_memory
from .._core.errors import FitError
from .._core.types import Array
from .._data.censoring import Censoring, require_single
from .._data.estimators import METHODS
from .._data.sample import Sample
from .._distributions.distribution import Frozen
from .._fitting.batches import batch_size, fit_batch
from .._fitting.engines import fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Status
from .._uncertainty.replicates import Sampler, progress_bar, run_replicates
from .._uncertainty.streams import Streams
from .._uncertainty.wald import as_level, wald_interval
from .study import Study
from .summary import IntervalTally, point_statistics


def _true_values(dist: Any, spec: Specification) -> dict[str, float]:
    """Return the distribution in the fitted model's parameters, or nan if it has none."""
    names = spec.family.domains
    own = dict.fromkeys(names, np.nan)
    if isinstance(dist, Frozen) and dist.dist.name == spec.model.name:
        shapes, loc, scale = dist.dist._split(*dist.args, **dist.kwds)
        if loc == 0 and (scale == 1 or "scale" in names):
            own = dict(zip(names, map(float, (*shapes, scale)), strict=False))
            if all(own[name] == value for name, value in spec.fixed.items()):
                return own
    # Least squares on exact quantiles leaves no residual at the truth, whatever its parameters.
    levels = np.arange(1, 200) / 200
    quantiles = dist.ppf(levels)
    try:
        found = fit_data(spec._replace(method="lse", start={}), Sample(quantiles)).estimate
    except (ValueError, FitError):
        return own
    misfit = np.abs(spec.model.cdf(quantiles, **found.params) - levels).max()
    if found.status == Status.LIMIT or misfit > 1e-9:
        return own
    return {name: float(f"{value:.10g}") for name, value in found.params.items()}


class _Task(NamedTuple):
    """Draws and fits a range of replicates, on whichever worker it is sent to."""

    sampler: Sampler
    spec: Specification
    truth: dict[str, float]
    level: float

    def run(self, start: int, stop: int) -> tuple[Array, np.ndarray, list[IntervalTally]]:
        results = fit_batch(self.spec, self.sampler(start, stop))
        tallies = [
            IntervalTally.of(
                *wald_interval(estimates, se, self.level, log=domain.low == 0), self.truth[name]
            )
            for (name, domain), estimates, se in zip(
                self.spec.family.domains.items(), results.params.T, results.se.T, strict=True
            )
        ]
        return results.params, results.codes, tallies


def _run(
    task: _Task, replicates: int, executor: Executor | None, advance: Callable[[int], Any]
) -> tuple[dict[str, Array], np.ndarray, list[dict[str, Any]]]:
    """Run one sample size; return its estimates, statuses and rows of the table."""
    estimates, codes = np.empty((len(task.truth), replicates)), np.empty(replicates, np.int8)
    totals: list[IntervalTally] = []
    done, chunk = 0, batch_size(task.spec, task.sampler.n)
    with closing(run_replicates(task.run, replicates, chunk, executor)) as chunks:
        for params, statuses, tallies in chunks:
            rows = slice(done, done + len(params))
            estimates[:, rows], codes[rows], done = params.T, statuses, rows.stop
            totals = list(map(IntervalTally.plus, totals, tallies)) or tallies
            advance(len(params))
    table = [
        {"n": task.sampler.n, "parameter": name, "truth": truth}
        | point_statistics(values, truth)
        | tally.statistics(truth)
        for (name, truth), values, tally in zip(task.truth.items(), estimates, totals, strict=True)
        if name not in task.spec.fixed
    ]
    return dict(zip(task.truth, estimates, strict=True)), codes, table


def simulate(
    dist: Any,
    n: Any,
    replicates: int,
    *,
    model: Any = None,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    censoring: Any = None,
    level: float = 0.95,
    rng: Any = None,
    executor: Executor | None = None,
    progress: bool | Callable[[int, int], Any] | None = None,
) -> Study:
    """Study an estimator by drawing and fitting many samples.

    Parameters
    ----------
    dist : frozen distribution
        The truth: one of this library's, or of `scipy.stats`.
    n : int or list of int
        The sample sizes.
    replicates : int
        The number of samples of each size.
    model : str or model, optional
        The model to fit; by default that of `dist`.
    method, fixed, start
        As for `fit`. Starting from the true values makes the search local.
    censoring : tuple, optional
        ``("type I", time)``, ``("type II", failures)`` or ``("random", frozen distribution)``.
        A bare time or distribution will do for the first and last.
    level : float
        The level of the log-Wald intervals whose coverage and width are studied.
    rng : int or Generator, optional
        The seed. A replicate depends on it, on its sample size and on its index alone, so the
        results are the same for any thread count or executor.
    executor : concurrent.futures.Executor, optional
        Where to run, in place of this process's threads; each task uses one core.
    progress : bool or callable, optional
        Show a progress bar, or call ``progress(done, total)``. By default a bar appears after
        two seconds.

    Returns
    -------
    Study
        Every estimate, and the table of their statistics.

    Examples
    --------
    >>> import invweib as iw
    >>> study = iw.simulate(iw.inverse_weibull(1, 2), [20, 80], 500, rng=1)
    >>> study.estimates[80]["beta"].shape, study.counts[80]["converged"]
    ((500,), 500)
    """
    require_single(dist, "dist")
    if model is None and not isinstance(dist, Frozen):
        raise ValueError("dist is not one of invweib's models, so name the model to fit")
    spec = Specification.of(dist.dist if model is None else model, method, fixed, start)
    if not spec.free:
        raise ValueError("every parameter is fixed, so there is no estimator to study")
    sizes = list(dict.fromkeys(as_count(size, "n") for size in (n if np.iterable(n) else [n])))
    if not sizes:
        raise ValueError("n must hold at least one sample size")
    replicates, level = as_count(replicates, "replicates"), as_level(level)
    if censoring is not None:
        censoring = Censoring.of(censoring, min(sizes))
        if spec.method != "mle":
            raise ValueError(f"{METHODS[spec.method].title} needs complete data, not censoring")
    if executor is not None and not hasattr(executor, "shutdown"):
        raise TypeError("executor must be a concurrent.futures.Executor")
    truth, streams = _true_values(dist, spec), Streams.of(rng)
    require_memory(replicates * (len(sizes) * len(truth) + 3) + 4 * max(sizes))

    estimates, codes, rows = {}, {}, []
    with progress_bar(replicates * len(sizes), progress) as advance:
        for size in sizes:
            task = _Task(Sampler(dist, size, streams, censoring), spec, truth, level)
            estimates[size], codes[size], table = _run(task, replicates, executor, advance)
            rows += [row | {"level": level} for row in table]
    title = f"{spec.model.name} by {METHODS[spec.method].title}, {replicates:,} replicates"
    if censoring:
        title += f", {censoring}"
    if spec.method == "mle":
        title += f", {100 * level:g}% log-Wald intervals"
    return Study(title, truth, estimates, codes, rows)

"""Monte Carlo studies of estimators."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import Any, NamedTuple, Protocol, TypedDict, Unpack, overload

import numpy as np

from .._bayes.losses import Loss
from .._bayes.posterior import as_draws
from .._bayes.priors import Priors, specification
from .._bayes.result import CREDIBLE
from .._core.arrays import as_count, require_memory
from .._core.errors import silenced, unknown
from .._core.types import Array, CredibleKind, IntervalMethod, LossName, StudyMethod
from .._data.censoring import Censoring, require_single
from .._data.estimators import METHODS
from .._distributions.distribution import Frozen
from .._distributions.random_variables import name_of
from .._fitting.specification import Specification
from .._resampling.parametric import LifeTestSampler
from .._resampling.run import progress_bar, run_replicates
from .._resampling.streams import Streams
from .._uncertainty.wald import INTERVALS, as_level
from .estimators import Bayes, Fitter
from .studies import Studies
from .study import Study
from .summary import IntervalTally, point_statistics
from .truth import as_targets, true_values

_OWN_DRAWS = 2  # the purpose of a replicate's generator, after its lifetimes and censoring times


class _Task(NamedTuple):
    """Draws and fits a range of replicates, on whichever worker it is sent to."""

    sampler: LifeTestSampler
    estimator: Fitter | Bayes
    truth: dict[str, float]

    def run(
        self, start: int, stop: int
    ) -> tuple[Array, np.ndarray, list[IntervalTally], Counter[str]]:
        def generator(index: int) -> np.random.Generator:
            return self.sampler.streams.generator(_OWN_DRAWS, self.sampler.size, start + index)

        with np.errstate(all="ignore"), silenced():  # Coverage is the measure of an interval here.
            found = self.estimator(self.sampler.draw(start, stop), generator)
        tallies = list(map(IntervalTally.of, found.low.T, found.high.T, self.truth.values()))
        return found.values, found.codes, tallies, found.cautions


def _run(
    task: _Task, replicates: int, executor: Executor | None, advance: Callable[[int], Any]
) -> tuple[dict[str, Array], np.ndarray, list[dict[str, Any]], list[str]]:
    """Run one sample size; return its estimates, statuses, rows of the table and notes."""
    estimates = np.empty((len(task.truth), replicates))
    codes = np.empty(replicates, np.int8)
    totals: list[IntervalTally] = []
    n = task.sampler.size
    estimator = task.estimator
    done = 0
    cautions = Counter[str]()
    with closing(run_replicates(task.run, replicates, estimator.batch_size(n), executor)) as chunks:
        for values, statuses, tallies, more in chunks:
            rows = slice(done, done + len(values))
            estimates[:, rows], codes[rows], done = values.T, statuses, rows.stop
            totals = list(map(IntervalTally.plus, totals, tallies)) or tallies
            cautions = cautions + more
            advance(len(values))
    table = [
        {"n": n, "parameter": name, "truth": truth}
        | point_statistics(values, truth)
        | tally.statistics(truth)
        | {"level": estimator.level}
        for (name, truth), values, tally in zip(task.truth.items(), estimates, totals, strict=True)
        if name not in estimator.spec.fixed
    ]
    notes = [
        f"{caution} in {count:,} replicates at n = {n}." for caution, count in cautions.items()
    ]
    return dict(zip(task.truth, estimates, strict=True)), codes, table, notes


def _design(replicates: int, schemes: Mapping[int, Censoring | None]) -> tuple[str, list[str]]:
    """Say in a title how the samples are drawn, and in notes where that differs by size."""
    texts = {n: str(scheme or "no censoring") for n, scheme in schemes.items()}
    title = f"{replicates:,} replicates"
    if len(set(texts.values())) > 1:
        return title, [f"At n = {n}, {text}." for n, text in texts.items()]
    return f"{title}, {texts.popitem()[1]}" if any(schemes.values()) else title, []


def _study(
    dist: Any,
    estimator: Fitter | Bayes,
    schemes: Mapping[int, Censoring | None],
    streams: Streams,
    replicates: int,
    *running: Any,
) -> Study:
    truth, notes = true_values(dist, estimator.spec, estimator.targets)
    design, said = _design(replicates, schemes)
    method, intervals = estimator.titles
    estimates = {}
    codes = {}
    rows: list[dict[str, Any]] = []
    for n, scheme in schemes.items():
        task = _Task(LifeTestSampler(dist, n, streams, scheme), estimator, truth)
        estimates[n], codes[n], table, cautions = _run(task, replicates, *running)
        rows = rows + table
        said = said + cautions
    title = f"{estimator.spec.model.name} by {method}, {design}"
    title += f", {100 * estimator.level:g}% {intervals} intervals" if intervals else ""
    return Study(title, truth, estimates, codes, rows, [*notes, *said], list(estimator.targets))


def _listed(given: Any, what: str) -> list[Any]:
    if isinstance(given, (list, tuple)) and not given:
        raise ValueError(f"{what} must hold at least one entry")
    return list(given) if isinstance(given, (list, tuple)) else [given]


def _for_each(given: Any, what: str, count: int) -> list[Any]:
    """Return an argument for each truth."""
    if not (isinstance(given, (list, tuple)) and all(isinstance(e, Mapping | None) for e in given)):
        return [given] * count
    if len(given) != count:
        raise ValueError(f"{what} lists {len(given)} dicts, and there are {count} truths")
    return list(given)


def _as_methods(method: Any, interval: str, priors: Any) -> list[str]:
    methods = list(dict.fromkeys(str(each).lower() for each in _listed(method, "method")))
    for name in methods:
        if name not in (*METHODS, "bayes"):
            raise unknown("method", name, [*METHODS, "bayes"])
    known = (*INTERVALS, *(CREDIBLE if "bayes" in methods else ()))
    if interval not in known:
        raise unknown("interval", interval, known)
    if ("bayes" in methods) == (priors is None):
        raise ValueError("method='bayes' needs priors, and priors are for that method alone")
    return methods


class _Frozen(Protocol):
    def ppf(self, q: Any, /) -> Any: ...


class _RandomVariable(Protocol):
    def icdf(self, p: Any, /) -> Any: ...


_Law = _Frozen | _RandomVariable


class _Options(TypedDict, total=False):
    model: Any
    fixed: Any
    start: Any
    censoring: Any
    level: float
    interval: IntervalMethod | CredibleKind
    targets: Mapping[str, Any] | None
    priors: Any
    loss: LossName
    draws: int | None
    rng: Any
    executor: Executor | None
    progress: bool | Callable[[int, int], Any] | None


@overload
def simulate(
    dist: _Law, n: Any, replicates: int, *, method: StudyMethod = ..., **options: Unpack[_Options]
) -> Study: ...
@overload
def simulate(
    dist: _Law | Sequence[_Law],
    n: Any,
    replicates: int,
    *,
    method: StudyMethod | list[StudyMethod] | tuple[StudyMethod, ...] = ...,
    **options: Unpack[_Options],
) -> Studies: ...
def simulate(
    dist: Any,
    n: Any,
    replicates: int,
    *,
    model: Any = None,
    method: StudyMethod | Sequence[StudyMethod] = "mle",
    fixed: Any = None,
    start: Any = None,
    censoring: Any = None,
    level: float = 0.95,
    interval: IntervalMethod | CredibleKind = "log-wald",
    targets: Mapping[str, Any] | None = None,
    priors: Any = None,
    loss: LossName = "squared",
    draws: int | None = None,
    rng: Any = None,
    executor: Executor | None = None,
    progress: bool | Callable[[int, int], Any] | None = None,
) -> Study | Studies:
    """Study estimators by drawing and fitting many samples.

    Parameters
    ----------
    dist : frozen distribution, or a list of them
        The truth: one of this library's, or of `scipy.stats`, in either of its interfaces.
    n : int or list of int
        The sample sizes.
    replicates : int
        The number of samples of each size.
    model : str or model, optional
        The model to fit; by default that of `dist`.
    method : str or list of str
        Estimators of `fit`, or "bayes". They all see the same samples.
    fixed, start : dict, or a list with one for each truth
        As for `fit`. Starting from the true values makes the search local.
    censoring : tuple or callable, optional
        ``("type I", T)``, ``("type II", r)``, ``("random", frozen distribution)``,
        ``("hybrid I", r, T)``, ``("hybrid II", r, T)``, ``("progressive", R)``,
        ``("progressive hybrid", R, T)`` or ``("adaptive", R, T)``, for a time T, a number of
        failures r and the removals R at each failure; or a function of n that returns one. A bare
        time or distribution will do for the first and third.
    level : float
        The level of the intervals whose coverage and width are studied.
    interval : {"log-wald", "wald", "profile", "bootstrap", "central", "hpd"}
        A method of `Fit.confint`; a target's is that of `Fit.predict`. Only the bootstrap serves
        every estimator. Bayes gives central credible intervals, unless this is "hpd".
    targets : dict, optional
        Quantities of `Fit.predict` to study beside the parameters, as ``{"R(1)": ("sf", 1.0)}``.
    priors : dict, or a list with one for each truth
        As for `posterior`.
    loss : str or tuple
        As for `Posterior.estimate`.
    draws : int, optional
        For each replicate: of its posterior, by default 1,000, or of its bootstrap, by default 999.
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
    Study or Studies
        Every estimate, and their statistics; `Studies` if `dist` or `method` is a list.

    Examples
    --------
    >>> import invweib as iw
    >>> study = iw.simulate(iw.inverse_weibull(1, 2), [20, 80], 500, rng=1)
    >>> study.estimates[80]["beta"].shape, study.counts[80]["converged"]
    ((500,), 500)
    """
    truths = [require_single(each, "dist") for each in _listed(dist, "dist")]
    if model is None and not all(isinstance(truth, Frozen) for truth in truths):
        raise ValueError("dist is not one of invweib's models, so name the model to fit")
    methods = _as_methods(method, interval, priors)
    sizes = list(dict.fromkeys(as_count(size, "n") for size in (n if np.iterable(n) else [n])))
    if not sizes:
        raise ValueError("n must hold at least one sample size")
    replicates = as_count(replicates, "replicates")
    level = as_level(level)
    schemes = {size: Censoring.for_size(censoring, size) for size in sizes}
    if executor is not None and not hasattr(executor, "shutdown"):
        raise TypeError("executor must be a concurrent.futures.Executor")
    draws = None if draws is None else as_draws(draws)

    def estimator(truth: Any, method: str, fixed: Any, start: Any, priors: Any) -> Fitter | Bayes:
        fitted = truth.dist if model is None else model
        if method == "bayes":
            spec = specification(fitted, fixed, priors)
            kind = "hpd" if interval == "hpd" else "central"
            given = Priors(spec, priors), Loss.of(loss), draws or 1000
            return Bayes(spec, as_targets(targets, spec), level, kind, *given)
        spec = Specification.of(fitted, method, fixed, start)
        if not spec.free:
            raise ValueError("every parameter is fixed, so there is no estimator to study")
        if any(schemes.values()) and method != "mle":
            raise ValueError(f"{METHODS[method].title} needs complete data, not censoring")
        kind = "log-wald" if interval in CREDIBLE else interval
        return Fitter(spec, as_targets(targets, spec), level, kind, draws or 999)

    named = {"fixed": fixed, "start": start, "priors": priors}
    own = zip(truths, *(_for_each(v, what, len(truths)) for what, v in named.items()), strict=True)
    estimators = {
        (number, name): estimator(truth, name, *rest)
        for number, (truth, *rest) in enumerate(own)
        for name in methods
    }
    columns = sum(len(each.spec.family.domains) + len(each.targets) for each in estimators.values())
    require_memory(replicates * (len(sizes) * columns + 3) + 4 * max(sizes))
    streams = Streams.of(rng)
    with progress_bar(replicates * len(sizes) * len(estimators), progress) as advance:
        studies = {
            key: _study(truths[key[0]], each, schemes, streams, replicates, executor, advance)
            for key, each in estimators.items()
        }
    if not isinstance(dist, (list, tuple)) and not isinstance(method, (list, tuple)):
        return studies[0, methods[0]]
    labels = [name_of(truth) for truth in truths]
    return Studies(_title(labels, estimators, _design(replicates, schemes)[0]), labels, studies)


def _title(labels: list[str], estimators: Mapping[Any, Fitter | Bayes], design: str) -> str:
    each = list(estimators.values())
    models = " and ".join(dict.fromkeys(estimator.spec.model.name for estimator in each))
    kinds = " and ".join(dict.fromkeys(e.titles[1] for e in each if e.titles[1]))
    parts = [f"{models} fitted to {f'{len(labels)} truths' if labels[1:] else labels[0]}", design]
    parts += [estimator.titles[0] for estimator in each if isinstance(estimator, Bayes)][:1]
    return ", ".join([*parts, *([f"{100 * each[0].level:g}% {kinds} intervals"] if kinds else [])])

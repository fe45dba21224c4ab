"""Goodness of fit: how far the empirical cdf lies from the fitted one, for one fit or many."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.types import Array
from .._data.batch import Batch
from .._data.rounding import count_roundings
from .._data.sources import rows_of
from .._fitting.problem import Fitted
from .._fitting.specification import Specification
from .._nonparametric.steps import KAPLAN_MEIER, TURNBULL, need_turnbull
from .._resampling.schemes import Scheme
from .._uncertainty.cautions import gof_notes
from .distances import distances, tables_of
from .kolmogorov import ks_pvalues
from .pvalues import simulated_pvalues
from .result import STATISTICS, GoodnessOfFit

_CENSORED = "the distances are from the {} curve, as far as that is known"
_WITHIN_WINDOWS = "each row's cdf is conditional on its truncation window"
_AT_BOUND = "A2, W* and A* leave out the largest value, where the estimated bound makes the cdf 1"
_ROUNDED = "the K-S p-value rounds the total weight to a whole number"
_TIED = "the values look rounded to {:g}, which adds to every distance; replicates= allows for that"
_LENGTHS_TOGETHER = 4  # Samples are padded to one length if they are within this factor.


def _notes(spec: Specification, params: Array, batch: Batch, n: Array) -> Counter[str]:
    """Count how the statistics are adapted to the data, and to a bound that was estimated."""
    notes: Counter[str] = Counter()
    if batch.upper is not None:
        by_turnbull = int(np.count_nonzero(batch.totals(need_turnbull(batch))))
        notes[_CENSORED.format(KAPLAN_MEIER)] = n.size - by_turnbull
        notes[_CENSORED.format(TURNBULL)] = by_turnbull
    if batch.entry is not None:
        notes[_WITHIN_WINDOWS] = n.size
    if spec.family.bound in spec.free:
        bounds = params[:, list(spec.family.domains).index(spec.family.bound)]
        largest = np.maximum.reduceat(batch.lower, batch.offsets[:-1])
        notes[_AT_BOUND] = int(np.count_nonzero(largest >= bounds))
    if batch.upper is None:
        notes[_ROUNDED] = int(np.count_nonzero(n % 1))
    return +notes


def _known_law_pvalues(batch: Batch, ks: Array, n: Array) -> tuple[Array, Counter[str]]:
    """Return the K-S p-values that take the parameters as known, and notes on any rounding."""
    notes: Counter[str] = Counter()
    if batch.upper is not None:
        return np.full(n.size, np.nan), notes
    lower, *_, weights = tables_of(batch)
    for step, count in count_roundings(lower, weights).items():
        notes[_TIED.format(step)] += count
    return ks_pvalues(ks, n), notes


def goodness_of_fit(fitted: Fitted, replicates: Any = 0, rng: Any = None) -> GoodnessOfFit:
    """Measure a fitted distribution against its data, and against samples drawn from it."""
    sample = rows_of(fitted.data, "gof")
    spec = fitted.spec
    batch = Batch.of(sample)
    n = np.array([sample.n], float)
    found = distances(fitted.dist, batch, bounded=spec.family.bound in spec.free)
    values: dict[str, Any] = {name: float(value[0]) for name, value in found.items()}
    notes = list(_notes(spec, np.array([list(fitted.estimate.params.values())]), batch, n))
    if replicates != 0:
        scheme = Scheme(sample)
        pvalues, count = simulated_pvalues(fitted, scheme, values, replicates, rng)
        values |= {f"{name}_pvalue": p for name, p in pvalues.items()} | {"replicates": count}
        if scheme.parts:
            notes.append(f"the simulated samples have {'; '.join(scheme.parts)}")
        notes += gof_notes(fitted)
    else:
        [pvalue], more = _known_law_pvalues(batch, found["ks"], n)
        values["ks_pvalue"] = float(pvalue)
        notes += more
    return GoodnessOfFit(spec.model.name, sample.n, **values, notes=notes)


def _alike(batch: Batch) -> Iterator[tuple[np.ndarray, Batch]]:
    """Split a batch into samples that are censored and truncated alike, and of like lengths."""
    lengths = np.diff(batch.offsets)
    is_censored = np.zeros(lengths.size, bool)
    is_truncated = np.zeros(lengths.size, bool)
    if batch.upper is not None:
        is_censored = batch.totals(batch.upper != batch.lower) > 0
    if batch.entry is not None and batch.cutoff is not None:
        is_truncated = batch.totals((batch.entry > 0) | (batch.cutoff < np.inf)) > 0
    size_classes = (np.log(lengths) / np.log(_LENGTHS_TOGETHER)).astype(np.intp)
    kinds = np.ravel_multi_index(
        (size_classes, is_censored, is_truncated), (size_classes.max() + 1, 2, 2)
    )
    for kind in np.unique(kinds):
        places = np.flatnonzero(kinds == kind)
        some = batch if places.size == lengths.size else batch.select(places)
        if not is_censored[places[0]]:
            some = replace(some, upper=None)
        if not is_truncated[places[0]]:
            some = replace(some, entry=None, cutoff=None)
        yield places, some


def measure_together(
    spec: Specification, params: Array, n: Array, batch: Batch
) -> tuple[dict[str, Array], Counter[str]]:
    """Return the statistics and the K-S p-value of each fitted sample, and count their notes."""
    out = {name: np.empty(n.size) for name in [*STATISTICS, "ks_pvalue"]}
    notes: Counter[str] = Counter()
    for places, some in _alike(batch):
        columns = dict(zip(spec.family.domains, params[places].T[:, :, None], strict=True))
        found = distances(spec.model(**columns), some, bounded=spec.family.bound in spec.free)
        found["ks_pvalue"], more = _known_law_pvalues(some, found["ks"], n[places])
        notes += _notes(spec, params[places], some, n[places]) + more
        for name, values in found.items():
            out[name][places] = values
    return out, notes

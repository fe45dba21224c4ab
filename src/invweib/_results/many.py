"""Fit one model to many samples, threaded across them."""

import math
import numbers
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._core.arrays import require_memory
from .._core.errors import FitError
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.threads import map_chunks
from .._core.types import Method
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._data.many import read_samples
from .._data.sample import MOST_COPIED
from .._distributions.distribution import Frozen
from .._fitting.batches import LABELS, Results, batch_size, fit_batch, status_counts
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._resampling.run import progress_bar
from .fit import Fit

_SAME_LOGLIK = 1e-6  # two searches of one sample agree far more closely
_NUMBER = re.compile(r"-?\d[\d.e+-]*")


class Fits(Tabular):
    """The fits of many samples, as `fit_many` returns them. Print it for a summary.

    ``fits[i]`` or ``fits[label]`` is one sample's `Fit`, made when asked for; for a sample that
    failed it raises `FitError`. Where the labels are numbers, a number means a label. Results of
    several dimensions take an index for each.

    Attributes
    ----------
    params, se : dict of ndarray
        By parameter, one value per sample; nan for a sample that failed.
    loglik : ndarray
        The log-likelihoods.
    status : ndarray of str
        As `Fit.status`, or "failed".
    reasons : dict
        Why each failed sample failed, by its index in those arrays.
    labels : list or None
        The samples' names, in order, where they came with any.
    fixed : dict
        The parameters that were held.

    Notes
    -----
    Indexing needs the samples. Up to 262,144 values in all are copied, and pickled with the
    fits. More are only referred to, so leave them unchanged, and a pickle leaves them out.
    """

    def __init__(
        self,
        spec: Specification,
        results: Results,
        shape: tuple[int, ...],
        labels: list[Any] | None,
        samples: Batch | Callable[[int, int], Batch] | None,  # a copy, or a way to the caller's
    ) -> None:
        self._spec = spec
        self._results = results
        self._samples = samples
        self.labels = labels
        self.params, self.se = (
            dict(zip(spec.family.domains, table.T.reshape(table.shape[1], *shape), strict=True))
            for table in (results.params, results.se)
        )
        self.loglik = results.loglik.reshape(shape)
        self.fixed = dict(spec.fixed)
        self.status = np.array(LABELS)[results.codes].reshape(shape)
        self.reasons = {self._index(place): reason for place, reason in results.reasons.items()}

    @property
    def dist(self) -> Frozen:
        """The fitted distributions, frozen with arrays of parameters; nan where one failed."""
        return self._spec.model(**self.params)

    def __len__(self) -> int:
        return self.loglik.size

    def _index(self, place: int) -> Any:
        """Return the index in the arrays of the sample that has this place among all."""
        if self.loglik.ndim == 1:
            return place
        return tuple(map(int, np.unravel_index(place, self.loglik.shape)))

    @cached_property
    def _places(self) -> dict[Any, int | None]:
        """Each label's place, or None if several samples have it."""
        places: dict[Any, int | None] = {}
        for place, label in enumerate(self.labels or ()):
            places[label] = None if label in places else place
        return places

    @cached_property
    def _has_numbers_as_labels(self) -> bool:
        return any(isinstance(label, numbers.Number) for label in self._places)

    def _place(self, key: Any) -> int:
        if isinstance(key, (slice, list, np.ndarray)):
            raise TypeError("fits are indexed one at a time; slice `params` or `to_pandas()`")
        if key in self._places:
            if (place := self._places[key]) is None:
                raise KeyError(f"several samples have the label {key!r}")
            return place
        if self.labels is not None and (
            self._has_numbers_as_labels or not isinstance(key, numbers.Integral)
        ):
            raise KeyError(f"no sample has the label {key!r}; `labels` lists them")
        shape = self.loglik.shape
        index = key if isinstance(key, tuple) else (key,)
        if len(index) != len(shape) or not all(
            isinstance(i, (int, np.integer)) and -size <= i < size
            for i, size in zip(index, shape, strict=True)
        ):
            raise IndexError(f"{key!r} is not the index of one sample among fits of shape {shape}")
        return int(np.ravel_multi_index(index, shape, mode="wrap")) if shape else 0

    def _fit(self, place: int) -> Fit:
        if place in self._results.reasons:
            raise FitError(f"{self._name(place)} failed: {self._results.reasons[place]}")
        if self._samples is None:
            raise ValueError(
                "these fits were stored without their samples; read `params` and `se`, or call "
                "fit on the sample"
            )
        if isinstance(self._samples, Batch):
            return Fit(
                fit_data(self._spec, self._samples.sample(place, signed=self._spec.free_loc))
            )
        fitted = fit_data(
            self._spec, self._samples(place, place + 1).sample(0, signed=self._spec.free_loc)
        )
        expected = self._results.loglik[place]
        if not math.isclose(fitted.loglik, expected, rel_tol=_SAME_LOGLIK, abs_tol=_SAME_LOGLIK):
            raise ValueError(f"{self._name(place)} has changed since it was fitted; fit it again")
        return Fit(fitted)

    def __getitem__(self, key: Any) -> Fit:
        return self._fit(self._place(key))

    def __iter__(self) -> Iterator[Fit]:
        return map(self._fit, range(len(self)))

    def __contains__(self, label: Any) -> bool:
        return label in self._places

    def to_pandas(self) -> Any:
        """Return the fits as a table with a row per sample.

        Returns
        -------
        pandas.DataFrame
            The estimates, their errors (``se_<name>``), ``loglik`` and ``status``. It is indexed
            by `labels`, or else by position, with a level for each dimension of the results.
        """
        import pandas as pd

        index = None if self.labels is None else pd.Index(self.labels)
        if self.loglik.ndim > 1:
            index = pd.MultiIndex.from_product(list(map(range, self.loglik.shape)))
        errors = {f"se_{name}": values for name, values in self.se.items()}
        columns = {**self.params, **errors, "loglik": self.loglik, "status": self.status}
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)

    def _name(self, place: int) -> str:
        return f"sample {self._index(place) if self.labels is None else self.labels[place]!r}"

    def _commonest_failure(self) -> str:
        """Count reasons that differ only in a row's number or value as one."""
        reasons = self._results.reasons
        kinds = {place: _NUMBER.sub("", reason) for place, reason in reasons.items()}
        [(kind, count)] = Counter(kinds.values()).most_common(1)
        first = min(place for place in kinds if kinds[place] == kind)
        reason = reasons[first]
        if "the value is missing" in reason:
            reason += '; nan_policy="omit" drops padding'
        return f"commonest failure ({count:,}), as for {self._name(first)}: {reason}"

    def _table(self) -> Table:
        fitted = self.status != "failed"
        rows = [
            [name, *_quantiles(values[fitted])]
            for name, values in self.params.items()
            if fitted.any()
        ]
        counts = status_counts(self._results.codes)
        notes = [", ".join(f"{count:,} {status}" for status, count in counts.items())]
        if self.reasons:
            notes.append(self._commonest_failure())
        return Table(
            f"{len(self):,} fits of {self._spec.model.name} by {METHODS[self._spec.method].title}",
            ["parameter", "5%", "median", "95%"],
            rows,
            notes,
        )

    def __getstate__(self) -> dict[str, Any]:
        state = stamp(plan=self._spec.state(), results=self._results.state())
        if self.loglik.ndim != 1:
            state["shape"] = self.loglik.shape
        if self.labels is not None:
            state["labels"] = self.labels
        if isinstance(self._samples, Batch):
            state["samples"] = self._samples.state()
        return state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        results = Results.from_state(state["results"])
        Fits.__init__(
            self,
            Specification.from_state(state["plan"], results.params.shape[1]),
            results,
            state.get("shape", results.loglik.shape),
            state.get("labels"),
            Batch.from_state(state["samples"]) if "samples" in state else None,
        )


def _quantiles(values: np.ndarray) -> Any:
    # Between an infinite estimate and its neighbour there is nothing to interpolate.
    method: Any = "linear" if np.isfinite(values).all() else "nearest"
    return np.quantile(values, [0.05, 0.5, 0.95], method=method)


def fit_many(
    samples: Any,
    model: Any,
    *,
    axis: int | None = None,
    groups: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    free_loc: bool = False,
    method: Method = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> Fits:
    """Fit a model to each of many samples, in compiled code on all threads.

    Each result is that of `fit`. A sample that cannot be fitted gets the status "failed".

    Parameters
    ----------
    samples : array_like, list, dict, groupby or Sample
        An array with a sample per row; a list or a dict of arrays, `Sample` or `CensoredData` of
        any lengths; a pandas or Polars groupby of one column; an Arrow or Polars column of lists;
        or, with `groups`, one long column or `Sample`. Masked values are left out.
    model : str or model
        As for `fit`.
    axis : int, optional
        The axis of an array along which each sample lies. The results have the shape of the
        other axes. For a data frame, 0 gives a sample per column, labelled by its name.
    groups : array_like, optional
        A label for each row. The samples come in the sorted order of their labels.
    nan_policy : {"raise", "omit"}
        Whether a sample that holds nan or a null fails, or is fitted without it.
    free_loc, method, fixed, start
        As for `fit`.
    progress : bool, optional
        As for `simulate`.

    Returns
    -------
    Fits
        Arrays of estimates, errors, log-likelihoods and statuses.

    Warns
    -----
    UserWarning
        If a data frame has more rows than columns, and `axis` is not given.

    Examples
    --------
    >>> import invweib as iw
    >>> fits = iw.fit_many([[1, 2, 3, 10, 20], [1, 2], [10, 10, 10]], "invweibull")
    >>> fits.params["c"].round(4).tolist(), fits.status.tolist()
    ([1.095, 3.4615, nan], ['converged', 'converged', 'failed'])
    >>> fits = iw.fit_many([1, 1, 2, 2, 3, 10, 20], "invweibull", groups=list("abbaaaa"))
    >>> fits.labels, round(fits["b"].params["c"], 4)
    (['a', 'b'], 3.4615)
    """
    spec = Specification.of(model, method, fixed, start, None, free_loc)
    shape, rows, batch_of, labels, unreadable = read_samples(samples, axis, groups, nan_policy)
    count = math.prod(shape)
    require_memory(count * (2 * len(spec.family.domains) + 6))
    out = Results.blank(spec, count)
    if not count:
        return Fits(spec, out, shape, labels, None)

    def fit_chunk(first: int, stop: int) -> dict[int, str]:
        results = fit_batch(spec, batch_of(first, stop))
        for whole, part in zip(out[:-1], results[:-1], strict=True):
            whole[first:stop] = part
        with counting:
            advance(stop - first)
        return {first + index: reason for index, reason in sorted(results.reasons.items())}

    counting = threading.Lock()
    with progress_bar(count, progress) as advance:
        for reasons in map_chunks(fit_chunk, count, batch_size(spec, rows / count)):
            out.reasons.update(reasons)
    out.reasons.update(unreadable)
    kept = Batch.from_state(batch_of(0, count).state()) if rows <= MOST_COPIED else batch_of
    return Fits(spec, out, shape, labels, kept)

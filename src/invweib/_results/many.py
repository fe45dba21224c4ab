"""Fit one model to many samples, threaded across them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._core.arrays import as_floats, as_reals, require_memory
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.threads import map_chunks
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._data.sources import rows_of
from .._fitting.batches import LABELS, Results, batch_size, fit_batch, status_counts
from .._fitting.specification import Specification


class Fits(Tabular):
    """The fits of many samples, as `fit_many` returns them. Print it for a summary.

    Attributes
    ----------
    params, se : dict of ndarray
        By parameter, one value per sample; nan for a sample that failed.
    loglik : ndarray
        The log-likelihoods.
    status : ndarray of str
        As `Fit.status`, or "failed".
    reasons : dict
        Why each failed sample failed, by its index.
    fixed : dict
        The parameters that were held.
    """

    def __init__(self, spec: Specification, results: Results) -> None:
        self._spec, self._results = spec, results
        names = spec.family.domains
        self.params = dict(zip(names, results.params.T, strict=True))
        self.se = dict(zip(names, results.se.T, strict=True))
        self.loglik, self.reasons, self.fixed = results.loglik, results.reasons, dict(spec.fixed)
        self.status = np.array(LABELS)[results.codes]

    def __len__(self) -> int:
        return self.loglik.size

    def to_pandas(self) -> Any:
        """Return the fits as a table with a row per sample.

        Returns
        -------
        pandas.DataFrame
            The estimates, their errors (``se_<name>``), ``loglik`` and ``status``.
        """
        import pandas as pd

        errors = {f"se_{name}": values for name, values in self.se.items()}
        return pd.DataFrame({**self.params, **errors, "loglik": self.loglik, "status": self.status})

    def _table(self) -> Table:
        fitted = self.status != "failed"
        rows = [
            [name, *np.quantile(values[fitted], [0.05, 0.5, 0.95])]
            for name, values in self.params.items()
            if fitted.any()
        ]
        counts = status_counts(self._results.codes)
        return Table(
            f"{len(self):,} fits of {self._spec.model.name} by {METHODS[self._spec.method].title}",
            ["parameter", "5%", "median", "95%"],
            rows,
            [", ".join(f"{count:,} {status}" for status, count in counts.items())],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(plan=self._spec.state(), results=self._results.state())

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        Fits.__init__(
            self, Specification.from_state(state["plan"]), Results.from_state(state["results"])
        )


def _read_samples(samples: Any, reasons: dict[int, str]) -> tuple[int, float, Callable[..., Batch]]:
    """Return the count, the mean length, and a function from (start, stop) to those samples."""
    if hasattr(samples, "shape") and not np.ma.is_masked(samples):
        table = np.asarray(samples)
        if table.dtype != object or table.ndim != 1:
            table = as_reals(table, "samples")
            if table.ndim != 2:
                raise ValueError(
                    f"samples must have a sample per row, not the shape {table.shape}; use fit "
                    "for one sample"
                )
            count, length = table.shape
            return count, length, lambda i, j: Batch.of_rows(as_floats(table[i:j], "samples"))
    if isinstance(samples, (str, bytes, Mapping)) or not np.iterable(samples):
        raise TypeError("samples must be a 2-D array with a sample per row, or a list of samples")
    batches = []
    for index, sample in enumerate(samples):
        if np.isscalar(sample):
            raise ValueError("samples must be a list of samples, not of numbers; use fit for one")
        if type(sample) is np.ndarray and sample.ndim == 1 and sample.dtype == np.float64:
            batches.append(Batch(np.array([0, sample.size]), sample))  # The search checks it.
            continue
        try:
            batches.append(Batch.of(rows_of(sample, "fit_many")))
        except ValueError as error:
            reasons[index] = str(error)
            batches.append(Batch(np.array([0, 0]), np.empty(0)))
    length = sum(batch.lower.size for batch in batches) / max(len(batches), 1)
    return len(batches), length, lambda i, j: Batch.joined(batches[i:j])


def fit_many(
    samples: Any,
    model: Any,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Fits:
    """Fit a model to each of many samples, in compiled code on all threads.

    Each result is that of `fit`. A sample that cannot be fitted gets the status "failed".

    Parameters
    ----------
    samples : 2-D array_like, or list
        A sample per row; or a list of arrays, `Sample` or `CensoredData` of any lengths.
    model, method, fixed, start
        As for `fit`.

    Returns
    -------
    Fits
        Arrays of estimates, errors, log-likelihoods and statuses.

    Examples
    --------
    >>> import invweib as iw
    >>> fits = iw.fit_many([[1, 2, 3, 10, 20], [1, 2], [10, 10, 10]], "invweibull")
    >>> fits.params["c"].round(4).tolist(), fits.status.tolist()
    ([1.095, 3.4615, nan], ['converged', 'converged', 'failed'])
    """
    spec = Specification.of(model, method, fixed, start)
    unreadable: dict[int, str] = {}
    count, length, batch_of = _read_samples(samples, unreadable)
    require_memory(count * (2 * len(spec.family.domains) + 6))
    out = Results.blank(spec, count)

    def fit_chunk(first: int, stop: int) -> dict[int, str]:
        results = fit_batch(spec, batch_of(first, stop))
        for whole, part in zip(out[:-1], results[:-1], strict=True):
            whole[first:stop] = part
        return {first + index: reason for index, reason in sorted(results.reasons.items())}

    if count:
        for reasons in map_chunks(fit_chunk, count, batch_size(spec, length)):
            out.reasons.update(reasons)
    out.reasons.update(unreadable)
    return Fits(spec, out)

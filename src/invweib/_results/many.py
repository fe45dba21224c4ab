"""Fit one model to many samples, threaded across them."""

from collections.abc import Mapping
from typing import Any, Literal

from .._core.arrays import require_memory
from .._core.cells import Cells
from .._core.types import Method
from .._data.batch import Batch
from .._data.kept import Copied, Referred
from .._data.many import read_samples
from .._data.sample import MOST_COPIED
from .._fitting.batches import fit_in_chunks
from .._fitting.estimates import Estimates
from .._fitting.specification import Specification
from .._resampling.run import progress_bar
from .fits import Fits

_OWN_DOUBLES = 7  # of a sample, beside its estimates: a status as text, a length and a checksum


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
        Arrays of estimates, errors, log-likelihoods and statuses, with `confint`, `predict` and
        `gof` for all the samples.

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
    cells = Cells(shape, labels)
    size = len(spec.family.domains)
    require_memory(cells.size * (Estimates.doubles(size) + 2 * size + _OWN_DOUBLES))
    kept: Copied | Referred | None = None
    read = batch_of
    if rows > MOST_COPIED:
        kept = Referred(batch_of, cells)
        read = kept.first_reading
    elif cells.size:
        kept = Copied(Batch.from_state(batch_of(0, cells.size).state()))
    with progress_bar(cells.size, progress) as advance:
        estimates = fit_in_chunks(spec, read, cells.size, rows, advance)
    estimates.reasons.update(unreadable)
    return Fits(spec, estimates, cells, kept)

"""The fits of many samples, and the answers for all of them."""

import numbers
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._core.cells import SPREAD, Cells, by_wording, spread
from .._core.errors import FitError
from .._core.state import stamp, unstamp
from .._core.tables import Table
from .._core.types import Array, IntervalMethod, PredictionMethod, QuantityName, Side
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._data.kept import Copied, Referred
from .._distributions.distribution import Frozen
from .._fitting.estimate import covariance
from .._fitting.estimates import LABELS, Estimates, status_counts
from .._fitting.specification import Specification
from .._goodness.result import GoodnessOfFit
from .._uncertainty.prediction.result import Prediction
from .._uncertainty.wald import Confidence, as_level
from .base import Result
from .batch_answers import FittedBatch, Resampling
from .criteria import Criteria
from .fit import Fit


class Fits(Criteria, Result):
    """The fits of many samples, as `fit_many` returns them. Print it for a summary.

    ``fits[i]`` or ``fits[label]`` is one sample's `Fit`, made when asked for; for a sample that
    failed it raises `FitError`. Where the labels are numbers, a number means a label. Results of
    several dimensions take an index for each.

    `cov`, the criteria, `confint`, `predict` and `gof` give what each sample's `Fit` would, far
    more quickly, in arrays whose leading axes are the samples'. A sample that failed has nan.

    Attributes
    ----------
    params, se : dict of ndarray
        By parameter, one value per sample; nan for a sample that failed.
    loglik : ndarray
        The log-likelihoods.
    k : int
        The number of estimated parameters.
    status : ndarray of str
        As `Fit.status`, or "failed".
    reasons : dict
        Why each failed sample failed, by its index in those arrays.
    labels : list or None
        The samples' names, in order, where they came with any.
    fixed : dict
        The parameters that were held.
    notes : tuple of str
        The searches' cautions, each with the number of fits that have it.
    model : rv_continuous
        The model.
    method : str
        The estimator.

    Notes
    -----
    Indexing, `gof`, profiles and the bootstrap need the samples. Up to 262,144 values in all are
    copied, and pickled with the fits. More are only referred to, so leave them unchanged, and a
    pickle or a copy leaves them out.
    """

    def __init__(
        self,
        spec: Specification,
        estimates: Estimates,
        cells: Cells,
        samples: Copied | Referred | None,
    ) -> None:
        self._batch = FittedBatch(spec, estimates, cells, samples)
        self._cells = cells
        self.model = spec.model
        self.method = spec.method
        self.labels = cells.labels
        self.params = self._batch.by_parameter(estimates.params)
        self.se = self._batch.by_parameter(estimates.se)
        self.loglik = cells.arranged(estimates.loglik)
        self.fixed = dict(spec.fixed)
        self.k = len(spec.free)
        self.status = cells.arranged(np.array(LABELS)[estimates.codes])
        self.reasons = {
            cells.position(place): reason for place, reason in estimates.reasons.items()
        }
        self.notes = cells.counted(estimates.notes)

    @property
    def dist(self) -> Frozen:
        """The fitted distributions, frozen with arrays of parameters; nan where one failed."""
        return self.model(**self.params)

    @cached_property
    def n(self) -> Array:
        """The number of observations in each sample."""
        return self._cells.arranged(self._batch.whole.n.copy())

    @property
    def cov(self) -> Array:
        """Each sample's covariance on the last two axes, as `Fit.cov` gives it."""
        estimates = self._batch.whole
        scales = estimates.scales(self._batch.spec.family)
        return self._cells.arranged(covariance(estimates.relative_cov, scales, estimates.se))

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod = "log-wald",
        *,
        replicates: int = 999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> dict[str, tuple[Array, Array]]:
        """Compute a confidence interval for each parameter of each sample.

        Parameters
        ----------
        level, method, replicates, rng
            As for `Fit.confint`. "profile" and "bootstrap" take the samples in turn. Each is
            given `rng` as it stands, so a seed gives the limits of ``fits[i]`` with that seed.
        progress : bool, optional
            As for `simulate`.

        Returns
        -------
        dict
            ``{name: (low, high)}``, where each end has the shape of `loglik`.

        Examples
        --------
        >>> import invweib as iw
        >>> fits = iw.fit_many([[1, 2, 3, 10, 20], [4, 5, 7, 9], [10, 10]], "invweibull")
        >>> low, high = fits.confint()["c"]
        >>> low.round(2).tolist(), high.round(2).tolist()
        ([0.54, 1.7, nan], [2.21, 8.11, nan])
        """
        return self._batch.intervals(as_level(level), method, Resampling(replicates, rng), progress)

    def predict(
        self,
        quantity: QuantityName,
        at: Any = None,
        *,
        given: Any = None,
        level: float | None = 0.95,
        side: Side = "both",
        method: PredictionMethod = "wald",
        replicates: int = 999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> Prediction:
        """Estimate a probability, a quantile or a mean life for each sample, with limits.

        Parameters
        ----------
        quantity, at, given, level, side, method, replicates, rng
            As for `Fit.predict`. Every sample is asked at the same points. The delta method takes
            all the fits at once, apart from those at a limit, with an estimated bound or with an
            infinite mean. Those, and the other methods, take the samples in turn, as in `confint`.
        progress : bool, optional
            As for `simulate`.

        Returns
        -------
        Prediction
            `value`, `low` and `high` have the axes of the samples, and then those of `at`.

        Examples
        --------
        >>> import invweib as iw
        >>> fits = iw.fit_many([[1, 2, 3, 10, 20], [4, 5, 7, 9], [10, 10]], "invweibull")
        >>> fits.predict("ppf", [0.1, 0.5], side="lower").low.round(2).tolist()
        [[0.56, 1.54], [3.23, 4.34], [nan, nan]]
        """
        confidence = None if level is None else Confidence.of(level, side)
        resampling = Resampling(replicates, rng)
        return self._batch.prediction(quantity, at, given, confidence, method, resampling, progress)

    def gof(
        self, replicates: int = 0, rng: Any = None, *, progress: bool | None = None
    ) -> GoodnessOfFit:
        """Measure how far each sample lies from its fitted distribution.

        Parameters
        ----------
        replicates, rng
            As for `Fit.gof`. With replicates it takes the samples in turn, as in `confint`.
        progress : bool, optional
            As for `simulate`.

        Returns
        -------
        GoodnessOfFit
            Each statistic and p-value has the shape of `loglik`.

        Examples
        --------
        >>> import invweib as iw
        >>> fits = iw.fit_many([[1, 2, 3, 10, 20], [4, 5, 7, 9], [10, 10]], "invweibull")
        >>> fits.gof().ks.round(3).tolist()
        [0.208, 0.233, nan]
        """
        return self._batch.goodness(Resampling(replicates, rng), progress)

    def __len__(self) -> int:
        return self._cells.size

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
        if reason := self._batch.estimates.reasons.get(place):
            raise FitError(f"sample {self._cells.name(place)!r} failed: {reason}")
        return self._batch.fit_at(place)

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

        errors = {f"se_{name}": values for name, values in self.se.items()}
        columns = {**self.params, **errors, "loglik": self.loglik, "status": self.status}
        in_line = {name: np.ravel(values) for name, values in columns.items()}
        return pd.DataFrame(in_line, self._cells.pandas_index())

    def _commonest_failure(self) -> str:
        reasons = dict(sorted(self._batch.estimates.reasons.items()))
        variants = max(by_wording(Counter(reasons.values())), key=lambda each: sum(each.values()))
        count = sum(variants.values())
        reason = next(iter(variants))
        first = next(place for place in reasons if reasons[place] == reason)
        if "the value is missing" in reason:
            reason += '; nan_policy="omit" drops padding'
        return f"commonest failure ({count:,}), as for sample {self._cells.name(first)!r}: {reason}"

    def _table(self) -> Table:
        has_fits = len(self.reasons) < len(self)
        rows = [[name, *spread(np.ravel(values))] for name, values in self.params.items()]
        counts = status_counts(self._batch.estimates.codes)
        lines = [", ".join(f"{count:,} {status}" for status, count in counts.items())]
        if self.reasons:
            lines.append(self._commonest_failure())
        return Table(
            f"{len(self):,} fits of {self.model.name} by {METHODS[self.method].title}",
            [self._ROW_NAME, *SPREAD],
            rows if has_fits else [],
            lines + self._note_lines(),
        )

    def __getstate__(self) -> dict[str, Any]:
        batch = self._batch
        state = stamp(plan=batch.spec.state(), results=batch.estimates.state())
        if self.loglik.ndim != 1:
            state["shape"] = self.loglik.shape
        if self.labels is not None:
            state["labels"] = self.labels
        if isinstance(batch.samples, Copied):
            state["samples"] = batch.samples.batch.state()
        return state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        estimates = Estimates.from_state(state["results"])
        Fits.__init__(
            self,
            Specification.from_state(state["plan"], estimates.params.shape[1]),
            estimates,
            Cells(state.get("shape", estimates.loglik.shape), state.get("labels")),
            Copied(Batch.from_state(state["samples"])) if "samples" in state else None,
        )

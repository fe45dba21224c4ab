"""What a study does to a batch of samples: estimates and intervals, by a fit or by Bayes."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._bayes.losses import Loss, Tails
from .._bayes.posterior import sample_posterior
from .._bayes.priors import Priors
from .._bayes.result import credible_interval
from .._core.errors import FitError, silenced
from .._core.types import Array
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._fitting.batches import batch_size, fit_batch
from .._fitting.estimates import FAILED, Estimates
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Status
from .._results.fit import Fit
from .._uncertainty.bootstrap import Replicates, bootstrap_intervals
from .._uncertainty.prediction.many import predict_together
from .._uncertainty.prediction.predict import predict
from .._uncertainty.prediction.request import Request
from .._uncertainty.wald import Confidence, wald_intervals
from .truth import Target

Generators = Callable[[int], np.random.Generator]  # by a sample's place in its batch

_SLOW_BATCH = 4  # samples, where each takes milliseconds
_INTERVALS = {
    "log-wald": "log-Wald",
    "wald": "Wald",
    "profile": "profile",
    "bootstrap": "bootstrap",
    "central": "central credible",
    "hpd": "HPD",
}


class Outcomes(NamedTuple):
    """A row for each sample, and a column for each parameter and target; nan for none."""

    values: Array
    low: Array
    high: Array
    codes: np.ndarray
    cautions: Counter[str]

    @classmethod
    def blank(cls, count: int, columns: int) -> "Outcomes":
        """Return those in which every sample has failed."""
        values, low, high = (np.full((count, columns), np.nan) for _ in range(3))
        return cls(values, low, high, np.full(count, FAILED, np.int8), Counter())


class Fitter(NamedTuple):
    """An estimator of `fit`, with a method of `confint`."""

    spec: Specification
    targets: Mapping[str, Target]
    level: float
    interval: str
    resamples: int

    @property
    def _is_normal(self) -> bool:
        return self.interval in ("log-wald", "wald")

    @property
    def _has_intervals(self) -> bool:
        return self.spec.method == "mle" or self.interval == "bootstrap"

    @property
    def titles(self) -> tuple[str, str]:
        """The names of the estimator, and of its intervals if it has any."""
        intervals = _INTERVALS[self.interval] if self._has_intervals else ""
        return METHODS[self.spec.method].title, intervals

    def batch_size(self, n: int) -> int:
        """Return how many samples to take at once."""
        is_slow = self._has_intervals and not self._is_normal
        return _SLOW_BATCH if is_slow else batch_size(self.spec, n)

    def __call__(self, batch: Batch, generators: Generators) -> Outcomes:
        estimates = fit_batch(self.spec, batch)
        count, size = estimates.params.shape
        out = Outcomes.blank(count, size + len(self.targets))
        out.values[:, :size] = estimates.params
        out.codes[:] = estimates.codes
        is_together = self._has_intervals and self._is_normal
        is_left = (estimates.codes < FAILED) & (self._has_intervals and not is_together)
        if is_together:
            self._wald_intervals(out, estimates)
        confidence = Confidence(self.level) if is_together else None
        for k, (quantity, at) in enumerate(self.targets.values(), size):
            asked = Request(quantity, at, None, at.shape)
            with silenced():  # An infinite mean is an answer here.
                found, left, _ = predict_together(self.spec, estimates, asked, confidence)
            out.values[:, k], out.low[:, k], out.high[:, k] = found[..., 0]
            is_left[left] = True
        for index in np.flatnonzero(is_left).tolist():
            with suppress(FitError):  # None of its bootstrap samples had an estimate.
                self._limits(out, index, Fit(fit_data(self.spec, batch.sample(index))), generators)
        return out

    def _wald_intervals(self, out: Outcomes, estimates: Estimates) -> None:
        family = self.spec.family
        params = dict(zip(family.domains, estimates.params.T, strict=True))
        errors = dict(zip(family.domains, estimates.se.T, strict=True))
        intervals = wald_intervals(family, params, errors, self.level, self.interval)
        for k, ends in enumerate(intervals.values()):
            out.low[:, k], out.high[:, k] = ends

    def _limits(self, out: Outcomes, index: int, fit: Fit, generators: Generators) -> None:
        ends = []
        size = len(fit.params)
        drawn = Replicates(np.empty(0))
        if self.interval == "bootstrap":
            drawn = Replicates.of(fit._fitted, self.resamples, generators(index))
            ends = list(bootstrap_intervals(fit._fitted, self.level, drawn).values())
        elif self.interval == "profile":
            ends = list(fit.confint(self.level, "profile").values())
        first = size - len(ends)
        method = "wald" if self._is_normal else self.interval
        for quantity, at in self.targets.values():
            where = quantity.name, at[0] if quantity.argument else None, None
            found = predict(
                fit._fitted, fit._region, *where, Confidence(self.level), method, lambda: drawn
            )
            ends.append((found.low, found.high))
        out.low[index, first:], out.high[index, first:] = np.transpose(ends)


class Bayes(NamedTuple):
    """The estimates under a loss, with credible intervals."""

    spec: Specification
    targets: Mapping[str, Target]
    level: float
    interval: str
    priors: Priors
    loss: Loss
    draws: int

    @property
    def titles(self) -> tuple[str, str]:
        """The names of the estimator and of its intervals."""
        return f"Bayes under {self.loss}", _INTERVALS[self.interval]

    def batch_size(self, n: int) -> int:
        """Return how many samples to take at once."""
        return _SLOW_BATCH

    def __call__(self, batch: Batch, generators: Generators) -> Outcomes:
        spec = self.spec
        domains = self.spec.family.domains
        names = [*domains, *self.targets]
        out = Outcomes.blank(batch.offsets.size - 1, len(names))
        for index in range(len(out.codes)):
            try:
                found = sample_posterior(
                    spec, self.priors, batch.sample(index), self.draws, generators(index)
                )
            except (ValueError, FitError):
                continue
            out.codes[index] = Status.CONVERGED
            rows = found._rows()
            out.values[index, : len(domains)] = rows[0]
            out.cautions["The sampler gave a warning"] += bool(found.notes)
            derived = {
                name: t.values(spec.model, domains, rows) for name, t in self.targets.items()
            }
            for name, values in (found.draws | derived).items():
                at = index, names.index(name)
                out.values[at] = self.loss.estimate(values)
                out.low[at], out.high[at] = credible_interval(values, self.level, self.interval)
                has_fault = self.loss.fault(values, found._tails.get(name, Tails())) is not None
                out.cautions[f"The expectation for {name} is infinite or erratic"] += has_fault
        return out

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
from .._core.errors import FitError
from .._core.types import Array
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._fitting.batches import FAILED, batch_size, fit_batch
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Status
from .._results.fit import Fit
from .._uncertainty.bootstrap import Replicates, bootstrap_intervals
from .._uncertainty.prediction.delta import Stencil, delta_limits
from .._uncertainty.prediction.laws import Laws
from .._uncertainty.prediction.predict import predict
from .._uncertainty.wald import Confidence, wald_interval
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


class Estimates(NamedTuple):
    """A row for each sample, and a column for each parameter and target; nan for none."""

    values: Array
    low: Array
    high: Array
    codes: np.ndarray
    cautions: Counter[str]

    @classmethod
    def blank(cls, count: int, columns: int) -> "Estimates":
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

    def __call__(self, batch: Batch, generators: Generators) -> Estimates:
        family = self.spec.family
        count = batch.offsets.size - 1
        size = len(family.domains)
        out = Estimates.blank(count, size + len(self.targets))
        covs = np.zeros((count, size, size))
        results = fit_batch(self.spec, batch, covs)
        out.values[:, :size] = results.params
        out.codes[:] = results.codes
        for k, target in enumerate(self.targets.values(), size):
            out.values[:, k] = target.values(self.spec.model, family.domains, results.params)
        singly = (results.codes < FAILED) & self._has_intervals
        if self._is_normal:
            for k, domain in enumerate(family.domains.values()):
                log = self.interval == "log-wald" and domain.low == 0
                ends = wald_interval(results.params[:, k], results.se[:, k], self.level, log=log)
                out.low[:, k], out.high[:, k] = ends
            singly &= bool(self.targets) and ~self._delta_limits(out, covs)
        for index in np.flatnonzero(singly).tolist():
            with suppress(FitError):  # None of its bootstrap samples had an estimate.
                self._limits(out, index, Fit(fit_data(self.spec, batch.sample(index))), generators)
        return out

    def _delta_limits(self, out: Estimates, covs: Array) -> np.ndarray:
        """Fill in the targets' limits for all the regular fits at once, and tell which they are."""
        family = self.spec.family
        model = self.spec.model
        size = covs.shape[1]
        moves = np.isin(list(family.domains), self.spec.free)
        regular = np.all(np.diagonal(covs, axis1=1, axis2=2)[:, moves] > 0, axis=1)
        regular &= (out.codes == Status.CONVERGED) & (family.bound not in self.spec.free)
        regular &= np.isfinite(out.values[:, size:]).all(axis=1)
        if not regular.any():
            return regular
        params = out.values[regular, :size]
        scales = family.scales(dict(zip(family.domains, params.T, strict=True)))
        stencil = Stencil.of_many(params, covs[regular], scales, moves, Confidence(self.level).z)
        laws = Laws(model, family.domains, stencil.rows.reshape(-1, size))
        for k, (quantity, at) in enumerate(self.targets.values(), size):
            ends = delta_limits(stencil, laws, quantity, at, traced=False)
            out.low[regular, k], out.high[regular, k] = np.sort(quantity.from_measure(ends, at), 0)
        return regular

    def _limits(self, out: Estimates, index: int, fit: Fit, generators: Generators) -> None:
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

    def __call__(self, batch: Batch, generators: Generators) -> Estimates:
        spec = self.spec
        domains = self.spec.family.domains
        names = [*domains, *self.targets]
        out = Estimates.blank(batch.offsets.size - 1, len(names))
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

"""Answers for a whole batch: from arrays where the estimates suffice, and else fit by fit."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import as_count
from .._core.cells import Cells
from .._core.errors import warn
from .._core.threads import map_chunks
from .._core.types import Array
from .._data.kept import Copied, Referred
from .._fitting.batches import fit_in_chunks
from .._fitting.estimates import FAILED, Estimates
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._goodness.gof import measure_together
from .._goodness.result import MEASURES, GoodnessOfFit
from .._resampling.run import progress_bar
from .._uncertainty.cautions import Intervals
from .._uncertainty.prediction.many import predict_together
from .._uncertainty.prediction.predict import require_prediction_method
from .._uncertainty.prediction.quantities import as_quantity
from .._uncertainty.prediction.request import Request
from .._uncertainty.prediction.result import Prediction
from .._uncertainty.wald import Confidence, require_interval_method, wald_intervals
from .base import require_likelihood
from .each_fit import EachFit
from .fit import Fit

_ROWS_AT_ONCE = 1 << 16  # for `gof`: Python's share is then small, and the arrays stay in the cache
_OVERHEAD_ROWS = 8  # A sample's parameters and statistics take as much memory.
_NO_SAMPLES = (
    "these fits were stored without their samples; read `params` and `se`, or call fit on the "
    "sample"
)
_NO_LIMITS = (
    "no limits: with an estimated bound, at a limit or for an infinite mean they need the sample, "
    "which was not stored"
)


class Resampling(NamedTuple):
    """The caller's arguments for simulated samples, which each fit is given as they stand."""

    replicates: Any
    rng: Any


@dataclass
class FittedBatch:
    """The estimates of a batch, with whatever is left of its samples."""

    spec: Specification
    estimates: Estimates
    cells: Cells
    samples: Copied | Referred | None

    def _kept(self) -> Copied | Referred:
        if self.samples is None:
            raise ValueError(_NO_SAMPLES)
        return self.samples

    @cached_property
    def whole(self) -> Estimates:
        """The estimates with their covariances and counts, which format 1 did not store."""
        if self.estimates.is_whole or not self.estimates.fitted.size:
            return self.estimates
        kept = self._kept()
        rows = int(kept.lengths.sum())
        return fit_in_chunks(
            self.spec, lambda i, j: kept.select(np.arange(i, j)), self.cells.size, rows
        )

    def by_parameter(self, table: Array) -> dict[str, Array]:
        """Return copies of the columns of a table that has a row for each sample."""
        columns = zip(self.spec.family.domains, table.T, strict=True)
        return {name: self.cells.arranged(column.copy()) for name, column in columns}

    def fit_at(self, place: int) -> Fit:
        """Fit one sample again."""
        sample = self._kept().sample(place, signed=self.spec.free_loc)
        return Fit(fit_data(self.spec, sample))

    def _check_method(self, method: str, resampling: Resampling) -> None:
        if method == "bootstrap":
            as_count(resampling.replicates, "replicates", 2)
        else:
            require_likelihood(self.spec.method, f"method={method!r}")

    def intervals(
        self, level: float, method: Any, resampling: Resampling, progress: Any
    ) -> dict[str, tuple[Array, Array]]:
        """Return an interval for each parameter of each sample."""
        require_interval_method(method)
        self._check_method(method, resampling)
        estimates = self.estimates
        if method in ("log-wald", "wald"):
            params = self.by_parameter(estimates.params)
            errors = self.by_parameter(estimates.se)
            return wald_intervals(self.spec.family, params, errors, level, method)
        ends = np.full((*estimates.params.shape, 2), np.nan)

        def ask(fit: Fit) -> Any:
            return fit.confint(level, method, **resampling._asdict())

        with progress_bar(estimates.fitted.size, progress) as advance:
            each = EachFit(self.cells, self.fit_at, advance)
            for place, found in each.answers(estimates.fitted, ask):
                ends[place] = list(found.values())
        low = self.by_parameter(ends[..., 0])
        high = self.by_parameter(ends[..., 1])
        pairs = {name: (low[name], high[name]) for name in low}
        return Intervals(pairs, self.cells.counted(each.notes))

    def prediction(
        self,
        name: Any,
        at: Any,
        given: Any,
        confidence: Confidence | None,
        method: Any,
        resampling: Resampling,
        progress: Any,
    ) -> Prediction:
        """Estimate a quantity at each point, for each sample."""
        require_prediction_method(method)
        spec = self.spec
        asked = Request.of(as_quantity(name, "loc" in spec.family.domains), at, given)
        is_together = confidence is None or method == "wald"
        estimates = self.estimates
        options: dict[str, Any] = {"method": method, **resampling._asdict()}
        if confidence is not None:
            self._check_method(method, resampling)
            estimates = self.whole if is_together else estimates
            options |= confidence._asdict()

        def ask(fit: Fit) -> Prediction:
            return fit.predict(name, at, given=given, **options)

        with progress_bar(estimates.fitted.size, progress) as advance:
            if is_together:
                found, left, notes = predict_together(spec, estimates, asked, confidence, advance)
            else:
                found, _, _ = predict_together(spec, estimates, asked, None)
                left = estimates.fitted
                notes = Counter()
            if is_together and left.size and self.samples is None:
                notes[_NO_LIMITS] = left.size
                warn(self.cells.counted({_NO_LIMITS: left.size})[0])
                left = left[:0]
            each = EachFit(self.cells, self.fit_at, advance)
            for place, one in each.answers(left, ask):
                found[:, place] = np.reshape(list(one), (3, -1))
        found = found.reshape(3, *self.cells.shape, *asked.shape)
        counted = self.cells.counted(notes + each.notes)
        answer = asked.answer(spec, confidence, method, found, False, counted)
        answer._cells = self.cells
        return answer

    def goodness(self, resampling: Resampling, progress: Any) -> GoodnessOfFit:
        """Measure each sample against its fit."""
        count = self.cells.size
        out = {name: np.full(count, np.nan) for name in MEASURES}
        out["replicates"] = np.zeros(count, int)
        fitted = self.estimates.fitted
        with progress_bar(fitted.size, progress) as advance:
            if resampling.replicates == 0:
                notes = self._measure(out, advance) if fitted.size else Counter()
            else:
                as_count(resampling.replicates, "replicates")
                each = EachFit(self.cells, self.fit_at, advance)
                for place, one in each.answers(fitted, lambda fit: fit.gof(*resampling)):
                    for name, values in out.items():
                        values[place] = getattr(one, name)
                notes = each.notes
        arranged: Any = {name: self.cells.arranged(values) for name, values in out.items()}
        n: Any = self.cells.arranged(self.whole.n.copy())
        answer = GoodnessOfFit(self.spec.model.name, n, **arranged, notes=self.cells.counted(notes))
        answer._cells = self.cells
        return answer

    def _measure(self, out: dict[str, Array], advance: Any) -> Counter[str]:
        """Fill in what `gof` gives without replicates, and count its notes."""
        kept = self._kept()
        estimates = self.whole

        # Blocks are cut by their rows, since the long samples may lie together.
        blocks = np.cumsum(kept.lengths + _OVERHEAD_ROWS) // _ROWS_AT_ONCE
        cuts = np.r_[0, 1 + np.flatnonzero(np.diff(blocks)), blocks.size]

        def measure(block: int, _: int) -> Counter[str]:
            start, stop = cuts[block : block + 2]
            places = start + np.flatnonzero(estimates.codes[start:stop] < FAILED)
            if not places.size:
                return Counter()
            params = estimates.params[places]
            n = estimates.n[places]
            found, notes = measure_together(self.spec, params, n, kept.select(places))
            for name, values in found.items():
                out[name][places] = values
            advance(places.size)
            return notes

        return sum(map_chunks(measure, cuts.size - 1, 1), Counter())

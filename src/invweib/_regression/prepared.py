"""The data of a regression, read and checked once, and its fit under any model."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.errors import FitError
from .._distributions.distribution import Distribution
from .._distributions.registry import as_model
from .._fitting.estimate import reason_for
from .._fitting.optimizer import as_optimizer
from .._fitting.problem import Fitted
from .._fitting.specification import Specification, checked
from .._kernels.codes import Status
from .aliases import aliases_of
from .cell_means import dropped_blocks, solve_with_intercepts
from .data.covariates import INTERCEPT, SHAPE_PREFIX
from .data.design import Design
from .data.partitions import Partitions, has_dask
from .data.reading import Encoders, Reading, gather, read, require_finite_terms
from .data.rows import Rows
from .family import RegressionFamily
from .formulas.functions import caller_names
from .problem import RegressionProblem
from .resampling import meat
from .result import Regression
from .search.estimate import Solution, solve
from .search.parametrisation import Parametrisation

_MOST_NAMED = 30  # terms, in the note on those left out
_LEFT_OUT = (
    "left out, since the other terms explain them, as for nested factors or an empty cell: {}"
)
_FREQUENCIES = (
    "the weights count as frequencies, so these errors shrink as they grow; for sampling weights, "
    "pass cluster=np.arange(n), a cluster for each row"
)


def as_regression_model(model: Any) -> Distribution:
    """Return the model, if it can be the law of a regression's errors."""
    model = as_model(model)
    if not isinstance(model, Distribution):
        raise TypeError(f"a regression takes one of invweib.models, not SciPy's {model.name}")
    if bound := model._family.bound:
        raise ValueError(
            f"{model.name} has no regression: its bound {bound} would move with the covariates, so "
            "the estimate would lie on a corner set by a few extreme rows, where neither the "
            "gradient nor the usual errors mean anything. Use inverse_weibull or moeiw, with "
            "Sample(cutoff=) if the limit is known"
        )
    return model


def _has_fractions(rows: Rows) -> bool:
    return rows.weights is not None and bool(np.any(rows.weights % 1))


class Prepared(NamedTuple):
    """The data of a regression, ready for any model."""

    design: Design
    encoders: Encoders
    reading: Reading | None  # unless Dask holds the rows
    is_clustered: bool
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        data: Any,
        covariates: Any,
        formula: Any,
        shape: Any,
        offset: Any,
        cluster: Any,
        context: Mapping[str, Any] | None,
    ) -> "Prepared":
        """Read and check what `regress` was given."""
        if context is None:
            context = caller_names() if formula is not None or isinstance(shape, str) else {}
        inputs, predictors = gather(data, covariates, formula, shape, offset, cluster, context)
        with np.errstate(all="ignore"):
            if has_dask(inputs):
                source = Partitions(inputs, predictors)
                reading = None
                encoders = source.encoders
                notes = tuple(source.notes)
                n = sum(source.map(Rows.total_weight))
                n = int(n) if float(n).is_integer() else n
                design = Design(source, source.rows, n, len(encoders.names()))
            else:
                reading, encoders = read(inputs, predictors)
                notes = ()
                sample = reading.sample
                design = Design(reading.rows, len(sample), sample.n, len(encoders.names()))
            is_finite = np.isfinite(design.moments.gram.sum() + design.moments.products.sum())
        if not is_finite:
            if reading is not None:
                require_finite_terms(encoders, reading.rows, reading.numbers)
            raise ValueError("some term is too large for its square to be a double; rescale it")
        return cls(design, encoders, reading, cluster is not None, notes)

    def _without_aliases(self, fixed: Mapping[str, float], shape: str | None) -> "Prepared":
        """Leave out each column of a factor that the others explain, which no caller could drop."""
        location, on_shape = self.encoders[:2]
        predictors = [
            (location, 0, "", INTERCEPT),
            (on_shape, 1 + len(location.terms), SHAPE_PREFIX, shape),
        ]
        encoders = []
        left_out = []
        for encoder, first, prefix, intercept in predictors:
            if encoder.coded and encoder.terms:
                free = {term for term in encoder.terms if prefix + term not in fixed}
                free |= set() if intercept in fixed else {INTERCEPT}
                terms = list(encoder.terms)
                coded = set(encoder.coded)
                aliases = aliases_of(self.design.moments, first, terms, free, coded)
                encoder = encoder.without(aliases)
                left_out += [prefix + term for term in aliases]
            encoders.append(encoder)
        if not left_out:
            return self
        kept = [
            [True, *(term in new.terms for term in old.terms)]
            for old, new in zip((location, on_shape), encoders, strict=True)
        ]
        design = self.design.narrowed(kept[0], kept[1] if on_shape.terms else [])
        reading = self.reading and self.reading._replace(rows=cast(Rows, design.source))
        more = len(left_out) - _MOST_NAMED
        names = ", ".join(left_out[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        notes = (*self.notes, _LEFT_OUT.format(names))
        narrower = self.encoders._replace(location=encoders[0], shape=encoders[1])
        return Prepared(design, narrower, reading, self.is_clustered, notes)

    def _family(self, model: Distribution) -> RegressionFamily:
        terms = list(self.encoders.location.terms), list(self.encoders.shape.terms)
        return RegressionFamily(model._family, *terms, self.design.moments)

    def fit(
        self,
        model: Any,
        fixed: Any = None,
        start: Any = None,
        optimizer: Any = None,
        robust: bool = False,
    ) -> Regression:
        """Fit one model."""
        model = as_regression_model(model)
        if not self.design.moments.counts.any():
            raise FitError(reason_for(Status.BAD_DATA))
        family = self._family(model)
        fixed = checked(family, fixed, "fixed")
        start = checked(family, start, "start")
        with np.errstate(all="ignore"):
            prepared = self._without_aliases(self._dropped(family) | fixed, family.shape)
            return prepared._solve(model, fixed, start, as_optimizer(optimizer), bool(robust))

    def _dropped(self, family: RegressionFamily) -> dict[str, float]:
        """Return the values that stand for the intercepts that formulas drop."""
        dropped = {} if self.encoders.location.has_intercept else {INTERCEPT: 0.0}
        if not self.encoders.shape.has_intercept and family.shape:
            dropped[family.shape] = 1.0
        return dropped

    def _solve(
        self,
        model: Distribution,
        fixed: dict[str, float],
        start: dict[str, float],
        optimizer: str | None,
        robust: bool,
    ) -> Regression:
        family = self._family(model)
        design = self.design
        held = {**family.redundant(fixed), **self._dropped(family), **fixed}
        held = {name: held[name] for name in family.domains if name in held}
        start = {name: value for name, value in start.items() if name in family.domains}
        spec = Specification(model, "mle", held, start, optimizer, record=family)
        is_robust = robust or self.is_clustered
        is_held_by_us = not fixed.keys() & family.vanishing

        def solved(spec: Specification) -> Solution:
            return solve(Parametrisation(spec, design), meat if is_robust else None, is_held_by_us)

        blocks = dropped_blocks(family, self.encoders)
        problem, estimate, undetermined = solve_with_intercepts(spec, blocks, solved)
        errors = "cluster" if self.is_clustered else "sandwich" if is_robust else "information"
        notes = [*estimate.notes, *self.notes]
        if errors == "sandwich" and any(design.source.map(_has_fractions)):
            notes.append(_FREQUENCIES)
        estimate = estimate._replace(notes=tuple(notes))
        fitted = Fitted(RegressionProblem(problem.spec, design), estimate, estimate.value)
        return Regression(fitted, self.encoders, self.reading, undetermined, errors)

"""Fit a regression."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import FitError
from .._distributions.distribution import Distribution
from .._distributions.registry import as_model
from .._fitting.engines import Fitted
from .._fitting.estimate import reason_for
from .._fitting.optimizer import as_optimizer
from .._fitting.specification import Specification, checked
from .._kernels.codes import Status
from .data.covariates import caller_context
from .data.design import Design
from .data.partitions import Partitions, has_dask
from .data.reading import Arguments, Encoders, Reading, read, require_finite_terms
from .data.rows import Rows
from .family import RegressionFamily
from .resampling import meat
from .result import Regression
from .search.estimate import solve
from .search.problem import Problem


class Prepared(NamedTuple):
    """The data of a regression, ready for any model."""

    design: Design
    encoders: Encoders
    reading: Reading | None  # unless Dask holds the rows
    is_clustered: bool

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, data: Any, covariates: Any, formula: Any, shape: Any, offset: Any, cluster: Any
    ) -> "Prepared":
        """Read and check what `regress` was given."""
        has_formula = formula is not None or isinstance(shape, str)
        context = caller_context() if has_formula else {}
        given, reading = Arguments(data, covariates, formula, shape, offset, cluster, context), None
        if has_dask(given):
            source: Any = Partitions(given)
            encoders, rows, n = source.encoders, source.rows, sum(source.map(Rows.total_weight))
            n = int(n) if float(n).is_integer() else n
        else:
            reading = read(given)
            source, encoders, n = reading.rows, reading.encoders, reading.sample.n
            rows = len(reading.sample)
        design = Design(source, rows, n, len(encoders.names()))
        if not np.isfinite(design.moments.gram.sum() + design.moments.products.sum()):
            if reading is not None:
                require_finite_terms(encoders, reading.rows, reading.numbers)
            raise ValueError("some term is too large for its square to be a double; rescale it")
        return cls(design, encoders, reading, cluster is not None)

    @np.errstate(all="ignore")
    def fit(
        self,
        model: Any,
        fixed: Any = None,
        start: Any = None,
        optimizer: Any = None,
        robust: bool = False,
    ) -> Regression:
        """Fit one model."""
        model, design = as_regression_model(model), self.design
        if not design.moments.counts.any():
            raise FitError(reason_for(Status.BAD_DATA))
        terms = list(self.encoders.location.terms), list(self.encoders.shape.terms)
        family = RegressionFamily(model._family, *terms, design.moments)
        fixed, start = checked(family, fixed, "fixed"), checked(family, start, "start")
        held = {**family.redundant(fixed), **fixed}
        held = {name: held[name] for name in family.domains if name in held}
        spec = Specification(model, "mle", held, start, as_optimizer(optimizer), record=family)
        is_robust = bool(robust) or self.is_clustered
        problem, estimate, undetermined = solve(
            Problem(spec, design), meat if is_robust else None, not fixed.keys() & family.vanishing
        )
        errors = "cluster" if self.is_clustered else "sandwich" if is_robust else "information"
        fitted = Fitted(design, problem.spec, estimate, estimate.value)  # type: ignore[arg-type]
        return Regression(fitted, self.encoders, self.reading, undetermined, errors)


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


def regress(
    data: Any,
    model: Any,
    covariates: Any,
    *,
    formula: str | None = None,
    shape: Any = None,
    offset: Any = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    optimizer: str | None = None,
    robust: bool = False,
    cluster: Any = None,
) -> Regression:
    """Fit an accelerated failure time regression.

    The model is log T = Intercept + x'coef + offset + log T0, where T0 follows `model`. So a
    positive coefficient means a longer life.

    Parameters
    ----------
    data : array_like, Sample or dict
        The lifetimes, with any censoring, truncation and weights. A dict holds the arguments of
        `Sample` or `Sample.from_intervals`, and lets Dask's columns stay where they are.
    model : str or model
        One of `models` that has no bound.
    covariates : array_like, dict, frame or None
        A row for each of the data's: a 2-D array, whose columns are x0, x1 and so on; a dict of
        columns; a pandas, Polars or Dask frame; or a Dask array.
    formula : str, optional
        A right-hand side, such as ``"arrhenius(temp) + log(volts) + C(batch)"``. It needs the
        extra 'formula'. Without it, every column enters as it is.
    shape : str or array_like, optional
        A formula, or columns, for the log of the shape parameter.
    offset : array_like or str, optional
        A known term of log T, or the name of its column.
    fixed, start : dict, optional
        Values to hold, or to search locally from: by term, ``"shape:<term>"`` or parameter.
    optimizer : str, optional
        The `scipy.optimize.minimize` method that climbs from `start`, or from the best point found.
    robust : bool
        Whether to give sandwich errors, which hold even if the model does not.
    cluster : array_like or str, optional
        A label for each row, or the name of their column. The errors are then sandwich errors
        that allow for any dependence among the rows with one label.

    Returns
    -------
    Regression
        The coefficients, their errors, and the law of any row.

    Raises
    ------
    ValueError
        If the data is invalid, naming the row or the term.
    FitError
        If the data determines no estimate, saying why.

    Examples
    --------
    >>> import invweib as iw
    >>> hours = [950, 1200, 2100, 310, 480, 520, 95, 130, 210]
    >>> volts = [10, 10, 10, 20, 20, 20, 40, 40, 40]
    >>> fit = iw.regress(hours, "weibull", {"volts": volts}, formula="log(volts)")
    >>> round(fit.coef["log(volts)"], 3), fit.status
    (-1.653, 'converged')
    """
    model = as_regression_model(model)
    prepared = Prepared.of(data, covariates, formula, shape, offset, cluster)
    return prepared.fit(model, fixed, start, optimizer, robust)

"""Fit a regression."""

from collections.abc import Mapping
from typing import Any

from .prepared import Prepared, as_regression_model
from .result import Regression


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
    context: Mapping[str, Any] | None = None,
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
        columns, or a list of dicts; a pandas, Polars, Arrow or Dask frame; or a Dask array.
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
    context : dict, optional
        The functions, constants and arrays that a formula may name. By default, the caller's.

    Returns
    -------
    Regression
        The coefficients, their errors, and the law of any row.

    Raises
    ------
    ValueError
        If the data is invalid, naming the row or the term, or there are over 2,000 terms.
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
    prepared = Prepared.of(data, covariates, formula, shape, offset, cluster, context)
    return prepared.fit(model, fixed, start, optimizer, robust)

"""The log-likelihood and its derivatives, for the caller's own optimiser or sampler."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import unknown
from .._kernels.codes import Column, Kind
from .._kernels.prepared import Prepared
from .._core.threads import CHUNK
from .._core.state import stamp, unstamp
from .._core.types import Array
from .._distributions.catalogue import CATALOGUE, Row
from ..distributions._jet import variables
from .._distributions.registry import as_model
from ..distributions._rivals import POSITIVE, RIVALS
from ..inference._parameters import domains_of
from .._data.sketch import as_data
from ..inference._stand_in import exact_columns, floor_of
from .._data.columns import logged, sum_columns, total_weight
from .scipy_likelihood import total


def _prepare(row: Row, columns: list[Column]) -> Callable[[Any, int], Any]:
    """Take the logs once, and return the function of (params, order) that sums them."""
    observed = [column for column in columns if column.sign > 0]
    some = [column.first[:: column.first.size // 64 + 1] for column in observed]
    unit = float(np.quantile(np.concatenate(some), 0.5, method="lower")) if some else 1.0
    exact = sum(total_weight(column) for column in observed if column.kind == Kind.EXACT)
    floor = floor_of(columns)
    columns = [logged(column, unit) for column in columns]
    evaluate = Prepared(
        row.exponent,
        row.form,
        list(row.roles.values()),
        row.shape,
        columns,
        unit,
        -exact * math.log(unit),
        floor,
    ).evaluate
    if sum(column.first.size for column in columns) <= CHUNK:
        return evaluate
    return partial(evaluate, source=partial(sum_columns, row, columns))


def _evaluate_rival(model: Any, columns: list[Column], params: Any, order: int) -> Any:
    """Sum the columns at a full row of floats; return None for anything else, as the kernels do."""
    if len(params) != model.numargs or not all(isinstance(value, float) for value in params):
        return None
    rival, size = RIVALS[model.name], len(params)
    value, gradient, hessian = -math.inf, np.full(size, np.nan), np.full((size, size), np.nan)
    with np.errstate(all="ignore"):
        if model._valid(*params):
            law = rival.law(*variables(rival.logs([np.full((1, 1), p) for p in params]), order))
            [value], slopes, bends = total(lambda x: law.at(np.log(x)), columns, 1)
        if order and value > -math.inf:
            units = np.array(rival.yardsticks(params))
            positive = [domain == POSITIVE for domain in rival.domains.values()]
            slopes = np.zeros(size) if slopes is None else slopes[0]
            gradient = slopes / units
            bends = np.zeros((size, size)) if bends is None else (bends[0] + bends[0].T) / 2
            hessian = (bends - np.diag(np.where(positive, slopes, 0))) / units / units[:, None]
    return float(value), gradient if order else None, hessian if order > 1 else None


class Likelihood:
    """The log-likelihood of data under a model, with analytic derivatives.

    The data is prepared once. Each method takes `params`: a sequence in the order of `names`, or
    a dict by name. Outside the model's domain the value is -inf and the derivatives are nan.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData or Sketch
        The observations.
    model : str or model
        One of `models`.

    Attributes
    ----------
    names : tuple of str
        The parameters, in order. For `invweibull` they are c and scale; scale may be left out.

    Examples
    --------
    >>> import invweib as iw
    >>> likelihood = iw.Likelihood(iw.datasets.load("guinea_pigs"), "moeiw")
    >>> value, gradient, hessian = likelihood.evaluate([723.537, 2.48096, 61.7601])
    >>> round(value, 5), hessian.shape
    (-389.70895, (3, 3))
    """

    __module__ = "invweib"

    def __init__(self, data: Any, model: Any) -> None:
        self._model, self._data = as_model(model), as_data(data)
        self.names = tuple(domains_of(self._model))
        columns = exact_columns(self._data)
        self._evaluate: Callable[[Any, int], Any]
        if self._model.name in RIVALS:
            self._evaluate = partial(_evaluate_rival, self._model, columns)
        else:
            self._evaluate = _prepare(CATALOGUE[self._model.name], columns)

    def _convert(self, params: Any, order: int) -> Any:
        """Evaluate parameters that are not already a full row of floats."""
        if isinstance(params, Mapping):
            for name in params.keys() - set(self.names):
                raise unknown(f"parameter of {self._model.name}", name, self.names)
            params = [params[name] for name in self.names[: len(params)] if name in params]
        values = np.atleast_1d(as_floats(params, "params"))
        size = values.size
        if values.ndim != 1 or size not in (len(self.names), self._model.numargs):
            raise ValueError(f"params must be one value each of {', '.join(self.names)}")
        value, gradient, hessian = self._evaluate(np.r_[values, 1.0][: len(self.names)], order)
        return (
            value,
            None if gradient is None else gradient[:size],
            None if hessian is None else hessian[:size, :size],
        )

    def _run(self, params: Any, order: int) -> Any:
        quick = type(params) in (np.ndarray, list, tuple) and getattr(params, "ndim", 1) == 1
        return (quick and self._evaluate(params, order)) or self._convert(params, order)

    def evaluate(self, params: Sequence[float] | Any) -> tuple[float, Array, Array]:
        """Compute the value, the gradient and the Hessian in one pass.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        loglik : float
        gradient : ndarray
        hessian : ndarray
        """
        return self._run(params, 2)

    def value(self, params: Sequence[float] | Any) -> float:
        """Compute the log-likelihood alone.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        float
        """
        return self._run(params, 0)[0]

    def gradient(self, params: Sequence[float] | Any) -> Array:
        """Compute the score.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        ndarray
        """
        return self._run(params, 1)[1]

    def hessian(self, params: Sequence[float] | Any) -> Array:
        """Compute the matrix of second derivatives.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        ndarray
        """
        return self._run(params, 2)[2]

    def __repr__(self) -> str:
        return f"<Likelihood of {self._model.name}({', '.join(self.names)}), n = {self._data.n:,}>"

    def __getstate__(self) -> dict[str, Any]:
        return stamp(data=self._data, model=self._model.name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Likelihood.__init__(self, **unstamp(state))

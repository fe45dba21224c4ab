"""The log-likelihood and its derivatives, for the caller's own optimiser or sampler."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import allocate, as_floats
from .._core.errors import unknown
from .._core.state import Public, stamp, unstamp
from .._core.types import Array
from .._data.batch import Batch
from .._data.estimators import METHODS
from .._data.objective import Objective
from .._data.sources import as_data, rows_of
from .._distributions.registry import as_model, family_of
from .one_sample import Evaluator, problem_of
from .specification import Specification


class Likelihood(metaclass=Public):
    """The log-likelihood of data under a model, with analytic derivatives.

    The data is prepared once. Each method takes `params`: a sequence in the order of `names`, or
    a dict by name. Outside the model's domain the value is -inf and the derivatives are nan.

    `value`, `gradient`, `hessian` and `evaluate` also take an (m, k) array, or a dict or frame of
    columns, and answer for each of its rows along a first axis, on all threads.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData or Sketch
        The observations.
    model : str or model
        One of `models`, or a continuous distribution of `scipy.stats`, whose derivatives are
        then numerical.

    Attributes
    ----------
    names : tuple of str
        The parameters, in order. A last one called scale may be left out, and is then 1.

    Examples
    --------
    >>> import invweib as iw
    >>> likelihood = iw.Likelihood(iw.datasets.load("guinea_pigs"), "moeiw")
    >>> value, gradient, hessian = likelihood.evaluate([723.537, 2.48096, 61.7601])
    >>> round(value, 5), hessian.shape
    (-389.70895, (3, 3))
    >>> likelihood.value([[723.537, 2.48096, 61.7601], [700, -1, 60]]).round(3).tolist()
    [-389.709, -inf]
    """

    def __init__(self, data: Any, model: Any) -> None:
        self._model = as_model(model)
        self._data = as_data(data)
        self._family = family_of(self._model)
        self.names = tuple(self._family.domains)
        self._problem = problem_of(Specification(self._model, "mle", {}, {}), self._data)
        self._evaluator = self._problem.evaluator
        self._evaluate = self._evaluator.evaluate

    def _read(self, params: Any, many: bool = False) -> tuple[Array, int]:
        """Return a full row of floats, or if `many` perhaps several, and how many were given."""
        labels = list(getattr(params, "columns", ()))
        if any(isinstance(label, str) for label in labels):  # a frame, whose order may be any
            params = {label: params[label] for label in labels}
        if isinstance(params, Mapping):
            for name in params:
                if name not in self.names:
                    raise unknown(f"parameter of {self._model.name}", name, self.names)
            named = [as_floats(params[n], n) for n in self.names[: len(params)] if n in params]
            params = np.stack(np.broadcast_arrays(*named), axis=-1) if named else []
        values = np.atleast_1d(as_floats(params, "params"))
        size = values.shape[-1]
        least = len(self.names) - (self.names[-1] == "scale")
        if values.ndim > 1 + many or not least <= size <= len(self.names):
            raise ValueError(
                f"params must be one value each of {', '.join(self.names)}"
                f"{', or rows of them' if many else ''}, not of shape {values.shape}"
            )
        full = allocate((*values.shape[:-1], len(self.names)))
        full[..., :size] = values
        full[..., size:] = 1.0
        return full, size

    def _convert(self, params: Any, order: int) -> Any:
        """Evaluate parameters that are not already a full row of floats."""
        values, size = self._read(params, many=True)
        if values.ndim == 1:
            found = self._evaluate(values, order)
        else:
            found = [allocate((len(values), *[len(self.names)] * k)) for k in range(order + 1)]
            if len(values):
                self._evaluator.fill(values, found)
        return (
            found[0],
            found[1][..., :size] if order > 0 else None,
            found[2][..., :size, :size] if order > 1 else None,
        )

    @cached_property
    def _places(self) -> tuple[int, list[Any], Evaluator]:
        """The number of the caller's rows, where each column's lie, and their unmerged terms."""
        sample = rows_of(self._data, "a value for each row")
        parts = METHODS["mle"].parts(Batch.of(sample))
        places = [part.rows for part in parts]
        unmerged = Objective([part.column for part in parts])
        merged = sum(column.first.size for column in Objective.of(sample).columns) < unmerged.rows
        evaluator = self._problem.on(unmerged).evaluator if merged else self._evaluator
        if sample._kept is None:
            return len(sample), places, evaluator
        return sample._kept.size, [np.flatnonzero(sample._kept)[rows] for rows in places], evaluator

    def _by_row(self, params: Any, order: int) -> Array:
        count, places, evaluator = self._places
        values, size = self._read(params)
        out = allocate((count, 1 + order * values.size))
        out[...] = (
            0 if self._family.is_valid(dict(zip(self.names, values, strict=True))) else np.nan
        )
        with np.errstate(invalid="ignore"):
            for index, rows in enumerate(places):
                out[rows] += evaluator.terms(index, values, order)
        impossible = ~np.isfinite(out[:, 0])
        out[impossible] = np.nan
        out[impossible, 0] = -np.inf
        return out[:, : 1 + size]

    def evaluate(self, params: Sequence[float] | Any) -> tuple[Any, Array, Array]:
        """Compute the value, the gradient and the Hessian in one pass.

        Parameters
        ----------
        params : array_like or dict
            The model's k parameters, or m rows of them.

        Returns
        -------
        loglik : float or ndarray
            For m rows, of shape (m,).
        gradient : ndarray
            Of shape (k,) or (m, k).
        hessian : ndarray
            Of shape (k, k) or (m, k, k).
        """
        return self._evaluate(params, 2) or self._convert(params, 2)

    def value(self, params: Sequence[float] | Any) -> Any:
        """Compute the log-likelihood alone.

        Parameters
        ----------
        params : array_like or dict
            The model's k parameters, or m rows of them.

        Returns
        -------
        float or ndarray
            For m rows, of shape (m,).
        """
        return (self._evaluate(params, 0) or self._convert(params, 0))[0]

    def gradient(self, params: Sequence[float] | Any) -> Array:
        """Compute the score.

        Parameters
        ----------
        params : array_like or dict
            The model's k parameters, or m rows of them.

        Returns
        -------
        ndarray
            Of shape (k,) or (m, k).
        """
        return (self._evaluate(params, 1) or self._convert(params, 1))[1]

    def hessian(self, params: Sequence[float] | Any) -> Array:
        """Compute the matrix of second derivatives.

        Parameters
        ----------
        params : array_like or dict
            The model's k parameters, or m rows of them.

        Returns
        -------
        ndarray
            Of shape (k, k) or (m, k, k).
        """
        return self.evaluate(params)[2]

    def pointwise(self, params: Sequence[float] | Any) -> Array:
        """Compute each row's log-likelihood, in the order in which the rows were given.

        A row's term includes its weight and its truncation window, so the terms add up to `value`.
        A row that is masked or has no weight keeps its place, and gives 0.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        ndarray
            Of shape (rows,).

        Raises
        ------
        ValueError
            If the data is a sketch, which keeps no rows.

        Examples
        --------
        >>> import invweib as iw
        >>> sample = iw.Sample([1, 2, 4], event=[True, False, True])
        >>> iw.Likelihood(sample, "expon").pointwise([1.0])
        array([-1., -2., -4.])
        """
        return self._by_row(params, 0)[:, 0]

    def scores(self, params: Sequence[float] | Any) -> Array:
        """Compute the gradient of each term of `pointwise`; they add up to `gradient`.

        Parameters
        ----------
        params : sequence or dict
            The model's parameters.

        Returns
        -------
        ndarray
            Of shape (rows, parameters); nan for a row that the parameters rule out.
        """
        return self._by_row(params, 1)[:, 1:]

    def __repr__(self) -> str:
        return f"<Likelihood of {self._model.name}({', '.join(self.names)}), n = {self._data.n:,}>"

    def __getstate__(self) -> dict[str, Any]:
        return stamp(data=self._data, model=self._model)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        Likelihood.__init__(self, state["data"], state["model"])

"""The likelihood of a compiled family, in its own parameters."""

import math
from functools import partial

import numpy as np

from .._core.threads import CHUNK, map_chunks
from .._core.types import Array
from .._data.columns import logged, sum_columns
from .._data.objective import Objective
from .._distributions.family import CompiledFamily
from .._kernels import likelihood
from .._kernels.codes import Column, Kind
from .._kernels.prepared import Prepared

_SAMPLED = 64  # rows of each column, for a unit near the data's centre
_CALL_COST = 64  # what an evaluation costs besides its sum, in rows of data


def _unit(family: CompiledFamily, objective: Objective) -> float:
    some = [column.first[:: column.first.size // _SAMPLED + 1] for column in objective.observed]
    if not (some and family.has_scale):
        return 1.0
    return float(np.quantile(np.concatenate(some), 0.5, method="lower"))


class CompiledLikelihood:
    """An objective whose logs are taken once."""

    def __init__(self, family: CompiledFamily, objective: Objective) -> None:
        self._family = family
        self._raw = objective.columns
        self._unit = _unit(family, objective)
        self._logged = [logged(column, self._unit) for column in objective.columns]
        self._prepared = Prepared(
            family.codes,
            self._logged,
            self._unit,
            -objective.exact_size * math.log(self._unit),
            objective.least_bound,
            partial(sum_columns, family.codes, self._logged) if objective.rows > CHUNK else None,
        )
        self.evaluate = self._prepared.evaluate
        self._rows = objective.rows

    def fill(self, params: Array, out: list[Array]) -> None:
        """Answer for each row of `params`, in a list of the values and of any derivatives."""
        # The threads share out the parameters, or the data if that has more chunks. Either way
        # a sum is taken in the same order.
        count = len(params)
        chunk = count if self._rows > count * CHUNK else CHUNK // (self._rows + _CALL_COST)
        map_chunks(partial(self._prepared.fill, params, out), count, max(chunk, 1))

    def terms(self, index: int, params: Array, order: int) -> Array:
        """Return the weighted terms of one column, and at order 1 their gradients, a row each."""
        raw = self._raw[index]
        column = self._logged[index]
        out = np.full((column.first.size, 1 + order * params.size), np.nan)
        law, jacobian = self._prepared.law(params)
        if law is None or jacobian is None:
            return out

        def fill(start: int, stop: int) -> None:
            terms = likelihood.column_rows(self._family.codes, column, law, order, start, stop)
            out[start:stop, 0] = terms[0]
            for i, weights in enumerate(jacobian.T if order else ()):
                # The derivative in a role that this parameter does not move may have overflowed.
                with np.errstate(all="ignore"):
                    parts = (weights[role] * terms[1 + role] for role in np.flatnonzero(weights))
                    out[start:stop, 1 + i] = sum(parts)

        map_chunks(fill, len(out))
        if raw.kind == Kind.EXACT:
            out[:, 0] -= math.log(self._unit) * (1.0 if raw.weights is None else raw.weights)
            out[self._past_bound(raw, params)] = np.nan
        return out

    def _past_bound(self, column: Column, params: Array) -> np.ndarray:
        bound = dict(zip(self._family.roles, params, strict=True)).get(self._family.bound or "")
        return column.first > (math.inf if bound is None else bound)

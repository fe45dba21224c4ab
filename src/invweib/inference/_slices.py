"""The highest log-likelihood with one more parameter held."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from .._errors import FitError
from .._kernels.codes import Outcome
from .._kernels.search import Search
from ..distributions._catalogue import CATALOGUE
from ._estimate import Estimate
from ._estimation import Plan
from ._likelihood import Likelihood
from ._records import as_given, read_records
from ._sketch import Data, Sketch
from ._stand_in import floor_of, short_columns, stand_in


class Point(NamedTuple):
    """Parameters and their log-likelihood: -inf if they rule the data out, nan if unknown."""

    loglik: float
    params: Mapping[str, float]


class Slices:
    """Maximises one likelihood over slices of its parameters.

    Long data is replaced by its surrogate where that reproduces the fit's log-likelihood.
    """

    def __init__(self, data: Data, plan: Plan, estimate: Estimate) -> None:
        self.plan = plan._replace(start={}, optimizer=None)
        self.columns = short_columns(data)
        self.floor = floor_of(self.columns)
        self.data: Data = stand_in(self.columns)
        miss = Likelihood(self.data, plan.model).value(estimate.params) - estimate.value
        self._faithful = isinstance(data, Sketch) or abs(miss) < 1e-5 + 1e-13 * abs(estimate.value)
        if not self._faithful:
            self.data = data

    def best(self, held: Mapping[str, float], near: Mapping[str, float] | None = None) -> Point:
        """Search everywhere, and from a point `near` by, which a far slice can need."""
        held = {**self.plan.held, **held}
        model = self.plan.model
        if 0 in held.values() and not model._valid(*(held.get(n, 1.0) for n in model.domains)):
            return Point(-math.inf, held)
        row = CATALOGUE.get(model.name)
        if not (row and self._faithful):
            try:
                found = self.plan._replace(held=held).estimate(self.data)
            except FitError:
                return Point(math.nan, held)
            return Point(found.value, found.params)
        # Unlike a fit, the search itself has an answer where another parameter overflows.
        search = partial(Search, row.exponent, row.form, as_given(row, held), self.columns)
        records = [search(None).record()]
        if near is not None and all(
            0 < value < math.inf or (value == 0 and row.may_be_zero(name))
            for name, value in near.items()
        ):
            records.append(search(as_given(row, {**near, **held})).record())
        reached = [record for record in records if record["outcome"][0] <= Outcome.STRAGGLER]
        if not reached:
            ruled_out = records[0]["outcome"][0] in (Outcome.PAST_BOUND, Outcome.NO_START)
            return Point(-math.inf if ruled_out else math.nan, held)
        record = max(reached, key=lambda record: record["value"][0])
        params = read_records(row, held, record).params[0].tolist()
        return Point(float(record["value"][0]), dict(zip(row.roles, params, strict=True)))

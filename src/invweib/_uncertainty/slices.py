"""The highest log-likelihood with one more parameter held."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from .._core.errors import FitError
from .._kernels.codes import Column, Outcome
from .._kernels.search import Search
from .._distributions.distribution import Distribution
from .._distributions.catalogue import CATALOGUE, Row
from .._fitting.estimate import Estimate
from .._fitting.specification import Plan
from .._fitting.likelihood import Likelihood
from ..inference._records import as_given, read_records
from .._data.sketch import Data, Sketch
from ..inference._stand_in import floor_of, short_columns, stand_in

_NEAR_THE_TOP = 25.0


class Point(NamedTuple):
    """Parameters and their log-likelihood: -inf if they rule the data out, nan if unknown."""

    loglik: float
    params: Mapping[str, float]


class Slices:
    """Maximises one likelihood over slices of its parameters.

    Long data is replaced by its surrogate. Where that does not reproduce the fit's
    log-likelihood, slices near the top are searched again on the data itself.
    """

    def __init__(self, data: Data, plan: Plan, estimate: Estimate) -> None:
        self.plan, self.n = plan._replace(start={}, optimizer=None), data.n
        self.columns = short_columns(data)
        self.floor = floor_of(self.columns)
        self._top, short = estimate.value, stand_in(self.columns)
        if isinstance(plan.model, Distribution):
            self._miss = Likelihood(short, plan.model).value(estimate.params) - self._top
        else:  # one of SciPy's, from `compare`
            self._miss = _fit(self.plan, short, estimate.params).loglik - self._top
        faithful = isinstance(data, Sketch) or abs(self._miss) < 1e-4 + 1e-13 * abs(self._top)
        self._exact = None if faithful else data

    def best(
        self, held: Mapping[str, float], near: Point | None = None, *, local: bool = False
    ) -> Point:
        """Search from a point `near` by, and unless `local`, everywhere else too."""
        point = best_point(self.plan, self.columns, held, near, local=local)
        point = point._replace(loglik=point.loglik - self._miss)
        if self._exact is not None and point.loglik > self._top - _NEAR_THE_TOP:
            return Point(math.nan, held) if local else _fit(self.plan, self._exact, held)
        return point


def best_point(
    plan: Plan,
    columns: list[Column],
    held: Mapping[str, float],
    near: Point | None = None,
    *,
    local: bool = False,
) -> Point:
    """Maximise the sum of short columns, with more parameters held than the plan holds."""
    held, model = {**plan.held, **held}, plan.model
    ours = isinstance(model, Distribution)
    if ours and 0 in held.values() and not model._valid(*(held.get(n, 1.0) for n in model.domains)):
        return Point(-math.inf, held)
    if row := CATALOGUE.get(model.name):
        return _search(row, columns, held, near, local)
    # A rival's search from a start is no quicker, and adds little.
    return Point(math.nan, held) if local else _fit(plan, stand_in(columns), held)


def _fit(plan: Plan, data: Data, held: Mapping[str, float]) -> Point:
    try:
        found = plan._replace(held={**plan.held, **held}).estimate(data)
    except FitError:
        return Point(math.nan, held)
    return Point(found.value, found.params)


def _search(
    row: Row, columns: list[Column], held: Mapping[str, float], near: Point | None, local: bool
) -> Point:
    # Unlike a fit, the search itself has an answer where another parameter overflows.
    search = partial(Search, row.exponent, row.form, as_given(row, held), columns)
    records = [] if local else [search(None).record()]
    ruled_out = not local and records[0]["outcome"][0] in (Outcome.PAST_BOUND, Outcome.NO_START)
    if near and _can_start(row, near.params):
        records.append(search(as_given(row, {**near.params, **held})).record())
    reached = [record for record in records if record["outcome"][0] <= Outcome.STRAGGLER]
    if not reached:
        return Point(-math.inf if ruled_out else math.nan, held)
    record = max(reached, key=lambda record: record["value"][0])
    params = read_records(row, held, record).params[0].tolist()
    return Point(float(record["value"][0]), dict(zip(row.roles, params, strict=True)))


def _can_start(row: Row, params: Mapping[str, float]) -> bool:
    return len(params) == len(row.roles) and all(
        0 < value < math.inf or (value == 0 and row.may_be_zero(name))
        for name, value in params.items()
    )

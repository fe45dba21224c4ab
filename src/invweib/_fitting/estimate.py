"""What any search hands back."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import FitError, warn
from .._core.types import Array
from .._distributions.family import Family, Params
from .._kernels.codes import Status

_SKETCH_ACCURACY = 1e-7  # what `Sketch` promises
IN_SPIKE = (
    "the likelihood is higher elsewhere, but rises from there only into a spike on an extreme "
    "value, where it is unbounded; this is the best estimate away from that spike"
)
NOTED_SHORTFALL = 0.05
SHORT = (
    "the parameters are the nearest that doubles hold, and their log-likelihood is {:.2g} short of "
    "the supremum"
)
_REASONS = {
    Status.NOT_CONVERGED: "the search did not converge; try other values of start",
    Status.OUT_OF_RANGE: (
        "the estimate of {name} is beyond the range of a double; rescale the data so that its "
        "values are near 1, and any fixed values to match"
    ),
    Status.BAD_DATA: (
        "no finite estimate: the sample is empty or uninformative, or holds a value that is not "
        "positive and finite"
    ),
    Status.ONE_SIDED: (
        "no finite estimate: every row is censored on the same side. If no unit has failed, "
        "zero_failure_bound gives a lower limit on the life"
    ),
    Status.NO_SPREAD: (
        "no finite estimate: a single lifetime would explain every row, so the fit improves "
        "without end as the distribution narrows"
    ),
    Status.ONE_TIME: (
        "no estimate: every unit was inspected at the same time, and one inspection time cannot "
        "determine two parameters; fix all but one"
    ),
    Status.FLAT: (
        "no finite estimate: the best cdf is constant over the data, with all its mass at 0 and "
        "at infinity"
    ),
    Status.FAR_OUT: (
        "the estimate is far beyond the range of a double, as the fixed values do not suit the "
        "data; check them against its unit"
    ),
    Status.PAST_BOUND: "the fixed bound b leaves some of the data outside the support",
    Status.UNBOUNDED: "no finite estimate: the fit keeps improving as the distribution degenerates",
    Status.SPIKE: (
        "no estimate: the search ran into a spike on an extreme value, where the likelihood "
        "is unbounded"
    ),
    Status.NO_START: (
        "no finite estimate: the data has no likelihood at any starting point; check start and "
        "fixed against the data's unit"
    ),
}
_NO_PEAK_IN_LOC = (
    "no estimate: the fit has no peak in loc, and only improves into an unbounded spike as loc "
    "nears the smallest value; fix loc"
)
TRY_SPACINGS = (
    ', or for a complete sample use invweib.fit with method="mps", which has no such spike unless '
    "that value is tied"
)


def reason_for(status: Status, name: str | None = None, method: str = "mle") -> str:
    """Say why there is no estimate; `name` is the parameter at fault."""
    if status == Status.SPIKE and name == "loc":  # That search takes no start.
        return _NO_PEAK_IN_LOC + (TRY_SPACINGS if method == "mle" else "")
    if status == Status.SPIKE and name:
        return f"{_REASONS[status]}; try another start, or fix {name}"
    return _REASONS[status].format(name=name)


def failure_of(family: Family, status: Status, params: Params, method: str = "mle") -> str:
    """Say why a search of one sample found no estimate."""
    if status != Status.OUT_OF_RANGE:
        return reason_for(status, family.spike, method)

    def size(name: str) -> float:
        value = 1.0 if name == family.bound else abs(params[name])
        if value == 0:  # It has underflowed, unless it is on an edge.
            return 1e3 if family.domains[name].holds(value) else math.inf
        return abs(math.log(value)) if value < math.inf else math.inf

    return reason_for(status, max(params, key=size))


def standard_errors(family: Family, relative_cov: Array, scales: Array) -> Array:
    """Return the errors, nan for a parameter that is fixed, on an edge, or the bound."""
    variance = np.diagonal(relative_cov, axis1=-2, axis2=-1)
    regular = (variance > 0) & [not family.is_bound(name) for name in family.domains]
    with np.errstate(over="ignore"):
        return np.sqrt(np.where(regular, variance, np.nan)) * scales


def covariance(relative_cov: Array, scales: Array, errors: Any) -> Array:
    """Return the covariance of one fit or of many, with nan wherever the standard error is."""
    known = np.where(np.isnan(errors), np.nan, scales)
    with np.errstate(over="ignore", under="ignore"):
        return relative_cov * known[..., :, None] * known[..., None, :]


class Estimate(NamedTuple):
    """The best point of an objective, or with some statuses only the reason why there is none.

    The covariance is `relative_cov` times the outer product of `scales`, kept apart because a
    variance can overflow where its root does not. It is 0 for a parameter that is fixed or on an
    edge, and nan throughout where the curvature describes nothing.
    """

    params: dict[str, float]
    value: float
    status: Status
    relative_cov: Array
    scales: Array
    limit: str | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def failed(cls, status: Status) -> "Estimate":
        """Return the result of a search that found no point."""
        return cls.without_covariance({}, math.nan, status)

    @classmethod
    def without_covariance(
        cls, params: dict[str, float], value: float, status: Status
    ) -> "Estimate":
        """Return a point whose curvature is not wanted, or does not exist."""
        return cls(params, value, status, np.empty((0, 0)), np.empty(0))

    def required(self, family: Family, method: str = "mle") -> "Estimate":
        """Return it, or raise the reason why it is no estimate."""
        if not self.status.is_estimate:
            raise FitError(failure_of(family, self.status, self.params, method))
        return self

    def covariance(self, errors: list[float]) -> Array:
        """Return the covariance, with nan wherever the standard error is."""
        return covariance(self.relative_cov, self.scales, errors)

    def checked_against(self, cruder: "Estimate", size: float) -> "Estimate":
        """Warn, and add a note, if a sketch's cruder rule moves it by enough to matter."""
        error = abs(cruder.value - self.value) / size
        if self.status != Status.LIMIT and cruder.status.has_point:
            moves = np.subtract(list(cruder.params.values()), list(self.params.values()))
            present = self.scales > 0
            error = np.max(np.abs(moves[present]) / self.scales[present], initial=error)
        if error <= _SKETCH_ACCURACY:
            return self
        how = f"by about {error:.0e}" if np.isfinite(error) else "altogether"
        note = (
            f"the sketch cannot vouch for this fit, which may be off {how}; fit the rows themselves"
        )
        warn(note)
        return self._replace(notes=(*self.notes, note))

    def state(self) -> dict[str, Any]:
        """Return it as stored results hold it."""
        return {
            "params": self.params,
            "value": self.value,
            "status": self.status.label,
            "relative_cov": self.relative_cov,
            "yardsticks": self.scales,
            "limit": self.limit,
            "notes": self.notes,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Estimate":
        """Read what `state` gave."""
        return cls(
            state["params"],
            state["value"],
            Status[state["status"].upper()],
            state["relative_cov"],
            state["yardsticks"],
            state["limit"],
            state["notes"],
        )

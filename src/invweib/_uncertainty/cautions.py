"""Where an interval or a test is not to be taken at its word."""

import math

import numpy as np

from .._core.errors import silenced
from .._data.objective import FEWEST_COMPRESSED
from .._fitting.engines import Fitted
from .._kernels.codes import Status
from .region import Explorer
from .wald import Confidence

# The likelihood contradicts a 95% interval that does not reach as far as its own 90% interval, or
# that reaches past its 99% one. These are the drops at which those end.
_TOO_SHORT, _TOO_LONG = (Confidence(level).z ** 2 / 2 for level in (0.9, 0.99))


def contradicted(fitted: Fitted, intervals: dict[str, tuple[float, float]]) -> list[str]:
    """List the parameters whose 95% intervals the likelihood contradicts.

    It takes one search at each end, and where they find nothing amiss, a look for other peaks.
    """
    intervals = {name: ends for name, ends in intervals.items() if not np.isnan(ends).any()}
    if not intervals:
        return []
    with np.errstate(all="ignore"), silenced():
        explorer, found = Explorer(fitted, 0.95), set()
        slices, top = explorer.slices, explorer.top
        # On many rows that do not compress, only a search from the estimate is cheap.
        local = slices.objective.rows > FEWEST_COMPRESSED and fitted.spec.family.cost < math.inf
        points = [top]
        for name, ends in intervals.items():
            for end in ends:
                points.append(slices.best({name: end}, top, local=local))
                if top.loglik - points[-1].loglik > _TOO_LONG:
                    found.add(name)

        def look() -> None:
            for point in points:
                if top.loglik - point.loglik < _TOO_SHORT:
                    for name in intervals.keys() & point.params.keys():
                        if not intervals[name][0] < point.params[name] < intervals[name][1]:
                            found.add(name)

        look()
        if len(found) < len(intervals) and not local:
            points = explorer.scan()
            look()
    return [name for name in intervals if name in found]


def prediction_notes(fitted: Fitted, method: str) -> list[str]:
    """Say where limits by a method are known to cover less than they claim."""
    if method == "wald" and fitted.estimate.status != Status.CONVERGED:
        return ["x"]
    return []

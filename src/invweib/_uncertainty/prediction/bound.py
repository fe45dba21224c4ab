"""What a prediction must know of an estimated bound, which has no useful standard error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._fitting.problem import Fitted
from ..region import Region
from ..wald import Confidence

Regions = Callable[[float], Region]  # by level


class Bound(NamedTuple):
    """The profile interval of the parameter that ends the support."""

    name: str
    low: float
    high: float
    on_data: bool  # its estimate is the largest value
    region: Region

    @classmethod
    def of(cls, fitted: Fitted, regions: Regions, confidence: Confidence) -> "Bound | None":
        """Return it, if the fit estimates one."""
        name = fitted.spec.family.bound
        if name is None or name in fitted.spec.fixed:
            return None
        least = fitted.problem.least_bound(name)
        on_data = fitted.estimate.params[name] == least
        # The largest value errs only by falling short, so its interval is one-sided already.
        region = regions(confidence.level if on_data else confidence.central)
        low = np.fmax(region.ends[name, -1], least)
        high = np.fmin(region.ends[name, 1], np.inf)
        return cls(name, float(low), float(high), on_data, region)

    def best_at(self, value: float) -> tuple[float, Array]:
        """Return the profile log-likelihood at a value, and the parameters there."""
        explorer = self.region.explorer
        point = explorer.slice(self.name, value, self.region.points)
        return point.loglik, np.array(list({**explorer.top.params, **point.params}.values()))

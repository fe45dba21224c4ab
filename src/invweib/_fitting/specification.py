"""A problem to estimate, checked once, and the choice of the search that suits its model."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._distributions.distribution import Distribution
from .._distributions.catalogue import CATALOGUE
from .._distributions.registry import as_model
from ..distributions._rivals import RIVALS
from .estimate import Estimate, as_optimizer
from .._data.estimators import as_method
from ..inference._parameters import checked, held_by_fit
from ..inference._rival_search import estimate_rival
from .scipy_search import estimate_scipy
from .compiled_search import estimate_compiled
from .._data.sketch import Data
from ..inference._terrain import Terrain


class Plan(NamedTuple):
    """Everything about a fit but its data."""

    model: Distribution  # or, from `compare`, a distribution of SciPy's
    method: str
    held: dict[str, float]
    start: dict[str, float]
    optimizer: str | None = None

    @classmethod
    def of(
        cls,
        model: Any,
        method: str = "mle",
        fixed: Mapping[str, Any] | None = None,
        start: Mapping[str, Any] | None = None,
        optimizer: str | None = None,
    ) -> "Plan":
        """Check the caller's arguments."""
        model = as_model(model)
        held, start = held_by_fit(model, fixed), checked(model, start, "start")
        return cls(model, as_method(method), held, start, as_optimizer(optimizer))

    def estimate(self, data: Data) -> Estimate:
        """Find the best point for the data, or raise `FitError`."""
        if self.model.name in RIVALS:
            rival, terrain = RIVALS[self.model.name], Terrain.of(data, self.method)
            return estimate_rival(rival, terrain, self.held, self.start, self.optimizer)
        if self.model.name not in CATALOGUE:
            return estimate_scipy(self.model, Terrain.of(data, self.method), self.held)
        row = CATALOGUE[self.model.name]
        return estimate_compiled(row, data, self.method, self.held, self.start, self.optimizer)

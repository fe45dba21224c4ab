"""Two samples under one model, as a `Problem`."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._data.sources import Data
from .._distributions.family import Params
from .._fitting.estimate import Estimate
from .._fitting.one_sample import SampleProblem, problem_of
from .._fitting.problem import Problem
from .._fitting.specification import Specification
from .estimate import fit_apart, fit_together
from .family import JointFamily
from .joint import joint_derivatives


class TwoSamples(NamedTuple):
    """The strengths and the stresses."""

    strength: Data
    stress: Data

    @property
    def n(self) -> float:
        """The number of observations in both."""
        return self.strength.n + self.stress.n

    def _counts(self) -> dict[str, float]:
        """Count the observations of each kind that there is."""
        return dict(Counter(self.strength._counts()) + Counter(self.stress._counts()))


class JointProblem(Problem):
    """The joint likelihood of two independent samples.

    Attributes
    ----------
    model_spec : Specification
        That of the model for one sample.
    """

    family: JointFamily

    def __init__(
        self, model_spec: Specification, shared: tuple[str, ...], data: TwoSamples
    ) -> None:
        family = JointFamily(model_spec.family, shared)
        fixed = family.for_both(model_spec.fixed)
        super().__init__(model_spec._replace(fixed=fixed, record=family), data)
        self.model_spec = model_spec

    @cached_property
    def _sides(self) -> list[SampleProblem]:
        return [problem_of(self.model_spec, sample) for sample in self.data]

    @property
    def size(self) -> float:
        """The number of observations in both samples."""
        return sum(side.size for side in self._sides)

    @property
    def rows(self) -> int:
        """The number of rows in both."""
        return sum(side.rows for side in self._sides)

    def least_bound(self, name: str) -> float:
        """Return the time that a bound must reach, in each sample that it serves."""
        served = (i for i in (0, 1) if self.family.of_side({name: 0}, i))
        return max(self._sides[i].least_bound(name) for i in served)

    def least_time(self) -> float:
        """Return the earliest time in either sample."""
        return min(side.least_time() for side in self._sides)

    def evaluate(self, params: Array, order: int) -> tuple[float, Any, Any]:
        """Return the value, with derivatives that are times the family's `scales`."""
        return joint_derivatives(self._sides, self.family.places, params)

    def in_spike(self, params: Params) -> bool:
        """Tell whether either law piles density on an extreme value of its sample."""
        laws = (self.family.of_side(params, i) for i in (0, 1))
        return any(side.in_spike(law) for side, law in zip(self._sides, laws, strict=True))

    def _search(self, spec: Specification) -> Estimate:
        held = {label: v for label, v in spec.fixed.items() if label not in self.spec.fixed}
        start = {**spec.start, **spec.fixed} if spec.is_local else {}
        if not self.family.shared:
            sides = [(self.family.of_side(held, i), self.family.of_side(start, i)) for i in (0, 1)]
            return fit_apart([self.model_spec.fixing(*side) for side in sides], self.data)
        position = np.array([start[label] for label in self.family.domains]) if start else None
        return fit_together(self._sides, self.family, held, position)

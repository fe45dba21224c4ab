"""The likelihood of two samples whose laws have some parameters in common, and its local search."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.floats import LOG_FACTOR
from .._core.types import Array
from .._distributions.family import Params
from .._distributions.transforms import AsinhLog, Log, Logit, Transform
from .._fitting.one_sample import SampleProblem
from .._fitting.optimizer import search_locally
from .._kernels.codes import Kind, Role, Status
from .family import JointFamily

_FLAT_RIDGE = 1e-10  # the curvature, for each observation, that a ridge to a limit is given


def joint_derivatives(
    sides: list[SampleProblem], places: np.ndarray, params: Array
) -> tuple[float, Array, Array]:
    """Return the joint log-likelihood, with its relative gradient and Hessian."""
    value = 0.0
    gradient = np.zeros(params.size)
    hessian = np.zeros((params.size,) * 2)
    for side, own in zip(sides, places, strict=True):
        part = side.evaluate(params[own], 2)
        value += part[0]
        gradient[own] += part[1]
        hessian[own[:, None], own] += part[2]
    return value, gradient, hessian


class JointOptimum(NamedTuple):
    """Where a local search ended. The covariance is relative to the parameters' scales."""

    params: Array
    value: float
    status: Status
    relative_cov: Array


class Joint:
    """Two samples under one model. Each has the parameters `params[places[i]]`.

    A local search moves coordinates that have no ends, and stays on any closed edge that it starts
    on. They are the log of a parameter's excess over its least value; for a form's parameter the
    asinh of that, in which the ridges to its limits are nearly straight; and for a signed one its
    arctanh.
    """

    def __init__(self, sides: list[SampleProblem], record: JointFamily, held: Params) -> None:
        """Take each sample's problem, and any joint parameters that are `held` besides."""
        self.sides = sides
        self.spec = spec = sides[0].spec
        self.family = spec.family
        self.record = record
        self.shared = record.shared
        self.places = record.places
        self.held = held
        self.samples = samples = [side.objective for side in sides]
        self.size = sum(sample.size for sample in samples)
        domains = self.family.domains
        self.names = np.array(list(record.names.values()), object)
        self.fixed = np.isin(self.names, list(spec.fixed)) | [each in held for each in record.names]
        self.signed = np.array([domains[name].low < 0 for name in self.names])
        self.bound = self.names == self.family.bound
        self.form_param = (self.names == self.family.named(Role.FORM_PARAM)) & ~self.signed
        self.closed = self.bound | [domains[name].closed[0] for name in self.names]
        self.low = np.where(self.signed, -1.0, 0.0)
        self.high = np.where(self.signed, 1.0, np.inf)
        self._knots: list[Any] = [
            column.first if column.kind == Kind.LEFT else column.second
            for sample in samples
            for column in sample.columns
            if self.family.bound and column.kind in (Kind.LEFT, Kind.INTERVAL)
        ]
        for places, sample in zip(self.places, samples, strict=True):
            own = places[self.bound[places]]
            self.low[own] = np.maximum(self.low[own], sample.least_bound)

    def joined(self, first: Params, second: Params) -> Array:
        """Return the joint parameters of two laws; the second settles those that are shared."""
        params = np.empty(self.names.size)
        for places, law in zip(self.places, (first, second), strict=True):
            params[places] = list(law.values())
        return np.maximum(params, self.low)

    def laws(self, params: Array) -> list[dict[str, float]]:
        """Return each sample's parameters by name."""
        return [dict(zip(self.names[p], params[p].tolist(), strict=True)) for p in self.places]

    def value(self, params: Array) -> float:
        """Return the log-likelihood."""
        pairs = zip(self.sides, self.places, strict=True)
        return sum(side.evaluate(params[places], 0)[0] for side, places in pairs)

    def scales(self, params: Array) -> Array:
        """Return what each parameter's relative change is relative to."""
        return np.where(self.signed | np.isinf(params), 1.0, params)

    def on_edge(self, params: Array) -> np.ndarray:
        """Tell which estimated parameters lie on a closed edge, or are a bound at infinity."""
        return ((self.closed & (params == self.low)) | (params >= self.high)) & ~self.fixed

    def _idle(self, params: Array) -> np.ndarray:
        """Tell which parameters shape only a term that is absent."""
        idle = np.zeros(params.size, bool)
        idle[self.places] = True
        for places, law in zip(self.places, self.laws(params), strict=True):
            idle[places] &= np.isin(self.names[places], list(self.family.redundant(law)))
        return idle

    @cached_property
    def _transforms(self) -> list[Transform]:
        kinds = zip(self.low, self.signed, self.form_param, strict=True)
        return [
            Logit(-1.0, 1.0, 2.0) if is_signed else AsinhLog() if is_form_param else Log(low)
            for low, is_signed, is_form_param in kinds
        ]

    def _to_coordinates(self, params: Array) -> Array:
        pairs = zip(self._transforms, params, strict=True)
        reach = np.where(self.form_param, np.arcsinh(2 * LOG_FACTOR), 2 * LOG_FACTOR)
        return np.clip([transform.coordinate(value) for transform, value in pairs], -reach, reach)

    def _from_coordinates(self, position: Array) -> tuple[Array, Array, Array]:
        """Return the parameters, with their first and second derivatives over their scales."""
        pairs = zip(self._transforms, position, strict=True)
        params, first, second = np.transpose([(t.value(at), *t.derivatives(at)) for t, at in pairs])
        scales = self.scales(params)
        return params, first / scales, second / scales

    def _derivatives(
        self, params: Array, first: Array, second: Array
    ) -> tuple[float, Array, Array]:
        value, gradient, hessian = joint_derivatives(self.sides, self.places, params)
        hessian = hessian * first * first[:, None] + np.diag(gradient * second)
        return value, gradient * first, hessian

    def search_from(self, start: Array) -> JointOptimum:
        """Maximise from a start, keeping to the edges that it lies on."""
        # The likelihood has a kink where a bound lies on a row's upper end.
        on_knot = self.bound & np.any([np.isin(start, ends) for ends in self._knots], axis=0)
        free = ~(self.fixed | self.on_edge(start) | on_knot | self._idle(start))
        block = np.ix_(free, free)
        origin = self._to_coordinates(start)

        def whole(position: Array) -> Array:
            at = origin.copy()
            at[free] = position
            return at

        def params_at(position: Array) -> tuple[Array, Array, Array]:
            params, first, second = self._from_coordinates(whole(position))
            return np.where(free, params, start), first, second

        def surface(position: Array) -> tuple[float, Array, Array]:
            value, gradient, hessian = self._derivatives(*params_at(position))
            return value, gradient[free], hessian[block]

        def is_far(position: Array) -> bool:
            at = whole(position)
            logs = np.where(self.form_param, np.sinh(at), at)
            return bool(np.abs(logs[free]).max() > LOG_FACTOR)

        found = search_locally(surface, origin[free], self.size, is_far)
        params, first, _ = params_at(found.position)
        cov = np.zeros((start.size, start.size))
        if found.status != Status.NO_START:
            # A ridge to a limit is flat, and so adds to the error only of what moves along it.
            curvatures, axes = np.linalg.eigh(-found.hessian)
            if found.status != Status.CONVERGED:
                curvatures = np.maximum(np.abs(curvatures), _FLAT_RIDGE * self.size)
            roots = first[free, None] * axes
            cov[block] = (roots / curvatures) @ roots.T
        return JointOptimum(params, found.value, found.status, cov)

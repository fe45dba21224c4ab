"""The likelihood of two samples whose laws have some parameters in common, and its climb."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from .._kernels.codes import Column, Form, Role
from .._core.types import Array
from .._distributions.catalogue import CATALOGUE
from ..inference._ascent import End, ascend
from .._fitting.specification import Plan
from .._fitting.likelihood import Likelihood
from ..inference._parameters import domains_of
from ..inference._stand_in import floor_of, stand_in
from .._uncertainty.wald import bound_of

NO_BOUND = 1e300
_MOST_LOG = 340.0  # beyond it the square of a parameter, which its Hessian holds, overflows
_FAR_LOG = 320.0  # where a climb stops


def layout(names: Collection[str], shared: Collection[str]) -> tuple[list[str], np.ndarray]:
    """Return the labels of the joint parameters, and the places of each law's among them."""
    labels = [
        [name if name in shared else f"{name}_{side}" for name in names]
        for side in ("strength", "stress")
    ]
    joint = list(dict.fromkeys(label for pair in zip(*labels, strict=True) for label in pair))
    return joint, np.array([[joint.index(label) for label in side] for side in labels])


class Summit(NamedTuple):
    """Where a climb ended. The covariance is relative: of logs, but for a signed parameter."""

    params: Array
    value: float
    end: End
    relative_cov: Array


class Joint:
    """Two samples under one model. Each has the parameters `params[places[i]]`.

    A climb moves coordinates that have no ends. A parameter on a closed edge is held there.
    """

    def __init__(self, plan: Plan, shared: Collection[str], columns: list[list[Column]]) -> None:
        self.plan, self.columns, domains = plan, columns, domains_of(plan.model)
        self.samples = [stand_in(part) for part in columns]
        self.size = sum(sample.n for sample in self.samples)
        self._likelihoods = [Likelihood(sample, plan.model) for sample in self.samples]
        labels, self.places = layout(domains, shared)
        self.names = np.empty(len(labels), object)
        self.names[self.places] = list(domains)
        self.held = np.isin(self.names, list(plan.held))
        self.signed = np.array([domains[name].low < 0 for name in self.names])
        self.bound = self.names == bound_of(plan.model)
        self.closed = self.bound | [domains[name].closed[0] for name in self.names]
        self.low = -1.0 * self.signed
        for places, part in zip(self.places, columns, strict=True):
            own = places[self.bound[places]]
            self.low[own] = np.maximum(self.low[own], floor_of(part))
        row = CATALOGUE.get(plan.model.name)
        # The ridges that lead a tilt to a limit are nearly straight in asinh(log tilt).
        self._tilt = self.names == (row and row.form != Form.PLAIN and row.named(Role.TILT))

    def joined(self, first: Mapping[str, float], second: Mapping[str, float]) -> Array:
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
        pairs = zip(self._likelihoods, self.places, strict=True)
        return sum(likelihood.value(params[places]) for likelihood, places in pairs)

    def on_edge(self, params: Array) -> np.ndarray:
        """Tell which estimated parameters lie on a closed edge, or are a bound at infinity."""
        at_top = (self.signed & (params == 1)) | (self.bound & (params >= NO_BOUND))
        return ((self.closed & (params == self.low)) | at_top) & ~self.held

    def _fold(self, params: Array) -> Array:
        logs = np.clip(np.log(params - self.low), 1 - _MOST_LOG, _MOST_LOG - 1)
        return np.select([self.signed, self._tilt], [np.arctanh(params), np.arcsinh(logs)], logs)

    def _unfold(self, at: Array) -> tuple[Array, Array, Array]:
        """Return the parameters at some coordinates, with their first and second derivatives."""
        logs = np.where(self._tilt, np.sinh(at), at)
        excess, speed = np.exp(logs), np.where(self._tilt, np.cosh(at), 1)
        found = self.low + excess, excess * speed, excess * (speed**2 + self._tilt * logs)
        if not self.signed.any():
            return found
        tanh, slope = np.tanh(at), np.cosh(at) ** -2
        first, second, third = np.where(self.signed, (tanh, slope, -2 * tanh * slope), found)
        return first, second, third

    def _derivatives(
        self, params: Array, first: Array, second: Array
    ) -> tuple[float, Array, Array]:
        value, gradient, hessian = 0.0, np.zeros(params.size), np.zeros((params.size,) * 2)
        for likelihood, places in zip(self._likelihoods, self.places, strict=True):
            part, slopes, bends = likelihood.evaluate(params[places])
            value += part
            gradient[places] += slopes
            hessian[places[:, None], places] += bends
        return (
            value,
            gradient * first,
            hessian * first * first[:, None] + np.diag(gradient * second),
        )

    def climb(self, start: Array) -> Summit:
        """Climb by Newton's method from a start, keeping to the edges that it lies on."""
        free = ~(self.held | self.on_edge(start) | self._idle(start))
        block, origin = np.ix_(free, free), self._fold(start)

        def unfold(position: Array) -> tuple[Array, Array, Array]:
            at = origin.copy()
            at[free] = position
            params, first, second = self._unfold(at)
            return np.where(free, params, start), first, second

        def surface(positions: Array) -> tuple[Array, Array, Array]:
            value, gradient, hessian = self._derivatives(*unfold(positions[0]))
            return np.array([value]), gradient[free][None], hessian[block][None]

        def astray(positions: Array) -> np.ndarray:
            logs = np.where(self._tilt[free], np.sinh(positions), positions)
            return np.abs(logs).max(axis=1) > _FAR_LOG

        cov = np.zeros((start.size, start.size))
        if not free.any():
            value = self.value(start)
            return Summit(start, value, End.PEAK if value > -np.inf else End.INVALID, cov)
        found = ascend(surface, origin[free][None], self.size, astray, 1e-12, 150, -np.inf)
        end, (params, first, _) = End(found.ends[0]), unfold(found.positions[0])
        if end != End.INVALID:
            # A ridge to a limit is flat, and so adds to the error only of what moves along it.
            curvatures, axes = np.linalg.eigh(-found.hessians[0])
            if end != End.PEAK:
                curvatures = np.maximum(np.abs(curvatures), 1e-10 * self.size)
            roots = (first / self.yardsticks(params))[free, None] * axes
            cov[block] = (roots / curvatures) @ roots.T
        return Summit(params, float(found.values[0]), end, cov)

    def out_of_range(self, params: Array) -> str | None:
        """Name a parameter that the doubles stopped, other than on the way to a limit."""
        row = CATALOGUE.get(self.plan.model.name)
        if row is None or row.form == Form.EXPONENTIATED:
            return None
        far = np.abs(np.log(np.where(params > 0, params, 1))) > _FAR_LOG
        return next(iter(self.names[far & ~self._tilt & ~self.bound]), None)

    def torn_apart(self, params: Array) -> bool:
        """Tell if a climb stopped because the two tilts are further apart than doubles allow."""
        logs = np.log(params[self._tilt])
        return logs.size == 2 and np.abs(logs).max() > _FAR_LOG and np.ptp(logs) > _FAR_LOG / 2

    def yardsticks(self, params: Array) -> Array:
        """Return what a relative covariance is relative to."""
        return np.where(self.signed, 1.0, params)

    def _idle(self, params: Array) -> np.ndarray:
        """Tell which parameters shape only a term that is absent."""
        idle, row = np.zeros(params.size, bool), CATALOGUE.get(self.plan.model.name)
        if row and row.named(Role.SHAPE) and (coefficient := row.named(Role.COEFFICIENT)):
            idle = self.names == row.named(Role.SHAPE)
            for places, law in zip(self.places, self.laws(params), strict=True):
                idle[places] &= law[coefficient] == 0
        return idle

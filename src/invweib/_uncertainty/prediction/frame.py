"""Local coordinates for a search within a likelihood-ratio region."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.types import Array

# In radii of the region.
STEP = 1e-6  # of forward differences, whose errors from curvature and from rounding are both slight
TRUST = 4.0  # how far one frame is used: enough to cross the region twice


class Sides(NamedTuple):
    """Sides of a box, as the linear constraints room(y) >= 0."""

    at_origin: Array
    normals: Array  # a row for each, pointing inwards

    def room(self, y: Array) -> Array:
        """Return how far coordinates are inside each."""
        return self.at_origin + self.normals @ y

    def for_scipy(self) -> dict[str, Any]:
        """Return them as `minimize` takes a constraint."""
        return {"type": "ineq", "fun": self.room, "jac": lambda _: self.normals}


class Frame(NamedTuple):
    """Coordinates about a point, in which the region is nearly the unit ball."""

    origin: Array
    is_logged: np.ndarray
    unit: Array  # of the parameters that are not
    axes: Array  # a row for each coordinate
    moving: np.ndarray  # whether any axis moves each parameter
    inner: int  # so many of the first move neither the form's parameter nor a bound
    box: Array  # the least and the greatest value of each parameter

    def unclipped(self, y: Array) -> Array:
        """Return the parameters at coordinates."""
        moves = y @ self.axes
        return np.where(
            self.is_logged, self.origin * np.exp(moves), self.origin + self.unit * moves
        )

    def rows(self, y: Array) -> Array:
        """Return the parameters at coordinates, kept in the box."""
        return np.minimum(np.maximum(self.unclipped(y), self.box[0]), self.box[1])

    def offsets(self, rows: Array) -> Array:
        """Return how far each parameter has moved, in its log or its unit."""
        logs = np.log(rows) - np.log(self.origin)
        moves = np.where(self.is_logged, logs, (rows - self.origin) / self.unit)
        return np.where(rows == self.origin, 0.0, moves)

    def distance(self, row: Array) -> float:
        """Return how many radii a row is from the origin."""
        offsets = self.offsets(row)
        if not np.isfinite(offsets).all():
            return math.inf
        y = np.linalg.solve(self.axes[:, self.moving].T, offsets[self.moving])
        return float(np.linalg.norm(y))

    def steps(self, y: Array) -> tuple[Array, Array]:
        """Return the parameters a step along each axis, taken away from an edge, and the steps."""
        steps = STEP * np.eye(y.size)
        ahead = self.unclipped(y + steps)
        leaves = (((ahead < self.box[0]) | (ahead > self.box[1])) & ~self.is_logged).any(axis=1)
        if leaves.any():
            steps[leaves] *= -1
            ahead = self.unclipped(y + steps)
        return np.where(self.is_logged, ahead, np.clip(ahead, *self.box)), np.diagonal(steps)

    def sides(self) -> Sides | None:
        """Return the sides of the box that lie within the trust region, if any do."""
        low, high = self.offsets(self.box)
        room = np.r_[-low, high]
        normals = np.vstack([self.axes.T, -self.axes.T])
        lengths = np.abs(normals).sum(axis=1)
        near = room < TRUST * lengths
        if not near.any():
            return None
        return Sides(room[near] / lengths[near], normals[near] / lengths[near, None])

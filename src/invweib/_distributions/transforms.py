"""Maps from the whole real line onto a parameter's range, for searches and samplers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Transform:
    """The identity. Each method takes a number or an array."""

    def value(self, at: Any) -> Any:
        """Return the parameter at a coordinate."""
        return at

    def coordinate(self, value: Any) -> Any:
        """Return the coordinate of a parameter."""
        return value

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        """Return the first and second derivatives of `value`."""
        return np.ones_like(at), np.zeros_like(at)

    def log_jacobian(self, at: Any) -> Any:
        """Return the log of the size of the first derivative."""
        return np.log(np.abs(self.derivatives(at)[0]))


@dataclass(frozen=True)
class Affine(Transform):
    """The offset from an origin, in some unit."""

    origin: float
    unit: float

    def value(self, at: Any) -> Any:
        return self.origin + at * self.unit

    def coordinate(self, value: Any) -> Any:
        return (value - self.origin) / self.unit

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        return np.full_like(at, self.unit), np.zeros_like(at)


@dataclass(frozen=True)
class Log(Transform):
    """The log of the distance above an end, or for `side` -1 below it."""

    end: float = 0.0
    side: float = 1.0

    def value(self, at: Any) -> Any:
        return self.end + self.side * np.exp(at)

    def coordinate(self, value: Any) -> Any:
        return np.log(self.side * (value - self.end))

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        rate = self.side * np.exp(at)
        return rate, rate

    def log_jacobian(self, at: Any) -> Any:
        return at


@dataclass(frozen=True)
class AsinhLog(Transform):
    """The asinh of the log, in which the ridges to a form's limits are nearly straight."""

    def value(self, at: Any) -> Any:
        return np.exp(np.sinh(at))

    def coordinate(self, value: Any) -> Any:
        return np.arcsinh(np.log(value))

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        value = self.value(at)
        return value * np.cosh(at), value * (np.cosh(at) ** 2 + np.sinh(at))


@dataclass(frozen=True)
class Logit(Transform):
    """The log odds between two ends, over `steepness`; with 2, the arctanh."""

    low: float
    high: float
    steepness: float = 1.0

    def value(self, at: Any) -> Any:
        return self.low + (self.high - self.low) * special.expit(self.steepness * at)

    def coordinate(self, value: Any) -> Any:
        return (np.log(value - self.low) - np.log(self.high - value)) / self.steepness

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        rate = np.exp(self.log_jacobian(at))
        return rate, -rate * self.steepness * np.tanh(self.steepness * at / 2)

    def log_jacobian(self, at: Any) -> Any:
        odds = self.steepness * at
        width = math.log(self.steepness * (self.high - self.low))
        return width + special.log_expit(odds) + special.log_expit(-odds)


@dataclass(frozen=True)
class Sine(Transform):
    """The angle between two ends. Unlike the log odds, it lets a search converge on either."""

    low: float
    high: float

    def value(self, at: Any) -> Any:
        return (self.low + self.high) / 2 + (self.high - self.low) / 2 * np.sin(at)

    def coordinate(self, value: Any) -> Any:
        return np.arcsin((2 * value - self.low - self.high) / (self.high - self.low))

    def derivatives(self, at: Any) -> tuple[Any, Any]:
        half = (self.high - self.low) / 2
        return half * np.cos(at), -half * np.sin(at)


def between(low: float, high: float) -> Transform:
    """Return the usual transform onto the open range between two ends."""
    if math.isinf(low) and math.isinf(high):
        return Transform()
    if math.isinf(low):
        return Log(high, -1.0)
    return Log(low) if math.isinf(high) else Logit(low, high)

"""The mathematics of the rivals: four base laws, and two forms that bend a law.

All is in logs and in t = log x, so densities and hazards are per unit of t. Positive parameters
come as their logs, and may be arrays or jets.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ._jet import (
    NEGLIGIBLE,
    Jet,
    exp,
    log,
    log1mexp,
    log_decay,
    log_mixture,
    log_shortfall,
    log_softplus,
    logaddexp,
    softplus,
    value_of,
    variables,
    where,
)


class Curves(NamedTuple):
    """The logs of a law's functions at some points, each computed when it is called."""

    cdf: Callable[[], Any]
    sf: Callable[[], Any]
    density: Callable[[], Any]
    # These two take no jets. They are not density less tail, which far out would cancel.
    hazard: Callable[[], Any]
    reversed_hazard: Callable[[], Any]


class Law(Protocol):
    """A distribution of t."""

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""


def _times(log_factor: Any, x: Any) -> Any:
    product = exp(log_factor) * x
    return product if isinstance(product, Jet) else np.clip(product, -1e307, 1e307)


def other_exponent(u: Any) -> Any:
    """Turn log(-log p) into log(-log(1 - p)); it is its own inverse."""
    size = exp(u)
    return where(value_of(size) > NEGLIGIBLE, -size, log(-log_decay(u)))


def _exponent(log_tail: Any, log_other: Any) -> Any:
    """Return log(-log tail)."""
    return np.where(log_other < -NEGLIGIBLE, log_other, np.log(-log_tail))


def _log_growth(u: Any) -> Any:
    """Return log((e^z - 1) / z), where z = e^u."""
    return exp(u) + (log_decay(u) - u)


def _both_tails(log_cdf: Any, log_sf: Any) -> tuple[Any, Any]:
    """Take the larger tail from the smaller, which alone is exact."""
    left = value_of(log_cdf) < value_of(log_sf)
    larger = log1mexp(where(left, log_cdf, log_sf))
    return where(left, log_cdf, larger), where(left, larger, log_sf)


def _plain(log_z: Any, log_rate: Callable[[], Any], log_slope: Callable[[], Any]) -> Curves:
    """Return the curves of cdf = e^-z, given the logs of -z' and of -z' / z."""
    return Curves(
        cdf=lambda: -exp(log_z),
        sf=lambda: log_decay(log_z),
        density=lambda: log_rate() - exp(log_z),
        hazard=lambda: log_slope() - _log_growth(np.maximum(log_z, -1e300)),
        reversed_hazard=log_rate,
    )


class InvertedKumaraswamy(NamedTuple):
    """cdf = (1 - e^-h)^beta, where h = alpha log(1 + x^gamma)."""

    alpha: Any
    beta: Any
    gamma: Any = 0.0

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        inner = log_softplus(_times(self.gamma, t))
        log_h = self.alpha + inner
        unit_log_z = other_exponent(log_h)

        def log_slope_of_h() -> Any:
            return self.gamma + (log_decay(inner) - inner)

        def log_slope() -> Any:
            h = np.exp(log_h)
            excess = np.where(h > NEGLIGIBLE, 0, h + unit_log_z)
            return log_slope_of_h() - (log_decay(log_h) - log_h) - excess

        return _plain(
            self.beta + unit_log_z,
            lambda: self.beta + log_slope_of_h() - _log_growth(log_h),
            log_slope,
        )

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""
        inner = other_exponent(_exponent(log_cdf, log_sf) - self.beta) - self.alpha
        return (np.exp(inner) + log_decay(inner)) / np.exp(self.gamma)


class InverseRayleigh(NamedTuple):
    """cdf = exp(-level / x^2)."""

    level: Any

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        log_z = self.level - 2 * t
        return _plain(log_z, lambda: log_z + np.log(2), lambda: np.log(2))

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""
        return (self.level - _exponent(log_cdf, log_sf)) / 2


class LogLogistic(NamedTuple):
    """cdf / sf = (beta x^alpha)^power."""

    alpha: Any
    beta: Any
    power: Any

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        odds = _times(self.power, self.beta + _times(self.alpha, t))
        log_slope = self.alpha + self.power
        return Curves(
            cdf=lambda: -softplus(-odds),
            sf=lambda: -softplus(odds),
            density=lambda: log_slope - softplus(odds) - softplus(-odds),
            hazard=lambda: log_slope - softplus(-odds),
            reversed_hazard=lambda: log_slope - softplus(odds),
        )

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""
        return ((log_cdf - log_sf) / np.exp(self.power) - self.beta) / np.exp(self.alpha)


class PowerLindley(NamedTuple):
    """sf = e^-h, where h = theta w + w - log(1 + w) and w = x^alpha theta / (1 + theta)."""

    alpha: Any
    theta: Any

    def _log_h_over_w(self, log_w: Any) -> Any:
        return logaddexp(self.theta, log_shortfall(log_w))

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        log_w = _times(self.alpha, t) - softplus(-self.theta)
        log_ratio = self._log_h_over_w(log_w)
        log_h = log_w + log_ratio

        def log_hazard_over_w() -> Any:
            return self.alpha + logaddexp(self.theta, -softplus(-log_w))

        return Curves(
            cdf=lambda: log_decay(log_h),
            sf=lambda: -exp(log_h),
            density=lambda: log_hazard_over_w() + log_w - exp(log_h),
            hazard=lambda: log_hazard_over_w() + log_w,
            reversed_hazard=lambda: log_hazard_over_w() - log_ratio - _log_growth(log_h),
        )

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails. Lambert's W would lose the left one at its branch point."""
        log_h = _exponent(log_sf, log_cdf)
        log_w = np.minimum(log_h - self.theta, np.maximum(log_h, (log_h + np.log(2)) / 2))
        for _ in range(6):  # Newton's method, on a curve whose slope stays between 1 and 2
            ratio = self._log_h_over_w(*variables([log_w], 1))
            log_w = log_w - (log_w + ratio.value - log_h) / (1 + ratio.d[0])
        return (log_w + softplus(-self.theta)) / np.exp(self.alpha)


class MarshallOlkin(NamedTuple):
    """The odds of the base law's cdf, divided by the tilt.

    The kernels have this form too, but take a z that must fit a double, and return only sums of
    derivatives.
    """

    base: Law
    tilt: Any

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        base = self.base.at(t)
        below, above = base.cdf(), base.sf() + self.tilt

        def log_total() -> Any:
            return logaddexp(below, above)

        return Curves(
            cdf=lambda: -softplus(above - below),
            sf=lambda: -softplus(below - above),
            density=lambda: base.density() + self.tilt - 2 * log_total(),
            hazard=lambda: base.hazard() - log_total(),
            reversed_hazard=lambda: base.reversed_hazard() + self.tilt - log_total(),
        )

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""
        odds = log_cdf - log_sf + self.tilt
        return self.base.inverse(-softplus(-odds), -softplus(odds))


class Transmuted(NamedTuple):
    """cdf = (1 + lam) G - lam G^2, written in sums of positive terms; `lam` is not a log."""

    base: Law
    lam: Any

    def at(self, t: Any) -> Curves:
        """Return the functions at t."""
        base = self.base.at(t)
        below, above, early, late = base.cdf(), base.sf(), 1 + self.lam, 1 - self.lam

        def tails() -> tuple[Any, Any]:
            return _both_tails(
                below + log_mixture(1.0, below, early, above),
                above + log_mixture(late, below, 1.0, above),
            )

        def log_factor(on_below: Any, on_above: Any, odds: Any) -> Any:
            """Callers cap the log odds where the factor has settled, so that they do not cancel."""
            return log_mixture(late, odds, early, 0) - log_mixture(on_below, odds, on_above, 0)

        return Curves(
            cdf=lambda: tails()[0],
            sf=lambda: tails()[1],
            density=lambda: base.density() + log_mixture(late, below, early, above),
            hazard=lambda: base.hazard() + log_factor(late, 1, np.clip(below - above, -1e300, 100)),
            reversed_hazard=lambda: (
                base.reversed_hazard() + log_factor(1, early, np.clip(below - above, -100, 1e300))
            ),
        )

    def inverse(self, log_cdf: Any, log_sf: Any) -> Any:
        """Return t, given both tails."""
        early, late = 1 + self.lam, 1 - self.lam
        log_root = log_mixture(late**2, log_cdf, early**2, log_sf) / 2
        below = log_cdf - log_mixture(early / 2, 0.0, 0.5, log_root)
        above = log_sf - log_mixture(late / 2, 0.0, 0.5, log_root)
        return self.base.inverse(*_both_tails(below, above))

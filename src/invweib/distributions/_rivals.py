"""The six models that Nader et al. (2021) compare against, in NumPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import allocate, as_parameter, spread
from .._kernels.codes import Function, Integral
from .._kernels.threads import map_chunks
from .._types import Array
from ._base import Distribution, Packed
from ._estimate import Control, Estimate
from ._jet import variables
from ._laws import (
    InverseRayleigh,
    InvertedKumaraswamy,
    Law,
    LogLogistic,
    MarshallOlkin,
    PowerLindley,
    Transmuted,
)
from ._scipy import Domain

POSITIVE, SIGNED = Domain(), Domain(-1.0, 1.0, (True, True))
_LAM_BY_LAM = 4 * 2 + 2  # how the information's entry (2, 2) is asked for
_CHUNK = 1 << 14  # keeps the temporaries in cache


@dataclass(frozen=True, eq=False)
class Rival:
    """One model. `law` takes the logs of the positive parameters; the hooks take them plain."""

    name: str
    title: str
    formula: str
    domains: dict[str, Domain]
    law: Callable[..., Law]
    tail_indices: Callable[..., tuple[Any, Any]]
    final_hazard: Callable[..., Any] = lambda *_: 0.0
    # The same law about a unit of its own, and that unit's log, where t would lose its spread.
    centred: Callable[..., tuple[Law, Any]] | None = None

    def logs(self, shapes: Sequence[Any]) -> list[Any]:
        """Return the parameters as `law` takes them."""
        pairs = zip(shapes, self.domains.values(), strict=True)
        return [np.log(value) if domain == POSITIVE else value for value, domain in pairs]

    def yardsticks(self, shapes: Sequence[Any]) -> list[Any]:
        """Return the derivative of each parameter in what `law` takes."""
        pairs = zip(shapes, self.domains.values(), strict=True)
        return [value if domain == POSITIVE else 1.0 for value, domain in pairs]


def _doubled(at_edge: Any) -> Any:
    """At lam = 1 the base law's sf is squared, and at -1 its cdf."""
    return np.where(at_edge, 2.0, 1.0)


# fmt: off
_RIVALS = [
    Rival("ik", "inverted Kumaraswamy", "(1 - (1 + x)^-alpha)^beta",
          {"alpha": POSITIVE, "beta": POSITIVE},
          InvertedKumaraswamy,
          lambda alpha, beta: (beta, alpha)),
    Rival("gik", "generalized inverted Kumaraswamy", "(1 - (1 + x^gamma)^-alpha)^beta",
          {"alpha": POSITIVE, "beta": POSITIVE, "gamma": POSITIVE},
          InvertedKumaraswamy,
          lambda alpha, beta, gamma: (beta * gamma, alpha * gamma)),
    Rival("moeik", "Marshall-Olkin extended inverted Kumaraswamy",
          "K / (lam + (1 - lam) K), where K = (1 - (1 + x)^-alpha)^beta",
          {"alpha": POSITIVE, "beta": POSITIVE, "lam": POSITIVE},
          lambda alpha, beta, lam: MarshallOlkin(InvertedKumaraswamy(alpha, beta), lam),
          lambda alpha, beta, lam: (beta, alpha)),
    Rival("teir", "transmuted exponentiated inverse Rayleigh",
          "(1 + lam) G - lam G^2, where G = exp(-alpha theta / x^2)",
          {"alpha": POSITIVE, "theta": POSITIVE, "lam": SIGNED},
          lambda alpha, theta, lam: Transmuted(InverseRayleigh(alpha + theta), lam),
          lambda alpha, theta, lam: (np.full_like(alpha, np.inf), 2 * _doubled(lam == 1))),
    Rival("lw", "logistic Weibull", "1 / (1 + (beta x^alpha)^-lam)",
          {"alpha": POSITIVE, "beta": POSITIVE, "lam": POSITIVE},
          LogLogistic,
          lambda alpha, beta, lam: (alpha * lam, alpha * lam),
          centred=lambda alpha, beta, lam: (LogLogistic(alpha, 0.0, lam), -beta * np.exp(-alpha))),
    Rival("tpl", "transmuted power Lindley",
          "(1 + lam) G - lam G^2, where\n"
          "G = 1 - (1 + theta x^alpha / (1 + theta)) exp(-theta x^alpha)",
          {"alpha": POSITIVE, "theta": POSITIVE, "lam": SIGNED},
          lambda alpha, theta, lam: Transmuted(PowerLindley(alpha, theta), lam),
          lambda alpha, theta, lam: (alpha * _doubled(lam == -1), np.full_like(alpha, np.inf)),
          lambda alpha, theta, lam: np.select(
              [alpha > 1, alpha == 1], [np.inf, theta * _doubled(lam == 1)], 0.0)),
]
# fmt: on

RIVALS = {rival.name: rival for rival in _RIVALS}

_DOCSTRING = """The {rival.title} distribution.

cdf = {rival.formula}.

A `scipy.stats.rv_continuous`: call it with the parameters to freeze them, or pass them to
each method.

Parameters
----------
{shapes} : array_like
    Positive and finite{signed}.
loc, scale : array_like, optional
    Shift and stretch x, as in SciPy.

Examples
--------
>>> import invweib as iw
>>> dist = iw.{rival.name}({halves})
>>> round(float(dist.cdf(dist.ppf(0.25))), 12)
0.25
"""

# For each function of x: its curve, and the curve's log below the support and at infinity.
_CURVES = {
    **dict.fromkeys([Function.LOGPDF, Function.PDF], ("density", -np.inf, -np.inf)),
    **dict.fromkeys([Function.LOGCDF, Function.CDF], ("cdf", -np.inf, 0.0)),
    **dict.fromkeys([Function.LOGSF, Function.SF], ("sf", 0.0, -np.inf)),
    Function.CUMULATIVE_HAZARD: ("sf", 0.0, -np.inf),
    Function.HAZARD: ("hazard", -np.inf, None),
    Function.REVERSED_HAZARD: ("reversed_hazard", -np.inf, -np.inf),
}


def _log_ratio(x: Any, scale: Any) -> Any:
    """Return log(x / scale), even where the quotient leaves the doubles."""
    t = np.log(x / scale)
    return t if np.all(np.abs(t) < 700) else np.where(np.abs(t) < 700, t, np.log(x) - np.log(scale))


class RivalDistribution(Distribution):
    """A rival as a distribution. Its packed parameters are the shapes, loc and scale."""

    def __init__(self, name: str) -> None:
        rival = self._rival = RIVALS[name]
        doc = _DOCSTRING.format(
            rival=rival,
            shapes=", ".join(rival.domains),
            signed=", except that lam runs from -1 to 1" * (SIGNED in rival.domains.values()),
            halves=", ".join(f"{name}=0.5" for name in rival.domains),
        )
        super().__init__(name, rival.domains, doc)

    def _tail_indices(self, *shapes: Any) -> tuple[Any, Any]:
        with np.errstate(all="ignore"):
            return self._rival.tail_indices(*shapes)

    def _law(self, *shapes: Any) -> tuple[Law, Any]:
        rival = self._rival
        logs = rival.logs(shapes)
        law, log_unit = rival.centred(*logs) if rival.centred else (rival.law(*logs), 0.0)
        return law, np.clip(np.nan_to_num(log_unit), -1e300, 1e300)

    def _mgf_bound(self, *shapes: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._rival.final_hazard(*shapes)

    def _scores(self, t: Array, *shapes: Any) -> Sequence[Array]:
        t, *arrays = np.broadcast_arrays(t + self._law(*shapes)[1], *shapes)
        with np.errstate(all="ignore"):
            law = self._rival.law(*variables(self._rival.logs(arrays), 1))
            slopes = law.at(t).density().d
            return [
                d / unit for d, unit in zip(slopes, self._rival.yardsticks(arrays), strict=True)
            ]

    def _integral(self, kind: Integral, rows: Array, control: Control) -> Estimate:
        estimate = super()._integral(kind, rows, control)
        if kind == Integral.INFORMATION and self.domains.get("lam") == SIGNED:
            # On an edge lam's own entry is the integral of dG / G, too slow to be seen diverging.
            endless = (rows[0] == _LAM_BY_LAM) & (np.abs(rows[-1]) == 1)
            estimate[endless] = Estimate.exact(np.full(endless.sum(), np.inf))
        return estimate

    def _evaluate(self, function: Function, x: Any, packed: Packed) -> Any:
        x = as_parameter(x, "q" if function >= Function.PPF else "x")
        shape = np.broadcast_shapes(np.shape(x), *map(np.shape, packed))
        out = allocate(shape)
        flat = [p if isinstance(p, float) else spread(p, shape).reshape(-1) for p in (x, *packed)]

        def fill(start: int, stop: int) -> None:
            point, *shapes, loc, scale = (
                np.float64(p) if isinstance(p, float) else p[start:stop] for p in flat
            )
            run = self._backward if function >= Function.PPF else self._forward
            with np.errstate(all="ignore"):
                valid = self._valid(*shapes) & (scale > 0) & (scale < np.inf) & (loc == loc)
                values = run(function, point, shapes, loc, scale)
                out.reshape(-1)[start:stop] = np.where(valid, values, np.nan)

        map_chunks(fill, out.size, _CHUNK)
        return out[()]

    def _forward(self, function: Function, x: Any, shapes: list[Any], loc: Any, scale: Any) -> Any:
        curve, below, beyond = _CURVES[function]
        x = x - loc
        t = _log_ratio(x, scale)
        logs = getattr(self._rival.law(*self._rival.logs(shapes)).at(t), curve)()
        if curve not in ("cdf", "sf"):
            logs = logs - np.log(x)
        if not np.isfinite(t).all():
            end = np.log(self._rival.final_hazard(*shapes) / scale) if beyond is None else beyond
            logs = np.select([x <= 0, x == np.inf, x > 0], [below, end, logs], np.nan)
        if function in (Function.LOGPDF, Function.LOGCDF, Function.LOGSF):
            return logs + 0.0
        return 0.0 - logs if function == Function.CUMULATIVE_HAZARD else np.exp(logs)

    def _backward(self, function: Function, q: Any, shapes: list[Any], loc: Any, scale: Any) -> Any:
        tails = np.log(q), np.log1p(-q)
        log_cdf, log_sf = tails if function == Function.PPF else tails[::-1]
        t = self._rival.law(*self._rival.logs(shapes)).inverse(log_cdf, log_sf)
        x = np.where(np.abs(t) < 700, np.exp(t) * scale, np.exp(t + np.log(scale)))
        inside = (q > 0) & (q < 1)
        return loc + np.select([inside, log_sf == 0, log_cdf == 0], [x, 0.0, np.inf], np.nan)

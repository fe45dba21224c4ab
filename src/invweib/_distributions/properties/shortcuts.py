"""The commonest properties of compiled laws, without a batch's overhead.

Plain power laws have closed forms throughout. For the others this is a short cut for one ordinary
law: whatever diverges, overflows or is in doubt is left to `_quantities`.
"""

import math
from typing import Any

import numpy as np

from ..._core.arrays import allocate, as_parameter
from ..._kernels import quadrature, sums
from ..._kernels.codes import Exponent, Form, Integral, Role
from .integrals import DEFAULT
from .quantities import standardise

_PLAIN_POWER = (Exponent.POWER, Form.PLAIN)


def _closed(letters: str, order: Any, packed: tuple[Any, ...]) -> dict[str, Any] | None:
    coefficient, base, shape, _, _, loc, scale = packed
    if letters == "r" and not (type(loc) is float and loc == 0):
        return None
    given = as_parameter(order, "order"), coefficient, base, shape, loc, scale
    size = np.broadcast(*given).shape
    with np.errstate(all="ignore"):
        return {
            letter: sums.frechet_statistic(float(ord(letter)), *given, out=allocate(size))[()]
            for letter in letters
        }


def _integral(
    codes: tuple[int, int], kind: Integral, argument: float, roles: tuple[Any, ...]
) -> tuple[float, float] | None:
    """Return the log scale and the sum of an integral that is accurate and of ordinary size."""
    row, out = np.array((argument, 0.0, *roles, 0.0, 1.0)), np.empty((1, 5))
    quadrature.integrals(kind, codes, row, DEFAULT.rtol, DEFAULT.max_terms, out, 0, 1)
    log_scale, total, size, error, _ = out[0].tolist()
    ordinary = abs(log_scale) < 100 and 1e-40 < size < 1e40 and error <= 1e-10 * size
    return (log_scale, total) if ordinary else None


def _least_tail_index(codes: tuple[int, int], roles: tuple[Any, ...]) -> float:
    if codes[0] == Exponent.TRUNCATED:
        return math.inf
    slope = roles[Role.SHAPE] if codes[0] == Exponent.POWER else min(roles[Role.SHAPE], 1.0)
    return slope * roles[Role.TILT] if codes[1] == Form.EXPONENTIATED else slope


def properties(
    codes: tuple[int, int], letters: str, order: Any, packed: tuple[Any, ...]
) -> dict[str, Any] | None:
    """Return the properties by letter, or None if the case is not an ordinary one.

    The letters are those of `stats`, or one of these alone: d for the standard deviation, r for
    the raw moment of `order`, and h for the entropy.
    """
    if codes == _PLAIN_POWER:
        return _closed(letters, order, packed)
    if np.ndarray in map(type, packed) or not isinstance(order, (int, float)):
        return None
    roles, loc, scale = packed[:-2], *packed[-2:]
    if not (abs(loc) < 1e300 and 1e-50 < scale < 1e50 and -1e3 < order < 1e3):
        return None
    index, found = _least_tail_index(codes, roles), {}
    if "h" in letters and (part := _integral(codes, Integral.ENTROPY, 0.0, roles)):
        found["h"] = math.log(scale) - part[1] * math.exp(part[0])
    if letters == "r" and (loc or not order or abs(order * math.log(scale)) > 400):
        return None
    if "m" in letters or letters == "r":
        if not (order < index and (part := _integral(codes, Integral.MOMENT, order, roles))):
            return None
        moment = part[1] * math.exp(part[0]) * scale**order
        found["m" if "m" in letters else "r"] = loc + moment
    highest = (
        4
        if "k" in letters
        else 3
        if "s" in letters
        else 2
        if "v" in letters or letters == "d"
        else 0
    )
    if highest:
        if not index > 2:
            return None
        orders = [k for k in range(1, highest + 1) if k < index]
        if len(orders) < highest and codes[0] == Exponent.TWO_TERM:
            return None
        parts: list[Any] = [_integral(codes, Integral.SPREAD, k, roles) for k in orders]
        if not all(parts):
            return None
        log_deviation, *shape = standardise(*map(list, zip(*parts, strict=True)))
        deviation = math.exp(log_deviation) * scale
        values = deviation, deviation * deviation, *shape, math.inf, math.inf
        found.update(zip("dvsk", values, strict=False))
    return {letter: np.float64(value) for letter, value in found.items()}

"""Translate between parameters by name and what the compiled search takes and reports."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._kernels.codes import Exponent, Form, Outcome, Role
from .._types import Array
from ..distributions._catalogue import Row

_LEVEL, _SHAPE, _EXTRA, _TILT = range(4)
_TINY = np.finfo(float).tiny

STATUS = {
    Outcome.PEAK: "converged",
    Outcome.EDGE: "boundary",
    Outcome.LEANING_EDGE: "boundary",
    Outcome.LIMIT: "limit",
}
FAILURES = {
    Outcome.STRAGGLER: "the search did not converge; try other values of start",
    Outcome.BAD_DATA: (
        "no finite estimate: the sample is empty or uninformative, or holds a value that is not "
        "positive and finite"
    ),
    Outcome.ONE_SIDED: "no finite estimate: every row is censored on the same side",
    Outcome.NO_SPREAD: (
        "no finite estimate: a single lifetime would explain every row, so the fit improves "
        "without end as the distribution narrows"
    ),
    Outcome.PAST_BOUND: "the fixed bound b leaves some of the data outside the support",
    Outcome.UNBOUNDED: (
        "no finite estimate: the fit keeps improving as the distribution degenerates"
    ),
    Outcome.SPIKE: (
        "no estimate: the search ran into the spike at the smallest value, where the likelihood "
        "is unbounded; try another start, or fix eta"
    ),
    Outcome.NO_START: (
        "no finite estimate: the data has no likelihood at any starting point; check start and "
        "fixed against the data's unit"
    ),
}
OUT_OF_RANGE = (
    "the estimate of {} is beyond the range of a double; rescale the data so that its values "
    "are near 1"
)


def as_given(row: Row, values: Mapping[str, Any]) -> Array:
    """Return the kernels' `Given` for values by name, nan where free; arrays give one a row."""
    by_role: dict[Role, Any] = dict.fromkeys(Role, 1.0) | {Role.SHAPE: row.shape}
    for name, role in row.roles.items():
        by_role[Role.BASE if role == Role.SCALE else role] = values.get(name, np.nan)
    with np.errstate(divide="ignore"):
        coefficient, base = np.log(by_role[Role.COEFFICIENT]), np.log(by_role[Role.BASE])
    coefficient = coefficient + 0 * base  # A free base frees the level.
    others = by_role[Role.SHAPE], by_role[Role.EXTRA], by_role[Role.TILT]
    fields = coefficient, np.nan_to_num(base), *others
    return np.stack(np.broadcast_arrays(*fields), axis=-1, dtype=np.float64)


class Reading(NamedTuple):
    """Estimates by sample and parameter, with the covariance of their logs (0 where held)."""

    params: Array
    log_cov: Array
    out_of_range: np.ndarray


def read_records(row: Row, held: Mapping[str, float], records: np.ndarray) -> Reading:
    """Carry the search's results back to the model's parameters and the data's unit."""
    # NumPy's exp and log can round a strided array differently from one call to the next.
    logs, log_unit = np.asfortranarray(records["logs"]), np.log(records["unit"].copy())
    values = np.empty((len(records), len(row.roles)))
    slopes = np.zeros((*values.shape, 4))
    out_of_range = np.zeros(values.shape, bool)
    shape = held.get(row.named(Role.SHAPE) or "") or np.exp(logs[:, _SHAPE])
    log_coefficient, log_base = (
        np.log(held.get(row.named(role) or "") or 1.0) for role in (Role.COEFFICIENT, Role.BASE)
    )
    with np.errstate(all="ignore"):
        for i, (name, role) in enumerate(row.roles.items()):
            if name in held:
                values[:, i] = held[name]
                continue
            if role == Role.COEFFICIENT:
                offset = shape * (log_unit - log_base)
                log_value = logs[:, _LEVEL] + offset
                slopes[:, i, _LEVEL], slopes[:, i, _SHAPE] = 1, offset
            elif role in (Role.BASE, Role.SCALE):
                offset = (logs[:, _LEVEL] - log_coefficient) / shape
                log_value = log_unit + offset
                slopes[:, i, _LEVEL], slopes[:, i, _SHAPE] = 1 / shape, -offset
            else:
                slot = {Role.SHAPE: _SHAPE, Role.EXTRA: _EXTRA, Role.TILT: _TILT}[role]
                log_value = logs[:, slot] + (log_unit if role == Role.EXTRA else 0)
                slopes[:, i, slot] = 1
            is_bound = role == Role.EXTRA and row.exponent == Exponent.TRUNCATED
            values[:, i] = records["bound"] if is_bound else np.exp(log_value)
            slopes[log_value == -np.inf, i] = 0
            in_range = (values[:, i] >= _TINY) & (values[:, i] < np.inf)
            out_of_range[:, i] = np.isfinite(log_value) & ~in_range
        log_cov = np.einsum("nia,nab,njb->nij", slopes, records["cov"], slopes)
    return Reading(values, log_cov, out_of_range)


def limit_family(row: Row, record: Any) -> str:
    """Name the family that a fit with no attained maximum tends to."""
    _, log_shape, extra, log_tilt = record["logs"]
    tilt, truncated = row.named(Role.TILT), row.exponent == Exponent.TRUNCATED
    towards = f"{tilt} -> {'inf' if log_tilt > 0 else 0}"
    endless = truncated and record["bound"].item() >= 1e300
    if row.form == Form.MARSHALL_OLKIN and abs(log_tilt) > 12:
        return f"{'right-truncated ' * (truncated and not endless)}log-logistic ({towards})"
    if endless:
        return f"{'Marshall-Olkin extended ' * bool(tilt)}inverse Weibull (b -> inf)"
    if row.form == Form.EXPONENTIATED and log_tilt > 25:
        if row.exponent == Exponent.TWO_TERM and extra > -np.inf:
            return f"modified Weibull, sf = exp(-c x^k exp(-alpha / x)) ({towards})"
        return f"Weibull ({towards})"
    if log_shape + np.log(record["spread"]) < -5:
        if row.exponent == Exponent.TWO_TERM:
            return "a law with a cured fraction that never fails (eta -> 0)"
        return f"{'Marshall-Olkin ' * bool(tilt)}power function ({row.named(Role.SHAPE)} -> 0)"
    return "Pareto" + f" ({towards})" * bool(row.form == Form.EXPONENTIATED and log_tilt < -1)

"""The beta law's lower tail, also where SciPy's functions underflow or their search fails."""

from typing import Any

import numpy as np
from scipy import special

from .._core.types import Array

_REMOTE = 1e-100  # below which SciPy's inverse may fail
_NEAR_UNDERFLOW = 1e-250  # below which its cdf loses digits
_ROUNDING = 1e-17


def _remote(a: Array, b: Array, log_p: Array) -> tuple[Array, Array]:
    """Return the log cdf far below the mean, by its hypergeometric series, and its slope."""
    p = np.exp(log_p)
    term = np.ones(p.shape)
    total = np.ones(p.shape)
    for k in range(1_000_000):
        term *= (a + b + k) / (a + 1 + k) * p
        total += term
        if not np.any(term > _ROUNDING):
            break
    lead = a * log_p + b * np.log1p(-p) - np.log(a) - special.betaln(a, b)
    return lead + np.log(total), a / ((1 - p) * total)


def cdf(a: Array, b: Array, p: Array, complement: Array) -> Any:
    """Return the cdf at p, given 1 - p as well."""
    value = np.where(p <= 0.5, special.betainc(a, b, p), special.betaincc(b, a, complement))
    lost = (value < _NEAR_UNDERFLOW) & (p < 0.5)
    if lost.any():
        with np.errstate(all="ignore"):
            value = np.where(lost, np.exp(_remote(a, b, np.log(np.where(lost, p, 0)))[0]), value)
    return value[()]


def logcdf(a: Array, b: Array, tail: Array, other: Array, log_p: Array) -> Any:
    """Return the log cdf, given the cdf, its complement, and log p."""
    with np.errstate(all="ignore"):
        logs = np.where(tail > 0.5, np.log1p(-other), np.log(tail))
        lost = tail < _NEAR_UNDERFLOW
        if np.any(lost):
            logs = np.where(lost, _remote(a, b, np.where(lost, log_p, -np.inf))[0], logs)
    return logs[()]


def ppf(a: Array, b: Array, q: Array) -> Array:
    """Invert the cdf; far out, by Newton's steps in logs from SciPy's last safe answer."""
    remote = (q > 0) & (q < _REMOTE)
    with np.errstate(all="ignore"):
        lead = (np.log(q) + np.log(a) + special.betaln(a, b)) / a
        exact = np.exp(lead) * b < _ROUNDING
        p = special.betaincinv(a, b, np.where(exact, 0.5, np.where(remote, _REMOTE, q)))
        remote = remote & ~exact
        if remote.any():
            log_p = np.where(remote, np.where(p > 0, np.log(p), lead), -np.inf)
            for _ in range(12):
                value, slope = _remote(a, b, log_p)
                log_p = np.where(remote, log_p - (value - np.log(q)) / slope, -np.inf)
            p = np.where(remote, np.exp(log_p), p)
        return np.where(exact, np.exp(lead), p)

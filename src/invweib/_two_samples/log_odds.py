"""The log odds that one fitted law exceeds another, with its gradient in their parameters."""

from typing import Any

import numpy as np
from scipy import special

from .._core.floats import LOG_SUMMABLE
from .._core.types import Array
from .._data.objective import Objective
from .._fitting.one_sample import problem_of
from .._fitting.specification import Specification
from .._kernels.codes import Column, Kind

_TAILS = special.expit(-np.r_[0:12:0.5, 12:40:2, 40:LOG_SUMMABLE:12])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def _rule(laws: tuple[Any, Any]) -> tuple[Array, Array]:
    """Return nodes and log weights, on panels in log x between the quantiles of both laws."""
    ends = np.concatenate([quantile(_TAILS) for law in laws for quantile in (law.ppf, law.isf)])
    logs = np.unique(np.log(np.clip(ends, 1e-307, 1e307)))
    half = np.diff(logs)[:, None] / 2
    t = logs[:-1, None] + half * (1 + _NODES)
    return np.exp(t).ravel(), (t + np.log(half * _WEIGHTS)).ravel()


def _scores(spec: Specification, params: Array, kind: Kind, x: Array) -> Array:
    """Return the gradient of logcdf or logsf, a row for each x inside the support."""
    if not x.size:
        return np.empty((0, params.size))
    return problem_of(spec, Objective([Column(kind, x)])).evaluator.terms(0, params, 1)[:, 1:]


def log_odds(spec: Specification, strength: Any, stress: Any) -> tuple[float, Array]:
    """Return logit P(strength > stress), and its gradient: a row for each law.

    The smaller of the probability and its complement is integrated, so neither tail is lost.
    """
    laws = strength, stress
    with np.errstate(all="ignore"):
        x, log_weights = _rule(laws)
        masses = [law.logpdf(x) + log_weights for law in laws]
        log_wins = [special.logsumexp(masses[1 - i] + laws[i].logsf(x)) for i in (0, 1)]
        weak = int(np.argmin(log_wins))
        gradients = np.zeros((2, len(strength.kwds)))
        for i, law in enumerate(laws):
            # The weaker law wins through its upper tail, and the other loses through its lower.
            kind, tail = (Kind.RIGHT, law.logsf) if i == weak else (Kind.LEFT, law.logcdf)
            shares = np.exp(masses[1 - i] + tail(x) - log_wins[weak])
            used = (shares > 1e-18) & (x < law.support()[1])
            params = np.array(list(law.kwds.values()))
            gradients[i] = shares[used] @ _scores(spec, params, kind, x[used])
        sign = 1 if weak == 0 else -1
        return float(log_wins[0] - log_wins[1]), sign * gradients / np.exp(log_wins[1 - weak])

"""From data to a maximum of the likelihood."""

import math

import numpy as np
from scipy import optimize, stats

from .likelihoods import in_numba


def _trust_exact(likelihood, start, n):
    """Maximise with one evaluation per point; return the log-likelihood."""
    seen = {}

    def at(u):
        key = u.tobytes()
        if key not in seen:
            value, gradient, hessian = likelihood(u)
            seen[key] = value / -n, gradient / -n, hessian / -n
            if not math.isfinite(value + hessian.sum()):
                seen[key] = 1e9, u, np.eye(u.size)
        return seen[key]

    found = optimize.minimize(
        lambda u: at(u)[0],
        start,
        jac=lambda u: at(u)[1],
        hess=lambda u: at(u)[2],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 100},
    )
    return -found.fun * n


def fit(model, x, parallel=False):
    """Numba under trust-exact, from the inverse Weibull's estimate by the moments of log x."""
    t = np.log(x)
    some = t[:: t.size // 10_000 + 1]
    centre, beta = some.mean(), math.pi / math.sqrt(6) / some.std()
    a = beta * centre - np.euler_gamma
    start = [a, math.log(beta), 0.0]
    if model == "ngiw":
        start = [centre - 1.5, math.log(beta), a - 0.7, 0.0]
    return _trust_exact(in_numba(model, t, parallel), np.array(start), x.size)


class _Moeiw(stats.rv_continuous):
    def _logpdf(self, x, alpha, beta, theta):
        t = np.log(x)
        z = alpha * np.exp(-beta * t)
        total = theta - (theta - 1) * np.exp(-z)
        return np.log(alpha * beta * theta) - (beta + 1) * t - z - 2 * np.log(total)

    def _pdf(self, x, alpha, beta, theta):
        return np.exp(self._logpdf(x, alpha, beta, theta))


scipy_moeiw = _Moeiw(a=0, name="moeiw")


def newton_regression(times, failed, covariates):
    """An inverse Weibull regression of right-censored times, by NumPy and BLAS.

    log z = design @ u is linear in u = shape * (coefficients, 1), where the likelihood is concave.
    """
    logs = np.log(times)
    design = np.column_stack([np.ones(logs.size), covariates, -logs])
    terms, running, failures = design[:, :-1], np.flatnonzero(~failed), np.count_nonzero(failed)
    coefs = np.linalg.solve(terms.T @ terms, terms.T @ logs)
    u, decrement = np.append(coefs, 1) * 1.28 / np.std(logs - terms @ coefs), np.inf
    while decrement > 1e-6:
        curvature = np.exp(design @ u)
        slope, z = 1 - curvature, np.minimum(curvature[running], 700)
        slope[running] = ratio = z / np.expm1(z)
        curvature[running] = ratio * (ratio + z - 1)
        gradient, information = slope @ design, (design.T * curvature) @ design
        gradient[-1] += failures / u[-1]
        information[-1, -1] += failures / u[-1] ** 2
        step = np.linalg.solve(information, gradient)
        u, decrement = u + step, step @ gradient
    return u[:-1] / u[-1]

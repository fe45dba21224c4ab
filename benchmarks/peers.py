"""The same likelihoods as an expert would write them in NumPy, Numba and JAX.

Each takes t = log x, cached, and the logs of the parameters, and returns the log-likelihood
with its gradient and Hessian in those logs. None guards the far tails, which is to its advantage.
"""

import math

import jax
import jax.numpy as jnp
import numba
import numpy as np
from scipy import optimize, stats

jax.config.update("jax_enable_x64", True)


def _marshall_olkin_row(t, a, beta, theta, cut, cut_y, failed, lib):
    """One row of MOEIW or MORTFIW; `cut` is z's offset, and cut_y its log's slope."""
    y = -beta * t
    power = lib.exp(a + y)
    z = power - cut
    z1 = power * y - cut * cut_y
    z11 = z1 + power * y * y - cut * cut_y * cut_y
    e = lib.exp(-z)
    total = theta - (theta - 1) * e
    cdf = e / total
    sf = 1 - cdf
    m = (theta - 1) * cdf
    if failed:
        value = a + y - t - z - 2 * lib.log(total)
        d1, d2, dk, dzk, dkk = (
            -1 - 2 * m,
            2 * m * (1 + m),
            -2 * sf,
            -2 * cdf * (1 + m),
            -2 * sf * cdf,
        )
        own0, own1 = 1.0, y
    else:
        ratio = e / (1 - e)
        value = lib.log(sf)
        d1, d2, dk = ratio - m, m * (1 + m) - ratio * (1 + ratio), cdf
        dzk, dkk, own0, own1 = -cdf * (1 + m), -sf * cdf, 0.0, 0.0
    return (
        value,
        own0 + d1 * z,
        own1 + d1 * z1,
        dk,
        d2 * z * z + d1 * z,
        d2 * z * z1 + d1 * z1,
        own1 + d2 * z1 * z1 + d1 * z11,
        dzk * z,
        dzk * z1,
        dkk,
    )


def _ngiw_row(t, alpha, eta, b, beta, lib):
    y = -eta * t
    q, p = alpha * lib.exp(-t), lib.exp(b + y)
    z, rate = p + q, q + eta * p
    e = lib.exp(-z)
    log_m, ratio = lib.log(1 - e), e / (1 - e)
    d1, d2 = (beta - 1) * ratio - 1, (1 - beta) * ratio * (1 + ratio)
    r0, r2 = q / rate, eta * p / rate
    r1, z1 = r2 * (1 + y), p * y
    return (
        lib.log(rate) - t - z + (beta - 1) * log_m,
        r0 + d1 * q,
        r1 + d1 * z1,
        r2 + d1 * p,
        beta * log_m,
        r0 * r2 + (d1 + d2 * q) * q,
        -r0 * r1 + d2 * q * z1,
        r1 * (1 + y) + r2 * y - r1 * r1 + d1 * z1 * (1 + y) + d2 * z1 * z1,
        -r0 * r2 + d2 * q * p,
        r1 * r0 + (d1 + d2 * p) * z1,
        r0 * r2 + (d1 + d2 * p) * p,
        beta * ratio * q,
        beta * ratio * z1,
        beta * ratio * p,
    )


def _compiled(row):
    return numba.njit(fastmath=True, inline="always", error_model="numpy")(row)


_mo, _ngiw = _compiled(_marshall_olkin_row), _compiled(_ngiw_row)


@numba.njit(fastmath=True)
def _mo_result(s, n, u):
    gradient = np.array([s[1], s[2] + n, s[3] + n])
    hessian = np.array([[s[4], s[5], s[7]], [s[5], s[6], s[8]], [s[7], s[8], s[9]]])
    return s[0] + n * (u[1] + u[2]), gradient, hessian


@numba.njit(fastmath=True)
def _ngiw_result(s, n, u):
    hessian = np.array(
        [
            [s[5], s[6], s[8], s[11]],
            [s[6], s[7], s[9], s[12]],
            [s[8], s[9], s[10], s[13]],
            [s[11], s[12], s[13], s[4]],
        ]
    )
    return s[0] + n * u[3], np.array([s[1], s[2], s[3], s[4] + n]), hessian


def _numba_kernels(parallel):
    compile_loop = numba.njit(fastmath=True, parallel=parallel, error_model="numpy")

    @compile_loop
    def marshall_olkin(u, t, log_b, failures):
        """The first `failures` rows are exact, and the rest right-censored."""
        a, beta, theta = u[0], math.exp(u[1]), math.exp(u[2])
        cut, cut_y = math.exp(a - beta * log_b), -beta * log_b
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = 0.0
        for i in numba.prange(t.size):
            r = _mo(t[i], a, beta, theta, cut, cut_y, i < failures, math)
            s0 += r[0]; s1 += r[1]; s2 += r[2]; s3 += r[3]; s4 += r[4]  # noqa: E702 # fmt: skip
            s5 += r[5]; s6 += r[6]; s7 += r[7]; s8 += r[8]; s9 += r[9]  # noqa: E702 # fmt: skip
        return _mo_result((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9), failures, u)

    @compile_loop
    def ngiw(u, t):
        alpha, eta, b, beta = math.exp(u[0]), math.exp(u[1]), u[2], math.exp(u[3])
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = sa = sb = sc = sd = 0.0
        for i in numba.prange(t.size):
            r = _ngiw(t[i], alpha, eta, b, beta, math)
            s0 += r[0]; s1 += r[1]; s2 += r[2]; s3 += r[3]; s4 += r[4]  # noqa: E702 # fmt: skip
            s5 += r[5]; s6 += r[6]; s7 += r[7]; s8 += r[8]; s9 += r[9]  # noqa: E702 # fmt: skip
            sa += r[10]; sb += r[11]; sc += r[12]; sd += r[13]  # noqa: E702 # fmt: skip
        return _ngiw_result((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, sa, sb, sc, sd), t.size, u)

    return marshall_olkin, ngiw


NO_BOUND = 1e4  # a log b at which the offset is 0


class Peer:
    """One model's likelihood in each library, as functions of the logs of its parameters."""

    _serial, _parallel = _numba_kernels(False), _numba_kernels(True)

    def __init__(self, model, x, failures=None):
        self.model, self.t = model, np.log(x)
        self.log_b = float(self.t.max()) if model == "mortfiw" else NO_BOUND
        self.failures = x.size if failures is None else failures

    def _numba(self, kernels):
        t, log_b, failures = self.t, self.log_b, self.failures
        if self.model == "ngiw":
            return lambda u: kernels[1](u, t)
        return lambda u: kernels[0](u, t, log_b, failures)

    def numba(self):
        return self._numba(self._serial)

    def parallel_numba(self):
        return self._numba(self._parallel)

    def _sums(self, u, t, failed, lib):
        if self.model == "ngiw":
            return _ngiw_row(t, lib.exp(u[0]), lib.exp(u[1]), u[2], lib.exp(u[3]), lib)
        cut_y = -lib.exp(u[1]) * self.log_b
        return _marshall_olkin_row(
            t, u[0], lib.exp(u[1]), lib.exp(u[2]), lib.exp(u[0] + cut_y), cut_y, failed, lib
        )

    def _vectorised(self, u, t, lib, chunk):
        parts = [(t[: self.failures], True), (t[self.failures :], False)]
        sums = [
            lib.array([lib.sum(term) for term in self._sums(u, part[i : i + chunk], failed, lib)])
            for part, failed in parts
            for i in range(0, part.size, chunk)
        ]
        return sum(sums)

    def _result(self, sums, u):
        result = _ngiw_result if self.model == "ngiw" else _mo_result
        return result(np.asarray(sums), self.failures, u)

    def numpy(self):
        """In blocks that stay in the cache."""
        return lambda u: self._result(self._vectorised(u, self.t, np, 8192), u)

    def jax(self):
        """With the derivatives by hand, which XLA runs faster than its own."""
        t, sums = jnp.asarray(self.t), jax.jit(lambda u, t: self._vectorised(u, t, jnp, t.size))
        return lambda u: self._result(sums(u, t), u)


def trust_exact(likelihood, start, n):
    """Maximise with one evaluation per point; return the log-likelihood."""
    last = {}

    def at(u):
        key = u.tobytes()
        if key not in last:
            last.clear()
            value, gradient, hessian = likelihood(u)
            finite = np.isfinite(value) and np.isfinite(hessian).all()
            last[key] = (
                (-value / n, -gradient / n, -hessian / n) if finite else (1e9, u, np.eye(u.size))
            )
        return last[key]

    found = optimize.minimize(
        lambda u: at(u)[:2],
        start,
        jac=True,
        hess=lambda u: at(u)[2],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 100},
    )
    return -found.fun * n


def fit(model, x, library, failures=None):
    """From the data to a maximum, by one start at the inverse Weibull's log-moment estimate."""
    peer = Peer(model, x, failures)
    some = peer.t[:: peer.t.size // 10_000 + 1]
    beta = 1.2825 / some.std()
    a = beta * some.mean() - np.euler_gamma
    start = [a, np.log(beta), 0.0]
    if model == "ngiw":
        start = [some.mean() - 1.5, np.log(beta), a - 0.7, 0.0]
    return trust_exact(getattr(peer, library)(), np.array(start), x.size)


class _Moeiw(stats.rv_continuous):
    def _logpdf(self, x, alpha, beta, theta):
        t = np.log(x)
        z = alpha * np.exp(-beta * t)
        total = theta - (theta - 1) * np.exp(-z)
        return np.log(alpha * beta * theta) - (beta + 1) * t - z - 2 * np.log(total)

    def _pdf(self, x, alpha, beta, theta):
        return np.exp(self._logpdf(x, alpha, beta, theta))


scipy_moeiw = _Moeiw(a=0, name="moeiw")


def _mortfiw_quantile(u, alpha, beta, gamma, b, lib):
    z = lib.log1p((1 - u) / (gamma * u))
    return lib.exp(-lib.log(z / alpha + b**-beta) / beta)


def _ngiw_quantile(u, alpha, eta, theta, beta, lib):
    """Five Newton steps in 1/x, from the side on which they converge, reach full precision."""
    z = -lib.log1p(-lib.exp(lib.log1p(-u) / beta))
    v = lib.minimum(z / alpha, lib.exp(lib.log(z / theta) / eta))
    for _ in range(5):
        power = theta * lib.exp(eta * lib.log(v))
        v = v - v * (alpha * v + power - z) / (alpha * v + eta * power)
    return 1 / v


def quantile_functions(model, params):
    """Functions from uniforms to values, by library."""
    formula = {"mortfiw": _mortfiw_quantile, "ngiw": _ngiw_quantile}[model]
    compiled, jitted = _compiled(formula), jax.jit(lambda u: formula(u, *params, jnp))
    first, second, third, fourth = map(float, params)

    @numba.njit(fastmath=True, parallel=True, error_model="numpy")
    def loop(u):
        out = np.empty_like(u)
        for i in numba.prange(u.size):
            out[i] = compiled(u[i], first, second, third, fourth, np)
        return out

    return {
        "NumPy": lambda u: formula(u, *params, np),
        "parallel Numba": loop,
        "JAX": lambda u: np.asarray(jitted(u)),
    }


def _moeiw_logpdf(x, alpha, beta, theta, lib):
    t = lib.log(x)
    z = alpha * lib.exp(-beta * t)
    total = theta - (theta - 1) * lib.exp(-z)
    return lib.log(beta * theta * z / (total * total)) - t - z


def logpdf_functions():
    """MOEIW's log-density where every argument is an array, by library."""
    compiled, jitted = _compiled(_moeiw_logpdf), jax.jit(lambda *a: _moeiw_logpdf(*a, jnp))

    @numba.njit(fastmath=True, parallel=True, error_model="numpy")
    def loop(x, alpha, beta, theta):
        out = np.empty_like(x)
        for i in numba.prange(x.size):
            out[i] = compiled(x[i], alpha[i], beta[i], theta[i], np)
        return out

    return {
        "NumPy": lambda *a: _moeiw_logpdf(*a, np),
        "parallel Numba": loop,
        "JAX": lambda *a: np.asarray(jitted(*a)),
    }

"""Log-likelihoods with their gradients and Hessians, derived by hand.

Each is made from the data, whose logs it keeps, and takes the logs of the parameters. Every model,
and every kind of row, has a loop of its own with no branch.
"""

import math
from functools import cache

import numba
import numpy as np

from . import inlined


def _moeiw_row(t, params, lib):
    """All but the terms that are linear in t. g and h are derivatives in log z."""
    a, beta, theta = params
    z = lib.exp(a - beta * t)
    e = lib.exp(-z)
    total = theta - (theta - 1) * e
    cdf = e / total
    m = (theta - 1) * cdf
    g, cross = -z * (1 + 2 * m), -2 * cdf * (1 + m) * z
    h = g + 2 * m * (1 + m) * z * z
    value, dk, dkk = -z - 2 * lib.log(total), 2 * cdf - 2, 2 * cdf * (cdf - 1)
    return value, g, g * t, dk, h, h * t, h * t * t, cross, cross * t, dkk


def _censored_moeiw_row(t, params, lib):
    a, beta, theta = params
    z = lib.exp(a - beta * t)
    e = lib.exp(-z)
    cdf, ratio = e / (theta - (theta - 1) * e), e / (1 - e)
    m = (theta - 1) * cdf
    g, cross = z * (ratio - m), -cdf * (1 + m) * z
    h = g + (m * (1 + m) - ratio * (1 + ratio)) * z * z
    return lib.log(1 - cdf), g, g * t, cdf, h, h * t, h * t * t, cross, cross * t, cdf * (cdf - 1)


def _mortfiw_row(t, params, lib):
    """z is a power less `cut`, and zt and ztt are its derivatives in -beta."""
    a, beta, gamma, cut, log_b = params
    power = lib.exp(a - beta * t)
    z, zt, ztt = power - cut, power * t - cut * log_b, power * t * t - cut * log_b * log_b
    e = lib.exp(-z)
    total = gamma - (gamma - 1) * e
    cdf = e / total
    m = (gamma - 1) * cdf
    d1, d2, cross = -1 - 2 * m, 2 * m * (1 + m), -2 * cdf * (1 + m)
    value, dk, dkk = -z - 2 * lib.log(total), 2 * cdf - 2, 2 * cdf * (cdf - 1)
    h, htt = d1 + d2 * z, d2 * zt * zt + d1 * ztt
    return value, d1 * z, d1 * zt, dk, h * z, h * zt, htt, cross * z, cross * zt, dkk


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


@inlined
def _three_parameters(s, n, sum_t, u):
    """From the ten sums, and the number and the sum of the exact rows' logs."""
    beta = math.exp(u[1])
    slope = -beta * (sum_t + s[2])
    gradient, hessian = np.empty(3), np.empty((3, 3))
    gradient[0], gradient[1], gradient[2] = n + s[1], n + slope, n + s[3]
    hessian[0, 0], hessian[1, 1], hessian[2, 2] = s[4], beta * beta * s[6] + slope, s[9]
    hessian[0, 1] = hessian[1, 0] = -beta * s[5]
    hessian[0, 2] = hessian[2, 0] = s[7]
    hessian[1, 2] = hessian[2, 1] = -beta * s[8]
    return s[0] + n * (u[0] + u[1] + u[2]) - (beta + 1) * sum_t, gradient, hessian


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


@cache
def _kernels(parallel):
    """Numba compiles each on its first call."""
    loop = numba.njit(fastmath=True, parallel=parallel, error_model="numpy")
    whole = numba.njit(fastmath=True, error_model="numpy")

    def ten_sums(formula):
        row = inlined(formula)

        @loop
        def sums(t, params):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = 0.0
            for i in numba.prange(t.size):
                r = row(t[i], params, math)
                s0 += r[0]; s1 += r[1]; s2 += r[2]; s3 += r[3]; s4 += r[4]  # noqa: E702 # fmt: skip
                s5 += r[5]; s6 += r[6]; s7 += r[7]; s8 += r[8]; s9 += r[9]  # noqa: E702 # fmt: skip
            return s0, s1, s2, s3, s4, s5, s6, s7, s8, s9

        return sums

    exact, censored, truncated = map(ten_sums, [_moeiw_row, _censored_moeiw_row, _mortfiw_row])
    ngiw_row = inlined(_ngiw_row)

    @whole
    def moeiw(u, t, sum_t):
        return _three_parameters(exact(t, (u[0], math.exp(u[1]), math.exp(u[2]))), t.size, sum_t, u)

    @whole
    def censored_moeiw(u, t, sum_t, survivors):
        params = u[0], math.exp(u[1]), math.exp(u[2])
        sums = np.array(exact(t, params)) + np.array(censored(survivors, params))
        return _three_parameters(sums, t.size, sum_t, u)

    @whole
    def mortfiw(u, t, sum_t, log_b):
        beta = math.exp(u[1])
        params = u[0], beta, math.exp(u[2]), math.exp(u[0] - beta * log_b), log_b
        return _three_parameters(truncated(t, params), t.size, sum_t, u)

    @loop
    def ngiw(u, t):
        alpha, eta, b, beta = math.exp(u[0]), math.exp(u[1]), u[2], math.exp(u[3])
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = sa = sb = sc = sd = 0.0
        for i in numba.prange(t.size):
            r = ngiw_row(t[i], alpha, eta, b, beta, math)
            s0 += r[0]; s1 += r[1]; s2 += r[2]; s3 += r[3]; s4 += r[4]  # noqa: E702 # fmt: skip
            s5 += r[5]; s6 += r[6]; s7 += r[7]; s8 += r[8]; s9 += r[9]  # noqa: E702 # fmt: skip
            sa += r[10]; sb += r[11]; sc += r[12]; sd += r[13]  # noqa: E702 # fmt: skip
        return _ngiw_result((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, sa, sb, sc, sd), t.size, u)

    return {kernel.__name__: kernel for kernel in (moeiw, censored_moeiw, mortfiw, ngiw)}


def in_numba(model, t, parallel=False):
    """For complete data, t = log x. MORTFIW's bound is the largest value."""
    kernel = _kernels(parallel)[model]
    kept = () if model == "ngiw" else (t.sum(),) if model == "moeiw" else (t.sum(), t.max())
    return lambda u: kernel(u, t, *kept)


def censored_moeiw_in_numba(failures, survivors, parallel=False):
    kernel, sum_t = _kernels(parallel)["censored_moeiw"], failures.sum()
    return lambda u: kernel(u, failures, sum_t, survivors)


def moeiw_in_numpy(t):
    """In blocks that stay in the cache."""
    blocks, sum_t = np.array_split(t, t.size // 8192 + 1), t.sum()

    def likelihood(u):
        params = u[0], *np.exp(u[1:])
        sums = [[term.sum() for term in _moeiw_row(block, params, np)] for block in blocks]
        return _three_parameters(np.sum(sums, axis=0), t.size, sum_t, u)

    return likelihood


def moeiw_in_jax(t):
    """With the derivatives by hand, which XLA runs faster than its own."""
    import jax  # Only here, since it takes seconds.
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    logs, sum_t = jnp.asarray(t), t.sum()

    @jax.jit
    def sums(u, t):
        return jnp.array([term.sum() for term in _moeiw_row(t, (u[0], *jnp.exp(u[1:])), jnp)])

    return lambda u: _three_parameters(np.array(sums(u, logs)), t.size, sum_t, u)

"""Quantiles and densities over long arrays."""

import jax
import jax.numpy as jnp
import numba
import numpy as np

from . import inlined

jax.config.update("jax_enable_x64", True)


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


def quantiles(model, params):
    """Functions from uniforms to values, by library."""
    formula = {"mortfiw": _mortfiw_quantile, "ngiw": _ngiw_quantile}[model]
    compiled, jitted = inlined(formula), jax.jit(lambda u: formula(u, *params, jnp))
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


def moeiw_logpdfs():
    """MOEIW's log-density where every argument is an array, by library."""
    compiled, jitted = inlined(_moeiw_logpdf), jax.jit(lambda *a: _moeiw_logpdf(*a, jnp))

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

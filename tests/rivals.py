"""The rivals in mpmath, straight from their cdfs, and parameters to try them at."""

import mpmath as mp
import numpy as np


def _kumaraswamy(x, a, b, g=1):
    h = a * mp.log1p(x**g)
    log_cdf = b * (mp.log(-mp.expm1(-h)) if h < 1 else mp.log1p(-mp.exp(-h)))
    return mp.exp(log_cdf), -mp.expm1(log_cdf)


def _marshall_olkin(cdf, sf, lam):
    return cdf / (cdf + lam * sf), lam * sf / (cdf + lam * sf)


def _transmuted(cdf, sf, lam):
    return (1 + lam) * cdf - lam * cdf**2, (1 - lam) * sf + lam * sf**2


def _lindley(x, a, t):
    y = t * x**a
    with mp.workprec(mp.mp.prec + 100):
        h = y - mp.log1p(y / (1 + t))
    return -mp.expm1(-h), mp.exp(-h)


# name: (x, *parameters) -> (cdf, sf)
TAILS = {
    "ik": _kumaraswamy,
    "gik": _kumaraswamy,
    "moeik": lambda x, a, b, lam: _marshall_olkin(*_kumaraswamy(x, a, b), lam),
    "teir": lambda x, a, t, lam: _transmuted(mp.exp(-a * t / x**2), -mp.expm1(-a * t / x**2), lam),
    "lw": lambda x, a, b, lam: (1 / (1 + (b * x**a) ** -lam), 1 / (1 + (b * x**a) ** lam)),
    "tpl": lambda x, a, t, lam: _transmuted(*_lindley(x, a, t), lam),
}
NAMES = list(TAILS)
TYPICAL = {
    "ik": (5.5, 3.0),
    "gik": (2.5, 1.5, 2.2),
    "moeik": (5.5, 2.0, 6.0),
    "teir": (1.0, 1.7, -0.4),
    "lw": (5.5, 0.4, 1.0),
    "tpl": (1.4, 0.7, 0.5),
}


def log_tails(name, x, *params):
    cdf, sf = TAILS[name](x, *params)
    return (mp.log(cdf), mp.log1p(-cdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf))


def random_parameters(name, rng):
    params = np.exp(rng.uniform(-1, 1, 3) * [2.5, 8, 2.5]).tolist()
    if name in ("teir", "tpl"):
        params[2] = float(rng.choice([-1, 1, *rng.uniform(-1, 1, 2)]))
    return params[: len(TYPICAL[name])]

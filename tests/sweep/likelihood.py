"""Every model's likelihood, written from its cdf in logs throughout.

A law is (exponent, form, sign) and a point q = (c, k, a, f): the logs of the coefficient, the
shape, the exponent's other parameter and the form's. Only a transmuted form's f is not a log.
Time is t = log x, and the exponent z falls with s = sign t.
"""

from math import erfc, exp, expm1, inf, log, log1p, pi, sqrt

import numpy as np
from numba import njit

# Numba's cache misses changes to a callee in another file: delete __pycache__ after editing this.
jit = njit(cache=True, error_model="numpy")

# The last two exponents belong to limits: the power function or Pareto, and the modified Weibull.
POWER, TRUNCATED, TWO_TERM, KUMARASWAMY, LINDLEY, LOGARITHM, DAMPED = range(7)
PLAIN, TILTED, EXPONENTIATED, TRANSMUTED, ODDS, PROBIT = range(6)
EXACT, CENSORED, WINDOW, SQUARE = range(4)
C, K, A, F = range(4)
NEGLIGIBLE = -37.0  # the log of what rounding loses beside 1
MOST_CANCELLED = 1e6  # a ratio of rare events then keeps ten digits, so no search climbs on noise
LOG2 = log(2)

# name: (law, each parameter with its place in q, the logs of the parameters -> q).
# A redundant parameter has the place "-".
# fmt: off
MODELS = {
    "inverse_weibull": ((POWER, PLAIN, 1), "alpha:c beta:k", lambda c, k: (c, k, 0, 0)),
    "frechet": ((POWER, PLAIN, 1), "beta:k", lambda k: (0, k, 0, 0)),
    "inverse_rayleigh": ((POWER, PLAIN, 1), "alpha:c", lambda c: (c, LOG2, 0, 0)),
    "inverse_exponential": ((POWER, PLAIN, 1), "alpha:c", lambda c: (c, 0, 0, 0)),
    "giw": ((POWER, PLAIN, 1), "alpha:c beta:k lam:-", lambda s, k, r: (r + s * exp(k), k, 0, 0)),
    "moeiw": ((POWER, TILTED, 1), "alpha:c beta:k theta:f", lambda c, k, f: (c, k, 0, f)),
    "mogiw": ((POWER, TILTED, 1), "alpha:c beta:k lam:- theta:f",
              lambda s, k, r, f: (r + s * exp(k), k, 0, f)),
    "mofr": ((POWER, TILTED, 1), "alpha:f beta:k sigma:c", lambda f, k, s: (s * exp(k), k, 0, f)),
    "invweibull": ((POWER, PLAIN, 1), "c:k scale:c", lambda k, s: (s * exp(k), k, 0, 0)),
    "rtfiw": ((TRUNCATED, PLAIN, 1), "alpha:c beta:k b:a", lambda c, k, a: (c, k, a, 0)),
    "mortfiw": ((TRUNCATED, TILTED, 1), "alpha:c beta:k gamma:f b:a",
                lambda c, k, f, a: (c, k, a, f)),
    "ngiw": ((TWO_TERM, EXPONENTIATED, 1), "alpha:a eta:k theta:c beta:f",
             lambda a, k, c, f: (c, k, a, f)),
    "ngir": ((TWO_TERM, EXPONENTIATED, 1), "alpha:a theta:c beta:f",
             lambda a, c, f: (c, LOG2, a, f)),
    "miw": ((TWO_TERM, PLAIN, 1), "alpha:a eta:k theta:c", lambda a, k, c: (c, k, a, 0)),
    "mir": ((TWO_TERM, PLAIN, 1), "alpha:a theta:c", lambda a, c: (c, LOG2, a, 0)),
    "mie": ((TWO_TERM, PLAIN, 1), "alpha:- theta:c", lambda a, c: (c, 0, a, 0)),
    "exponentiated_frechet": ((POWER, EXPONENTIATED, 1), "eta:k theta:c beta:f",
                              lambda k, c, f: (c, k, 0, f)),
    "gir": ((POWER, EXPONENTIATED, 1), "theta:c beta:f", lambda c, f: (c, LOG2, 0, f)),
    "gie": ((POWER, EXPONENTIATED, 1), "theta:c beta:f", lambda c, f: (c, 0, 0, f)),
    "ik": ((KUMARASWAMY, PLAIN, 1), "alpha:a beta:c", lambda a, c: (c, 0, a, 0)),
    "gik": ((KUMARASWAMY, PLAIN, 1), "alpha:a beta:c gamma:k", lambda a, c, k: (c, k, a, 0)),
    "moeik": ((KUMARASWAMY, TILTED, 1), "alpha:a beta:c lam:f", lambda a, c, f: (c, 0, a, f)),
    "teir": ((POWER, TRANSMUTED, 1), "alpha:- theta:c lam:f", lambda r, c, f: (r + c, LOG2, 0, f)),
    "lw": ((POWER, ODDS, 1), "alpha:k beta:c lam:-", lambda k, c, r: (-c * exp(r), k + r, 0, 0)),
    "tpl": ((LINDLEY, TRANSMUTED, -1), "alpha:k theta:c lam:f", lambda k, c, f: (c, k, 0, f)),
    "weibull_min": ((POWER, PLAIN, -1), "c:k scale:c", lambda k, s: (-s * exp(k), k, 0, 0)),
    "fisk": ((POWER, ODDS, 1), "c:k scale:c", lambda k, s: (s * exp(k), k, 0, 0)),
    "lognorm": ((POWER, PROBIT, 1), "s:k scale:c", lambda k, s: (s * exp(-k), -k, 0, 0)),
    "expon": ((POWER, PLAIN, -1), "scale:c", lambda s: (-s, 0, 0, 0)),
}
# fmt: on


def places(model):
    return dict(word.split(":") for word in MODELS[model][1].split())


def ln(x):
    with np.errstate(divide="ignore"):
        return np.log(x)


def point(model, params):
    """The q of the parameters that a fit reports."""
    law, _, to_point = MODELS[model]
    logs = [
        params[name] if place == "f" and law[1] == TRANSMUTED else ln(params[name])
        for name, place in places(model).items()
    ]
    return np.array(to_point(*logs), dtype=float)


@jit
def add(a, b):
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high if low == -inf or low - high < NEGLIGIBLE else high + log1p(exp(low - high))


@jit
def rest(lz):
    """log(1 - e^-z), from log z."""
    if lz < NEGLIGIBLE:
        return lz
    z = exp(lz)
    return log(-expm1(-z)) if z < LOG2 else log1p(-exp(-z))


@jit
def flip(lz):
    """log(-log(1 - e^-z)), from log z. It is its own inverse."""
    return -exp(lz) if lz > log(-NEGLIGIBLE) else log(-rest(lz))


@jit
def log_softplus(v):
    return v if v < NEGLIGIBLE else log(add(0.0, v))


@jit
def _normal_logcdf(v):
    if v > 0:
        return log1p(-erfc(v / sqrt(2)) / 2)
    if v > -35:  # erfc underflows soon after
        return log(erfc(-v / sqrt(2)) / 2)
    r = 1 / (v * v)
    return -v * v / 2 - log(-v * sqrt(2 * pi)) + log1p(r * (-1 + r * (3 + r * (-15 + 105 * r))))


@jit
def exponent(kind, c, k, a, s):
    """The logs of z and of its rate of fall: -d log z / ds, or -dz / ds where z is 0."""
    shape = exp(k)
    power = c - shape * s
    if kind == POWER:
        return power, k
    if kind in (TRUNCATED, LOGARITHM) and s >= a:
        return -inf, -inf if s > a else c if kind == LOGARITHM else power + k
    if kind == LOGARITHM:  # z = e^c (a - s), and constant below s = k
        return c + log(a - max(s, k)), -log(a - s) if s >= k else -inf
    if kind == TRUNCATED:
        left = rest(k + log(a - s))
        return power + left, k - left
    if kind == TWO_TERM:
        lead = power - (a - s)
        return add(power, a - s), add(k - add(0.0, -lead), -add(0.0, lead))
    if kind == DAMPED:
        return power - exp(a + s), add(k, a + s)
    if kind == KUMARASWAMY:
        ly = a + log_softplus(shape * s)
        lw = flip(ly)
        return c + lw, (a - rest(ly)) + k - add(0.0, -shape * s) - (exp(ly) + lw)
    # Lindley: z = theta v + (v - log(1 + v)), a sum of positive terms, with v = y / (1 + theta).
    lv = power - add(0.0, c)
    v = exp(lv)
    if v < 1e-3:
        excess = 2 * lv + log(1 / 2 - v * (1 / 3 - v * (1 / 4 - v / 5)))
    else:
        excess = lv if lv > -NEGLIGIBLE else log(v - log1p(v))
    lz = add(c + lv, excess)
    return lz, k + lv + add(c, -add(0.0, -lv)) - lz


@jit
def form(kind, f, lz):
    """The logs of the cdf, the sf and -d cdf / d log z, or -d cdf / dz where z is 0."""
    per = lz if lz > -inf else 0.0
    if kind == ODDS:
        cdf = -add(0.0, lz)
        return cdf, -add(0.0, -lz), per + 2 * cdf
    if kind == PROBIT:
        return _normal_logcdf(-lz), _normal_logcdf(lz), -lz * lz / 2 - log(2 * pi) / 2
    z, sf = exp(lz), rest(lz)
    if kind == PLAIN:
        return -z, sf, per - z
    if kind == TILTED:
        odds = f + z + sf
        cdf = -add(0.0, odds)
        return cdf, -add(0.0, -odds), per + f + z + 2 * cdf
    if kind == EXPONENTIATED:
        hazard = f + flip(lz)
        return rest(hazard), -exp(hazard), f - z + (lz - sf) - exp(hazard)
    more, less = log1p(f) + sf, log1p(-f) - z
    return add(more, -z) - z, add(less, sf) + sf, add(more, less) + per - z


@jit
def tails(law, q, t):
    """The logs of the cdf, the sf and the density of t."""
    if abs(t) == inf:
        return (0.0, -inf, -inf) if t > 0 else (-inf, 0.0, -inf)
    lz, slope = exponent(law[0], q[C], q[K], q[A], law[2] * t)
    cdf, sf, density = form(law[1], q[F] * law[2] if law[1] == TRANSMUTED else q[F], lz)
    density = -inf if lz == inf else density + slope
    return (cdf, sf, density) if law[2] > 0 else (sf, cdf, density)


@jit
def loses_digits(q):
    """Whether the coefficient is so far out that log z is a difference of two vast numbers."""
    return inf > abs(q[C]) > 10 * MOST_CANCELLED * max(1.0, exp(q[K]))


@jit
def total(law, q, rows, guarded):
    """The objective of rows (kind, low, high, weight); if guarded, -inf where digits are lost."""
    if guarded and loses_digits(q):
        return -inf
    value = 0.0
    for i in range(len(rows)):
        kind, low, high, weight = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        cdf, sf, density = tails(law, q, low)
        if kind == EXACT:
            value += weight * (density - low)
        elif kind == SQUARE:
            value -= weight * (exp(cdf) - high) ** 2
        else:
            cdf_high, sf_high, _ = tails(law, q, high)
            big, small = (cdf_high, cdf) if cdf_high < sf else (sf, sf_high)
            if not big > small:
                return -inf
            if guarded and kind == WINDOW and 1 - big > MOST_CANCELLED * min(1.0, big - small):
                return -inf
            mass = big if small == -inf else big + log(-expm1(small - big))
            value += weight * mass if kind == CENSORED else -weight * mass
    return value if value < inf else -inf


@jit
def quantiles(law, q, levels):
    """By bisection on log x."""
    found = np.empty(len(levels))
    for i, level in enumerate(levels):
        low, high = -256.0, 256.0
        for _ in range(48):  # to twelve digits
            middle = (low + high) / 2
            if tails(law, q, middle)[0] < log(level):
                low = middle
            else:
                high = middle
        found[i] = exp(low)
    return found


def _merged(kind, low, high, weights):
    table = np.column_stack(np.broadcast_arrays(kind, low, high))
    distinct, where = np.unique(table, axis=0, return_inverse=True)
    return np.column_stack([distinct, np.bincount(where.ravel(), weights)])


def objective_rows(lower, upper, entry=None, cutoff=None, weights=None, method="mle"):
    """An estimator's objective as sorted rows for `total`, with ties merged."""
    low, high = ln(lower), ln(upper)
    weights = np.ones(len(low)) if weights is None else weights
    if method in ("lse", "wlse"):
        p = np.arange(1, len(low) + 1) / (len(low) + 1)
        weights = weights if method == "lse" else 1 / (p * (1 - p))
        return _merged(SQUARE, np.sort(low), p, weights)
    if method == "mps":
        low, high, weights = np.r_[-inf, np.sort(low)], np.r_[np.sort(low), inf], np.r_[weights, 1]
    if entry is None and cutoff is None:
        return _merged(np.where(low == high, EXACT, CENSORED), low, high, weights)
    start = np.full(len(low), -inf) if entry is None else ln(entry)
    stop = np.full(len(low), inf) if cutoff is None else ln(cutoff)
    kind = np.where(low == high, EXACT, CENSORED)
    seen = _merged(kind, np.maximum(low, start), np.minimum(high, stop), weights)
    return np.vstack([seen, _merged(WINDOW, start, stop, weights)])

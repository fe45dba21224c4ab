"""Every model in mpmath, written from its definition and sharing nothing with src."""

import mpmath as mp

DIGITS = 80


def _plain(z):
    return -z, mp.log(-mp.expm1(-z)) if z < 1 else mp.log1p(-mp.exp(-z))


def _marshall_olkin(z, tilt):
    odds = tilt * mp.expm1(z)
    return -mp.log1p(odds), -mp.log1p(1 / odds) if odds else -mp.inf


def _exponentiated(z, power):
    log_sf = power * _plain(z)[1]
    return _plain(-log_sf)[1], log_sf


def _logs(cdf, sf):
    return (mp.log(cdf), mp.log1p(-cdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf))


def _odds(odds):
    return -mp.log1p(1 / odds), -mp.log1p(odds)


def _normal(score):
    smaller = mp.ncdf(-abs(score))
    return _logs(smaller, 1 - smaller) if score < 0 else _logs(1 - smaller, smaller)


# The next four return (cdf, sf), not their logs.
def _kumaraswamy(x, a, b, g=1):
    log_cdf = b * _plain(a * mp.log1p(x**g))[1]
    return mp.exp(log_cdf), -mp.expm1(log_cdf)


def _lindley(x, a, t):
    y = t * x**a
    with mp.workprec(mp.mp.prec + 100):
        h = y - mp.log1p(y / (1 + t))
    return -mp.expm1(-h), mp.exp(-h)


def _tilted(cdf, sf, lam):
    return cdf / (cdf + lam * sf), lam * sf / (cdf + lam * sf)


def _transmuted(cdf, sf, lam):
    return (1 + lam) * cdf - lam * cdf**2, (1 - lam) * sf + lam * sf**2


# name: (x, *parameters) -> (log cdf, log sf)
INVERSE_WEIBULLS = {
    "inverse_weibull": lambda x, a, b: _plain(a * x**-b),
    "frechet": lambda x, b: _plain(x**-b),
    "inverse_rayleigh": lambda x, a: _plain(a / x**2),
    "inverse_exponential": lambda x, a: _plain(a / x),
    "giw": lambda x, a, b, lam: _plain(lam * (a / x) ** b),
    "moeiw": lambda x, a, b, t: _marshall_olkin(a * x**-b, t),
    "mogiw": lambda x, a, b, lam, t: _marshall_olkin(lam * (a / x) ** b, t),
    "mofr": lambda x, a, b, s: _marshall_olkin((s / x) ** b, a),
    "invweibull": lambda x, c, scale=1: _plain((x / scale) ** -c),
    "rtfiw": lambda x, a, b, top: _plain(a * (x**-b - top**-b)),
    "mortfiw": lambda x, a, b, g, top: _marshall_olkin(a * (x**-b - top**-b), g),
    "ngiw": lambda x, a, e, t, b: _exponentiated(a / x + t * x**-e, b),
    "ngir": lambda x, a, t, b: _exponentiated(a / x + t / x**2, b),
    "miw": lambda x, a, e, t: _plain(a / x + t * x**-e),
    "mir": lambda x, a, t: _plain(a / x + t / x**2),
    "mie": lambda x, a, t: _plain((a + t) / x),
    "exponentiated_frechet": lambda x, e, t, b: _exponentiated(t * x**-e, b),
    "gir": lambda x, t, b: _exponentiated(t / x**2, b),
    "gie": lambda x, t, b: _exponentiated(t / x, b),
}
# The models that Nader et al. (2021) compare against.
RIVALS = {
    "ik": lambda x, a, b: _logs(*_kumaraswamy(x, a, b)),
    "gik": lambda x, a, b, g: _logs(*_kumaraswamy(x, a, b, g)),
    "moeik": lambda x, a, b, lam: _logs(*_tilted(*_kumaraswamy(x, a, b), lam)),
    "teir": lambda x, a, t, lam: _logs(
        *_transmuted(mp.exp(-a * t / x**2), -mp.expm1(-a * t / x**2), lam)
    ),
    "lw": lambda x, a, b, lam: _odds((b * x**a) ** lam),
    "tpl": lambda x, a, t, lam: _logs(*_transmuted(*_lindley(x, a, t), lam)),
}
# The usual lifetime models, under SciPy's names.
COMPETITORS = {
    "weibull_min": lambda x, c, scale=1: _plain((x / scale) ** c)[::-1],
    "fisk": lambda x, c, scale=1: _odds((x / scale) ** c),
    "lognorm": lambda x, s, scale=1: _normal(mp.log(x / scale) / s),
    "expon": lambda x, scale=1: _plain(x / scale)[::-1],
}
LOG_TAILS = INVERSE_WEIBULLS | RIVALS | COMPETITORS
NAMES = list(LOG_TAILS)


def logcdf(name, x, *params):
    return mp.re(LOG_TAILS[name](x, *params)[0])


def logsf(name, x, *params):
    return mp.re(LOG_TAILS[name](x, *params)[1])


def log_rates(name, x, *params):
    """Logs of the reversed hazard and the hazard, by differences far finer than a double."""
    with mp.workprec(2 * mp.mp.prec + 100):
        step = x * mp.ldexp(1, -(mp.mp.prec // 2))
        here, left = LOG_TAILS[name](x, *params), LOG_TAILS[name](x - step, *params)
        return tuple(mp.log(abs(a - b) / step) for a, b in zip(here, left, strict=True))


def logpdf(name, x, *params):
    return log_rates(name, x, *params)[0] + logcdf(name, x, *params)


def functions(name, x, *params):
    """Every function of x, by the name of its method."""
    log_cdf, log_sf = LOG_TAILS[name](x, *params)
    log_reversed, log_hazard = log_rates(name, x, *params)
    return {
        "logpdf": log_reversed + log_cdf,
        "pdf": mp.exp(log_reversed + log_cdf),
        "logcdf": log_cdf,
        "cdf": mp.exp(log_cdf),
        "logsf": log_sf,
        "sf": mp.exp(log_sf),
        "cumulative_hazard": -log_sf,
        "hazard": mp.exp(log_hazard),
        "reversed_hazard": mp.exp(log_reversed),
    }


def exact(values):
    return [mp.mpf(float(value)) for value in values]

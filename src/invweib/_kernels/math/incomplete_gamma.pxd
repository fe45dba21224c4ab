# Incomplete gamma functions, scaled to stay within the doubles.
#
# SciPy's are regularised, so they underflow, and they take no first argument of zero or less,
# which the moments of the truncated models need. Each value here is good to GAMMA_NOISE epsilons
# of its log's size, plus one.

from libc.math cimport exp, expm1, fabs, fmax, lgamma, log, log1p, sqrt

cdef enum:
    GAMMA_NOISE = 8


cdef inline double fraction(double a, double y) noexcept nogil:
    """e^y y^-a Gamma(a, y) by Legendre's fraction, run backwards, which does not gather error."""
    cdef int n, depth = <int>(14 + min(110 / y, 110.0) + 8 * sqrt(min(fmax(a, 0), 1e8)))
    cdef double rest = 0
    for n in range(depth, 0, -1):
        rest = n * (n - a) / (y + 2 * n + 1 - a - rest)
    return 1 / (y + 1 - a - rest)


cdef inline double ascending(double a, double y) noexcept nogil:
    """e^y y^-a gamma(a, y), for a > 0 and y < a + 1."""
    cdef double term = 1 / a, total = term
    cdef int n
    for n in range(1, 100000):
        term *= y / (a + n)
        total += term
        if term < 1e-18 * total:
            break
    return total


cdef inline double log_upper(double a, double log_y) noexcept nogil:
    """log(e^y y^(1 - a) Gamma(a, y)), which is log E (1 + E / y)^(a - 1) for an exponential E."""
    cdef double y = exp(log_y), whole, total, power, top, factor = 1
    cdef int n
    if log_y > 600:
        return 0
    if y >= fmax(1, a + 1) or a < -30:
        return log_y + log(fraction(a, y))
    if a > 1:
        whole = lgamma(a) + y - a * log_y
        return log_y + whole + log1p(-ascending(a, y) * exp(-whole))
    if y >= 1:
        return log_y + log(fraction(a, y))
    # Gamma(a, 1), and the integral from y to 1 term by term: no a is a pole of these terms.
    top = fmax(-a * log_y, 0)
    total = fraction(a, 1) * exp(-1 - a * log_y - top)
    for n in range(22):
        power = fabs(a + n)
        whole = -expm1(power * log_y) / power if power else -log_y
        total += factor * whole * exp((-a if a + n > 0 else n) * log_y - top)
        factor /= -(n + 1.0)
    return log_y + y + top + log(total)


cdef inline double log_lower(double a, double log_y) noexcept nogil:
    """log(y^(1 - a) gamma(a, y)), for a > 0."""
    cdef double y = exp(log_y), whole = lgamma(a) + (1 - a) * log_y
    if y < a + 1:
        return log_y - y + log(ascending(a, y))
    return whole + log1p(-exp(log_upper(a, log_y) - y - whole))

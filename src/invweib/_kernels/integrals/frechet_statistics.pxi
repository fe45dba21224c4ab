# The statistics of the plain power law in closed form, as a ufunc: what SciPy's users call most.

cimport cython
from integrals.frechet cimport shannon
from libc.math cimport pow, sqrt, tgamma

from scipy.special import zeta

cdef enum:
    POWERS = 65

# Taylor coefficients, in 1 / shape, of the central moments of X / E X: for orders 2, 3 and 4.
cdef double central_series[3][POWERS]


cdef void tabulate_central():
    # log E (X / E X)^k is the sum of zeta(n) (k^n - k) / n over shape^n, from n = 2.
    cdef double raw[3][POWERS]
    cdef list zetas = [0, 0, *zeta(list(range(2, POWERS))).tolist()]
    cdef int k, n, i
    for k in range(2, 5):
        for n in range(POWERS):
            raw[k - 2][n] = n == 0
            for i in range(2, n + 1):
                raw[k - 2][n] += zetas[i] * (pow(k, i) - k) * raw[k - 2][n - i] / n
    for n in range(POWERS):
        for k in range(2, 5):
            central_series[k - 2][n] = centred(k, raw[0][n], raw[1][n], raw[2][n])


cdef inline double centred(int k, double second, double third, double fourth) noexcept nogil:
    """A central moment of a law of mean 1, from its raw moments less 1."""
    return second if k == 2 else third - 3 * second if k == 3 else fourth - 4 * third + 6 * second


tabulate_central()


cdef inline double gamma_of(double a) noexcept nogil:
    """Where the log is small, this is as exact as tgamma and far faster."""
    return exp(lgamma(a)) if 0.01 < a < 4 else tgamma(a)


cdef double relative_central(int k, double shape) noexcept nogil:
    """E (shape (X / E X - 1))^k. At large shapes the gamma functions would cancel."""
    cdef double raw[3]
    cdef double total = 0, s = 1 / shape, mean, power, scale = shape
    cdef int n
    if shape > 8:
        for n in range(18 * k - 8, k - 1, -1):
            total = total * s + central_series[k - 2][n]
        return total
    raw[1] = raw[2] = 0
    power = mean = gamma_of((shape - 1) / shape)
    for n in range(2, k + 1):
        power, scale = power * mean, scale * shape
        raw[n - 2] = gamma_of((shape - n) / shape) / power - 1
    return scale * centred(k, raw[0], raw[1], raw[2])


cdef inline bint is_ordinary(double x) noexcept nogil:
    return 1e-100 < x < 1e100


cdef double scaled_moment(
    double order, double coefficient, double base, double shape, double scale, double factor
) noexcept nogil:
    """factor E X^order, for an order below the shape."""
    cdef double s = order / shape, a = (shape - order) / shape, unit = base * scale
    cdef double first = 1 if coefficient == 1 else pow(coefficient, s)
    cdef double second = unit if order == 1 or unit == 1 else pow(unit, order)
    if a < 50 and is_ordinary(first) and is_ordinary(second) and is_ordinary(unit):
        return gamma_of(a) * first * second * factor
    unit = log(base) + log(scale)
    if s < -1e17:  # Stirling's formula, in an order that cannot give inf - inf
        return exp(order * (unit + (log(coefficient) + 1 + log(shape) - log(-order)) / shape))
    return exp(lgamma(a) + s * log(coefficient) + order * unit + log(factor))


@cython.ufunc
cdef double frechet_statistic(
    double letter, double order, double coefficient, double base, double shape, double loc,
    double scale,
) noexcept nogil:
    # `letter` is the code of one of those in distributions/_shortcuts.py; r takes loc to be 0.
    cdef int what = <int>letter
    cdef double variance, deviation
    if not (
        0 < coefficient < INFINITY and 0 < base < INFINITY and 0 < shape < INFINITY
        and 0 < scale < INFINITY and isfinite(loc) and isfinite(order)
    ):
        return NAN
    if what == c"h":
        return shannon(log(coefficient), shape, log(base) + log(scale))
    if what == c"m" or what == c"r":
        if order >= shape:
            return INFINITY
        return loc + scaled_moment(order, coefficient, base, shape, scale, 1)
    if shape <= 2:
        return NAN if what == c"s" or what == c"k" else INFINITY
    variance = relative_central(2, shape)
    if what == c"s":
        return relative_central(3, shape) / (variance * sqrt(variance)) if shape > 3 else INFINITY
    if what == c"k":
        return relative_central(4, shape) / (variance * variance) - 3 if shape > 4 else INFINITY
    deviation = scaled_moment(1, coefficient, base, shape, scale, sqrt(variance) / shape)
    return deviation * deviation if what == c"v" else deviation

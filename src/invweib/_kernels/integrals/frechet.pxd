# The entropies of the plain power law, whose z is e^level (x / unit)^-shape.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, fma, lgamma, log
from integrals.model cimport Total


cdef inline double shannon(double level, double shape, double log_unit) noexcept nogil:
    cdef double euler = 0.5772156649015329
    return 1 + euler + (euler + level) / shape - log(shape) + log_unit


cdef inline Total density_power(
    double a, double level, double shape, double log_unit
) noexcept nogil:
    """The integral of pdf^a: (shape / scale)^(a - 1) Gamma(p) / a^p."""
    cdef double p = fma(a, shape, a - 1) / shape if a < 1 else a + (a - 1) / shape
    cdef double rest = log(shape) - log_unit
    cdef double value = (a - 1) * (rest - level / shape) + lgamma(p) - p * log(a)
    cdef double noise = fabs(a - 1) * (fabs(rest) + fabs(level) / shape) + fabs(p * log(a))
    noise += fabs(value) + 1 + (fabs(a - 1) / (shape * p) if a < 0.5 else 0)
    return Total(value, 1, 1, 4 * DBL_EPSILON * noise, 1)

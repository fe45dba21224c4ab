# Where each series converges. Each function returns what stands in the way, or NULL.

from family.law cimport EXPONENTIATED, POWER, TRUNCATED, TWO_TERM, Exponent
from integrals.records cimport Variable
from integrals.series.mixture cimport GEOMETRIC, NO_MIXTURE, mixture_kind
from libc.math cimport fabs, floor, fmod

cdef extern from *:
    """
    #define AT_A_POLE 1e-12 /* nearer to a whole number than the rounding of an order allows */
    #define LONGEST_BINOMIAL 1000
    """
    const double AT_A_POLE
    const int LONGEST_BINOMIAL


cdef inline const char* mixture_obstacle(const Variable* v) noexcept nogil:
    """A variable that passes has one of three exponents, in one of three forms."""
    cdef Exponent exponent = v.family.exponent
    cdef bint summable = exponent == POWER or exponent == TRUNCATED or exponent == TWO_TERM
    if not summable or v.family.reflected or mixture_kind(v.family.form) == NO_MIXTURE:
        return "this model has no series for this quantity"
    if mixture_kind(v.family.form) == GEOMETRIC and v.law.form_param <= 0.5:
        return (
            "the Marshall-Olkin series is in powers of 1 - 1/theta, and diverges unless theta "
            "(the tilt) is above 1/2"
        )
    return NULL


cdef inline const char* moment_obstacle(const Variable* v, double order) noexcept nogil:
    cdef double eta = v.law.shape, steps
    cdef int k
    if mixture_obstacle(v) or v.family.exponent != TWO_TERM:
        return mixture_obstacle(v)
    if eta > 1:
        return "Khan and King's series diverges for eta > 1"
    if order >= eta and fmod(v.law.form_param, 1):
        return "the terms of Khan and King's series are infinite from order eta on"
    for k in range(<int>max(0.0, min(order, <double>LONGEST_BINOMIAL)) + 1):
        steps = (order - k) / eta
        if steps > -AT_A_POLE and fabs(steps - floor(steps + 0.5)) < AT_A_POLE:
            return "at this order Khan and King's series meets a pole of the gamma function"
    return NULL


cdef inline const char* binomial_obstacle(double order) noexcept nogil:
    if fmod(order, 1) or not 0 <= order <= LONGEST_BINOMIAL:
        return "with loc != 0 only the whole orders from 0 to 1000 have a series"
    return NULL


cdef inline const char* mgf_obstacle(const Variable* v) noexcept nogil:
    if mixture_obstacle(v) or v.family.exponent == TRUNCATED:
        return mixture_obstacle(v)
    return "the MGF is a series in the moments only for a truncated model, which has them all"


cdef inline const char* conditional_obstacle(const Variable* v, bint upper) noexcept nogil:
    if mixture_obstacle(v):
        return mixture_obstacle(v)
    if v.family.exponent == TWO_TERM:
        return "an exponent of two terms gives no sum of incomplete gamma functions"
    if upper and v.family.exponent == POWER and v.law.shape <= 1:
        return "each term is the residual life of an inverse Weibull law, infinite for shapes to 1"
    return NULL


cdef inline const char* reliability_obstacle(
    const Variable* strength, const Variable* stress
) noexcept nogil:
    cdef const Variable* v
    cdef int i
    for i in range(2):
        v = stress if i else strength
        if mixture_obstacle(v):
            return mixture_obstacle(v)
        if v.family.exponent != POWER or v.family.form == EXPONENTIATED:
            return "Okasha's sums are for the inverse Weibull and its Marshall-Olkin extension"
    if strength.law.shape != stress.law.shape:
        return "Okasha's sums need strength and stress to have the same shape"
    return NULL

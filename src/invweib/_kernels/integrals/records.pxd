# The records that properties, quadrature and series exchange. None holds a vector, so modules that
# are built for different widths can share them.

from family.law cimport Family, ScalarLaw
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, isfinite, isinf, isnan, log, pow
from math.jet cimport SLOTS
from math.simd cimport VAST

cdef extern from *:
    """
    #define TRUSTED 1e-8 /* a relative error above this is worth a warning */
    /* Logs so far outside the doubles that no error of a quadrature could bring them back. */
    #define SURE_OVERFLOW 1500.0
    #define SURE_UNDERFLOW -1e4
    """
    const double TRUSTED, SURE_OVERFLOW, SURE_UNDERFLOW

# codes.Technique holds the same numbers.
cdef enum Technique:
    AUTO
    SERIES
    QUADRATURE

# x goes to 0 in the lower tail, where w = log z grows. A flag named `upper` is one of these.
cdef enum:
    LOWER
    UPPER


cdef struct Control:
    Technique method
    double rtol
    double max_terms
    bint reports_error  # so the error must allow for the rounding of the argument too


# A random variable loc + scale Y, with its law in t = log(Y / base).
cdef struct Variable:
    Family family
    double params[SLOTS]  # those that a fit reports
    ScalarLaw law
    double coef  # as given, which the law's log would round
    double coef_noise  # the rounding error of law.log_coef, in units of epsilon
    double moved_coef  # the part of the log coefficient that the base has taken up
    double outer  # the power of the whole exponent
    double base
    double log_base
    double loc
    double scale
    double end  # of the support of Y
    double tail_index[2]


# The event that Y is above an age, or is not.
cdef struct Condition:
    bint upper
    double age
    double t
    double w
    double log_probability


# A value is e^log_scale sum, so that none overflows on the way.
cdef struct Total:
    double log_scale
    double sum
    double size  # the sum of the absolute values
    double error  # on the scale of the sum
    double terms
    bint by_series
    const char* obstacle  # why there is no series; else NULL


cdef inline Total summed(
    double log_scale, double value, double error, double terms, bint by_series
) noexcept nogil:
    return Total(log_scale, value, fabs(value), error, terms, by_series, NULL)


cdef inline Total exact(double value) noexcept nogil:
    """A value that took no work. Nor is nan in doubt: it says that there is none."""
    return Total(0, value, 0 if isnan(value) else fabs(value), 0, 0, False, NULL)


cdef inline Total guess(double log_scale, double value) noexcept nogil:
    """A value that may have any error."""
    return summed(fmax(-VAST, fmin(log_scale, VAST)), value, INFINITY, 0, False)


cdef inline Total exact_if(bint trusted, double value) noexcept nogil:
    return exact(value) if trusted else guess(0, value)


cdef inline Total no_series(const char* obstacle) noexcept nogil:
    return Total(0, NAN, 0, 0, 0, True, obstacle)


cdef inline Total divergent(const Control* control, const char* reason) noexcept nogil:
    return no_series(reason) if control.method == SERIES else exact(INFINITY)


cdef inline bint is_lost(Total total) noexcept nogil:
    return isnan(total.sum) or isnan(total.log_scale)


cdef inline double rescaled(double value, double log_scale) noexcept nogil:
    cdef double half
    if log_scale == 0 or value == 0 or isinf(value):
        return value
    half = exp(0.5 * log_scale)
    return value * half * half


cdef inline double value_of(Total total) noexcept nogil:
    return rescaled(total.sum, total.log_scale)


cdef inline double error_of(Total total) noexcept nogil:
    cdef bint guessed = isinf(total.error) and total.terms == 0
    if total.log_scale < SURE_UNDERFLOW and isfinite(total.sum) and not guessed:
        return 0
    return rescaled(total.error, total.log_scale)


cdef inline bint is_within(Total total, double rtol) noexcept nogil:
    """The error is at most `rtol` of the size, or the value is far outside the doubles."""
    if total.error <= rtol * total.size and total.error < INFINITY:
        return True
    if total.log_scale > SURE_OVERFLOW and total.sum > 0 and total.terms > 0:
        return True
    return error_of(total) == 0


cdef inline bint is_trusted(Total total) noexcept nogil:
    return is_within(total, TRUSTED)


cdef inline bint is_ordinary(double x) noexcept nogil:
    """A product of three such numbers is still a double."""
    return 1e-100 < x < 1e100


cdef inline Total times_exp(Total total, double log_factor) noexcept nogil:
    if isfinite(total.size) and total.size != 0:
        total.log_scale += log_factor
        total.error += 2 * DBL_EPSILON * fabs(log_factor) * total.size
    return total


cdef inline Total times_power(Total total, double x, double power) noexcept nogil:
    """By a plain product where that is safe, since a log would round."""
    cdef double factor
    if x == 1:
        return total
    factor = x if power == 1 else pow(x, power)
    if not (is_ordinary(factor) and is_ordinary(total.size)):
        return times_exp(total, power * log(x))
    total.sum *= factor
    total.size *= factor
    total.error = total.error * factor + DBL_EPSILON * total.size
    return total


cdef inline Total plus(Total total, double amount) noexcept nogil:
    cdef double value
    if amount == 0:
        return total
    value = value_of(total)
    if isfinite(value):
        total.error = error_of(total)
        total.log_scale, total.sum, total.size = 0, value + amount, fabs(value) + fabs(amount)
        total.error += 2 * DBL_EPSILON * total.size if isfinite(total.size) else 0
    return total

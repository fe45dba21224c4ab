# Closed forms for one variable, at any parameters. textbook.pxd says which laws have them.

from family.law cimport MARSHALL_OLKIN, PLAIN, Family
from integrals.records cimport Total, Variable, is_ordinary, summed, times_exp, times_power
from integrals.records cimport value_of
from integrals.series.mixture cimport is_plain
from integrals.series.textbook cimport GUMBEL, LOGISTIC, MINUS_GUMBEL, NORMAL, NO_CLOSED_FORM
from integrals.series.textbook cimport Textbook, Variation, entropy_of_t, mgf_of_v, shape_sign
from integrals.series.textbook cimport textbook_of, variation
from libc.float cimport DBL_EPSILON
from libc.math cimport exp, expm1, fabs, fma, fmax, fmin, isnan, lgamma, log, log1p
from math.simd cimport LOG_ROOT_TWO_PI, lane, splat

cdef extern from *:
    """
    #define STIRLING_ORDER 1e17 /* from which log Gamma(1 + s) is s (log s - 1) to rounding */
    /* From this s, log E e^(s V) is so large that each raw moment swamps those before it. */
    #define SWAMPING_GUMBEL 40.0
    #define SWAMPING_NORMAL 7.0
    """
    const double STIRLING_ORDER, SWAMPING_GUMBEL, SWAMPING_NORMAL


cdef inline Textbook textbook_law(const Variable* v) noexcept nogil:
    cdef Family family = v.family
    if is_plain(v):
        family.form = PLAIN
    return textbook_of(&family)


# Moments.

cdef inline bint is_swamping(Textbook law, double s) noexcept nogil:
    return fabs(s) > (SWAMPING_NORMAL if law == NORMAL else SWAMPING_GUMBEL)


cdef inline double log_mgf_of_v(Textbook law, double s) noexcept nogil:
    """For a swamping s, which the logistic law does not have."""
    return 0.5 * s * s if law == NORMAL else lgamma(1 + fabs(s))


cdef inline Total textbook_moment(Textbook law, double order, double shape) noexcept nogil:
    """E e^(order V / shape)."""
    cdef double s = order / shape, value
    if is_swamping(law, s):
        value = log_mgf_of_v(law, s)
        return summed(value, 1, 4 * DBL_EPSILON * value, 1, True)
    if shape > 1e300:  # so that shape + order does not overflow
        order, shape = 0.25 * order, 0.25 * shape
    value = lane(mgf_of_v(law, splat(order), splat(shape)), 0)
    return summed(0, value, DBL_EPSILON * (10 + 14 * fabs(s)) * value, 1, True)


cdef inline Total closed_moment(Textbook law, const Variable* v, double order) noexcept nogil:
    """E (scale Y)^order."""
    cdef double shape = v.law.shape, s = order / shape, gain
    cdef Total total
    if fabs(s) > STIRLING_ORDER:  # In this order the logs cannot give inf - inf.
        if law == NORMAL:
            gain = 0.5 * s
        else:
            gain = (log(fabs(order)) - v.law.log_shape - 1) * (1 if s > 0 else -1)
        gain = v.log_base + log(v.scale) + (v.law.log_coef + gain) / shape
        return summed(order * gain, 1, 1, 1, True)
    total = textbook_moment(law, order, shape)
    if is_ordinary(v.coef):
        total = times_power(total, v.coef, s)
        total.error += DBL_EPSILON * fabs(s) * (v.coef_noise + (v.coef != 1)) * total.size
    else:
        total = times_exp(total, s * v.law.log_coef)
    if v.moved_coef == 0 and is_ordinary(v.base * v.scale):  # Else the log is the exact one.
        total.error += DBL_EPSILON * fabs(order) * (v.base != 1 and v.scale != 1) * total.size
        return times_power(total, v.base * v.scale, order)
    return times_exp(total, order * (v.log_base + log(v.scale)))


cdef inline bint closed_central(const Variable* v, int highest, double* out) noexcept nogil:
    """Give the standard deviation in out[0], and the skewness and kurtosis in out[2:highest]."""
    cdef Textbook law = textbook_law(v)
    cdef double s = fmin(1 / v.law.shape, 1e6)  # Past this all of them overflow, at any scale.
    cdef Variation found
    cdef Total deviation
    cdef double shapes[4]
    cdef int k
    if law == NO_CLOSED_FORM:
        return False
    deviation = closed_moment(law, v, 1)
    if is_swamping(law, s):
        deviation.log_scale += 0.5 * log_mgf_of_v(law, 2 * s) - log_mgf_of_v(law, s)
        for k in range(3, 5):
            shapes[k - 1] = exp(log_mgf_of_v(law, k * s) - 0.5 * k * log_mgf_of_v(law, 2 * s))
    else:
        found = variation(law, highest, splat(v.law.shape))
        shapes[2], shapes[3] = lane(found.skewness, 0), lane(found.kurtosis, 0)
        deviation = times_power(deviation, lane(found.deviation, 0), 1)
        if is_ordinary(v.law.shape):
            deviation = times_power(deviation, s, 1)
        else:  # Its log still holds where the shape itself has overflowed.
            deviation.log_scale -= v.law.log_shape
    out[0] = value_of(deviation)
    for k in range(2, highest):
        out[k] = shapes[k]
    return True


# The density.

cdef inline bint closed_entropy(const Variable* v, double* out) noexcept nogil:
    cdef Textbook law = textbook_law(v)
    out[0] = v.log_base + lane(
        entropy_of_t(law, splat(v.law.log_coef), splat(v.law.shape), splat(v.law.log_shape)), 0
    )
    return law != NO_CLOSED_FORM


cdef inline double gamma_argument(double a, double shape) noexcept nogil:
    """a + (a - 1) / shape, which vanishes where the integral of pdf^a starts to diverge."""
    return fma(a, shape, a - 1) / shape if fabs(a * shape) < 1e300 else a + (a - 1) / shape


cdef inline bint closed_density_power(const Variable* v, double a, Total* total) noexcept nogil:
    """The integral of pdf^a, from that of (the density of V)^a e^((1 - a) V / shape)."""
    cdef Textbook law = textbook_law(v)
    cdef double shape = v.law.shape, p, first, second, noise
    cdef double log_width = v.log_base + v.law.log_coef / shape - v.law.log_shape
    if law == GUMBEL or law == MINUS_GUMBEL:
        p = gamma_argument(a, shape_sign(law) * shape)
        first, second = lgamma(p), -p * log(a)
    elif law == LOGISTIC:
        p = gamma_argument(a, shape)
        first, second = lgamma(p) + lgamma(gamma_argument(a, -shape)), -lgamma(2 * a)
    elif law == NORMAL:
        p, first = 1, 0.5 * ((1 - a) / shape) ** 2 / a
        second = (1 - a) * LOG_ROOT_TWO_PI - 0.5 * log(a)
    else:
        return False
    noise = fabs(a - 1) * (fabs(v.log_base) + v.coef_noise / shape + fabs(v.law.log_shape))
    noise += 1 + fabs(first) + fabs(second) + (fabs(a - 1) / (shape * p) if a < 0.5 else 0)
    first += second + (1 - a) * log_width
    total[0] = summed(first, 1, 4 * DBL_EPSILON * noise, 1, True)
    return not isnan(first)


cdef inline bint closed_peak(const Variable* v, double* w) noexcept nogil:
    """The w of the mode, for a density that vanishes at 0."""
    cdef Textbook law = textbook_law(v)
    cdef double shape = v.law.shape
    if law == GUMBEL:
        w[0] = log1p(1 / shape) if shape > 1 else log1p(shape) - v.law.log_shape
    elif law == MINUS_GUMBEL:
        w[0] = log1p(1 / (shape - 1))
    elif law == LOGISTIC:
        w[0] = log1p(2 / (shape - 1))
    elif law == NORMAL:
        w[0] = 1 / shape
    return law != NO_CLOSED_FORM


# Stress and strength.

cdef inline bint is_tilted(const Variable* v) noexcept nogil:
    return (v.family.form == PLAIN or v.family.form == MARSHALL_OLKIN) and not v.family.reflected


cdef inline bint have_one_exponent(const Variable* a, const Variable* b) noexcept nogil:
    return (
        a.family.exponent == b.family.exponent and a.law.shape == b.law.shape
        and a.coef == b.coef and a.law.aux == b.law.aux and a.base == b.base and a.scale == b.scale
    )


cdef inline bint closed_reliability(
    const Variable* strength, const Variable* stress, Total* total
) noexcept nogil:
    """Okasha's first series: k (k - 1 - log k) / (k - 1)^2, where k is the ratio of the tilts."""
    cdef double own = strength.law.form_param, other = stress.law.form_param
    cdef double k = fmin(own, other) / fmax(own, other), log_k, weaker, cubic = 1
    cdef int n
    if not (is_tilted(strength) and is_tilted(stress) and have_one_exponent(strength, stress)):
        return False
    log_k = log(fmax(k, 5e-324))
    if log_k > -1:  # It is 1/2 + (sinh L - L) / (2 sinh(L / 2))^2, with L = log k.
        for n in range(21, 3, -2):
            cubic = 1 + cubic * log_k * log_k / (n * (n - 1))
        weaker = 0.5 + (k * cubic * log_k**3 / (6 * expm1(log_k) ** 2) if log_k else 0)
    else:
        weaker = k * (k - 1 - log_k) / (k - 1) ** 2
    weaker = weaker if own < other else 1 - weaker
    total[0] = summed(0, weaker, 8 * DBL_EPSILON * weaker, 1, True)
    return True

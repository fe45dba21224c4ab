# Closed forms, where t = (log coefficient + V) / shape and V = -w has a textbook law.

from family.law cimport MARSHALL_OLKIN, ODDS, PLAIN, POWER, PROBIT
from integrals.records cimport Total, Variable, is_ordinary, summed, times_exp, times_power
from integrals.records cimport value_of
from integrals.series.mixture cimport is_plain
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, exp, expm1, fabs, fma, fmax, fmin, lgamma, log, log1p, pow, sin, sqrt
from libc.math cimport tgamma
from math.simd cimport LOG_ROOT_TWO_PI, VAST

cdef extern from *:
    """
    #define EULER 0.5772156649015329
    #define STIRLING_ORDER 1e17 /* from which log Gamma(1 + s) is s (log s - 1) to rounding */
    #define TAYLOR_SHAPE 8.0    /* above which the raw moments would cancel in the central ones */
    #define TAYLOR_TERMS 65     /* enough there: the terms of order 4 fall by a half each */
    /* The Taylor coefficients in 1 / shape of E (Y / E Y - 1)^k, for k from 2 to 4. */
    static double gumbel_central[5][TAYLOR_TERMS], logistic_central[5][TAYLOR_TERMS];
    """
    const double EULER, STIRLING_ORDER, TAYLOR_SHAPE
    enum: TAYLOR_TERMS
    double gumbel_central[5][TAYLOR_TERMS]
    double logistic_central[5][TAYLOR_TERMS]

# The law of V.
cdef enum Textbook:
    NO_CLOSED_FORM
    GUMBEL  # Y has an inverse Weibull law
    MINUS_GUMBEL  # a Weibull law
    LOGISTIC
    NORMAL


cdef inline Textbook textbook_law(const Variable* v) noexcept nogil:
    if v.family.exponent == POWER:
        if is_plain(v):
            return MINUS_GUMBEL if v.family.reflected else GUMBEL
        if v.family.form == ODDS:
            return LOGISTIC
        if v.family.form == PROBIT:
            return NORMAL
    return NO_CLOSED_FORM


cdef inline double signed_shape(Textbook law, double shape) noexcept nogil:
    """A Weibull law is an inverse Weibull law of negative shape."""
    return -shape if law == MINUS_GUMBEL else shape


# Raw moments.

cdef inline Total textbook_moment(Textbook law, double order, double shape) noexcept nogil:
    """E e^(s V), where s = order / shape."""
    cdef double s = order / shape, a, value
    if law == NORMAL:
        return summed(0.5 * s * s, 1, DBL_EPSILON * (2 + 2 * s * s), 1, True)
    if law == LOGISTIC:
        a = fmin(fabs(s), (shape - fabs(order)) / shape)
        value = M_PI * fabs(s) / sin(M_PI * a) if fabs(s) > DBL_EPSILON else 1
        return summed(0, value, 4 * DBL_EPSILON * value, 1, True)
    shape = signed_shape(law, shape)
    a = (shape - order) / shape
    if a > 50:
        value = lgamma(a)
        return summed(value, 1, 3 * DBL_EPSILON * value, 1, True)
    # Where the log is small, its exponential is as exact as tgamma and far faster.
    value = exp(lgamma(a)) if 0.01 < a < 3 else tgamma(a)
    return summed(0, value, DBL_EPSILON * (8 + 5 * a) * value, 1, True)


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


# Central moments.

cdef inline double centred(int k, const double* excess) noexcept nogil:
    """A central moment of a law of mean 1, from its raw moments less 1."""
    if k == 2:
        return excess[2]
    if k == 3:
        return excess[3] - 3 * excess[2]
    return excess[4] - 4 * excess[3] + 6 * excess[2]


cdef inline void tabulate_central(
    const double* cumulants, double table[5][TAYLOR_TERMS]
) noexcept nogil:
    """`cumulants` holds the Taylor coefficients of the derivative of log E e^(s V), times s."""
    cdef double raw[TAYLOR_TERMS][5]
    cdef int k, n, i
    for n in range(TAYLOR_TERMS):
        for k in range(2, 5):
            raw[n][k] = n == 0
            for i in range(2, n + 1):
                raw[n][k] += cumulants[i] * (pow(k, i) - k) * raw[n - i][k] / n
        for k in range(2, 5):
            table[k][n] = centred(k, raw[n])


cdef inline void tabulate_closed_forms(const double* zeta) noexcept nogil:
    """Call this once, with Riemann's function at each whole number from 2."""
    cdef double logistic[TAYLOR_TERMS]
    cdef int n
    for n in range(2, TAYLOR_TERMS):
        logistic[n] = 0 if n % 2 else 2 * zeta[n]
    tabulate_central(zeta, gumbel_central)
    tabulate_central(logistic, logistic_central)


cdef inline double taylor_central(Textbook law, int k, double shape) noexcept nogil:
    """E (shape (Y / E Y - 1))^k."""
    cdef const double* table = &logistic_central[k][0] if law == LOGISTIC else &gumbel_central[k][0]
    cdef double total = 0, s = 1 / signed_shape(law, shape)
    cdef int n
    for n in range(18 * k - 8, k - 1, -1):  # The terms fall by k / shape each.
        total = total * s + table[n]
    return -total if law == MINUS_GUMBEL and k == 3 else total


cdef inline void log_ratios(Textbook law, double shape, int highest, double* out) noexcept nogil:
    """log E (Y / E Y)^k."""
    # 1 + k step does not round. Past the cap every moment overflows, whatever the scale.
    cdef double step = (1 + fmin(1 / shape, 1e6)) - 1
    cdef int k
    for k in range(1, highest + 1):
        if law == MINUS_GUMBEL:
            out[k] = lgamma(1 + k * step)
        elif law == GUMBEL:
            out[k] = lgamma((shape - k) / shape)
        else:
            out[k] = log(textbook_moment(law, k, shape).sum)
    for k in range(2, highest + 1):
        out[k] -= k * out[1]


cdef inline Total variation(Textbook law, const Variable* v, int highest, double* out) noexcept nogil:
    """Return the deviation over the mean, and give the skewness and excess kurtosis."""
    cdef double shape = v.law.shape, sigma, growth
    cdef double logs[5]
    cdef double[5] central = [0, 0, 0, 0, 0]
    cdef int k
    if law == NORMAL:
        sigma = 1 / shape
        growth = expm1(sigma * sigma)
        out[2] = (growth + 3) * (sqrt(growth) if is_ordinary(growth) or growth > 1 else sigma)
        out[3] = growth * (16 + growth * (15 + growth * (6 + growth)))
        if growth > VAST:
            return summed(0.5 * sigma * sigma, 1, 0, 1, True)
        return summed(0, sqrt(growth), 0, 1, True) if growth > 1e-100 else over_shape(v, 1)
    if shape > TAYLOR_SHAPE:
        for k in range(2, highest + 1):
            central[k] = taylor_central(law, k, shape)
    else:
        log_ratios(law, shape, highest, logs)
        if logs[2] > 40:  # Each raw moment swamps those before it.
            for k in range(3, highest + 1):
                out[k - 1] = exp(logs[k] - 0.5 * k * logs[2])
            return summed(0.5 * logs[2], 1, 0, 1, True)
        for k in range(2, highest + 1):
            logs[k] = expm1(logs[k])
            central[k] = centred(k, logs)
    if highest >= 3:
        out[2] = central[3] / (central[2] * sqrt(central[2]))
    if highest >= 4:
        out[3] = central[4] / (central[2] * central[2]) - 3
    if shape > TAYLOR_SHAPE:
        return over_shape(v, sqrt(central[2]))
    return summed(0, sqrt(central[2]), 0, 1, True)


cdef inline Total over_shape(const Variable* v, double value) noexcept nogil:
    """The log of a shape still holds where the shape itself has overflowed."""
    if is_ordinary(v.law.shape):
        return summed(0, value / v.law.shape, 0, 1, True)
    return summed(-v.law.log_shape, value, 0, 1, True)


cdef inline bint closed_central(const Variable* v, int highest, double* out) noexcept nogil:
    """Give the standard deviation in out[0], and the skewness and kurtosis in out[2:highest]."""
    cdef Textbook law = textbook_law(v)
    cdef Total mean, ratio
    if law == NO_CLOSED_FORM:
        return False
    mean, ratio = closed_moment(law, v, 1), variation(law, v, highest, out)
    mean.log_scale += ratio.log_scale
    out[0] = value_of(times_power(mean, ratio.sum, 1))
    return True


# The density.

cdef inline bint closed_entropy(const Variable* v, double* out) noexcept nogil:
    cdef Textbook law = textbook_law(v)
    cdef double own, mean = 0  # the entropy and the mean of V
    if law == GUMBEL or law == MINUS_GUMBEL:
        own, mean = 1 + EULER, signed_shape(law, EULER)
    elif law == LOGISTIC:
        own = 2
    elif law == NORMAL:
        own = 0.5 + LOG_ROOT_TWO_PI
    else:
        return False
    out[0] = own + (mean + v.law.log_coef) / v.law.shape - v.law.log_shape + v.log_base
    return True


cdef inline double gamma_argument(double a, double shape) noexcept nogil:
    """a + (a - 1) / shape, which vanishes where the integral of pdf^a starts to diverge."""
    return fma(a, shape, a - 1) / shape if fabs(shape) < 1e15 and a < 1e15 else a + (a - 1) / shape


cdef inline bint closed_density_power(const Variable* v, double a, Total* total) noexcept nogil:
    """The integral of pdf^a, from that of (the density of V)^a e^((1 - a) V / shape)."""
    cdef Textbook law = textbook_law(v)
    cdef double shape = v.law.shape, p, first, second, noise
    cdef double log_width = v.log_base + v.law.log_coef / shape - v.law.log_shape
    if law == GUMBEL or law == MINUS_GUMBEL:
        p = gamma_argument(a, signed_shape(law, shape))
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
    return first == first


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

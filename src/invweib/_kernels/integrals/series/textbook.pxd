# The laws that have closed forms: there t = (log coefficient + V) / shape, where V = -w has a
# textbook law. These are the formulas for V, on vectors.

from family.law cimport ODDS, PLAIN, POWER, PROBIT, Family
from libc.math cimport pow
from math.simd cimport LOG_ROOT_TWO_PI, above, any_lane, below, mask, polynomial, splat, vec, vexp
from math.simd cimport vexp_minus, vmin, vsqrt, where

cdef extern from *:
    """
    #define EULER 0.5772156649015329
    #define GAMMA_TERMS 22    /* of 1 / Gamma(1 + x), which are enough for |x| <= 1/2 */
    #define GAMMA_REACH 170.0 /* beyond which it overflows */
    #define TAYLOR_SHAPE 5.0  /* above which the raw moments would cancel in the central ones */
    #define TAYLOR_TERMS 180  /* enough there: the terms of order k fall by k / shape each */
    static double reciprocal_gamma[GAMMA_TERMS];
    /* The Taylor coefficients in 1 / shape of E (Y / E Y - 1)^k, for k from 2 to 4. */
    static double gumbel_central[5][TAYLOR_TERMS], logistic_central[5][TAYLOR_TERMS];
    """
    const double EULER, GAMMA_REACH, TAYLOR_SHAPE
    enum: GAMMA_TERMS, TAYLOR_TERMS
    double reciprocal_gamma[GAMMA_TERMS]
    double gumbel_central[5][TAYLOR_TERMS]
    double logistic_central[5][TAYLOR_TERMS]

cdef enum Textbook:
    NO_CLOSED_FORM
    GUMBEL  # Y has an inverse Weibull law
    MINUS_GUMBEL  # a Weibull law
    LOGISTIC
    NORMAL


cdef struct Variation:
    vec deviation  # over the mean, and times the shape
    vec skewness
    vec kurtosis  # excess


cdef inline Textbook textbook_of(const Family* family) noexcept nogil:
    if family.exponent == POWER:
        if family.form == PLAIN:
            return MINUS_GUMBEL if family.reflected else GUMBEL
        if family.form == ODDS:
            return LOGISTIC
        if family.form == PROBIT:
            return NORMAL
    return NO_CLOSED_FORM


cdef inline double shape_sign(Textbook law) noexcept nogil:
    """A Weibull law is an inverse Weibull law of negative shape."""
    return -1 if law == MINUS_GUMBEL else 1


cdef inline vec centred(int k, const vec* excess) noexcept nogil:
    """A central moment of a law of mean 1, from its raw moments less 1."""
    if k == 2:
        return excess[2]
    if k == 3:
        return excess[3] - 3.0 * excess[2]
    return excess[4] - 4.0 * excess[3] + 6.0 * excess[2]


cdef inline void exp_series(const double* log_terms, int count, double* out) noexcept nogil:
    """The Taylor coefficients of e^g, from those of x g'(x)."""
    cdef int n, i
    for n in range(count):
        out[n] = n == 0
        for i in range(1, n + 1):
            out[n] += log_terms[i] * out[n - i] / n


cdef inline void tabulate_central(
    const double* cumulants, double table[5][TAYLOR_TERMS]
) noexcept nogil:
    """`cumulants` holds the Taylor coefficients of s K'(s), where K(s) = log E e^(s V)."""
    cdef double log_terms[TAYLOR_TERMS]
    cdef int k, n
    for k in range(2, 5):
        for n in range(TAYLOR_TERMS):
            log_terms[n] = cumulants[n] * (pow(k, n) - k)
        exp_series(log_terms, TAYLOR_TERMS, table[k])
    for n in range(TAYLOR_TERMS):
        table[4][n] += 6 * table[2][n] - 4 * table[3][n]
        table[3][n] -= 3 * table[2][n]


cdef inline int tabulate_textbook() except -1:
    """Call this once, as a module loads."""
    from scipy.special import zeta
    cdef list zetas = [0, EULER, *zeta(list(range(2, TAYLOR_TERMS))).tolist()]
    cdef double terms[3][TAYLOR_TERMS]
    cdef int n
    for n in range(TAYLOR_TERMS):
        terms[0][n] = zetas[n]
        terms[1][n] = 0 if n % 2 else 2 * terms[0][n]
        terms[2][n] = terms[0][n] if n % 2 else -terms[0][n]
    tabulate_central(terms[0], gumbel_central)
    tabulate_central(terms[1], logistic_central)
    exp_series(terms[2], GAMMA_TERMS, reciprocal_gamma)
    return 0


cdef inline vec gamma(vec a) noexcept nogil:
    """For 0 < a < GAMMA_REACH, in about `a` steps. It is exact at small whole numbers."""
    cdef vec product = splat(1)
    cdef mask large = above(a, 1.5) & below(a, GAMMA_REACH), small
    while any_lane(large):
        a = where(large, a - 1.0, a)
        product = where(large, product * a, product)
        large &= above(a, 1.5)
    small = below(a, 0.5)
    product /= where(small, a, splat(1))
    return product / polynomial(reciprocal_gamma, GAMMA_TERMS, where(small, a, a - 1.0))


cdef inline vec mgf_of_v(Textbook law, vec order, vec shape) noexcept nogil:
    """E e^(order V / shape), for an order that `gamma` can reach. It is exact near a pole."""
    if law == NORMAL:
        return vexp(0.5 * (order / shape) * (order / shape))
    if law == LOGISTIC:
        return gamma((shape - order) / shape) * gamma((shape + order) / shape)
    return gamma((shape - shape_sign(law) * order) / shape)


cdef inline vec central_by_series(Textbook law, int k, vec shape) noexcept nogil:
    """E (shape (Y / E Y - 1))^k."""
    cdef const double* table = &logistic_central[k][k] if law == LOGISTIC else &gumbel_central[k][k]
    cdef int count = 44 if k == 2 else 78 if k == 3 else TAYLOR_TERMS - 4
    cdef vec s = shape_sign(law) * vmin(splat(1) / shape, splat(1 / TAYLOR_SHAPE))
    return polynomial(table, count, s) * (shape_sign(law) if k == 3 else 1.0)


cdef inline void central_by_moments(Textbook law, int highest, vec shape, vec* out) noexcept nogil:
    """The same, for each k from 2."""
    cdef vec excess[5]
    cdef vec step = splat(1), divisor = shape, mean, power, stretch = shape
    cdef int k
    if law == MINUS_GUMBEL:  # With no pole to mind, take a step for which 1 + k step is exact.
        step, divisor = (1.0 + step / shape) - 1.0, splat(1)
    power = mean = mgf_of_v(law, step, divisor)
    for k in range(2, highest + 1):
        power, stretch = power * mean, stretch * shape
        excess[k] = mgf_of_v(law, <double>k * step, divisor) / power - 1.0
        out[k] = stretch * centred(k, excess)


cdef inline Variation lognormal_variation(vec shape) noexcept nogil:
    cdef vec square = splat(1) / (shape * shape), growth, kept = vexp_minus(square, &growth)
    cdef Variation out
    growth /= kept
    out.deviation = where(above(square, 1e-17), vsqrt(growth / square), splat(1))
    out.skewness = (growth + 3.0) * (out.deviation / shape)
    out.kurtosis = growth * (16.0 + growth * (15.0 + growth * (6.0 + growth)))
    return out


cdef inline Variation variation(Textbook law, int highest, vec shape) noexcept nogil:
    """What the moments up to `highest` give. They must exist, and be doubles."""
    cdef vec central[5]
    cdef mask narrow = above(shape, TAYLOR_SHAPE)
    cdef int k
    if law == NORMAL:
        return lognormal_variation(shape)
    for k in range(5):
        central[k] = splat(1)
    if any_lane(~narrow):
        central_by_moments(law, highest, shape, central)
    if any_lane(narrow):
        for k in range(2, highest + 1):
            central[k] = where(narrow, central_by_series(law, k, shape), central[k])
    central[1] = vsqrt(central[2])
    for k in range(3, 5):
        central[k] /= central[2]
    return Variation(central[1], central[3] / central[1], central[4] / central[2] - 3.0)


cdef inline vec entropy_of_t(Textbook law, vec log_coef, vec shape, vec log_shape) noexcept nogil:
    """The entropy of e^t: that of t, plus its mean."""
    if law == NORMAL:
        return (0.5 + LOG_ROOT_TWO_PI) + log_coef / shape - log_shape
    if law == LOGISTIC:
        return 2.0 + log_coef / shape - log_shape
    return (1 + EULER) + (shape_sign(law) * EULER + log_coef) / shape - log_shape

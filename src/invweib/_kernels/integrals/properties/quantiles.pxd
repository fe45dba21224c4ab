# Measures of shape from quantiles. They are taken from gaps in t, so they hold where the quantiles
# themselves leave the doubles, or differ by less than their rounding.

from integrals.curve cimport drop_far_bound, is_one_power, keep_ratios_only, t_at_w
from integrals.partition cimport quantile
from integrals.records cimport Total, Variable, exact_if
from integrals.variable cimport w_at_cdf
from libc.math cimport INFINITY, expm1, fabs, fmax, fmin, log
from math.simd cimport TINY, VAST

cdef extern from *:
    """
    /* A gap has eight digits left if it is this share of t, and this far above underflow. */
    #define CLEAR_GAP 1e-7
    #define LEAST_GAP 1e-315
    """
    const double CLEAR_GAP, LEAST_GAP


cdef inline double t_at_cdf(const Variable* v, double cdf) noexcept nogil:
    cdef double t = t_at_w(v, w_at_cdf(v, cdf))
    return -VAST if t < -VAST else VAST if t > VAST else t


cdef inline double log_odds_ratio(double cdf) noexcept nogil:
    """Against the third quartile."""
    return log(cdf / (3 - 3 * cdf))


cdef inline bint gaps_below_q3(
    Variable v, const double* cdfs, int count, double* gaps
) noexcept nogil:
    """Give 1 - quantile / Q3 for each cdf, and tell whether rounding has left them clear.

    A single gap is right in itself; of several, only the ratios are.
    """
    cdef double top, least = 0
    cdef bint clear = True, ordered = True
    cdef int i
    drop_far_bound(&v)
    if is_one_power(&v):
        v.law.log_coef = 0
    if count > 1:
        keep_ratios_only(&v)
        least = LEAST_GAP
    top = t_at_cdf(&v, 0.75)
    least = fmax(least, CLEAR_GAP * fmin(fabs(top), 1e9))  # A gap of 100 needs no digits.
    for i in range(count):
        if fabs(top) == VAST:  # Quantiles whose logs overflow are infinitely far apart.
            gaps[i] = log_odds_ratio(cdfs[i]) * INFINITY
        else:
            gaps[i] = t_at_cdf(&v, cdfs[i]) - top
        clear &= fabs(gaps[i]) >= least
        ordered &= gaps[i] * (cdfs[i] - 0.75) > 0
    for i in range(count):
        # Where nothing is left of them, a narrow logistic law stands in.
        gaps[i] = -expm1(gaps[i] if clear or ordered else TINY * log_odds_ratio(cdfs[i]))
    return clear


cdef inline Total bowley_skewness(const Variable* v) noexcept nogil:
    cdef double[2] cdfs = [0.25, 0.5]
    cdef double gaps[2]
    cdef bint clear = gaps_below_q3(v[0], cdfs, 2, gaps)
    return exact_if(clear, 2 * gaps[1] / gaps[0] - 1)


cdef inline Total percentile_kurtosis(const Variable* v) noexcept nogil:
    cdef double[3] cdfs = [0.1, 0.25, 0.9]
    cdef double gaps[3]
    cdef bint clear = gaps_below_q3(v[0], cdfs, 3, gaps)
    return exact_if(clear, gaps[1] / (2 * (gaps[0] - gaps[2])))


cdef inline Total quartile_deviation(const Variable* v) noexcept nogil:
    cdef double cdf = 0.25, gap, shift = 0
    cdef bint clear = gaps_below_q3(v[0], &cdf, 1, &gap)
    if v.loc != 0:
        shift = v.loc / (v.scale * quantile(v, 0.75))
    return exact_if(clear, gap / (2 - gap + 2 * shift))

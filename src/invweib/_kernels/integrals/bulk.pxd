# The commonest closed forms for a vector of laws at once, which is ten times faster than a row at
# a time. A mask tells which lanes were served: those where nothing is near overflow.

from family.law cimport Law, Placement
from integrals.records cimport LOWER, UPPER
from integrals.series.textbook cimport Textbook, Variation, entropy_of_t, mgf_of_v, variation
from math.simd cimport any_lane, at_most, below, between, equal, less, mask, splat, vabs, vec, vexp
from math.simd cimport vlog, where

cdef extern from *:
    """
    #define BULK_LOG 8.0    /* an exponential of less than this is good to a few roundings */
    #define BULK_ORDER 20.0 /* over the shape: E e^(s V) stays below 1e100 */
    #define BULK_SIZE 1e40  /* four powers of this, and that, are still a double */
    """
    const double BULK_LOG, BULK_ORDER, BULK_SIZE


# A vector of variables loc + scale Y, with the laws of Y.
cdef struct Variables:
    Law law
    Placement at
    vec loc
    vec scale
    vec tail_index[2]
    bint repeats  # only loc and scale differ from the vector before, so the next two still hold
    vec mgf
    Variation variation


cdef inline mask is_moderate(vec x) noexcept nogil:
    return between(x, 1 / BULK_SIZE, BULK_SIZE)


cdef inline mask has_moment(const Variables* v, vec order) noexcept nogil:
    cdef mask finite = less(-v.tail_index[LOWER], order) & less(order, v.tail_index[UPPER])
    return finite & less(vabs(order), BULK_ORDER * v.law.shape) & is_moderate(v.law.shape)


cdef inline mask bulk_moment(Textbook law, Variables* v, vec order, vec* out) noexcept nogil:
    """E (scale Y)^order."""
    cdef vec unit = v.at.base * v.scale, rest = order, log_factor = order / v.law.shape
    cdef mask served = has_moment(v, order) & is_moderate(unit), whole
    cdef int _
    if not v.repeats:
        v.mgf = mgf_of_v(law, where(has_moment(v, order), order, splat(0)), v.law.shape)
    out[0] = v.mgf
    for _ in range(4):  # Whole powers of the unit are exact.
        whole = at_most(splat(1), rest)
        out[0], rest = where(whole, out[0] * unit, out[0]), where(whole, rest - 1.0, rest)
    log_factor *= v.law.log_coef
    served &= below(vabs(log_factor), BULK_LOG)
    if any_lane(~equal(rest, splat(0))):
        log_factor += rest * vlog(unit)
    if any_lane(~equal(log_factor, splat(0))):
        out[0] *= vexp(log_factor)
    return served & below(vabs(log_factor), BULK_LOG)


cdef inline mask bulk_central(Textbook law, Variables* v, int highest, vec* out) noexcept nogil:
    """The standard deviation, variance, skewness and excess kurtosis."""
    cdef mask exists = has_moment(v, splat(highest))
    cdef mask served = bulk_moment(law, v, splat(1), out) & exists
    if not v.repeats:
        v.variation = variation(law, highest, where(exists, v.law.shape, splat(BULK_SIZE)))
        v.variation.deviation /= v.law.shape
    out[0] *= v.variation.deviation
    out[1], out[2], out[3] = out[0] * out[0], v.variation.skewness, v.variation.kurtosis
    return served


cdef inline void bulk_entropy(Textbook law, const Variables* v, vec* out) noexcept nogil:
    out[0] = entropy_of_t(law, v.law.log_coef, v.law.shape, v.law.log_shape) + v.at.log_unit
    if any_lane(~equal(v.scale, splat(1))):
        out[0] += vlog(v.scale)

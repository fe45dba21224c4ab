# The odds form: F = 1 / (1 + z). It reads log z alone, and so needs a bare point.

from family.exponential cimport power_decay
from family.law cimport CDF, DENSITY, Decay, Part, Point, Term, term_without_param
from libc.math cimport asinh
from math.jet cimport Jet, constant, jet_sinh, negated
from math.simd cimport above, lane, softplus, splat, vabs, vec, vexp, vlog, vlog1p, vmax, vmin
from math.simd cimport where


cdef inline Term term(Part part, const Point* p) noexcept nogil:
    cdef vec w = p.log_norm, odds = vexp(-vabs(w))  # of the smaller tail
    cdef vec log_larger = -vlog1p(odds), larger = splat(1) / (1.0 + odds), smaller = odds * larger
    cdef vec cdf = where(above(w, 0), smaller, larger), sf = where(above(w, 0), larger, smaller)
    if part == DENSITY:
        return term_without_param(2.0 * log_larger - vabs(w), -2.0 * sf, -2.0 * cdf * sf)
    if part == CDF:
        return term_without_param(log_larger - vmax(splat(0), w), -sf, -cdf * sf)
    return term_without_param(log_larger + vmin(splat(0), w), cdf, -cdf * sf)


cdef inline vec log_hazard(const Point* p) noexcept nogil:
    return -softplus(p.log_norm)


cdef inline vec log_reversed_hazard(const Point* p) noexcept nogil:
    return -softplus(-p.log_norm)


cdef inline vec log_z_at(vec cdf, vec sf) noexcept nogil:
    return vlog(sf) - vlog(cdf)


cdef inline Decay decay() noexcept nogil:
    return power_decay(splat(1))


cdef inline void anchor(Jet height, Jet* log_z, Jet* log_steepness) noexcept nogil:
    """log z and log(-d logit F / d log z), at the point where logit F = sinh(height)."""
    log_z[0], log_steepness[0] = negated(jet_sinh(height)), constant(splat(0))


cdef inline double height_at(vec log_z) noexcept nogil:
    return asinh(-lane(log_z, 0))

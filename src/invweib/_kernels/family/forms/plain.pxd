# The plain form: F = e^-z.

from family.exponential cimport Exponential, exponential, exponential_decay, log_m, power_decay
from family.law cimport CDF, DENSITY, Decay, Part, Point, Term, term_without_param
from math.simd cimport splat, vec, vlog, vlog_near_one


cdef inline Term term(Part part, const Point* p) noexcept nogil:
    cdef Exponential d
    if part == DENSITY:
        return term_without_param(p.log_norm - p.z, -p.norm, -p.norm)
    if part == CDF:
        return term_without_param(-p.z, -p.norm, -p.norm)
    d = exponential(p)
    return log_m(&d)


cdef inline vec log_hazard(const Point* p) noexcept nogil:
    return exponential(p).log_norm_over_m - p.z


cdef inline vec log_reversed_hazard(const Point* p) noexcept nogil:
    return p.log_norm


cdef inline vec log_z_at(vec cdf, vec sf) noexcept nogil:
    return vlog(-vlog_near_one(cdf, -sf))


cdef inline Decay decay(bint upper) noexcept nogil:
    return power_decay(splat(1)) if upper else exponential_decay(splat(1))

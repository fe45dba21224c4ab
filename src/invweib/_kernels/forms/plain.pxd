# The plain form: F = e^-z.

from decay cimport Decay, log_m, untilted
from law cimport CDF, DENSITY, Part, Point, Term
from simd cimport vec, vlog, vlog_near_one


cdef inline Term term(Part part, const Point* p, const Decay* d) noexcept nogil:
    if part == DENSITY:
        return untilted(p.log_size - p.z, -p.size, -p.size)
    if part == CDF:
        return untilted(-p.z, -p.size, -p.size)
    return log_m(d)


cdef inline vec log_hazard(const Point* p, const Decay* d) noexcept nogil:
    return d.log_size_over_m - p.z


cdef inline vec log_reversed_hazard(const Point* p) noexcept nogil:
    return p.log_size


cdef inline vec log_z_at(vec cdf, vec sf) noexcept nogil:
    return vlog(-vlog_near_one(cdf, -sf))

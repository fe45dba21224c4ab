# e^-z and 1 - e^-z, from which most forms are made, with their logs kept exact in both tails.

from family.law cimport Decay, Point, Term, bare_point, term_without_param
from libc.math cimport INFINITY
from math.jet cimport Jet, compose
from math.simd cimport LOG_ROUNDING, VAST, above, below, mask, splat, vec, vexp, vexp_minus, vlog
from math.simd cimport vlog_near_one, vmin, where


cdef struct Exponential:
    vec e  # e^-z
    vec m  # 1 - e^-z
    vec log_m
    vec log_norm_over_m
    vec norm  # capped, so that it gives 0 when multiplied by an e that underflowed
    vec ratio  # norm / (e^z - 1)


cdef inline mask is_linear(vec z) noexcept nogil:
    """Where 1 - e^-z is z to rounding, and so is taken from the log of z."""
    return below(z, 1e-17)


cdef inline Exponential exponential(const Point* p) noexcept nogil:
    cdef Exponential d
    cdef mask linear = is_linear(p.z)
    cdef vec log_part
    d.e = vexp_minus(p.z, &d.m)
    log_part = vlog_near_one(
        where(linear, p.z_over_norm, d.m), where(linear, p.z_over_norm - 1.0, -d.e)
    )
    d.log_m = where(linear, p.log_norm + log_part, log_part)
    d.log_norm_over_m = where(linear, splat(0), p.log_norm) - log_part
    d.norm = vmin(splat(VAST), p.norm)
    d.ratio = where(linear, splat(1), d.norm * d.e) / where(linear, p.z_over_norm, d.m)
    return d


cdef inline vec log_complement_or(mask large, vec other_tail, vec x) noexcept nogil:
    """The log of a large tail, taken through the other one; elsewhere the log of x."""
    return vlog_near_one(where(large, 1.0 - other_tail, x), where(large, -other_tail, x - 1.0))


cdef inline Term log_m(const Exponential* d) noexcept nogil:
    """g = log(1 - e^-z)."""
    return term_without_param(d.log_m, d.ratio, d.ratio * (1.0 - d.ratio - d.norm))


cdef inline Term swap_tails(const Point* p, const Exponential* d) noexcept nogil:
    """g = log h, where e^-h + e^-z = 1: from one complementary log-log to the other."""
    cdef mask far = above(p.z, LOG_ROUNDING)
    cdef vec dz = where(far, -p.norm, d.ratio / d.log_m)
    return term_without_param(
        where(far, -p.z, vlog(-d.log_m)),
        dz,
        where(far, dz, dz * ((1.0 - d.ratio) - (d.norm + dz))),
    )


cdef inline Term log_m_at(vec log_z) noexcept nogil:
    cdef Point p = bare_point(vexp(log_z), log_z)
    cdef Exponential d = exponential(&p)
    return log_m(&d)


cdef inline Term swap_tails_at(vec log_z) noexcept nogil:
    cdef Point p = bare_point(vexp(log_z), log_z)
    cdef Exponential d = exponential(&p)
    return swap_tails(&p, &d)


cdef inline Jet of_log_z(Jet log_z, Term g) noexcept nogil:
    """g(z), for a term taken at a bare point."""
    return compose(log_z, g.value, g.dz, g.dz2)


cdef inline Decay exponential_decay(vec rate) noexcept nogil:
    return Decay(splat(INFINITY), rate)


cdef inline Decay power_decay(vec power) noexcept nogil:
    return Decay(power, splat(0))

# The probit form: F = Phi(-log z). It reads log z alone, and so needs a bare point.

from family.exponential cimport power_decay
from family.law cimport CDF, DENSITY, Decay, Part, Point, Term, term_without_param
from libc.math cimport INFINITY
from math.simd cimport LOG_ROOT_TWO_PI, VAST, below, less, mask, mills_ratio
from math.simd cimport normal_tail_point, splat, vabs, vec, vexp, vlog_near_one, vmin, where


cdef struct Tail:
    vec log_probability  # log Phi(w)
    vec log_hazard  # log(phi(w) / Phi(w))
    vec hazard
    vec mean_excess  # hazard + w


cdef inline vec log_density(vec w) noexcept nogil:
    return -0.5 * w * w - LOG_ROOT_TWO_PI


cdef inline Tail tail(vec w) noexcept nogil:
    cdef Tail out
    cdef mask small = below(w, 0)
    cdef vec a = vmin(splat(VAST), vabs(w)), ratio = mills_ratio(a), density = vexp(log_density(a))
    cdef vec factor = where(small, ratio, 1.0 - density * ratio)
    cdef vec log_factor = vlog_near_one(factor, where(small, ratio - 1.0, -density * ratio))
    cdef vec y = splat(1) / (a * a)
    out.log_probability = log_factor + where(small, log_density(a), splat(0))
    out.log_hazard = where(small, splat(0), log_density(a)) - log_factor
    out.hazard = where(small, splat(1), density) / factor
    # From -100 on the sum loses more digits than four terms of its asymptotic series do.
    out.mean_excess = where(
        below(w, -100), (1.0 - y * (2.0 - y * (10.0 - 74.0 * y))) / a, out.hazard + w
    )
    return out


cdef inline Term term(Part part, const Point* p) noexcept nogil:
    cdef double sign = -1 if part == CDF else 1
    cdef Tail one
    if part == DENSITY:
        return term_without_param(log_density(p.log_norm), -p.log_norm - 1.0, splat(-1))
    one = tail(sign * p.log_norm)
    return term_without_param(one.log_probability, sign * one.hazard, -one.hazard * one.mean_excess)


cdef inline vec log_hazard(const Point* p) noexcept nogil:
    return tail(p.log_norm).log_hazard


cdef inline vec log_reversed_hazard(const Point* p) noexcept nogil:
    return tail(-p.log_norm).log_hazard


cdef inline vec log_z_at(vec cdf, vec sf) noexcept nogil:
    cdef vec a = normal_tail_point(vmin(cdf, sf))
    return where(less(cdf, sf), a, -a)


cdef inline Decay decay() noexcept nogil:
    return power_decay(splat(INFINITY))

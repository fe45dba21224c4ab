# The exponentiated form: S = (1 - e^-z)^power = e^-H. The form's parameter is the power.

from family.exponential cimport Exponential, exponential, exponential_decay, is_linear, log_m
from family.exponential cimport of_log_z, power_decay, swap_tails, swap_tails_at
from family.law cimport DENSITY, SF, Decay, Law, Part, Point, Term, bare_point, term_without_param
from libc.math cimport asinh
from math.jet cimport Jet, jet_sinh, minus, pick
from math.simd cimport LOG_ROUNDING, LOG_VAST, VAST, above, any_lane, below, rarely, splat, vec
from math.simd cimport lane, mask, vexp, vlog, vlog_near_one, where


cdef inline Point cumulative_hazard(const Law* law, const Exponential* d, vec log_h) noexcept nogil:
    """H as a point, for F = 1 - e^-H; log_h is log(H / power)."""
    cdef vec total = -law.form_param * d.log_m
    cdef vec log_total = law.log_form_param + log_h
    if rarely(any_lane(below(log_h, -LOG_VAST))):
        total = where(below(log_h, -LOG_VAST), vexp(log_total), total)
    return bare_point(total, log_total)


cdef inline vec log_hazard_at(const Law* law, const Point* p, const Exponential* d) noexcept nogil:
    return (law.log_form_param - p.z) + d.log_norm_over_m


cdef inline Term survival_term(const Law* law, const Point* p, const Exponential* d) noexcept nogil:
    cdef Term g = log_m(d)
    cdef vec power = law.form_param, value = power * g.value, dz = power * g.dz, dz2 = power * g.dz2
    # e^-z can underflow where its product with a large power does not.
    cdef mask faint = above(p.z, LOG_VAST)
    if rarely(any_lane(faint)):
        value = where(faint, -vexp(law.log_form_param - p.z), value)
        dz = where(faint, -d.norm * value, dz)
        dz2 = where(faint, dz * (1.0 - d.norm), dz2)
    return Term(value, dz, dz2, value, dz, splat(0))


cdef inline Term term(Part part, const Law* law, const Point* p) noexcept nogil:
    cdef Exponential survival, d = exponential(p)
    cdef Term inner, g = log_m(&d)
    cdef vec power = law.form_param, log_sf = power * g.value
    cdef Point hazard
    if part == DENSITY:
        return Term(
            log_hazard_at(law, p, &d) + log_sf,
            (power - 1.0) * g.dz - p.norm,
            (power - 1.0) * g.dz2 - p.norm,
            1.0 + log_sf,
            power * g.dz,
            splat(-1),
        )
    if part == SF:
        return survival_term(law, p, &d)
    inner = swap_tails(p, &d)
    hazard = cumulative_hazard(law, &d, inner.value)
    survival = exponential(&hazard)
    g = log_m(&survival)
    return Term(
        g.value,
        g.dz * inner.dz,
        g.dz2 * inner.dz * inner.dz + g.dz * inner.dz2,
        g.dz,
        g.dz2 * inner.dz,
        -g.dz * (g.dz + survival.norm),
    )


cdef inline vec log_hazard(const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    return log_hazard_at(law, p, &d)


cdef inline vec log_reversed_hazard(const Law* law, const Point* p) noexcept nogil:
    # f / F = (hazard / H) (H / F) S. In the first factor e^-z cancels, however large z is.
    cdef Exponential d = exponential(p)
    cdef vec log_h = swap_tails(p, &d).value
    cdef Point hazard = cumulative_hazard(law, &d, log_h)
    cdef vec rest = where(above(p.z, LOG_ROUNDING), splat(0), p.z + log_h)
    cdef vec log_ratio = d.log_norm_over_m - rest + exponential(&hazard).log_norm_over_m - hazard.z
    return where(below(hazard.z, VAST), log_ratio, -hazard.z)


cdef inline vec log_z_at(const Law* law, vec cdf, vec sf) noexcept nogil:
    cdef vec total = -vlog_near_one(sf, -cdf)
    cdef Point h = bare_point(total / law.form_param, splat(0))
    cdef Exponential d
    if rarely(any_lane(is_linear(h.z))):  # The log of h is read nowhere else.
        h.log_norm = vlog(total) - law.log_form_param
    d = exponential(&h)
    return swap_tails(&h, &d).value


cdef inline Decay decay(const Law* law, bint upper) noexcept nogil:
    return power_decay(law.form_param) if upper else exponential_decay(splat(1))


cdef inline void anchor(Jet height, Jet log_power, Jet* log_z, Jet* log_steepness) noexcept nogil:
    """log z and log(-d log H / d log z), at the point where log H = height.

    Below 0, log H is the height's sinh, since there it can fall as far as -z.
    """
    cdef Jet log_h = minus(pick(below(height.value, 0), jet_sinh(height), height), log_power)
    cdef Point h = bare_point(vexp(log_h.value), log_h.value)
    cdef Exponential d = exponential(&h)
    cdef Term g = swap_tails(&h, &d)
    cdef Term log_rest = log_m(&d)
    log_z[0] = of_log_z(log_h, g)
    # The steepness is z (e^h - 1) / h; log z + h goes first, since it vanishes for large h.
    log_steepness[0] = of_log_z(
        log_h,
        term_without_param(
            (g.value + h.z) - d.log_norm_over_m,
            (g.dz + h.z) + log_rest.dz - 1.0,
            (g.dz2 + h.z) + log_rest.dz2,
        ),
    )


cdef inline double height_at(vec log_z, vec log_power) noexcept nogil:
    cdef double log_total = lane(log_power + swap_tails_at(log_z).value, 0)
    return asinh(log_total) if log_total < 0 else log_total

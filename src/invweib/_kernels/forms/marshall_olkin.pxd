# The Marshall-Olkin form: F = e^-z / D, where D = e^-z + tilt (1 - e^-z) never cancels.

from decay cimport Decay, bare_point, decay
from jet cimport Jet, compose, constant, jet_sinh, minus, plus
from law cimport CDF, DENSITY, Law, Part, Point, Term
from libc.math cimport asinh
from simd cimport (
    above,
    any_lane,
    below,
    between,
    mask,
    rarely,
    softplus,
    splat,
    vec,
    vexp,
    vlog,
    vlog1p,
    vlog_near_one,
    where,
)


cdef inline vec denominator(const Law* law, const Decay* d) noexcept nogil:
    return d.e + law.tilt * d.m


cdef inline vec log_tail(vec other_tail, vec log_numerator, vec total) noexcept nogil:
    """The log of a tail, taken through the other tail where that is the small one."""
    cdef mask large = below(other_tail, 0.5)
    cdef vec log_part = vlog_near_one(
        where(large, 1.0 - other_tail, total), where(large, -other_tail, total - 1.0)
    )
    return where(large, log_part, log_numerator - log_part)


cdef inline Term term(Part part, const Law* law, const Point* p, const Decay* d) noexcept nogil:
    cdef vec total = denominator(law, d)
    cdef vec inverse = splat(1) / total
    cdef vec cdf = d.e * inverse
    cdef vec sf = law.tilt * d.m * inverse
    # Derivatives of log D; the one in tilt is sf.
    cdef vec dz = d.size * (law.tilt - 1.0) * cdf
    cdef vec curve = dz * (1.0 - d.size - dz)
    cdef vec cross = d.size * cdf * (law.tilt * inverse)
    if part == DENSITY:
        return Term(
            law.log_tilt + p.log_size - p.z - 2.0 * vlog(total),
            -p.size - 2.0 * dz,
            -p.size - 2.0 * curve,
            cdf - sf,
            -2.0 * cross,
            2.0 * sf * sf - 1.0,
        )
    if part == CDF:
        dz = -p.size * (law.tilt * inverse)
        return Term(log_tail(sf, -p.z, total), dz, -p.size - curve, -sf, -cross, sf * sf)
    return Term(
        log_tail(cdf, law.log_tilt + d.log_m, total),
        d.ratio * inverse,
        d.ratio * inverse * (1.0 - d.ratio - d.size - dz),
        cdf,
        -cross,
        -cdf * (1.0 + sf),
    )


cdef inline vec log_hazard(const Law* law, const Point* p, const Decay* d) noexcept nogil:
    return d.log_size_over_m - p.z - vlog(denominator(law, d))


cdef inline vec log_reversed_hazard(
    const Law* law, const Point* p, const Decay* d
) noexcept nogil:
    return p.log_size + (law.log_tilt - vlog(denominator(law, d)))


cdef inline vec log_z_at_log_growth(vec log_growth) noexcept nogil:
    """log z, from log(e^z - 1)."""
    return where(above(log_growth, -40), vlog(softplus(log_growth)), log_growth)


cdef inline vec log_z_at(const Law* law, vec cdf, vec sf) noexcept nogil:
    cdef vec divisor = law.tilt * cdf
    cdef vec growth = sf / divisor
    cdef vec log_z = vlog(vlog1p(growth))
    cdef mask ordinary = between(growth, 1e-300, 1e300) & between(divisor, 1e-300, 1e300)
    if rarely(any_lane(~ordinary)):
        growth = where(ordinary, splat(0), vlog(sf) - vlog(cdf) - law.log_tilt)
        log_z = where(ordinary, log_z, log_z_at_log_growth(growth))
    return log_z


cdef inline void anchor(Jet height, Jet log_tilt, Jet* log_z, Jet* log_steepness) noexcept nogil:
    """log z and log(-d logit F / d log z), at the point where logit F = sinh(height)."""
    cdef Jet log_growth = minus(constant(splat(0)), plus(jet_sinh(height), log_tilt))
    cdef vec value = log_z_at_log_growth(log_growth.value)
    cdef Point p = bare_point(vexp(value), value)
    cdef Decay d = decay(&p)
    cdef vec first = vexp(-d.log_size_over_m)
    log_z[0] = compose(log_growth, value, first, first * (d.e - first))
    log_steepness[0] = compose(
        log_growth, d.log_size_over_m, first - d.e, first * (d.e - first) + d.e * d.m
    )


cdef inline double height_at(double log_cdf, double log_sf) noexcept nogil:
    return asinh(log_cdf - log_sf)

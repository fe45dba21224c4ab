# The exponentiated form: S = (1 - e^-z)^tilt = e^-H.

from decay cimport Decay, bare_point, decay, log_m, mirror, untilted
from jet cimport Jet, minus, of_log_z
from law cimport DENSITY, SF, Law, Part, Point, Term
from libc.math cimport log
from simd cimport above, any_lane, below, rarely, splat, vec, vexp, vlog, vlog_near_one, where


cdef inline Point cumulative_hazard(const Law* law, const Decay* d, vec log_h) noexcept nogil:
    """H as a point, for F = 1 - e^-H; log_h is log(H / tilt)."""
    cdef vec total = -law.tilt * d.log_m
    cdef vec log_total = law.log_tilt + log_h
    if rarely(any_lane(below(log_h, -700))):
        total = where(below(log_h, -700), vexp(log_total), total)
    return bare_point(total, log_total)


cdef inline Term term(Part part, const Law* law, const Point* p, const Decay* d) noexcept nogil:
    cdef Term g = log_m(d)
    cdef vec log_sf = law.tilt * g.value
    cdef Term inner
    cdef Point hazard
    cdef Decay survival
    if part == DENSITY:
        return Term(
            log_hazard(law, p, d) + log_sf,
            (law.tilt - 1.0) * g.dz - p.size,
            (law.tilt - 1.0) * g.curve - p.size,
            1.0 + log_sf,
            law.tilt * g.dz,
            splat(-1),
        )
    if part == SF:
        return Term(log_sf, law.tilt * g.dz, law.tilt * g.curve, log_sf, law.tilt * g.dz, splat(0))
    inner = mirror(p, d)
    hazard = cumulative_hazard(law, d, inner.value)
    survival = decay(&hazard)
    g = log_m(&survival)
    return Term(
        g.value,
        g.dz * inner.dz,
        g.curve * inner.dz * inner.dz + g.dz * inner.curve,
        g.dz,
        g.curve * inner.dz,
        -g.dz * (g.dz + survival.size),
    )


cdef inline vec log_hazard(const Law* law, const Point* p, const Decay* d) noexcept nogil:
    return (law.log_tilt - p.z) + d.log_size_over_m


cdef inline vec log_reversed_hazard(
    const Law* law, const Point* p, const Decay* d
) noexcept nogil:
    # f / F = (hazard / H) (H / F) S. In the first factor e^-z cancels, however large z is.
    cdef vec log_h = mirror(p, d).value
    cdef Point hazard = cumulative_hazard(law, d, log_h)
    cdef vec rest = where(above(p.z, 40), splat(0), p.z + log_h)
    cdef vec log_ratio = d.log_size_over_m - rest + decay(&hazard).log_size_over_m - hazard.z
    return where(below(hazard.z, 1e300), log_ratio, -hazard.z)


cdef inline vec log_z_at(const Law* law, vec cdf, vec sf) noexcept nogil:
    cdef vec total = -vlog_near_one(sf, -cdf)
    cdef Point h = bare_point(total / law.tilt, splat(0))
    cdef Decay d
    # The log of h is read only where h is tiny.
    if rarely(any_lane(below(h.z, 1e-17))):
        h.log_size = vlog(total) - law.log_tilt
    d = decay(&h)
    return mirror(&h, &d).value


cdef inline void anchor(Jet height, Jet log_tilt, Jet* log_z, Jet* log_steepness) noexcept nogil:
    """log z and log(-d log H / d log z), at the point where log H = height."""
    cdef Jet log_h = minus(height, log_tilt)
    cdef Point h = bare_point(vexp(log_h.value), log_h.value)
    cdef Decay d = decay(&h)
    cdef Term g = mirror(&h, &d)
    cdef Term log_rest = log_m(&d)
    log_z[0] = of_log_z(log_h, g)
    # The steepness is z (e^h - 1) / h; log z + h goes first, since it vanishes for large h.
    log_steepness[0] = of_log_z(
        log_h,
        untilted(
            (g.value + h.z) - d.log_size_over_m,
            (g.dz + h.z) + log_rest.dz - 1.0,
            (g.curve + h.z) + log_rest.curve,
        ),
    )


cdef inline double height_at(double log_sf) noexcept nogil:
    return log(-log_sf)

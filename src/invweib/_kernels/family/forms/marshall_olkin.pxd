# The Marshall-Olkin form: F = e^-z / D, where D = e^-z + tilt (1 - e^-z) never cancels.
# The form's parameter is the tilt. Its tails are those of the plain form.

from family.exponential cimport Exponential, exponential, log_complement_or, log_m_at
from family.law cimport CDF, DENSITY, Law, Part, Point, Term
from libc.math cimport asinh, fabs
from math.jet cimport Jet, compose, jet_sinh, negated, plus
from math.simd cimport BLOCK, LOG_VAST, vabs, vmax, vmin
from math.simd cimport LOG_ROUNDING, TINY, VAST, above, any_lane, below, between, mask, rarely
from math.simd cimport lane, log_of_ordinary, softplus, splat, vec, vexp, vlog, vlog1p
from math.simd cimport where


cdef inline vec denominator(const Law* law, const Exponential* d) noexcept nogil:
    return d.e + law.form_param * d.m


cdef inline vec log_cdf(const Point* p, vec sf, vec total) noexcept nogil:
    cdef mask large = below(sf, 0.5)
    cdef vec log_part = log_complement_or(large, sf, total)
    return where(large, log_part, -p.z - log_part)


cdef inline vec log_sf(const Law* law, const Point* p, vec m, vec cdf, vec sf) noexcept nogil:
    """One log serves, unless the tail or a factor of it has underflowed."""
    cdef mask large = below(cdf, 0.5)
    cdef mask ordinary = large | above(vmin(vmin(m, law.form_param * m), sf), TINY)
    # e^-z can underflow where the cdf, which is that over a small tilt, does not.
    cdef mask faint = large & above(p.z, LOG_VAST) & below(law.form_param, 1e-3)
    cdef vec log_total, value = log_complement_or(large, cdf, sf)
    cdef Exponential d
    if rarely(any_lane(faint | ~ordinary)):
        d = exponential(p)
        log_total = vlog(denominator(law, &d))
        value = where(ordinary, value, law.log_form_param + d.log_m - log_total)
        value = where(faint, vlog1p(-vexp(-p.z - log_total)), value)
    return value


cdef inline bint is_ordinary(const Law* law) noexcept nogil:
    """D lies between 1 and the tilt, so its log then needs no branch."""
    return not any_lane(~between(law.form_param, TINY, VAST))


cdef inline Term pooled_term(
    Part part, const Law* law, const Point* p, bint ordinary, vec* pool
) noexcept nogil:
    """Given a `pool`, a density's D is multiplied into that, and its log is left to the caller."""
    cdef Exponential d = exponential(p)
    cdef vec tilt = law.form_param, total = denominator(law, &d)
    cdef vec inverse = splat(1) / total
    cdef vec cdf = d.e * inverse
    cdef vec sf = tilt * d.m * inverse
    # Derivatives of log D; the one in the tilt is sf.
    cdef vec dz = d.norm * ((tilt - 1.0) * cdf)
    cdef vec dz2 = dz * (1.0 - d.norm - dz)
    cdef vec cross = d.norm * cdf * (tilt * inverse)
    cdef vec log_total
    if part == DENSITY:
        if pool != NULL:
            pool[0], log_total = pool[0] * total, splat(0)
        else:
            log_total = log_of_ordinary(total) if ordinary else vlog(total)
        return Term(
            law.log_form_param + p.log_norm - p.z - 2.0 * log_total,
            -p.norm - 2.0 * dz,
            -p.norm - 2.0 * dz2,
            cdf - sf,
            -2.0 * cross,
            2.0 * sf * sf - 1.0,
        )
    if part == CDF:
        dz = -p.norm * (tilt * inverse)
        return Term(log_cdf(p, sf, total), dz, -p.norm - dz2, -sf, -cross, sf * sf)
    return Term(
        log_sf(law, p, d.m, cdf, sf),
        d.ratio * inverse,
        d.ratio * inverse * (1.0 - d.ratio - d.norm - dz),
        cdf,
        -cross,
        -cdf * (1.0 + sf),
    )


cdef inline Term term(Part part, const Law* law, const Point* p, bint ordinary) noexcept nogil:
    return pooled_term(part, law, p, ordinary, NULL)


cdef inline bint pool_densities(
    const Law* law, const Point* p, Term* out, int count
) noexcept nogil:
    """One log serves a block, if the product stays in range. Only the values' sum is right."""
    cdef vec pool = splat(1)
    cdef int j
    if not (count and fabs(lane(law.log_form_param, 0)) * BLOCK < LOG_VAST):
        return False
    for j in range(count):
        out[j] = pooled_term(DENSITY, law, &p[j], True, &pool)
    out[0].value -= 2.0 * log_of_ordinary(pool)
    return True


cdef inline vec log_hazard(const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    return d.log_norm_over_m - p.z - vlog(denominator(law, &d))


cdef inline vec log_reversed_hazard(const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    return p.log_norm + (law.log_form_param - vlog(denominator(law, &d)))


cdef inline vec log_z_at_log_growth(vec log_growth) noexcept nogil:
    """log z, from log(e^z - 1)."""
    return where(above(log_growth, -LOG_ROUNDING), vlog(softplus(log_growth)), log_growth)


cdef inline vec log_z_at(const Law* law, vec cdf, vec sf) noexcept nogil:
    cdef vec divisor = law.form_param * cdf
    cdef vec growth = sf / divisor
    cdef vec log_z = vlog(vlog1p(growth))
    cdef mask ordinary = between(growth, TINY, VAST) & between(divisor, TINY, VAST)
    if rarely(any_lane(~ordinary)):
        growth = where(ordinary, splat(0), vlog(sf) - vlog(cdf) - law.log_form_param)
        log_z = where(ordinary, log_z, log_z_at_log_growth(growth))
    return log_z


cdef inline void anchor(Jet height, Jet log_tilt, Jet* log_z, Jet* log_steepness) noexcept nogil:
    """log z and log(-d logit F / d log z), at the point where logit F = sinh(height)."""
    cdef Jet log_growth = negated(plus(jet_sinh(height), log_tilt))
    cdef vec g = log_growth.value, odds = vexp(-vabs(g)), larger = splat(1) / (1.0 + odds)
    cdef vec e = where(above(g, 0), odds * larger, larger)
    cdef vec m = where(above(g, 0), larger, odds * larger)
    cdef mask linear = below(g, -LOG_ROUNDING)
    cdef vec z = where(linear, splat(1), vmax(splat(0), g) + vlog1p(odds))
    cdef vec first = where(linear, splat(1), m / z), second = first * (e - first)
    log_z[0] = compose(log_growth, where(linear, g, vlog(z)), first, second)
    log_steepness[0] = compose(log_growth, -vlog(first), first - e, second + e * m)


cdef inline double height_at(vec log_z, vec log_tilt) noexcept nogil:
    return asinh(-lane(log_tilt + vexp(log_z) + log_m_at(log_z).value, 0))

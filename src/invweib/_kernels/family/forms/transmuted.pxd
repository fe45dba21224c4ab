# The transmuted form: F = (1 + lam) e - lam e^2, with e = e^-z. Its parameter runs from -1 to 1.
#
# With m = 1 - e, each function is the plain form's times a sum of positive terms:
#   cdf = e (e + (1 + lam) m)    sf = m (m + (1 - lam) e)    -dF/dz = e ((1 - lam) e + (1 + lam) m)

cimport family.forms.plain as plain
from family.exponential cimport Exponential, exponential, exponential_decay, log_complement_or
from family.exponential cimport power_decay
from family.law cimport CDF, DENSITY, Decay, Law, Part, Point, Term
from math.simd cimport LOG_VAST, TINY, below, equal, mask, splat, vec, vlog, vmax, vmin, vsqrt
from math.simd cimport where


# The three sums. At an end of lam two of them are multiples of e or of m, which may underflow: so
# both are kept above TINY, and what that adds to their logs is noted.
cdef struct Factors:
    vec e
    vec m
    vec cdf
    vec sf
    vec density
    vec log_e_lost
    vec log_m_lost


cdef inline Factors factors(vec lam, const Point* p, const Exponential* d) noexcept nogil:
    cdef vec e = vmax(splat(TINY), d.e), m = vmax(splat(TINY), d.m), zero = splat(0)
    return Factors(
        e,
        m,
        e + (1.0 + lam) * m,
        m + (1.0 - lam) * e,
        (1.0 - lam) * e + (1.0 + lam) * m,
        where(equal(lam, splat(-1)), vmin(zero, LOG_VAST - p.z), zero),
        where(equal(lam, splat(1)), vmin(zero, LOG_VAST + d.log_m), zero),
    )


cdef inline vec log_tail(vec other_tail, vec log_plain, vec factor) noexcept nogil:
    """The log of a tail, taken through the other tail where that is the small one."""
    cdef mask large = below(other_tail, 0.5)
    cdef vec log_part = log_complement_or(large, other_tail, factor)
    return where(large, log_part, log_plain + log_part)


cdef inline Term signed_term(vec value, vec dz, vec dz2, vec dlam, vec dz_dlam) noexcept nogil:
    """Each function is linear in lam. Derivatives are relative to e^lam."""
    return Term(value, dz, dz2, dlam, dz_dlam, -dlam * (dlam + 1.0))


cdef inline Term term(Part part, const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    cdef vec lam = law.form_param, value, dz, inverse
    cdef Factors f = factors(lam, p, &d)
    cdef vec norm_e = where(below(d.m, TINY), d.ratio * f.m, d.norm * f.e)
    cdef vec density_dz = 2.0 * lam * norm_e / f.density  # of the log of that factor
    if part == DENSITY:
        inverse = splat(1) / f.density
        return signed_term(
            p.log_norm - p.z + (vlog(f.density) + f.log_e_lost + f.log_m_lost),
            density_dz - p.norm,
            density_dz * (1.0 - (d.norm + density_dz)) - p.norm,
            (f.m - f.e) * inverse,
            2.0 * norm_e * inverse * inverse,
        )
    if part == CDF:
        inverse = splat(1) / f.cdf
        value = log_tail(d.m * f.sf, f.log_e_lost - p.z, f.cdf)
        dz = -p.norm * (f.density * inverse)
        return signed_term(
            value,
            dz,
            dz * (1.0 + (density_dz - lam * norm_e * inverse)),
            d.m * inverse,
            norm_e * inverse * inverse,
        )
    inverse = splat(1) / f.sf
    value = log_tail(d.e * f.cdf, f.log_m_lost + d.log_m, f.sf)
    dz = d.ratio * (f.density * inverse)
    return signed_term(
        value, dz, dz * (1.0 - d.norm + density_dz - dz), -d.e * inverse, norm_e * inverse * inverse
    )


cdef inline vec log_hazard(const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    cdef Factors f = factors(law.form_param, p, &d)
    return plain.log_hazard(p) + vlog(f.density / f.sf) + f.log_e_lost


cdef inline vec log_reversed_hazard(const Law* law, const Point* p) noexcept nogil:
    cdef Exponential d = exponential(p)
    cdef Factors f = factors(law.form_param, p, &d)
    return plain.log_reversed_hazard(p) + vlog(f.density / f.cdf) + f.log_m_lost


cdef inline vec log_z_at(const Law* law, vec cdf, vec sf) noexcept nogil:
    """The quadratic's root, written so that neither tail cancels."""
    cdef vec early = 1.0 + law.form_param, late = 1.0 - law.form_param
    cdef vec root = vsqrt(late * late * cdf + early * early * sf)
    return plain.log_z_at(2.0 * cdf / (early + root), 2.0 * sf / (late + root))


cdef inline Decay decay(const Law* law, bint upper) noexcept nogil:
    """At lam = 1 the plain sf is squared, and at -1 the plain cdf."""
    cdef vec order = where(equal(law.form_param, splat(1 if upper else -1)), splat(2), splat(1))
    return power_decay(order) if upper else exponential_decay(order)

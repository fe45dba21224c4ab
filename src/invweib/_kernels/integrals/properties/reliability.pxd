# The probability that a strength exceeds a stress with the same loc: the stress's cdf, against
# the strength's density.

from family.blocks cimport blocks
from family.law cimport CDF, Law, Point, Term, is_bounded, vector_law
from integrals.curve cimport is_one_power, pressure, t_at_w
from integrals.integrand cimport Integrand, Nodes, at_most_wholly_wrong, expectation, multiply
from integrals.integrand cimport weigh
from integrals.partition cimport Partition, integrate, lump_of, split, split_at_knees, split_at_t
from integrals.partition cimport whole_line
from integrals.records cimport AUTO, SERIES, Control, Total, Variable, error_of, guess, is_lost
from integrals.records cimport is_trusted, plus, value_of
from integrals.series.interface cimport series
from integrals.variable cimport Bulk, bulk_of, w_at_t
from libc.math cimport fabs, fmin, isfinite, log, log1p
from math.simd cimport BLOCK, TINY, VAST, above, splat, vabs, vec, vexp, vmin, where


cdef struct Stress:
    Variable variable
    double offset  # the strength's t, less the stress's at the same x


cdef inline double log_unit_ratio(const Variable* v, const Variable* other) noexcept nogil:
    """Exact near 0: two laws may crowd far closer to their bounds than one rounding."""
    cdef double unit = v.base * v.scale, below = other.base * other.scale
    cdef bint as_given = v.outer == 1 and other.outer == 1  # Else the logs are the exact ones.
    if as_given and TINY < below < VAST and 0.5 * below < unit < 2 * below:
        return log1p((unit - below) / below)
    return (v.log_base - other.log_base) + (log(v.scale) - log(other.scale))


cdef inline void cdf_of_stress(const Integrand* f, Nodes* n, int count) noexcept nogil:
    cdef const Stress* stress = <const Stress*>f.details
    cdef const Variable* v = &stress.variable
    cdef Law law = vector_law(&v.law)
    cdef Point p[BLOCK]
    cdef Term g[BLOCK]
    cdef vec t[BLOCK]
    cdef vec noise, rate = law.shape
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        t[j] = n.t[j] - stress.offset
    blocks().points(v.family.exponent, &law, 0, t, p, count)
    blocks().terms(&v.family, CDF, &law, 0, p, g, count)
    for j in range(count):
        if not is_one_power(v):
            rate = vexp(p[j].log_rate)
        noise = rate * (n.t_noise[j] + fabs(stress.offset)) + v.coef_noise * p[j].z_over_norm
        noise = vmin(noise, splat(VAST)) * vabs(g[j].dz)
        noise = where(above(p[j].z_over_norm, 0), at_most_wholly_wrong(noise), splat(0))
        multiply(f, n, j, g[j].value, noise)


cdef inline void split_at_step(
    Partition* parts, const Variable* strength, const Stress* stress
) noexcept nogil:
    """Cut at the stress's median, unless its cdf rises gently within the strength's bulk."""
    cdef const Variable* v = &stress.variable
    cdef Bulk own = bulk_of(v)
    cdef double w = w_at_t(strength, stress.offset + t_at_w(v, own.median))
    cdef double width = w_at_t(strength, stress.offset + t_at_w(v, own.median + own.width)) - w
    if not (width > 0.3 * parts.bulk.width and fabs(w - parts.bulk.median) < 5 * parts.bulk.width):
        split(parts, w)


cdef inline Total integrate_pair(Variable v, Variable below, const Control* control) noexcept nogil:
    """P(v > below)."""
    cdef Stress stress
    cdef Variable* other = &stress.variable
    cdef double shared
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    stress.variable, stress.offset = below, log_unit_ratio(&below, &v)
    # Two laws that are pressed against one bound can be pulled from it together.
    shared = fmin(pressure(&v), pressure(other)) if stress.offset == 0 else 0
    v.law.log_coef -= shared
    other.law.log_coef -= shared
    f = expectation(&v, cdf_of_stress, &stress)
    parts = whole_line(&f)
    split_at_step(&parts, &v, &stress)
    split_at_knees(&parts, &v, other, stress.offset)
    if is_bounded(&other.family):
        split_at_t(&parts, &v, stress.offset)
    total = integrate(&f, &parts, control)
    if is_lost(total) or not isfinite(parts.bulk.median):
        return guess(0, v.scale * lump_of(&v).median > other.scale * lump_of(other).median)
    if value_of(total) > 1:
        total.error = error_of(total)
        total.log_scale, total.sum, total.size = 0, 1, 1
    return total


cdef inline Total reliability(
    const Variable* strength, const Variable* stress, const Control* control
) noexcept nogil:
    cdef Total total, complement
    if control.method == SERIES:
        return series().reliability(strength, stress, log_unit_ratio(stress, strength), control)
    if control.method == AUTO and series().closed_reliability(strength, stress, &total):
        return total
    total = integrate_pair(strength[0], stress[0], control)
    if is_trusted(total) or total.terms > 0.5 * control.max_terms:
        return total
    # The stress may have detail that the strength's w cannot resolve, though its own can.
    complement = integrate_pair(stress[0], strength[0], control)
    complement.sum, complement.terms = -complement.sum, complement.terms + total.terms
    complement = plus(complement, 1)
    complement.size = complement.sum
    return complement if error_of(complement) < error_of(total) else total

# The chain rule that joins an exponent to a form. Constant arguments specialise it.

cimport exponent as exponents
from jet cimport PAIRS, Jet, column_of, constant, pair, row_of
from law cimport DENSITY, EXTRA, POWER, SLOTS, TILT, Exponent, Law, Part, Point, Slopes, Term
from simd cimport vec


cdef inline bint has_slot(Exponent exponent, int slot) noexcept nogil:
    return exponent != POWER or slot != EXTRA


cdef inline bint has_pair(Exponent exponent, int k) noexcept nogil:
    return has_slot(exponent, row_of(k)) and has_slot(exponent, column_of(k))


cdef inline Jet join(
    Exponent exponent, Part part, const Law* law, vec t, const Point* p, const Term* g
) noexcept nogil:
    """The log of the cdf, the sf, or the density of x / unit, with relative derivatives."""
    cdef Slopes s = exponents.slopes(exponent, law, t, p)
    cdef Jet out = constant(g.value + p.log_rate - t if part == DENSITY else g.value)
    cdef int i
    for i in range(TILT):
        if not has_slot(exponent, i):
            continue
        out.d[i] = g.dz * s.z[i]
        if part == DENSITY:
            out.d[i] += s.speed[i]
        out.dd[pair(TILT, i)] = g.dz_dtilt * s.z[i]
    for i in range(pair(TILT, 0)):
        if has_pair(exponent, i):
            out.dd[i] = g.curve * s.z[row_of(i)] * s.z[column_of(i)] + g.dz * s.bend[i]
            if part == DENSITY:
                out.dd[i] += s.speed_bend[i]
    out.d[TILT] = g.dtilt
    out.dd[pair(TILT, TILT)] = g.dtilt2
    return out


cdef inline void accumulate(
    Exponent exponent, int order, Jet* total, vec weight, Jet row
) noexcept nogil:
    """Add the row's derivatives up to `order`; the compiler drops the work behind the rest."""
    cdef int i
    total.value += weight * row.value
    for i in range(SLOTS):
        if order >= 1 and has_slot(exponent, i):
            total.d[i] += weight * row.d[i]
    for i in range(PAIRS):
        if order >= 2 and has_pair(exponent, i):
            total.dd[i] += weight * row.dd[i]

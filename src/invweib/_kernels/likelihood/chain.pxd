# The chain rule that joins an exponent to a form. Constant arguments specialise it.

from family.law cimport AUX, DENSITY, FORM_PARAM, Derivatives, Part, Point, Term
from math.jet cimport PAIRS, SLOTS, Jet, column_of, constant, pair, row_of
from math.simd cimport vec


cdef inline bint has_slot(bint has_aux, int slot) noexcept nogil:
    return has_aux or slot != AUX


cdef inline bint has_pair(bint has_aux, int k) noexcept nogil:
    return has_slot(has_aux, row_of(k)) and has_slot(has_aux, column_of(k))


cdef inline vec row_value(Part part, vec t, const Point* p, vec form_value) noexcept nogil:
    """The log of the cdf, the sf, or the density of x / unit."""
    return form_value + p.log_rate - t if part == DENSITY else form_value


cdef inline Jet join(
    bint has_aux, Part part, vec t, const Point* p, const Derivatives* s, const Term* g
) noexcept nogil:
    """That value, with its relative derivatives."""
    cdef Jet out = constant(row_value(part, t, p, g.value))
    cdef int i
    for i in range(FORM_PARAM):
        if not has_slot(has_aux, i):
            continue
        out.d[i] = g.dz * s.z[i]
        if part == DENSITY:
            out.d[i] += s.rate[i]
        out.dd[pair(FORM_PARAM, i)] = g.dz_dparam * s.z[i]
    for i in range(pair(FORM_PARAM, 0)):
        if has_pair(has_aux, i):
            out.dd[i] = g.dz2 * s.z[row_of(i)] * s.z[column_of(i)] + g.dz * s.z2[i]
            if part == DENSITY:
                out.dd[i] += s.rate2[i]
    out.d[FORM_PARAM] = g.dparam
    out.dd[pair(FORM_PARAM, FORM_PARAM)] = g.dparam2
    return out


cdef inline void accumulate(
    bint has_aux, int order, Jet* total, vec weight, Jet row
) noexcept nogil:
    """Add the row's derivatives up to `order`; the compiler drops the work behind the rest."""
    cdef int i
    total.value += weight * row.value
    for i in range(SLOTS):
        if order >= 1 and has_slot(has_aux, i):
            total.d[i] += weight * row.d[i]
    for i in range(PAIRS):
        if order >= 2 and has_pair(has_aux, i):
            total.dd[i] += weight * row.dd[i]

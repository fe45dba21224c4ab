# The forms, by number. Callers pass constants where they want a loop specialised.

cimport forms.exponentiated as exponentiated
cimport forms.marshall_olkin as marshall_olkin
cimport forms.plain as plain
from decay cimport Decay, decay
from law cimport MARSHALL_OLKIN, PLAIN, Form, Law, Part, Point, Term
from simd cimport vec


cdef inline Term term(Form form, Part part, const Law* law, const Point* p) noexcept nogil:
    cdef Decay d = decay(p)
    if form == PLAIN:
        return plain.term(part, p, &d)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.term(part, law, p, &d)
    return exponentiated.term(part, law, p, &d)


cdef inline vec log_hazard(Form form, const Law* law, const Point* p) noexcept nogil:
    """log(size (-dF/dz) / S); add the point's log_rate for the hazard in t."""
    cdef Decay d = decay(p)
    if form == PLAIN:
        return plain.log_hazard(p, &d)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_hazard(law, p, &d)
    return exponentiated.log_hazard(law, p, &d)


cdef inline vec log_reversed_hazard(Form form, const Law* law, const Point* p) noexcept nogil:
    """log(size (-dF/dz) / F)."""
    cdef Decay d = decay(p)
    if form == PLAIN:
        return plain.log_reversed_hazard(p)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_reversed_hazard(law, p, &d)
    return exponentiated.log_reversed_hazard(law, p, &d)


cdef inline vec log_z_at(Form form, const Law* law, vec cdf, vec sf) noexcept nogil:
    """The form's inverse. It takes both tails, of which the smaller must be exact."""
    if form == PLAIN:
        return plain.log_z_at(cdf, sf)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_z_at(law, cdf, sf)
    return exponentiated.log_z_at(law, cdf, sf)

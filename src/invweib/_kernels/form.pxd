# The forms, by number. Callers pass constants where they want a loop specialised.

cimport forms.exponentiated as exponentiated
cimport forms.marshall_olkin as marshall_olkin
cimport forms.plain as plain
from decay cimport Decay, decay
from jet cimport Jet
from law cimport CDF, EXPONENTIATED, MARSHALL_OLKIN, PLAIN, SF, Form, Law, Part, Point, Term
from simd cimport lane, vec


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


cdef inline void anchor(
    Form form, Jet height, Jet log_tilt, Jet* log_z, Jet* log_steepness
) noexcept nogil:
    """For the search: log z where the cdf has a given height, and the height's slope in -log z.

    Each form measures height on the scale where its limits are straight lines. The plain form
    is Marshall-Olkin's at a tilt of 1.
    """
    if form == EXPONENTIATED:
        exponentiated.anchor(height, log_tilt, log_z, log_steepness)
    else:
        marshall_olkin.anchor(height, log_tilt, log_z, log_steepness)


cdef inline double height_at(Form form, const Law* law, const Point* p) noexcept nogil:
    cdef double log_sf = lane(term(form, SF, law, p).value, 0)
    if form == EXPONENTIATED:
        return exponentiated.height_at(log_sf)
    return marshall_olkin.height_at(lane(term(form, CDF, law, p).value, 0), log_sf)

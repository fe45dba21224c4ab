# Every form, by number. No branch is a catch-all: a form that is left out gives nan.

cimport family.forms.exponentiated as exponentiated
cimport family.forms.marshall_olkin as marshall_olkin
cimport family.forms.odds as odds
cimport family.forms.plain as plain
cimport family.forms.probit as probit
cimport family.forms.transmuted as transmuted
from family.law cimport CDF, DENSITY, EXPONENTIATED, HAZARD, MARSHALL_OLKIN, ODDS, PLAIN, PROBIT
from family.law cimport REVERSED_HAZARD, SF, TRANSMUTED, Decay, Form, Law, Part, Point, Term
from family.law cimport term_without_param
from libc.math cimport NAN
from math.jet cimport Jet, constant
from math.simd cimport splat, vec


cdef inline Term term(Form form, Part part, const Law* law, const Point* p) noexcept nogil:
    if form == PLAIN:
        return plain.term(part, p)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.term(part, law, p, False)
    if form == EXPONENTIATED:
        return exponentiated.term(part, law, p)
    if form == TRANSMUTED:
        return transmuted.term(part, law, p)
    if form == ODDS:
        return odds.term(part, p)
    if form == PROBIT:
        return probit.term(part, p)
    return term_without_param(splat(NAN), splat(NAN), splat(NAN))


cdef inline vec log_hazard(Form form, const Law* law, const Point* p) noexcept nogil:
    """log(norm (-dF/dz) / S). It has its own formula, since far out the two logs would cancel."""
    if form == PLAIN:
        return plain.log_hazard(p)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_hazard(law, p)
    if form == EXPONENTIATED:
        return exponentiated.log_hazard(law, p)
    if form == TRANSMUTED:
        return transmuted.log_hazard(law, p)
    if form == ODDS:
        return odds.log_hazard(p)
    if form == PROBIT:
        return probit.log_hazard(p)
    return splat(NAN)


cdef inline vec log_reversed_hazard(Form form, const Law* law, const Point* p) noexcept nogil:
    """log(norm (-dF/dz) / F)."""
    if form == PLAIN:
        return plain.log_reversed_hazard(p)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_reversed_hazard(law, p)
    if form == EXPONENTIATED:
        return exponentiated.log_reversed_hazard(law, p)
    if form == TRANSMUTED:
        return transmuted.log_reversed_hazard(law, p)
    if form == ODDS:
        return odds.log_reversed_hazard(p)
    if form == PROBIT:
        return probit.log_reversed_hazard(p)
    return splat(NAN)


cdef inline vec log_z_at(Form form, const Law* law, vec cdf, vec sf) noexcept nogil:
    """The form's inverse. It takes both tails, of which the smaller must be exact."""
    if form == PLAIN:
        return plain.log_z_at(cdf, sf)
    if form == MARSHALL_OLKIN:
        return marshall_olkin.log_z_at(law, cdf, sf)
    if form == EXPONENTIATED:
        return exponentiated.log_z_at(law, cdf, sf)
    if form == TRANSMUTED:
        return transmuted.log_z_at(law, cdf, sf)
    if form == ODDS:
        return odds.log_z_at(cdf, sf)
    if form == PROBIT:
        return probit.log_z_at(cdf, sf)
    return splat(NAN)


cdef inline Decay decay(Form form, const Law* law, bint upper) noexcept nogil:
    if form == PLAIN or form == MARSHALL_OLKIN:
        return plain.decay(upper)
    if form == EXPONENTIATED:
        return exponentiated.decay(law, upper)
    if form == TRANSMUTED:
        return transmuted.decay(law, upper)
    if form == ODDS:
        return odds.decay()
    if form == PROBIT:
        return probit.decay()
    return Decay(splat(NAN), splat(NAN))


cdef inline void anchor(
    Form form, Jet height, Jet log_param, Jet* log_z, Jet* log_steepness
) noexcept nogil:
    """For the search: log z where the cdf has a given height, and the height's slope in -log z.

    Each form measures height on a scale where its limits are straight lines. It need not be exact,
    so a form whose parameter has no limit borrows the anchor of one that is like it.
    """
    if form == PLAIN or form == TRANSMUTED:
        marshall_olkin.anchor(height, constant(splat(0)), log_z, log_steepness)
    elif form == MARSHALL_OLKIN:
        marshall_olkin.anchor(height, log_param, log_z, log_steepness)
    elif form == EXPONENTIATED:
        exponentiated.anchor(height, log_param, log_z, log_steepness)
    elif form == ODDS or form == PROBIT:
        odds.anchor(height, log_z, log_steepness)
    else:
        log_z[0] = log_steepness[0] = constant(splat(NAN))


cdef inline double height_at(Form form, vec log_z, vec log_param) noexcept nogil:
    """The inverse of `anchor`."""
    if form == PLAIN or form == TRANSMUTED:
        return marshall_olkin.height_at(log_z, splat(0))
    if form == MARSHALL_OLKIN:
        return marshall_olkin.height_at(log_z, log_param)
    if form == EXPONENTIATED:
        return exponentiated.height_at(log_z, log_param)
    if form == ODDS or form == PROBIT:
        return odds.height_at(log_z)
    return NAN


# A block of points goes through a loop of its own for each form and part.

cdef struct Request:
    Part part
    const Law* laws
    int step
    const Point* points
    int count
    vec* values  # one of these two is filled, and the other is NULL
    Term* terms


cdef inline int fill_tilted_pairs(Request r) noexcept nogil:
    """The Marshall-Olkin density is one long chain of steps, so two vectors go abreast.

    Return how many vectors are done.
    """
    cdef const Law* law = r.laws
    cdef const Point* p = r.points
    cdef int j = 0
    if r.step or not marshall_olkin.is_ordinary(law):
        return 0
    while r.terms == NULL and j + 2 <= r.count:
        r.values[j], r.values[j + 1] = (
            marshall_olkin.term(DENSITY, law, &p[j], True).value,
            marshall_olkin.term(DENSITY, law, &p[j + 1], True).value,
        )
        j += 2
    while j + 2 <= r.count:
        r.terms[j], r.terms[j + 1] = (
            marshall_olkin.term(DENSITY, law, &p[j], True),
            marshall_olkin.term(DENSITY, law, &p[j + 1], True),
        )
        j += 2
    return j


cdef inline void fill_part(Form form, Part part, Request r) noexcept nogil:
    cdef int j, done = fill_tilted_pairs(r) if form == MARSHALL_OLKIN and part == DENSITY else 0
    if r.terms == NULL:
        for j in range(done, r.count):
            r.values[j] = term(form, part, &r.laws[j * r.step], &r.points[j]).value
    else:
        for j in range(done, r.count):
            r.terms[j] = term(form, part, &r.laws[j * r.step], &r.points[j])


cdef inline void fill_form(Form form, Request r) noexcept nogil:
    cdef int j
    if r.part == DENSITY:
        fill_part(form, DENSITY, r)
    elif r.part == CDF:
        fill_part(form, CDF, r)
    elif r.part == SF:
        fill_part(form, SF, r)
    elif r.part == HAZARD:
        for j in range(r.count):
            r.values[j] = log_hazard(form, &r.laws[j * r.step], &r.points[j])
    elif r.part == REVERSED_HAZARD:
        for j in range(r.count):
            r.values[j] = log_reversed_hazard(form, &r.laws[j * r.step], &r.points[j])


cdef inline bint fill(Form form, Request r) noexcept nogil:
    if form == PLAIN:
        fill_form(PLAIN, r)
    elif form == MARSHALL_OLKIN:
        fill_form(MARSHALL_OLKIN, r)
    elif form == EXPONENTIATED:
        fill_form(EXPONENTIATED, r)
    elif form == TRANSMUTED:
        fill_form(TRANSMUTED, r)
    elif form == ODDS:
        fill_form(ODDS, r)
    elif form == PROBIT:
        fill_form(PROBIT, r)
    else:
        return False
    return True

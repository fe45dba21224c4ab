"""The one build of the exponents and forms, and their reflection; blocks.pxd describes each."""

cimport family.exponent as exponents
cimport family.exponents.power as power
cimport family.exponents.two_term as two_term
cimport family.form as forms
from cpython.pycapsule cimport PyCapsule_New
from family.blocks cimport Blocks
from family.form cimport Request
from family.forms.marshall_olkin cimport pool_densities
from family.law cimport CDF, DENSITY, EXPONENTIATED, HAZARD, MARSHALL_OLKIN, ODDS, PLAIN
from family.law cimport POWER, REVERSED_HAZARD, SF, TWO_TERM, Decay, Derivatives, Exponent
from family.law cimport Family, Law, Part, Placement, Point, Term, bare_point, term_without_param
from family.placement cimport place_law
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN
from math.simd cimport ABREAST, BLOCK, VAST, lane, splat, vec, vexp, vmax, vmin

cdef Part[5] REFLECTED_PARTS = [DENSITY, SF, CDF, REVERSED_HAZARD, HAZARD]


cdef void place(const Family* family, const vec* given, Law* law, Placement* at) noexcept nogil:
    place_law(family, given, law, at)


cdef void points(
    Exponent exponent, const Law* laws, int step, const vec* t, Point* out, int count
) noexcept nogil:
    exponents.points(exponent, laws, step, t, out, count)


cdef void invert(
    Exponent exponent, const Law* laws, int step, vec* values, int count
) noexcept nogil:
    exponents.invert(exponent, laws, step, values, count)


cdef void derivatives(
    Exponent exponent, const Law* law, const vec* t, double pivot, const Point* p, Derivatives* out
) noexcept nogil:
    out[0] = exponents.derivatives(exponent, law, t[0], pivot, p)


cdef void fill(const Family* family, const Request* request) noexcept nogil:
    cdef int j
    if forms.fill(family.form, request[0]):
        return
    for j in range(request.count):
        if request.terms == NULL:
            request.values[j] = splat(NAN)
        else:
            request.terms[j] = term_without_param(splat(NAN), splat(NAN), splat(NAN))


cdef void fill_reflected(const Family* family, Request request) noexcept nogil:
    """The form at 1 / z, with its tails swapped. The points must be bare."""
    cdef Point reciprocals[BLOCK]
    cdef vec log_z
    cdef int j
    for j in range(request.count):
        log_z = vmin(splat(DBL_MAX), -request.points[j].log_norm)
        reciprocals[j] = bare_point(vexp(log_z), log_z)
    request.part, request.points = REFLECTED_PARTS[<int>request.part], reciprocals
    fill(family, &request)
    if request.terms == NULL:
        return
    for j in range(request.count):
        request.terms[j].dz = -request.terms[j].dz
        request.terms[j].dz_dparam = -request.terms[j].dz_dparam
        if request.part == DENSITY:  # g is a density in z, and d(1 / z) / dz is -z^-2.
            request.terms[j].dz -= 2.0


cdef void fill_limit(const Family* family, Request request) noexcept nogil:
    """A form whose parameter no double holds is its limit, at a log z of `log_param` +- z.

    With a tilt of 0 that is the odds form, and with an infinite power the reflected plain one.
    """
    cdef Point points[BLOCK]
    cdef const Point* given = request.points
    cdef Family limit = family[0]
    cdef double sign = 1 if family.form == MARSHALL_OLKIN else -1
    cdef vec log_z, slope, curvature, speed
    cdef int j
    limit.form, limit.reflected = ODDS if sign > 0 else PLAIN, sign < 0
    for j in range(request.count):
        log_z = vmin(splat(VAST), sign * request.laws.log_form_param + given[j].z)
        points[j] = bare_point(vexp(log_z), log_z)
    request.points = points
    if limit.reflected:
        fill_reflected(&limit, request)
    else:
        fill(&limit, &request)
    for j in range(request.count):
        slope = request.terms[j].dz + (1.0 if request.part == DENSITY else 0.0)
        curvature, speed = request.terms[j].dz2, vmin(splat(VAST), given[j].norm)
        if request.part == DENSITY:
            request.terms[j].value += given[j].log_norm
        request.terms[j] = Term(
            request.terms[j].value, speed * slope, speed * (speed * curvature + slope),
            sign * slope, sign * speed * curvature, curvature - sign * slope,
        )


cdef inline bint is_at_limit(const Family* family, const Request* request) noexcept nogil:
    """Only a search goes so far, and it asks for terms of one law."""
    cdef double param = lane(request.laws.form_param, 0)
    if request.terms == NULL:
        return False
    if family.form == MARSHALL_OLKIN:
        return param == 0
    return family.form == EXPONENTIATED and param == INFINITY


cdef inline void answer(const Family* family, Request request) noexcept nogil:
    if is_at_limit(family, &request):
        fill_limit(family, request)
    elif family.reflected:
        fill_reflected(family, request)
    else:
        fill(family, &request)


cdef void logs(
    const Family* family, Part part, const Law* laws, int step, const Point* p, vec* out, int count
) noexcept nogil:
    answer(family, Request(part, laws, step, p, count, out, NULL))


cdef void terms(
    const Family* family, Part part, const Law* laws, int step, const Point* p, Term* out, int count
) noexcept nogil:
    answer(family, Request(part, laws, step, p, count, NULL, out))


cdef inline vec with_rate(Part part, vec value, const Point* p) noexcept nogil:
    return value if part == CDF or part == SF else value + p.log_rate


cdef inline vec plain_power(Part part, const Law* law, vec t) noexcept nogil:
    cdef Point p = power.point(law, t)
    return with_rate(part, forms.term(PLAIN, part, law, &p).value, &p)


cdef inline void fill_plain_power(
    Part part, Law law, const vec* t, vec* out, int count
) noexcept nogil:
    """This form is so little work that storing the points would be a third of the whole."""
    cdef int j = 0
    while j < count:
        out[j], out[j + 1], out[j + 2], out[j + 3] = (
            plain_power(part, &law, t[j]), plain_power(part, &law, t[j + 1]),
            plain_power(part, &law, t[j + 2]), plain_power(part, &law, t[j + 3]),
        )
        j += ABREAST


cdef void logs_at(
    const Family* family, Part part, const Law* laws, int step, const vec* t, vec* out, int count
) noexcept nogil:
    cdef Point p[BLOCK]
    cdef bint fused = (
        family.exponent == POWER and family.form == PLAIN and not family.reflected
        and step == 0 and count % ABREAST == 0
    )
    cdef int j
    if fused and part == DENSITY:
        fill_plain_power(DENSITY, laws[0], t, out, count)
    elif fused and part == CDF:
        fill_plain_power(CDF, laws[0], t, out, count)
    else:
        points(family.exponent, laws, step, t, p, count)
        logs(family, part, laws, step, p, out, count)
        for j in range(count):
            out[j] = with_rate(part, out[j], &p[j])


cdef void summed_terms(
    const Family* family, const Law* law, const vec* t, Point* p, Term* out, int count, int alike
) noexcept nogil:
    if family.exponent == TWO_TERM and two_term.can_pool(law):
        two_term.points(law, 0, t, p, count, alike)
    else:
        points(family.exponent, law, 0, t, p, count)
    if family.form != MARSHALL_OLKIN or family.reflected or not pool_densities(law, p, out, alike):
        alike = 0
    if alike < count:
        terms(family, DENSITY, law, 0, p + alike, out + alike, count - alike)


cdef void log_z_at(
    const Family* family, bint upper, const Law* laws, int step, vec* values, int count
) noexcept nogil:
    cdef bint given_sf = upper != family.reflected
    cdef double sign = -1 if family.reflected else 1
    cdef vec cdf, sf
    cdef int j
    for j in range(count):
        cdf = 1.0 - values[j] if given_sf else values[j]
        sf = values[j] if given_sf else 1.0 - values[j]
        values[j] = sign * forms.log_z_at(family.form, &laws[j * step], cdf, sf)


cdef Decay decay(const Family* family, const Law* law, bint upper) noexcept nogil:
    return forms.decay(family.form, law, upper != family.reflected)


cdef vec tail_index(
    const Family* family, const Law* law, const Placement* at, bint upper
) noexcept nogil:
    cdef vec index = exponents.tail_index(
        family.exponent, law, at.coef, decay(family, law, upper), upper
    )
    return vmax(splat(5e-324), index)  # The moment of order 0 exists, whatever has underflowed.


cdef Blocks functions = Blocks(
    place, points, invert, derivatives, logs, terms, log_z_at, decay, tail_index, logs_at,
    summed_terms,
)
blocks = PyCapsule_New(&functions, "invweib.blocks", NULL)

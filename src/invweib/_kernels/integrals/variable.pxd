# One random variable at one point. The integrals run over w = log z, whose law is the form's alone.

from family.blocks cimport blocks
from family.law cimport FORM_PARAM, Decay, Law, Part, Placement, Point, Term, bare_point, is_signed
from family.law cimport vector_law
from family.placement cimport t_of, x_of
from integrals.records cimport Variable
from libc.math cimport fabs, log1p
from math.simd cimport above, first_lanes, lane, load, splat, vec, vexp, vlog, where


# How a tail of the form falls: see Decay.
cdef struct Fall:
    double power
    double rate


# Where the mass of w lies.
cdef struct Bulk:
    double median
    double width  # from the median to the lower quartile of x


cdef inline vec lane_numbers() noexcept nogil:
    cdef double[8] numbers = [0, 1, 2, 3, 4, 5, 6, 7]
    return load(numbers)


cdef inline Placement placement(const Variable* v) noexcept nogil:
    cdef Placement at
    at.loc, at.scale, at.valid = splat(0), splat(1), above(splat(1), 0)
    at.base, at.inverse_unit, at.log_unit = splat(v.base), splat(1 / v.base), splat(v.log_base)
    at.coef = splat(v.coef)
    return at


cdef inline double t_at_y(const Variable* v, double y) noexcept nogil:
    cdef Placement at = placement(v)
    return lane(t_of(&v.family, &at, splat(y)), 0)


cdef inline double y_at_t(const Variable* v, double t) noexcept nogil:
    cdef Placement at = placement(v)
    return lane(x_of(&at, splat(t)), 0)


cdef inline Point point_at(const Variable* v, double t) noexcept nogil:
    cdef Law law = vector_law(&v.law)
    cdef vec at = splat(t)
    cdef Point p
    blocks().points(v.family.exponent, &law, 0, &at, &p, 1)
    return p


cdef inline double w_at_t(const Variable* v, double t) noexcept nogil:
    cdef Point p = point_at(v, t)
    return lane(p.log_norm + vlog(p.z_over_norm), 0)


cdef inline Point point_of_w(vec w) noexcept nogil:
    return bare_point(vexp(w), w)


cdef inline vec form_logs(const Variable* v, Part part, vec w) noexcept nogil:
    """Densities and hazards are per unit of w."""
    cdef Law law = vector_law(&v.law)
    cdef Point p = point_of_w(w)
    blocks().logs(&v.family, part, &law, 0, &p, &w, 1)
    return w


cdef inline double form_log(const Variable* v, Part part, double w) noexcept nogil:
    return lane(form_logs(v, part, splat(w)), 0)


cdef inline Term form_term(const Variable* v, Part part, vec w) noexcept nogil:
    cdef Law law = vector_law(&v.law)
    cdef Point p = point_of_w(w)
    cdef Term g
    blocks().terms(&v.family, part, &law, 0, &p, &g, 1)
    return g


cdef inline vec w_at_cdfs(const Variable* v, vec cdf) noexcept nogil:
    cdef Law law = vector_law(&v.law)
    blocks().log_z_at(&v.family, False, &law, 0, &cdf, 1)
    return cdf


cdef inline double w_at_cdf(const Variable* v, double cdf) noexcept nogil:
    return lane(w_at_cdfs(v, splat(cdf)), 0)


cdef inline Bulk bulk_of(const Variable* v) noexcept nogil:
    cdef vec w = w_at_cdfs(v, where(first_lanes(1), splat(0.5), splat(0.25)))
    return Bulk(lane(w, 0), lane(w, 1) - lane(w, 0))


cdef inline Fall fall_of(const Variable* v, bint upper) noexcept nogil:
    cdef Law law = vector_law(&v.law)
    cdef Decay decay = blocks().decay(&v.family, &law, upper)
    return Fall(lane(decay.power, 0), lane(decay.rate, 0))


cdef inline double form_reach(const Variable* v) noexcept nogil:
    """How far the form's parameter may put off the start of a tail, in logs of probability."""
    cdef double size = fabs(v.law.form_param)
    if is_signed(&v.family, FORM_PARAM):
        return -log1p(-size) if size < 1 else 0
    return fabs(v.law.log_form_param)

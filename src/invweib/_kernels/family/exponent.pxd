# Every exponent, by number. A caller passes a constant where it wants a loop specialised.
# No branch is a catch-all: an exponent that is left out gives nan.

cimport family.exponents.kumaraswamy as kumaraswamy
cimport family.exponents.lindley as lindley
cimport family.exponents.power as power
cimport family.exponents.truncated as truncated
cimport family.exponents.two_term as two_term
from family.law cimport KUMARASWAMY, LINDLEY, POWER, TRUNCATED, TWO_TERM, Decay, Derivatives
from family.law cimport Exponent, Law, Point, bare_point
from libc.math cimport INFINITY, NAN
from math.simd cimport splat, vec, vexp, vmax


cdef inline void points(
    Exponent exponent, const Law* laws, int step, const vec* t, Point* out, int count
) noexcept nogil:
    cdef int j
    if exponent == POWER:
        power.points(laws, step, t, out, count)
    elif exponent == TRUNCATED:
        for j in range(count):
            out[j] = truncated.point(&laws[j * step], t[j])
    elif exponent == TWO_TERM:
        two_term.points(laws, step, t, out, count)
    elif exponent == KUMARASWAMY:
        for j in range(count):
            out[j] = kumaraswamy.point(&laws[j * step], t[j])
    elif exponent == LINDLEY:
        for j in range(count):
            out[j] = lindley.point(&laws[j * step], t[j])
    else:
        for j in range(count):
            out[j] = bare_point(splat(NAN), splat(NAN))


cdef inline Derivatives derivatives(
    Exponent exponent, const Law* law, vec t, double pivot, const Point* p
) noexcept nogil:
    """With no scale, one parameter multiplies t. It is taken to turn the law about t = pivot."""
    if exponent == POWER:
        return power.derivatives(law, t)
    if exponent == TRUNCATED:
        return truncated.derivatives(law, t, p)
    if exponent == TWO_TERM:
        return two_term.derivatives(law, t, p)
    if exponent == KUMARASWAMY:
        return kumaraswamy.derivatives(law, t, pivot, p)
    if exponent == LINDLEY:
        return lindley.derivatives(law, t, pivot)
    return power.derivatives(law, splat(NAN))


cdef inline void invert(
    Exponent exponent, const Law* laws, int step, vec* values, int count
) noexcept nogil:
    cdef int j
    if exponent == POWER:
        for j in range(count):
            values[j] = power.t_at(&laws[j * step], values[j])
    elif exponent == TRUNCATED:
        for j in range(count):
            values[j] = truncated.t_at(&laws[j * step], values[j])
    elif exponent == TWO_TERM:
        two_term.solve(laws, step, values, count)
    elif exponent == KUMARASWAMY:
        for j in range(count):
            values[j] = kumaraswamy.t_at(&laws[j * step], values[j])
    elif exponent == LINDLEY:
        for j in range(count):
            values[j] = lindley.t_at(&laws[j * step], values[j])
    else:
        for j in range(count):
            values[j] = splat(NAN)


cdef inline vec steepest_slope(Exponent exponent, const Law* law, const Point* p) noexcept nogil:
    """A bound near a point on how fast the log of any of the exponent's terms changes with t."""
    if exponent == POWER or exponent == TRUNCATED:
        return law.shape
    if exponent == TWO_TERM:
        return vmax(splat(1), law.shape)
    if exponent == KUMARASWAMY:
        return vmax(law.aux, vexp(p.log_rate))
    if exponent == LINDLEY:
        return 2.0 * law.shape
    return splat(NAN)


cdef inline vec tail_index(
    Exponent exponent, const Law* law, vec coef, Decay decay, bint upper
) noexcept nogil:
    """The power of x at which a tail falls, given how the form's tail falls in z."""
    if exponent == POWER or exponent == LINDLEY:
        return power.tail_index(law, decay)
    if exponent == TRUNCATED:
        return truncated.tail_index(law, decay, upper)
    if exponent == TWO_TERM:
        return two_term.tail_index(law, decay, upper)
    if exponent == KUMARASWAMY:
        return kumaraswamy.tail_index(law, coef, decay, upper)
    return splat(NAN)

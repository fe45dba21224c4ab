# The exponents, by number, a block at a time. `step` is 1 for a law per vector, 0 for one law.

cimport exponents.power as power
cimport exponents.truncated as truncated
cimport exponents.two_term as two_term
from law cimport POWER, TRUNCATED, Exponent, Law, Point, Slopes
from simd cimport vec


cdef inline void points(
    Exponent exponent, const Law* laws, int step, const vec* t, Point* out, int count
) noexcept nogil:
    cdef int j
    if exponent == POWER:
        for j in range(count):
            out[j] = power.point(&laws[j * step], t[j])
    elif exponent == TRUNCATED:
        for j in range(count):
            out[j] = truncated.point(&laws[j * step], t[j])
    else:
        for j in range(count):
            out[j] = two_term.point(&laws[j * step], t[j])


cdef inline Slopes slopes(Exponent exponent, const Law* law, vec t, const Point* p) noexcept nogil:
    if exponent == POWER:
        return power.slopes(law, t)
    if exponent == TRUNCATED:
        return truncated.slopes(law, t, p)
    return two_term.slopes(law, t, p)


cdef inline void invert(
    Exponent exponent, const Law* laws, int step, vec* values, int count
) noexcept nogil:
    """Turn each log z into its t."""
    cdef int j
    if exponent == POWER:
        for j in range(count):
            values[j] = power.t_at(&laws[j * step], values[j])
    elif exponent == TRUNCATED:
        for j in range(count):
            values[j] = truncated.t_at(&laws[j * step], values[j])
    else:
        two_term.solve(laws, step, values, count)

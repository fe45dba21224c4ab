# The power exponent: z = coefficient e^(-shape t).

from family.law cimport Decay, Derivatives, Law, Point, bare_point
from libc.float cimport DBL_MAX
from math.simd cimport ABREAST, splat, vec, vexp, vmin


cdef inline vec log_power(const Law* law, vec t) noexcept nogil:
    # The cap keeps log z - z at -inf, not nan.
    return vmin(splat(DBL_MAX), law.log_coef - law.shape * t)


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef vec log_z = log_power(law, t)
    cdef Point p = bare_point(vexp(log_z), log_z)
    p.log_rate = law.log_shape
    return p


cdef inline void points(
    const Law* laws, int step, const vec* t, Point* out, int count
) noexcept nogil:
    cdef int j = 0
    while j + ABREAST <= count:
        out[j], out[j + 1], out[j + 2], out[j + 3] = (
            point(&laws[j * step], t[j]), point(&laws[(j + 1) * step], t[j + 1]),
            point(&laws[(j + 2) * step], t[j + 2]), point(&laws[(j + 3) * step], t[j + 3]),
        )
        j += ABREAST
    for j in range(j, count):
        out[j] = point(&laws[j * step], t[j])


cdef inline Derivatives derivatives(const Law* law, vec t) noexcept nogil:
    cdef vec y = -law.shape * t
    cdef vec zero = splat(0), one = splat(1)
    return Derivatives(
        [one, y, zero],
        [-one, zero, zero, zero, zero, zero],
        [one, 1.0 + y, zero],
        [-one, zero, -one, zero, zero, zero],
    )


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    return (law.log_coef - log_z) / law.shape


cdef inline vec tail_index(const Law* law, Decay decay) noexcept nogil:
    return law.shape * decay.power

# The power exponent: z = e^(level - shape t).

from decay cimport bare_point
from law cimport Law, Point, Slopes
from simd cimport splat, vec, vexp, vmin


cdef inline vec log_power(const Law* law, vec t) noexcept nogil:
    # The cap keeps log z - z at -inf, not nan.
    return vmin(splat(1e300), law.level - law.shape * t)


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef vec log_z = log_power(law, t)
    cdef Point p = bare_point(vexp(log_z), log_z)
    p.log_rate = law.log_shape
    return p


cdef inline Slopes slopes(const Law* law, vec t) noexcept nogil:
    cdef vec y = -law.shape * t
    cdef vec zero = splat(0), one = splat(1)
    return Slopes(
        [one, y, zero],
        [-one, zero, zero, zero, zero, zero],
        [one, 1.0 + y, zero],
        [-one, zero, -one, zero, zero, zero],
    )


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    return (law.level - log_z) / law.shape

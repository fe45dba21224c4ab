# The truncated exponent: z = coefficient (e^(-shape t) - aux^-shape), up to the bound `aux`.
# It is the power exponent times a fraction, so no difference of powers is formed. The bound may
# be infinite.

cimport family.exponents.power as power
from family.law cimport Decay, Derivatives, Law, Point
from libc.math cimport INFINITY
from math.simd cimport VAST, above, below, softplus, splat, vec, vexp_minus, vmax, vmin, where


cdef inline vec log_gap(const Law* law, vec t) noexcept nogil:
    """The log of the power term over its value at the bound."""
    return vmin(splat(VAST), law.shape * vmax(splat(0), law.log_aux - t))


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef Point p = power.point(law, t)
    p.kept[0] = vexp_minus(log_gap(law, t), &p.z_over_norm)
    p.z = where(above(p.z_over_norm, 0), p.norm * p.z_over_norm, splat(0))
    return p


cdef inline Derivatives derivatives(const Law* law, vec t, const Point* p) noexcept nogil:
    cdef Derivatives s = power.derivatives(law, t)
    cdef vec y = s.z[1]
    cdef vec gap = log_gap(law, t)
    cdef vec cut = p.kept[0]  # 1 - z_over_norm
    cdef vec bound = law.shape * cut
    s.z[0] = p.z_over_norm
    s.z[1] = y * p.z_over_norm + cut * gap
    s.z[2] = bound
    s.z2[0] = -p.z_over_norm * p.z_over_norm
    s.z2[1] = s.z[1] * cut
    s.z2[2] = y * y * p.z_over_norm + cut * gap * (2.0 * y - gap) - s.z[1] * s.z[1]
    s.z2[3] = bound * cut
    s.z2[4] = bound * (1.0 + y - gap - s.z[1])
    s.z2[5] = -bound * (1.0 + law.shape + bound)
    return s


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    cdef vec t = law.log_aux - softplus(log_z - power.log_power(law, law.log_aux)) / law.shape
    return where(below(law.log_aux, INFINITY), t, power.t_at(law, log_z))


cdef inline vec tail_index(const Law* law, Decay decay, bint upper) noexcept nogil:
    cdef vec index = power.tail_index(law, decay)
    return where(below(law.log_aux, INFINITY), splat(INFINITY), index) if upper else index

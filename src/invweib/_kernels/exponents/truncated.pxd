# The truncated exponent: z = e^level (e^(-shape t) - e^(-shape extra)), for t <= extra.
# It is the power exponent times a share, so no difference of powers is formed.

cimport exponents.power as power
from law cimport Law, Point, Slopes
from simd cimport above, softplus, splat, vdecay, vec, vmax, where


cdef inline vec depth(const Law* law, vec t) noexcept nogil:
    return law.shape * vmax(splat(0), law.extra - t)


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef Point p = power.point(law, t)
    p.pieces[0] = vdecay(depth(law, t), &p.share)
    p.z = where(above(p.share, 0), p.size * p.share, splat(0))
    return p


cdef inline Slopes slopes(const Law* law, vec t, const Point* p) noexcept nogil:
    cdef Slopes s = power.slopes(law, t)
    cdef vec y = s.z[1]
    cdef vec gap = depth(law, t)
    cdef vec cut = p.pieces[0]  # 1 - share
    cdef vec bound = law.shape * cut
    s.z[0] = p.share
    s.z[1] = y * p.share + cut * gap
    s.z[2] = bound
    s.bend[0] = -p.share * p.share
    s.bend[1] = s.z[1] * cut
    s.bend[2] = y * y * p.share + cut * gap * (2.0 * y - gap) - s.z[1] * s.z[1]
    s.bend[3] = bound * cut
    s.bend[4] = bound * (1.0 + y - gap - s.z[1])
    s.bend[5] = -bound * (1.0 + law.shape + bound)
    return s


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    return law.extra - softplus(log_z - power.log_power(law, law.extra)) / law.shape

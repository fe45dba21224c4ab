# The inverted Kumaraswamy exponent: z = -coefficient log(1 - e^-h), h = shape log(1 + e^u) and
# u = aux t. It has no scale, so t is log x.

from family.exponential cimport Exponential, exponential, log_m_at, swap_tails, swap_tails_at
from family.law cimport Decay, Derivatives, Law, Point, Term, bare_point, from_log_derivatives
from libc.float cimport DBL_MAX
from math.simd cimport LOG_LARGEST, LOG_ROUNDING, above, below, clamp, mask, splat, vabs, vec
from math.simd cimport vexp, vlog, vlog1p, vmax, vmin, where


cdef struct Softplus:
    vec log_value  # log log(1 + e^u)
    vec slope  # of that, in u
    vec sigmoid  # 1 / (1 + e^-u)
    vec complement  # 1 - sigmoid


cdef inline Softplus log_softplus(vec u) noexcept nogil:
    cdef Softplus out
    cdef mask linear = below(u, -LOG_ROUNDING)
    cdef vec odds = vexp(-vabs(u)), larger = splat(1) / (1.0 + odds)
    cdef vec value = where(linear, splat(1), vmax(splat(0), u) + vlog1p(odds))
    out.sigmoid = where(above(u, 0), larger, odds * larger)
    out.complement = where(above(u, 0), odds * larger, larger)
    out.log_value = where(linear, u, vlog(value))
    out.slope = where(linear, splat(1), out.sigmoid / value)
    return out


cdef inline vec u_at(const Law* law, vec t) noexcept nogil:
    return clamp(law.aux * t, -DBL_MAX, DBL_MAX)


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef Softplus inner = log_softplus(u_at(law, t))
    cdef vec uncapped = law.log_shape + inner.log_value, log_h = vmin(splat(LOG_LARGEST), uncapped)
    cdef Point p, h = bare_point(vexp(log_h), log_h)
    cdef Exponential d = exponential(&h)
    cdef Term g = swap_tails(&h, &d)
    p = bare_point(vexp(law.log_coef + g.value), law.log_coef + g.value)
    p.log_rate = law.log_aux + vlog(-g.dz * inner.slope) + (uncapped - log_h)
    p.kept[0], p.kept[1] = h.z, g.dz
    return p


cdef inline Derivatives derivatives(
    const Law* law, vec t, double pivot, const Point* p
) noexcept nogil:
    """log z is a function g of log h, and log_rate is log(-g') + log aux + log of inner.slope."""
    cdef vec u = u_at(law, t - pivot), zero = splat(0), one = splat(1)
    # Where z has long been 0, the caps keep its products with these from nan.
    cdef vec h = vmin(splat(1e100), p.kept[0]), g1 = vmax(splat(-1e100), p.kept[1])
    cdef Softplus inner = log_softplus(u_at(law, t))
    cdef Point at = bare_point(h, zero)
    cdef vec ratio = exponential(&at).ratio
    cdef mask far = above(h, LOG_ROUNDING)
    # In log h: the derivatives of log(-g'), and g''.
    cdef vec r1 = where(far, one, (1.0 - ratio) - (h + g1)), g2 = g1 * r1
    cdef vec r2 = where(far, zero, -ratio * (1.0 - ratio - h) - (h + g2))
    # In log aux: the derivatives of log h, and of the log of inner.slope.
    cdef vec h1 = u * inner.slope, k1 = u * (inner.complement - inner.slope), h2 = h1 * (1.0 + k1)
    cdef vec k2 = k1 * (1.0 - h1) - (u * inner.sigmoid) * (u * inner.complement)
    return from_log_derivatives(
        Derivatives(
            [one, g1, g1 * h1],
            [zero, zero, g2, zero, g2 * h1, g2 * h1 * h1 + g1 * h2],
            [zero, r1, r1 * h1 + 1.0 + k1],
            [zero, zero, r2, zero, r2 * h1, r2 * h1 * h1 + r1 * h2 + k2],
        )
    )


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    cdef vec inner = swap_tails_at(log_z - law.log_coef).value - law.log_shape
    return (vexp(inner) + log_m_at(inner).value) / law.aux


cdef inline vec tail_index(const Law* law, vec coef, Decay decay, bint upper) noexcept nogil:
    """z falls as x^-(shape aux), but towards 0 it grows only as -coefficient aux log x."""
    return law.shape * law.aux * decay.power if upper else coef * law.aux * decay.rate

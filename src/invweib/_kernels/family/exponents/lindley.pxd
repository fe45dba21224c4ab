# The power Lindley exponent: 1 / z = y - log(1 + y / (1 + theta)), that law's cumulative hazard,
# where y = theta x^shape and the coefficient is 1 / theta. It has no scale, so t is log x.

cimport family.exponents.power as power
from family.law cimport Derivatives, Law, Point, bare_point, from_log_derivatives
from math.simd cimport LOG_VAST, VAST, above, below, clamp, polynomial, softplus, splat, vabs, vec
from math.simd cimport vexp, vlog, vlog1p, vmax, vmin, where

cdef enum:
    # The log of 1 / z has a slope from 1 to 2 in log y, and the first guess is within log 2.
    NEWTON_STEPS = 6


# With v = y / (1 + theta). Every field is a sum of positive terms.
cdef struct Parts:
    vec p  # theta / (1 + theta)
    vec q  # 1 / (1 + theta)
    vec sigmoid  # v / (1 + v)
    vec complement  # 1 / (1 + v)
    vec mean_slope  # 1 / (y z), which is p + q (1 - log(1 + v) / v)
    vec slope  # d(1 / z) / dy, which is p + q sigmoid
    vec excess  # slope - mean_slope


cdef inline vec log1p_shortfall(vec v) noexcept nogil:
    """1 - log(1 + v) / v. Below 0.1 that would cancel, and 16 terms of its series are exact."""
    cdef double series[16]
    cdef int k
    for k in range(16):
        series[k] = 1.0 / (k + 2)
    return where(below(v, 0.1), v * polynomial(series, 16, -v), 1.0 - vlog1p(v) / v)


cdef inline Parts parts(const Law* law, vec log_y) noexcept nogil:
    cdef Parts out
    cdef vec odds = vexp(-vabs(law.log_coef)), larger = splat(1) / (1.0 + odds), v, shortfall
    # A theta that underflows must not leave both sums at 0.
    out.p = where(above(law.log_coef, 0), vmax(splat(5e-324), odds * larger), larger)
    out.q = where(above(law.log_coef, 0), larger, odds * larger)
    v = vexp(vmin(splat(LOG_VAST), log_y)) * out.q
    out.complement = splat(1) / (1.0 + v)
    out.sigmoid = v * out.complement
    shortfall = log1p_shortfall(v)
    out.mean_slope = out.p + out.q * shortfall
    out.excess = out.q * (out.sigmoid - shortfall)
    out.slope = out.p + out.q * out.sigmoid
    return out


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef vec log_y = -power.log_power(law, t)
    cdef Parts at = parts(law, log_y)
    cdef vec log_z = -log_y - vlog(at.mean_slope)
    cdef Point p = bare_point(vexp(log_z), log_z)
    p.log_rate = law.log_shape + vlog(at.slope / at.mean_slope)
    return p


cdef inline Derivatives derivatives(const Law* law, vec t, double pivot) noexcept nogil:
    """log z is -log y - log mean_slope, and log_rate is log shape + log slope - log mean_slope."""
    cdef Parts at = parts(law, -power.log_power(law, t))
    cdef vec b = law.shape * (t - pivot), zero = splat(0), slope = at.slope
    cdef vec rest = at.q * at.complement
    cdef vec per_mean = splat(1) / at.mean_slope, odds = rest / slope  # rest is 1 - slope
    # Of log z, in the logs of the coefficient (0) and the shape (1).
    cdef vec z0 = (at.p + at.q * slope) * per_mean, z1 = -b * slope * per_mean
    cdef vec z00 = z0 * z0 - (at.p + at.q * (slope * (1.0 + rest) + at.p * rest)) * per_mean
    cdef vec z10 = z0 * z1 - z1 * (1.0 + rest)
    cdef vec z11 = z1 + b * b * (slope * at.excess * per_mean - at.sigmoid * rest) * per_mean
    # Of log slope.
    cdef vec s1 = odds * at.sigmoid * b
    cdef vec s00 = -rest * slope, s10 = s1 * slope
    cdef vec s11 = s1 * (1.0 + b * (at.complement - at.sigmoid / slope))
    # Of log y: -1 and b, and b again in the shape twice.
    return from_log_derivatives(
        Derivatives(
            [z0, z1, zero],
            [z00, z10, z11, zero, zero, zero],
            [z0 - 1.0 - rest, 1.0 + s1 + (z1 + b), zero],
            [s00 + z00, s10 + z10, s11 + (z11 + b), zero, zero, zero],
        )
    )


cdef inline vec t_at(const Law* law, vec log_z) noexcept nogil:
    """By Newton's method, since Lambert's W would lose the left tail at its branch point."""
    cdef vec log_h = clamp(-log_z, -VAST, VAST)
    # 1 / z is about theta v + v^2 / 2 for a small v, and theta v + v for a large one.
    cdef vec log_v = vmin(log_h + law.log_coef, vmax(log_h, 0.5 * (log_h + 0.7)))
    cdef vec log_y = log_v + softplus(-law.log_coef)
    cdef Parts at
    cdef int _
    for _ in range(NEWTON_STEPS):
        at = parts(law, log_y)
        log_y -= (log_y - log_h + vlog(at.mean_slope)) * (at.mean_slope / at.slope)
    return power.t_at(law, -log_y)

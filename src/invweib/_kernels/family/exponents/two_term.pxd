# The two-term exponent: z = coefficient e^(-shape t) + aux e^-t. Either term may be absent, with
# a log coefficient of -inf. The larger term is the normaliser.

cimport family.exponents.power as power
from family.law cimport Decay, Derivatives, Law, Point
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
from math.jet cimport column_of, row_of
from math.simd cimport BLOCK, above, any_lane, between, less, mask, rarely, splat, vabs, vec, vexp
from math.simd cimport LOG_VAST, lane, vlog, vlog1p, vmax, vmin, where

cdef enum:
    # Where one term is far steeper, a step gains at least a factor e on it: 745 reach any root.
    MOST_STEPS = 800


cdef inline Point terms(const Law* law, vec t) noexcept nogil:
    """A point with only its normaliser's log and the two terms relative to it."""
    cdef Point p
    cdef vec steep = vmax(splat(-DBL_MAX), power.log_power(law, t))
    cdef vec linear = law.log_aux - t
    cdef vec smaller
    steep = where(above(law.log_coef, -INFINITY), steep, law.log_coef)
    smaller = vexp(-vabs(steep - linear))
    p.log_norm = vmax(steep, linear)
    p.kept[0] = where(less(steep, linear), smaller, splat(1))
    p.kept[1] = where(less(steep, linear), splat(1), smaller)
    p.z_over_norm = 1.0 + smaller
    p.z = p.norm = p.log_rate = splat(0)
    return p


cdef inline vec rate(const Law* law, const Point* p) noexcept nogil:
    return law.shape * p.kept[0] + p.kept[1]


cdef inline void points(
    const Law* laws, int step, const vec* t, Point* out, int count, int pooled=0
) noexcept nogil:
    """The log waits on the exponential; in short loops of their own, successive vectors overlap.

    One log serves the first `pooled` vectors, so that only the sum of their log rates is right.
    """
    cdef vec pool = splat(1)
    cdef int j
    for j in range(count):
        out[j] = terms(&laws[j * step], t[j])
    for j in range(count):
        out[j].norm = vexp(out[j].log_norm)
        out[j].z = out[j].norm * out[j].z_over_norm
    for j in range(pooled):
        pool *= rate(laws, &out[j])
    if pooled:
        out[0].log_rate = vlog(pool)
    for j in range(pooled, count):
        out[j].log_rate = vlog(rate(&laws[j * step], &out[j]))


cdef inline bint can_pool(const Law* law) noexcept nogil:
    """A rate lies between 1, the shape and their sum, so a block's product then stays in range."""
    return (fabs(lane(law.log_shape, 0)) + 1) * BLOCK < LOG_VAST


cdef inline Derivatives derivatives(const Law* law, vec t, const Point* p) noexcept nogil:
    cdef Derivatives s
    cdef vec y = -law.shape * t
    cdef vec inverse = splat(1) / rate(law, p)
    cdef vec steep_rate = law.shape * p.kept[0] * inverse
    cdef vec linear_rate = p.kept[1] * inverse
    cdef mask steep = above(law.log_coef, -INFINITY), linear = above(law.log_aux, -INFINITY)
    cdef int k
    s.z[0] = p.kept[0]
    s.z[1] = y * p.kept[0]
    s.z[2] = p.kept[1]
    if rarely(any_lane(~(steep & linear))):
        s.z[0] = where(steep, s.z[0], vexp(y - p.log_norm))
        s.z[2] = where(linear, s.z[2], vexp(-t - p.log_norm))
    s.rate[0] = law.shape * s.z[0] * inverse
    s.rate[1] = steep_rate * (1.0 + y)
    s.rate[2] = s.z[2] * inverse
    for k in range(6):
        s.z2[k] = -s.z[row_of(k)] * s.z[column_of(k)]
        s.rate2[k] = -s.rate[row_of(k)] * s.rate[column_of(k)]
    s.z2[1] = y * s.z[0] * (1.0 - p.kept[0])
    s.z2[2] = y * s.z[1] * (1.0 - p.kept[0])
    s.rate2[1] = s.rate[0] * (1.0 + y) * linear_rate
    s.rate2[2] = steep_rate * ((1.0 + y) * (1.0 + y) * linear_rate - 1.0)
    return s


cdef inline void solve(const Law* laws, int step, vec* values, int count) noexcept nogil:
    """Turn each log z into its t.

    log z is convex in t, and either term alone has its root to the left, so Newton's steps
    climb to the root without passing it. A lane stops by its own test, whatever its neighbours.
    """
    cdef vec t[BLOCK]
    cdef mask moving[BLOCK]
    cdef const Law* law
    cdef Point p
    cdef vec excess, move
    cdef int j, _
    cdef bint unfinished
    for j in range(count):
        law = &laws[j * step]
        t[j] = vmax(power.t_at(law, values[j]), law.log_aux - values[j])
        moving[j] = between(t[j], -INFINITY, INFINITY)
    for _ in range(MOST_STEPS):
        unfinished = False
        for j in range(count):
            if not any_lane(moving[j]):
                continue
            law = &laws[j * step]
            p = terms(law, t[j])
            excess = (p.log_norm - values[j]) + vlog1p(vmin(p.kept[0], p.kept[1]))
            move = excess * p.z_over_norm / rate(law, &p)
            t[j] = where(moving[j], t[j] + move, t[j])
            # The error left is of the order of the step's square, in the steeper term's log.
            moving[j] &= above(move * vmax(splat(1), law.shape), 1e-8) & above(excess, 1e-17)
            moving[j] &= less(1e-15 * vabs(t[j]), move)
            unfinished = True
        if not unfinished:
            break
    for j in range(count):
        values[j] = t[j]


cdef inline vec tail_index(const Law* law, Decay decay, bint upper) noexcept nogil:
    """The shallower term rules the upper tail, and the steeper one the lower."""
    cdef vec slope = vmin(law.shape, splat(1)) if upper else vmax(law.shape, splat(1))
    slope = where(above(law.log_aux, -INFINITY), slope, law.shape)
    return where(above(law.log_coef, -INFINITY), slope, splat(1)) * decay.power

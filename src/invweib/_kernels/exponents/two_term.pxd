# The two-term exponent: z = e^(level - shape t) + e^(extra - t). Either term may be absent,
# with a log coefficient of -inf. The larger term is the yardstick.

cimport exponents.power as power
from jet cimport column_of, row_of
from law cimport Law, Point, Slopes
from libc.math cimport INFINITY
from simd cimport (
    BLOCK,
    above,
    any_lane,
    between,
    less,
    mask,
    rarely,
    splat,
    vabs,
    vec,
    vexp,
    vlog,
    vlog1p,
    vmax,
    vmin,
    where,
)


cdef inline Point terms(const Law* law, vec t) noexcept nogil:
    """A point with only its yardstick's log and the two terms relative to it."""
    cdef Point p
    cdef vec steep = vmax(splat(-1.7e308), power.log_power(law, t))
    cdef vec linear = law.extra - t
    cdef vec smaller
    steep = where(above(law.level, -INFINITY), steep, law.level)
    smaller = vexp(-vabs(steep - linear))
    p.log_size = vmax(steep, linear)
    p.pieces[0] = where(less(steep, linear), smaller, splat(1))
    p.pieces[1] = where(less(steep, linear), splat(1), smaller)
    p.share = 1.0 + smaller
    p.z = p.size = p.log_rate = splat(0)
    return p


cdef inline vec rate(const Law* law, const Point* p) noexcept nogil:
    return law.shape * p.pieces[0] + p.pieces[1]


cdef inline Point point(const Law* law, vec t) noexcept nogil:
    cdef Point p = terms(law, t)
    p.size = vexp(p.log_size)
    p.z = p.size * p.share
    p.log_rate = vlog(rate(law, &p))
    return p


cdef inline Slopes slopes(const Law* law, vec t, const Point* p) noexcept nogil:
    cdef Slopes s
    cdef vec y = -law.shape * t
    cdef vec inverse = splat(1) / rate(law, p)
    cdef vec steep_rate = law.shape * p.pieces[0] * inverse
    cdef vec linear_rate = p.pieces[1] * inverse
    cdef mask steep = above(law.level, -INFINITY), linear = above(law.extra, -INFINITY)
    cdef int k
    s.z[0] = p.pieces[0]
    s.z[1] = y * p.pieces[0]
    s.z[2] = p.pieces[1]
    if rarely(any_lane(~(steep & linear))):
        s.z[0] = where(steep, s.z[0], vexp(y - p.log_size))
        s.z[2] = where(linear, s.z[2], vexp(-t - p.log_size))
    s.speed[0] = law.shape * s.z[0] * inverse
    s.speed[1] = steep_rate * (1.0 + y)
    s.speed[2] = s.z[2] * inverse
    for k in range(6):
        s.bend[k] = -s.z[row_of(k)] * s.z[column_of(k)]
        s.speed_bend[k] = -s.speed[row_of(k)] * s.speed[column_of(k)]
    s.bend[1] = y * s.z[0] * (1.0 - p.pieces[0])
    s.bend[2] = y * s.z[1] * (1.0 - p.pieces[0])
    s.speed_bend[1] = s.speed[0] * (1.0 + y) * linear_rate
    s.speed_bend[2] = steep_rate * ((1.0 + y) * (1.0 + y) * linear_rate - 1.0)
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
        t[j] = vmax(power.t_at(law, values[j]), law.extra - values[j])
        moving[j] = between(t[j], -INFINITY, INFINITY)
    # Where one term is far steeper, a step gains at least a factor e on it: 745 reach any root.
    for _ in range(800):
        unfinished = False
        for j in range(count):
            if not any_lane(moving[j]):
                continue
            law = &laws[j * step]
            p = terms(law, t[j])
            excess = (p.log_size - values[j]) + vlog1p(vmin(p.pieces[0], p.pieces[1]))
            move = excess * p.share / rate(law, &p)
            t[j] = where(moving[j], t[j] + move, t[j])
            # The error left is of the order of the step's square, in the steeper term's log.
            moving[j] &= above(move * vmax(splat(1), law.shape), 1e-8) & above(excess, 1e-17)
            moving[j] &= less(1e-15 * vabs(t[j]), move)
            unfinished = True
        if not unfinished:
            break
    for j in range(count):
        values[j] = t[j]

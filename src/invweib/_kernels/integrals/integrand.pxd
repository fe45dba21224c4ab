# What every integrand shares: a power of the density or of a tail, times a factor, all in logs and
# as functions of w = log z. In w the law depends on its form alone, so no shape is too large.
#
# Beyond a cut, the log of a tail falls in proportion to a distance: that in w for a power tail,
# and that in e^|w| for an exponential one. Where t grows in proportion too, the two slopes are
# joined before any rounding, which keeps a moment exact however near it is to diverging.

from family.blocks cimport blocks
from family.law cimport DENSITY, Law, Part, Point, Term, vector_law
from integrals.curve cimport Position, intercept, is_one_power, locate, position_at, straight_from
from integrals.curve cimport tail_slope
from integrals.records cimport LOWER, UPPER, Variable
from integrals.variable cimport Fall, fall_of, form_reach, point_of_w, w_at_t
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, fabs, fma, fmax, isfinite, log
from math.simd cimport BLOCK, LOG_ROUNDING, VAST, above, any_lane, below, clamp, lane, mask, splat
from math.simd cimport vabs, vec, vexp, vexp_minus, vlog, vmax, vmin, where

cdef extern from *:
    """
    /* Logs are kept within this size, so that sums of a few never give inf - inf. */
    #define LARGEST_LOG 1e305
    """
    const double LARGEST_LOG


cdef struct FarTail:
    double outwards  # the direction of w
    Fall fall
    double cut  # infinitely far out if the tail has no straight part
    double order  # the integrand has this power of x, or of 1 / x in the lower tail
    # `join_slopes` sets the rest.
    double rate  # the fall in the log of the integrand, per unit of distance
    double growth  # the change in t that `rate` includes, per unit of distance
    double straight  # the w from which t is a straight line too
    double detrended  # t there, less its growth and its intercept
    double noise


# A noise is a rounding error, in units of epsilon.
cdef struct Nodes:
    vec w[BLOCK]
    vec gap[BLOCK]  # w - origin, exact near the origin
    vec t[BLOCK]
    vec log_slope[BLOCK]  # log(-dt/dw)
    vec detrended[BLOCK]  # t, less the growth that `fall` includes
    vec t_noise[BLOCK]
    vec distance[BLOCK]  # beyond a cut
    vec fall[BLOCK]  # over that distance
    vec logs[BLOCK]  # first of the weight, held at the cuts; in the end, of the integrand
    vec noise[BLOCK]
    vec sign[BLOCK]


cdef struct Integrand:
    void (*evaluate)(const Integrand*, Nodes*, int count) noexcept nogil
    const void* details  # whatever else `evaluate` reads
    Variable variable
    Part part  # the weight
    double weight_power
    double origin  # the w from which `gap` is measured
    FarTail tails[2]


ctypedef void (*Evaluator)(const Integrand*, Nodes*, int) noexcept nogil


cdef inline FarTail tail_of(const Variable* v, bint upper) noexcept nogil:
    cdef double depth = LOG_ROUNDING + form_reach(v)
    cdef FarTail tail
    tail.outwards, tail.fall = -1 if upper else 1, fall_of(v, upper)
    tail.order = tail.rate = tail.growth = tail.straight = tail.detrended = tail.noise = 0
    if tail.fall.rate > 0:
        depth = log(depth)
    elif not isfinite(tail.fall.power):
        depth = INFINITY
    tail.cut = tail.outwards * depth
    return tail


cdef inline Integrand expectation(
    const Variable* v, Evaluator evaluate, const void* details
) noexcept nogil:
    """An integrand that is weighted by the density."""
    cdef Integrand f
    f.evaluate, f.details, f.variable = evaluate, details, v[0]
    f.part, f.weight_power, f.origin = DENSITY, 1, 0
    f.tails[LOWER], f.tails[UPPER] = tail_of(v, LOWER), tail_of(v, UPPER)
    return f


cdef inline void set_order(Integrand* f, double order) noexcept nogil:
    """Say that the integrand has the factor x^order."""
    f.tails[LOWER].order, f.tails[UPPER].order = -order, order


cdef inline bint is_beyond_cut(const FarTail* tail, double w) noexcept nogil:
    return tail.outwards * (w - tail.cut) >= 0


cdef inline void find_straight_part(const Variable* v, bint upper, FarTail* tail) noexcept nogil:
    cdef double t = straight_from(v, upper), distance = 0, slope = fabs(tail.growth)
    cdef Position at = position_at(v, tail.cut)
    tail.straight = tail.cut
    if not tail.outwards * (at.t - t) <= 0:
        tail.straight = w_at_t(v, t)
        at, distance = position_at(v, tail.straight), fabs(tail.straight - tail.cut)
        if tail.fall.rate > 0:
            distance = exp(fabs(tail.cut)) * expm1(distance)
    tail.detrended = at.t - tail.growth * distance
    tail.detrended -= slope * lane(intercept(v, upper, splat(at.t)), 0)
    tail.noise = fmax(fabs(at.t), slope * distance)
    tail.noise += fmax(slope, exp(at.log_slope)) * (fabs(tail.cut) + v.coef_noise)


cdef inline void join_slopes(Integrand* f, bint upper) noexcept nogil:
    """Work out the rate of a tail, once its cut and its order are settled."""
    cdef const Variable* v = &f.variable
    cdef FarTail* tail = &f.tails[upper]
    cdef double decay = f.weight_power * (tail.fall.rate if tail.fall.rate > 0 else tail.fall.power)
    cdef double slope
    tail.rate, tail.growth = decay, 0
    if not (tail.order > 0 and isfinite(tail.cut)):
        return
    slope = tail_slope(v, upper, tail.fall)
    if isfinite(decay * slope) and isfinite(1 / slope):
        # The caller has seen that the integral is finite, so only rounding could say otherwise.
        tail.rate = fmax(fma(decay, slope, -tail.order) / slope, DBL_EPSILON**2 * decay)
        tail.growth = -tail.outwards / slope
        find_straight_part(v, upper, tail)


cdef inline void follow_tail(const Integrand* f, bint upper, Nodes* n, int count) noexcept nogil:
    """Set the fall and the detrended t of the nodes that lie beyond a cut."""
    cdef const FarTail* tail = &f.tails[upper]
    cdef vec beyond, distance, shrink, detrended, noise
    cdef mask outside, straight
    cdef int j
    for j in range(count):
        beyond = tail.outwards * (n.gap[j] + (f.origin - tail.cut))
        outside = above(beyond, 0)
        if not any_lane(outside):
            continue
        distance = beyond = vmax(splat(0), beyond)
        if tail.fall.rate > 0:
            shrink = vexp_minus(beyond, &distance)
            distance = exp(fabs(tail.cut)) * distance / shrink
            if f.part == DENSITY:  # which is per unit of w, not of distance
                n.logs[j] += beyond
        n.distance[j] += distance
        n.fall[j] = where(outside, tail.rate * distance, n.fall[j])
        if tail.growth == 0:
            continue
        straight = ~below(tail.outwards * (n.w[j] - tail.straight), 0)
        detrended = tail.detrended + fabs(tail.growth) * intercept(&f.variable, upper, n.t[j])
        noise = n.t_noise[j] + fabs(tail.growth) * distance
        n.detrended[j] = where(straight, detrended, n.detrended[j] - tail.growth * distance)
        n.t_noise[j] = where(straight, tail.noise + vabs(detrended - tail.detrended), noise)


cdef inline void weigh(const Integrand* f, Nodes* n, int count) noexcept nogil:
    """Start each node with its t and its weight."""
    cdef const Variable* v = &f.variable
    cdef Law law = vector_law(&v.law)
    cdef Point p[BLOCK]
    cdef Term g[BLOCK]
    cdef vec w, slope = splat(1 / v.law.shape)
    cdef double form_noise = fabs(v.law.log_form_param)
    cdef int j
    locate(v, n.w, n.t, n.log_slope, count)
    for j in range(count):
        p[j] = point_of_w(clamp(n.w[j], f.tails[UPPER].cut, f.tails[LOWER].cut))
    blocks().terms(&v.family, f.part, &law, 0, p, g, count)
    for j in range(count):
        w = vabs(p[j].log_norm)
        if not is_one_power(v):
            slope = vexp(n.log_slope[j])
        n.detrended[j] = n.t[j]
        n.t_noise[j] = vmin(vabs(n.t[j]) + slope * (w + v.coef_noise), splat(VAST))
        n.logs[j], n.noise[j] = g[j].value, vabs(g[j].value)
        if f.part == DENSITY:  # Its log holds w and that of the form's parameter, which may cancel.
            n.noise[j] += form_noise + vmin(w, splat(LOG_ROUNDING + form_noise))
            g[j].dz += 1.0
        n.noise[j] += 0.5 * w * vabs(g[j].dz)
        n.sign[j] = splat(1)
        n.distance[j] = n.fall[j] = splat(0)
    follow_tail(f, LOWER, n, count)
    follow_tail(f, UPPER, n, count)


cdef inline void multiply(
    const Integrand* f, Nodes* n, int j, vec log_factor, vec noise
) noexcept nogil:
    """Finish a node that has been weighed."""
    cdef vec log_weight = f.weight_power * n.logs[j] - n.fall[j]
    cdef mask kept = above(n.logs[j], -LARGEST_LOG) & below(n.fall[j], LARGEST_LOG)
    n.noise[j] = f.weight_power * n.noise[j] + n.fall[j] + noise + vabs(log_factor)
    n.logs[j] = where(kept, log_weight + vmin(splat(LARGEST_LOG), log_factor), splat(-INFINITY))


cdef inline vec at_most_wholly_wrong(vec noise) noexcept nogil:
    """For a factor that steps between 0 and 1, however steeply."""
    return vmin(noise, splat(1 / DBL_EPSILON))


cdef inline vec log_gap(vec d) noexcept nogil:
    """log(1 - e^-|d|)."""
    cdef vec complement
    vexp_minus(vabs(d), &complement)
    return vlog(complement)


cdef inline vec sign_of(vec x) noexcept nogil:
    return where(below(x, 0), splat(-1), splat(1))

# The highest peak of the density: a scan in w for the zeros of its slope, then each is narrowed.

from family.blocks cimport blocks
from family.law cimport DENSITY, Law, Point, Term, is_bounded, vector_law
from integrals.curve cimport MOST_KNEES, curvature, drop_far_bound, has_gentle_curve, knees, locate
from integrals.curve cimport straight_from, widen
from integrals.records cimport LOWER, SURE_OVERFLOW, UPPER, Variable
from integrals.series.interface cimport series
from integrals.variable cimport fall_of, form_reach, lane_numbers, point_of_w, w_at_t, y_at_t
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fmax, fmin, isfinite, isnan, log
from math.simd cimport LANES, LOG_ROUNDING, store, vec, vexp

cdef extern from *:
    """
    /* Steps in w that miss no peak: of the form alone, and of an exponent with knees. */
    #define FORM_STEP 0.25
    #define KNEE_STEP 0.03125
    /* A peak must stand this far above the density at 0 to be more than rounding on a plateau. */
    #define CLEARLY_HIGHER 1e-12
    """
    const double FORM_STEP, KNEE_STEP, CLEARLY_HIGHER

cdef enum:
    SCAN = 16
    NARROWINGS = 14  # each by SCAN - 1, which takes a step down to rounding


cdef struct Peak:
    double t
    double log_density


cdef struct Scan:
    double t[SCAN]
    double log_density[SCAN]
    double rise[SCAN]  # its slope in t


cdef inline void scan(const Variable* v, double start, double step, Scan* out) noexcept nogil:
    cdef Law law = vector_law(&v.law)
    cdef vec w[SCAN]
    cdef vec t[SCAN]
    cdef vec log_slope[SCAN]
    cdef Point p[SCAN]
    cdef Term g[SCAN]
    cdef vec rise
    cdef int j, count = SCAN // LANES
    for j in range(count):
        w[j] = start + step * (lane_numbers() + <double>(j * LANES))
        p[j] = point_of_w(w[j])
    locate(v, w, t, log_slope, count)
    blocks().terms(&v.family, DENSITY, &law, 0, p, g, count)
    for j in range(count):
        rise = -g[j].dz * vexp(-log_slope[j]) - curvature(v, t[j], log_slope[j]) - 1.0
        store(out.t + j * LANES, t[j])
        store(out.log_density + j * LANES, g[j].value - log_slope[j] - t[j] - v.log_base)
        store(out.rise + j * LANES, rise)


cdef inline Peak point_of_density(const Variable* v, double w) noexcept nogil:
    cdef Scan at
    scan(v, w, 0, &at)
    # Where both t and the density of w overflow, t is the larger.
    return Peak(at.t[0], -at.t[0] if isnan(at.log_density[0]) else at.log_density[0])


cdef inline Peak narrow_down(const Variable* v, double low, double width) noexcept nogil:
    cdef Scan fine
    cdef int k = 0, _
    for _ in range(NARROWINGS):
        width /= SCAN - 1
        scan(v, low, width, &fine)
        k = 0
        while k < SCAN - 2 and fine.rise[k + 1] <= 0:
            k += 1
        low += k * width
    return Peak(fine.t[k], fine.log_density[k])


cdef inline double scan_limit(const Variable* v, bint upper) noexcept nogil:
    """The w beyond which neither the form nor the exponent has a turn left."""
    cdef double outwards = -1 if upper else 1, depth = LOG_ROUNDING + form_reach(v), w
    cdef double t[MOST_KNEES + 1]
    cdef int i
    if fall_of(v, upper).rate > 0:
        if not isfinite(v.tail_index[upper]):  # A power of y may push the peak deep into the tail.
            depth += 4 * fmax(v.law.shape, 1 / v.law.shape)
        depth = log(fmin(depth, DBL_MAX))
    knees(v, t)
    t[MOST_KNEES] = straight_from(v, upper) if isfinite(v.tail_index[upper]) else INFINITY
    for i in range(MOST_KNEES + 1):
        if isfinite(t[i]):
            w = outwards * w_at_t(v, t[i])
            depth = fmax(depth, fmin(w + 1, SURE_OVERFLOW))
    return outwards * depth


cdef inline Peak search(const Variable* v) noexcept nogil:
    cdef double w = scan_limit(v, UPPER), stop = scan_limit(v, LOWER)
    cdef double step = FORM_STEP if has_gentle_curve(v) else KNEE_STEP
    cdef Peak peak, best = Peak(0, -INFINITY), highest_node = best
    cdef Scan coarse
    cdef int i
    if is_bounded(&v.family):
        best.log_density = point_of_density(v, w).log_density
    elif v.tail_index[LOWER] == 1:
        best = Peak(-INFINITY, point_of_density(v, stop).log_density)
    while w < stop:
        scan(v, w, step, &coarse)
        for i in range(SCAN - 1):
            if coarse.log_density[i] > highest_node.log_density:
                highest_node = Peak(coarse.t[i], coarse.log_density[i])
            if not coarse.rise[i] <= 0 < coarse.rise[i + 1]:
                continue
            peak = narrow_down(v, w + i * step, step)
            if peak.log_density > best.log_density + (0 if isfinite(best.t) else CLEARLY_HIGHER):
                best = peak
        w += (SCAN - 1) * step
    return best if best.log_density > -INFINITY else highest_node  # The slopes may overflow.


cdef inline Peak highest_peak(Variable v) noexcept nogil:
    cdef double w, stretch
    cdef Peak peak
    if v.tail_index[LOWER] < 1:
        return Peak(-INFINITY, INFINITY)
    drop_far_bound(&v)
    if v.tail_index[LOWER] > 1 and series().closed_peak(&v, &w):
        return point_of_density(&v, w)
    stretch = widen(&v)
    peak = search(&v)
    return Peak(peak.t / stretch, peak.log_density + log(stretch))


cdef inline double mode(Variable v) noexcept nogil:
    drop_far_bound(&v)
    return v.loc + v.scale * y_at_t(&v, highest_peak(v).t)

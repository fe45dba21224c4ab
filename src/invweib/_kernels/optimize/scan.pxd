# A scan through the shape of a steep term, which has a peak wherever it fits a few more low rows.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE
from libc.math cimport INFINITY, exp, fabs, fmax, fmin, log, sqrt
from libc.string cimport memcpy
from math.jet cimport SLOTS
from optimize.coordinates cimport Coordinates, from_law, logs_at
from optimize.local cimport PRELUDE, competes, search_held, try_position
from optimize.newton cimport FIRST_RADIUS, Iterate
from optimize.problem cimport Candidate, Problem, has_lower_spike, steepest_slope
from optimize.status cimport SPIKE, has_point

cdef extern from *:
    """
    #define SCAN_STEP 0.7       /* in the log of the shape */
    #define SCAN_OVERLAP 0.1    /* of a step, so that no peak is lost between two of them */
    #define SCAN_ROUGHNESS 10.0 /* of the search at each step, over ROUGH_GAIN */
    #define SCAN_REACH 0.3      /* the most that a peak stands above the cubic through the steps */
    #define SHOULDER 0.3        /* a slope that dips to this share may hide a peak */
    """
    const double SCAN_STEP, SCAN_OVERLAP, SCAN_ROUGHNESS, SCAN_REACH, SHOULDER


cdef inline void steepen(const Problem* p, double by, double* at) noexcept nogil:
    """Add to the log of the shape. The term stays as it is at the first failure, unless faded."""
    cdef const Coordinates* c = &p.current.coordinates
    cdef double logs[SLOTS]
    cdef double t = p.summary.centre + p.summary.lowest, log_term, target = at[SHAPE] + by
    logs_at(c, at, logs)
    log_term = fmax(logs[COEFFICIENT] - exp(logs[SHAPE]) * t, logs[AUX] - t - 2)
    logs[SHAPE] += by
    logs[COEFFICIENT] = log_term + exp(logs[SHAPE]) * t
    from_law(c, logs, at)
    at[SHAPE] = fmin(at[SHAPE], target + 0.3)  # so that a scan always moves on


cdef inline double peak_between(const Iterate* low, const Iterate* high, double* at) noexcept nogil:
    """Place a peak or a shoulder between two points of a scan, by the cubic through them.

    Return its height, or -inf if there is none.
    """
    cdef double span = high.at[SHAPE] - low.at[SHAPE], rise = high.f.value - low.f.value
    cdef double first = span * low.f.gradient[SHAPE], last = span * high.f.gradient[SHAPE]
    cdef double square = 3 * rise - 2 * first - last, cube = first + last - 2 * rise
    cdef double discriminant = square * square - 3 * cube * first, share
    cdef int slot
    if discriminant > 0:
        share = first / (sqrt(discriminant) - square)
    else:  # The slope keeps its sign, but the cubic is too rough to be sure of that.
        share = -square / (3 * cube)
        if not fabs(first + square * share) < SHOULDER * fmax(fabs(first), fabs(last)):
            return -INFINITY
    if not -SCAN_OVERLAP < share < 1 + SCAN_OVERLAP:
        return -INFINITY
    for slot in range(SLOTS):
        at[slot] = low.at[slot] + share * (high.at[slot] - low.at[slot])
    return low.f.value + share * (first + share * (square + share * cube))


cdef inline void scan_steep_term(Problem* p, const double* steepest) noexcept nogil:
    """Flatten a term that starts as a step, and search from each peak on the way."""
    cdef Candidate* c = &p.current
    cdef Iterate here, earlier
    cdef double at[SLOTS]
    cdef double height, threshold = log(steepest_slope(p))
    cdef bint first = True
    memcpy(c.iterate.at, steepest, sizeof(at))
    search_held(p, 1 << SHAPE, FIRST_RADIUS, PRELUDE)
    at = c.iterate.at
    logs_at(&c.coordinates, at, c.logs)
    # A large power, or few failures, make the cdf steeper than the term, which has further to go.
    if c.logs[FORM_PARAM] >= 0 and c.logs[SHAPE] < threshold - 0.3:
        steepen(p, threshold - 0.1 - c.logs[SHAPE], at)
    while first or at[SHAPE] > c.coordinates.log_slope:
        c.iterate.at = at
        search_held(p, 1 << SHAPE, FIRST_RADIUS, SCAN_ROUGHNESS)
        if not (has_point(c.status) or c.status == SPIKE):
            return
        here, at = c.iterate, c.iterate.at
        if first or here.f.value > p.best.value and not has_lower_spike(p):
            height = here.f.value
        else:
            height = peak_between(&here, &earlier, at)
        if height > (p.best.value - SCAN_REACH if competes(p.best.status) else -INFINITY):
            try_position(p, at)
        first, earlier, at = False, here, here.at
        steepen(p, -SCAN_STEP * (1.5 if at[SHAPE] > threshold + 2 else 1), at)

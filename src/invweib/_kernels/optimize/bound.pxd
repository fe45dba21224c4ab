# The search for a free bound.
#
# The likelihood has a kink wherever the bound crosses the upper end of a row or window. These
# knots are searched with the bound fixed on them, and the pieces between them one at a time.

from family.law cimport AUX
from libc.math cimport INFINITY, exp, fmax, fmin, isnan, log
from libc.string cimport memcpy
from likelihood.columns cimport INTERVAL, LEFT, Column, t_at
from math.jet cimport SLOTS
from optimize.coordinates cimport Coordinates, aux_coordinate, from_law
from optimize.local cimport compete, keep_if_best, try_law
from optimize.problem cimport Fixed, Problem, use_coordinates
from optimize.starts cimport TRUNCATED_ROWS, try_starts
from optimize.status cimport CONVERGED, has_point
from optimize.supremum cimport wall_at

cdef enum:
    MOST_KNOTS = 14  # that are searched from every start
    NEAR_KNOTS = 3  # after these, each is about twice as far out as the last
    MOST_PIECES = 200


cdef inline double next_knot(const Problem* p, double bound, int side) noexcept nogil:
    """The nearest knot above a bound, or for side -1 below it. Else, the end of its range."""
    cdef const Column* column
    cdef const double* ends
    cdef double nearest = INFINITY if side > 0 else p.summary.largest_lower
    cdef Py_ssize_t row
    cdef int k
    for k in range(p.raw.count):
        column = &p.raw.at[k]
        if column.kind == LEFT or column.kind == INTERVAL:
            ends = column.second if column.kind == INTERVAL else column.first
            for row in range(column.size):
                if side * bound < side * ends[row] < side * nearest:
                    nearest = ends[row]
    return nearest


cdef inline bint is_allowed(const Problem* p, double bound) noexcept nogil:
    return bound > p.summary.largest_lower or p.summary.largest_is_exact


cdef inline void fix_bound(Problem* p, double bound) noexcept nogil:
    cdef Fixed edge = p.fixed
    edge.aux = bound
    use_coordinates(p, edge)


cdef inline void try_bound(Problem* p, double bound, const double* near) noexcept nogil:
    cdef double logs[SLOTS]
    memcpy(logs, near, sizeof(logs))
    if is_allowed(p, bound):
        fix_bound(p, bound)
        logs[AUX] = p.current.coordinates.fixed[AUX]
        try_law(p, logs)


cdef inline void try_piece(Problem* p, double low, double high, const double* near) noexcept nogil:
    """Search between two neighbouring knots, and on one of them if that is where it leads."""
    cdef Coordinates* c = &p.current.coordinates
    cdef double logs[SLOTS]
    cdef double t_low = t_at(low, p.summary.unit), t_high = t_at(high, p.summary.unit)
    cdef double step = 1e-2 * fmin(t_high - t_low, p.summary.sd)
    cdef int wall
    memcpy(logs, near, sizeof(logs))
    use_coordinates(p, p.fixed)
    # The walls are just inside, so that each has the slope of this piece.
    c.box.low[AUX] = fmax(c.box.low[AUX], aux_coordinate(c, t_low) + 1e-8)
    c.box.high[AUX] = fmin(c.box.high[AUX], aux_coordinate(c, t_high) - 1e-8)
    if not c.box.low[AUX] < c.box.high[AUX]:
        return
    logs[AUX] = fmin(fmax(logs[AUX], t_low + step), t_high - step)
    from_law(c, logs, p.current.iterate.at)
    compete(p)
    wall = wall_at(&p.current, AUX)
    if wall == 0:
        keep_if_best(p)
    elif has_point(p.current.status):
        try_bound(p, high if wall > 0 else low, p.current.logs)


cdef inline void settle_bound(Problem* p) noexcept nogil:
    """From the best point, go from knot to knot for as long as that gains."""
    cdef double logs[SLOTS]
    cdef double bound = p.best.bound
    cdef int _
    if not has_point(p.best.status):
        return
    logs = p.best.logs
    if isnan(bound) and p.best.status != CONVERGED:  # It may have stalled on a kink.
        bound = p.summary.unit * exp(logs[AUX])
        try_bound(p, next_knot(p, bound, 1), logs)
        try_bound(p, next_knot(p, bound, -1), logs)
        try_piece(p, next_knot(p, bound, -1), next_knot(p, bound, 1), logs)
    bound = INFINITY
    for _ in range(MOST_PIECES):
        if not p.best.bound < INFINITY or p.best.bound == bound:
            return
        bound, logs = p.best.bound, p.best.logs
        try_piece(p, bound, next_knot(p, bound, 1), logs)
        if bound > p.summary.largest_lower:
            try_piece(p, next_knot(p, bound, -1), bound, logs)


cdef inline void search_free_bound(Problem* p) noexcept nogil:
    cdef double least = p.summary.largest_lower, knot
    cdef int k
    if p.summary.largest_is_exact:
        fix_bound(p, least)
        try_starts(p)
        # The family is closed under right truncation, so a lower bound always fits complete data
        # better, unless the tilt is fixed below 1/2.
        if not p.summary.censored and not p.fixed.log_form_param < log(0.5):
            return
    fix_bound(p, INFINITY)
    try_starts(p)
    knot = next_knot(p, least, 1)
    for k in range(1, MOST_KNOTS + 1):
        if knot == INFINITY:
            break
        fix_bound(p, knot)
        try_starts(p, TRUNCATED_ROWS if k > 1 else 0)  # The best height hardly moves with the knot.
        if k > 1 and p.windows.count and has_point(p.best.status):
            try_bound(p, knot, p.best.logs)
        knot = next_knot(p, knot if k < NEAR_KNOTS else knot * (knot / least) ** 0.7, 1)
    settle_bound(p)
    use_coordinates(p, p.fixed)
    try_starts(p)
    settle_bound(p)

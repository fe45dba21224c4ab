# The whole search: each closed edge, and then the interior.
#
# An edge (a term of 0, a signed parameter at its end, the bound on the largest value or at
# infinity) is searched with that parameter fixed, so no local search has to meet a constraint.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE, TWO_TERM, is_bounded, is_signed
from libc.math cimport INFINITY, asinh, exp, fabs, fmax, fmin, isnan, log
from libc.string cimport memcpy
from likelihood.columns cimport EXACT, INTERVAL, RIGHT, Column, t_at
from math.jet cimport SLOTS
from optimize.problem cimport NO_BOUND, Fixed, Problem, try_law, use_coordinates
from optimize.starts cimport try_starts
from optimize.status cimport BOUNDARY, LIMIT, NOT_CONVERGED

cdef extern from *:
    """
    /* Logs of one term's share beside the other: a step off an edge; a start that lies on one; a
       term that is heading for 0; and one that has got there. */
    #define SMALL_TERM -3.0
    #define SLIGHT_TERM -5.0
    #define FADING_TERM -7.0
    #define FADED_TERM -10.0
    """
    const double SMALL_TERM, SLIGHT_TERM, FADING_TERM, FADED_TERM


cdef inline void add_absent_term(double* logs, double log_share) noexcept nogil:
    if logs[<int>AUX] == -INFINITY:
        logs[<int>AUX] = fmin(logs[<int>COEFFICIENT] + logs[<int>SHAPE], 0) + log_share
    else:
        logs[<int>COEFFICIENT] = logs[<int>AUX] + log_share


cdef inline void search_two_terms(Problem* p) noexcept nogil:
    cdef Fixed edge
    cdef double logs[SLOTS]
    cdef bint free_linear = isnan(p.fixed.aux), free_power = isnan(p.fixed.log_coef)
    if free_linear and p.fixed.log_coef != -INFINITY:
        edge = p.fixed
        edge.aux = 0
        use_coordinates(p, edge)
        try_starts(p)
        if p.best.status == BOUNDARY and not p.best.rises_inward and free_power:
            p.least_aux = asinh(FADING_TERM)
    # With a free shape, the edge without the power term lies within the one just searched.
    if free_power and p.fixed.aux != 0 and not (free_linear and isnan(p.fixed.shape)):
        edge = p.fixed
        edge.log_coef = -INFINITY
        use_coordinates(p, edge)
        try_starts(p)
    use_coordinates(p, p.fixed)
    if p.best.status == BOUNDARY and p.best.rises_inward or p.best.status == LIMIT:
        logs = p.best.logs
        add_absent_term(logs, SMALL_TERM)
        try_law(p, logs)
    try_starts(p)


cdef inline void search_signed(Problem* p) noexcept nogil:
    cdef Fixed edge = p.fixed
    cdef double logs[SLOTS]
    cdef int side
    for side in range(-1, 2, 2):
        edge.log_form_param = side
        use_coordinates(p, edge)
        try_starts(p)
        logs = p.current.logs
        use_coordinates(p, p.fixed)
        if p.current.rises_inward:
            logs[<int>FORM_PARAM] *= 0.98
            try_law(p, logs)
    try_starts(p)


cdef inline double nearest_upper_end(const Problem* p, double bound) noexcept nogil:
    """The upper end of a row or window closest to `bound`; the likelihood has a kink there."""
    cdef const Column* column
    cdef const double* ends
    cdef double nearest = NO_BOUND
    cdef Py_ssize_t row
    cdef int k
    for k in range(p.raw.count):
        column = &p.raw.at[k]
        if column.kind == EXACT or column.kind == RIGHT:
            continue
        ends = column.second if column.kind == INTERVAL else column.first
        for row in range(column.size):
            if ends[row] > p.summary.largest_lower:
                if fabs(ends[row] - bound) < fabs(nearest - bound):
                    nearest = ends[row]
    return nearest


cdef inline void try_bound(Problem* p, double bound, const double* near) noexcept nogil:
    cdef Fixed edge = p.fixed
    cdef double logs[SLOTS]
    memcpy(logs, near, sizeof(logs))
    edge.aux = bound
    use_coordinates(p, edge)
    logs[<int>AUX] = p.current.coordinates.fixed[<int>AUX]
    try_law(p, logs)


cdef inline void settle_bound(Problem* p) noexcept nogil:
    """If the best search stalled with a free bound, try the kink next to it."""
    if p.best.status == NOT_CONVERGED and p.best.coordinates.box.free[<int>AUX]:
        try_bound(p, nearest_upper_end(p, p.summary.unit * exp(p.best.logs[<int>AUX])), p.best.logs)


cdef inline void search_free_bound(Problem* p) noexcept nogil:
    cdef Fixed edge = p.fixed
    if p.summary.largest_is_exact:
        edge.aux = p.summary.largest_lower
        use_coordinates(p, edge)
        try_starts(p)
        # The family is closed under right truncation, so a lower bound always fits complete data
        # better, unless the tilt is fixed below 1/2.
        if not p.summary.censored and not p.fixed.log_form_param < log(0.5):
            return
    edge.aux = NO_BOUND
    use_coordinates(p, edge)
    try_starts(p)
    use_coordinates(p, p.fixed)
    if p.summary.largest_is_exact:  # The last gap is about sd / n, and e^-12 of it is as good as 0.
        p.least_aux = -12 - log(fmax(p.summary.weight, 1))
    try_starts(p)
    settle_bound(p)


cdef inline void search_everywhere(Problem* p) noexcept nogil:
    if p.family.exponent == TWO_TERM:
        search_two_terms(p)
    elif is_bounded(&p.family) and isnan(p.fixed.aux):
        search_free_bound(p)
    elif is_signed(&p.family, FORM_PARAM) and isnan(p.fixed.log_form_param):
        search_signed(p)
    else:
        use_coordinates(p, p.fixed)
        try_starts(p)
    p.least_aux = -INFINITY


cdef inline void finish_on_edge(Problem* p) noexcept nogil:
    """After a local search that found no peak, try the edge that it may have crept up on."""
    cdef Fixed edge = p.fixed
    cdef double logs[SLOTS]
    cdef double value = p.best.iterate.f.value
    logs = p.best.logs
    if is_bounded(&p.family) and isnan(p.fixed.aux):
        edge.aux, logs[<int>AUX] = NO_BOUND, t_at(NO_BOUND, p.summary.unit)
    elif p.family.exponent != TWO_TERM:
        return
    elif logs[<int>COEFFICIENT] < logs[<int>AUX] + FADED_TERM:
        if isnan(p.fixed.log_coef):
            edge.log_coef = logs[<int>COEFFICIENT] = -INFINITY
    elif isnan(p.fixed.aux):
        edge.aux, logs[<int>AUX] = 0, -INFINITY
    use_coordinates(p, edge)
    p.best.iterate.f.value -= 1e-8 * p.summary.weight  # The edge wins a tie with the way there.
    try_law(p, logs)
    if p.best.iterate.f.value == value - 1e-8 * p.summary.weight:
        p.best.iterate.f.value = value


cdef inline void search_from(Problem* p, const double* start) noexcept nogil:
    """Search from one law's logs alone, and onto an edge if that is where it leads."""
    cdef double logs[SLOTS]
    cdef double least_bound
    memcpy(logs, start, sizeof(logs))
    if is_bounded(&p.family) and isnan(p.fixed.aux):
        if p.summary.largest_is_exact:
            try_bound(p, p.summary.largest_lower, logs)
            if not p.summary.censored and p.current.score[<int>AUX] <= 0:
                return
        least_bound = t_at(fmax(p.summary.largest_lower, 5e-324), p.summary.unit)
        logs[<int>AUX] = fmax(logs[<int>AUX], least_bound + 0.1 * p.summary.sd)
    elif p.family.exponent == TWO_TERM:  # A start on an edge moves just inside it.
        if isnan(p.fixed.aux) and logs[<int>AUX] == -INFINITY or (
            isnan(p.fixed.log_coef) and logs[<int>COEFFICIENT] == -INFINITY
        ):
            add_absent_term(logs, SLIGHT_TERM)
    elif is_signed(&p.family, FORM_PARAM) and fabs(logs[<int>FORM_PARAM]) == 1:
        logs[<int>FORM_PARAM] *= 1 - 1e-6
    use_coordinates(p, p.fixed)
    try_law(p, logs)
    if is_bounded(&p.family):
        settle_bound(p)
    if p.best.status == LIMIT:
        finish_on_edge(p)

# The whole search: each closed edge, each sub-model, and then the interior.
#
# An edge (a term of 0, a signed parameter at its end, the bound on a knot) is searched with that
# parameter fixed, so no local search has to meet a constraint.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE, TWO_TERM, is_bounded, is_signed
from libc.math cimport INFINITY, exp, fabs, fmax, fmin, isnan, log, sinh
from libc.string cimport memcpy
from likelihood.columns cimport t_at
from math.jet cimport SLOTS
from optimize.bound cimport search_free_bound, settle_bound, try_bound
from optimize.change_point cimport try_change_points
from optimize.coordinates cimport Coordinates, from_law
from optimize.local cimport LIMIT_GAIN, PARETO_LOG, keep_if_best, search_held, search_locally
from optimize.local cimport try_law, try_limit
from optimize.problem cimport Candidate, Fixed, Problem, has_lower_spike, natural_slope
from optimize.problem cimport SHARPEST, use_coordinates
from optimize.starts cimport BOTH_TERMS, try_starts
from optimize.status cimport LIMIT, NO_START, has_point
from optimize.supremum cimport sharpen_power

cdef extern from *:
    """
    /* Logs of one term's share beside the other: a step off an edge; a start that lies on one; and
       a term that has faded away. */
    #define SMALL_TERM -3.0
    #define SLIGHT_TERM -5.0
    #define FADED_TERM -10.0
    #define NEAR_ONE 0.5   /* in the log of a shape */
    #define STEP_SLOPE 1e4 /* over the data's own */
    """
    const double SMALL_TERM, SLIGHT_TERM, FADED_TERM, NEAR_ONE, STEP_SLOPE


cdef inline void add_absent_term(double* logs, double log_share) noexcept nogil:
    if logs[<int>AUX] == -INFINITY:
        logs[<int>AUX] = fmin(logs[<int>COEFFICIENT] + logs[<int>SHAPE], 0) + log_share
    else:
        logs[<int>COEFFICIENT] = logs[<int>AUX] + log_share


cdef inline void cross_at(double* logs, double t) noexcept nogil:
    """Add a 1/x term that equals the other at t."""
    logs[<int>AUX] = logs[<int>COEFFICIENT] + (1 - exp(logs[<int>SHAPE])) * t


cdef inline void try_crossing(Problem* p, const double* edge, double crossing) noexcept nogil:
    """Add a 1/x term that crosses the other this far through the failures, and reshapes one end."""
    cdef double logs[SLOTS]
    memcpy(logs, edge, sizeof(logs))
    if p.current.coordinates.box.free[<int>FORM_PARAM]:
        sharpen_power(logs, fmin(0, logs[<int>FORM_PARAM] - PARETO_LOG))
    cross_at(logs, p.summary.lowest + crossing * (p.summary.latest - p.summary.lowest))
    try_law(p, logs)


cdef inline void try_swapped_terms(Problem* p, const double* edge, double shape) noexcept nogil:
    """The 1/x term can stand in for one with a shape near 1, and free that for the upper tail."""
    cdef double logs[SLOTS]
    memcpy(logs, edge, sizeof(logs))
    logs[<int>AUX], logs[<int>SHAPE] = logs[<int>COEFFICIENT], log(shape)
    logs[<int>COEFFICIENT] -= (1 - shape) * 0.3 * p.summary.lowest
    try_law(p, logs, 1 << SHAPE)


cdef inline void try_stopping_pareto(Problem* p) noexcept nogil:
    """Where the data allows later failures, Pareto's law gains by stopping at the last one."""
    cdef Candidate* c = &p.current
    cdef double logs[SLOTS]
    logs = p.pareto.logs
    from_law(&c.coordinates, logs, c.iterate.at)
    sharpen_power(
        logs, sinh(c.iterate.at[<int>FORM_PARAM]) - sinh(c.coordinates.box.low[<int>FORM_PARAM])
    )
    cross_at(logs, p.summary.latest - FADED_TERM * exp(-logs[<int>SHAPE]))
    from_law(&c.coordinates, logs, c.iterate.at)
    search_held(p, 1 << FORM_PARAM, 10 / SHARPEST)
    if has_point(c.status):
        search_locally(p)
        keep_if_best(p)


cdef inline void add_linear_term(Problem* p, Candidate* edge) noexcept nogil:
    """Search the interior from the best law that has no 1/x term."""
    cdef bint* free = p.current.coordinates.box.free
    if not (has_point(edge.status) and free[<int>AUX] and free[<int>COEFFICIENT]):
        return
    if free[<int>FORM_PARAM] and edge.logs[<int>FORM_PARAM] < 0:
        if free[<int>SHAPE]:
            try_change_points(p, edge.logs)
        try_crossing(p, edge.logs, 0.3)
        if edge.logs[<int>SHAPE] > 0:
            try_crossing(p, edge.logs, 0.65)
        if edge.logs[<int>FORM_PARAM] < 0.6 * PARETO_LOG:
            try_crossing(p, edge.logs, 0.45)
    if free[<int>FORM_PARAM] and free[<int>SHAPE] and not p.summary.censored:
        return  # Beside the table's starts, those below seldom find more.
    if not free[<int>SHAPE] or edge.logs[<int>SHAPE] < 0 or edge.logs[<int>FORM_PARAM] < PARETO_LOG:
        try_crossing(p, edge.logs, 0.08)
    if free[<int>SHAPE] and fabs(edge.logs[<int>SHAPE]) < NEAR_ONE:
        try_swapped_terms(p, edge.logs, 0.25)
        try_swapped_terms(p, edge.logs, 0.7)
    if p.summary.censored and p.pareto.value > -INFINITY:
        try_stopping_pareto(p)


cdef inline void search_from_edges(Problem* p, Fixed fixed) noexcept nogil:
    """Search each term alone, and then the interior from there."""
    cdef Fixed edge
    cdef double logs[SLOTS]
    cdef bint free_linear = isnan(fixed.aux)
    if free_linear and fixed.log_coef != -INFINITY:
        edge = fixed
        edge.aux = 0
        use_coordinates(p, edge)
        try_starts(p)
    cdef Candidate one_term = p.best
    # With a free shape, the edge without the power term lies within the one just searched.
    if isnan(fixed.log_coef) and fixed.aux != 0 and not (free_linear and isnan(fixed.shape)):
        edge = fixed
        edge.log_coef = -INFINITY
        use_coordinates(p, edge)
        try_starts(p)
    use_coordinates(p, fixed)
    if has_point(p.best.status) and (p.best.rises_inward or p.best.status == LIMIT):
        logs = p.best.logs
        add_absent_term(logs, SMALL_TERM)
        try_law(p, logs)
    add_linear_term(p, &one_term)


cdef inline void search_through(
    Problem* p, const Fixed* with_edges=NULL, int unmet=BOTH_TERMS
) noexcept nogil:
    """Search the simpler family that the current coordinates span, and go on from its optimum.

    Its own far corners are mostly those of the whole model too, so their starts are left unmet.
    """
    cdef Candidate best = p.best
    cdef double logs[SLOTS]
    cdef bint found
    p.best.status = NO_START
    if with_edges != NULL:
        search_from_edges(p, with_edges[0])
    try_starts(p, unmet)
    found, logs = has_point(p.best.status), p.best.logs
    p.best = best
    use_coordinates(p, p.fixed)
    if found:
        try_law(p, logs)


cdef inline void search_step(Problem* p) noexcept nogil:
    """A steep term cuts off the 1/x term's law, at best just below the first end of a failure."""
    cdef Coordinates* c = &p.current.coordinates
    cdef Fixed edge = p.fixed
    cdef double shape = STEP_SLOPE * natural_slope(p)
    edge.log_coef = -INFINITY
    use_coordinates(p, edge)
    c.fixed[<int>SHAPE], c.log_coef_per_shape = log(shape), 0
    c.fixed[<int>COEFFICIENT] = shape * t_at(p.summary.smallest_upper, p.summary.unit) + FADED_TERM
    search_through(p)


cdef inline void search_two_terms(Problem* p) noexcept nogil:
    cdef Fixed rayleigh = p.fixed, plain = p.fixed
    cdef double centre[SLOTS]
    cdef int side
    search_from_edges(p, p.fixed)
    try_starts(p)
    if not isnan(p.fixed.shape):
        return
    if not isnan(p.fixed.log_coef):
        centre = [0, 0, 0, 0]  # The spike, or a poor peak, can keep every start from these limits.
        for side in range(-1, 2, 2):
            try_limit(p, centre, SHAPE, side)
        return
    if isnan(p.fixed.aux):
        rayleigh.shape = 2
        use_coordinates(p, rayleigh)
        search_through(p, &rayleigh if p.summary.censored else NULL)
    if p.windows.count and isnan(p.fixed.log_form_param):  # There a free power slides past peaks.
        plain.log_form_param = 0
        use_coordinates(p, plain)
        search_through(p, NULL, 0)
    if p.fixed.aux != 0 and not has_lower_spike(p):
        search_step(p)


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


cdef inline bint use_edge_of(Problem* p, const double* logs) noexcept nogil:
    """Make current the coordinates of the closed edge that a law lies on, and tell if it does."""
    cdef Fixed edge = p.fixed
    cdef bint on_edge = logs != NULL
    if logs == NULL:
        pass
    elif p.family.exponent == TWO_TERM and isnan(edge.aux) and logs[<int>AUX] == -INFINITY:
        edge.aux = 0
    elif isnan(edge.log_coef) and logs[<int>COEFFICIENT] == -INFINITY:
        edge.log_coef = -INFINITY
    elif is_signed(&p.family, FORM_PARAM) and isnan(edge.log_form_param):
        on_edge = fabs(logs[<int>FORM_PARAM]) == 1
        edge.log_form_param = logs[<int>FORM_PARAM] if on_edge else edge.log_form_param
    else:
        on_edge = False
    use_coordinates(p, edge)
    return on_edge


cdef inline void finish_on_edge(Problem* p) noexcept nogil:
    """After a local search that found no peak, try the edge that it may have crept up on."""
    cdef Fixed edge = p.fixed
    cdef double logs[SLOTS]
    cdef Candidate before = p.best
    logs = p.best.logs
    if is_bounded(&p.family) and isnan(p.fixed.aux):
        edge.aux = logs[<int>AUX] = INFINITY
    elif p.family.exponent != TWO_TERM:
        return
    elif logs[<int>COEFFICIENT] < logs[<int>AUX] + FADED_TERM:
        if isnan(p.fixed.log_coef):
            edge.log_coef = logs[<int>COEFFICIENT] = -INFINITY
    elif isnan(p.fixed.aux):
        edge.aux, logs[<int>AUX] = 0, -INFINITY
    use_coordinates(p, edge)
    p.best.status = NO_START
    try_law(p, logs)
    # The edge wins a tie with the way there.
    if not has_point(p.best.status) or p.best.value < before.value - LIMIT_GAIN * p.summary.weight:
        p.best = before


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
    if is_bounded(&p.family) and isnan(p.fixed.aux):
        settle_bound(p)
    if p.best.status == LIMIT:
        finish_on_edge(p)

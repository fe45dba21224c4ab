# The whole search of any family: everywhere, or from one start that the caller gives.
#
# A closed edge (a term of 0, a signed parameter at its end, the bound on a row's end) is searched
# with that parameter fixed, so no local search has to meet a constraint. Every start is tried, and
# local.pxd keeps the best end.
#
#   what is free        order of search
#   ------------------  ---------------------------------------------------------------------
#   two terms           two_term_search.pxd
#   a bound             bound.pxd
#   a signed parameter  each end; a step inside it, if the likelihood rises there (which
#                       53-3610-teir-mixed in tests/data/start_samples.json needs); starts.pxd
#   anything else       starts.pxd

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, TWO_TERM, is_bounded, is_signed
from libc.math cimport INFINITY, fabs, fmax, isnan
from libc.string cimport memcpy
from likelihood.columns cimport t_at
from math.jet cimport SLOTS
from optimize.bound cimport search_free_bound, settle_bound, try_bound
from optimize.local cimport LIMIT_GAIN, try_law
from optimize.problem cimport Candidate, Fixed, Problem, use_coordinates
from optimize.starts cimport try_starts
from optimize.status cimport LIMIT, NO_START, has_point
from optimize.two_term_search cimport search_two_terms
from optimize.two_term_starts cimport FADED_TERM, add_absent_term

cdef extern from *:
    """
    /* A signed parameter's coordinate is its arcsine, in which the slope at either end is 0. */
    #define INSIDE_SIGNED 0.98 /* near an end, but with a clear slope */
    /* A caller's start that lies on an edge moves inside it, by little enough to keep its basin: */
    #define NUDGED_SIGNED (1 - 1e-6)
    #define NUDGED_TERM -5.0 /* the log of the absent term's share */
    #define NUDGED_BOUND 0.1 /* past the data, in standard deviations of t */
    #define LEAST_DOUBLE 5e-324 /* stands for 0, which has no log */
    """
    const double INSIDE_SIGNED, NUDGED_SIGNED, NUDGED_TERM, NUDGED_BOUND, LEAST_DOUBLE


cdef inline bint has_free_bound(const Problem* p) noexcept nogil:
    return is_bounded(&p.family) and isnan(p.fixed.aux)


cdef inline bint has_free_sign(const Problem* p) noexcept nogil:
    return is_signed(&p.family, FORM_PARAM) and isnan(p.fixed.log_form_param)


cdef inline bint lacks_free_linear_term(const Problem* p, const double* logs) noexcept nogil:
    return p.family.exponent == TWO_TERM and isnan(p.fixed.aux) and logs[AUX] == -INFINITY


cdef inline bint lacks_free_power_term(const Problem* p, const double* logs) noexcept nogil:
    return isnan(p.fixed.log_coef) and logs[COEFFICIENT] == -INFINITY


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
            logs[FORM_PARAM] *= INSIDE_SIGNED
            try_law(p, logs)
    try_starts(p)


cdef inline void search_everywhere(Problem* p) noexcept nogil:
    if p.family.exponent == TWO_TERM:
        search_two_terms(p)
    elif has_free_bound(p):
        search_free_bound(p)
    elif has_free_sign(p):
        search_signed(p)
    else:
        use_coordinates(p, p.fixed)
        try_starts(p)


cdef inline bint use_edge_of(Problem* p, const double* logs) noexcept nogil:
    """Make current the coordinates of the closed edge that a law lies on, and tell if it does."""
    cdef Fixed edge = p.fixed
    cdef bint on_edge = True
    if logs == NULL:
        on_edge = False
    elif lacks_free_linear_term(p, logs):
        edge.aux = 0
    elif lacks_free_power_term(p, logs):
        edge.log_coef = -INFINITY
    elif has_free_sign(p) and fabs(logs[FORM_PARAM]) == 1:
        edge.log_form_param = logs[FORM_PARAM]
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
    if has_free_bound(p):
        edge.aux = logs[AUX] = INFINITY
    elif p.family.exponent != TWO_TERM:
        return
    elif logs[COEFFICIENT] < logs[AUX] + FADED_TERM:
        if isnan(p.fixed.log_coef):
            edge.log_coef = logs[COEFFICIENT] = -INFINITY
    elif isnan(p.fixed.aux):
        edge.aux = 0
        logs[AUX] = -INFINITY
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
    if has_free_bound(p):
        if p.summary.largest_is_exact:
            try_bound(p, p.summary.largest_lower, logs)
            # With exact rows alone, a bound that would fall further has its peak on the largest.
            if not p.summary.censored and p.current.score[AUX] <= 0:
                return
        least_bound = t_at(fmax(p.summary.largest_lower, LEAST_DOUBLE), p.summary.unit)
        logs[AUX] = fmax(logs[AUX], least_bound + NUDGED_BOUND * p.summary.sd)
    elif p.family.exponent == TWO_TERM:
        if lacks_free_linear_term(p, logs) or lacks_free_power_term(p, logs):
            add_absent_term(logs, NUDGED_TERM)
    elif is_signed(&p.family, FORM_PARAM) and fabs(logs[FORM_PARAM]) == 1:
        logs[FORM_PARAM] *= NUDGED_SIGNED
    use_coordinates(p, p.fixed)
    try_law(p, logs)
    if has_free_bound(p):
        settle_bound(p)
    if p.best.status == LIMIT:
        finish_on_edge(p)

# The whole search for an exponent of two terms. These stages run in order, and the best end wins.
#
#   stage                     condition                              a case that needs it
#   ------------------------  -------------------------------------  -----------------------
#   1 each term alone         the other may be 0                     any fit on that edge
#   2 a step off that edge    the likelihood rises inwards from it,  51-3098-ngiw-rounded
#                             or its best is a limit
#   3 two_term_starts.pxd     both coefficients are free             see there
#   4 the family's starts     always                                 most fits
#   with a free shape and a fixed coefficient:
#   5 the shape's two limits  always                                 24-1474-miw-rounded
#   with a free shape and a free coefficient:
#   6 through a shape of 2    the 1/x term is free                   20-4229-ngiw-left
#   7 through a power of 1    truncated rows, and a free power       1012-1619-ngiw-truncated
#   8 through a step          a 1/x term, and no spike at the start  0-6-ngiw-status
#
# Without its stage, the fit of each case is lower or fails. They are cases of the sweep,
# run by test_sweep.py or test_search.py in tests/fitting; see also tests/data/start_samples.json.

from family.law cimport COEFFICIENT, SHAPE
from libc.math cimport INFINITY, isnan, log
from likelihood.columns cimport t_at
from math.jet cimport SLOTS
from optimize.coordinates cimport Coordinates
from optimize.local cimport try_law, try_limit
from optimize.problem cimport Candidate, Fixed, Problem, has_lower_spike, natural_slope
from optimize.problem cimport use_coordinates
from optimize.starts cimport BOTH_TERMS, try_starts
from optimize.status cimport LIMIT, NO_START, has_point
from optimize.two_term_starts cimport FADED_TERM, add_absent_term, try_second_terms

cdef extern from *:
    """
    #define SMALL_TERM -3.0 /* the log of a term's share: near the edge, but with a clear slope */
    #define STEP_SLOPE 1e4  /* over the data's own: a term so steep is a step between two rows */
    """
    const double SMALL_TERM, STEP_SLOPE


cdef inline void search_from_edges(Problem* p, Fixed fixed) noexcept nogil:
    """Stages 1 to 3."""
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
    if has_point(one_term.status):
        try_second_terms(p, one_term.logs)


cdef inline void search_through(Problem* p, const Fixed* with_edges, int unmet) noexcept nogil:
    """Search the sub-model that the current coordinates span, and go on from its optimum.

    Its edges are searched unless `with_edges` is NULL. Starts that need `unmet` are left out: its
    own far corners are mostly those of the whole model too.
    """
    cdef Candidate best = p.best
    cdef double logs[SLOTS]
    p.best.status = NO_START
    if with_edges != NULL:
        search_from_edges(p, with_edges[0])
    try_starts(p, unmet)
    cdef bint found = has_point(p.best.status)
    logs = p.best.logs
    p.best = best
    use_coordinates(p, p.fixed)
    if found:
        try_law(p, logs)


cdef inline void try_shape_limits(Problem* p) noexcept nogil:
    """Stage 5. The spike, or a poor peak, can keep every start from these limits."""
    cdef double centre[SLOTS]
    cdef int side
    centre = [0, 0, 0, 0]
    for side in range(-1, 2, 2):
        try_limit(p, centre, SHAPE, side)


cdef inline void search_through_rayleigh(Problem* p) noexcept nogil:
    """Stage 6, so that a fit is not below that of the named sub-model."""
    cdef Fixed rayleigh = p.fixed
    rayleigh.shape = 2
    use_coordinates(p, rayleigh)
    search_through(p, &rayleigh if p.summary.censored else NULL, BOTH_TERMS)


cdef inline void search_through_plain(Problem* p) noexcept nogil:
    """Stage 7. Under truncation, a search with a free power slides past peaks."""
    cdef Fixed plain = p.fixed
    plain.log_form_param = 0
    use_coordinates(p, plain)
    search_through(p, NULL, 0)


cdef inline void search_through_step(Problem* p) noexcept nogil:
    """Stage 8. A steep term cuts off the 1/x term's law, at best just below the first failure."""
    cdef Coordinates* c = &p.current.coordinates
    cdef Fixed edge = p.fixed
    cdef double shape = STEP_SLOPE * natural_slope(p)
    edge.log_coef = -INFINITY
    use_coordinates(p, edge)
    c.fixed[SHAPE] = log(shape)
    c.log_coef_per_shape = 0
    c.fixed[COEFFICIENT] = shape * t_at(p.summary.smallest_upper, p.summary.unit) + FADED_TERM
    search_through(p, NULL, BOTH_TERMS)


cdef inline void search_two_terms(Problem* p) noexcept nogil:
    search_from_edges(p, p.fixed)
    try_starts(p)
    if not isnan(p.fixed.shape):
        return
    if not isnan(p.fixed.log_coef):
        try_shape_limits(p)
        return
    if isnan(p.fixed.aux):
        search_through_rayleigh(p)
    if p.windows.count and isnan(p.fixed.log_form_param):
        search_through_plain(p)
    if p.fixed.aux != 0 and not has_lower_spike(p):
        search_through_step(p)

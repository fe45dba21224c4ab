# Starts for z = coefficient e^(-shape t) + aux e^-t, from the best law that has no 1/x term.
#
# The likelihood can have a minor peak wherever the terms cross among the data, so that each fits
# one end. Most starts keep the power term and add a 1/x term that equals it at a crossing:
#
#   log aux = log coefficient + (1 - shape) t.
#
# A crossing is a share of the way, in t, from the first failure to the last. The shares are
# empirical. "Power" is the form's parameter, and the conditions are on the law with one term.
#
#   start            condition                                  a case that needs it
#   ---------------  -----------------------------------------  --------------------------
#   with a free power below 1:
#   change points    the shape is free                          2000-16725-ngiw-block
#   EARLY, 0.3       always                                     52-21051-ngiw-rounded
#   LATE, 0.65       shape > 1                                  7-5604-ngiw-block
#   MIDDLE, 0.45     log power < SMALL_POWER_LOG                52-19863-ngiw-rounded
#   with censored rows, a fixed power or a fixed shape:
#   EARLIEST, 0.08   shape fixed or < 1, or log power < -3      11-2584-ngir-complete
#   swap, 0.25       a free shape near 1                        none is known
#   swap, 0.7        a free shape near 1                        50-18858-miw-left
#   stopped Pareto   censored, and Pareto's law was approached  51-9986-ngiw-truncated
#
# Without its start, the fit of each case is lower. They are cases of the sweep,
# run by test_sweep.py or test_search.py in tests/fitting; see also tests/data/start_samples.json.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE
from libc.math cimport INFINITY, exp, fabs, fmin, log, sinh
from libc.string cimport memcpy
from math.jet cimport SLOTS
from optimize.change_point cimport try_change_points
from optimize.coordinates cimport from_law
from optimize.local cimport PARETO_LOG, keep_if_best, search_held, search_locally, try_law
from optimize.problem cimport SHARPEST, Candidate, Problem
from optimize.status cimport has_point
from optimize.supremum cimport sharpen_power

cdef extern from *:
    """
    #define EARLIEST_CROSSING 0.08
    #define EARLY_CROSSING 0.3
    #define MIDDLE_CROSSING 0.45
    #define LATE_CROSSING 0.65
    /* Over half way to PARETO_LOG, crossings are abrupt enough to have peaks between the others. */
    #define SMALL_POWER_LOG (0.6 * PARETO_LOG)
    #define NEAR_ONE 0.5 /* in the log of a shape, whose term the 1/x term can then imitate */
    /* Shapes for a power term that takes over the upper tail: much heavier, and a little. */
    #define SHALLOW_SWAP 0.25
    #define MILD_SWAP 0.7
    #define SWAP_CROSSING 0.3 /* of the way from the data's centre down to the first failure */
    #define FADED_TERM -10.0  /* the log of a term that no longer matters beside 1, or the other */
    #define SHARP_RADIUS (10 / SHARPEST) /* a first step that cannot jump so sharp a law's end */
    """
    const double EARLIEST_CROSSING, EARLY_CROSSING, MIDDLE_CROSSING, LATE_CROSSING, SMALL_POWER_LOG
    const double NEAR_ONE, SHALLOW_SWAP, MILD_SWAP, SWAP_CROSSING, FADED_TERM, SHARP_RADIUS


cdef inline void add_absent_term(double* logs, double log_share) noexcept nogil:
    """Move a law with one term off its edge, by adding the other at a share of its size."""
    if logs[AUX] == -INFINITY:
        logs[AUX] = fmin(logs[COEFFICIENT] + logs[SHAPE], 0) + log_share
    else:
        logs[COEFFICIENT] = logs[AUX] + log_share


cdef inline void cross_at(double* logs, double t) noexcept nogil:
    """Add a 1/x term that equals the other at t."""
    logs[AUX] = logs[COEFFICIENT] + (1 - exp(logs[SHAPE])) * t


cdef inline void try_crossing(Problem* p, const double* one_term, double crossing) noexcept nogil:
    cdef double logs[SLOTS]
    memcpy(logs, one_term, sizeof(logs))
    if p.current.coordinates.box.free[FORM_PARAM]:  # Come back from near Pareto's law.
        sharpen_power(logs, fmin(0, logs[FORM_PARAM] - PARETO_LOG))
    cross_at(logs, p.summary.lowest + crossing * (p.summary.latest - p.summary.lowest))
    try_law(p, logs)


cdef inline void try_swap(Problem* p, const double* one_term, double shape) noexcept nogil:
    """The 1/x term can stand in for one with a shape near 1, and free that for the upper tail."""
    cdef double logs[SLOTS]
    memcpy(logs, one_term, sizeof(logs))
    logs[AUX] = logs[COEFFICIENT]
    logs[SHAPE] = log(shape)
    logs[COEFFICIENT] -= (1 - shape) * SWAP_CROSSING * p.summary.lowest
    try_law(p, logs, 1 << SHAPE)


cdef inline void try_stopped_pareto(Problem* p) noexcept nogil:
    """Where the data allows later failures, Pareto's law gains by stopping at the last one."""
    cdef Candidate* c = &p.current
    cdef double logs[SLOTS]
    cdef double least_log_power = sinh(c.coordinates.box.low[FORM_PARAM])
    logs = p.pareto.logs
    from_law(&c.coordinates, logs, c.iterate.at)
    sharpen_power(logs, sinh(c.iterate.at[FORM_PARAM]) - least_log_power)
    # The terms cross just so far above the last failure that the 1/x term has faded there.
    cross_at(logs, p.summary.latest - FADED_TERM * exp(-logs[SHAPE]))
    from_law(&c.coordinates, logs, c.iterate.at)
    search_held(p, 1 << FORM_PARAM, SHARP_RADIUS)
    if has_point(c.status):
        search_locally(p)
        keep_if_best(p)


cdef inline void try_second_terms(Problem* p, const double* one_term) noexcept nogil:
    """Try each start of the table whose condition holds."""
    cdef bint* free = p.current.coordinates.box.free
    cdef bint free_shape = free[SHAPE]
    cdef bint free_power = free[FORM_PARAM]
    cdef double log_shape = one_term[SHAPE]
    cdef double log_power = one_term[FORM_PARAM]
    if not (free[AUX] and free[COEFFICIENT]):
        return

    if free_power and log_power < 0:
        if free_shape:
            try_change_points(p, one_term)
        try_crossing(p, one_term, EARLY_CROSSING)
        if log_shape > 0:
            try_crossing(p, one_term, LATE_CROSSING)
        if log_power < SMALL_POWER_LOG:
            try_crossing(p, one_term, MIDDLE_CROSSING)

    # Otherwise these seldom find more than `try_starts` does.
    if p.summary.censored or not free_power or not free_shape:
        if not free_shape or log_shape < 0 or log_power < PARETO_LOG:
            try_crossing(p, one_term, EARLIEST_CROSSING)
        if free_shape and fabs(log_shape) < NEAR_ONE:
            try_swap(p, one_term, SHALLOW_SWAP)
            try_swap(p, one_term, MILD_SWAP)
        if p.summary.censored and p.pareto.value > -INFINITY:
            try_stopped_pareto(p)

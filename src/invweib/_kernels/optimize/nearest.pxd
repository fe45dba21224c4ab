# The point nearest to the best one whose parameters doubles hold.

from family.law cimport FORM_PARAM, TWO_TERM, has_scale
from libc.math cimport INFINITY, fabs, fmax, fmin, log
from likelihood.parameters cimport parameter_jets
from math.jet cimport SLOTS, Jet
from math.simd cimport LOG_VAST, VAST
from optimize.coordinates cimport to_law
from optimize.local cimport climb
from optimize.multistart cimport search_everywhere
from optimize.penalty cimport size_of
from optimize.problem cimport Candidate, Problem, Sighting, can_deepen_spike, evaluate, in_spike
from optimize.problem cimport natural_slope
from optimize.status cimport LIMIT, NO_START, has_point

cdef extern from *:
    """
    #define LARGEST_LOG 708.0  /* of a normal double */
    #define STRAYING_GAIN 0.05 /* over the supremum; more than its extrapolation can err by */
    """
    const double LARGEST_LOG, STRAYING_GAIN

cdef enum:
    MOST_PENALTIES = 20  # each ten times the last; a value fixed far from the data needs many


cdef inline void parameters_at(const Problem* p, const Candidate* c, Jet* out) noexcept nogil:
    """The logs of the model's parameters, as functions of a candidate's coordinates."""
    cdef Jet logs[SLOTS]
    to_law(&c.coordinates, c.iterate.at, logs)
    parameter_jets(&p.family, p.given, logs, log(p.summary.unit), out)


cdef inline bint is_in_range(const Problem* p, const Candidate* c) noexcept nogil:
    cdef Jet params[SLOTS]
    cdef double largest = 0
    cdef int i
    parameters_at(p, c, params)
    for i in range(p.family.size):
        largest = fmax(largest, size_of(&p.family, params, i))
    return largest <= LARGEST_LOG


cdef inline bint has_substitute(const Problem* p) noexcept nogil:
    """Not so for a peak that the data's unit alone takes out of range: rescaling is the cure."""
    if p.best.status == LIMIT or not p.best.converged or not has_scale(&p.family):
        return True
    if fabs(p.best.logs[FORM_PARAM]) > LOG_VAST:  # It is the same in every unit.
        return True
    if not (p.best.coordinates.box.free[FORM_PARAM] or p.family.exponent == TWO_TERM):
        return False
    return natural_slope(p) * fabs(log(p.summary.unit)) < 0.5 * LOG_VAST


cdef inline bint move_into_range(Problem* p) noexcept nogil:
    """The penalty is light at first, so that the way back keeps to the ridge."""
    cdef Candidate* c = &p.current
    cdef int _
    p.penalty = 1e-2 * fmin(1, p.summary.weight / 100)
    for _ in range(MOST_PENALTIES):
        if is_in_range(p, c):
            break
        climb(p, 1e-4 * fmin(p.penalty, 1), -INFINITY)
        p.penalty *= 10
    p.penalty = 0
    evaluate(p, &c.iterate)
    return is_in_range(p, c) and c.iterate.f.value > -INFINITY


cdef inline double worth(const Problem* p, double supremum) noexcept nogil:
    """The current point's value; but one that has strayed towards the spike is the last resort."""
    cdef const Candidate* c = &p.current
    if c.iterate.f.value > supremum + STRAYING_GAIN or can_deepen_spike(p) and in_spike(p, c.logs):
        return -VAST
    return c.iterate.f.value


cdef inline void find_nearest(Problem* p) noexcept nogil:
    cdef Candidate best = p.best
    cdef Sighting highest = p.highest
    cdef bint met_spike = p.met_spike
    cdef double reached = -INFINITY
    p.moved = False
    if is_in_range(p, &best) or not has_substitute(p):
        return
    p.current = best
    if move_into_range(p):
        p.moved, p.nearest, reached = True, p.current, worth(p, best.value)
    if reached < best.value - 1:  # It may have lost the ridge.
        p.best.status, p.penalty, p.approach_count = NO_START, 1, 0
        search_everywhere(p)
        p.current, p.penalty = p.best, 0
        if has_point(p.best.status) and move_into_range(p):
            if worth(p, best.value) > reached:
                p.moved, p.nearest = True, p.current
    p.best, p.highest, p.met_spike = best, highest, met_spike
    # A peak that is out of range in every unit is as good as its limit.
    if p.moved and (fabs(best.logs[FORM_PARAM]) > LOG_VAST or not has_scale(&p.family)):
        p.best.status, p.best.converged = LIMIT, False

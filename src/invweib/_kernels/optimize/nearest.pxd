# The point nearest to the best one whose parameters doubles hold.

from family.law cimport FORM_PARAM, TWO_TERM, has_scale
from libc.math cimport INFINITY, fabs, fmax, fmin, log
from likelihood.parameters cimport parameter_jets
from math.jet cimport SLOTS, Jet
from math.simd cimport LOG_VAST
from optimize.coordinates cimport to_law
from optimize.local cimport climb
from optimize.multistart cimport search_everywhere
from optimize.penalty cimport size_of
from optimize.problem cimport Candidate, Problem, Sighting, evaluate, natural_slope
from optimize.status cimport LIMIT, NO_START, has_point

cdef extern from *:
    "#define LARGEST_LOG 708.0 /* of a normal double */"
    const double LARGEST_LOG

cdef enum:
    MOST_PENALTIES = 10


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
    if not p.best.converged or not has_scale(&p.family):
        return True
    if fabs(p.best.logs[<int>FORM_PARAM]) > LOG_VAST:  # It is the same in every unit.
        return True
    if not (p.best.coordinates.box.free[<int>FORM_PARAM] or p.family.exponent == TWO_TERM):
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


cdef inline void find_nearest(Problem* p) noexcept nogil:
    cdef Candidate best = p.best
    cdef Sighting highest = p.highest
    cdef bint met_spike = p.met_spike
    p.moved = False
    if is_in_range(p, &best) or not has_substitute(p):
        return
    p.current = best
    p.moved, p.nearest = move_into_range(p), p.current
    if not (p.moved and p.nearest.iterate.f.value > best.value - 1):  # It may have lost the ridge.
        p.best.status, p.penalty, p.approach_count = NO_START, 1, 0
        search_everywhere(p)
        p.current, p.penalty = p.best, 0
        if has_point(p.best.status) and move_into_range(p):
            if not p.moved or p.current.iterate.f.value > p.nearest.iterate.f.value:
                p.moved, p.nearest = True, p.current
    p.best, p.highest, p.met_spike = best, highest, met_spike
    # A peak that is out of range in every unit is as good as its limit.
    if p.moved and (fabs(best.logs[<int>FORM_PARAM]) > LOG_VAST or not has_scale(&p.family)):
        p.best.status, p.best.converged = LIMIT, False

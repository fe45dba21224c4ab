# The point nearest to the best one whose parameters doubles hold.

from family.law cimport AUX, EXPONENTIATED, FORM_PARAM, has_scale, is_bounded
from libc.math cimport INFINITY, exp, fabs, fmax, fmin, log
from likelihood.parameters cimport parameter_jets
from math.jet cimport SLOTS, Jet, compose, pair
from math.simd cimport LOG_VAST, lane, splat
from optimize.coordinates cimport logs_at, to_law
from optimize.newton cimport FIRST_RADIUS, Iterate, Objective, maximise
from optimize.problem cimport Candidate, Problem, evaluate
from optimize.status cimport CONVERGED, LIMIT, Status

cdef extern from *:
    """
    #define LARGEST_LOG 708.0 /* of a normal double */
    """
    const double LARGEST_LOG

cdef enum:
    MOST_PENALTIES = 10


cdef struct Penalised:
    Problem* problem
    const double* fixed
    double weight  # of the squared log of each parameter's log over LOG_VAST, where it is beyond


cdef inline void parameters_at(
    const Problem* p, const Candidate* c, const double* at, const double* fixed, Jet* out
) noexcept nogil:
    """The logs of the model's parameters, as functions of a candidate's coordinates."""
    cdef Jet logs[SLOTS]
    to_law(&c.coordinates, at, logs)
    parameter_jets(&p.family, fixed, logs, log(p.summary.unit), out)


cdef inline double size_of(const Problem* p, const Jet* params, int i) noexcept nogil:
    """The size of a parameter's log, if that can leave the doubles."""
    cdef double size = fabs(lane(params[i].value, 0))
    if size == INFINITY or is_bounded(&p.family) and p.family.roles[i] == AUX:
        return 0
    return size


cdef inline double largest_log(
    const Problem* p, const Candidate* c, const double* fixed
) noexcept nogil:
    cdef Jet params[SLOTS]
    cdef double largest = 0
    cdef int i
    parameters_at(p, c, c.iterate.at, fixed, params)
    for i in range(p.family.size):
        largest = fmax(largest, size_of(p, params, i))
    return largest


cdef inline Status evaluate_penalised(void* context, Iterate* iterate) noexcept nogil:
    cdef Penalised* job = <Penalised*>context
    cdef Problem* p = job.problem
    cdef Jet params[SLOTS]
    cdef Jet penalty
    cdef double weight = job.weight, excess, rate
    cdef int i, a, b
    evaluate(p, iterate)
    parameters_at(p, &p.current, iterate.at, job.fixed, params)
    for i in range(p.family.size):
        if size_of(p, params, i) <= LOG_VAST:
            continue
        excess, rate = log(size_of(p, params, i) / LOG_VAST), 1 / lane(params[i].value, 0)
        penalty = compose(
            params[i], splat(weight * excess * excess), splat(2 * weight * excess * rate),
            splat(2 * weight * (1 - excess) * rate * rate),
        )
        iterate.f.value -= lane(penalty.value, 0)
        for a in range(SLOTS):
            iterate.f.gradient[a] -= lane(penalty.d[a], 0)
            for b in range(SLOTS):
                iterate.f.hessian[a][b] -= lane(penalty.dd[pair(a, b)], 0)
    return CONVERGED


cdef inline bint has_substitute(const Problem* p, double largest) noexcept nogil:
    """Is it nearness to a limit that takes the best point out of range, and not the data's unit?"""
    cdef double log_param = p.best.logs[<int>FORM_PARAM]
    if not p.best.converged or not has_scale(&p.family):
        return True
    if not p.best.coordinates.box.free[<int>FORM_PARAM]:
        return False
    if fabs(log_param) > LOG_VAST:
        return True
    return p.family.form == EXPONENTIATED and largest * exp(log_param) < LOG_VAST


cdef inline void find_nearest(Problem* p, const double* fixed) noexcept nogil:
    cdef Penalised job = Penalised(p, fixed, 1e-2 * fmin(1, p.summary.weight / 100))
    cdef Objective objective = Objective(evaluate_penalised, &job, FIRST_RADIUS, 0, -INFINITY)
    cdef Candidate* c = &p.current
    cdef double highest = p.highest, largest = largest_log(p, &p.best, fixed)
    cdef int _
    p.moved = False
    if largest <= LARGEST_LOG or not has_substitute(p, largest):
        return
    c[0] = p.best
    for _ in range(MOST_PENALTIES):  # A light one first, so that the way back keeps to the ridge.
        objective.enough = 1e-4 * fmin(job.weight, 1)
        maximise(&objective, &c.coordinates.box, &c.iterate)
        if largest_log(p, c, fixed) <= LARGEST_LOG:
            break
        job.weight *= 10
    evaluate(p, &c.iterate)
    logs_at(&c.coordinates, c.iterate.at, c.logs)
    p.highest = highest
    if largest_log(p, c, fixed) <= LARGEST_LOG and c.iterate.f.value > -INFINITY:
        p.nearest, p.moved = c[0], True
        # A peak that is out of range in every unit is as good as its limit.
        if fabs(p.best.logs[<int>FORM_PARAM]) > LOG_VAST or not has_scale(&p.family):
            p.best.status, p.best.converged = LIMIT, False

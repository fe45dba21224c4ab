# One local search, the verdict on where it ended, and the contest between such ends.

from family.blocks cimport blocks
from family.law cimport AUX, CDF, COEFFICIENT, FORM_PARAM, SF, TWO_TERM, Law, Point, ScalarLaw, Term
from family.law cimport is_signed, vector_law
from libc.math cimport INFINITY, fabs, fmax, fmin, isnan
from math.jet cimport SLOTS
from math.simd cimport lane
from optimize.coordinates cimport Coordinates, from_law, law_from_logs, logs_at, point_at
from optimize.newton cimport FIRST_RADIUS, Box, Objective, maximise
from optimize.problem cimport Candidate, Problem, evaluate
from optimize.status cimport BOUNDARY, CONVERGED, FLAT, LIMIT, NO_START, NOT_CONVERGED, SPIKE
from optimize.status cimport UNBOUNDED, Status, has_point, is_attained
from optimize.supremum cimport gain_by_sharpening, is_sharp_end, slope_past_wall

cdef extern from *:
    """
    /* For each observation: a gain that is clearly more than rounding; what a search may leave on
       its way to a limit; and a score that is clearly not 0. */
    #define CLEAR_GAIN 1e-12
    #define LIMIT_GAIN 1e-8
    #define CLEAR_SCORE 1e-9
    #define ROUGH_GAIN 1e-3 /* left by a search whose end is only the start of another */
    #define FLAT_LOGIT 1e-3 /* a cdf whose log odds rise less across the data is constant */
    """
    const double CLEAR_GAIN, LIMIT_GAIN, CLEAR_SCORE, ROUGH_GAIN, FLAT_LOGIT


cdef inline double logit_at(const Problem* p, const Candidate* c, double t) noexcept nogil:
    cdef ScalarLaw scalar = law_from_logs(&p.family, c.logs)
    cdef Law law = vector_law(&scalar)
    cdef Point point = point_at(&p.family, c.logs, p.summary.centre + t)
    cdef Term cdf, sf
    blocks().terms(&p.family, CDF, &law, 0, &point, &cdf, 1)
    blocks().terms(&p.family, SF, &law, 0, &point, &sf, 1)
    return lane(cdf.value - sf.value, 0)


cdef inline bint is_flat(const Problem* p, const Candidate* c) noexcept nogil:
    """Unless some row places a failure in time, the best law can have all its mass at 0 and inf."""
    if p.summary.located:
        return False
    return logit_at(p, c, p.summary.last) - logit_at(p, c, p.summary.first) < FLAT_LOGIT


cdef inline Status judge_limit(Problem* p, double to_beat) noexcept nogil:
    cdef Candidate* c = &p.current
    # A density that grows without bound gains 1 or more for each log; a limit next to nothing.
    cdef double gain, endless = 0.3 + 1e-4 * p.summary.weight
    cdef int slot
    for slot in range(SLOTS):
        gain = slope_past_wall(p, c, slot)
        if gain > endless:
            return UNBOUNDED
        if is_sharp_end(p, c, slot) and c.value + 2 * gain > to_beat:
            gain = gain_by_sharpening(p, slot, gain)
        c.value += gain
    return FLAT if is_flat(p, c) else LIMIT


cdef inline double inward_score(const Problem* p, const Candidate* c, bint* on_edge) noexcept nogil:
    """The score towards the inside, if the candidate is on a closed edge that was not asked for."""
    on_edge[0] = True
    if p.family.exponent == TWO_TERM and isnan(p.fixed.aux) and c.logs[<int>AUX] == -INFINITY:
        return c.score[<int>AUX]
    if isnan(p.fixed.log_coef) and c.logs[<int>COEFFICIENT] == -INFINITY:
        return c.score[<int>COEFFICIENT]
    if is_signed(&p.family, FORM_PARAM) and isnan(p.fixed.log_form_param):
        if not c.coordinates.box.free[<int>FORM_PARAM]:
            return -c.logs[<int>FORM_PARAM] * c.score[<int>FORM_PARAM]
    on_edge[0] = False
    return 0


cdef inline Status verdict(Problem* p, Status ending, double to_beat) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef bint on_edge
    c.converged, c.value = ending == CONVERGED, c.iterate.f.value
    c.rises_inward = inward_score(p, c, &on_edge) > CLEAR_SCORE * p.summary.weight
    if ending == LIMIT:
        return judge_limit(p, to_beat)
    if ending != CONVERGED:
        return ending
    if on_edge:
        return BOUNDARY
    return LIMIT if c.bound == INFINITY and isnan(p.fixed.aux) else CONVERGED


cdef inline void search_locally(
    Problem* p, double enough=0, double to_beat=-INFINITY
) noexcept nogil:
    """Maximise from the current candidate's position, and judge where that ends."""
    cdef Candidate* c = &p.current
    cdef Objective objective = Objective(evaluate, p, FIRST_RADIUS, enough, to_beat)
    cdef Status ending = maximise(&objective, &c.coordinates.box, &c.iterate)
    logs_at(&c.coordinates, c.iterate.at, c.logs)
    c.status = verdict(p, ending, to_beat)


cdef inline bint competes(Status status) noexcept nogil:
    """A flat law is no estimate, but where it is the best, nothing else is one."""
    return has_point(status) or status == FLAT


cdef inline void keep_if_best(Problem* p) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef double margin = CLEAR_GAIN
    if not competes(c.status):  # Of the reasons for having no estimate, keep the most telling.
        if p.best.status == NO_START or p.best.status == SPIKE and c.status == UNBOUNDED:
            p.best.status = c.status
        return
    if p.best.status == NOT_CONVERGED and c.status != NOT_CONVERGED or c.status == FLAT:
        margin = -LIMIT_GAIN
    elif not is_attained(c.status):  # Creeping up on a known edge or peak must not displace it.
        margin = LIMIT_GAIN
    elif not is_attained(p.best.status) or p.best.rises_inward:
        margin = -margin
    if not competes(p.best.status) or c.value > p.best.value + margin * p.summary.weight:
        p.best = c[0]


cdef inline void compete(Problem* p) noexcept nogil:
    """Search from the current position, for as long as that could lead above the best."""
    cdef bint settled = competes(p.best.status) and p.best.status != NOT_CONVERGED
    search_locally(p, 0, p.best.value - CLEAR_GAIN * p.summary.weight if settled else -INFINITY)


cdef inline void search_held(Problem* p, int held) noexcept nogil:
    """Move the current position to near its best with the coordinates in a mask held."""
    cdef Box* box = &p.current.coordinates.box
    cdef Box whole = box[0]
    cdef double enough = ROUGH_GAIN * fmin(1, p.summary.weight / 100)
    cdef Objective objective = Objective(evaluate, p, FIRST_RADIUS, enough, -INFINITY)
    cdef int slot
    for slot in range(SLOTS):
        if held >> slot & 1:
            box.low[slot] = fmin(fmax(p.current.iterate.at[slot], box.low[slot]), box.high[slot])
            box.high[slot] = box.low[slot]
    p.current.status = maximise(&objective, box, &p.current.iterate)
    box[0] = whole


cdef inline void try_position(Problem* p, const double* at, int held=0) noexcept nogil:
    cdef Coordinates interior
    cdef double edge
    cdef int slot
    for slot in range(SLOTS):
        p.current.iterate.at[slot] = at[slot]
    if held:
        search_held(p, held)
    compete(p)
    edge = p.current.logs[<int>FORM_PARAM]
    # As a sine, a signed parameter converges onto its edge as onto a peak: to the step's square.
    if is_signed(&p.family, FORM_PARAM) and has_point(p.current.status) and fabs(edge) > 1 - 1e-9:
        interior = p.current.coordinates
        p.current.coordinates.box.free[<int>FORM_PARAM] = False
        if interior.box.free[<int>FORM_PARAM]:
            p.current.coordinates.fixed[<int>FORM_PARAM] = 1 if edge > 0 else -1
            compete(p)
        keep_if_best(p)
        p.current.coordinates = interior
    else:
        keep_if_best(p)


cdef inline void try_law(Problem* p, const double* logs, int held=0) noexcept nogil:
    cdef double at[SLOTS]
    from_law(&p.current.coordinates, logs, at)
    try_position(p, at, held)

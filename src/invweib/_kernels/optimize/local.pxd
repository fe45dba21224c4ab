# One local search, the verdict on where it ended, and the choice among such ends.
#
# The searches in Python follow the same rules, which law_coordinates.pyx exports.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE, TWO_TERM, ScalarLaw, is_signed
from libc.math cimport INFINITY, NAN, asinh, copysign, cosh, exp, fabs, fmax, fmin, isnan, sinh
from libc.string cimport memcpy
from likelihood.columns cimport LEFT, RIGHT, Column, Columns, Sums, vectorised
from math.jet cimport SLOTS
from math.simd cimport LOG_VAST
from optimize.coordinates cimport Coordinates, from_law, law_from_logs, logs_at
from optimize.newton cimport FIRST_RADIUS, Box, Iterate, Objective, maximise
from optimize.plateau cimport is_peak
from optimize.problem cimport MOST_APPROACHES, RELATIVE_ROUNDING, Candidate, Problem, evaluate
from optimize.problem cimport can_deepen_spike, in_spike
from optimize.status cimport BOUNDARY, CONVERGED, FLAT, LIMIT, NO_START, NOT_CONVERGED, SPIKE
from optimize.status cimport FAR_OUT, UNBOUNDED, Status, has_point, is_attained
from optimize.summary cimport MOST_ENDS
from optimize.supremum cimport gain_by_sharpening, has_pareto_limit, is_sharp_end, sharpen
from optimize.supremum cimport endless_slope, gain_to_limit, move_tilt_wall, slope_past_wall
from optimize.supremum cimport wall_at

cdef extern from *:
    """
    /* For each observation: a gain that is clearly more than rounding; what a search may leave on
       its way to a limit; and a score that is clearly not 0. */
    #define CLEAR_GAIN 1e-12
    #define LIMIT_GAIN 1e-8
    #define CLEAR_SCORE 1e-9
    #define ROUGH_GAIN 1e-3 /* left by a search whose end is only the start of another */
    #define LEVEL_SHARE 0.1 /* of that: a resumed search that gains less is on a level ridge */
    #define PRELUDE 50.0    /* times ROUGH_GAIN, where that other goes on from the same point */
    /* A cdf is constant if its log odds rise by less than FLAT_RISE across the data, and by less
       than FLAT_SLOPE for each log of x; or at a limit, by less than a tenth of that rise. */
    #define FLAT_RISE 1e-2
    #define FLAT_SLOPE 0.05
    #define HOPELESS_GAP 4.0 /* with as much for each 50 rows: too far below to go on from */
    #define PARETO_LOG -3.0 /* of a power at which the ridge to Pareto's law grows narrow */
    #define PARETO_REACH 2.0 /* the most that the lowest rows add on the rest of the way there */
    """
    const double CLEAR_GAIN, LIMIT_GAIN, CLEAR_SCORE, ROUGH_GAIN, FLAT_RISE, FLAT_SLOPE
    const double PARETO_LOG, PARETO_REACH, HOPELESS_GAP, PRELUDE, LEVEL_SHARE

cdef enum:
    PARETO_STEPS = 4  # from PARETO_LOG to the wall; each makes the law some 8 times sharper
    MOST_RESUMPTIONS = 3  # of a search that would win unconverged


cdef inline double logit_at(const Problem* p, const Candidate* c, double t) noexcept nogil:
    cdef ScalarLaw law = law_from_logs(&p.family, c.logs)
    cdef Columns row
    cdef Sums cdf, sf
    t += p.summary.centre
    row.count, row.at[0] = 1, Column(LEFT, 1, 1, &t, NULL, NULL)
    vectorised().total(&p.family, &row, &law, 1, &cdf)
    row.at[0].kind = RIGHT
    vectorised().total(&p.family, &row, &law, 1, &sf)
    return cdf.value - sf.value


cdef inline bint is_flat(const Problem* p, const Candidate* c) noexcept nogil:
    """Unless some row places a failure in time, the best law can have all its mass at 0 and inf."""
    cdef double rise
    if p.summary.located:
        return False
    rise = logit_at(p, c, p.summary.last) - logit_at(p, c, p.summary.first)
    if not c.converged and rise < 0.1 * FLAT_RISE:
        return True
    if not (c.coordinates.box.free[SHAPE] or c.coordinates.box.free[FORM_PARAM]):
        return False
    return rise < fmin(FLAT_RISE, FLAT_SLOPE * (p.summary.last - p.summary.first))


cdef inline bint is_offsetting_coefficient(const Candidate* c) noexcept nogil:
    """The form's parameter has left the doubles, to make up for a coefficient that is fixed."""
    return not c.coordinates.box.free[COEFFICIENT] and fabs(c.logs[FORM_PARAM]) > LOG_VAST


cdef inline Status judge_limit(Problem* p, double to_beat) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef double gain, measured
    cdef bint steep, can_win
    cdef int slot
    for slot in range(SLOTS):
        gain = slope_past_wall(p, c, slot)
        steep = gain > endless_slope(p.summary.weight)
        can_win = c.value + 2 * gain > to_beat
        if steep and slot == FORM_PARAM and is_offsetting_coefficient(c):
            return FAR_OUT
        measured = gain_to_limit(p, slot, gain) if steep or can_win else NAN
        if not isnan(measured):
            gain = measured
        elif steep:
            p.met_spike = True
            return UNBOUNDED
        elif can_win and is_sharp_end(p, c, slot):
            gain = gain_by_sharpening(p, slot, gain)
        c.value += gain
    return FLAT if is_flat(p, c) else LIMIT


cdef inline double inward_score(const Problem* p, const Candidate* c, bint* on_edge) noexcept nogil:
    """The score towards the inside, if the candidate is on a closed edge that was not asked for."""
    on_edge[0] = True
    if p.family.exponent == TWO_TERM and isnan(p.fixed.aux) and c.logs[AUX] == -INFINITY:
        return c.score[AUX]
    if isnan(p.fixed.log_coef) and c.logs[COEFFICIENT] == -INFINITY:
        return c.score[COEFFICIENT]
    if is_signed(&p.family, FORM_PARAM) and isnan(p.fixed.log_form_param):
        if not c.coordinates.box.free[FORM_PARAM]:
            return -c.logs[FORM_PARAM] * c.score[FORM_PARAM]
    on_edge[0] = False
    return 0


cdef inline bint is_on_ridge(const Problem* p, const Candidate* c) noexcept nogil:
    cdef int slot, free = 0
    for slot in range(SLOTS):
        free += c.coordinates.box.free[slot]
    # A free bound that has settled on a row's end makes the cdf 1 there, whatever the rest are.
    free += c.bound < INFINITY and isnan(p.fixed.aux) and p.summary.ends < MOST_ENDS
    return free > p.summary.ends


cdef inline Status verdict(
    Problem* p, Status ending, double to_beat, bint rough=False
) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef bint on_edge, at_wall = False
    cdef int slot
    c.value = c.iterate.f.value
    c.rises_inward = inward_score(p, c, &on_edge) > CLEAR_SCORE * p.summary.weight
    for slot in range(SLOTS):
        at_wall |= wall_at(c, slot) != 0
    if ending == CONVERGED or ending == LIMIT and not rough:
        ending = CONVERGED if not at_wall and is_peak(p, ending == CONVERGED) else LIMIT
    c.converged = ending == CONVERGED
    if ending == LIMIT:
        return judge_limit(p, to_beat)
    if ending != CONVERGED:
        return ending
    if is_on_ridge(p, c):
        c.converged = False
        return FLAT if is_flat(p, c) else LIMIT
    if is_flat(p, c):
        return FLAT
    if on_edge:
        return BOUNDARY
    return LIMIT if c.bound == INFINITY and isnan(p.fixed.aux) else CONVERGED


cdef inline bint have_same_coordinates(const Candidate* a, const Candidate* b) noexcept nogil:
    cdef int slot
    for slot in range(SLOTS):
        if a.coordinates.box.free[slot] != b.coordinates.box.free[slot]:
            return False
    return a.bound == b.bound or isnan(a.bound) and isnan(b.bound)


cdef inline Status climb(Problem* p, double enough, double to_beat) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef Objective objective = Objective(evaluate, p, FIRST_RADIUS, enough, to_beat, NULL)
    cdef Status ending
    if p.best.status == CONVERGED and have_same_coordinates(c, &p.best):
        objective.known = p.best.iterate.at
    ending = maximise(&objective, &c.coordinates.box, &c.iterate)
    if ending != NOT_CONVERGED or c.iterate.f.value > to_beat:  # Else the last trial's will do.
        logs_at(&c.coordinates, c.iterate.at, c.logs)
        # One that starts deep in the spike may be unable to take a step there.
        if has_point(ending) and can_deepen_spike(p) and in_spike(p, c.logs):
            return SPIKE
    return ending


cdef inline void search_locally(
    Problem* p, double enough=0, double to_beat=-INFINITY
) noexcept nogil:
    """Maximise from the current candidate's position, and judge where that ends."""
    cdef Status ending = climb(p, enough, to_beat)
    while has_point(ending) and move_tilt_wall(p):
        ending = climb(p, enough, to_beat)
    p.current.status = verdict(p, ending, to_beat, enough > 0)


cdef inline bint competes(Status status) noexcept nogil:
    """A flat law is no estimate, but where it is the best, nothing else is one."""
    return has_point(status) or status == FLAT


cdef inline double rough_gain_of(double weight) noexcept nogil:
    return ROUGH_GAIN * fmin(1, weight / 100)


cdef inline double rough_gain(const Problem* p) noexcept nogil:
    return rough_gain_of(p.summary.weight)


cdef inline double level_gain(double weight) noexcept nogil:
    return LEVEL_SHARE * rough_gain_of(weight)


cdef inline double pareto_stage(double wall, int step) noexcept nogil:
    """The log of the power at a step towards Pareto's law, given that at the wall."""
    return PARETO_LOG + (wall - PARETO_LOG) * step / PARETO_STEPS


cdef inline double pareto_ceiling(double value, double slope, int rows) noexcept nogil:
    """The most that the ridge can reach, given its slope and the rows that the start can touch."""
    return value + 2 * fmax(slope, 0) + PARETO_REACH * rows


cdef inline void persevere(Problem* p) noexcept nogil:
    """Go on from a point that would win unconverged. If that gains nothing, it is on a ridge."""
    cdef Candidate* c = &p.current
    cdef double before
    cdef int _
    for _ in range(MOST_RESUMPTIONS):
        before = c.value
        if c.status != NOT_CONVERGED:
            return
        if competes(p.best.status) and not before > p.best.value + LIMIT_GAIN * p.summary.weight:
            return
        search_locally(p)
        if c.status == NOT_CONVERGED and c.value < before + level_gain(p.summary.weight):
            c.status = verdict(p, LIMIT, before)


cdef inline void keep_if_best(Problem* p) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef double margin = CLEAR_GAIN
    persevere(p)
    if not competes(c.status):  # Of the reasons for having no estimate, keep the most telling.
        if p.best.status == NO_START or p.best.status == SPIKE and c.status == UNBOUNDED:
            p.best.status = c.status
        return
    if p.best.status == NOT_CONVERGED and c.status != NOT_CONVERGED or c.status == FLAT:
        margin = -LIMIT_GAIN
    elif not is_attained(c.status):  # Creeping up on a known edge or peak must not displace it.
        margin = LIMIT_GAIN
    elif not is_attained(p.best.status):
        margin = -LIMIT_GAIN
    elif p.best.rises_inward:
        margin = -margin
    margin = margin * p.summary.weight + copysign(RELATIVE_ROUNDING * fabs(c.value), margin)
    if not competes(p.best.status) or c.value > p.best.value + margin:
        p.best = c[0]


cdef inline double value_to_beat(const Problem* p) noexcept nogil:
    if competes(p.best.status) and p.best.status != NOT_CONVERGED:
        return p.best.value - CLEAR_GAIN * p.summary.weight
    return -INFINITY


cdef inline void compete(Problem* p) noexcept nogil:
    """Search from the current position, for as long as that could lead above the best."""
    search_locally(p, 0, value_to_beat(p))


cdef inline bint search_held(
    Problem* p, int held, double radius=FIRST_RADIUS, double roughness=1
) noexcept nogil:
    """Move to near the best with the coordinates in a mask held. Tell if it is worth going on."""
    cdef Box* box = &p.current.coordinates.box
    cdef Box whole = box[0]
    cdef double least = value_to_beat(p) - HOPELESS_GAP * (1 + p.summary.weight / 50)
    cdef double enough = roughness * rough_gain(p)
    cdef Objective objective = Objective(evaluate, p, radius, enough, least, NULL)
    cdef int slot
    if not held:
        return True
    for slot in range(SLOTS):
        if held >> slot & 1:
            box.low[slot] = fmin(fmax(p.current.iterate.at[slot], box.low[slot]), box.high[slot])
            box.high[slot] = box.low[slot]
    p.current.status = maximise(&objective, box, &p.current.iterate)
    box[0] = whole
    return p.current.iterate.f.value > least


cdef inline bint is_new_approach(Problem* p, double value) noexcept nogil:
    cdef int k
    for k in range(p.approach_count):
        if fabs(p.approaches[k] - value) < 3 * rough_gain(p):
            return False
    if p.approach_count < MOST_APPROACHES:
        p.approaches[p.approach_count] = value
        p.approach_count += 1
    return True


cdef inline void compete_from(Problem* p, Iterate start) noexcept nogil:
    """Search from a point, and then come back to the current one."""
    cdef Candidate current = p.current
    p.current.iterate = start
    # On a wall, a search that trails the best may yet pass it on the way to the limit.
    search_locally(p, 0, value_to_beat(p) - 2 * slope_past_wall(p, &p.current, FORM_PARAM))
    keep_if_best(p)
    p.current = current


cdef inline void approach_pareto(Problem* p) noexcept nogil:
    """Step to the wall with the power held, and search for a peak wherever the ridge falls."""
    cdef Candidate* c = &p.current
    cdef Iterate before
    cdef double wall = sinh(c.coordinates.box.low[FORM_PARAM]), now, slope, target
    cdef int step
    cdef bint first = True
    for step in range(1, PARETO_STEPS + 1):
        now = sinh(c.iterate.at[FORM_PARAM])
        target = pareto_stage(wall, step)
        slope = -c.iterate.f.gradient[FORM_PARAM] / cosh(c.iterate.at[FORM_PARAM])
        if competes(p.best.status):
            if pareto_ceiling(c.iterate.f.value, slope, 1) < p.best.value:
                return
        if now < target + 0.1 and step < PARETO_STEPS:
            continue
        before = c.iterate
        sharpen(c, FORM_PARAM, now - target)
        search_held(p, 1 << FORM_PARAM, fmin(10 * exp(now), FIRST_RADIUS))
        if slope > rough_gain(p) and c.iterate.f.value < before.f.value:  # It has passed a peak.
            if is_new_approach(p, before.f.value):
                compete_from(p, before)
        if not has_point(c.status) or first and not is_new_approach(p, c.iterate.f.value):
            return
        if first and fabs(c.iterate.f.gradient[FORM_PARAM]) < rough_gain(p):
            compete_from(p, before)  # It has levelled out, perhaps past a peak too slight to show.
        first = False
        if c.iterate.f.value > p.pareto.value:
            p.pareto.value = c.iterate.f.value
            logs_at(&c.coordinates, c.iterate.at, p.pareto.logs)
        if step == PARETO_STEPS or c.iterate.f.gradient[FORM_PARAM] > 0:
            compete_from(p, c.iterate)


cdef inline double radius_at(const Candidate* c) noexcept nogil:
    """A first step must not jump the start of a sharp law, which is about its power wide."""
    return fmin(100 * exp(sinh(c.iterate.at[FORM_PARAM])), FIRST_RADIUS)


cdef inline void compete_towards_pareto(Problem* p, int held) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef double* low = &c.coordinates.box.low[FORM_PARAM]
    cdef double wall = low[0]
    cdef double radius = radius_at(c) if held >> FORM_PARAM & 1 else FIRST_RADIUS
    cdef bint stopped
    low[0] = fmax(wall, fmin(asinh(PARETO_LOG), c.iterate.at[FORM_PARAM]))
    if not search_held(p, held, radius, PRELUDE):
        low[0] = wall
        return
    c.status = climb(p, 0, value_to_beat(p))
    stopped, low[0] = wall_at(c, FORM_PARAM) < 0 and has_point(c.status), wall
    if not stopped:
        c.status = verdict(p, c.status, value_to_beat(p))
        keep_if_best(p)
    if has_point(c.status) and sinh(c.iterate.at[FORM_PARAM]) < PARETO_LOG + 0.5:
        approach_pareto(p)


cdef inline void compete_towards_edges(Problem* p) noexcept nogil:
    """As a sine, a signed parameter converges onto its edge as onto a peak."""
    cdef Coordinates interior = p.current.coordinates
    cdef Candidate inside
    cdef double edge
    compete(p)
    edge = p.current.logs[FORM_PARAM]
    if has_point(p.current.status) and fabs(edge) > 1 - 1e-9:
        inside = p.current
        p.current.coordinates.box.free[FORM_PARAM] = False
        p.current.coordinates.fixed[FORM_PARAM] = 1 if edge > 0 else -1
        compete(p)
        if p.current.value < inside.value - rough_gain(p):  # In a far tail, near it is not on it.
            p.current = inside
    keep_if_best(p)
    p.current.coordinates = interior


cdef inline void try_position(Problem* p, const double* at, int held=0) noexcept nogil:
    cdef int slot
    for slot in range(SLOTS):
        p.current.iterate.at[slot] = at[slot]
    if has_pareto_limit(&p.current):
        compete_towards_pareto(p, held)
        return
    if not search_held(p, held, FIRST_RADIUS, PRELUDE):
        return
    if is_signed(&p.family, FORM_PARAM) and p.current.coordinates.box.free[FORM_PARAM]:
        compete_towards_edges(p)
    else:
        compete(p)
        keep_if_best(p)


cdef inline void try_limit(Problem* p, const double* at, int slot, int side) noexcept nogil:
    """Search with a coordinate on its wall. That limit competes as an edge does."""
    cdef Candidate* c = &p.current
    cdef Box whole = c.coordinates.box
    cdef double wall = whole.high[slot] if side > 0 else whole.low[slot]
    memcpy(c.iterate.at, at, sizeof(c.iterate.at))
    c.coordinates.box.low[slot] = c.coordinates.box.high[slot] = wall
    c.status = climb(p, 0, value_to_beat(p))
    c.coordinates.box = whole
    if c.status == LIMIT:
        c.status = verdict(p, LIMIT, value_to_beat(p))
        keep_if_best(p)


cdef inline void try_law(Problem* p, const double* logs, int held=0) noexcept nogil:
    cdef double at[SLOTS]
    from_law(&p.current.coordinates, logs, at)
    try_position(p, at, held)

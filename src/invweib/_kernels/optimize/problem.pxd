# One sample's search: its state, one local search within it, and the verdict on where that ended.

from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY, SHAPE, TRUNCATED
from family.law cimport TWO_TERM, Family, Point, ScalarLaw, is_bounded, is_signed
from libc.math cimport INFINITY, asinh, fabs, fmax, fmin, isnan, log
from likelihood.columns cimport Columns, Sums, t_at, vectorised
from likelihood.parameters cimport chain_rule
from math.jet cimport SLOTS, Jet
from math.simd cimport lane, vlog
from optimize.coordinates cimport Coordinates, aux_coordinate, from_law, height_at, law_from_logs
from optimize.coordinates cimport logs_at, point_at, to_law
from optimize.newton cimport Box, Iterate, Objective, maximise
from optimize.status cimport BOUNDARY, CONVERGED, LIMIT, NO_START, NOT_CONVERGED, SPIKE, UNBOUNDED
from optimize.status cimport Status, has_point, is_attained
from optimize.summary cimport Summary

cdef extern from *:
    """
    #define NO_BOUND 1e300 /* stands for a bound at infinity */
    /* For each observation: the rounding in a log-likelihood; a gain that is clearly more; what a
       search may leave on its way to a limit; and a score that is clearly not 0. */
    #define ROUNDING 1e-13
    #define CLEAR_GAIN 1e-12
    #define LIMIT_GAIN 1e-9
    #define CLEAR_SCORE 1e-9
    /* The log of a form's parameter stops here, with room for its products among the doubles. */
    #define FARTHEST_LOG 600.0
    /* A Marshall-Olkin law is within n e^-25 of its log-logistic limit. */
    #define FARTHEST_LOG_TILT 25.0
    """
    const double NO_BOUND, ROUNDING, CLEAR_GAIN, LIMIT_GAIN, CLEAR_SCORE, FARTHEST_LOG
    const double FARTHEST_LOG_TILT


# What is known of a law, in the data's own unit; nan where a parameter is free.
cdef struct Fixed:
    double log_coef
    double log_base
    double shape
    double aux
    double log_form_param


# A starting point for the coordinates, and the `Needs` that it has.
cdef struct Start:
    double steepness  # in units of the slope that the data's spread suggests
    double aux
    double form_param
    double needs


cdef struct Candidate:
    Status status
    bint converged  # Newton's method did, in these coordinates
    bint rises_inward  # it lies on an edge, but the likelihood is higher just inside
    Coordinates coordinates
    Iterate iterate
    double logs[SLOTS]
    double score[SLOTS]  # relative, in the law's parameters
    double bound  # in x, where it is fixed


cdef struct Problem:
    Family family
    const Start* starts
    int start_count
    Columns raw
    Columns logged
    Summary summary
    Fixed fixed
    double least_aux  # a local search below this AUX is heading for an edge already known
    Candidate current
    Candidate best
    Candidate attained  # the best that is not a limit
    double shortfall  # of `best` from a limit whose parameters no double can hold
    # Where set, sums come from here and not from `logged`.
    void (*remote)(void* owner, const ScalarLaw* law, Sums* sums) noexcept nogil
    void* owner


cdef inline double natural_slope(const Problem* p) noexcept nogil:
    """The height's slope in t for a law as wide as the data.

    Height is a log cumulative hazard or a log odds, with deviations pi / sqrt(6) and pi / sqrt(3).
    """
    return (1.3 if p.family.form == EXPONENTIATED else 1.8) / p.summary.sd


cdef inline void logs_of(const Problem* p, const Fixed* given, double* logs) noexcept nogil:
    cdef double log_unit = log(p.summary.unit)
    logs[<int>COEFFICIENT] = given.log_coef + given.shape * (given.log_base - log_unit)
    logs[<int>SHAPE], logs[<int>FORM_PARAM] = log(given.shape), given.log_form_param
    if is_bounded(&p.family):
        logs[<int>AUX] = t_at(given.aux, p.summary.unit)
    else:
        logs[<int>AUX] = log(given.aux) - log_unit


cdef inline void set_box(const Problem* p, Coordinates* c) noexcept nogil:
    """The walls stand where the doubles run out, or where a limit is as good as reached."""
    cdef Box* box = &c.box
    # At a limit in which the shape vanishes the likelihood is off by about n shape sd: 1e-8 n at
    # e^-19. The two-term law there has a huge coefficient, and is kept to where that has digits.
    cdef double flattest = 13 if p.family.exponent == TWO_TERM else 19
    # Towards a law with a sharp end, the likelihood is off by about n log(s) / s at steepness s.
    cdef double log_sharpest = log(1000 * fmax(p.summary.weight, 10))
    if not box.free[<int>COEFFICIENT]:  # The slope is that of log z, which may be e^16 as well.
        flattest = 35
    box.low[<int>SHAPE], box.high[<int>SHAPE] = c.log_slope - flattest, c.log_slope + 16

    # AUX spans any log that a steep term can have, a bound from rounding to e^300 past the data, or
    # a Kumaraswamy law from where its coefficient is e^100000 to its sharpest.
    box.low[<int>AUX], box.high[<int>AUX] = -12, 16
    if p.family.exponent == TRUNCATED:
        box.low[<int>AUX], box.high[<int>AUX] = -30, log(300 / c.sd)
    elif p.family.exponent == KUMARASWAMY:
        box.low[<int>AUX] = aux_coordinate(c, log(1e-5 / fmax(fabs(c.centre), c.sd)))
        box.high[<int>AUX] = aux_coordinate(c, log_sharpest - log(c.sd))

    box.low[<int>COEFFICIENT], box.high[<int>COEFFICIENT] = -20, 16  # log odds of -2e8 and 4e6
    box.low[<int>FORM_PARAM], box.high[<int>FORM_PARAM] = -asinh(FARTHEST_LOG), asinh(FARTHEST_LOG)
    if p.family.form == EXPONENTIATED:
        box.low[<int>COEFFICIENT], box.high[<int>COEFFICIENT] = -1e9, 1e9
        if box.free[<int>SHAPE]:
            box.low[<int>FORM_PARAM] = -asinh(log_sharpest)
    elif box.free[<int>COEFFICIENT] and not is_signed(&p.family, FORM_PARAM):
        box.high[<int>FORM_PARAM] = asinh(FARTHEST_LOG_TILT)


cdef inline void use_coordinates(Problem* p, Fixed fixed) noexcept nogil:
    """Make current the coordinates of the parameters that are left free."""
    cdef Coordinates* c = &p.current.coordinates
    cdef bint* free = c.box.free
    c.family, c.centre, c.sd = &p.family, p.summary.centre, p.summary.sd
    c.log_slope = log(natural_slope(p))
    if is_bounded(&p.family):
        c.least_bound = t_at(fmax(p.summary.largest_lower, 5e-324), p.summary.unit)
    if fixed.log_coef == -INFINITY and isnan(fixed.shape):
        fixed.shape = 1  # It shapes a term that is absent.
    logs_of(p, &fixed, c.fixed)
    c.fixed[<int>COEFFICIENT] = fixed.log_coef
    c.log_coef_per_shape = fixed.log_base - log(p.summary.unit)
    p.current.bound = fixed.aux
    free[<int>COEFFICIENT], free[<int>SHAPE] = isnan(fixed.log_coef), isnan(fixed.shape)
    free[<int>AUX], free[<int>FORM_PARAM] = isnan(fixed.aux), isnan(fixed.log_form_param)
    c.height_sets = COEFFICIENT
    if fixed.log_coef == -INFINITY and free[<int>AUX]:
        c.height_sets = AUX
    elif p.family.exponent == KUMARASWAMY and free[<int>SHAPE] and not free[<int>COEFFICIENT]:
        c.height_sets = SHAPE
    if c.height_sets != COEFFICIENT:
        free[<int>COEFFICIENT], free[<int>c.height_sets] = True, False
    set_box(p, c)


cdef inline bint in_spike(const Problem* p, const double* logs) noexcept nogil:
    """Is the law piling density on the smallest value, where the likelihood is unbounded?"""
    # A term this much steeper than the data can only be fitting its few lowest rows.
    cdef double log_steepest = log(natural_slope(p) * fmax(30, p.summary.weight / 8))
    if p.family.exponent == TWO_TERM:
        # A small power with a large shape is the Pareto limit, whose likelihood is bounded.
        return (
            logs[<int>COEFFICIENT] > -INFINITY and logs[<int>AUX] > -INFINITY
            and logs[<int>SHAPE] + fmin(0, logs[<int>FORM_PARAM]) > log_steepest
        )
    if p.family.exponent == KUMARASWAMY:  # Its density at 1 grows as aux^(1 - coefficient).
        return (
            p.summary.smallest_exact == 1 and p.summary.smallest_upper == 1
            and logs[<int>COEFFICIENT] < 0 and logs[<int>AUX] > log_steepest
        )
    return False


cdef inline Status evaluate(void* context, Iterate* iterate) noexcept nogil:
    cdef Problem* p = <Problem*>context
    cdef Candidate* c = &p.current
    cdef const bint* free = c.coordinates.box.free
    cdef Jet jets[SLOTS]
    cdef ScalarLaw law
    cdef Sums sums
    cdef int slot
    to_law(&c.coordinates, iterate.at, jets)
    for slot in range(SLOTS):
        c.logs[slot] = lane(jets[slot].value, 0)
    law = law_from_logs(&p.family, c.logs)
    if p.remote != NULL:
        p.remote(p.owner, &law, &sums)
    else:
        vectorised().total(&p.family, &p.logged, &law, 2, &sums)
    chain_rule(jets, &sums, &iterate.f)
    c.score = sums.d
    if free[<int>(AUX if p.family.exponent == KUMARASWAMY else SHAPE)] and in_spike(p, c.logs):
        return SPIKE
    return NO_START if free[<int>AUX] and iterate.at[<int>AUX] < p.least_aux else CONVERGED


cdef inline bint presses(const Problem* p, const Candidate* c, int slot) noexcept nogil:
    """Is the likelihood still rising steeply where the box ends?"""
    cdef const Box* box = &c.coordinates.box
    cdef double at = c.iterate.at[slot], slope = c.iterate.f.gradient[slot]
    # A density that grows without bound gains 1 or more for each log; a limit next to nothing.
    cdef double steep = 0.3 + 1e-4 * p.summary.weight
    if not box.free[slot]:
        return False
    if slope > steep:
        return at > box.high[slot] - 1e-6
    return slope < -steep and at < box.low[slot] + 1e-6


cdef inline bint is_proper_limit(const Problem* p, const Candidate* c) noexcept nogil:
    """One-sided rows can prefer a flat cdf or a step, which is no family to tend to."""
    cdef const Coordinates* coordinates = &c.coordinates
    cdef Point centre
    cdef double log_slope
    if p.summary.located:
        return True
    if coordinates.box.free[<int>SHAPE]:
        log_slope = c.iterate.at[<int>SHAPE]
    elif coordinates.box.free[<int>COEFFICIENT] and (
        coordinates.box.free[<int>AUX] or coordinates.box.free[<int>FORM_PARAM]
    ):
        centre = point_at(&p.family, c.logs, coordinates.centre)
        height_at(&p.family, &centre, c.logs[<int>FORM_PARAM], &log_slope)
        log_slope += lane(centre.log_rate - vlog(centre.z_over_norm), 0)
    else:
        return False
    return fabs(log_slope - coordinates.log_slope) < 2.5  # within 12 times the data's own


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


cdef inline Status verdict(const Problem* p, Candidate* c, Status ending) noexcept nogil:
    cdef bint on_edge
    c.converged, c.rises_inward = ending == CONVERGED, False
    if not has_point(ending):
        return ending
    if presses(p, c, COEFFICIENT) or presses(p, c, SHAPE):
        return UNBOUNDED
    if p.family.exponent == KUMARASWAMY and presses(p, c, AUX):
        return UNBOUNDED
    if ending == LIMIT:
        return LIMIT if is_proper_limit(p, c) else UNBOUNDED
    if ending == NOT_CONVERGED:
        return ending
    c.rises_inward = inward_score(p, c, &on_edge) > CLEAR_SCORE * p.summary.weight
    if on_edge:
        return BOUNDARY
    if is_bounded(&p.family) and isnan(p.fixed.aux) and c.bound == NO_BOUND:
        return LIMIT
    return CONVERGED


cdef inline void search_locally(Problem* p) noexcept nogil:
    """Maximise from the current candidate's position, and judge where that ends."""
    cdef Candidate* c = &p.current
    cdef Objective objective = Objective(evaluate, p, ROUNDING * p.summary.weight)
    cdef Status ending = maximise(&objective, &c.coordinates.box, &c.iterate)
    logs_at(&c.coordinates, c.iterate.at, c.logs)
    c.status = verdict(p, c, ending)


cdef inline void keep_if_best(Problem* p) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef double margin = CLEAR_GAIN * p.summary.weight, value = c.iterate.f.value
    if not has_point(c.status):  # Of the reasons for having no estimate, keep the most telling.
        if p.best.status == NO_START or p.best.status == SPIKE and c.status == UNBOUNDED:
            p.best.status = c.status
        return
    if not is_attained(c.status):  # Creeping up on a known edge or peak must not displace it.
        margin = LIMIT_GAIN * p.summary.weight
    elif not is_attained(p.best.status) or p.best.rises_inward:
        margin = -margin
    if is_attained(c.status):
        if not is_attained(p.attained.status) or value > p.attained.iterate.f.value:
            p.attained = c[0]
    if not has_point(p.best.status) or value > p.best.iterate.f.value + margin:
        p.best = c[0]


cdef inline void try_position(Problem* p, const double* at) noexcept nogil:
    cdef Coordinates interior
    cdef double edge
    cdef int slot
    for slot in range(SLOTS):
        p.current.iterate.at[slot] = at[slot]
    search_locally(p)
    edge = p.current.logs[<int>FORM_PARAM]
    # As a sine, a signed parameter converges onto its edge as onto a peak: to the step's square.
    if is_signed(&p.family, FORM_PARAM) and has_point(p.current.status) and fabs(edge) > 1 - 1e-9:
        interior = p.current.coordinates
        p.current.coordinates.box.free[<int>FORM_PARAM] = False
        if interior.box.free[<int>FORM_PARAM]:
            p.current.coordinates.fixed[<int>FORM_PARAM] = 1 if edge > 0 else -1
            search_locally(p)
        keep_if_best(p)
        p.current.coordinates = interior
    else:
        keep_if_best(p)


cdef inline void try_law(Problem* p, const double* logs) noexcept nogil:
    cdef double at[SLOTS]
    from_law(&p.current.coordinates, logs, at)
    try_position(p, at)

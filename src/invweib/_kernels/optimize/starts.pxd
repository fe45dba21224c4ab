# Local searches from each of the family's starting points that suits the current coordinates.

from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY, ODDS, POWER, SHAPE
from family.law cimport TRUNCATED, TWO_TERM, Family, has_scale, is_bounded, is_signed
from libc.math cimport INFINITY, NAN, asinh, copysign, exp, fabs, fmax, fmin, isnan, log, log1p
from libc.math cimport sinh
from likelihood.columns cimport SQUARES
from math.jet cimport SLOTS
from math.simd cimport LOG_VAST
from optimize.coordinates cimport Coordinates, aux_coordinate, from_law, log_z_at, logs_at
from optimize.limit_model cimport Suspended, enter_limit_model, has_limit_model, leave_limit_model
from optimize.limit_model cimport place_on_wall
from optimize.local cimport LIMIT_GAIN, climb, keep_if_best, rough_gain, search_held, try_law
from optimize.local cimport try_limit, try_position
from optimize.newton cimport Box, Iterate, usable
from optimize.problem cimport Candidate, Fixed, Problem, Start, has_lower_spike, natural_slope
from optimize.problem cimport FARTHEST_LOG, SHARPEST, evaluate, steepest_slope, use_coordinates
from optimize.scan cimport scan_steep_term
from optimize.status cimport CONVERGED, LIMIT, NO_START, SPIKE, has_point
from optimize.summary cimport Summary
from optimize.supremum cimport STEEP_SLOPE

cdef extern from *:
    """
    #define STEP_STEEPNESS 1e3 /* a start this steep is a step, and begins a scan */
    #define FLAT_STEEPNESS 1e-4 /* and these stand for a limit: a shape of 0, an infinite power */
    #define WEIBULL_POWER 4.0
    #define TAIL_LOGIT 8.0 /* and windows that see only the upper tail */
    #define POOR_FIT 3e-3 /* a mean square: that of a cdf which gives up on a fifth of the rows */
    """
    const double STEP_STEEPNESS, FLAT_STEEPNESS, WEIBULL_POWER, TAIL_LOGIT, POOR_FIT

# codes.Needs holds the same bits, and says what they mean.
cdef enum Needs:
    FREE_SHAPE = 1
    FREE_AUX = 2
    FIXED_AUX = 4
    FREE_FORM_PARAM = 8
    FIXED_FORM_PARAM = 16
    FIXED_COEFFICIENT = 32
    BOTH_TERMS = 64
    IRREGULAR = 128
    TRUNCATED_ROWS = 256
    CENSORED_ROWS = 512
    FIXED_SHAPE = 1024
    LARGE_SQUARES = 2048


cdef inline int needs_met(const Problem* p) noexcept nogil:
    cdef const Coordinates* c = &p.current.coordinates
    cdef int met = FREE_AUX if c.box.free[AUX] else FIXED_AUX
    met |= FREE_FORM_PARAM if c.box.free[FORM_PARAM] else FIXED_FORM_PARAM
    met |= FREE_SHAPE if c.box.free[SHAPE] else FIXED_SHAPE
    if c.height_sets == SHAPE:
        met |= FIXED_COEFFICIENT  # and the shape is then not free to steepen
    if not c.box.free[COEFFICIENT]:
        met |= FIXED_COEFFICIENT | IRREGULAR
    if is_bounded(&p.family) or not has_scale(&p.family):
        met |= IRREGULAR
    if c.fixed[COEFFICIENT] != -INFINITY and fabs(c.fixed[AUX]) != INFINITY:
        met |= BOTH_TERMS
    if p.windows.count:
        met |= TRUNCATED_ROWS
    if p.summary.censored:
        met |= CENSORED_ROWS | IRREGULAR
    return met


cdef inline bint has_large_squares(const Problem* p) noexcept nogil:
    if p.logged.at[0].kind != SQUARES:
        return False
    return not has_point(p.best.status) or p.best.value < -POOR_FIT * p.summary.weight


cdef inline double steep_end(const Problem* p) noexcept nogil:
    """The end of the data, from its centre in t, at which the log density falls exponentially."""
    return p.summary.highest if p.family.reflected else p.summary.lowest


cdef inline void try_below_steep_end(Problem* p, const double* at) noexcept nogil:
    """A fixed shape can be so steep that an extreme row has no likelihood: make z 1 at that row."""
    cdef double logs[SLOTS]
    cdef double t = p.summary.centre + steep_end(p)
    logs_at(&p.current.coordinates, at, logs)
    if has_scale(&p.family):
        logs[COEFFICIENT] = exp(logs[SHAPE]) * t
    else:
        logs[COEFFICIENT] -= log_z_at(&p.family, logs, t)
    if p.family.exponent == TWO_TERM:
        logs[AUX] = t
    try_law(p, logs)


cdef inline void try_with_fixed_coefficient(Problem* p, const double* at) noexcept nogil:
    """The start's slope and its height cannot both be had, so try each."""
    cdef const Coordinates* c = &p.current.coordinates
    cdef Coordinates loose = c[0]
    cdef double logs[SLOTS]
    cdef double log_z, log_rate, shape, lever = c.log_coef_per_shape - c.centre
    loose.box.free[COEFFICIENT] = True
    logs_at(&loose, at, logs)
    try_law(p, logs)
    if not c.box.free[SHAPE]:
        return
    log_z = logs[COEFFICIENT] - exp(logs[SHAPE]) * c.centre
    log_rate = log_z + logs[SHAPE]
    shape = (log_z - c.fixed[COEFFICIENT]) / lever
    if not 0 < shape < INFINITY:  # No shape gives that height; take one that does little harm.
        shape = 1 / (fabs(lever) + fabs(steep_end(p)))
    logs[SHAPE] = log(shape)
    try_law(p, logs)
    if p.family.exponent == TRUNCATED:  # For a small shape, only coefficient times shape matters.
        logs[SHAPE] = log_rate - c.fixed[COEFFICIENT]
        try_law(p, logs)


cdef inline void place_starts(Problem* p) noexcept nogil:
    """Find the height and slope of the cdf at the centre: by a log-logistic fit, if censored."""
    cdef Family family = p.family
    cdef double logit, stretch
    p.start_logit, p.start_slope = 0, 1.8 / p.summary.sd
    if not p.summary.censored:
        return
    p.family.exponent, p.family.form, p.family.reflected = POWER, ODDS, False
    use_coordinates(p, Fixed(NAN, 0, NAN, 1, 0))
    p.current.iterate.at = [0, log(p.start_slope), 0, 0]
    p.current.status = climb(p, rough_gain(p), -INFINITY)
    p.family = family
    logit = sinh(p.current.iterate.at[COEFFICIENT])
    stretch = p.current.iterate.at[SHAPE] - log(p.start_slope)
    if has_point(p.current.status) and fabs(logit) < 3 + log1p(p.summary.weight):
        p.start_logit = logit
        p.start_slope *= exp(fmin(fmax(stretch, -3), 2))


cdef inline void cross_terms(const Problem* p, double crossing, double* logs) noexcept nogil:
    """Make the two terms equal at a point between the first failure (0) and the last (1)."""
    cdef const Summary* s = &p.summary
    cdef double t = s.lowest + crossing * fmax(s.latest - s.lowest, 0.1 * s.sd)
    cdef double log_odds = (1 - exp(logs[SHAPE])) * t  # of the 1/x term, at the centre
    if p.current.coordinates.box.free[AUX]:
        logs[AUX] = fmax(logs[AUX], logs[COEFFICIENT]) + fmin(0, log_odds)
    logs[COEFFICIENT] = logs[AUX] - log_odds


cdef inline void start_position(const Problem* p, Start start, double* at) noexcept nogil:
    cdef const Coordinates* c = &p.current.coordinates
    cdef double log_param = c.fixed[FORM_PARAM], slope = p.start_slope
    cdef double logit = p.start_logit if isnan(start.logit) else start.logit
    cdef double hazard = log1p(exp(logit))
    at[COEFFICIENT] = asinh(logit)
    at[AUX], at[FORM_PARAM] = start.aux, start.form_param
    if c.box.free[FORM_PARAM]:
        log_param = sinh(start.form_param)
    if p.family.form == EXPONENTIATED:
        at[COEFFICIENT] = asinh(log(hazard))
        slope *= (1 - exp(-hazard)) / hazard
        if log_param < -1:  # Pareto's law must start below the data.
            slope = 1 / fabs(steep_end(p))
    # No row may start more than 12 logs of z out, where Newton's steps are short.
    slope = fmin(slope, 12 / fabs(steep_end(p))) * start.steepness
    if p.family.exponent == TWO_TERM and has_lower_spike(p):
        slope = fmin(slope, 0.9 * steepest_slope(p))
    at[SHAPE] = log(slope)


cdef inline void try_start_or_its_limit(Problem* p, Start start, const double* at) noexcept nogil:
    """Where a search runs into the spike, the limit that it started near may yet be the best."""
    try_position(p, at, <int>start.held)
    if p.current.status != SPIKE:
        return
    if start.steepness <= FLAT_STEEPNESS:
        try_limit(p, at, SHAPE, -1)
    elif start.form_param >= WEIBULL_POWER and start.steepness == 1:
        try_limit(p, at, FORM_PARAM, 1)
    elif start.logit >= TAIL_LOGIT:
        try_limit(p, at, COEFFICIENT, 1)


cdef inline void try_start(Problem* p, Start start) noexcept nogil:
    cdef const Coordinates* c = &p.current.coordinates
    cdef double at[SLOTS]
    cdef double logs[SLOTS]
    cdef double crossed[SLOTS]
    start_position(p, start, at)
    if not c.box.free[COEFFICIENT]:
        try_with_fixed_coefficient(p, at)
    elif not isnan(start.crossing):
        logs_at(c, at, logs)
        cross_terms(p, start.crossing, logs)
        from_law(c, logs, crossed)
        if c.box.free[AUX]:
            at[AUX] = crossed[AUX]
        else:
            at = crossed
        if start.steepness < STEP_STEEPNESS:
            try_start_or_its_limit(p, start, at)
        else:
            scan_steep_term(p, at)
    else:
        try_start_or_its_limit(p, start, at)
        if p.current.status == NO_START and not c.box.free[SHAPE]:
            try_below_steep_end(p, at)


cdef inline double form_param_for_coefficient(const Problem* p, double most) noexcept nogil:
    """Near a limit in which the shape vanishes, z at the centre is about |log form_param|."""
    cdef const Coordinates* c = &p.current.coordinates
    cdef double log_coef = c.fixed[COEFFICIENT], z = fmin(exp(log_coef), most)
    cdef int _
    for _ in range(4):  # The shape is the natural slope over z, and z depends on it only a little.
        z = exp(fmax(0, log_coef + natural_slope(p) * c.log_coef_per_shape / z))
        z = fmin(z, most)
    return asinh(z) if p.family.form == EXPONENTIATED else -asinh(z)


cdef inline void try_offsetting_aux(Problem* p) noexcept nogil:
    """An extreme Kumaraswamy shape needs an aux that brings h back to 1, or to the data's slope."""
    cdef const Coordinates* c = &p.current.coordinates
    cdef double log_shape = c.fixed[SHAPE]
    cdef double[3] candidates = [
        log(-log_shape / c.centre),
        log(-log_shape / (c.centre + p.summary.highest)),
        -log_shape - log(c.sd),
    ]
    cdef int k
    for k in range(3):
        if fabs(candidates[k]) < LOG_VAST:
            try_start(p, Start(1, aux_coordinate(c, candidates[k]), NAN, 0, NAN, 0, 0))


cdef inline void try_power_function(Problem* p) noexcept nogil:
    """A sharp Kumaraswamy law is a power function, here with its end at the largest value.

    A long step would take the end past a window's, where nothing draws it back. So the power,
    in which the likelihood is concave, is found first and alone.
    """
    cdef double logs[SLOTS]
    cdef double at[SLOTS]
    cdef double sharpness = 0.3 * SHARPEST, step = 2
    cdef double reach = (1 + 5 / sharpness) * p.summary.highest, aux = sharpness / reach
    logs[COEFFICIENT] = -log(sharpness)
    logs[SHAPE], logs[AUX] = -aux * (p.summary.centre + reach), log(aux)
    logs[FORM_PARAM] = 0
    while step > 1e-2:  # bisection, on the score of the coefficient
        from_law(&p.current.coordinates, logs, p.current.iterate.at)
        evaluate(p, &p.current.iterate)
        logs[COEFFICIENT] += copysign(step, p.current.score[COEFFICIENT])
        step *= 0.6
    from_law(&p.current.coordinates, logs, p.current.iterate.at)
    if search_held(p, 1 << AUX, 1 / sharpness):
        at = p.current.iterate.at
        try_position(p, at)


cdef inline double try_table(Problem* p, int met) noexcept nogil:
    """Try each start whose needs are met. Return the AUX of the last that places a bound."""
    cdef double aux = 0
    cdef int k
    for k in range(p.start_count):
        if <int>p.starts[k].needs & ~(met | (LARGE_SQUARES if has_large_squares(p) else 0)) == 0:
            try_start(p, p.starts[k])
            if is_bounded(&p.family) and isnan(p.starts[k].logit):
                aux = p.starts[k].aux
    return aux


cdef inline void approach_limit_model(Problem* p, const Candidate* fitted) noexcept nogil:
    """Search inwards from a law of the limit model, and then let that law itself compete."""
    cdef Candidate* c = &p.current
    cdef Box whole = c.coordinates.box
    cdef Iterate on_wall
    place_on_wall(p, fitted)
    on_wall = c.iterate
    try_position(p, on_wall.at)
    c.iterate = on_wall
    evaluate(p, &c.iterate)
    if usable(&c.iterate.f):
        c.status = LIMIT
        c.value = fitted.value
        c.converged = c.rises_inward = False
        keep_if_best(p)
    c.coordinates.box = whole


cdef inline bint has_passed_limit_model(const Problem* p) noexcept nogil:
    """Spare a complete sample that fit, where the search has found a peak on the way to it.

    A tilt's search starts beside the limit. A power's is cut off from it only by a peak below 1.
    """
    if p.family.exponent != POWER or p.summary.censored or p.best.status != CONVERGED:
        return False
    if p.family.form == EXPONENTIATED:
        return p.best.logs[FORM_PARAM] > 0
    return p.current.coordinates.box.free[SHAPE]


cdef inline void try_limit_model(Problem* p, int unmet) noexcept nogil:
    """Fit the limit as the model that it is, so that the search never ends below it."""
    cdef Candidate best = p.best, fitted
    cdef Suspended whole
    cdef double tie = LIMIT_GAIN * p.summary.weight
    cdef double to_beat = best.value if has_point(best.status) else -INFINITY
    # A point that is far from its limit yields a tie, as the other wall may be much nearer to it.
    if best.status == LIMIT and best.value - best.iterate.f.value > STEEP_SLOPE:
        to_beat = p.best.value = best.value - 2 * tie
    enter_limit_model(p, &whole)
    try_table(p, needs_met(p) & ~unmet)
    leave_limit_model(p, &whole)
    if has_point(p.best.status) and p.best.value > to_beat + tie:
        fitted = p.best
        p.best = best
        p.best.value = to_beat if best.status == LIMIT else best.value
        approach_limit_model(p, &fitted)
    if not (has_point(p.best.status) and p.best.value > to_beat + tie):
        p.best = best


cdef inline void try_starts(Problem* p, int unmet=0) noexcept nogil:
    cdef int met = needs_met(p) & ~unmet
    cdef int far_peak = FIXED_COEFFICIENT | FREE_SHAPE | FREE_FORM_PARAM
    cdef double near, far, aux = try_table(p, met)
    if met & far_peak == far_peak and not is_signed(&p.family, FORM_PARAM):
        # One start stays where a double holds the form's parameter.
        near = form_param_for_coefficient(p, LOG_VAST)
        far = form_param_for_coefficient(p, FARTHEST_LOG)
        try_start(p, Start(1, aux, NAN, near, NAN, 0, 0))
        if far != near and fabs(far) < asinh(FARTHEST_LOG):
            try_start(p, Start(1, aux, NAN, far, NAN, 0, 0))
    if p.family.exponent == KUMARASWAMY and met & FREE_AUX and not met & FREE_SHAPE:
        if p.current.coordinates.height_sets == COEFFICIENT:
            try_offsetting_aux(p)
    elif p.family.exponent == KUMARASWAMY and met & FREE_AUX and p.summary.last_failure < 1:
        try_power_function(p)
    if (has_limit_model(p, 1) or has_limit_model(p, -1)) and not has_passed_limit_model(p):
        try_limit_model(p, unmet)

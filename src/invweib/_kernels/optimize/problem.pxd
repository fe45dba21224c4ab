# One sample's search: its state, the box that it searches, and the objective in its coordinates.

from family.exponential cimport swap_tails_at
from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY, MARSHALL_OLKIN
from family.law cimport SHAPE, TRUNCATED, TWO_TERM, Family, ScalarLaw, has_scale, is_bounded
from family.law cimport is_signed
from libc.math cimport INFINITY, NAN, asinh, exp, fabs, fmax, fmin, isnan, log
from likelihood.columns cimport Columns, Sums, t_at, vectorised
from likelihood.parameters cimport chain_rule, parameter_jets
from math.jet cimport PAIRS, SLOTS, Jet
from math.simd cimport LOG_ROUNDING
from optimize.coordinates cimport Coordinates, aux_coordinate, law_from_logs, log_z_at, to_law
from optimize.newton cimport Box, Iterate
from optimize.penalty cimport penalise
from optimize.status cimport CONVERGED, SPIKE, Status
from optimize.summary cimport Summary

cdef extern from *:
    """
    /* The rounding in a log-likelihood: for each observation, and relative to sums that cancel. */
    #define ROUNDING 1e-13
    #define RELATIVE_ROUNDING 1e-15
    /* Where rounding is above this for each observation, a value says nothing. */
    #define WORST_ROUNDING 1e-8
    /* The walls of the box stand where a limit is reached, to within n times about: */
    #define FARTHEST_LOG 4e4       /* of a form's parameter; 1 / this, and its square once
                                      extrapolated. Farther out, rounding hides the curvature */
    #define FARTHEST_LOG_TILT 25.0 /* e^-25 */
    #define LARGEST_LOG_TILT 600.0 /* or as far as an outlier needs, while a double holds it */
    #define FARTHEST_HEIGHT 14.0   /* e^-14; only a window of truncation can be so far out */
    #define SHARPEST 1e5           /* log(s) / s, for a steepness s; supremum.pxd goes on */
    #define SMALL_POWER -2.5 /* in its log; the hazard then drops abruptly where the terms cross */
    """
    const double ROUNDING, RELATIVE_ROUNDING, WORST_ROUNDING, FARTHEST_LOG, FARTHEST_LOG_TILT
    const double LARGEST_LOG_TILT, FARTHEST_HEIGHT, SHARPEST, SMALL_POWER

cdef enum:
    MOST_APPROACHES = 16


# What is known of a law, in the data's own unit; nan where a parameter is free.
cdef struct Fixed:
    double log_coef
    double log_base
    double shape
    double aux
    double log_form_param


# A row of the table of starts. components.Start says what its fields mean.
cdef struct Start:
    double steepness
    double aux
    double crossing
    double form_param
    double logit
    double held
    double needs


cdef struct Candidate:
    Status status
    bint converged  # Newton's method did, in these coordinates
    bint rises_inward  # it lies on an edge, but the likelihood is higher just inside
    double value  # at a limit, the supremum
    Coordinates coordinates
    Iterate iterate
    double logs[SLOTS]
    double score[SLOTS]  # relative, in the law's parameters
    double bound  # in x, where it is fixed


cdef struct Sighting:
    double value
    double logs[SLOTS]


cdef struct Problem:
    Family family
    const Start* starts
    int start_count
    Columns raw
    Columns logged  # the observed rows
    Columns windows  # those of truncation, logged too
    Summary summary
    double given[SLOTS]  # the model's parameters; nan for those that are free
    Fixed fixed
    double penalty  # the weight of penalty.pxd's, if that is in force
    bint met_spike
    double start_logit  # where starts put the cdf at the centre, and its slope in t
    double start_slope
    Sighting highest  # outside the spike
    Sighting pareto  # the highest on the way to that law
    double approaches[MOST_APPROACHES]  # the values from which Pareto's law has been approached
    int approach_count
    Candidate current
    Candidate best
    Candidate nearest  # to the best, of the points whose parameters doubles hold
    bint moved  # the two differ
    # Where set, sums come from here and not from the columns.
    void (*remote)(void* owner, const ScalarLaw* law, Sums* sums) noexcept nogil
    void* owner


cdef inline double natural_slope(const Problem* p) noexcept nogil:
    """The height's slope in t for a law as wide as the data.

    Height is a log cumulative hazard or a log odds, with deviations pi / sqrt(6) and pi / sqrt(3).
    """
    return (1.3 if p.family.form == EXPONENTIATED else 1.8) / p.summary.sd


cdef inline void logs_of(const Problem* p, const Fixed* given, double* logs) noexcept nogil:
    cdef double log_unit = log(p.summary.unit)
    logs[COEFFICIENT] = given.log_coef + given.shape * (given.log_base - log_unit)
    logs[SHAPE], logs[FORM_PARAM] = log(given.shape), given.log_form_param
    if is_bounded(&p.family):
        logs[AUX] = t_at(given.aux, p.summary.unit)
    else:
        logs[AUX] = log(given.aux) - log_unit


cdef inline void set_box(const Problem* p, Coordinates* c) noexcept nogil:
    """The walls stand where a limit is as good as reached."""
    cdef Box* box = &c.box
    cdef bint absorbed
    cdef double farthest
    # At a limit in which the shape vanishes the likelihood is off by about n shape sd: 1e-8 n at
    # e^-19. The two-term law there has a huge coefficient, and is kept to where that has digits.
    cdef double flattest = 13 if p.family.exponent == TWO_TERM else 19
    # Rounding in the curvature grows as the steepness squared, but many rows outweigh more of it.
    cdef double log_sharpest = log(SHARPEST) + 0.6 * log(fmin(fmax(p.summary.weight / 1e3, 1), 1e4))
    if not box.free[COEFFICIENT]:  # The slope is that of log z, which may be huge as well.
        flattest = 35 + fmin(fabs(c.fixed[COEFFICIENT]), 600)
        if p.family.exponent == TWO_TERM and p.windows.count:  # Their widths in z must have digits.
            flattest = 19 + fmin(fmax(c.fixed[COEFFICIENT], 0), 600)
    box.low[SHAPE], box.high[SHAPE] = c.log_slope - flattest, c.log_slope + 16

    # AUX spans any log that a steep term can have, a bound from rounding to e^300 past the data, or
    # a Kumaraswamy law from the inverse Weibull to its sharpest.
    box.low[AUX], box.high[AUX] = -18, 20
    if p.family.exponent == TRUNCATED:
        box.low[AUX], box.high[AUX] = -30, log(300 / c.sd)
    elif p.family.exponent == KUMARASWAMY:
        box.low[AUX] = aux_coordinate(c, -log(FARTHEST_LOG * fmax(fabs(c.centre), c.sd)))
        box.high[AUX] = aux_coordinate(c, log_sharpest - log(c.sd))

    box.low[COEFFICIENT], box.high[COEFFICIENT] = -FARTHEST_HEIGHT, FARTHEST_HEIGHT
    if p.family.exponent == TWO_TERM and not box.free[AUX]:
        box.high[COEFFICIENT] = 20  # It is that of the steep term alone.
    farthest = FARTHEST_LOG
    if not (box.free[COEFFICIENT] or box.free[SHAPE]):  # It alone must offset any z.
        farthest = 0.9 * WORST_ROUNDING / RELATIVE_ROUNDING
    box.low[FORM_PARAM], box.high[FORM_PARAM] = -asinh(farthest), asinh(farthest)
    if p.family.form == EXPONENTIATED and box.free[SHAPE]:
        box.low[FORM_PARAM] = -asinh(log_sharpest)
    elif p.family.form == EXPONENTIATED:
        box.low[FORM_PARAM] = -asinh(FARTHEST_LOG_TILT)
    elif p.family.form == MARSHALL_OLKIN:
        # Only a free coefficient can take up a large tilt, and so make it a limit.
        absorbed = box.free[COEFFICIENT] and c.height_sets == COEFFICIENT
        farthest = FARTHEST_LOG_TILT if absorbed else INFINITY
        if not box.free[SHAPE] and has_scale(&p.family):  # z must be small at every row.
            farthest -= exp(c.fixed[SHAPE]) * p.summary.lowest
        box.high[FORM_PARAM] = asinh(fmin(farthest, LARGEST_LOG_TILT))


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
    c.fixed[COEFFICIENT] = fixed.log_coef
    c.log_coef_per_shape = fixed.log_base - log(p.summary.unit)
    p.current.bound = fixed.aux if is_bounded(&p.family) else NAN
    free[COEFFICIENT], free[SHAPE] = isnan(fixed.log_coef), isnan(fixed.shape)
    free[AUX], free[FORM_PARAM] = isnan(fixed.aux), isnan(fixed.log_form_param)
    c.height_sets = COEFFICIENT
    if fixed.log_coef == -INFINITY and free[AUX]:
        c.height_sets = AUX
    elif p.family.exponent == KUMARASWAMY and free[SHAPE] and not free[COEFFICIENT]:
        c.height_sets = SHAPE
    if c.height_sets != COEFFICIENT:
        free[COEFFICIENT], free[<int>c.height_sets] = True, False
    set_box(p, c)


cdef inline double steepest_slope(const Problem* p) noexcept nogil:
    """A term steeper than this can only be fitting the few lowest rows."""
    return natural_slope(p) * fmax(30, p.summary.weight / 8)


cdef inline bint has_lower_spike(const Problem* p) noexcept nogil:
    """The law can start at an exact row, as no row is known to have failed before it."""
    return p.summary.smallest_exact == p.summary.smallest_upper < INFINITY


cdef inline double log_damping(const Problem* p, const double* logs) noexcept nogil:
    """A small power caps the hazard at power times shape; where few fail, that counts for more."""
    cdef double t = p.summary.centre + p.summary.middle
    cdef double log_h = swap_tails_at(log_z_at(&p.family, logs, t)).value
    return fmin(0, fmax(logs[FORM_PARAM], -log_h))


cdef inline bint stops_before(const Problem* p, const double* logs, double t) noexcept nogil:
    """The power is small, and the 1/x term has taken over by this far from the centre."""
    if not logs[FORM_PARAM] < SMALL_POWER:
        return False
    t += p.summary.centre
    return logs[AUX] - t > logs[COEFFICIENT] - exp(logs[SHAPE]) * t > -INFINITY


cdef inline bint piles_on_bound(const Problem* p, const double* logs) noexcept nogil:
    """Odds of c z pile the law on its bound, which pays if half of the rows are tied there.

    Much beyond odds of n e^9 the rest of the gain is too small to keep a search going.
    """
    cdef double bound = logs[AUX], most = 9 + log(fmax(p.summary.weight, 1))
    cdef double log_z = logs[COEFFICIENT] + fmin(0, logs[SHAPE] + log(bound))
    cdef double gap = bound - t_at(p.summary.largest_lower, p.summary.unit)
    if p.windows.count and gap > exp(-most) * p.summary.sd:  # They see only the tail of the pile.
        return False
    return logs[FORM_PARAM] + log_z > most


cdef inline bint in_spike(const Problem* p, const double* logs) noexcept nogil:
    """Is the law piling density on an extreme value, where the likelihood is unbounded?"""
    cdef double log_coef = logs[COEFFICIENT], log_shape = logs[SHAPE]
    cdef double log_aux = logs[AUX], log_param = logs[FORM_PARAM], t
    if p.family.exponent == TWO_TERM and has_lower_spike(p) and log_aux > -INFINITY:
        # A small power with a large shape is the Pareto limit, whose likelihood is bounded; unless
        # the 1/x term can stop it at once, as no row is known to fail later.
        if p.summary.last_failure == p.summary.smallest_exact:
            if stops_before(p, logs, p.summary.highest):
                return True
        if log_shape <= log(steepest_slope(p)):
            return False
        # Or unless windows let it stop after the first failure, at no cost to the later ones.
        if log_shape + log_damping(p, logs) <= log(steepest_slope(p)):
            if not (p.summary.second < INFINITY and stops_before(p, logs, p.summary.second)):
                return False
        # So is that of a steep term which has faded by the smallest value.
        t = t_at(p.summary.smallest_exact, p.summary.unit)
        return log_coef - exp(log_shape) * t + log_shape > log_aux - t - 3
    if p.family.exponent == KUMARASWAMY and has_lower_spike(p):
        # Its density at 1 grows as aux^(1 - coefficient).
        return p.summary.smallest_exact == 1 and log_coef < 0 and log_aux > log(steepest_slope(p))
    if p.family.exponent == TRUNCATED and p.summary.largest_is_exact and log_param > 5:
        return piles_on_bound(p, logs)
    return False


cdef inline int spike_slot(const Problem* p) noexcept nogil:
    return SHAPE if p.family.exponent == TWO_TERM else FORM_PARAM if is_bounded(&p.family) else AUX


cdef inline bint can_deepen_spike(const Problem* p) noexcept nogil:
    """Not while the coordinate that leads into it is fixed or held."""
    cdef const Box* box = &p.current.coordinates.box
    cdef int slot = spike_slot(p)
    return box.free[slot] and box.low[slot] < box.high[slot]


cdef inline double depth_in_tail(const Problem* p, const ScalarLaw* law) noexcept nogil:
    """log z over its change across the data. A small power lets windows lie at any such depth."""
    cdef double log_z = law.log_coef, slope = law.shape
    if p.family.form != EXPONENTIATED:
        return 0
    if p.family.exponent == TWO_TERM and law.log_aux > log_z:
        log_z, slope = law.log_aux, 1
    return fmax(-log_z - LOG_ROUNDING, 0) / (slope * p.summary.sd)


cdef inline double add_up(const Problem* p, const ScalarLaw* law, Sums* sums) noexcept nogil:
    """Fill in the sums, and return the rounding in their value."""
    cdef double magnitude = 0
    cdef Sums windows
    cdef int i
    if not is_signed(&p.family, FORM_PARAM):
        magnitude = p.summary.weight * fabs(law.log_form_param)
    if p.remote != NULL:
        p.remote(p.owner, law, sums)
    else:
        vectorised().total(&p.family, &p.logged, law, 2, sums)
    if p.remote == NULL and p.windows.count:
        vectorised().total(&p.family, &p.windows, law, 2, &windows)
        magnitude += fabs(windows.value) + p.summary.weight * depth_in_tail(p, law)
        for i in range(1 + <int>SLOTS + <int>PAIRS):
            (<double*>sums)[i] += (<double*>&windows)[i]
    if not RELATIVE_ROUNDING * magnitude < WORST_ROUNDING * p.summary.weight:
        sums.value = -INFINITY
    if sums.value > -INFINITY:
        magnitude += fabs(sums.value)
    return ROUNDING * p.summary.weight + RELATIVE_ROUNDING * magnitude


cdef inline Status evaluate(void* context, Iterate* iterate) noexcept nogil:
    cdef Problem* p = <Problem*>context
    cdef Candidate* c = &p.current
    cdef const Box* box = &c.coordinates.box
    cdef Jet jets[SLOTS]
    cdef Jet params[SLOTS]
    cdef ScalarLaw law
    cdef Sums sums
    cdef int slot
    to_law(&c.coordinates, iterate.at, jets)
    for slot in range(SLOTS):
        c.logs[slot] = jets[slot].value
    law = law_from_logs(&p.family, c.logs)
    iterate.noise = add_up(p, &law, &sums)
    chain_rule(jets, &sums, &iterate.f)
    c.score = sums.d
    if p.penalty:
        parameter_jets(&p.family, p.given, jets, log(p.summary.unit), params)
        penalise(&p.family, params, p.penalty, &iterate.f)
    if box.free[spike_slot(p)] and in_spike(p, c.logs):
        p.met_spike = True
        return SPIKE if can_deepen_spike(p) else CONVERGED
    if sums.value > p.highest.value:
        p.highest.value, p.highest.logs = sums.value, c.logs
    return CONVERGED

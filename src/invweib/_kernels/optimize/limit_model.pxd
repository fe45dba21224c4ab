# The limits that are compiled models of their own, and so can be fitted exactly.
#
#   Marshall-Olkin form    tilt -> inf, or with a free shape -> 0    log-logistic
#   exponentiated form     power -> inf, with a free shape           Weibull
#   Kumaraswamy exponent   aux -> 0                                  inverse Weibull
#
# The first two need the power exponent, which is also two terms less one, or a bound at infinity.
# What a wall leaves to gain grows as the square of each row's log odds. A few outliers can make it
# any size, so it cannot be told from the slope at the wall alone.

from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY, MARSHALL_OLKIN
from family.law cimport ODDS, PLAIN, POWER, SHAPE, Family
from libc.math cimport INFINITY, NAN, asinh, exp, fabs, fmax, fmin, sinh
from math.jet cimport SLOTS
from optimize.coordinates cimport Coordinates, from_law
from optimize.newton cimport FIRST_RADIUS, Objective, maximise
from optimize.problem cimport FARTHEST_LOG_TILT, LARGEST_LOG_TILT, Candidate, Problem, Sighting
from optimize.problem cimport evaluate
from optimize.status cimport CONVERGED


# What a search sets aside while it fits a limit model.
cdef struct Suspended:
    Family family
    Candidate current
    Sighting highest


cdef inline int limit_slot(const Family* family) noexcept nogil:
    return AUX if family.exponent == KUMARASWAMY else FORM_PARAM


cdef inline bint has_limit_model(const Problem* p, int side) noexcept nogil:
    """Tell if one lies past the upper (1) or the lower (-1) wall of the current coordinates."""
    cdef const Coordinates* c = &p.current.coordinates
    cdef bint free_shape = c.box.free[SHAPE]
    if p.penalty or c.height_sets != COEFFICIENT:
        return False
    if not (c.box.free[COEFFICIENT] and c.box.free[limit_slot(&p.family)]):
        return False
    if p.family.exponent == KUMARASWAMY:
        return p.family.form == PLAIN and free_shape and side < 0
    if p.family.exponent != POWER and fabs(c.fixed[AUX]) != INFINITY:
        return False
    if p.family.form == MARSHALL_OLKIN:
        return free_shape or side > 0
    return p.family.form == EXPONENTIATED and free_shape and side > 0


cdef inline void enter_limit_model(Problem* p, Suspended* whole) noexcept nogil:
    """Make it the problem's family, with the current height and slope as its position."""
    cdef Coordinates* c = &p.current.coordinates
    cdef double* at = p.current.iterate.at
    cdef double height = at[COEFFICIENT]
    cdef double logs[SLOTS]
    whole.family = p.family
    whole.current = p.current
    whole.highest = p.highest
    c.box.free[AUX] = c.box.free[FORM_PARAM] = False
    c.fixed[AUX] = -INFINITY
    c.fixed[FORM_PARAM] = 0
    p.family.exponent = POWER
    p.family.form = ODDS if whole.family.form == MARSHALL_OLKIN else PLAIN
    p.family.reflected = whole.family.form == EXPONENTIATED
    if p.family.reflected:  # Only here do the heights differ: that was log H, or below 0 its asinh.
        logs = [-sinh(height) if height < 0 else -height, at[SHAPE], -INFINITY, 0]
        from_law(c, logs, at)


cdef inline void leave_limit_model(Problem* p, const Suspended* whole) noexcept nogil:
    p.family = whole.family
    p.current = whole.current
    p.highest = whole.highest


cdef inline double limit_model_peak(Problem* p) noexcept nogil:
    """The value of its peak nearest to the current point, or nan if it has none."""
    cdef Objective objective = Objective(evaluate, p, FIRST_RADIUS, 0, -INFINITY, NULL)
    cdef Suspended whole
    cdef double value = NAN
    enter_limit_model(p, &whole)
    if maximise(&objective, &p.current.coordinates.box, &p.current.iterate) == CONVERGED:
        value = p.current.iterate.f.value
    leave_limit_model(p, &whole)
    return value


cdef inline void place_on_wall(Problem* p, const Candidate* fitted) noexcept nogil:
    """Put the current point where the whole model is nearest to a law of its limit model."""
    cdef Coordinates* c = &p.current.coordinates
    cdef double* at = p.current.iterate.at
    cdef double log_z = fitted.logs[COEFFICIENT]  # at the centre
    cdef double log_tilt
    cdef int slot = limit_slot(&p.family)
    p.current.iterate = fitted.iterate
    at[slot] = c.box.low[slot]
    if p.family.form == EXPONENTIATED:
        at[COEFFICIENT] = asinh(-log_z) if log_z > 0 else -log_z
        at[SHAPE] = fitted.logs[SHAPE]
        at[slot] = c.box.high[slot]
    elif p.family.form == MARSHALL_OLKIN:
        # A large tilt reaches the limit within the doubles, once z is small at the lowest row.
        log_z -= exp(fitted.logs[SHAPE]) * fmin(p.summary.lowest, p.summary.first)
        log_tilt = FARTHEST_LOG_TILT + fmax(log_z, 0)
        if log_tilt < LARGEST_LOG_TILT or not c.box.free[SHAPE]:
            at[slot] = c.box.high[slot] = asinh(fmin(log_tilt, LARGEST_LOG_TILT))

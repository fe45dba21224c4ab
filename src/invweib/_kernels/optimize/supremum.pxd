# From the wall of the box to the limit beyond it.
#
# With u the log of the distance gone, what is left to gain is A e^-u, and so equals the slope in u.
# Where the law grows a sharp end, as Pareto's has, it is (A + B u) e^-u. Where outliers make it
# large, the next term of A e^-u + B e^-2u counts too.

from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY
from family.law cimport MARSHALL_OLKIN, SHAPE
from libc.math cimport INFINITY, NAN, asinh, cosh, exp, fabs, fmax, fmin, sinh
from optimize.coordinates cimport from_law, kumaraswamy_scale, log_z_at, logs_at
from optimize.limit_model cimport has_limit_model, limit_model_peak, limit_slot
from optimize.newton cimport FIRST_RADIUS, Box, Objective, maximise
from optimize.problem cimport LARGEST_LOG_TILT, SHARPEST, Candidate, Problem, Sighting, evaluate
from optimize.status cimport has_point

cdef extern from *:
    """
    #define SHARPENING 2.5 /* in u, at each of two steps; rounding allows about 7 in all */
    #define STRAIGHT_SLOPE 1e-4 /* taken for the gain that is left, it errs by about its square */
    #define STEEP_SLOPE 1e-2    /* from here on that error could decide between two limits */
    #define MOST_SECOND_TERM 0.1 /* of the slope, for the series in e^-u to be trusted */
    """
    const double SHARPENING, STRAIGHT_SLOPE, STEEP_SLOPE, MOST_SECOND_TERM


cdef inline int wall_at(const Candidate* c, int slot) noexcept nogil:
    """1 or -1 if the likelihood presses a coordinate against its upper or lower wall; else 0."""
    cdef const Box* box = &c.coordinates.box
    cdef double at = c.iterate.at[slot]
    if not box.free[slot]:
        return 0
    if c.iterate.f.gradient[slot] > 0:
        return at > box.high[slot] - 1e-6
    return -1 if at < box.low[slot] + 1e-6 else 0


cdef inline double slope_past_wall(const Problem* p, const Candidate* c, int slot) noexcept nogil:
    cdef int side = wall_at(c, slot)
    cdef double origin, slope = fabs(c.iterate.f.gradient[slot])
    if side == 0 or slot == AUX and p.family.exponent != KUMARASWAMY:
        return 0
    if slot == AUX:
        return slope / kumaraswamy_scale(&c.coordinates, &origin)
    # A large tilt or a small power is itself the distance; the other way, its log is.
    if slot == FORM_PARAM and (side < 0) == (p.family.form == EXPONENTIATED):
        return slope / cosh(c.iterate.at[slot])
    return slope


cdef inline double endless_slope(double weight) noexcept nogil:
    """A density that grows without bound gains 1 or more for each log; a limit next to nothing."""
    return 0.3 + 1e-4 * weight


cdef inline bint move_tilt_wall(Problem* p) noexcept nogil:
    """Move a large tilt's wall out, where z is not yet small at an outlier. Tell if it moved."""
    cdef Candidate* c = &p.current
    cdef double slope, log_z, further, wall = c.coordinates.box.high[FORM_PARAM]
    if p.family.form != MARSHALL_OLKIN or wall_at(c, FORM_PARAM) <= 0:
        return False
    slope = slope_past_wall(p, c, FORM_PARAM)
    if not slope > STRAIGHT_SLOPE:
        return False
    # On the way to the limit each row adds about its z to the slope, however steep that makes it.
    logs_at(&c.coordinates, c.iterate.at, c.logs)
    log_z = log_z_at(&p.family, c.logs, p.summary.centre + p.summary.lowest)
    if not slope < endless_slope(p.summary.weight) + p.summary.weight * exp(log_z):
        return False
    further = asinh(fmin(2 * sinh(wall), LARGEST_LOG_TILT))
    c.coordinates.box.high[FORM_PARAM] = fmax(wall, further)
    return further > wall


cdef inline bint has_pareto_limit(const Candidate* c) noexcept nogil:
    cdef const Box* box = &c.coordinates.box
    if c.coordinates.family.form != EXPONENTIATED:
        return False
    return box.free[COEFFICIENT] and box.free[SHAPE] and box.free[FORM_PARAM]


cdef inline bint is_sharp_end(const Problem* p, const Candidate* c, int slot) noexcept nogil:
    if slot == AUX:
        return p.family.exponent == KUMARASWAMY and wall_at(c, slot) > 0
    return slot == FORM_PARAM and has_pareto_limit(c) and wall_at(c, slot) < 0


cdef inline void sharpen_power(double* logs, double by) noexcept nogil:
    """Move along the ridge to Pareto's law, by this much in the log of the power."""
    logs[COEFFICIENT] *= exp(by)
    logs[AUX] *= exp(by)
    logs[SHAPE] += by
    logs[FORM_PARAM] -= by


cdef inline void sharpen(Candidate* c, int slot, double by) noexcept nogil:
    """Make a law's ends sharper, where they are."""
    cdef double origin
    logs_at(&c.coordinates, c.iterate.at, c.logs)
    if slot == AUX:
        c.iterate.at[slot] += by / kumaraswamy_scale(&c.coordinates, &origin)
    else:
        sharpen_power(c.logs, by)
        from_law(&c.coordinates, c.logs, c.iterate.at)


cdef inline double best_when_sharper(Problem* p, int slot) noexcept nogil:
    cdef Candidate* c = &p.current
    cdef Box* box = &c.coordinates.box
    cdef double width = 10 / SHARPEST  # of the ends, in the coordinates
    cdef Objective objective = Objective(evaluate, p, width, 0, -INFINITY, NULL)
    sharpen(c, slot, SHARPENING)
    box.low[slot] = box.high[slot] = c.iterate.at[slot]
    return c.iterate.f.value if has_point(maximise(&objective, box, &c.iterate)) else -INFINITY


cdef inline double gain_by_sharpening(Problem* p, int slot, double slope) noexcept nogil:
    """Find A and B from two sharper laws. Their own curvature in u would be lost in rounding."""
    cdef Candidate wall = p.current
    cdef double near, far, ratio = exp(-SHARPENING)
    cdef Sighting highest = p.highest
    near = best_when_sharper(p, slot) - wall.iterate.f.value
    far = best_when_sharper(p, slot) - wall.iterate.f.value
    p.current, p.highest = wall, highest
    if not 0 < near < far < 1.5 * near:  # The rows are too close together for that rule yet.
        return fmax(slope, fmax(near, far))
    return (far - 2 * ratio * near) / (1 - ratio) ** 2


cdef inline bint is_slow_approach(const Problem* p, int slot, int side) noexcept nogil:
    """Tell if the gain past this wall falls only as 1 / the log of a parameter."""
    if slot == AUX:
        return p.family.exponent == KUMARASWAMY and side < 0
    return slot == FORM_PARAM and (side > 0) == (p.family.form == EXPONENTIATED)


cdef inline double gain_from_two_slopes(Problem* p, int slot, double slope) noexcept nogil:
    """Find A and B from the slope at u - 1 too; nan if the slopes do not fall as at a limit."""
    cdef Candidate wall = p.current
    cdef Sighting highest = p.highest
    cdef bint met_spike = p.met_spike
    cdef Candidate* c = &p.current
    cdef Box* box = &c.coordinates.box
    cdef Objective objective = Objective(evaluate, p, FIRST_RADIUS, 0, -INFINITY, NULL)
    cdef double e = exp(1), second = NAN
    cdef double step = slope / c.iterate.f.gradient[slot]  # in the coordinate, for 1 in u
    box.low[slot] = box.high[slot] = c.iterate.at[slot] - step
    if has_point(maximise(&objective, box, &c.iterate)):
        second = (step * c.iterate.f.gradient[slot] - e * slope) / (2 * e * (e - 1))
    p.current, p.highest, p.met_spike = wall, highest, met_spike
    return slope - second if fabs(second) < MOST_SECOND_TERM * slope else NAN


cdef inline double gain_to_limit(Problem* p, int slot, double slope) noexcept nogil:
    """What is left to gain past a wall, where more than its slope can tell; else nan."""
    cdef int side = wall_at(&p.current, slot)
    cdef double gain = NAN
    if slope > STRAIGHT_SLOPE and slot == limit_slot(&p.family) and has_limit_model(p, side):
        gain = limit_model_peak(p) - p.current.iterate.f.value
    if gain > 0:
        return gain
    if slope > STEEP_SLOPE and is_slow_approach(p, slot, side):
        return gain_from_two_slopes(p, slot, slope)
    return NAN

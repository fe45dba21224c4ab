# From the wall of the box to the limit beyond it.
#
# With u the log of the distance gone, what is left to gain is A e^-u, and so equals the slope in u.
# Where the law grows a sharp end, as Pareto's has, it is (A + B u) e^-u.

from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY
from family.law cimport MARSHALL_OLKIN, SHAPE
from libc.math cimport INFINITY, asinh, cosh, exp, fabs, fmax, fmin, sinh
from optimize.coordinates cimport from_law, kumaraswamy_scale, logs_at
from optimize.newton cimport Box, Objective, maximise
from optimize.problem cimport LARGEST_LOG_TILT, SHARPEST, Candidate, Problem, Sighting, evaluate
from optimize.status cimport has_point

cdef extern from *:
    """
    #define SHARPENING 2.5 /* in u, at each of two steps; rounding allows about 7 in all */
    #define STRAIGHT_SLOPE 1e-4 /* taken for the gain that is left, it errs by about its square */
    """
    const double SHARPENING, STRAIGHT_SLOPE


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
    cdef double further, wall = c.coordinates.box.high[<int>FORM_PARAM]
    if p.family.form != MARSHALL_OLKIN or wall_at(c, FORM_PARAM) <= 0:
        return False
    if not STRAIGHT_SLOPE < slope_past_wall(p, c, FORM_PARAM) < endless_slope(p.summary.weight):
        return False
    further = asinh(fmin(2 * sinh(wall), LARGEST_LOG_TILT))
    c.coordinates.box.high[<int>FORM_PARAM] = fmax(wall, further)
    return further > wall


cdef inline bint has_pareto_limit(const Candidate* c) noexcept nogil:
    cdef const Box* box = &c.coordinates.box
    if c.coordinates.family.form != EXPONENTIATED:
        return False
    return box.free[<int>COEFFICIENT] and box.free[<int>SHAPE] and box.free[<int>FORM_PARAM]


cdef inline bint is_sharp_end(const Problem* p, const Candidate* c, int slot) noexcept nogil:
    if slot == AUX:
        return p.family.exponent == KUMARASWAMY and wall_at(c, slot) > 0
    return slot == FORM_PARAM and has_pareto_limit(c) and wall_at(c, slot) < 0


cdef inline void sharpen_power(double* logs, double by) noexcept nogil:
    """Move along the ridge to Pareto's law, by this much in the log of the power."""
    logs[<int>COEFFICIENT] *= exp(by)
    logs[<int>AUX] *= exp(by)
    logs[<int>SHAPE] += by
    logs[<int>FORM_PARAM] -= by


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

# Whether the end of a local search is a peak, or lies on a level ridge.
#
# Rounding can feign a peak on a ridge, as can the last of the gradient where that bends; and it can
# hide the top of a flat peak. So a slight curvature is checked against the values on either side.

from family.law cimport COEFFICIENT, FORM_PARAM
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt
from math.jet cimport SLOTS
from math.small_matrix cimport Matrix, diagonalise, factorise
from optimize.newton cimport Box, Iterate, Objective, maximise, take_curvature
from optimize.problem cimport Candidate, Problem, Sighting, evaluate
from optimize.status cimport has_point

cdef extern from *:
    """
    #define SLIGHT_CURVATURE 1e-3 /* a larger one is not feigned, while a law's logs are ordinary */
    #define ORDINARY_LOG 100.0
    /* Over the rounding in the value: the least curvature that counts, and a fall that is plain. */
    #define CLEAR_CURVATURE 1e4
    #define CLEAR_FALL 1e3
    #define LONGEST_PROBE 0.3 /* over which a peak is still about quadratic */
    #define LEAST_SHARE 0.25  /* of the fall that the curvature forecasts */
    """
    const double SLIGHT_CURVATURE, ORDINARY_LOG, CLEAR_CURVATURE, CLEAR_FALL, LONGEST_PROBE
    const double LEAST_SHARE


cdef inline double flattest_direction(Matrix curvature, double* direction) noexcept nogil:
    """Fill in that unit vector, and return the curvature along it."""
    cdef Matrix vectors
    cdef int k, flattest = 0
    diagonalise(&curvature, &vectors)
    for k in range(SLOTS):
        if curvature.at[k][k] < curvature.at[flattest][flattest]:
            flattest = k
    for k in range(SLOTS):
        direction[k] = vectors.at[k][flattest]
    return curvature.at[flattest][flattest]


cdef inline double fall_along(Problem* p, const double* direction, double length) noexcept nogil:
    """How much lower the crest is that far from the current point."""
    cdef Candidate peak = p.current
    cdef Sighting highest = p.highest
    cdef bint met_spike = p.met_spike
    cdef Objective objective = Objective(evaluate, p, fabs(length), 0, -INFINITY, NULL)
    cdef Box* box = &p.current.coordinates.box
    cdef double* at = p.current.iterate.at
    cdef double fall = INFINITY
    cdef int slot, held = 0
    for slot in range(SLOTS):
        at[slot] += length * direction[slot]
        if fabs(direction[slot]) > fabs(direction[held]):
            held = slot
    box.low[held] = box.high[held] = at[held]
    if has_point(maximise(&objective, box, &p.current.iterate)):
        fall = peak.iterate.f.value - p.current.iterate.f.value
    p.current, p.highest, p.met_spike = peak, highest, met_spike
    return fall


cdef inline double slight_curvature(const Candidate* c) noexcept nogil:
    """Rounding in the curvature grows as the square of the logs of a law near its limit."""
    cdef double size = fmax(ORDINARY_LOG, fabs(c.logs[FORM_PARAM]))
    if c.logs[COEFFICIENT] > -INFINITY:
        size = fmax(size, fabs(c.logs[COEFFICIENT]))
    return SLIGHT_CURVATURE * (size / ORDINARY_LOG) * (size / ORDINARY_LOG)


cdef inline bint is_peak(Problem* p, bint converged) noexcept nogil:
    """Judge the current point, at which Newton's method has converged or has levelled out."""
    cdef const Iterate* here = &p.current.iterate
    cdef Matrix curvature, factor
    cdef double direction[SLOTS]
    cdef double least, length, fall
    cdef int side
    take_curvature(here, &p.current.coordinates.box.free[0], &curvature)
    if converged and not factorise(&curvature, -slight_curvature(&p.current), &factor):
        return True
    if factorise(&curvature, -fmin(CLEAR_CURVATURE * here.noise, SLIGHT_CURVATURE), &factor):
        return False
    if p.remote != NULL:  # It has been judged on compressed rows, where a probe is cheap.
        return converged
    least = flattest_direction(curvature, direction)
    length = fmin(sqrt(2 * CLEAR_FALL * here.noise / least), LONGEST_PROBE)
    for side in range(-1, 2, 2):
        fall = fall_along(p, direction, side * length)
        if not fall > LEAST_SHARE * 0.5 * least * length * length:
            return False
    return True

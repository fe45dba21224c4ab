# Trust-region Newton ascent in a box. scipy.optimize has this method, but needs the GIL and
# spends more on one step than this spends on a whole fit.

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from likelihood.parameters cimport Expansion
from math.small_matrix cimport MOST, Matrix, diagonalise, factorise, inverse_form, solve
from optimize.status cimport CONVERGED, LIMIT, NO_START, NOT_CONVERGED, Status

cdef extern from *:
    """
    /* Coordinates are logs, or the like, so lengths are relative changes. */
    #define FIRST_RADIUS 1.0
    #define LARGEST_RADIUS 4.0
    #define COLLAPSED_RADIUS 1e-3 /* with nothing left to gain, the model has failed */
    #define LAST_STEP 1e-7        /* taken unchecked, and so the error in the covariance */
    #define NOISY_LAST_STEP 1e-4  /* as near as rounding lets a flat peak be found */
    #define CAREFUL_STEP 0.35     /* a longer one into a spike may have passed a peak */
    #define AT_THE_WALL 1e-9
    /* The usual rule for a trust region (Nocedal and Wright, 2006, chapter 4), in the ratio of
       the gain to its forecast. */
    #define POOR_GAIN 0.25
    #define GOOD_GAIN 0.7
    #define SHRINK 0.3
    /* On an exponential that ratio is 2 (1 - 1/e) = 1.26 at every step. */
    #define EXPONENTIAL_GAIN 1.2
    #define LEAST_PROGRESS 1e-5   /* in log-likelihood, over PROGRESS_STEPS */
    /* A search is given up when it trails another by HOPELESS times its forecast gain, and that
       is below SETTLING; or when it is joining the other, and the forecast is below SETTLED.
       Beyond FAR_BEHIND any forecast counts, and so does the gain of its last PACE_STEPS. */
    #define HOPELESS 20.0
    #define SETTLING 0.05
    #define FAR_BEHIND 5.0
    #define OUT_OF_SIGHT 1e12
    #define SETTLED 1e-4
    #define JOINING 0.2 /* or, when a step lands within this share of its length from that peak */
    #define LARGEST_SUM 1e140     /* whose square, in the step, is still a double */
    """
    const double FIRST_RADIUS, LARGEST_RADIUS, COLLAPSED_RADIUS, LAST_STEP, NOISY_LAST_STEP
    const double AT_THE_WALL, POOR_GAIN, GOOD_GAIN, SHRINK, EXPONENTIAL_GAIN, LEAST_PROGRESS
    const double OUT_OF_SIGHT
    const double HOPELESS, SETTLING, FAR_BEHIND, SETTLED, CAREFUL_STEP, JOINING, LARGEST_SUM

cdef enum:
    MOST_ITERATIONS = 300
    PROGRESS_STEPS = 25
    PACE_STEPS = 10
    MOST_DOUBLINGS = 5
    SHIFT_ITERATIONS = 8  # the radius need only be met within a tenth
    QUICK_SHIFTS = 8


cdef struct Iterate:
    double at[MOST]
    Expansion f
    double noise  # gains below this are rounding


cdef struct Box:
    bint free[MOST]
    double low[MOST]
    double high[MOST]


cdef struct Objective:
    # Fills in an iterate from its position. Any status but CONVERGED ends the search there.
    Status (*evaluate)(void* context, Iterate* iterate) noexcept nogil
    void* context
    double radius  # the first
    double enough  # a forecast gain below this ends the search
    double to_beat
    const double* known  # the position of a peak that has been found already, or NULL


cdef struct Step:
    double along[MOST]
    double length
    double gain  # as the quadratic model forecasts it
    bint newton  # it is the whole Newton step
    bint pinned  # a free coordinate presses on the box


cdef inline double norm(const double* x) noexcept nogil:
    cdef double squares = 0
    cdef int i
    for i in range(MOST):
        squares += x[i] * x[i]
    return sqrt(squares)


cdef inline void step_to_radius(
    Matrix curvature, const double* gradient, double radius, double* step
) noexcept nogil:
    """The best step of about the given length, by shifting the curvature's eigenvalues."""
    cdef Matrix vectors
    cdef double slope[MOST]
    cdef double move[MOST]
    cdef double shift = 0, length, derivative
    cdef int i, k, _
    diagonalise(&curvature, &vectors)
    for k in range(MOST):
        slope[k] = 1e-150  # so that a saddle is left even where its slope is 0
        for i in range(MOST):
            slope[k] += vectors.at[i][k] * gradient[i]
        shift = max(shift, fabs(slope[k]) / radius - curvature.at[k][k])
    for _ in range(SHIFT_ITERATIONS):
        derivative = 0
        for k in range(MOST):
            move[k] = slope[k] / max(curvature.at[k][k] + shift, fabs(slope[k]) / radius)
            derivative += move[k] * move[k] * move[k] / slope[k]
        length = norm(move)
        if length < 1.1 * radius:
            break
        shift += (length / radius - 1) * length * length / derivative
    for i in range(MOST):
        step[i] = 0
        for k in range(MOST):
            step[i] += vectors.at[i][k] * move[k]


cdef inline bint step_within(
    const Matrix* curvature, const double* gradient, double radius, double* step
) noexcept nogil:
    """The best step within about the radius. Tell whether it is the whole Newton step.

    A few factorisations mostly find the shift (More and Sorensen, 1983), and are much the quicker.
    """
    cdef Matrix factor
    cdef double shift = 0, least = 0, lacking, length
    cdef int i, _
    for _ in range(QUICK_SHIFTS):
        lacking = factorise(curvature, shift, &factor)
        if lacking:
            least = shift + lacking
            shift = 1.5 * least + (0.25 * norm(gradient) / radius if shift == 0 else 0)
            continue
        for i in range(MOST):
            step[i] = gradient[i]
        solve(&factor, step)
        length = norm(step)
        if shift == 0 and length <= radius:
            return True
        if 0.7 * radius < length < 1.1 * radius:
            return False
        shift = max(
            shift + (length / radius - 1) * length * length / inverse_form(&factor, step, step),
            least + 0.05 * (shift - least),
        )
    step_to_radius(curvature[0], gradient, radius, step)
    return False


cdef inline void take_curvature(
    const Iterate* here, const bint* moving, Matrix* curvature
) noexcept nogil:
    """Minus the Hessian among the moving coordinates."""
    cdef int i, j
    for i in range(MOST):
        for j in range(MOST):
            curvature.at[i][j] = -here.f.hessian[i][j] if moving[i] and moving[j] else i == j


cdef inline Step propose(const Iterate* here, const Box* box, double radius) noexcept nogil:
    cdef Step step
    cdef Matrix curvature
    cdef bint moving[MOST]
    cdef double gradient[MOST]
    cdef double kept, room, fall
    cdef int i, j
    cdef bint again = True
    step.pinned = False
    for i in range(MOST):
        moving[i] = box.free[i] and box.low[i] < box.high[i]
        step.pinned |= box.free[i] and not moving[i]
    while again:
        take_curvature(here, moving, &curvature)
        for i in range(MOST):
            gradient[i] = here.f.gradient[i] if moving[i] else 0
        step.newton = step_within(&curvature, gradient, radius, step.along)
        again, kept = False, 1
        for i in range(MOST):
            room = box.high[i] - here.at[i] if step.along[i] > 0 else here.at[i] - box.low[i]
            if not moving[i]:
                step.along[i] = 0
            elif fabs(step.along[i]) > 0 and room <= AT_THE_WALL:
                moving[i] = False
                again = step.pinned = True
            elif room < kept * fabs(step.along[i]):
                kept = room / fabs(step.along[i])
    step.newton = step.newton and kept == 1
    for i in range(MOST):
        step.along[i] *= kept
    step.length, step.gain = norm(step.along), 0
    for i in range(MOST):
        fall = 0
        for j in range(MOST):
            fall += curvature.at[i][j] * step.along[j]
        step.gain += step.along[i] * (gradient[i] - 0.5 * fall)
    return step


cdef inline double inside(const Box* box, int i, double at) noexcept nogil:
    at = at if at > box.low[i] else box.low[i]  # also for nan
    return min(at, box.high[i]) if box.free[i] else 0


cdef inline bint usable(const Expansion* f) noexcept nogil:
    cdef double size = fabs(f.value)
    cdef int i
    for i in range(MOST):
        size += fabs(f.gradient[i]) + fabs(f.hessian[i][i])
    return isfinite(size) and size < LARGEST_SUM


cdef inline bint is_beaten(
    const Objective* objective, const Iterate* here, const Step* step
) noexcept nogil:
    cdef double miss[MOST]
    cdef int i
    if not (step.newton and here.f.value < objective.to_beat):
        return False
    if objective.known != NULL and step.gain < 10 * SETTLING:
        for i in range(MOST):
            miss[i] = here.at[i] + step.along[i] - objective.known[i]
        if norm(miss) < JOINING * min(step.length, 0.5):
            return True
    if step.gain > SETTLING:
        return here.f.value + HOPELESS * step.gain + FAR_BEHIND < objective.to_beat
    return here.f.value + (0.9 if step.gain < SETTLED else HOPELESS) * step.gain < objective.to_beat


cdef inline void take_on_trust(Iterate* here, const Step* step) noexcept nogil:
    """Take a last Newton step, with the value and the gradient that it forecasts."""
    cdef int i, j
    here.f.value += step.gain
    for i in range(MOST):
        here.at[i] += step.along[i]
        for j in range(MOST):
            if step.along[j] != 0:
                here.f.gradient[i] += here.f.hessian[i][j] * step.along[j]


cdef inline Status maximise(
    const Objective* objective, const Box* box, Iterate* here
) noexcept nogil:
    """Move `here` uphill from its position, as far as it will go.

    LIMIT says that nothing is left to gain though the steps do not shrink, or the box stops them.
    """
    cdef Iterate trial
    cdef Step step
    cdef Status status
    cdef double radius = objective.radius, previous = INFINITY, milestone = -INFINITY, gain, stretch
    cdef double behind, paced = -INFINITY
    cdef int i, iteration, streak = 0
    for i in range(MOST):
        here.at[i] = inside(box, i, here.at[i])
    objective.evaluate(objective.context, here)
    if not usable(&here.f):
        return NO_START
    for iteration in range(MOST_ITERATIONS):
        if iteration % PROGRESS_STEPS == 0:
            if here.f.value < milestone + LEAST_PROGRESS * objective.radius:  # It has levelled out.
                return LIMIT
            milestone = here.f.value
        if iteration % PACE_STEPS == 0:
            behind = objective.to_beat - here.f.value - FAR_BEHIND
            if iteration and behind > min(HOPELESS * (here.f.value - paced), OUT_OF_SIGHT):
                return NOT_CONVERGED
            paced = here.f.value
        step = propose(here, box, radius)
        # The gain's own error is the step's length times the gain, and so below the noise.
        if step.newton and step.length < LAST_STEP and step.gain < 1e4 * here.noise:
            take_on_trust(here, &step)
            return LIMIT if step.pinned else CONVERGED
        if is_beaten(objective, here, &step):
            return NOT_CONVERGED
        if step.gain < objective.enough and (step.newton or radius >= FIRST_RADIUS):
            if step.newton and step.length < objective.radius:
                take_on_trust(here, &step)
            return LIMIT
        # Near a peak the steps collapse; along an asymptote they keep their length.
        if not (step.gain > here.noise or step.newton and step.length < 0.5 * previous):
            if step.newton and step.length < NOISY_LAST_STEP and not step.pinned:
                return CONVERGED
            return LIMIT if radius > COLLAPSED_RADIUS or step.newton else NOT_CONVERGED
        # On an exponential, Newton's steps stay short and beat their forecast: lengthen them.
        stretch = 1 << min(streak - 1, <int>MOST_DOUBLINGS) if step.newton and streak else 1
        for i in range(MOST):
            trial.at[i] = inside(box, i, here.at[i] + stretch * step.along[i])
        status = objective.evaluate(objective.context, &trial)
        gain = trial.f.value - here.f.value + here.noise if usable(&trial.f) else -INFINITY
        if status != CONVERGED and stretch * step.length > CAREFUL_STEP:
            gain = -INFINITY
        if step.newton and gain > EXPONENTIAL_GAIN * step.gain + here.noise:
            streak += 1
        else:
            streak = 0
        if gain < POOR_GAIN * step.gain and stretch == 1:
            radius = SHRINK * step.length
        elif gain > GOOD_GAIN * step.gain:
            radius = min(LARGEST_RADIUS, max(radius, 2 * step.length))
        if gain > 0:
            here[0] = trial
            previous = step.length
            if status != CONVERGED:
                return status
    return NOT_CONVERGED

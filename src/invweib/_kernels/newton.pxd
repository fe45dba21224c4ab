# Trust-region Newton ascent in a box. scipy.optimize has this method, but needs the GIL and
# spends more on one step than this spends on a whole fit.

from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, sqrt
from small_matrix cimport MOST, Matrix, diagonalise, factorise, solve

cdef enum Ending:
    SUMMIT  # Newton's method converged
    FLAT  # nothing is left to gain, though the steps do not shrink, or the box stops them
    STALLED
    ABANDONED  # the guard refused a point on the way
    LOST  # the objective is not finite at the start


cdef struct Spot:
    double at[MOST]
    double value
    double gradient[MOST]
    double hessian[MOST][MOST]


cdef struct Box:
    bint free[MOST]
    double low[MOST]
    double high[MOST]


cdef struct Slope:
    # Fills in a spot from its position; false if the climb should not go on from there.
    bint (*evaluate)(void* context, Spot* spot) noexcept nogil
    void* context
    double noise  # gains below this are rounding


cdef struct Step:
    double along[MOST]
    double length
    double gain
    bint newton
    bint pinned  # a free coordinate presses on the box


cdef inline double norm(const double* x, int size) noexcept nogil:
    cdef double squares = 0
    cdef int i
    for i in range(size):
        squares += x[i] * x[i]
    return sqrt(squares)


cdef inline void step_to_radius(
    Matrix curvature, const double* gradient, double radius, double* step
) noexcept nogil:
    """The best step of about the given length, by shifting the curvature's eigenvalues."""
    cdef Matrix vectors
    cdef double pull[MOST]
    cdef double move[MOST]
    cdef double shift = 0, length, stiffness
    cdef int i, k, _, size = curvature.size
    diagonalise(&curvature, &vectors)
    for k in range(size):
        pull[k] = 1e-150
        for i in range(size):
            pull[k] += vectors.at[i][k] * gradient[i]
        shift = fmax(shift, fabs(pull[k]) / radius - curvature.at[k][k])
    for _ in range(8):
        stiffness = 0
        for k in range(size):
            move[k] = pull[k] / fmax(curvature.at[k][k] + shift, fabs(pull[k]) / radius)
            stiffness += move[k] * move[k] * move[k] / pull[k]
        length = norm(move, size)
        if length < 1.1 * radius:
            break
        shift += (length / radius - 1) * length * length / stiffness
    for i in range(size):
        step[i] = 0
        for k in range(size):
            step[i] += vectors.at[i][k] * move[k]


cdef inline int gather(
    const Spot* here, const bint* moving, int* slots, Matrix* curvature
) noexcept nogil:
    """List the moving coordinates, and take minus the Hessian among them."""
    cdef int i, j, size = 0
    for i in range(MOST):
        if moving[i]:
            slots[size] = i
            size += 1
    curvature.size = size
    for i in range(size):
        for j in range(size):
            curvature.at[i][j] = -here.hessian[slots[i]][slots[j]]
    return size


cdef inline Step propose(const Spot* here, const Box* box, double radius) noexcept nogil:
    cdef Step step
    cdef Matrix curvature, factor
    cdef bint moving[MOST]
    cdef int slots[MOST]
    cdef double gradient[MOST]
    cdef double move[MOST]
    cdef double kept
    cdef int i, j, size
    cdef bint again = True
    step.pinned = False
    for i in range(MOST):
        moving[i] = box.free[i]
    while again:
        size = gather(here, moving, slots, &curvature)
        for i in range(size):
            move[i] = gradient[i] = here.gradient[slots[i]]
        factor = curvature
        step.newton = factorise(&factor)
        if step.newton:
            solve(&factor, move)
            step.newton = norm(move, size) <= radius
        if not step.newton:
            step_to_radius(curvature, gradient, radius, move)
        again, kept = False, 1
        for i in range(size):
            j = slots[i]
            if move[i] > 0 and here.at[j] >= box.high[j] - 1e-9 or (
                move[i] < 0 and here.at[j] <= box.low[j] + 1e-9
            ):
                moving[j] = False
                again = step.pinned = True
            elif move[i] != 0:
                kept = fmin(
                    kept, ((box.high[j] if move[i] > 0 else box.low[j]) - here.at[j]) / move[i]
                )
    step.newton = step.newton and kept == 1
    step.length = kept * norm(move, size)
    step.gain = 0
    for i in range(MOST):
        step.along[i] = 0
    for i in range(size):
        step.along[slots[i]] = kept * move[i]
        step.gain += kept * move[i] * gradient[i]
        for j in range(size):
            step.gain -= 0.5 * kept * kept * move[i] * curvature.at[i][j] * move[j]
    return step


cdef inline double inside(const Box* box, int i, double at) noexcept nogil:
    return fmin(box.high[i], fmax(box.low[i], at)) if box.free[i] else 0


cdef inline bint usable(const Spot* spot) noexcept nogil:
    cdef double size = fabs(spot.value)
    cdef int i
    for i in range(MOST):
        size += fabs(spot.gradient[i]) + fabs(spot.hessian[i][i])
    return isfinite(size) and size < 1e140


cdef inline Ending climb(const Slope* slope, const Box* box, Spot* here) noexcept nogil:
    """Move `here` uphill from its position, as far as it will go."""
    cdef Spot trial
    cdef Step step
    cdef double radius = 1, previous = INFINITY, rise, milestone = -INFINITY, stretch
    cdef bint allowed
    cdef int i, iteration, streak = 0
    for i in range(MOST):
        here.at[i] = inside(box, i, here.at[i])
    slope.evaluate(slope.context, here)
    if not usable(here):
        return LOST
    for iteration in range(300):
        if iteration % 25 == 0:
            if here.value < milestone + 1e-5:  # Creeping along a ridge that has levelled out.
                return FLAT
            milestone = here.value
        step = propose(here, box, radius)
        if step.newton and step.length < 1e-6 and step.gain < 1e4 * slope.noise:
            for i in range(MOST):
                here.at[i] += step.along[i]
            here.value += step.gain
            return FLAT if step.pinned else SUMMIT
        if not step.gain > slope.noise:
            # Near a peak the steps collapse; along an asymptote they keep their length.
            if not (step.newton and step.length < 0.5 * previous):
                if step.newton and step.length < 1e-4 and not step.pinned:
                    return SUMMIT
                return FLAT if radius > 1e-3 else STALLED
        # On an exponential, Newton's steps stay short and beat their forecast: lengthen them.
        stretch = 1 << min(streak - 1, 5) if step.newton and streak else 1
        for i in range(MOST):
            trial.at[i] = inside(box, i, here.at[i] + stretch * step.along[i])
        allowed = slope.evaluate(slope.context, &trial)
        rise = trial.value - here.value if usable(&trial) else -INFINITY
        rise += slope.noise
        streak = streak + 1 if step.newton and rise > 1.2 * step.gain + slope.noise else 0
        if rise < 0.25 * step.gain and stretch == 1:
            radius = 0.3 * step.length
        elif rise > 0.7 * step.gain:
            radius = fmin(4, fmax(radius, 2 * step.length))
        if rise > 0:
            here[0] = trial
            previous = step.length
            if not allowed:
                return ABANDONED
    return STALLED

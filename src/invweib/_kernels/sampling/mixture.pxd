# A mixture of multivariate t laws: its draws, its density, and its fit to weighted points.
#
# scikit-learn's mixtures are normal, take no weights, and cost a hundred times a small posterior.
# A component is a row of doubles: its share, its centre, and the lower Cholesky factor of its
# scatter. Its degrees of freedom and its dimension add up to twice POWER, so that the density is a
# small whole power and needs no exp.

from libc.math cimport M_PI, lgamma, log, sqrt

cdef enum:
    MOST_AXES = 8
    MOST_COMPONENTS = 96
    POWER = 6


cdef struct Mixture:
    int count, axes
    double* rows
    double heights[MOST_COMPONENTS]  # each one's share, over the determinant of its factor
    double inverse_diagonals[MOST_COMPONENTS][MOST_AXES]


# One component's sums over the points, about its centre.
cdef struct Moments:
    double weight, square_weight
    double pull  # the weight, discounted for being far out
    double first[MOST_AXES]
    double second[MOST_AXES][MOST_AXES]


cdef inline double* component(const Mixture* m, int k) noexcept nogil:
    return m.rows + k * (1 + m.axes + m.axes * m.axes)


cdef inline double freedom(const Mixture* m) noexcept nogil:
    return 2 * <int>POWER - m.axes


cdef inline double log_normaliser(const Mixture* m) noexcept nogil:
    return lgamma(POWER) - lgamma(freedom(m) / 2) - 0.5 * m.axes * log(freedom(m) * M_PI)


cdef inline void update_heights(Mixture* m) noexcept nogil:
    cdef int k, i
    for k in range(m.count):
        m.heights[k] = component(m, k)[0]
        for i in range(m.axes):
            m.inverse_diagonals[k][i] = 1 / component(m, k)[1 + m.axes + i * (m.axes + 1)]
            m.heights[k] *= m.inverse_diagonals[k][i]


cdef inline double density(
    const Mixture* m, int axes, const double* point, double* parts, double* nearness
) noexcept nogil:
    """Less the normaliser. Also give each component's part, and the base of its power."""
    cdef double white[MOST_AXES]
    cdef double distance, cube, total = 0, degrees = 2 * <int>POWER - axes
    cdef const double* centre
    cdef int k, i, j
    for k in range(m.count):
        centre, distance = component(m, k) + 1, 0
        for i in range(axes):
            white[i] = point[i] - centre[i]
            for j in range(i):
                white[i] -= centre[axes + i * axes + j] * white[j]
            white[i] *= m.inverse_diagonals[k][i]
            distance += white[i] * white[i]
        nearness[k] = degrees / (degrees + distance)
        cube = nearness[k] * nearness[k] * nearness[k]
        parts[k] = m.heights[k] * cube * cube
        total += parts[k]
    return total


cdef inline void place(
    const Mixture* m, double uniform, double chi_square, double* point
) noexcept nogil:
    """Turn a point of standard normals into a draw."""
    cdef double stretch = sqrt(freedom(m) / chi_square), total
    cdef int i, j, k = 0
    while k < m.count - 1 and uniform >= component(m, k)[0]:
        uniform, k = uniform - component(m, k)[0], k + 1
    cdef const double* centre = component(m, k) + 1
    for i in range(m.axes - 1, -1, -1):
        total = 0
        for j in range(i + 1):
            total += centre[m.axes + i * m.axes + j] * point[j]
        point[i] = centre[i] + stretch * total


cdef inline void add_point(
    const Mixture* m, int axes, const double* point, double weight, Moments* sums
) noexcept nogil:
    cdef double parts[MOST_COMPONENTS]
    cdef double nearness[MOST_COMPONENTS]
    cdef double gap[MOST_AXES]
    cdef double share, total = density(m, axes, point, parts, nearness)
    cdef int k, i, j
    for k in range(m.count):
        if not parts[k] > 1e-4 * total:  # It would move nothing, and most are so.
            continue
        share = weight * parts[k] / total
        sums[k].weight += share
        sums[k].square_weight += share * share
        share *= nearness[k] * 2 * <int>POWER / freedom(m)
        sums[k].pull += share
        for i in range(axes):
            gap[i] = point[i] - component(m, k)[1 + i]
            sums[k].first[i] += share * gap[i]
            for j in range(i + 1):
                sums[k].second[i][j] += share * gap[i] * gap[j]


cdef inline void move_component(double* row, int axes, const Moments* sums) noexcept nogil:
    """Its old scatter counts as a few points, so that one resting on few does not collapse."""
    cdef double factor[MOST_AXES][MOST_AXES]
    cdef double* old = row + 1 + axes
    cdef double entry, points = sums.weight * sums.weight / sums.square_weight
    cdef double kept = axes * axes / (axes * axes + points)
    cdef int i, j, k
    for i in range(axes):
        for j in range(i + 1):
            entry = sums.second[i][j] - sums.first[i] * sums.first[j] / sums.pull
            entry *= (1 - kept) / sums.weight
            for k in range(j + 1):
                entry += kept * old[i * axes + k] * old[j * axes + k]
            for k in range(j):
                entry -= factor[i][k] * factor[j][k]
            if i == j and not entry > 0:
                return
            factor[i][j] = sqrt(entry) if i == j else entry / factor[j][j]
    for i in range(axes):
        row[1 + i] += sums.first[i] / sums.pull
        for j in range(i + 1):
            old[i * axes + j] = factor[i][j]


cdef inline void improve(
    Mixture* m, const double* points, const double* weights, Py_ssize_t size
) noexcept nogil:
    """Take one step of the EM algorithm."""
    cdef Moments sums[MOST_COMPONENTS]
    cdef double total = 0
    cdef Py_ssize_t row
    cdef int k
    for k in range(m.count * sizeof(Moments) // sizeof(double)):
        (<double*>sums)[k] = 0
    for row in range(size):
        if m.axes == 3:  # The commonest, with its loops unrolled.
            add_point(m, 3, points + row * 3, weights[row], sums)
        else:
            add_point(m, m.axes, points + row * m.axes, weights[row], sums)
    for k in range(m.count):
        total += sums[k].weight
    for k in range(m.count if total > 0 else 0):
        component(m, k)[0] = sums[k].weight / total
        if sums[k].square_weight > 0:
            move_component(component(m, k), m.axes, &sums[k])
    update_heights(m)

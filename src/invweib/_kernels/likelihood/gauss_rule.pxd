# The Gauss rule of a bin's power sums (Golub and Welsch, 1969), with a bin in each lane.

from likelihood.power_sums cimport POWERS
from math.simd cimport LANES, TINY, above, any_lane, below, first_lanes, mask, splat, vabs, vec
from math.simd cimport vsqrt, where

cdef extern from *:
    """
    /* Where a polynomial's mean square is below this, the bin's values are its roots. */
    #define VANISHING_NORM 1e-13
    #define NEGLIGIBLE_ENTRY 1e-16 /* of a matrix whose eigenvalues lie between -1 and 1 */
    """
    const double VANISHING_NORM, NEGLIGIBLE_ENTRY

cdef enum:
    MOST_NODES = POWERS // 2
    MOST_SWEEPS = 12  # convergence is quadratic, and 4 is usual


cdef struct Rule:
    vec matrix[MOST_NODES][MOST_NODES]  # Jacobi's; once it is diagonal, the nodes
    vec roots[MOST_NODES]  # of the weights: the first entry of each eigenvector


cdef inline void write_recurrence(const vec* moments, Rule* rule) noexcept nogil:
    """Chebyshev's algorithm, from moments to the recurrence of their orthogonal polynomials."""
    cdef vec older[POWERS]
    cdef vec old[POWERS]
    cdef vec new[POWERS]
    cdef vec centre = moments[1], width = splat(0)
    cdef mask alive = first_lanes(LANES)
    cdef int j, k
    for j in range(POWERS):
        older[j], old[j], new[j] = splat(0), moments[j], splat(1)
    for k in range(MOST_NODES):
        rule.roots[k] = splat(k == 0)
        for j in range(MOST_NODES):
            rule.matrix[k][j] = splat(0)
    rule.matrix[0][0] = centre
    for k in range(1, MOST_NODES):
        for j in range(k, POWERS - k):
            new[j] = old[j + 1] - centre * old[j] - width * older[j]
        alive &= above(new[k], VANISHING_NORM)
        for j in range(k, POWERS - k):
            new[j] = where(alive, new[j], splat(1))
        width = new[k] / old[k - 1]
        centre = new[k + 1] / new[k] - old[k] / old[k - 1]
        rule.matrix[k][k] = where(alive, centre, splat(0))
        rule.matrix[k][k - 1] = where(alive, vsqrt(width), splat(0))
        rule.matrix[k - 1][k] = rule.matrix[k][k - 1]
        for j in range(POWERS):
            older[j], old[j] = old[j], new[j]


cdef inline void lower_order(Rule* rule, mask pinned, vec end) noexcept nogil:
    """Drop a node; or in the pinned lanes, put one on an end (Radau's rule; Golub, 1973)."""
    cdef vec pivot = rule.matrix[0][0] - end, entry
    cdef int k, last = MOST_NODES - 1
    for k in range(1, last):
        pivot = rule.matrix[k][k] - end - rule.matrix[k][k - 1] * rule.matrix[k][k - 1] / pivot
    pinned &= above(rule.matrix[last][last - 1], 0) & above(vabs(pivot), 0)
    entry = where(pinned, rule.matrix[last][last - 1], splat(0))
    rule.matrix[last][last - 1] = rule.matrix[last - 1][last] = entry
    rule.matrix[last][last] = where(pinned, end + entry * entry / pivot, splat(0))


cdef inline bint rotate(Rule* rule, int p, int q) noexcept nogil:
    """Clear one entry off the diagonal, and tell whether there was any need."""
    cdef mask needed = above(vabs(rule.matrix[p][q]), NEGLIGIBLE_ENTRY)
    if not any_lane(needed):
        return False
    cdef vec entry = where(needed, rule.matrix[p][q], splat(0))
    cdef vec gap = 0.5 * (rule.matrix[q][q] - rule.matrix[p][p])
    cdef vec radius = vsqrt(gap * gap + entry * entry + TINY)
    cdef vec tangent = entry / (gap + where(below(gap, 0), -radius, radius))
    cdef vec cosine = splat(1) / vsqrt(1.0 + tangent * tangent)
    cdef vec sine = tangent * cosine, first, second
    cdef int k
    rule.matrix[p][p] -= tangent * entry
    rule.matrix[q][q] += tangent * entry
    rule.matrix[p][q] = rule.matrix[q][p] = splat(0)
    for k in range(MOST_NODES):
        if k != p and k != q:
            first, second = rule.matrix[k][p], rule.matrix[k][q]
            rule.matrix[k][p] = rule.matrix[p][k] = cosine * first - sine * second
            rule.matrix[k][q] = rule.matrix[q][k] = sine * first + cosine * second
    first, second = rule.roots[p], rule.roots[q]
    rule.roots[p], rule.roots[q] = cosine * first - sine * second, sine * first + cosine * second
    return True


cdef inline void diagonalise(Rule* rule) noexcept nogil:
    """Jacobi's rotations take the same path in every lane. Disjoint pairs overlap in time."""
    cdef int _
    for _ in range(MOST_SWEEPS):
        if not (
            rotate(rule, 0, 1) + rotate(rule, 2, 3) + rotate(rule, 1, 2) + rotate(rule, 0, 3)
            + rotate(rule, 0, 2) + rotate(rule, 1, 3)
        ):
            return

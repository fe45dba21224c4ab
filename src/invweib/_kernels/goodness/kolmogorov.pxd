# The law of the two-sided Kolmogorov-Smirnov distance D of n values. SciPy's is Python, and takes
# some hundreds of microseconds for one value.

from libc.math cimport M_PI, ceil, exp, ldexp, pow, sqrt
from math.simd cimport LANES, load, store, vec

cdef enum:
    MOST_STATES = 128  # of Durbin's matrix, which has 2 ceil(n D) - 1; its caller needs 117
    PADDED = MOST_STATES + 8  # so that a vector may start at any state
    RESCALED_BITS = 256  # the mass that stays in the band is lifted by this much as it falls


cdef inline void step(
    const double* poisson, const double* edge, double corner, int states, const double* mass,
    double* out,
) noexcept nogil:
    """Multiply by Durbin's matrix, whose entry (i, j) is poisson[i - j + 1] away from its edges."""
    cdef int i, j
    cdef vec total
    cdef double last = corner * mass[0]
    for i from 0 <= i < states - 1 by LANES:
        total = load(edge + i + 1) * mass[0]
        for j in range(1, min(i + LANES + 1, states)):
            total += load(poisson + i - j + 1) * mass[j]
        store(out + i, total)
    for j in range(1, states):
        last += edge[states - j] * mass[j]
    out[states - 1] = last


cdef inline double durbin_cdf(Py_ssize_t n, double distance) noexcept nogil:
    """P(D < distance), exactly, in the form of Marsaglia, Tsang and Wang (2003).

    It is the chance that a Poisson process stays in a band for n steps and ends in its middle,
    over the chance that it has n events. The matrix is symmetric about its antidiagonal, so the
    second half of the path is the first one reversed.
    """
    cdef int middle = <int>ceil(n * distance) - 1
    cdef int states = 2 * middle + 1
    cdef double gap = middle + 1 - n * distance
    cdef double zeros_then_poisson[2 * PADDED]
    cdef double edge[PADDED]
    cdef double paths[2][PADDED]
    cdef double* poisson = zeros_then_poisson + LANES
    cdef double* mass = paths[0]
    cdef double* ahead = paths[1]
    cdef double corner, power = 1, total = 0
    cdef int i, lifted = 0
    cdef Py_ssize_t _turn
    for i in range(-LANES, 0):
        poisson[i] = 0
    poisson[0] = exp(-1)
    for i in range(1, states + LANES):
        power *= gap
        poisson[i] = poisson[i - 1] / i
        edge[i] = (1 - power) * poisson[i]
    corner = poisson[states] * (1 - 2 * pow(gap, states) + pow(max(2 * gap - 1, 0), states))
    for i in range(states):
        mass[i] = i == middle
    for _turn in range(n // 2):
        step(poisson, edge, corner, states, mass, ahead)
        mass, ahead = ahead, mass
        if mass[middle] < ldexp(1, -RESCALED_BITS):
            lifted += RESCALED_BITS
            for i in range(states):
                mass[i] *= ldexp(1, RESCALED_BITS)
    if n % 2:
        step(poisson, edge, corner, states, mass, ahead)
    else:
        ahead = mass
    for i in range(states):
        total += mass[states - 1 - i] * ahead[i]
    return ldexp(total / chance_of_mean(n), -2 * lifted)


cdef inline double chance_of_mean(Py_ssize_t n) noexcept nogil:
    """The chance that a Poisson count of mean n is n. Stirling's series has no cancellation."""
    cdef double y = 1.0 / (<double>n * n), chance = exp(-n)
    cdef int i
    if n >= 30:  # The first term left out is then below rounding.
        y = (1.0 / 12 - y * (1.0 / 360 - y * (1.0 / 1260 - y / 1680))) / n
        return exp(-y) / sqrt(2 * M_PI * n)
    for i in range(1, n + 1):
        chance *= <double>n / i
    return chance


cdef inline double pelz_good_cdf(double n, double distance) noexcept nogil:
    """P(D < distance) by the four terms in 1 / sqrt(n) of Pelz and Good (1976)."""
    cdef double root = sqrt(n)
    cdef double z = root * distance
    cdef double s = z * z
    cdef double half, whole, by_half, by_whole, square, cubic, ratio
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef int k
    for k in range(1, <int>(4 * z) + 3):  # The terms have then fallen by more than e^-78.
        half = (M_PI * (k - 0.5)) ** 2
        whole = (M_PI * k) ** 2
        by_half = exp(-half / (2 * s))
        by_whole = whole * exp(-whole / (2 * s))
        first += by_half
        second += by_half * (half - s) / 6
        square = s * s * (6 * s + 2) + half * (s * (2 * s - 5) + half * (1 - 2 * s))
        third += by_half * square / 72 - by_whole * s * s / 36
        cubic = half * (s * (212 * s - 60) + half * (5 - 30 * s))
        cubic = half * (s * s * (135 - 96 * s) + cubic) - 30 * s**3 * (1 + 3 * s)
        fourth += by_half * cubic / 6480 + by_whole * s * s * (3 * s - whole) / 216
    ratio = 1 / (s * z * root)
    return sqrt(2 * M_PI) / z * (first + ratio * (second + ratio * (third + ratio * fourth)))

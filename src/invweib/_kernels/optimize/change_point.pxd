# Starts for two terms that share the upper tail.
#
# With a small power the hazard in t is the power times the ruling term's slope, so it drops where
# the terms cross. The likelihood then has a peak just above each failure that a long gap follows.
# Those are ranked as the change point of an exponential law is, in closed form.

from family.law cimport AUX, COEFFICIENT, FORM_PARAM, SHAPE
from libc.math cimport INFINITY, exp, log
from likelihood.columns cimport INTERVAL, LEFT, RIGHT, Column
from math.jet cimport SLOTS
from optimize.local cimport try_law
from optimize.problem cimport Problem

cdef extern from *:
    """
    #define LEAST_DROP 1.5 /* in the hazard; a smaller one is too gradual for a peak of its own */
    /* In log-likelihood: the least gain that is worth a search, and the most by which a ranking
       that takes the drop as abrupt misjudges two cuts. */
    #define LEAST_CUT_GAIN 0.3
    #define CUT_MARGIN 1.0
    #define SWAPPABLE_SHAPE 2.0 /* the 1/x term can stand in for a term less steep than this */
    """
    const double LEAST_DROP, LEAST_CUT_GAIN, CUT_MARGIN, SWAPPABLE_SHAPE

cdef enum:
    MOST_CUTS = 16  # of the last failures; below them the gaps are too short


cdef struct Tail:
    double cut  # in t
    double failures  # the weight of those above the cut
    double exposure  # the time in t that all rows spend there
    double next_cut  # the last failure below it
    double gain  # in log-likelihood, from a hazard of its own


cdef inline Tail tail_above(const Problem* p, double cut) noexcept nogil:
    cdef Tail tail = Tail(cut, 0, 0, -INFINITY, 0)
    cdef const Column* column
    cdef double t, weight
    cdef Py_ssize_t row
    cdef int k
    for k in range(p.logged.count):
        column = &p.logged.at[k]
        for row in range(0 if column.kind == LEFT else column.size):
            t = column.first[row] + (column.second[row] if column.kind == INTERVAL else 0)
            if t > cut:
                weight = 1 if column.weights == NULL else column.weights[row]
                tail.exposure += weight * (t - cut)
                tail.failures += 0 if column.kind == RIGHT else weight
            elif tail.next_cut < t < cut and column.kind != RIGHT:
                tail.next_cut = t
    return tail


cdef inline void try_drop(
    Problem* p, const double* edge, double hazard, const Tail* tail
) noexcept nogil:
    """Keep the edge's law up to the cut, with either term ruling there."""
    cdef double logs[SLOTS]
    cdef double drop = hazard * tail.exposure / tail.failures
    cdef double origin = edge[COEFFICIENT] * exp(-edge[SHAPE])  # where z is 1
    cdef double lag = (1 + log(drop)) / (drop - 1)  # until the steeper term's hazard has faded
    logs[COEFFICIENT], logs[SHAPE] = drop * origin, log(drop)
    logs[AUX] = logs[COEFFICIENT] + (1 - drop) * (tail.cut + lag)
    logs[FORM_PARAM] = log(hazard / drop)
    try_law(p, logs)
    if edge[SHAPE] < log(SWAPPABLE_SHAPE):
        logs[AUX], logs[SHAPE], logs[FORM_PARAM] = origin, -log(drop), log(hazard)
        logs[COEFFICIENT] = origin + (1 / drop - 1) * (tail.cut + lag)
        try_law(p, logs)


cdef inline void try_change_points(Problem* p, const double* edge) noexcept nogil:
    """From the best law with one term, try each cut that gains more than its neighbours."""
    cdef double hazard = exp(edge[SHAPE] + edge[FORM_PARAM]), expected
    cdef Tail tails[MOST_CUTS + 1]
    cdef Tail* tail
    cdef double cut = tail_above(p, INFINITY).next_cut, most = 0
    cdef int k, count = 0
    while count < MOST_CUTS and cut > p.summary.centre + p.summary.lowest:
        tail = &tails[count]
        tail[0] = tail_above(p, cut)
        expected = hazard * tail.exposure
        if expected > LEAST_DROP * tail.failures > 0:
            tail.gain = expected - tail.failures * (1 + log(expected / tail.failures))
        cut, most = tail.next_cut, max(most, tail.gain)
        count += 1
    tails[count].gain = 0
    for k in range(1, count):
        if tails[k].gain > max(LEAST_CUT_GAIN, most - CUT_MARGIN):
            if tails[k].gain >= max(tails[k - 1].gain, tails[k + 1].gain):
                try_drop(p, edge, hazard, &tails[k])

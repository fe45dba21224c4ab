"""Distances between empirical and fitted cdfs, for many samples, and the law of Kolmogorov's."""

cimport numpy as cnp
from arrays cimport doubles
from family.forms.probit cimport Tail, tail
from goodness.kolmogorov cimport durbin_cdf, pelz_good_cdf
from libc.math cimport INFINITY, NAN, isnan, sqrt
from math.simd cimport LANES, LOG_ROOT_TWO_PI, LOG_VAST, above, any_lane, at_most, below, lane
from math.simd cimport lane_sum, less, load, load_some, mask, normal_tail_point, rarely, splat
from math.simd cimport store, vabs, vec, vexp, vlog, vmax, vmin, vsqrt, where

import numpy as np

cnp.import_array()

cdef enum:
    STATISTICS = 5
    # From Simard and L'Ecuyer (2011), as in SciPy: up to this n, the cdf is always the exact one.
    MOST_ALWAYS_EXACT = 140
cdef double MOST_EXACT = 1.4  # of n D^1.5, at a larger n


cdef struct Steps:
    # The empirical cdf. The arrays are padded to whole vectors with steps of no height.
    Py_ssize_t size
    double n
    double* heights
    double* middles


cdef struct Sum:
    # Kahan's: A2 is n times a sum that cancels to about 1 / n.
    vec total
    vec lost


cdef inline void add(Sum* out, vec term) noexcept nogil:
    cdef vec mended = term - out.lost
    cdef vec total = out.total + mended
    out.lost = where(below(total, INFINITY), (total - out.total) - mended, splat(0))
    out.total = total


cdef void set_steps(Steps* steps, const double* weights, const double* logsf) noexcept nogil:
    """Give each row its weight, or 1; with `logsf`, none to a row at the end of the support."""
    cdef Py_ssize_t i
    cdef double weight, below_row = 0
    for i in range(steps.size):
        weight = 1 if weights == NULL else weights[i]
        if logsf != NULL and logsf[i] == -INFINITY:
            weight = 0
        steps.heights[i] = weight
        steps.middles[i] = below_row + weight / 2
        below_row += weight
    steps.n = below_row
    for i in range(steps.size, steps.size + LANES):
        steps.heights[i] = 0
        steps.middles[i] = steps.middles[steps.size - 1]
    for i from 0 <= i < steps.size by LANES:
        store(steps.heights + i, load(steps.heights + i) / splat(steps.n))
        store(steps.middles + i, load(steps.middles + i) / splat(steps.n))


cdef inline vec cramer_von_mises_term(vec cdf, vec height, vec middle) noexcept nogil:
    return height * ((cdf - middle) * (cdf - middle) + height * height * (1.0 / 12))


cdef inline vec anderson_darling_term(vec logcdf, vec logsf, vec height, vec middle) noexcept nogil:
    cdef vec term = -height * (1.0 + 2.0 * (middle * logcdf + (1.0 - middle) * logsf))
    return where(above(height, 0), term, splat(0))


cdef inline vec normal_score(vec logcdf, vec logsf) noexcept nogil:
    """The normal deviate with these tails."""
    cdef vec log_tail = vmin(logcdf, logsf)
    cdef vec size = normal_tail_point(vexp(log_tail))
    cdef mask underflows = below(log_tail, -LOG_VAST)
    cdef vec far
    cdef Tail reached
    if rarely(any_lane(underflows)):
        # Two steps of Newton's method from the asymptote, which is good to 1e-4 there.
        far = vsqrt(-2.0 * (log_tail + LOG_ROOT_TWO_PI) - vlog(-2.0 * log_tail))
        for _ in range(2):
            reached = tail(-far)
            far += (reached.log_probability - log_tail) / reached.hazard
        size = where(underflows, far, size)
    return where(less(logcdf, logsf), -size, where(at_most(logsf, logcdf), size, splat(NAN)))


cdef void measure_cdf(
    const Steps* steps, const double* logcdf, double* ks, double* cvm
) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec cdf, height, middle, gaps = splat(0), squares = splat(0)
    for i from 0 <= i < steps.size by LANES:
        cdf = vexp(load_some(logcdf + i, steps.size - i))
        height = load(steps.heights + i)
        middle = load(steps.middles + i)
        gaps = vmax(gaps, vabs(cdf - middle) + 0.5 * height)
        squares += cramer_von_mises_term(cdf, height, middle)
    cvm[0] = steps.n * lane_sum(squares)
    ks[0] = NAN if isnan(cvm[0]) else 0
    for i in range(LANES):
        if lane(gaps, i) > ks[0]:
            ks[0] = lane(gaps, i)


cdef double anderson_darling(
    const Steps* steps, const double* logcdf, const double* logsf
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Sum found = Sum(splat(0), splat(0))
    cdef vec low, high, height
    for i from 0 <= i < steps.size by LANES:
        low = load_some(logcdf + i, steps.size - i)
        high = load_some(logsf + i, steps.size - i)
        height = load(steps.heights + i)
        add(&found, anderson_darling_term(low, high, height, load(steps.middles + i)))
    return steps.n * lane_sum(found.total) if steps.n > 0 else NAN


cdef void standard_tails(
    const Steps* steps, const double* logcdf, const double* logsf, double* low, double* high
) noexcept nogil:
    """Set the normal logcdf and logsf of the scores, once they have mean 0 and variance 1."""
    cdef Py_ssize_t i
    cdef vec height, score, sums = splat(0), squares = splat(0)
    cdef double mean, precision
    cdef double* scores = low
    for i from 0 <= i < steps.size by LANES:
        height = load(steps.heights + i)
        score = normal_score(
            load_some(logcdf + i, steps.size - i), load_some(logsf + i, steps.size - i)
        )
        score = where(above(height, 0), score, splat(0))
        store(scores + i, score)
        sums += height * score
    mean = lane_sum(sums)
    for i from 0 <= i < steps.size by LANES:
        score = load(scores + i) - mean
        squares += load(steps.heights + i) * score * score
    precision = 1 / sqrt(lane_sum(squares) * steps.n / (steps.n - 1))
    for i from 0 <= i < steps.size by LANES:
        score = (load(scores + i) - mean) * precision
        store(low + i, tail(score).log_probability)
        store(high + i, tail(-score).log_probability)


def statistics(cnp.ndarray logcdf, cnp.ndarray logsf, cnp.ndarray weights, bint bounded):
    """D, W2, A2, W* and A*, a row each, of samples whose cdf rises along a row of the arguments.

    If `bounded`, the last three leave out the values that sit on the end of the support.
    """
    if logcdf is None or cnp.PyArray_NDIM(logcdf) != 2 or cnp.PyArray_DIM(logcdf, 1) == 0:
        raise ValueError("a kernel needs a row of values for each sample")
    cdef Py_ssize_t count = cnp.PyArray_DIM(logcdf, 0)
    cdef Py_ssize_t size = cnp.PyArray_DIM(logcdf, 1)
    cdef Py_ssize_t padded = size + LANES
    cdef const double* low = doubles(logcdf, count * size)
    cdef const double* high = doubles(logsf, count * size)
    cdef const double* weight = NULL if weights is None else doubles(weights, count * size)
    found = np.empty((STATISTICS, count))
    work = np.empty(4 * padded)
    cdef double* out = doubles(found, STATISTICS * count)
    cdef double* normal_low = doubles(work, 4 * padded)
    cdef double* normal_high = normal_low + padded
    cdef Steps steps = Steps(size, 0, normal_high + padded, normal_high + 2 * padded)
    cdef double unused, n
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            if i == 0 or bounded or weight != NULL:
                set_steps(&steps, weight, NULL)
            measure_cdf(&steps, low, out, out + count)
            if bounded:
                set_steps(&steps, weight, high)
            n = steps.n
            out[2 * count] = anderson_darling(&steps, low, high)
            standard_tails(&steps, low, high, normal_low, normal_high)
            # The factors are those of Chen and Balakrishnan (1995).
            measure_cdf(&steps, normal_low, &unused, out + 3 * count)
            out[3 * count] *= 1 + 0.5 / n
            out[4 * count] = anderson_darling(&steps, normal_low, normal_high)
            out[4 * count] *= 1 + 0.75 / n + 2.25 / (n * n)
            out += 1
            low += size
            high += size
            if weight != NULL:
                weight += size
    return found


def kolmogorov_cdf(cnp.ndarray distances, cnp.ndarray sizes):
    """P(D < distance) for samples of whole sizes up to 100,000; nan unless n D^2 is at most 4."""
    cdef Py_ssize_t i, count = len(distances)
    cdef const double* distance = doubles(distances, count)
    cdef const double* size = doubles(sizes, count)
    found = np.empty(count)
    cdef double* out = doubles(found, count)
    cdef double n, d
    with nogil:
        for i in range(count):
            n = size[i]
            d = distance[i]
            if not (1 <= n <= 100_000 and n * d * d <= 4):
                out[i] = NAN
            elif n * d <= 0.5:  # Half a step is the least that D can be.
                out[i] = 0
            elif n <= MOST_ALWAYS_EXACT or n * d * sqrt(d) <= MOST_EXACT:
                out[i] = durbin_cdf(<Py_ssize_t>n, d)
            else:
                out[i] = pelz_good_cdf(n, d)
    return found

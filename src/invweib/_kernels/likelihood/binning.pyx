"""Power sums of log x in bins of equal width: the raw material of a sketch."""

cimport numpy as cnp
from arrays cimport doubles
from libc.math cimport INFINITY, ldexp
from libc.stdint cimport int64_t
from math.simd cimport (
    BLOCK,
    LANES,
    lane,
    lanes_in,
    load,
    load_some,
    rarely,
    splat,
    store,
    vec,
    vectors_for,
    vlog,
    vmax,
    vmin,
    where,
)

import numpy as np

cnp.import_array()

cdef enum:
    POWERS = 8
    SLOTS = 8192  # of the hash table; neighbouring bins never collide
    MOST_BINS = 4096

cdef double ROUNDER = 6755399441055744.0  # adding it rounds to a whole number
cdef int64_t EMPTY = -(<int64_t>1 << 62)


cdef inline void add_powers(double* sums, vec weight, vec u, vec u2, vec u4) noexcept nogil:
    """One row's powers lie across the lanes, each the product that its bits call for."""
    cdef vec powers
    cdef int part
    for part in range(POWERS // LANES):
        powers = where(lanes_in(0b10101010 >> part * LANES), weight * u, weight)
        powers = where(lanes_in(0b11001100 >> part * LANES), powers * u2, powers)
        powers = where(lanes_in(0b11110000 >> part * LANES), powers * u4, powers)
        store(sums + part * LANES, load(sums + part * LANES) + powers)


cdef Py_ssize_t fill(
    const double* x, const double* weights, Py_ssize_t size, double scale,
    int64_t* keys, double* sums, double* extremes,
) noexcept nogil:
    cdef double bins[BLOCK * LANES]
    cdef double powers[3][BLOCK * LANES]
    cdef vec value, position, nearest, least = splat(INFINITY), most = splat(0)
    cdef Py_ssize_t row, start = 0
    cdef int64_t key
    cdef int j, slot, used = 0
    cdef vec u, weight = splat(1)
    while start < size and used < MOST_BINS:
        for j in range(vectors_for(size - start)):
            row = start + j * LANES
            value = load_some(x + row, size - row)
            least, most = vmin(least, value), vmax(most, value)
            store(bins + j * LANES, vlog(value))
        for j in range(vectors_for(size - start)):
            position = load(bins + j * LANES) * scale - 0.5
            nearest = (position + ROUNDER) - ROUNDER
            store(bins + j * LANES, nearest)
            u = 2.0 * (position - nearest)
            store(powers[0] + j * LANES, u)
            store(powers[1] + j * LANES, u * u)
            store(powers[2] + j * LANES, (u * u) * (u * u))
        for j in range(<int>min(<Py_ssize_t>BLOCK * LANES, size - start)):
            key = <int64_t>bins[j]
            slot = key & (SLOTS - 1)
            while rarely(keys[slot] != key):
                if keys[slot] == EMPTY:
                    keys[slot] = key
                    used += 1
                else:
                    slot = (slot + 2731) & (SLOTS - 1)
            if weights != NULL:
                weight = splat(weights[start + j])
            add_powers(
                sums + POWERS * slot, weight,
                splat(powers[0][j]), splat(powers[1][j]), splat(powers[2][j]),
            )
        start += BLOCK * LANES
    extremes[0], extremes[1] = INFINITY, 0
    for j in range(LANES):
        extremes[0] = min(extremes[0], lane(least, j))
        extremes[1] = max(extremes[1], lane(most, j))
    return min(start, size)


def bin_logs(cnp.ndarray x, cnp.ndarray weights, int level):
    """Bin positive, finite x by floor(2^level log x), stopping early if the bins grow too many.

    Returns the rows read, the bins' numbers, each bin's sums of weight u^k for k below 8 (u runs
    from -1 to 1 across the bin), and the least and greatest value read.
    """
    cdef Py_ssize_t size = cnp.PyArray_SIZE(x), read
    cdef const double* values = doubles(x, size)
    cdef const double* counts = NULL if weights is None else doubles(weights, size)
    cdef cnp.ndarray keys = np.full(SLOTS, EMPTY, np.int64)
    # Start the sums on a cache line, so that a bin is one line.
    cdef cnp.ndarray sums = np.zeros((SLOTS + 1) * POWERS)
    cdef Py_ssize_t skip = (64 - <size_t>cnp.PyArray_DATA(sums) % 64) // 8
    sums = sums[skip:skip + SLOTS * POWERS]
    cdef double extremes[2]
    with nogil:
        read = fill(
            values, counts, size, ldexp(1, level),
            <int64_t*>cnp.PyArray_DATA(keys), <double*>cnp.PyArray_DATA(sums), extremes,
        )
    used = np.flatnonzero(keys != EMPTY)
    return read, keys[used], sums.reshape(SLOTS, POWERS)[used], extremes[0], extremes[1]

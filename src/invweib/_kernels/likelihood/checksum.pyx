"""Checksums of many samples. Those of hashlib and zlib would take a Python call for each."""

cimport numpy as cnp
from arrays cimport doubles
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

cnp.import_array()

cdef enum:
    OTHERS = 4  # columns beside the lower ends
cdef uint64_t MULTIPLIER = 0x9E3779B97F4A7C15ULL  # odd, and 2^64 over the golden ratio


cdef inline uint64_t mixed(uint64_t state, double value) noexcept nogil:
    """Spread every bit over the word, so that changes to several rows do not cancel in a sum."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    bits ^= state
    bits = (bits ^ (bits >> 32)) * MULTIPLIER
    return bits ^ (bits >> 29)


def checksums(cnp.ndarray offsets, cnp.ndarray lower, upper, entry, cutoff, weights):
    """A number for each sample, which depends on its rows but not on their order.

    A value that is its column's default counts for nothing, as does a column of None.
    """
    cdef Py_ssize_t size = cnp.PyArray_SIZE(lower)
    cdef cnp.ndarray starts = np.ascontiguousarray(offsets, np.intp)
    cdef Py_ssize_t count = cnp.PyArray_SIZE(starts) - 1
    cdef cnp.ndarray found = np.empty(count, np.uint64)
    cdef const Py_ssize_t* start = <const Py_ssize_t*>cnp.PyArray_DATA(starts)
    cdef uint64_t* out = <uint64_t*>cnp.PyArray_DATA(found)
    cdef const double* first = doubles(lower, size)
    cdef const double* others[OTHERS]
    cdef double defaults[OTHERS]
    cdef bint has_others = False
    cdef Py_ssize_t sample, row
    cdef uint64_t total, state
    cdef int k
    defaults[1] = 0
    defaults[2] = INFINITY
    defaults[3] = 1
    for k, column in enumerate((upper, entry, cutoff, weights)):
        others[k] = NULL if column is None else doubles(column, size)
        has_others |= column is not None
    with nogil:
        for sample in range(count):
            total = 0
            for row in range(max(start[sample], 0), min(start[sample + 1], size)):
                state = mixed(0, first[row])
                defaults[0] = first[row]
                for k in range(OTHERS if has_others else 0):
                    if others[k] != NULL and others[k][row] != defaults[k]:
                        state = mixed(state + k + 1, others[k][row])
                total += state
            out[sample] = total
    return found

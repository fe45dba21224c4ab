# Count equal rows in a hash table, giving up as soon as too many are distinct.

from libc.stdint cimport uint16_t, uint64_t
from libc.string cimport memcpy
from likelihood.columns cimport Column
from likelihood.power_sums cimport GOLDEN
from math.simd cimport rarely


cdef struct Tally:
    int bits  # of a slot's number
    uint16_t* slots  # each 0, or 1 more than the place of a distinct row
    Py_ssize_t room
    double* first
    double* second
    double* weights
    double* lost  # by rounding in each sum of weights, which equal terms would pile up (Kahan)


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits


cdef inline Py_ssize_t count_rows(Column column, Tally tally, bint paired) noexcept nogil:
    """The number of distinct rows, kept in the order met; -1 if there is no room for them."""
    cdef Py_ssize_t row, at, count = 0
    cdef uint64_t first, second = 0, slot
    cdef double term, total
    for row in range(column.size):
        slot = first = bits_of(column.first[row])
        if paired:
            second = bits_of(column.second[row])
            slot += (second ^ second >> 32) * GOLDEN
        slot = (slot ^ slot >> 32) * GOLDEN >> (64 - tally.bits)
        while True:
            at = tally.slots[slot] - 1
            if rarely(at < 0):
                if count == tally.room:
                    return -1
                at, count = count, count + 1
                tally.slots[slot] = <uint16_t>count
                tally.first[at], tally.weights[at], tally.lost[at] = column.first[row], 0, 0
                if paired:
                    tally.second[at] = column.second[row]
                break
            if bits_of(tally.first[at]) == first:
                if not paired or bits_of(tally.second[at]) == second:
                    break
            slot = (slot + 1) & ((1 << tally.bits) - 1)
        if column.weights == NULL:
            tally.weights[at] += 1
        else:
            term = column.weights[row] + tally.lost[at]
            total = tally.weights[at] + term
            tally.lost[at], tally.weights[at] = term - (total - tally.weights[at]), total
    return count

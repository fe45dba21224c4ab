"""Shorten a column: tally its ties, or keep power sums in bins and find their Gauss rules."""

cimport numpy as cnp
from arrays cimport doubles
from libc.math cimport INFINITY, ldexp
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy
from likelihood.columns cimport EXACT, Column
from likelihood.gauss_rule cimport MOST_NODES, Rule, diagonalise, lower_order, write_recurrence
from likelihood.power_sums cimport HASH_SIZE, POWERS, WINDOW, Grid, Rows, Table, add_widened, fill
from likelihood.power_sums cimport split, store_bits, vec_bits
from likelihood.ties cimport Tally, count_rows
from math.simd cimport LANES, above, clamp, lane, load, load_some, vec, vexp, vlog

import numpy as np

cnp.import_array()

cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(uint64_t bits)

cdef enum:
    CACHE_LINE = 64
    MANTISSA = 52
    FINEST = 40  # a bin's number, up to 745 2^40, still fits a double exactly
    COARSEST = -11  # one bin then holds every log of one sign
    MOST_TALLIED = 65535  # a slot has 16 bits
    SLOTS_A_ROW = 8  # of a tally, so that few rows collide


class NotLifetimesError(ValueError):
    """Some value is not positive and finite."""


cdef cnp.ndarray new_array(Py_ssize_t size, int dtype=cnp.NPY_DOUBLE):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_EMPTY(1, &length, dtype, 0)


cdef const double* optional(cnp.ndarray array, Py_ssize_t size) except? NULL:
    return NULL if array is None else doubles(array, size)


cdef const int64_t* whole_numbers(cnp.ndarray keys) except NULL:
    if keys is None or not cnp.PyArray_ISSIGNED(keys) or cnp.PyArray_ITEMSIZE(keys) != 8:
        raise TypeError("a kernel needs an int64 array")
    if cnp.PyArray_NDIM(keys) != 1 or not cnp.PyArray_ISCARRAY_RO(keys):
        raise TypeError("a kernel needs a contiguous, aligned, native column")
    return <const int64_t*>cnp.PyArray_DATA(keys)


cdef Grid read_grid(int level, origin) except *:
    if not (0 if origin is None else COARSEST) <= level <= FINEST:
        raise ValueError(f"bins cannot have a level of {level}")
    return Grid(level, origin is None, 0 if origin is None else origin)


def copy_lifetimes(x, Py_ssize_t fewer_than):
    """A read-only copy of a short, plain float64 array of positive, finite values; else None."""
    if not cnp.PyArray_CheckExact(x) or cnp.PyArray_NDIM(x) != 1:
        return None
    cdef Py_ssize_t row, size = cnp.PyArray_SIZE(x)
    if cnp.PyArray_TYPE(x) != cnp.NPY_DOUBLE or not cnp.PyArray_ISCARRAY_RO(x):
        return None
    if not 0 < size < fewer_than:
        return None
    cdef cnp.ndarray copy = new_array(size)
    cdef const double* given = <const double*>cnp.PyArray_DATA(x)
    cdef double* values = <double*>cnp.PyArray_DATA(copy)
    cdef int64_t valid = 1
    for row in range(size):
        values[row] = given[row]
        valid &= (values[row] > 0) & (values[row] < INFINITY)
    cnp.PyArray_CLEARFLAGS(copy, cnp.NPY_ARRAY_WRITEABLE)
    return copy if valid else None


def tally(cnp.ndarray first, cnp.ndarray second, cnp.ndarray weights, Py_ssize_t most):
    """The distinct rows and their weights, as (first, second, weights); None if over `most`."""
    cdef Py_ssize_t count, size = cnp.PyArray_SIZE(first)
    cdef Column column = Column(
        EXACT, 1, size, doubles(first, size), optional(second, size), optional(weights, size)
    )
    if not 0 < most <= MOST_TALLIED:
        raise ValueError(f"a tally cannot hold {most} rows")
    cdef int bits = 64 - leading_zeros(SLOTS_A_ROW * most - 1)
    cdef cnp.npy_intp length = 1 << bits
    cdef cnp.ndarray slots = cnp.PyArray_ZEROS(1, &length, cnp.NPY_UINT16, 0)
    cdef cnp.ndarray found = new_array(4 * most)
    cdef double* at = <double*>cnp.PyArray_DATA(found)
    cdef Tally table = Tally(
        bits, <uint16_t*>cnp.PyArray_DATA(slots), most, at, at + most, at + 2 * most, at + 3 * most
    )
    with nogil:
        if column.second == NULL:
            count = count_rows(column, table, False)
        else:
            count = count_rows(column, table, True)
    if count < 0:
        return None
    rows = found.reshape(4, most)[:3, :count].copy()
    return rows[0], None if second is None else rows[1], rows[2]


cdef tuple bins_in(const Table* table, int kind, int kinds):
    cdef Py_ssize_t slot, width = table.width, count = 0
    cdef Py_ssize_t size = table.hashed
    for slot in range(width):
        size += table.window[POWERS * slot] > 0
    cdef cnp.ndarray keys = new_array(size, cnp.NPY_INT64), sums = new_array(size * POWERS)
    cdef int64_t* out_keys = <int64_t*>cnp.PyArray_DATA(keys)
    cdef double* out = <double*>cnp.PyArray_DATA(sums)
    cdef const double* own
    cdef int64_t key
    for slot in range(width + (HASH_SIZE if table.hashed else 0)):
        if slot < width:
            key, own = table.first + slot, table.window + POWERS * slot
        else:
            key, own = table.keys[slot - width], table.sums + POWERS * (slot - width)
        if key != INT64_MIN and key & (kinds - 1) == kind and own[0] > 0:
            out_keys[count] = key >> (kinds - 1)
            memcpy(out + POWERS * count, own, POWERS * sizeof(double))
            count += 1
    return keys[:count], sums.reshape(-1, POWERS)[:count], table.least[kind], table.most[kind]


def bin_rows(cnp.ndarray x, cnp.ndarray weights, cnp.ndarray seen, int level, origin):
    """Bin rows as `bins.Bins` describes, stopping early if the bins grow too many.

    Returns the number read, and a list of (keys, sums, least, most), in no order of keys: for
    all the rows, or else for those that were `seen` and for the others.
    """
    cdef Py_ssize_t read, size = cnp.PyArray_SIZE(x)
    cdef Rows rows = Rows(size, doubles(x, size), optional(weights, size), NULL)
    cdef Grid grid = read_grid(level, origin)
    cdef int kinds = 1 if seen is None else 2
    if seen is not None:
        seen = np.ascontiguousarray(seen, bool).reshape(size)
        rows.seen = <const uint8_t*>cnp.PyArray_DATA(seen)
    cdef cnp.ndarray space = new_array((1 + kinds * WINDOW + HASH_SIZE) * POWERS + HASH_SIZE)
    cdef Table table
    table.window = <double*>((<size_t>cnp.PyArray_DATA(space) | (CACHE_LINE - 1)) + 1)
    table.sums = table.window + kinds * WINDOW * POWERS
    table.keys = <int64_t*>(table.sums + HASH_SIZE * POWERS)
    with nogil:
        read = fill(&table, &rows, grid)
    if not table.valid:
        raise NotLifetimesError("some value is not positive and finite")
    return read, [bins_in(&table, kind, kinds) for kind in range(kinds)]


cdef struct Bin:
    int64_t key
    int level
    const double* sums


cdef int halvings_for(
    const int64_t* keys, Py_ssize_t size, Py_ssize_t budget, Py_ssize_t* count
) noexcept nogil:
    """Sorted keys stay apart until their highest differing bit is shifted out."""
    cdef Py_ssize_t differing[64]
    cdef Py_ssize_t i
    cdef int bit
    for bit in range(64):
        differing[bit] = 0
    for i in range(1, size):
        if keys[i] != keys[i - 1]:
            differing[63 - leading_zeros(keys[i] ^ keys[i - 1])] += 1
    count[0] = size > 0
    for bit in range(63, -1, -1):
        if count[0] + differing[bit] > budget:
            return bit + 1
        count[0] += differing[bit]
    return 0


def finest_level(cnp.ndarray x, origin, Py_ssize_t budget):
    """The level of the finest bins, of which these sorted values fill at most `budget`."""
    cdef Py_ssize_t count, vector, size = cnp.PyArray_SIZE(x)
    cdef const double* values = doubles(x, size)
    cdef cnp.ndarray space = new_array(size + LANES, cnp.NPY_UINT64)
    cdef uint64_t* keys = <uint64_t*>cnp.PyArray_DATA(space)
    cdef Grid grid = read_grid(FINEST, origin)
    cdef double scale = ldexp(1, FINEST)
    cdef vec_bits key
    for vector in range((size + LANES - 1) // LANES):
        split(load_some(values + vector * LANES, size - vector * LANES), grid, scale, &key)
        store_bits(keys + vector * LANES, key)
    cdef int level = FINEST - halvings_for(<int64_t*>keys, size, budget, &count)
    return max(level, 0 if grid.by_bits else <int>COARSEST)


def pool(list parts, Py_ssize_t budget):
    """Add up `bins.Bins`, in the finest that number at most `budget`: (level, keys, sums)."""
    cdef Py_ssize_t i, count, size = 0, total = sum([len(part.keys) for part in parts])
    cdef int own, shift, level = read_grid(min([part.level for part in parts]), 0).level
    cdef cnp.ndarray space = new_array(total * sizeof(Bin), cnp.NPY_UINT8)
    cdef cnp.ndarray common = new_array(total, cnp.NPY_INT64)
    cdef Bin* bins = <Bin*>cnp.PyArray_DATA(space)
    cdef int64_t* keys = <int64_t*>cnp.PyArray_DATA(common)
    cdef const int64_t* given
    cdef const double* sums
    if budget < 2:
        raise ValueError("logs of both signs need two bins")
    for part in parts:
        given, count, own = whole_numbers(part.keys), len(part.keys), read_grid(part.level, 0).level
        sums = doubles(part.sums, POWERS * count)
        for i in range(count):
            bins[size] = Bin(given[i], own, sums + POWERS * i)
            keys[size] = bins[size].key >> (own - level)
            size += 1
    cdef cnp.ndarray ranking = cnp.PyArray_ArgSort(common, 0, cnp.NPY_MERGESORT)
    cdef const Py_ssize_t* order = <const Py_ssize_t*>cnp.PyArray_DATA(ranking)
    for i in range(size):
        keys[i] = bins[order[i]].key >> (bins[order[i]].level - level)
    shift = halvings_for(keys, size, budget, &count)
    level = read_grid(level - shift, 0).level
    cdef cnp.ndarray pooled_keys = new_array(count, cnp.NPY_INT64)
    cdef cnp.ndarray pooled_sums = np.zeros((count, POWERS))
    cdef int64_t* key = <int64_t*>cnp.PyArray_DATA(pooled_keys)
    cdef double* out = <double*>cnp.PyArray_DATA(pooled_sums)
    cdef Bin one
    count = -1
    with nogil:
        for i in range(size):
            one = bins[order[i]]
            if i == 0 or keys[i] >> shift != key[count]:
                count += 1
                key[count] = keys[i] >> shift
            add_widened(out + POWERS * count, one.sums, one.key, one.level - level)
    return level, pooled_keys, pooled_sums


cdef inline double double_of(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, sizeof(double))
    return x


cdef Py_ssize_t write_nodes(
    const int64_t* keys, const double* sums, Py_ssize_t size, Grid grid, bint cruder, double least,
    double most, double* values, double* weights,
) noexcept nogil:
    """Write the nodes that have any weight, and return how many."""
    cdef double across[POWERS][LANES]
    cdef double starts[LANES]
    cdef double widths[LANES]
    cdef double extremes[LANES]  # in the bins that hold one; else 0
    cdef double step = ldexp(1, -grid.level)
    cdef vec moments[POWERS]
    cdef vec x[MOST_NODES]
    cdef vec weight[MOST_NODES]
    cdef vec end
    cdef Rule rule
    cdef Py_ssize_t first = 0, at, count = 0
    cdef int i, k
    while first < size:
        for i in range(LANES):
            at = min(first + i, size - 1)
            for k in range(POWERS):
                across[k][i] = sums[POWERS * at + k]
            starts[i], widths[i] = keys[at] * step, step
            extremes[i] = least if at == 0 else most if at == size - 1 else 0
            if grid.by_bits:
                starts[i] = double_of(<uint64_t>keys[at] << (MANTISSA - grid.level))
                widths[i] *= double_of(<uint64_t>keys[at] >> grid.level << MANTISSA)
        for k in range(POWERS):
            moments[k] = load(across[k]) / load(across[0])
        write_recurrence(moments, &rule)
        if cruder:
            end = load(extremes) if grid.by_bits else vlog(load(extremes) - grid.origin)
            end = clamp(2.0 * ((end - load(starts)) / load(widths)) - 1.0, -1, 1)
            lower_order(&rule, above(load(extremes), 0), end)
        diagonalise(&rule)
        for k in range(MOST_NODES):
            x[k] = 0.5 + 0.5 * clamp(rule.matrix[k][k], -1, 1)
            x[k] = load(starts) + load(widths) * x[k]
            if not grid.by_bits:
                x[k] = vexp(x[k]) + grid.origin
            x[k] = clamp(x[k], least, most)
            weight[k] = load(across[0]) * (rule.roots[k] * rule.roots[k])
        for i in range(min(<Py_ssize_t>LANES, size - first)):
            for k in range(MOST_NODES):
                values[count], weights[count] = lane(x[k], i), lane(weight[k], i)
                count += weights[count] > 0
        first += LANES
    return count


def gauss_nodes(bins, bint cruder):
    """The values and weights of a `bins.Bins`. The first two are its extremes, with weight 0.

    A `cruder` rule has a node less in each bin, but in the first and last has one on the extreme.
    """
    cdef const int64_t* keys = whole_numbers(bins.keys)
    cdef Py_ssize_t count, size = len(bins.keys)
    cdef const double* sums = doubles(bins.sums, POWERS * size)
    cdef Grid grid = read_grid(bins.level, bins.origin)
    cdef cnp.ndarray values = new_array(2 + MOST_NODES * size)
    cdef cnp.ndarray weights = new_array(2 + MOST_NODES * size)
    cdef double* x = <double*>cnp.PyArray_DATA(values)
    cdef double* weight = <double*>cnp.PyArray_DATA(weights)
    x[0], x[1], weight[0], weight[1] = bins.least, bins.most, 0, 0
    with nogil:
        count = 2 + write_nodes(keys, sums, size, grid, cruder, x[0], x[1], x + 2, weight + 2)
    return values[:count], weights[:count]

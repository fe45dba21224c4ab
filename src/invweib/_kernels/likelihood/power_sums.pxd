# One pass that checks rows, finds their extremes, and adds their powers to their bins.
#
# A bin is the leading bits of a double, which takes no logarithm, or else a step in log x.

from libc.math cimport INFINITY, ldexp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from math.simd cimport BLOCK, LANES, any_lane, equal, first_lanes, lane, lanes_in, load, load_some
from math.simd cimport look_ahead, mask, rarely, splat, store, vec, vectors_for, vlog, vmax, vmin
from math.simd cimport where

cdef extern from "math/simd.h" nogil:
    """
    #define NO_BIN INT64_MIN
    #define GOLDEN 0x9e3779b97f4a7c15u /* 2^64 / phi; a product's top bits are a hash (Knuth) */

    /* Write the exponent and `level` more bits. The rest gives u, from -1 to 1 across the bin. */
    SIMD vec split_bits(vec x, int level, int64_t *keys) {
        vec_bits bits = (vec_bits)x, leading = bits >> (52 - level);
        memcpy(keys, &leading, sizeof leading);
        return (vec)((bits << level & UINT64_MAX >> 12) | (vec_bits)splat(2)) - 3.0;
    }

    /* The same for the whole part of a number, and its fraction. */
    SIMD vec split_number(vec x, int64_t *keys) {
        vec centred = x - 0.5, rounded = centred + ROUNDER;
        vec_bits whole = (vec_bits)rounded - (vec_bits)splat(ROUNDER);
        memcpy(keys, &whole, sizeof whole);
        return 2.0 * (centred - (rounded - ROUNDER));
    }

    /* Append to each key a bit that is set where its byte is 0, and return those lanes. */
    SIMD mask mark_zeros(const uint8_t *bytes, ptrdiff_t count, int64_t *keys) {
        uint8_t some[8] = {0};
        uint64_t word;
        vec_bits bits, own;
        if (!rarely(count < LANES)) memcpy(some, bytes, LANES);
        else for (int i = 0; i < LANES; i++) some[i] = bytes[i < count ? i : count - 1];
        memcpy(&word, some, 8);
        for (int i = 0; i < LANES; i++)
            own[i] = 0xffull << 8 * (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 7 - i : i);
        vec_bits zero = (vec_bits)((own & word) == 0);
        memcpy(&bits, keys, sizeof bits);
        bits = bits + bits - zero;
        memcpy(keys, &bits, sizeof bits);
    #if LANES == 8
        return _mm512_movepi64_mask((__m512i)zero);
    #else
        return zero;
    #endif
    }
    """
    const int64_t NO_BIN
    const uint64_t GOLDEN
    vec split_bits(vec x, int level, int64_t* keys)
    vec split_number(vec x, int64_t* keys)
    mask mark_zeros(const uint8_t* bytes, Py_ssize_t count, int64_t* keys)

cdef enum:
    POWERS = 8
    TABLE_BITS = 13
    TABLE_SIZE = 1 << TABLE_BITS
    MOST_BINS = TABLE_SIZE // 2


cdef struct Grid:
    int level  # there are 2^level bins to an octave, or to a unit of log(x - origin)
    bint by_bits
    double origin


cdef struct Rows:
    Py_ssize_t size
    const double* x
    const double* weights  # NULL for ones
    const uint8_t* seen  # if not NULL, keys end in a bit that is set for a censored row


# A hash table in which neighbouring bins never collide. Each bin's sums are one cache line.
cdef struct Table:
    int64_t* keys
    double* sums
    int used
    bint valid  # every row is positive and finite
    double least[2]  # of the rows that were seen, and of the censored
    double most[2]


cdef struct Placed:
    int64_t keys[BLOCK * LANES]
    double powers[3][BLOCK * LANES]  # u, u^2 and u^4
    vec least[2]
    vec most[2]
    mask numbers  # the lanes that have met no nan


cdef inline void place(
    const Rows* rows, Grid grid, bint by_bits, bint censored, Py_ssize_t start, Placed* out
) noexcept nogil:
    """Find the bins of a block of rows. The two flags are constants, and specialise the loop."""
    cdef vec x, u, least = out.least[0], most = out.most[0]
    cdef vec least_censored = out.least[1], most_censored = out.most[1]
    cdef mask hidden, numbers = out.numbers
    cdef double scale = 1 if by_bits else ldexp(1, grid.level)
    cdef const double* values = rows.x + start
    cdef const uint8_t* seen = rows.seen
    cdef Py_ssize_t j, vector, left = rows.size - start
    for vector in range(vectors_for(left)):
        j = vector * LANES
        x = load_some(values + j, left - j) if rarely(left - j < LANES) else load(values + j)
        if by_bits:
            u = split_bits(x, grid.level, out.keys + j)
        else:
            u = split_number(vlog(x - grid.origin) * scale, out.keys + j)
        store(out.powers[0] + j, u)
        store(out.powers[1] + j, u * u)
        store(out.powers[2] + j, (u * u) * (u * u))
        numbers &= equal(x, x)
        if censored:
            hidden = mark_zeros(seen + start + j, left - j, out.keys + j)
            least = where(hidden, least, vmin(least, x))
            most = where(hidden, most, vmax(most, x))
            least_censored = where(hidden, vmin(least_censored, x), least_censored)
            most_censored = where(hidden, vmax(most_censored, x), most_censored)
        else:
            least, most = vmin(least, x), vmax(most, x)
    out.least[0], out.most[0], out.numbers = least, most, numbers
    out.least[1], out.most[1] = least_censored, most_censored


cdef inline Py_ssize_t find_slot(Table* table, int64_t key) noexcept nogil:
    """The slot of a bin that is new, or displaced. Round numbers collide, so keys set the step."""
    cdef Py_ssize_t slot = key & (TABLE_SIZE - 1)
    cdef Py_ssize_t step = (<uint64_t>key * GOLDEN) >> (64 - TABLE_BITS) | 1
    cdef int k
    while table.keys[slot] != key:
        if table.keys[slot] == NO_BIN:
            table.keys[slot] = key
            table.used += 1
            for k in range(POWERS):
                table.sums[POWERS * slot + k] = 0
        else:
            slot = (slot + step) & (TABLE_SIZE - 1)
    return slot


cdef inline void add_row(
    Table* table, const int64_t* keys, double* sums, const Placed* placed, Py_ssize_t j, vec weight
) noexcept nogil:
    """One row's powers lie across the lanes, each the product that its bits call for."""
    cdef Py_ssize_t slot = placed.keys[j] & (TABLE_SIZE - 1)
    cdef vec powers
    cdef int part
    if rarely(keys[slot] != placed.keys[j]):
        slot = find_slot(table, placed.keys[j])
    cdef vec u = splat(placed.powers[0][j])
    cdef vec u2 = splat(placed.powers[1][j])
    cdef vec u4 = splat(placed.powers[2][j])
    sums += POWERS * slot
    for part in range(POWERS // LANES):
        powers = where(lanes_in(0b10101010 >> part * LANES), weight * u, weight)
        powers = where(lanes_in(0b11001100 >> part * LANES), powers * u2, powers)
        powers = where(lanes_in(0b11110000 >> part * LANES), powers * u4, powers)
        store(sums + part * LANES, load(sums + part * LANES) + powers)


cdef inline void add_block(
    Table* table, const Rows* rows, Py_ssize_t start, const Placed* placed
) noexcept nogil:
    cdef const int64_t* keys = table.keys
    cdef const double* x = rows.x + start
    cdef double* sums = table.sums
    cdef Py_ssize_t i, j, count = min(<Py_ssize_t>BLOCK * LANES, rows.size - start)
    if rows.weights == NULL and count == BLOCK * LANES:
        for j in range(0, <int>BLOCK * <int>LANES, 8):
            look_ahead(x + j)  # Here, and not in `place`, the wait for memory overlaps the work.
            for i in range(8):
                add_row(table, keys, sums, placed, j + i, splat(1))
        return
    for j in range(count):
        look_ahead(x + j)
        add_row(
            table, keys, sums, placed, j,
            splat(1 if rows.weights == NULL else rows.weights[start + j]),
        )


cdef inline Py_ssize_t fill(Table* table, const Rows* rows, Grid grid) noexcept nogil:
    """Bin rows until the table is crowded, and return how many."""
    cdef Placed placed
    cdef Py_ssize_t start = 0
    cdef int j, kind
    for j in range(TABLE_SIZE):
        table.keys[j] = NO_BIN
    table.used, placed.numbers = 0, first_lanes(LANES)
    for kind in range(2):
        placed.least[kind], placed.most[kind] = splat(INFINITY), splat(0)
    while start < rows.size and table.used <= MOST_BINS:
        if not grid.by_bits:
            place(rows, grid, False, rows.seen != NULL, start, &placed)
        elif rows.seen != NULL:
            place(rows, grid, True, True, start, &placed)
        else:
            place(rows, grid, True, False, start, &placed)
        add_block(table, rows, start, &placed)
        start += BLOCK * LANES
    table.valid = not any_lane(~placed.numbers)
    for kind in range(2):
        table.least[kind], table.most[kind] = INFINITY, 0
        for j in range(LANES):
            table.least[kind] = min(table.least[kind], lane(placed.least[kind], j))
            table.most[kind] = max(table.most[kind], lane(placed.most[kind], j))
        table.valid &= table.least[kind] > 0 and table.most[kind] < INFINITY
    return min(start, rows.size)


cdef inline void add_widened(
    double* total, const double* sums, int64_t key, int halvings
) noexcept nogil:
    """Add a bin's sums to those of the bin, 2^halvings times as wide, that holds it."""
    cdef double moved[POWERS]
    cdef double stretch = 1.0 / (<int64_t>1 << halvings), power = 1
    cdef double centre = (2 * (key & ((<int64_t>1 << halvings) - 1)) + 1) * stretch - 1
    cdef int i, k
    for k in range(POWERS):
        moved[k] = sums[k] * power
        power *= stretch
    if halvings:
        for i in range(1, POWERS):  # the binomial theorem, by Pascal's triangle
            for k in range(<int>POWERS - 1, i - 1, -1):
                moved[k] += centre * moved[k - 1]
    for k in range(POWERS):
        total[k] += moved[k]

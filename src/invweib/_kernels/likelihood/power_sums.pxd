# One pass that checks rows, finds their extremes, and adds their powers to their bins.
#
# A bin is the leading bits of a double, which takes no logarithm, or else a step in log x.

from libc.math cimport INFINITY, ldexp
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint64_t
from libc.string cimport memset
from math.simd cimport BLOCK, LANES, any_lane, equal, first_lanes, lane, lanes_in, load, load_some
from math.simd cimport look_ahead, mask, rarely, splat, store, vec, vectors_for, vlog, vmax, vmin
from math.simd cimport where

cdef extern from "likelihood/bits.h" nogil:
    ctypedef uint64_t vec_bits
    const uint64_t GOLDEN
    vec_bits no_bits()
    void store_bits(uint64_t* p, vec_bits x)
    uint64_t bits_of_any_lane(vec_bits x)
    vec split_bits(vec x, int level, vec_bits* key)
    vec split_number(vec x, vec_bits* key)
    mask mark_zeros(const uint8_t* bytes, Py_ssize_t count, vec_bits* key)
    void store_pairs(double* even, double* odd, vec a, vec b)
    vec repeat_pair(const double* p)

cdef enum:
    POWERS = 8
    LINE_BITS = 6  # a bin's sums are one cache line
    GROUP = 8  # rows, whose addresses fit in registers
    HASH_BITS = 13
    HASH_SIZE = 1 << HASH_BITS
    MOST_HASHED = HASH_SIZE // 2
    WINDOW = 2048  # bins for each kind of row: several times those of the bulk, and a power of 2
    FEWEST_FOR_WINDOW = 8192  # rows, to repay clearing it


cdef struct Grid:
    int level  # there are 2^level bins to an octave, or to a unit of log(x - origin)
    bint by_bits
    double origin


cdef struct Rows:
    Py_ssize_t size
    const double* x
    const double* weights  # NULL for ones
    const uint8_t* seen  # if not NULL, keys end in a bit that is set for a censored row


# The bins around a typical row lie side by side in a window, and any others are hashed.
cdef struct Table:
    double* window
    uint64_t width  # of the window, in bins
    int64_t first  # the key at its start
    int64_t* keys  # of the hashed bins; INT64_MIN in an empty slot
    double* sums
    int hashed
    bint valid  # every row is positive and finite
    double least[2]  # of the rows that were seen, and of the censored
    double most[2]


cdef struct Placed:
    uint64_t addresses[BLOCK * LANES]  # of each row's bin, were the window wide enough
    double pairs[2][BLOCK * LANES]  # the weight, and that times u, as `store_pairs` leaves them
    double squares[2][BLOCK * LANES]  # u^2 and u^4
    vec least[2]
    vec most[2]
    mask numbers  # the lanes that have met no nan


cdef inline vec split(vec x, Grid grid, double scale, vec_bits* key) noexcept nogil:
    if grid.by_bits:
        return split_bits(x, grid.level, key)
    return split_number(vlog(x - grid.origin) * scale, key)


cdef inline bint place(
    const Table* table, Rows rows, Grid grid, Py_ssize_t start, Py_ssize_t count, Placed* out
) noexcept nogil:
    """Find the bins of a block of rows, and tell whether all are in the window."""
    cdef vec x, u, weight = splat(1), least = out.least[0], most = out.most[0]
    cdef vec least_censored = out.least[1], most_censored = out.most[1]
    cdef vec_bits key, offsets = no_bits()
    cdef mask hidden, numbers = out.numbers
    cdef uint64_t first = table.first, window = <size_t>table.window
    cdef double scale = 1 if grid.by_bits else ldexp(1, grid.level)
    cdef Py_ssize_t j, vector
    for vector in range(vectors_for(count)):
        j = vector * LANES
        if rarely(count % LANES):
            x = load_some(rows.x + start + j, count - j)
        else:
            x = load(rows.x + start + j)
        if rows.weights != NULL:
            weight = load_some(rows.weights + start + j, count - j)
        u = split(x, grid, scale, &key)
        store_pairs(out.pairs[0] + j, out.pairs[1] + j, weight, weight * u)
        store(out.squares[0] + j, u * u)
        store(out.squares[1] + j, (u * u) * (u * u))
        numbers &= equal(x, x)
        if rows.seen != NULL:
            hidden = mark_zeros(rows.seen + start + j, rows.size - start - j, &key)
            least = where(hidden, least, vmin(least, x))
            most = where(hidden, most, vmax(most, x))
            least_censored = where(hidden, vmin(least_censored, x), least_censored)
            most_censored = where(hidden, vmax(most_censored, x), most_censored)
        else:
            least, most = vmin(least, x), vmax(most, x)
        offsets |= key - first
        store_bits(out.addresses + j, ((key - first) << <int>LINE_BITS) + window)
    out.least[0], out.most[0], out.numbers = least, most, numbers
    out.least[1], out.most[1] = least_censored, most_censored
    return bits_of_any_lane(offsets) < table.width


cdef inline double* find_bin(Table* table, uint64_t address) noexcept nogil:
    """A bin's sums, opened if it is new. Round numbers collide, so the key sets the step."""
    cdef int64_t offset = <int64_t>(address - <size_t>table.window) >> <int>LINE_BITS
    if <uint64_t>offset < table.width:
        return table.window + POWERS * offset
    cdef int64_t key = table.first + offset
    cdef Py_ssize_t slot = key & (HASH_SIZE - 1)
    while table.keys[slot] != key:
        if table.keys[slot] == INT64_MIN:
            table.keys[slot] = key
            table.hashed += 1
            memset(table.sums + POWERS * slot, 0, POWERS * sizeof(double))
        else:
            slot = (slot + ((<uint64_t>key * GOLDEN) >> (64 - HASH_BITS) | 1)) & (HASH_SIZE - 1)
    return table.sums + POWERS * slot


cdef inline void add_row(double* sums, const Placed* placed, Py_ssize_t j, int odd) noexcept nogil:
    """Row j + odd has its powers across the lanes, each the product that its bits call for."""
    cdef vec pair = repeat_pair(placed.pairs[odd] + j)
    cdef vec u2 = splat(placed.squares[0][j + odd]), u4 = splat(placed.squares[1][j + odd])
    cdef vec powers
    cdef int part
    for part in range(POWERS // LANES):
        powers = where(lanes_in(0b11001100 >> part * LANES), pair * u2, pair)
        powers = where(lanes_in(0b11110000 >> part * LANES), powers * u4, powers)
        store(sums + part * LANES, load(sums + part * LANES) + powers)


cdef inline void add_in_window(const double* x, const Placed* placed) noexcept nogil:
    """A load may wait for the address of every earlier store, so a group reads its own first."""
    cdef double* bins[GROUP]
    cdef Py_ssize_t group, j
    cdef int i
    for group in range(BLOCK * LANES // GROUP):
        j = group * GROUP
        for i in range(GROUP):
            bins[i] = <double*><size_t>placed.addresses[j + i]
        look_ahead(x + j)  # Here, and not in `place`, the wait for memory overlaps the work.
        for i in range(GROUP):
            add_row(bins[i], placed, j + (i & ~1), i & 1)


cdef inline void open_table(Table* table, const Rows* rows, Grid grid) noexcept nogil:
    cdef uint64_t keys[LANES]
    cdef vec_bits key
    cdef double a, b, median
    cdef int slot
    for slot in range(HASH_SIZE):
        table.keys[slot] = INT64_MIN
    table.hashed = table.width = table.first = 0
    if rows.size < FEWEST_FOR_WINDOW:
        return
    a, b = rows.x[rows.size // 4], rows.x[rows.size // 4 * 3]
    median = max(min(a, b), min(max(a, b), rows.x[rows.size // 2]))
    split(splat(median), grid, ldexp(1, grid.level), &key)
    store_bits(keys, key)
    table.width = WINDOW << (rows.seen != NULL)
    table.first = (keys[0] - WINDOW // 2) << (rows.seen != NULL)
    memset(table.window, 0, table.width * POWERS * sizeof(double))


cdef inline Py_ssize_t fill(Table* table, const Rows* rows, Grid grid) noexcept nogil:
    """Bin rows until the table is crowded, and return how many."""
    cdef Placed placed
    cdef Grid bits = Grid(grid.level, True, 0)
    cdef Rows plain = Rows(rows.size, rows.x, NULL, NULL)
    cdef Rows censored = Rows(rows.size, rows.x, NULL, rows.seen)
    cdef Py_ssize_t count, start = 0, whole = BLOCK * LANES
    cdef bint inside
    cdef int j, kind
    open_table(table, rows, grid)
    placed.numbers = first_lanes(LANES)
    for kind in range(2):
        placed.least[kind], placed.most[kind] = splat(INFINITY), splat(0)
    while start < rows.size and table.hashed <= MOST_HASHED:
        count = min(whole, rows.size - start)
        # Constants specialise the loop for the usual cases.
        if count < whole or not grid.by_bits or rows.weights != NULL:
            inside = place(table, rows[0], grid, start, count, &placed) and count == whole
        elif rows.seen == NULL:
            inside = place(table, plain, bits, start, whole, &placed)
        else:
            inside = place(table, censored, bits, start, whole, &placed)
        if inside:
            add_in_window(rows.x + start, &placed)
        else:
            for j in range(count):
                add_row(find_bin(table, placed.addresses[j]), &placed, j & ~1, j & 1)
        start += count
    table.valid = not any_lane(~placed.numbers)
    for kind in range(2):
        table.least[kind], table.most[kind] = INFINITY, 0
        for j in range(LANES):
            table.least[kind] = min(table.least[kind], lane(placed.least[kind], j))
            table.most[kind] = max(table.most[kind], lane(placed.most[kind], j))
        table.valid &= table.least[kind] > 0 and table.most[kind] < INFINITY
    return start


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

# Where to cut the range of an integral, so that no piece has a corner or a cliff inside it.

from integrals.curve cimport MOST_KNEES, knees, t_at_w
from integrals.double_exponential cimport MOST_PIECES, Piece, integrate_pieces
from integrals.integrand cimport FarTail, Integrand, join_slopes
from integrals.records cimport LOWER, UPPER, Control, Total, Variable
from integrals.variable cimport Bulk, bulk_of, w_at_cdf, w_at_t, y_at_t
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fmax, fmin, isfinite, log
from math.simd cimport VAST

cdef extern from *:
    """
    /* In w: an exponential tail has nothing beyond this; a law this wide falls like a cliff at
       z = 1; and a median this near to that fall needs no finer nodes than the fall does. */
    #define EMPTY_TAIL 30.0
    #define WIDE_BULK 4.0
    #define NEAR_FALL 12.0
    #define EMPTY_WIDTHS 1e100 /* of the bulk, beyond which no tail has anything */
    """
    const double EMPTY_TAIL, WIDE_BULK, NEAR_FALL, EMPTY_WIDTHS


cdef struct Partition:
    double edges[MOST_PIECES + 1]
    int pieces
    double low  # No cut is of use outside these two.
    double high
    Bulk bulk


# A law taken for a lump, where no quadrature can follow it.
cdef struct Lump:
    double median
    double log_width


cdef inline Partition partition_of(const Integrand* f, double low, double high) noexcept nogil:
    cdef Partition parts
    cdef double reach
    cdef int i
    parts.pieces = 1
    for i in range(MOST_PIECES + 1):
        parts.edges[i] = high if i else low
    parts.bulk = bulk_of(&f.variable)
    reach = fmin(EMPTY_WIDTHS * parts.bulk.width, INFINITY)  # The width may be nan.
    parts.low = -EMPTY_TAIL if f.tails[UPPER].fall.rate > 0 else -reach
    parts.high = EMPTY_TAIL if f.tails[LOWER].fall.rate > 0 else reach
    return parts


cdef inline Partition whole_line(const Integrand* f) noexcept nogil:
    return partition_of(f, -INFINITY, INFINITY)


cdef inline void split(Partition* parts, double w) noexcept nogil:
    cdef int i, k = 0
    while k < parts.pieces and parts.edges[k + 1] <= w:
        k += 1
    if k < parts.pieces < MOST_PIECES and fmax(parts.edges[k], parts.low) < w < parts.high:
        for i in range(parts.pieces, k, -1):
            parts.edges[i + 1] = parts.edges[i]
        parts.edges[k + 1] = w
        parts.pieces += 1


cdef inline void split_at_t(Partition* parts, const Variable* v, double t) noexcept nogil:
    if isfinite(t):
        split(parts, w_at_t(v, t))


cdef inline void split_at_knees(
    Partition* parts, const Variable* v, const Variable* bent, double offset
) noexcept nogil:
    """Cut where the curve of `bent` turns; `offset` takes its t to that of v."""
    cdef double t[MOST_KNEES]
    cdef int i
    knees(bent, t)
    for i in range(MOST_KNEES):
        split_at_t(parts, v, t[i] + offset)


cdef inline double busiest_point(const Integrand* f, double median) noexcept nogil:
    """An exponential tail's fall beyond z = 1 needs finer nodes than the bulk does."""
    cdef const FarTail* tail
    cdef int side
    for side in range(2):
        tail = &f.tails[side]
        if tail.fall.rate > 0 and -NEAR_FALL < tail.outwards * median < 1:
            return tail.outwards
    return median


cdef inline Total integrate_over(
    const Integrand* f, const Partition* parts, const Control* control
) noexcept nogil:
    cdef Piece pieces[MOST_PIECES]
    cdef int i
    for i in range(parts.pieces):
        pieces[i].low, pieces[i].high = parts.edges[i], parts.edges[i + 1]
        pieces[i].centre, pieces[i].width = 0, 2
    if pieces[0].low == -INFINITY and pieces[0].high == INFINITY:
        pieces[0].centre = busiest_point(f, parts.bulk.median)
        pieces[0].width = 2 * parts.bulk.width
    return integrate_pieces(f, pieces, parts.pieces, control)


cdef inline Total integrate(Integrand* f, Partition* parts, const Control* control) noexcept nogil:
    """Add the cuts that the law itself calls for, and integrate."""
    join_slopes(f, LOWER)
    join_slopes(f, UPPER)
    split_at_knees(parts, &f.variable, &f.variable, 0)
    if parts.bulk.width > WIDE_BULK:
        split(parts, 0)
    if parts.pieces > 1:
        split(parts, parts.bulk.median)
    return integrate_over(f, parts, control)


cdef inline double quantile(const Variable* v, double cdf) noexcept nogil:
    return y_at_t(v, t_at_w(v, w_at_cdf(v, cdf)))


cdef inline Lump lump_of(const Variable* v) noexcept nogil:
    cdef double median = fmin(fmax(quantile(v, 0.5), 5e-324), VAST)
    cdef double width = fmin(quantile(v, 0.75), VAST) - fmin(quantile(v, 0.25), VAST)
    return Lump(median, log(fmax(width, fmax(DBL_EPSILON * median, 5e-324))))

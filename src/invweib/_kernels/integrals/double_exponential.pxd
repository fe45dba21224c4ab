# Double-exponential quadrature (Takahasi and Mori, 1974) of an integrand given in logs.
#
# SciPy's rules call back into Python and work outside logs. Here the range is cut into pieces,
# each mapped onto the line of v, and the trapezoidal rule runs in u, where
# v = centre + width sinh u. A coarse pass finds each piece's peak; then the step of whichever
# piece is least certain is halved.

from integrals.integrand cimport Integrand, Nodes
from integrals.records cimport Control, Total, exact, is_ordinary
from integrals.variable cimport lane_numbers
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cosh, exp, fabs, fmax, isnan, log, sinh
from math.simd cimport BLOCK, LANES, LOG_VAST, VAST, above, below, between, first_lanes, lane
from math.simd cimport lane_sum, splat, store, vabs, vec, vectors_for, vexp, vlog1p, vmax, vmin
from math.simd cimport where

cdef extern from *:
    """
    #define COARSE_STEP 0.5
    /* In logs below a piece's peak: a node that no sum would notice; one that still resolves the
       peak; and one that is dropped, since underflow is slow. */
    #define NEGLIGIBLE 42.0
    #define NEAR_PEAK 12.0
    #define DROPPED 300.0
    /* The logs of the least and greatest distance from the end of a half line. */
    #define NEAREST -600.0
    #define FARTHEST 700.0
    """
    const double COARSE_STEP, NEGLIGIBLE, NEAR_PEAK, DROPPED, NEAREST, FARTHEST

cdef enum:
    MOST_PIECES = 10
    COARSE_NODES = 32
    WIDE_COARSE_NODES = 192
    MOST_ZOOMS = 60  # each narrows the rule up to four times


cdef struct Piece:
    double low
    double high
    double centre
    double width
    double first  # the first node that matters
    Py_ssize_t intervals  # 0 if no rule could be laid over it
    double step
    double log_scale  # of the five below
    double sum
    double size
    double noise
    double change  # at the last halving
    double error


cdef inline vec place_node(
    const Piece* piece, double origin, vec v, vec* w, vec* gap
) noexcept nogil:
    """Set w and its gap from the origin, and return log(dw/dv), but for the piece's length."""
    cdef vec end = splat(0), offset = v, log_rate = splat(0), near
    if piece.low > -INFINITY and piece.high < INFINITY:
        near = vexp(-vabs(v))
        end = where(above(v, 0), splat(piece.high), splat(piece.low))
        offset = where(above(v, 0), -near, near) * (piece.high - piece.low) / (1.0 + near)
        log_rate = -vabs(v) - 2.0 * vlog1p(near)
    elif piece.low > -INFINITY or piece.high < INFINITY:
        end = splat(piece.low if piece.low > -INFINITY else piece.high)
        offset = (1.0 if piece.low > -INFINITY else -1.0) * vexp(vmin(v, splat(FARTHEST)))
        log_rate = where(between(v, NEAREST, FARTHEST), v, splat(-INFINITY))
    w[0], gap[0] = end + offset, (end - origin) + offset
    return log_rate


cdef inline void scale_sums(Piece* piece, double factor) noexcept nogil:
    piece.sum *= factor
    piece.size *= factor
    piece.noise *= factor


cdef inline void accumulate(
    Piece* piece, const Nodes* n, const vec* weights, int count
) noexcept nogil:
    cdef vec top = splat(piece.log_scale), drop, term
    cdef vec total = splat(0), size = splat(0), noise = splat(0)
    cdef double highest = piece.log_scale, factor
    cdef int j
    for j in range(count):
        top = vmax(n.logs[j], top)
    for j in range(LANES):
        highest = max(highest, lane(top, j))
    if highest > piece.log_scale:
        factor, piece.log_scale = exp(piece.log_scale - highest), highest
        scale_sums(piece, factor)
        piece.change *= factor
        piece.error *= factor
    for j in range(count):
        drop = n.logs[j] - highest
        term = weights[j] * vexp(vmax(splat(-DROPPED), drop))
        term = where(below(drop, -DROPPED), splat(0), term)
        total += term * n.sign[j]
        size += term
        noise += where(above(term, 0), term * n.noise[j], term)
    piece.sum += lane_sum(total)
    piece.size += lane_sum(size)
    piece.noise += lane_sum(noise)


cdef inline void sweep(
    const Integrand* f, Piece* piece, double u0, double du, Py_ssize_t size, double* heights
) noexcept nogil:
    """Add `size` nodes at the piece's step, and note their rough logs in `heights` if given."""
    cdef Nodes n
    cdef vec u[BLOCK]
    cdef vec weights[BLOCK]
    cdef vec log_rate[BLOCK]
    cdef vec up, down, v
    cdef double length = piece.high - piece.low, unit = 0.5 * piece.width * piece.step
    cdef double log_length = 0
    cdef Py_ssize_t done = 0
    cdef int j, count
    if is_ordinary(length):
        unit *= length
    elif length < INFINITY:
        log_length = log(length)
    while done < size:
        count = vectors_for(size - done)
        for j in range(count):
            u[j] = u0 + du * (lane_numbers() + <double>(done + j * LANES))
            up = vexp(u[j])
            down = splat(1) / up
            weights[j], v = unit * (up + down), piece.centre + 0.5 * piece.width * (up - down)
            log_rate[j] = place_node(piece, f.origin, v, &n.w[j], &n.gap[j]) + log_length
        f.evaluate(f, &n, count)
        for j in range(count):
            n.logs[j] = where(
                first_lanes(size - done - j * LANES) & above(log_rate[j], -INFINITY),
                n.logs[j] + log_rate[j],
                splat(-INFINITY),
            )
            n.noise[j] += vabs(log_rate[j])
            if heights:
                store(heights + done + j * LANES, n.logs[j] + vabs(u[j]))
        accumulate(piece, &n, weights, count)
        done += BLOCK * LANES


cdef inline Py_ssize_t coarse_pass(const Integrand* f, Piece* piece) noexcept nogil:
    """Close in on a narrow peak, and find the range that matters. Return the nodes spent."""
    cdef double heights[WIDE_COARSE_NODES]
    cdef Py_ssize_t spent = 0
    cdef int i, peak, first, last, near, size = COARSE_NODES, _
    cdef double u0
    piece.step, piece.intervals = COARSE_STEP, 0
    for _ in range(MOST_ZOOMS):
        u0 = -0.5 * size * COARSE_STEP
        piece.log_scale = -VAST
        piece.sum = piece.size = piece.noise = piece.change = piece.error = 0
        sweep(f, piece, u0, COARSE_STEP, size, heights)
        spent += size
        peak, first, last, near = 0, size, 0, 0
        for i in range(size):
            if heights[i] > heights[peak]:
                peak = i
        for i in range(size):
            if heights[i] >= heights[peak] - NEGLIGIBLE:
                first, last = min(first, i), i
            near += heights[i] >= heights[peak] - NEAR_PEAK
        if not heights[peak] > -INFINITY:
            return spent
        if first == 0 or last == size - 1:
            if size == WIDE_COARSE_NODES:
                break
            size = WIDE_COARSE_NODES
        elif near < 3:
            piece.centre += piece.width * sinh(u0 + COARSE_STEP * peak)
            piece.width *= 0.25 * cosh(u0 + COARSE_STEP * peak)
        else:
            piece.first, piece.intervals = u0 + COARSE_STEP * (first - 1), last - first + 2
            piece.change, piece.error = piece.size, 100 * piece.size
            return spent
    # No rule can be laid over it; what it holds is known only to within its noise.
    piece.error = piece.size * exp(min(LOG_VAST, 5 + DBL_EPSILON * fabs(piece.log_scale)))
    return spent


cdef inline void refine(const Integrand* f, Piece* piece) noexcept nogil:
    """Halve the step. The change is the last rule's error, and so far more than this one's."""
    cdef double before = piece.sum, log_scale = piece.log_scale, change
    piece.step *= 0.5
    scale_sums(piece, 0.5)
    sweep(f, piece, piece.first + piece.step, 2 * piece.step, piece.intervals, NULL)
    piece.intervals *= 2
    change = fabs(piece.sum - before * exp(log_scale - piece.log_scale))
    # Halving at best doubles the digits: a change far below that is chance.
    piece.error = change + piece.change * (piece.change / piece.size)
    piece.change = change


cdef inline Total integrate_pieces(
    const Integrand* f, Piece* pieces, int count, const Control* control
) noexcept nogil:
    """Each piece comes with its ends, its centre and its width."""
    cdef Piece* piece
    cdef Piece* worst
    cdef Total total = exact(0)
    cdef double noise, share, largest
    # Two rules can agree by chance, and coarse ones more easily.
    cdef double margin = min(fmax(1e12 * control.rtol, 8), 1e3)
    cdef int i
    for i in range(count):
        total.terms += coarse_pass(f, &pieces[i])
    while True:
        total.log_scale = -VAST
        for i in range(count):
            total.log_scale = fmax(total.log_scale, pieces[i].log_scale)
        total.sum = total.size = total.error = noise = largest = 0
        worst = NULL
        for i in range(count):
            piece = &pieces[i]
            share = exp(piece.log_scale - total.log_scale) if count > 1 else 1.0
            if share == 0 and not isnan(piece.sum):  # Its noise may have overflowed.
                continue
            total.sum += share * piece.sum
            total.size += share * piece.size
            total.error += margin * share * piece.error
            noise += DBL_EPSILON * share * (piece.noise + 8 * piece.size)
            if piece.intervals and share * piece.error > largest:
                worst, largest = piece, share * piece.error
        if worst == NULL or total.terms + worst.intervals > control.max_terms:
            break
        if not count * largest > 0.5 * fmax(control.rtol * total.size / margin, noise):
            break
        total.terms += worst.intervals
        refine(f, worst)
    total.error += noise + DBL_EPSILON * total.size * fabs(total.log_scale)
    return total

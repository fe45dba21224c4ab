# Double-exponential quadrature (Takahasi and Mori, 1974) of an integrand given in logs.
#
# SciPy's rules call back into Python and work outside logs. Here the range is cut into pieces,
# each mapped onto the line of v, and the trapezoidal rule runs in u, where
# v = centre + spread sinh u. A coarse survey finds each piece's peak; then the step of whichever
# piece is least certain is halved.

from integrals.integrand cimport Nodes, Problem
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cosh, exp, fabs, fmax, sinh
from integrals.model cimport Total
from math.simd cimport BLOCK, LANES, above, below, between, first_lanes, lane, lane_sum, load, mask
from math.simd cimport splat, store, vabs, vec, vectors_for, vexp, vlog1p, vmax, vmin, where

cdef enum:
    MOST_PIECES = 8
    SURVEY = 32  # nodes half a unit of u apart
    WIDE_SURVEY = 192
    NEGLIGIBLE = 42  # in logs, below the peak


cdef struct Piece:
    double low
    double high
    double centre
    double spread
    double first  # the first node that matters
    Py_ssize_t intervals
    double step
    double log_scale  # of the five below
    double sum
    double size
    double noise
    double change
    double error


cdef inline vec counting() noexcept nogil:
    cdef double[8] index = [0, 1, 2, 3, 4, 5, 6, 7]
    return load(index)


cdef inline vec place_node(
    const Piece* piece, double origin, vec v, vec* w, vec* gap
) noexcept nogil:
    """Set w and its gap from the origin, and return log(dw/dv)."""
    cdef vec end = splat(0), offset = v, log_rate = splat(0), near
    cdef mask inside = between(v, -600, 300)
    if piece.low > -INFINITY and piece.high < INFINITY:
        near = vexp(-vabs(v))
        end = where(above(v, 0), splat(piece.high), splat(piece.low))
        offset = where(above(v, 0), -near, near) * (piece.high - piece.low) / (1.0 + near)
        log_rate = -vabs(v) - 2.0 * vlog1p(near)
    elif piece.low > -INFINITY or piece.high < INFINITY:
        end = splat(piece.low if piece.low > -INFINITY else piece.high)
        offset = (1.0 if piece.low > -INFINITY else -1.0) * vexp(vmin(v, splat(300)))
        log_rate = where(inside, v, splat(-INFINITY))
    w[0], gap[0] = end + offset, (end - origin) + offset
    return log_rate


cdef inline void rescale(Piece* piece, double log_scale) noexcept nogil:
    cdef double factor = exp(piece.log_scale - log_scale)
    piece.log_scale = log_scale
    piece.sum *= factor
    piece.size *= factor
    piece.noise *= factor
    piece.change *= factor
    piece.error *= factor


cdef inline void sweep(
    const Problem* problem, Piece* piece, double u0, double du, Py_ssize_t size, double* heights
) noexcept nogil:
    """Add `size` nodes at the piece's step, and note their rough logs in `heights` if given."""
    cdef Nodes n
    cdef vec weight[BLOCK]
    cdef vec log_rate[BLOCK]
    cdef vec u, e, top, term, total, absolute, noise
    cdef double width = piece.high - piece.low, highest
    cdef double unit = 0.5 * piece.spread * piece.step * (width if width < INFINITY else 1.0)
    cdef Py_ssize_t done = 0
    cdef int j, count
    while done < size:
        count = vectors_for(size - done)
        for j in range(count):
            u = u0 + du * (counting() + <double>(done + j * LANES))
            e = vexp(u)
            weight[j] = unit * (e + splat(1) / e)
            e = piece.centre + 0.5 * piece.spread * (e - splat(1) / e)
            log_rate[j] = place_node(piece, problem.origin, e, &n.w[j], &n.gap[j])
        problem.evaluate(problem, &n, count)
        top = splat(piece.log_scale)
        for j in range(count):
            n.logs[j] = where(
                first_lanes(size - done - j * LANES) & above(log_rate[j], -INFINITY),
                n.logs[j] + log_rate[j],
                splat(-INFINITY),
            )
            top = vmax(n.logs[j], top)
            if heights:
                u = u0 + du * (counting() + <double>(done + j * LANES))
                store(heights + done + j * LANES, n.logs[j] + vabs(u))
        highest = piece.log_scale
        for j in range(LANES):
            highest = max(highest, lane(top, j))
        if highest > piece.log_scale:
            rescale(piece, highest)
        total = absolute = noise = splat(0)
        for j in range(count):
            # Underflow is slow, so what is far below the peak is dropped before it.
            e = n.logs[j] - highest
            term = where(below(e, -300), splat(0), weight[j] * vexp(vmax(splat(-300), e)))
            total += term * n.sign[j]
            absolute += term
            noise += where(above(term, 0), term * (n.noise[j] + vabs(log_rate[j])), term)
        piece.sum += lane_sum(total)
        piece.size += lane_sum(absolute)
        piece.noise += lane_sum(noise)
        done += BLOCK * LANES


cdef inline Py_ssize_t survey(const Problem* problem, Piece* piece) noexcept nogil:
    """Close in on a narrow peak, and find the range that matters. Return the nodes spent."""
    cdef double heights[WIDE_SURVEY]
    cdef Py_ssize_t spent = 0
    cdef int i, peak, first, last, near, size = SURVEY, _
    cdef double u0
    piece.step = 0.5
    for _ in range(60):
        u0 = -0.25 * size
        piece.log_scale = -1e300
        piece.sum = piece.size = piece.noise = piece.change = piece.error = 0
        sweep(problem, piece, u0, 0.5, size, heights)
        spent += size
        peak, first, last, near = 0, size, 0, 0
        for i in range(size):
            if heights[i] > heights[peak]:
                peak = i
        for i in range(size):
            if heights[i] >= heights[peak] - <double>NEGLIGIBLE:
                first, last = min(first, i), i
            near += heights[i] >= heights[peak] - 12
        if not heights[peak] > -INFINITY:
            return spent
        if first == 0 or last == size - 1:
            if size == WIDE_SURVEY:
                break
            size = WIDE_SURVEY
        elif near < 3:
            piece.centre += piece.spread * sinh(u0 + 0.5 * peak)
            piece.spread *= 0.25 * cosh(u0 + 0.5 * peak)
        else:
            piece.first, piece.intervals = u0 + 0.5 * (first - 1), last - first + 2
            piece.change, piece.error = piece.size, 100 * piece.size
            return spent
    # No rule can be laid over it; what it holds is known only to within its noise.
    piece.error = piece.size * exp(min(700.0, 5 + DBL_EPSILON * fabs(piece.log_scale)))
    return spent


cdef inline void refine(const Problem* problem, Piece* piece) noexcept nogil:
    """Halve the step. The change is the last rule's error, and so far more than this one's."""
    cdef double before = piece.sum, log_scale = piece.log_scale, change
    piece.step *= 0.5
    piece.sum *= 0.5
    piece.size *= 0.5
    piece.noise *= 0.5
    sweep(problem, piece, piece.first + piece.step, 2 * piece.step, piece.intervals, NULL)
    piece.intervals *= 2
    change = fabs(piece.sum - before * exp(log_scale - piece.log_scale))
    # Halving at best doubles the digits: a change far below that is chance.
    piece.error = change + piece.change * (piece.change / piece.size)
    piece.change = change


cdef inline Total integrate(
    const Problem* problem, const double* edges, int count, double centre, double spread,
    double rtol, double max_terms,
) noexcept nogil:
    """Integrate over `count` pieces. `centre` and `spread` place the bulk on a whole line."""
    cdef Piece pieces[MOST_PIECES]
    cdef Piece* piece
    cdef Piece* worst
    cdef Total total = Total(0, 0, 0, 0, 0)
    cdef double noise, share, largest
    # Two rules can agree by chance, and coarse ones more easily.
    cdef double margin = min(fmax(1e12 * rtol, 8), 1e3)
    cdef bint whole = count == 1 and edges[0] == -INFINITY and edges[1] == INFINITY
    cdef int i
    for i in range(count):
        piece = &pieces[i]
        piece.low, piece.high, piece.intervals = edges[i], edges[i + 1], 0
        piece.centre, piece.spread = centre if whole else 0.0, spread if whole else 2.0
        total.terms += survey(problem, piece)
    while True:
        total.log_scale = -1e300
        for i in range(count):
            total.log_scale = fmax(total.log_scale, pieces[i].log_scale)
        total.sum = total.size = total.error = noise = largest = 0
        worst = NULL
        for i in range(count):
            piece = &pieces[i]
            share = exp(piece.log_scale - total.log_scale) if count > 1 else 1.0
            if share == 0 and piece.sum == piece.sum:  # its noise may have overflowed
                continue
            total.sum += share * piece.sum
            total.size += share * piece.size
            total.error += margin * share * piece.error
            noise += DBL_EPSILON * share * (piece.noise + 8 * piece.size)
            if piece.intervals and share * piece.error > largest:
                worst, largest = piece, share * piece.error
        if worst == NULL or total.terms + worst.intervals > max_terms:
            break
        if not count * largest > fmax(0.5 * rtol * total.size / margin, 0.5 * noise):
            break
        total.terms += worst.intervals
        refine(problem, worst)
    total.error += noise
    return total

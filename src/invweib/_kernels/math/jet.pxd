# Values that carry their gradient and Hessian, for the chain rule beyond the hot loops.

from libc.math cimport cos, sin
from math.simd cimport above, lane, mask, splat, vabs, vec, vexp, vlog, vlog1p, vmax, where

cdef enum:
    SLOTS = 4  # the variables
    PAIRS = 10  # the lower triangle, row by row


cdef struct Jet:
    vec value
    vec d[SLOTS]
    vec dd[PAIRS]


cdef inline int pair(int i, int j) noexcept nogil:
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


# Loops over pairs are flat, with these two, because GCC does not unroll a triangular loop, and
# then keeps a jet in memory.
cdef inline int row_of(int k) noexcept nogil:
    return (k >= 1) + (k >= 3) + (k >= 6)


cdef inline int column_of(int k) noexcept nogil:
    return k - pair(row_of(k), 0)


cdef inline Jet constant(vec value) noexcept nogil:
    cdef Jet out
    cdef int i
    out.value = value
    for i in range(SLOTS):
        out.d[i] = splat(0)
    for i in range(PAIRS):
        out.dd[i] = splat(0)
    return out


cdef inline Jet variable(vec value, int slot) noexcept nogil:
    cdef Jet out = constant(value)
    out.d[slot] = splat(1)
    return out


cdef inline Jet add(Jet a, vec factor, Jet b) noexcept nogil:
    """a + factor b."""
    cdef int i
    a.value += factor * b.value
    for i in range(SLOTS):
        a.d[i] += factor * b.d[i]
    for i in range(PAIRS):
        a.dd[i] += factor * b.dd[i]
    return a


cdef inline Jet plus(Jet a, Jet b) noexcept nogil:
    return add(a, splat(1), b)


cdef inline Jet minus(Jet a, Jet b) noexcept nogil:
    return add(a, splat(-1), b)


cdef inline Jet negated(Jet a) noexcept nogil:
    return minus(constant(splat(0)), a)


cdef inline Jet times(Jet a, Jet b) noexcept nogil:
    cdef Jet out
    cdef int i
    out.value = a.value * b.value
    for i in range(SLOTS):
        out.d[i] = a.d[i] * b.value + b.d[i] * a.value
    for i in range(PAIRS):
        out.dd[i] = a.dd[i] * b.value + b.dd[i] * a.value
        out.dd[i] += a.d[row_of(i)] * b.d[column_of(i)] + b.d[row_of(i)] * a.d[column_of(i)]
    return out


cdef inline Jet pick(mask m, Jet a, Jet b) noexcept nogil:
    cdef int i
    a.value = where(m, a.value, b.value)
    for i in range(SLOTS):
        a.d[i] = where(m, a.d[i], b.d[i])
    for i in range(PAIRS):
        a.dd[i] = where(m, a.dd[i], b.dd[i])
    return a


cdef inline Jet compose(Jet x, vec value, vec first, vec second) noexcept nogil:
    """f(x), given f, f' and f'' there."""
    cdef Jet out
    cdef int i
    out.value = value
    for i in range(SLOTS):
        out.d[i] = first * x.d[i]
    for i in range(PAIRS):
        out.dd[i] = first * x.dd[i] + second * x.d[row_of(i)] * x.d[column_of(i)]
    return out


cdef inline Jet jet_exp(Jet x) noexcept nogil:
    cdef vec value = vexp(x.value)
    return compose(x, value, value, value)


cdef inline Jet jet_log(Jet x) noexcept nogil:
    cdef vec first = splat(1) / x.value
    return compose(x, vlog(x.value), first, -first * first)


cdef inline Jet jet_sinh(Jet x) noexcept nogil:
    cdef vec up = 0.5 * vexp(x.value)
    cdef vec down = splat(0.25) / up
    return compose(x, up - down, up + down, up - down)


cdef inline Jet jet_softplus(Jet x, Jet* of_negative=NULL) noexcept nogil:
    """log(1 + e^x), and if it is wanted, the same of -x."""
    cdef vec odds = vexp(-vabs(x.value)), rest = vlog1p(odds), larger = splat(1) / (1.0 + odds)
    cdef vec smaller = odds * larger, zero = splat(0)
    cdef mask positive = above(x.value, 0)
    if of_negative != NULL:
        of_negative[0] = compose(
            x, vmax(zero, -x.value) + rest, -where(positive, smaller, larger), smaller * larger
        )
    rest += vmax(zero, x.value)
    return compose(x, rest, where(positive, larger, smaller), smaller * larger)


cdef inline Jet jet_sin(Jet x) noexcept nogil:
    """For a jet whose lanes are all alike."""
    cdef double value = sin(lane(x.value, 0))
    return compose(x, splat(value), splat(cos(lane(x.value, 0))), splat(-value))

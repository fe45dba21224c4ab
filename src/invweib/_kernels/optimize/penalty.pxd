# The penalty that keeps a search among the laws whose parameters doubles hold.

from family.law cimport AUX, Family, is_bounded
from libc.math cimport INFINITY, fabs, log
from likelihood.parameters cimport Expansion
from math.jet cimport SLOTS, Jet, compose, pair
from math.simd cimport LOG_VAST


cdef inline double size_of(const Family* family, const Jet* params, int i) noexcept nogil:
    """The size of a parameter's log, if that can leave the doubles."""
    cdef double size = fabs(params[i].value)
    if size == INFINITY or is_bounded(family) and family.roles[i] == AUX:
        return 0
    return size


cdef inline void penalise(
    const Family* family, const Jet* params, double weight, Expansion* f
) noexcept nogil:
    """Take off the weight times log(size / LOG_VAST)^2, for each log that is larger than that."""
    cdef Jet penalty
    cdef double excess, rate
    cdef int i, a, b
    for i in range(family.size):
        if not size_of(family, params, i) > LOG_VAST:
            continue
        excess, rate = log(size_of(family, params, i) / LOG_VAST), 1 / params[i].value
        penalty = compose(
            params[i], weight * excess * excess, 2 * weight * excess * rate,
            2 * weight * (1 - excess) * rate * rate,
        )
        f.value -= penalty.value
        for a in range(SLOTS):
            f.gradient[a] -= penalty.d[a]
            for b in range(SLOTS):
                f.hessian[a][b] -= penalty.dd[pair(a, b)]

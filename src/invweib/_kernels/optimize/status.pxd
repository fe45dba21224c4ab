# How a search, or one local search within it, ended. codes.Status holds the same numbers, and
# says what they mean.

cdef enum Status:
    CONVERGED
    BOUNDARY
    LIMIT
    NOT_CONVERGED
    OUT_OF_RANGE
    BAD_DATA
    ONE_SIDED
    NO_SPREAD
    PAST_BOUND
    UNBOUNDED
    SPIKE
    NO_START
    FLAT
    ONE_TIME
    FAR_OUT


cdef inline bint is_attained(Status status) noexcept nogil:
    return status == CONVERGED or status == BOUNDARY


cdef inline bint has_point(Status status) noexcept nogil:
    """The search ended at a proper law, whether or not that is an estimate."""
    return is_attained(status) or status == LIMIT or status == NOT_CONVERGED

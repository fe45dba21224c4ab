# To Cython a `vec` is a double and a `mask` an integer. Arithmetic may mix vec and double, but
# a double is assigned or passed as a vec through `splat`, and lanes are compared by function.

cdef extern from "math/simd.h" nogil:
    ctypedef double vec
    ctypedef unsigned int mask
    enum: LANES
    const double VAST, TINY, LOG_VAST, LOG_LARGEST, LOG_ROUNDING

    bint rarely(bint condition)
    vec splat(double x)
    double lane(vec x, int i)
    double lane_sum(vec x)
    vec load(const double* p)
    void look_ahead(const double* p)
    void look_ahead_of(const double* p, int vectors)
    vec load_some(const double* p, Py_ssize_t count)
    vec load_rows(const char* column, const Py_ssize_t* offsets)
    void store(double* p, vec x)
    void store_some(double* p, vec x, Py_ssize_t count)

    mask less(vec a, vec b)
    mask at_most(vec a, vec b)
    mask equal(vec a, vec b)
    mask below(vec x, double limit)
    mask above(vec x, double limit)
    mask between(vec x, double low, double high)
    mask first_lanes(Py_ssize_t count)
    mask lanes_in(unsigned int pattern)
    unsigned long long pattern_of(mask m)
    bint any_lane(mask m)
    vec where(mask m, vec a, vec b)

    vec vabs(vec x)
    vec vsqrt(vec x)
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)
    vec clamp(vec x, double low, double high)
    vec vexp(vec x)
    vec vexp_minus(vec z, vec* complement)
    vec vlog(vec x)
    vec log_of_ordinary(vec x)
    vec vlog1p(vec x)
    vec vlog_near_one(vec x, vec x_minus_one)
    vec softplus(vec x)
    vec polynomial(const double* c, int count, vec x)

cdef extern from "math/normal.h" nogil:
    const double LOG_ROOT_TWO_PI
    vec mills_ratio(vec a)
    vec normal_tail_point(vec p)

cdef enum:
    # Kernels run in stages over this many vectors: short loops keep more points in flight.
    BLOCK = 16
    # An exp or a log mostly waits for its own last step. The hottest loops take this many vectors
    # a turn, with no branch, so that the compiler can interleave them.
    ABREAST = 4


cdef inline int vectors_for(Py_ssize_t points) noexcept nogil:
    """How many vectors of the next block hold any of the remaining points."""
    return <int>min(<Py_ssize_t>BLOCK, (points + LANES - 1) // LANES)

# A family's formulas, on blocks of at most BLOCK vectors. family.pyx compiles them once for each
# instruction set, and every other module calls that build through `blocks()`.
#
# `step` is 1 where each vector has a law of its own, and 0 where they share one.

from cpython.pycapsule cimport PyCapsule_GetPointer
from family.law cimport Decay, Derivatives, Exponent, Family, Law, Part, Placement, Point, Term
from math.simd cimport LANES, vec


cdef struct Blocks:
    # From the family's shapes in its own order, followed by loc and scale.
    void (*place)(const Family*, const vec* given, Law*, Placement*) noexcept nogil
    void (*points)(
        Exponent, const Law* laws, int step, const vec* t, Point* out, int count
    ) noexcept nogil
    # Turns each log z into its t.
    void (*invert)(Exponent, const Law* laws, int step, vec* values, int count) noexcept nogil
    void (*derivatives)(
        Exponent, const Law*, const vec* t, double pivot, const Point*, Derivatives*
    ) noexcept nogil
    # The form's logs, of any part. Densities and hazards are per unit of t once log_rate is added.
    void (*logs)(
        const Family*, Part, const Law* laws, int step, const Point*, vec* out, int count
    ) noexcept nogil
    # The same with derivatives, for DENSITY, CDF or SF.
    void (*terms)(
        const Family*, Part, const Law* laws, int step, const Point*, Term* out, int count
    ) noexcept nogil
    # Turns each probability into its log z; it is an sf if `upper`, and else a cdf.
    void (*log_z_at)(
        const Family*, bint upper, const Law* laws, int step, vec* values, int count
    ) noexcept nogil
    Decay (*decay)(const Family*, const Law*, bint upper) noexcept nogil
    # E X^r is finite from minus the lower index to the upper one, both excluded.
    vec (*tail_index)(const Family*, const Law*, const Placement*, bint upper) noexcept nogil
    # `points` and then `logs`, with log_rate added where it belongs.
    void (*logs_at)(
        const Family*, Part, const Law* laws, int step, const vec* t, vec* out, int count
    ) noexcept nogil
    # `points` and the density's `terms`, for one who adds up the first `alike` with one weight.
    void (*summed_terms)(
        const Family*, const Law*, const vec* t, Point*, Term* out, int count, int alike
    ) noexcept nogil


cdef extern from *:
    "static const void *invweib_blocks;"
    const void* invweib_blocks


cdef inline const Blocks* blocks() noexcept nogil:
    return <const Blocks*>invweib_blocks


cdef inline int import_blocks() except -1:
    """Call this once, as a module loads. It takes the build whose vectors are of its own width."""
    global invweib_blocks
    from invweib._kernels import INSTRUCTION_SETS, load
    invweib_blocks = PyCapsule_GetPointer(
        load("family", INSTRUCTION_SETS[LANES]).blocks, "invweib.blocks"
    )
    return 0

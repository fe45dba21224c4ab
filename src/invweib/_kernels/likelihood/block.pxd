# One block of rows on its way through the stages of likelihood.pyx.

from cpython.pycapsule cimport PyCapsule_GetPointer
from family.law cimport Family, Law, Point, Term
from likelihood.columns cimport Kind
from math.jet cimport Jet
from math.simd cimport BLOCK, LANES, vec


cdef struct Block:
    const Family* family
    Law law
    const Law* laws  # `law`, or with a step of 1, a law for each vector
    int step
    double pivot  # see exponent.derivatives
    int order
    int count
    int alike  # the leading vectors in which every row has the same weight
    vec first[BLOCK]
    vec second[BLOCK]
    vec weight[BLOCK]
    Point points[BLOCK]
    Term terms[BLOCK]
    vec values[BLOCK]  # in place of `terms`, for order 0


# Each row's term of the objective, with its derivatives, before its weight.
ctypedef void (*RowJets)(Block*, Kind, Jet* out) noexcept nogil


cdef inline void start_block(Block* b, const Family* family, Law law, int order) noexcept nogil:
    b.family, b.law, b.order = family, law, order
    b.laws, b.step, b.pivot = &b.law, 0, 0


cdef inline RowJets import_row_jets() except NULL:
    """Take it from the build whose vectors are of the caller's own width."""
    from invweib._kernels import INSTRUCTION_SETS, load
    capsule = load("likelihood", INSTRUCTION_SETS[LANES]).row_jets_capsule
    return <RowJets>PyCapsule_GetPointer(capsule, "invweib.row_jets")

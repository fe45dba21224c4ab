# One distribution function at one point, for C callers, from the widest build of elementwise.pyx.

from cpython.pycapsule cimport PyCapsule_GetPointer
from family.law cimport Family

# `function` is one of codes.Function, and `parameters` is the shapes, loc and scale.
ctypedef double (*Scalar)(
    int function, const Family* family, const double* parameters, double x
) noexcept nogil


cdef inline Scalar import_scalar() except NULL:
    from invweib._kernels import elementwise
    return <Scalar>PyCapsule_GetPointer(elementwise.scalar, "invweib.scalar")

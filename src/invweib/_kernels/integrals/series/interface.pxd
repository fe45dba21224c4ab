# The series and closed forms. They are scalar, so series.pyx compiles them once for every
# instruction set, and the properties call that build through `series()`.
#
# The caller has seen that the quantity is finite. A moment includes the variable's scale.

from cpython.pycapsule cimport PyCapsule_GetPointer
from integrals.records cimport Condition, Control, Total, Variable


cdef struct Series:
    # These return the obstacle where there is no series.
    Total (*moment)(const Variable*, double order, const Control*) noexcept nogil
    Total (*shifted_moment)(const Variable*, double order, const Control*) noexcept nogil
    Total (*mgf)(const Variable*, double s, const Control*) noexcept nogil
    Total (*conditional_mean)(const Variable*, const Condition*, const Control*) noexcept nogil
    Total (*reliability)(
        const Variable* strength, const Variable* stress, double offset, const Control*
    ) noexcept nogil
    # These cost one term, and tell whether they served.
    bint (*short_moment)(const Variable*, double order, const Control*, Total*) noexcept nogil
    bint (*closed_central)(const Variable*, int highest, double* out) noexcept nogil
    bint (*closed_entropy)(const Variable*, double* out) noexcept nogil
    bint (*closed_density_power)(const Variable*, double a, Total*) noexcept nogil
    bint (*closed_peak)(const Variable*, double* w) noexcept nogil
    bint (*closed_reliability)(const Variable*, const Variable* stress, Total*) noexcept nogil


cdef extern from *:
    "static const void *invweib_series;"
    const void* invweib_series


cdef inline const Series* series() noexcept nogil:
    return <const Series*>invweib_series


cdef inline int import_series() except -1:
    """Call this once, as a module loads."""
    global invweib_series
    from invweib._kernels.series import functions
    invweib_series = PyCapsule_GetPointer(functions, "invweib.series")
    return 0

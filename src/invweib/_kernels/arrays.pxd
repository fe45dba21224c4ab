# Checked access to NumPy's memory: a wrong array is an exception, never a stray read.

cimport numpy as cnp
from family.law cimport Exponent, Family, Form, Role
from libc.math cimport log
from math.jet cimport SLOTS


cdef inline double* doubles(cnp.ndarray array, Py_ssize_t size) except NULL:
    if array is None or cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE:
        raise TypeError("a kernel needs a float64 array")
    if not cnp.PyArray_ISCARRAY_RO(array):
        raise TypeError("a kernel needs a contiguous, aligned, native array")
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"a kernel needs {size} values, not {cnp.PyArray_SIZE(array)}")
    return <double*>cnp.PyArray_DATA(array)


cdef inline int read_family(cnp.ndarray codes, Family* family) except -1:
    """Read what `Family.codes` holds in Python."""
    cdef const double* code = doubles(codes, 6 + 2 * <int>SLOTS)
    cdef int i
    family.exponent, family.form = <Exponent><int>code[0], <Form><int>code[1]
    family.reflected, family.size, family.shapes = code[2] != 0, <int>code[3], <int>code[4]
    family.shape, family.log_shape = code[5], 0 if code[5] == 1 else log(code[5])
    for i in range(SLOTS):
        family.roles[i], family.inverted[i] = <Role>code[6 + 2 * i], code[7 + 2 * i] != 0
    return 0

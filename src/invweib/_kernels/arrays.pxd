# Checked access to NumPy's memory: a wrong array is an exception, never a stray read.

cimport numpy as cnp


cdef inline double* doubles(cnp.ndarray array, Py_ssize_t size) except NULL:
    if array is None or cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE:
        raise TypeError("a kernel needs a float64 array")
    if not cnp.PyArray_ISCARRAY_RO(array):
        raise TypeError("a kernel needs a contiguous, aligned, native array")
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"a kernel needs {size} values, not {cnp.PyArray_SIZE(array)}")
    return <double*>cnp.PyArray_DATA(array)

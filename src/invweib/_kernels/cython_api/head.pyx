"""Scalar distribution functions for Cython and Numba, after `scipy.special.cython_special`.

Each is named ``<model>_<function>``, and takes one point and then the model's parameters. It gives
nan if those are invalid, needs no GIL, and can be called from Python too.

Examples
--------
>>> from invweib import cython_api
>>> round(cython_api.invweibull_cdf(3.0, c=2.5, loc=0, scale=3), 6)
0.367879
"""

cimport numpy as cnp
from arrays cimport read_family
from family.law cimport Family
from family.scalar cimport Scalar, import_scalar

from invweib import models as _models
from invweib._kernels.codes import Function as _Function

cdef extern from "<fenv.h>" nogil:
    const int FE_DIVBYZERO, FE_INVALID, FE_OVERFLOW, FE_UNDERFLOW
    int fetestexcept(int flags)
    int feclearexcept(int flags)

cnp.import_array()
cdef Scalar scalar = import_scalar()


cdef Family family_of(str name) except *:
    cdef Family family
    read_family(_models[name]._family.codes, &family)
    return family


cdef int number_of(str function) except -1:
    return _Function[function.upper()]


cdef double call(
    int function, const Family* family, const double* parameters, double x
) noexcept nogil:
    """Leave no flag raised by work that is discarded: inside a ufunc, NumPy would warn of it."""
    cdef int clear = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW | FE_UNDERFLOW
    clear &= ~fetestexcept(clear)
    cdef double value = scalar(function, family, parameters, x)
    cdef int raised = fetestexcept(clear)
    if raised:
        feclearexcept(raised)
    return value

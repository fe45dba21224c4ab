# The search's coordinates as a change of variables, for integrals over the parameters.

from family.law cimport FORM_PARAM, is_signed
from libc.math cimport INFINITY, M_PI_2, exp, fabs, isnan, log
from likelihood.parameters cimport parameter_jets
from math.jet cimport SLOTS, Jet
from optimize.coordinates cimport to_law
from optimize.newton cimport Box
from optimize.problem cimport Problem


cdef inline double determinant_size(double (*matrix)[SLOTS], int order) noexcept nogil:
    """By elimination with row pivoting, which overwrites the matrix."""
    cdef double ratio, product = 1
    cdef int i, j, k, pivot
    for k in range(order):
        pivot = k
        for i in range(k + 1, order):
            pivot = i if fabs(matrix[i][k]) > fabs(matrix[pivot][k]) else pivot
        for j in range(k, order):
            matrix[k][j], matrix[pivot][j] = matrix[pivot][j], matrix[k][j]
        product *= fabs(matrix[k][k])
        for i in range(k + 1, order):
            ratio = matrix[i][k] / matrix[k][k]
            for j in range(k + 1, order):
                matrix[i][j] -= ratio * matrix[k][j]
    return product


cdef inline double place_params(
    const Problem* p, const double* position, double* params
) noexcept nogil:
    """Fill in the parameters that are nan, and return the log of their Jacobian in the position."""
    cdef const Box* box = &p.current.coordinates.box
    cdef double at[SLOTS]
    cdef double rates[SLOTS][SLOTS]
    cdef int slots[SLOTS]
    cdef Jet logs[SLOTS]
    cdef Jet own[SLOTS]
    cdef double total = 0
    cdef int i, k, rows = 0, order = 0
    for k in range(SLOTS):
        at[k] = 0
        if box.free[k]:
            at[k], slots[order], order = position[order], k, order + 1
    to_law(&p.current.coordinates, at, logs)
    parameter_jets(&p.family, params, logs, log(p.summary.unit), own)
    for i in range(p.family.size):
        if not isnan(params[i]):
            continue
        for k in range(order):
            rates[rows][k] = own[i].d[slots[k]]
        params[i], rows = own[i].value, rows + 1
        if not is_signed(&p.family, p.family.roles[i]):
            params[i], total = exp(own[i].value), total + own[i].value
    if rows != order or is_signed(&p.family, FORM_PARAM) and fabs(at[FORM_PARAM]) > M_PI_2:
        return -INFINITY  # Past there, the sine would count each law twice.
    total += log(determinant_size(rates, order))
    return total if total < INFINITY else -INFINITY

# From Python's arguments to a problem.

cimport numpy as cnp
from arrays cimport doubles, read_family
from likelihood.columns cimport read_columns
from optimize.problem cimport Problem, Start


cdef inline int read_problem(
    Problem* p, cnp.ndarray family, cnp.ndarray starts, list columns
) except -1:
    read_family(family, &p.family)
    read_columns(columns, &p.raw)
    p.start_count = len(starts)
    p.starts = <const Start*>doubles(starts, p.start_count * sizeof(Start) // sizeof(double))
    return 0


cdef inline cnp.ndarray space_for(list columns):
    """Room for the rows in t."""
    cdef cnp.npy_intp size = 0
    for column in columns:
        size += 2 * column.first.size
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)

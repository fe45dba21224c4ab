"""What an importance weight needs besides the likelihood: a proposal's density, and priors'."""

cimport numpy as cnp
from arrays cimport doubles
from libc.math cimport INFINITY, log
from sampling.mixture cimport MOST_AXES, MOST_COMPONENTS, Mixture, density, improve, log_normaliser
from sampling.mixture cimport place, update_heights

import numpy as np

cnp.import_array()


# A log density in y = (x - loc) / scale, as `_bayes.priors.Terms` describes it.
cdef struct Prior:
    double low, high, loc, scale
    double constant, of_log, of_linear, of_inverse, of_square, of_log_square


cdef int read_mixture(cnp.ndarray rows, cnp.ndarray points, Mixture* m) except -1:
    m.count, m.axes = len(rows), np.size(points, 1)
    if not (0 < m.axes <= MOST_AXES and 0 < m.count <= MOST_COMPONENTS):
        raise ValueError("a mixture has from 1 to 96 components, in 1 to 8 dimensions")
    m.rows = doubles(rows, m.count * (1 + m.axes + m.axes * m.axes))
    update_heights(m)
    return 0


def draw(cnp.ndarray rows, cnp.ndarray points, cnp.ndarray uniforms, cnp.ndarray chi_squares):
    """Turn rows of standard normals into draws of a mixture, and return their log densities."""
    cdef Mixture m
    read_mixture(rows, points, &m)
    cdef Py_ssize_t row, size = len(points)
    cdef cnp.ndarray logs = np.empty(size)
    cdef double* at = doubles(points, size * m.axes)
    cdef double* out = doubles(logs, size)
    cdef const double* which = doubles(uniforms, size)
    cdef const double* spreads = doubles(chi_squares, size)
    cdef double parts[MOST_COMPONENTS]
    cdef double nearness[MOST_COMPONENTS]
    cdef double constant = log_normaliser(&m)
    with nogil:
        for row in range(size):
            place(&m, which[row], spreads[row], at + row * m.axes)
            out[row] = constant + log(density(&m, m.axes, at + row * m.axes, parts, nearness))
    return logs


def fit(cnp.ndarray rows, cnp.ndarray points, cnp.ndarray weights, int steps):
    """Move a mixture towards some weighted points."""
    cdef Mixture m
    read_mixture(rows, points, &m)
    cdef Py_ssize_t size = len(points)
    cdef const double* at = doubles(points, size * m.axes)
    cdef const double* masses = doubles(weights, size)
    with nogil:
        for _ in range(steps):
            improve(&m, at, masses, size)


cdef inline double log_prior(const Prior* p, double x) noexcept nogil:
    cdef double y = (x - p.loc) / p.scale, total = p.constant, log_y
    if not p.low < x < p.high:
        return -INFINITY
    if p.of_log or p.of_log_square:
        log_y = log(x - p.loc) - log(p.scale) if y < 1e-300 or y > 1e300 else log(y)
        total += (p.of_log + p.of_log_square * log_y) * log_y
    if p.of_linear or p.of_square:
        total += (p.of_linear + p.of_square * y) * y
    if p.of_inverse:
        total += p.of_inverse / y
    return total if total < INFINITY else -INFINITY


def add_priors(cnp.ndarray priors, list columns, cnp.ndarray params, cnp.ndarray totals):
    """For each row of parameters, add the log densities of the priors of some columns."""
    cdef Py_ssize_t row, size = len(totals), width = params.size // max(size, 1)
    cdef Py_ssize_t entries = sizeof(Prior) // sizeof(double)
    cdef const Prior* table = <Prior*>doubles(priors, len(columns) * entries)
    cdef const double* values = doubles(params, size * width)
    cdef double* out = doubles(totals, size)
    cdef int k, column
    for k, column in enumerate(columns if size else []):
        if not 0 <= column < width:
            raise IndexError(column)
        with nogil:
            for row in range(size):
                out[row] += log_prior(&table[k], values[row * width + column])

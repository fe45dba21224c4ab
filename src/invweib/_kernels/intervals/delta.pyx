"""Normal limits of many functions of the parameters, from their central differences."""

cimport numpy as cnp
from arrays cimport doubles
from libc.math cimport INFINITY, fmax, fmin, hypot, isfinite, isnan, sqrt
from math.simd cimport TINY, VAST

import numpy as np

cnp.import_array()


cdef inline double length(double a, double b) noexcept nogil:
    """As `hypot`, which takes several times as long."""
    cdef double square = a * a + b * b
    return sqrt(square) if TINY < square < VAST else hypot(a, b)


cdef inline double slope(double behind, double centre, double ahead, double step) noexcept nogil:
    """Beside an edge, or where the function overflows, one side must do."""
    if not isfinite(ahead - centre):
        return (centre - behind) / step
    if not isfinite(centre - behind):
        return (ahead - centre) / step
    return ((ahead - centre) + (centre - behind)) / (2 * step)


def limits(cnp.ndarray measures, cnp.ndarray steps, double z):
    """The lower and the upper limit of each column, whose rows are those of a `Stencil`.

    `steps` has a row for each axis, and a column for each fit. A fit's measures lie side by side.
    """
    cdef Py_ssize_t rows, count, axes, fits
    rows, count = (<object>measures).shape
    axes, fits = (<object>steps).shape
    if rows < 2 + 2 * axes or fits == 0 or count % fits:
        raise ValueError("a kernel needs the measures of whole stencils")
    found = np.empty((2, count))
    cdef const double* values = doubles(measures, rows * count)
    cdef const double* ahead = values + 2 * count
    cdef const double* behind = ahead + axes * count
    cdef const double* step = doubles(steps, axes * fits)
    cdef double* out = doubles(found, 2 * count)
    cdef Py_ssize_t i, fit, axis, row, at, per_fit = count // fits
    cdef double value, centre, error, least, most
    with nogil:
        for fit in range(fits):
            for i in range(fit * per_fit, (fit + 1) * per_fit):
                value = values[i]
                centre = values[count + i]
                error = 0
                for axis in range(axes):
                    at = axis * count + i
                    error = length(
                        error, slope(behind[at], centre, ahead[at], step[axis * fits + fit])
                    )
                error = INFINITY if isnan(error) else z * error
                least = value
                most = value
                for row in range(2 + 2 * axes, rows):  # the ends of a bound's interval
                    least = fmin(least, values[row * count + i])
                    most = fmax(most, values[row * count + i])
                if isfinite(value):
                    least = value - length(error, least - value)
                    most = value + length(error, most - value)
                out[i] = least
                out[count + i] = most
    return found

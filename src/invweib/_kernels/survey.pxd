# A first look at one sample: is it valid, where is its centre, how wide is it?

from columns cimport EXACT, INTERVAL, LEFT, RIGHT, Column, Table, Vectorised
from law cimport TRUNCATED
from libc.math cimport INFINITY, exp, fmax, fmin, log, sqrt


cdef struct Survey:
    bint valid
    bint censored  # some row is not an exact value
    bint located  # some row is exact, or an interval
    double weight
    double exact_weight
    double floor  # in x: the largest value that some row is known to reach
    bint floor_attained  # an exact row lies there, and no row is known to pass it
    double ceiling  # in x: the smallest value that some row is known not to pass
    double unit
    double spread  # the standard deviation of t
    double lowest  # the least t


cdef inline void find_extent(const Table* raw, Survey* s) noexcept nogil:
    cdef const Column* column
    cdef double low, high, exact_floor = 0, open_floor = 0
    cdef Py_ssize_t row
    cdef int k
    s.valid, s.censored, s.located, s.ceiling = True, False, False, INFINITY
    for k in range(raw.count):
        column = &raw.columns[k]
        if column.size == 0:
            continue
        s.censored |= column.kind != EXACT
        low, high = INFINITY, 0
        for row in range(column.size):
            s.valid &= (column.first[row] > 0) & (column.first[row] < INFINITY)
            low, high = min(low, column.first[row]), max(high, column.first[row])
        if column.sign < 0:
            continue
        if column.kind == INTERVAL:
            low = INFINITY
            for row in range(column.size):
                low = min(low, column.second[row])
        s.located |= column.kind != LEFT and column.kind != RIGHT
        if column.kind != RIGHT:
            s.ceiling = fmin(s.ceiling, low)
        if column.kind == RIGHT or column.kind == INTERVAL:
            open_floor = fmax(open_floor, high)
        elif column.kind != LEFT:
            exact_floor = fmax(exact_floor, high)
    s.floor = fmax(exact_floor, open_floor)
    s.floor_attained = exact_floor > open_floor


cdef inline void write_logs(
    const Vectorised* kernels, const Table* raw, double unit, double* space, Table* logged
) noexcept nogil:
    """`space` holds two doubles a row."""
    cdef int k
    logged[0] = raw[0]
    for k in range(raw.count):
        kernels.take_logs(&logged.columns[k], unit, space, space + raw.columns[k].size)
        space += 2 * raw.columns[k].size


cdef inline void find_centre(const Table* logged, Survey* s) noexcept nogil:
    """From logs in the unit `s.floor`, move the unit to the rows' geometric mean."""
    cdef const Column* column
    cdef double t, weight, width, total = 0, mean = 0, square = 0, exact = 0, lowest = INFINITY
    cdef Py_ssize_t row
    cdef int k
    for k in range(logged.count):
        column = &logged.columns[k]
        if column.sign < 0:
            continue
        for row in range(column.size):
            weight = 1 if column.weights == NULL else column.weights[row]
            width = column.second[row] if column.kind == INTERVAL else 0
            t = column.first[row] + 0.5 * width
            total += weight
            exact += weight if column.kind == EXACT else 0
            mean += weight * t
            square += weight * (t * t + width * width / 12)
            lowest = min(lowest, t)
    mean /= total
    s.weight, s.exact_weight = total, exact
    s.spread = sqrt(fmax(square / total - mean * mean, 1e-14 * square / total))
    if not s.spread > 0:
        s.spread = 1
    if logged.exponent == TRUNCATED:  # The centre must lie inside every allowed support.
        mean = fmin(mean, -0.05 * s.spread)
    s.unit = fmax(5e-324, fmin(1.7e308, exp(log(s.floor) + mean)))
    s.lowest = fmin(lowest - mean, -0.1 * s.spread)

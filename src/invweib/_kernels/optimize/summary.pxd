# The summary statistics of one sample, and the test of whether it can determine an estimate.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, fmax, fmin, log, sqrt
from likelihood.columns cimport EXACT, INTERVAL, LEFT, RIGHT, Column, Columns, vectorised
from optimize.status cimport BAD_DATA, CONVERGED, NO_SPREAD, ONE_SIDED, ONE_TIME, Status


cdef struct Summary:
    bint valid
    bint censored  # some row is not an exact value
    bint located  # some row is exact, or an interval
    bint one_time  # every row is censored, on one side or the other, at the same time
    double largest_lower  # the largest x that some row is known to reach
    bint largest_is_exact  # an exact row lies there, and no row is known to pass it
    double smallest_upper  # the smallest x that some row is known not to pass
    double smallest_exact
    double weight
    double exact_weight
    double unit
    double centre  # the mean of t
    double sd  # its standard deviation
    double lowest  # the t of smallest_upper, less the centre
    double highest  # likewise, of largest_lower
    double first  # of the least and the greatest end of any row
    double last
    double latest  # of the last row that is known to have failed


cdef inline void find_extent(const Columns* raw, Summary* s) noexcept nogil:
    cdef const Column* column
    cdef double low, high, largest_exact = 0, largest_open = 0, first = INFINITY, last = 0
    cdef Py_ssize_t row
    cdef int k
    s.valid, s.censored, s.located = True, False, False
    s.smallest_upper = s.smallest_exact = INFINITY
    for k in range(raw.count):
        column = &raw.at[k]
        if column.size == 0:
            continue
        s.censored |= column.kind != EXACT
        low, high = INFINITY, 0
        for row in range(column.size):
            s.valid &= (column.first[row] > 0) & (column.first[row] < INFINITY)
            low, high = min(low, column.first[row]), max(high, column.first[row])
        if column.sign < 0:
            continue
        first, last = fmin(first, low), fmax(last, high)
        if column.kind == EXACT:
            s.smallest_exact = fmin(s.smallest_exact, low)
        elif column.kind == INTERVAL:
            low = INFINITY
            for row in range(column.size):
                low = min(low, column.second[row])
        s.located |= column.kind == EXACT or column.kind == INTERVAL
        if column.kind != RIGHT:
            s.smallest_upper = fmin(s.smallest_upper, low)
        if column.kind == RIGHT or column.kind == INTERVAL:
            largest_open = fmax(largest_open, high)
        elif column.kind != LEFT:
            largest_exact = fmax(largest_exact, high)
    s.largest_lower = fmax(largest_exact, largest_open)
    s.largest_is_exact = largest_exact > largest_open
    s.one_time = first == last and not s.located and s.largest_lower == s.smallest_upper


cdef inline Status degeneracy(const Summary* s, bint shifts, bint narrows) noexcept nogil:
    """Why a model that is free to shift, or to narrow, has no estimate; else CONVERGED."""
    if not s.valid or s.largest_lower == 0 and s.smallest_upper == INFINITY:
        return BAD_DATA
    if (shifts or narrows) and (s.largest_lower == 0 or s.smallest_upper == INFINITY):
        return ONE_SIDED
    if shifts and narrows and s.one_time:
        return ONE_TIME
    if shifts and narrows and s.largest_lower <= s.smallest_upper:
        return NO_SPREAD
    return CONVERGED


cdef inline void write_logs(
    const Columns* raw, double unit, double* space, Columns* logged
) noexcept nogil:
    """`space` holds two doubles a row."""
    cdef int k
    logged[0] = raw[0]
    for k in range(raw.count):
        vectorised().take_logs(&logged.at[k], unit, space, space + raw.at[k].size)
        space += 2 * raw.at[k].size


cdef inline void find_moments(const Columns* logged, Summary* s) noexcept nogil:
    cdef const Column* column
    cdef double t, weight, width, total = 0, mean = 0, square = 0, exact = 0
    cdef double first = INFINITY, last = -INFINITY, latest = -INFINITY
    cdef Py_ssize_t row
    cdef int k
    for k in range(logged.count):
        column = &logged.at[k]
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
            first, last = min(first, t), max(last, t)
            if column.kind != RIGHT:
                latest = max(latest, column.first[row] + width)
    mean, square = mean / total, square / total
    s.weight, s.exact_weight, s.centre, s.latest = total, exact, mean, latest
    s.first, s.last = first, last
    s.sd = sqrt(fmax(square - mean * mean, 1e-14 * square))  # no less than its own rounding
    if not s.sd > 0:
        s.sd = 1


cdef inline void summarise(
    const Columns* raw, bint rescale, bint bounded, double* space, Columns* logged, Summary* s
) noexcept nogil:
    """Finish a summary whose extent is known, and put the rows in t.

    With `rescale` the unit is the rows' geometric mean, and otherwise it is 1.
    """
    cdef double first_unit = s.largest_lower if s.largest_lower else s.smallest_upper
    cdef double lowest, highest, margin
    write_logs(raw, first_unit, space, logged)
    find_moments(logged, s)
    lowest, highest = log(s.smallest_upper) - log(first_unit), 0
    if lowest < highest:  # Where the cdf may be 0 or 1, its height is no guide to a law.
        margin = 0.05 * fmin(s.sd, highest - lowest)
        s.centre = fmin(fmax(s.centre, lowest + margin), highest - margin)
    elif bounded:  # The centre must lie inside every allowed support.
        s.centre = fmin(s.centre, -0.05 * s.sd)
    # These divide, and so are kept off 0.
    s.lowest = fmin(lowest - s.centre, -0.05 * s.sd)
    s.highest = fmax(highest - s.centre, 0.05 * s.sd)
    s.first, s.last = s.first - s.centre, s.last - s.centre
    s.latest = fmax(s.latest - s.centre, s.lowest)
    s.unit, s.centre = 1, s.centre + log(first_unit)
    if rescale:
        s.unit, s.centre = fmax(5e-324, fmin(DBL_MAX, exp(s.centre))), 0
    write_logs(raw, s.unit, space, logged)

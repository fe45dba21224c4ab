# The summary statistics of one sample, and the test of whether it can determine an estimate.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, fmax, fmin, log, sqrt
from likelihood.columns cimport EXACT, INTERVAL, LEFT, RIGHT, SQUARES, Column, Columns, vectorised
from optimize.status cimport BAD_DATA, CONVERGED, NO_SPREAD, ONE_SIDED, ONE_TIME, Status

cdef enum:
    MOST_ENDS = 4  # as many as any family has parameters


cdef struct Summary:
    bint valid
    bint censored  # some row is not an exact value
    bint located  # some row is exact, or an interval
    int ends  # of rows and windows, distinct; MOST_ENDS if more, or if some row is not censored
    double largest_lower  # the largest x that some row is known to reach
    bint largest_is_exact  # an exact row lies there, and no row is known to pass it
    double smallest_upper  # the smallest x that some row is known not to pass
    double smallest_exact
    double last_failure  # the largest x that some row is known to reach, and then to fail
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
    double middle  # of the mean failure, or 0 if that is earlier
    double second  # of the next failure above the first; found only under truncation, and else inf


cdef inline int count_ends(const Columns* raw) noexcept nogil:
    """Censored rows see the cdf only at their ends, and can settle no more parameters."""
    cdef double ends[MOST_ENDS]
    cdef double end
    cdef Py_ssize_t row
    cdef int k, i, sides, count = 0
    for k in range(raw.count):
        if (raw.at[k].kind == EXACT or raw.at[k].kind == SQUARES) and raw.at[k].size:
            return MOST_ENDS
        sides = 2 if raw.at[k].kind == INTERVAL else 1
        for row in range(sides * raw.at[k].size):
            end = raw.at[k].second[row // 2] if row % sides else raw.at[k].first[row // sides]
            i = 0
            while i < count and ends[i] != end:
                i += 1
            ends[i], count = end, max(count, i + 1)
            if count == MOST_ENDS:
                return count
    return count


cdef inline void find_extent(const Columns* raw, Summary* s) noexcept nogil:
    cdef const Column* column
    cdef double low, high, largest_exact = 0, largest_open = 0
    cdef Py_ssize_t row
    cdef int k
    s.valid, s.censored, s.located, s.last_failure = True, False, False, 0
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
        if column.kind == EXACT:
            s.smallest_exact = fmin(s.smallest_exact, low)
        elif column.kind == INTERVAL:
            low = INFINITY
            for row in range(column.size):
                low = min(low, column.second[row])
        s.located |= column.kind == EXACT or column.kind == INTERVAL
        if column.kind != LEFT and column.kind != RIGHT:
            s.last_failure = fmax(s.last_failure, high)
        if column.kind != RIGHT:
            s.smallest_upper = fmin(s.smallest_upper, low)
        if column.kind == RIGHT or column.kind == INTERVAL:
            largest_open = fmax(largest_open, high)
        elif column.kind != LEFT:
            largest_exact = fmax(largest_exact, high)
    s.largest_lower = fmax(largest_exact, largest_open)
    s.largest_is_exact = largest_exact > largest_open
    s.ends = count_ends(raw)


cdef inline Status degeneracy(const Summary* s, bint shifts, bint narrows) noexcept nogil:
    """Why a model that is free to shift, or to narrow, has no estimate; else CONVERGED."""
    if not s.valid or s.largest_lower == 0 and s.smallest_upper == INFINITY:
        return BAD_DATA
    if (shifts or narrows) and (s.largest_lower == 0 or s.smallest_upper == INFINITY):
        return ONE_SIDED
    if shifts and narrows and s.ends == 1:
        return ONE_TIME
    if shifts and narrows and s.largest_lower <= s.smallest_upper:
        return NO_SPREAD
    return CONVERGED


cdef inline double point_mass_value(const Columns* raw, const Summary* s) noexcept nogil:
    """The supremum over point masses, for rows with no spread. Rows that meet there share it."""
    cdef const Column* column
    cdef const double* uppers
    cdef double weight, below = 0, above = 0
    cdef Py_ssize_t row
    cdef int k
    if s.largest_lower < s.smallest_upper:
        return 0
    for k in range(raw.count):
        column = &raw.at[k]
        uppers = column.second if column.kind == INTERVAL else column.first
        for row in range(column.size):
            if column.kind == EXACT or column.kind == SQUARES:
                return INFINITY
            weight = 1 if column.weights == NULL else column.weights[row]
            below += weight if column.kind != RIGHT and uppers[row] == s.smallest_upper else 0
            above += weight if column.kind != LEFT and column.first[row] == s.largest_lower else 0
    return below * log(below / (below + above)) + above * log(above / (below + above))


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
    cdef double first = INFINITY, last = -INFINITY, latest = -INFINITY, failed = 0, middle = 0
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
                failed += weight
                middle += weight * t
    mean, square = mean / total, square / total
    s.weight, s.exact_weight, s.centre, s.latest = total, exact, mean, latest
    s.first, s.last, s.middle = first, last, middle / failed if failed else mean
    s.sd = sqrt(fmax(square - mean * mean, 1e-14 * square))  # no less than its own rounding
    if not s.sd > 0:
        s.sd = 1


cdef inline double second_failure(const Columns* raw, const Summary* s) noexcept nogil:
    cdef const double* uppers
    cdef double second = INFINITY
    cdef bint truncated = False
    cdef Py_ssize_t row
    cdef int k
    for k in range(raw.count):
        truncated |= raw.at[k].sign < 0 and raw.at[k].size > 0
    for k in range(raw.count if truncated else 0):
        uppers = raw.at[k].second if raw.at[k].kind == INTERVAL else raw.at[k].first
        for row in range(0 if raw.at[k].sign < 0 or raw.at[k].kind == RIGHT else raw.at[k].size):
            if s.smallest_upper < uppers[row] < second:
                second = uppers[row]
    return second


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
    s.middle = fmax(s.middle - s.centre, 0)
    s.second = log(second_failure(raw, s)) - log(first_unit) - s.centre
    s.unit, s.centre = 1, s.centre + log(first_unit)
    if rescale:
        s.unit, s.centre = fmax(5e-324, fmin(DBL_MAX, exp(s.centre))), 0
    write_logs(raw, s.unit, space, logged)

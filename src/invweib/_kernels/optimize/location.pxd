# The search for a free loc: a profile over the log of its gap below the first failure.

from family.law cimport COEFFICIENT, SHAPE
from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, isfinite, isnan, log
from likelihood.columns cimport INTERVAL, RIGHT, Column, Columns
from math.jet cimport SLOTS
from optimize.estimate cimport Record, blank, prepare, report
from optimize.local cimport search_locally
from optimize.multistart cimport search_everywhere
from optimize.problem cimport Problem, use_coordinates
from optimize.status cimport BAD_DATA, BOUNDARY, CONVERGED, LIMIT, NO_SPREAD, NO_START, ONE_SIDED
from optimize.status cimport SPIKE, Status, has_point

cdef extern from *:
    """
    /* The grid runs from this multiple of the data's width to this share of its first gap. */
    #define FARTHEST_GAP 1e4
    #define NEAREST_GAP 1e-7
    #define GAP_STEP 0.8     /* in the log; twice this out where the profile is nearly straight */
    #define GRID_GAIN 2e-3   /* a forecast that is added to the value unchecked */
    #define DIFFERENCE 1e-3  /* in the log of the gap; it errs by its square */
    #define LAST_GAP_STEP 1e-4
    """
    const double FARTHEST_GAP, NEAREST_GAP, GAP_STEP, GRID_GAIN, DIFFERENCE, LAST_GAP_STEP

cdef enum:
    MOST_GAPS = 256  # the grid spans at most 64 decades
    MOST_REFINEMENTS = 40


cdef struct Location:
    Problem* problem
    const double* fixed
    double* space  # four doubles a row
    Columns given
    double top  # loc lies below this, the smallest upper end
    double nearest  # the distances of the other ends from it: the least, and their geometric mean
    double width
    double height  # where the last search ended, which changes slowly with the gap
    double steepness


cdef inline Status measure(Location* job) noexcept nogil:
    cdef const Column* column
    cdef double end, distance, product = 1, logs = 0, count = 0
    cdef Py_ssize_t row
    cdef int k
    job.top = job.nearest = INFINITY
    for k in range(job.given.count):
        column = &job.given.at[k]
        for row in range(column.size):
            if not isfinite(column.first[row]):
                return BAD_DATA
            count += 1
            if column.sign > 0 and column.kind != RIGHT:
                end = column.second[row] if column.kind == INTERVAL else column.first[row]
                job.top = min(job.top, end)
    if job.top == INFINITY:
        return ONE_SIDED if count else BAD_DATA
    count = 0
    for k in range(job.given.count):
        for row in range(job.given.at[k].size if job.given.at[k].sign > 0 else 0):
            distance = fabs(job.given.at[k].first[row] - job.top)
            if distance:
                job.nearest, count = min(job.nearest, distance), count + 1
                if not (1e-100 < product < 1e100 and 1e-100 < distance < 1e100):
                    logs, product = logs + log(product), 1
                product *= distance
    job.width = exp((logs + log(product)) / count) if count else 0
    return CONVERGED


cdef inline bint shift(Location* job, double origin, double gap) noexcept nogil:
    """Count the rows from `gap` below an origin. An end below 0 tells what one just above does."""
    cdef Problem* p = job.problem
    cdef double* space = job.space
    cdef const Column* column
    cdef Py_ssize_t row
    cdef int k
    p.raw = job.given
    for k in range(p.raw.count):
        column = &job.given.at[k]
        for row in range(column.size):
            space[row] = max((column.first[row] - origin) + gap, 1e-300)
        p.raw.at[k].first, space = space, space + column.size
        if column.kind == INTERVAL:
            for row in range(column.size):
                space[row] = (column.second[row] - origin) + gap
            p.raw.at[k].second, space = space, space + column.size
    return prepare(p, job.fixed, space)


cdef inline double profile(Location* job, double gap, double enough) noexcept nogil:
    """The best value with loc at this gap, searched from where the last search ended."""
    cdef Problem* p = job.problem
    cdef double* at = p.current.iterate.at
    if not shift(job, job.top, gap):
        return -INFINITY
    use_coordinates(p, p.fixed)
    if p.current.coordinates.box.free[COEFFICIENT] and not isnan(job.height):
        at[COEFFICIENT] = job.height
        at[SHAPE] = job.steepness + p.current.coordinates.log_slope
        search_locally(p, enough)
        if has_point(p.current.status):
            p.best = p.current
    if not has_point(p.best.status):
        search_everywhere(p)
    job.height = NAN
    if not has_point(p.best.status):
        return -INFINITY
    job.height = p.best.iterate.at[COEFFICIENT]
    job.steepness = p.best.iterate.at[SHAPE] - p.best.coordinates.log_slope
    return p.best.value - p.summary.exact_weight * log(p.summary.unit)


cdef inline void report_at(Location* job, double gap, Status status, Record* out) noexcept nogil:
    """loc follows the other parameters, and is taken as known."""
    cdef int i, size = job.problem.family.size
    cdef double loc = job.top - gap
    profile(job, fmax(job.top - loc, 0) or gap, 0)  # at the gap that the rounded loc really leaves
    report(job.problem, out)
    out.params[size] = job.top if status == BOUNDARY else loc
    for i in range(size + 1):
        out.cov[size][i] = out.cov[i][size] = 0
    if out.status == <int>CONVERGED:
        out.status = <int>status
    for i in range(SLOTS * SLOTS if status == LIMIT or status == SPIKE else 0):
        out.cov[i // SLOTS][i % SLOTS] = NAN


cdef inline void refine(
    Location* job, double low, double at, double high, Record* out
) noexcept nogil:
    """Newton's method on differences of the profile, within a bracket of the log of the gap."""
    cdef Record ahead, behind
    cdef double rates[SLOTS]
    cdef double value, rise, fall, curvature = NAN, step
    cdef int i, j, _, size = job.problem.family.size
    for _ in range(MOST_REFINEMENTS):
        fall = profile(job, exp(at - DIFFERENCE), 0)
        report(job.problem, &behind)
        value = profile(job, exp(at), 0)
        rise = profile(job, exp(at + DIFFERENCE), 0)
        report(job.problem, &ahead)
        low, high = (at, high) if rise > fall else (low, at)
        curvature = (2 * value - rise - fall) / DIFFERENCE**2
        step = (rise - fall) / (2 * DIFFERENCE * curvature)
        if not (curvature > 0 and low <= at + step <= high):
            step = 0.5 * (low + high) - at
        at += step
        if fabs(step) < LAST_GAP_STEP:
            break
    report_at(job, exp(at), CONVERGED, out)
    # To the covariance at a known loc, add what moves with it. Its own is relative to the scale.
    for i in range(size):
        rates[i] = log(ahead.params[i] / behind.params[i]) / (2 * DIFFERENCE)
    rates[size] = -exp(at) / out.params[size - 1]
    for i in range(size + 1):
        for j in range(size + 1):
            out.cov[i][j] += rates[i] * rates[j] / curvature if curvature > 0 else NAN


cdef inline void search_gaps(Location* job, Record* out) noexcept nogil:
    """Find the highest regular peak. Near the first failure the likelihood may be unbounded."""
    cdef double logs[MOST_GAPS]
    cdef double values[MOST_GAPS]
    cdef double scale = job.fixed[job.problem.family.size - 1], at, ahead, behind
    cdef double width = fmax(job.width, scale), nearest = fmin(fmin(job.nearest, width), scale)
    # A smaller gap would be lost in the rounding of loc, or make the grid too long.
    cdef double least = log(fmax(fmax(NEAREST_GAP * nearest, 1e-13 * fabs(job.top)), 1e-60 * width))
    cdef int i, count = 0, peak = 0, last = -1
    if not 1e-290 < width < 1e290:
        out.status = <int>NO_SPREAD
        return
    at = fmax(log(FARTHEST_GAP * width), least + 5)
    while at > least and count < MOST_GAPS:
        logs[count], values[count] = at, profile(job, exp(at), GRID_GAIN if count > 1 else 0)
        last = count if values[count] > -INFINITY else last
        at -= GAP_STEP * (1 if log(nearest) - 3 < at < log(width) + 5 else 2)
        count += 1
    for i in range(1, count - 1):
        if values[i + 1] < values[i] >= values[i - 1] and (peak == 0 or values[i] > values[peak]):
            peak = i
    if last < 0:
        out.status = <int>job.problem.best.status
    elif values[0] > values[1] and values[0] >= values[peak]:
        report_at(job, exp(logs[0] + 7), LIMIT, out)
    elif peak:
        ahead = (values[peak] - values[peak - 1]) / (logs[peak - 1] - logs[peak])
        behind = (values[peak] - values[peak + 1]) / (logs[peak] - logs[peak + 1])
        at = (behind * logs[peak - 1] + ahead * logs[peak + 1]) / (ahead + behind)
        at = 0.5 * (logs[peak] + at) if isfinite(at) else logs[peak]  # the parabola's vertex
        job.height = NAN
        refine(job, logs[peak + 1], at, logs[peak - 1], out)
    elif last and values[last] - values[last - 1] < 1e-3:
        # The density at loc is finite, and a gap below rounding stands for none.
        report_at(job, 1e-18 * nearest, BOUNDARY, out)
    else:
        report_at(job, exp(logs[last]), SPIKE, out)


cdef inline void search_location(
    Problem* p, const double* fixed, double loc, double* space, Record* out
) noexcept nogil:
    """Fit the rows in `p.raw`, which may be any real numbers. `loc` is nan unless it is fixed."""
    cdef Location job
    cdef Status status
    job.problem, job.fixed, job.space, job.given, job.height = p, fixed, space, p.raw, NAN
    blank(out)
    status = measure(&job)
    if status != CONVERGED:
        out.status = <int>status
    elif isnan(loc):
        search_gaps(&job, out)
    elif loc <= job.top:
        report_at(&job, job.top - loc or 1e-300, CONVERGED, out)
        out.params[p.family.size] = loc
    else:
        out.status = <int>NO_START

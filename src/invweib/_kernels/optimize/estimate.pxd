# From a model's parameters to a search, and from its best candidate back to them.

from family.law cimport AUX, BASE, COEFFICIENT, FORM_PARAM, OUTER, SHAPE, Family, Role, has_scale
from family.law cimport TWO_TERM, is_bounded, is_signed
from family.placement cimport ByRole
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, exp, fmax, isnan, log
from libc.string cimport memcpy
from likelihood.columns cimport Columns
from likelihood.parameters cimport by_role, log_of, parameter_jets, value_of
from math.jet cimport SLOTS, Jet, constant
from math.small_matrix cimport Matrix, factorise, inverse_form
from optimize.local cimport ROUGH_GAIN, is_on_ridge
from optimize.multistart cimport search_everywhere, search_from
from optimize.nearest cimport find_nearest, parameters_at
from optimize.newton cimport take_curvature
from optimize.problem cimport Candidate, Fixed, Problem, logs_of
from optimize.starts cimport place_starts
from optimize.status cimport CONVERGED, FLAT, LIMIT, NO_SPREAD, NO_START, ONE_TIME, OUT_OF_RANGE
from optimize.status cimport PAST_BOUND, Status, has_point
from optimize.summary cimport degeneracy, find_extent, point_mass_value, summarise


# codes.RECORD has the same fields, and says what they mean.
cdef struct Record:
    double status
    double value
    double shortfall
    double moved
    double spike_is_higher
    double on_ridge
    double height
    double sd
    double logs[SLOTS]
    double params[SLOTS]
    double cov[SLOTS][SLOTS]


cdef inline int position_of(const Family* family, Role role) noexcept nogil:
    cdef int i
    for i in range(family.size):
        if family.roles[i] == role:
            return i
    return -1


cdef inline Fixed fixed_by(const Family* family, const double* params) noexcept nogil:
    cdef ByRole p = by_role(family, params), unit_outer
    cdef Fixed out = Fixed(
        log_of(&p, COEFFICIENT), log_of(&p, BASE), value_of(&p, SHAPE), value_of(&p, AUX),
        log_of(&p, FORM_PARAM),
    )
    cdef double others[SLOTS]
    cdef int i
    if isnan(value_of(&p, OUTER)):  # The log coefficient is then in proportion to the shape.
        for i in range(family.size):
            others[i] = 1 if family.roles[i] == OUTER else params[i]
        unit_outer = by_role(family, others)
        out.log_coef = 0
        out.log_base += log_of(&unit_outer, COEFFICIENT) / value_of(&unit_outer, SHAPE)
    if isnan(out.log_base):
        out.log_coef, out.log_base = NAN, 0
    return out


cdef inline Status check_data(const Problem* p) noexcept nogil:
    """CONVERGED, unless the data's extent alone rules out an estimate."""
    cdef const Fixed* fixed = &p.fixed
    cdef double least_bound = p.summary.largest_lower
    cdef bint shifts = isnan(fixed.log_coef) or isnan(fixed.aux)
    cdef bint narrows = isnan(fixed.shape)
    cdef int free = isnan(fixed.log_coef) + narrows + isnan(fixed.aux) + isnan(fixed.log_form_param)
    narrows |= isnan(fixed.log_form_param) and not is_signed(&p.family, FORM_PARAM)
    if is_bounded(&p.family) and degeneracy(&p.summary, False, False) == CONVERGED:
        if fixed.aux < least_bound or fixed.aux == least_bound and not p.summary.largest_is_exact:
            return PAST_BOUND
        narrows |= isnan(fixed.log_coef) and (isnan(fixed.aux) or fixed.aux == least_bound)
    if p.summary.ends == 1 and free > 1 and p.summary.largest_lower == p.summary.smallest_upper:
        return ONE_TIME
    cdef Status fault = degeneracy(&p.summary, shifts, narrows)
    # Beside a fixed coefficient, the rest may be unable to put a point mass where it would serve.
    cdef bint tied = fixed.log_coef > -INFINITY
    tied |= p.family.exponent == TWO_TERM and fixed.aux > 0 and p.summary.smallest_exact == INFINITY
    return CONVERGED if fault == NO_SPREAD and tied else fault


cdef inline bint stops_short_of_point_mass(const Problem* p) noexcept nogil:
    """What is fixed can keep a limit from being one, though the rows have no spread."""
    cdef double supremum = point_mass_value(&p.raw, &p.summary)
    if p.best.status != LIMIT or p.windows.count or supremum == INFINITY:
        return False
    return p.best.value < supremum - ROUGH_GAIN


cdef inline void restart(Problem* p, const double* fixed) noexcept nogil:
    memcpy(p.given, fixed, p.family.size * sizeof(double))
    p.fixed, p.penalty, p.met_spike = fixed_by(&p.family, fixed), 0, False
    p.best.status, p.highest.value, p.moved, p.remote = NO_START, -INFINITY, False, NULL
    p.approach_count, p.pareto.value = 0, -INFINITY


cdef inline void split_windows(Problem* p) noexcept nogil:
    cdef int k, count = p.logged.count
    cdef Columns* target
    p.logged.count = p.windows.count = 0
    for k in range(count):
        target = &p.windows if p.logged.at[k].sign < 0 else &p.logged
        if p.logged.at[k].size:
            target.at[target.count] = p.logged.at[k]
            target.count += 1


cdef inline bint prepare(Problem* p, const double* fixed, double* space) noexcept nogil:
    """Summarise the raw rows and put them in t; false, with the reason, if no search can help."""
    restart(p, fixed)
    find_extent(&p.raw, &p.summary)
    if check_data(p) != CONVERGED:
        p.best.status = check_data(p)
        return False
    summarise(&p.raw, has_scale(&p.family), is_bounded(&p.family), space, &p.logged, &p.summary)
    split_windows(p)
    place_starts(p)
    return True


cdef inline void keep_outer_positive(Problem* p, const double* fixed) noexcept nogil:
    """A fixed coefficient settles the sign of its log's multiple; the best of the other is 0."""
    cdef int outer = position_of(&p.family, OUTER), i
    cdef Jet params[SLOTS]
    cdef double vanishing[SLOTS]
    if outer < 0 or not isnan(fixed[outer]):
        return
    parameters_at(p, &p.best, params)
    if not isnan(params[outer].value):
        return
    for i in range(p.family.size):
        vanishing[i] = 1e-12 if i == outer else fixed[i]
    restart(p, vanishing)
    search_everywhere(p)
    if has_point(p.best.status):
        p.best.status, p.best.converged = LIMIT, False


cdef inline bint complete_start(Problem* p, const double* start, double* logs) noexcept nogil:
    """The logs of a start. What it leaves out is at its best for what it gives."""
    cdef Fixed given = fixed_by(&p.family, start)
    cdef int slot
    if not isnan(given.log_coef + given.shape + given.aux + given.log_form_param):
        logs_of(p, &given, logs)
        return True
    restart(p, start)
    if check_data(p) == CONVERGED:
        search_everywhere(p)
    for slot in range(SLOTS):
        logs[slot] = p.best.logs[slot]
    return has_point(p.best.status)


cdef inline void search(
    Problem* p, const double* fixed, const double* start, double* start_logs
) noexcept nogil:
    """Search everywhere, or from `start` unless that is NULL or has no likelihood."""
    cdef bint local = start != NULL and complete_start(p, start, start_logs)
    restart(p, fixed)
    if local:
        search_from(p, start_logs)
    else:
        search_everywhere(p)
    if has_point(p.best.status):
        keep_outer_positive(p, fixed)
    # On such data a search runs off towards a point mass or a constant cdf, if it is free to.
    cdef Status fault = degeneracy(&p.summary, True, True)
    if fault == CONVERGED or p.best.status == NO_START:
        return
    if has_point(p.best.status) and p.best.converged:
        return
    if fault == NO_SPREAD and stops_short_of_point_mass(p):
        return
    if not (p.best.status == FLAT and fault == NO_SPREAD):
        p.best.status = fault


cdef inline double parameter_from(const Problem* p, const Jet* logs, int i) noexcept nogil:
    cdef double log_value = logs[i].value
    if not isnan(p.given[i]):
        return p.given[i]
    return log_value if is_signed(&p.family, p.family.roles[i]) else exp(log_value)


cdef inline void write_covariance(
    const Candidate* c, const Jet* params, int count, Record* out
) noexcept nogil:
    """Invert the information in the coordinates, and carry it to the parameters' logs."""
    cdef Matrix information, factor
    cdef double rates[SLOTS][SLOTS]
    cdef int a, b, i
    take_curvature(&c.iterate, &c.coordinates.box.free[0], &information)
    if factorise(&information, 0, &factor):
        return
    for a in range(count):
        for i in range(SLOTS):
            rates[a][i] = params[a].d[i] if c.coordinates.box.free[i] else 0
        for b in range(a + 1):
            out.cov[a][b] = out.cov[b][a] = inverse_form(&factor, rates[a], rates[b])


cdef inline void blank(Record* out) noexcept nogil:
    cdef int i
    for i in range(<int>(sizeof(Record) // sizeof(double))):
        (<double*>out)[i] = NAN


cdef inline double value_in_data_unit(const Problem* p, double value) noexcept nogil:
    return value - p.summary.exact_weight * log(p.summary.unit)


cdef inline void report_highest(const Problem* p, Record* out) noexcept nogil:
    """With no estimate, a profile still needs to know how high the objective goes, and where."""
    cdef Jet logs[SLOTS]
    cdef Jet params[SLOTS]
    cdef int i
    if p.highest.value == -INFINITY:
        return
    out.value = value_in_data_unit(p, p.highest.value)
    for i in range(SLOTS):
        logs[i] = constant(p.highest.logs[i])
    parameter_jets(&p.family, p.given, logs, log(p.summary.unit), params)
    for i in range(p.family.size):
        out.params[i] = parameter_from(p, params, i)


cdef inline void write_record(const Problem* p, Record* out) noexcept nogil:
    cdef const Candidate* c = &p.nearest if p.moved else &p.best
    cdef Jet params[SLOTS]
    cdef int i
    blank(out)
    out.status = <int>p.best.status
    if not has_point(p.best.status):
        report_highest(p, out)
        return
    out.value = value_in_data_unit(p, p.best.value)
    out.shortfall, out.moved = fmax(0, p.best.value - c.iterate.f.value), p.moved
    out.spike_is_higher = p.met_spike and p.highest.value > p.best.value + 1e-6 * p.summary.weight
    out.on_ridge = is_on_ridge(p, &p.best)
    out.height, out.sd = p.best.iterate.at[COEFFICIENT], p.summary.sd
    for i in range(SLOTS):
        out.logs[i] = p.best.logs[i]
    parameters_at(p, c, params)
    for i in range(p.family.size):
        out.params[i] = parameter_from(p, params, i)
        if p.family.roles[i] == AUX and not isnan(c.bound):
            out.params[i] = c.bound
        elif isnan(p.given[i]) and not is_signed(&p.family, p.family.roles[i]):
            if params[i].value != -INFINITY and not DBL_MIN <= out.params[i] < INFINITY:
                out.status = <int>OUT_OF_RANGE
    # At a limit the curvature describes nothing, unless only the bound has run off.
    if p.best.converged and not p.moved:
        write_covariance(c, params, p.family.size, out)


cdef inline void report(Problem* p, Record* out) noexcept nogil:
    p.moved = False
    write_record(p, out)
    if out.status == <int>OUT_OF_RANGE:
        find_nearest(p)
        write_record(p, out)

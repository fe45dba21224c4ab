# From a model's parameters to a search, and from its best candidate back to them.

from family.law cimport AUX, BASE, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY
from family.law cimport MARSHALL_OLKIN, OUTER, SHAPE, Family, Role, has_scale, is_bounded, is_signed
from family.placement cimport ByRole
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, exp, fabs, fmax, isfinite, isnan, log
from likelihood.parameters cimport by_role, log_of, parameter_jets, value_of
from math.jet cimport SLOTS, Jet
from math.simd cimport LOG_VAST, lane
from math.small_matrix cimport Matrix, factorise, forward_solve
from optimize.coordinates cimport to_law
from optimize.multistart cimport search_everywhere, search_from
from optimize.newton cimport gather
from optimize.problem cimport NO_BOUND, Candidate, Fixed, Problem, logs_of, search_locally
from optimize.status cimport CONVERGED, LIMIT, NO_START, NOT_CONVERGED, OUT_OF_RANGE, PAST_BOUND
from optimize.status cimport UNBOUNDED, Status, has_point, is_attained
from optimize.summary cimport degeneracy, find_extent, summarise

cdef enum:
    MOST_RETREATS = 20  # each all but reaches the range, so a few are enough where any will do


# codes.RECORD has the same fields, and says what they mean.
cdef struct Record:
    double status
    double value
    double shortfall
    double rises_inward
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
    narrows |= isnan(fixed.log_form_param) and not is_signed(&p.family, FORM_PARAM)
    if is_bounded(&p.family) and degeneracy(&p.summary, False, False) == CONVERGED:
        if fixed.aux < least_bound or fixed.aux == least_bound and not p.summary.largest_is_exact:
            return PAST_BOUND
        narrows |= isnan(fixed.log_coef) and (isnan(fixed.aux) or fixed.aux == least_bound)
    return degeneracy(&p.summary, shifts, narrows)


cdef inline void restart(Problem* p, const double* fixed) noexcept nogil:
    p.fixed = fixed_by(&p.family, fixed)
    p.shortfall, p.least_aux, p.remote = 0, -INFINITY, NULL
    p.best.status = p.attained.status = NO_START


cdef inline bint prepare(Problem* p, const double* fixed, double* space) noexcept nogil:
    """Summarise the raw rows and put them in t; false, with the reason, if no search can help."""
    restart(p, fixed)
    find_extent(&p.raw, &p.summary)
    if check_data(p) != CONVERGED:
        p.best.status = check_data(p)
        return False
    summarise(&p.raw, has_scale(&p.family), is_bounded(&p.family), space, &p.logged, &p.summary)
    return True


cdef inline void parameters_at(
    const Problem* p, const Candidate* c, const double* fixed, Jet* out
) noexcept nogil:
    cdef Jet logs[SLOTS]
    to_law(&c.coordinates, c.iterate.at, logs)
    parameter_jets(&p.family, fixed, logs, log(p.summary.unit), out)


cdef inline double largest_log(const Problem* p, const double* fixed) noexcept nogil:
    cdef Jet params[SLOTS]
    cdef double size, largest = 0
    cdef int i
    parameters_at(p, &p.best, fixed, params)
    for i in range(p.family.size):
        size = fabs(lane(params[i].value, 0))
        if isfinite(size) and not (is_bounded(&p.family) and p.family.roles[i] == AUX):
            largest = fmax(largest, size)
    return largest


cdef inline int runaway_slot(const Problem* p) noexcept nogil:
    """The law's parameter along which its limits lie."""
    if p.family.exponent == KUMARASWAMY and isnan(p.fixed.aux):
        return AUX
    return FORM_PARAM


cdef inline void fix_runaway(Problem* p, double log_value) noexcept nogil:
    p.current = p.best
    p.current.coordinates.box.free[runaway_slot(p)] = False
    p.current.coordinates.fixed[runaway_slot(p)] = log_value


cdef inline double step_back(const Problem* p, double excess) noexcept nogil:
    """The runaway's log at which the parameters' logs are `excess` times smaller, or else nan."""
    cdef double now = p.best.logs[runaway_slot(p)], step = log(excess) + 0.02
    if runaway_slot(p) == AUX:  # They grow as aux or as 1 / aux, at a peak as well as at a limit.
        if p.best.logs[<int>COEFFICIENT] > fabs(p.best.logs[<int>SHAPE]):
            return now + step
        return now - step
    if p.best.status != LIMIT or not isnan(p.fixed.log_form_param) or now > -1:
        return NAN
    if p.family.form == EXPONENTIATED:  # Towards Pareto's law they grow as 1 / power.
        return now + step
    if p.family.form == MARSHALL_OLKIN and not has_scale(&p.family):  # These grow as -log tilt.
        return now * exp(-step)
    return NAN


cdef inline void retreat(Problem* p, const double* fixed) noexcept nogil:
    """Step back from a limit until the parameters fit in doubles, if it is what keeps them out."""
    cdef Candidate original = p.best
    cdef double excess, log_value
    cdef int _
    for _ in range(MOST_RETREATS):
        excess = largest_log(p, fixed) / LOG_VAST
        if excess <= 1:
            p.shortfall = original.iterate.f.value - p.best.iterate.f.value
            return
        log_value = step_back(p, excess)
        if isnan(log_value):
            break
        fix_runaway(p, log_value)
        search_locally(p)
        if not has_point(p.current.status):
            break
        p.best = p.current
        p.best.status, p.best.converged = LIMIT, False
        if is_attained(p.attained.status) and p.attained.iterate.f.value > p.best.iterate.f.value:
            if p.attained.iterate.f.value < original.iterate.f.value:
                p.best = p.attained
    p.best = original


cdef inline void keep_outer_positive(Problem* p, const double* fixed) noexcept nogil:
    """A fixed coefficient settles the sign of its log's multiple; the best of the other is 0."""
    cdef int outer = position_of(&p.family, OUTER), i
    cdef Jet params[SLOTS]
    cdef double vanishing[SLOTS]
    if outer < 0 or not isnan(fixed[outer]):
        return
    parameters_at(p, &p.best, fixed, params)
    if not isnan(lane(params[outer].value, 0)):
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
    if has_point(p.best.status):
        retreat(p, fixed)
    if p.best.status == UNBOUNDED or p.best.status == NOT_CONVERGED:
        if degeneracy(&p.summary, True, True) != CONVERGED:
            p.best.status = degeneracy(&p.summary, True, True)


cdef inline void write_covariance(
    const Candidate* c, const Jet* params, int count, Record* out
) noexcept nogil:
    """Invert the information in the coordinates, and carry it to the parameters' logs."""
    cdef Matrix information
    cdef int slots[SLOTS]
    cdef double root[SLOTS][SLOTS]
    cdef int a, b, i, size = gather(&c.iterate, c.coordinates.box.free, slots, &information)
    if not factorise(&information):
        return
    for a in range(count):
        for i in range(size):
            root[a][i] = lane(params[a].d[slots[i]], 0)
        forward_solve(&information, root[a])
        for b in range(a + 1):
            out.cov[a][b] = 0
            for i in range(size):
                out.cov[a][b] += root[a][i] * root[b][i]
            out.cov[b][a] = out.cov[a][b]


cdef inline void report(const Problem* p, const double* fixed, Record* out) noexcept nogil:
    cdef const Candidate* c = &p.best
    cdef Jet params[SLOTS]
    cdef double log_value
    cdef int i
    for i in range(<int>(sizeof(Record) // sizeof(double))):
        (<double*>out)[i] = NAN
    out.status = <int>c.status
    if not has_point(c.status):
        return
    out.value = c.iterate.f.value - p.summary.exact_weight * log(p.summary.unit)
    out.shortfall, out.rises_inward, out.sd = p.shortfall, c.rises_inward, p.summary.sd
    for i in range(SLOTS):
        out.logs[i] = c.logs[i]
    parameters_at(p, c, fixed, params)
    for i in range(p.family.size):
        log_value = lane(params[i].value, 0)
        if not isnan(fixed[i]):
            out.params[i] = fixed[i]
        elif is_signed(&p.family, p.family.roles[i]):
            out.params[i] = log_value
        elif is_bounded(&p.family) and p.family.roles[i] == AUX and not isnan(c.bound):
            out.params[i] = c.bound
        else:
            out.params[i] = exp(log_value)
            if log_value != -INFINITY and not DBL_MIN <= out.params[i] < INFINITY:
                out.status = <int>OUT_OF_RANGE
    # At a limit the curvature describes nothing, unless only the bound has run off.
    if is_attained(c.status) or c.status == LIMIT and c.bound == NO_BOUND and c.converged:
        write_covariance(c, params, p.family.size, out)

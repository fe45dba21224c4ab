# Which charts to climb on, and from where. Part of search.pyx.
#
# A closed edge (a term of 0, the bound on the largest value or at infinity) is a face: a chart
# of its own with that parameter held. So no climb has to converge onto a constraint.


cdef double natural_slope(const Problem* p) noexcept nogil:
    return (1.3 if p.table.form == EXPONENTIATED else 1.8) / p.survey.spread


cdef double t_at(const Problem* p, double x) noexcept nogil:
    """By the data's own arithmetic, so that a bound on a row lies exactly on it."""
    cdef Column column = Column(EXACT, 1, 1, &x, NULL, NULL)
    cdef double t
    kernels.take_logs(&column, p.survey.unit, &t, NULL)
    return t


cdef void logs_of(const Problem* p, const Given* given, double* logs) noexcept nogil:
    cdef double log_unit = log(p.survey.unit)
    logs[LEVEL] = given.log_coefficient + given.shape * (given.log_base - log_unit)
    logs[SHAPE], logs[EXTRA], logs[TILT] = log(given.shape), 0, log(given.tilt)
    if p.table.exponent == TWO_TERM:
        logs[EXTRA] = log(given.extra) - log_unit
    elif p.table.exponent == TRUNCATED:
        logs[EXTRA] = t_at(p, given.extra)


cdef void use_chart(Problem* p, Given held) noexcept nogil:
    """Make current the chart of the parameters that `held` leaves free."""
    cdef Chart* chart = &p.current.chart
    cdef Box* box = &chart.box
    cdef double log_slope = log(natural_slope(p))
    chart.exponent, chart.form = p.table.exponent, p.table.form
    chart.linear_only = held.log_coefficient == -INFINITY and isnan(held.extra)
    if held.log_coefficient == -INFINITY and isnan(held.shape):
        held.shape = 1  # It shapes a term that is absent.
    logs_of(p, &held, chart.held)
    chart.held[LEVEL] = held.log_coefficient
    chart.level_per_shape = held.log_base - log(p.survey.unit)
    chart.floor = t_at(p, p.survey.floor) if chart.exponent == TRUNCATED else 0
    chart.spread, chart.log_slope = p.survey.spread, log_slope
    p.current.bound = held.extra
    box.free[LEVEL] = isnan(held.log_coefficient) or chart.linear_only
    box.free[SHAPE] = isnan(held.shape)
    box.free[EXTRA] = isnan(held.extra) and not chart.linear_only
    box.free[TILT] = isnan(held.tilt)

    box.low[SHAPE], box.high[SHAPE] = log_slope - 35, log_slope + 16
    if box.free[LEVEL]:
        box.low[SHAPE] = log_slope - (13 if chart.exponent == TWO_TERM else 19)
    box.low[EXTRA], box.high[EXTRA] = -12, 16
    if chart.exponent == TRUNCATED:
        box.low[EXTRA], box.high[EXTRA] = -30, log(300 / chart.spread)
    # The ends in tilt are where doubles run out, or where the limit is as good as reached.
    if chart.form == EXPONENTIATED:
        box.low[LEVEL], box.high[LEVEL] = -1e9, 1e9
        box.low[TILT], box.high[TILT] = -asinh(600), asinh(600)
        if box.free[SHAPE]:
            box.low[TILT] = -asinh(log(1000 * fmax(p.survey.weight, 10)))
    else:
        box.low[LEVEL], box.high[LEVEL] = -20, 16
        box.low[TILT] = -asinh(600)
        box.high[TILT] = asinh(25 if box.free[LEVEL] else 600)


cdef void try_from(Problem* p, const double* at) noexcept nogil:
    cdef int slot
    for slot in range(SLOTS):
        p.current.spot.at[slot] = at[slot]
    ascend(p)
    consider(p)


cdef void try_from_logs(Problem* p, const double* logs) noexcept nogil:
    cdef double at[SLOTS]
    coordinates_of(&p.current.chart, logs, at)
    try_from(p, at)


cdef void try_seed(Problem* p, double steepness, double extra, double tilt) noexcept nogil:
    """Climb from a cdf through the data's centre, `steepness` times as steep as the data."""
    cdef Chart* chart = &p.current.chart
    cdef Chart loose = chart[0]
    cdef double at[SLOTS]
    cdef double logs[SLOTS]
    cdef double slope = fmin(natural_slope(p), -12 / p.survey.lowest), matched, log_rate
    at[LEVEL], at[EXTRA], at[TILT] = 0, extra, tilt
    if chart.form == EXPONENTIATED:
        at[LEVEL] = -0.4
        if (sinh(tilt) if chart.box.free[TILT] else chart.held[TILT]) < -1:
            at[LEVEL], slope = 0, -1 / p.survey.lowest  # Near Pareto's law, start below the data.
    at[SHAPE] = log(slope * steepness)
    if chart.box.free[LEVEL]:
        try_from(p, at)
        # A held shape can be so steep that the lowest row has no likelihood from here.
        if p.current.outcome == NO_START and not chart.box.free[SHAPE]:
            logs_at(chart, at, logs)
            logs[LEVEL] = exp(logs[SHAPE]) * p.survey.lowest
            logs[EXTRA] = p.survey.lowest if chart.exponent == TWO_TERM else logs[EXTRA]
            try_from_logs(p, logs)
        return
    # With the level held, the seed's shape and its height cannot both be had: try each.
    loose.box.free[LEVEL] = True
    logs_at(&loose, at, logs)
    try_from_logs(p, logs)
    if chart.box.free[SHAPE]:
        matched = (logs[LEVEL] - chart.held[LEVEL]) / chart.level_per_shape
        if not 0 < matched < INFINITY:
            matched = 1 / (fabs(chart.level_per_shape) - p.survey.lowest)
        log_rate = logs[LEVEL] + logs[SHAPE]
        logs[SHAPE] = log(matched)
        try_from_logs(p, logs)
        if chart.exponent == TRUNCATED:  # For a small shape, only level times shape matters.
            logs[SHAPE] = log_rate - chart.held[LEVEL]
            try_from_logs(p, logs)


cdef double tilt_for_level(const Problem* p) noexcept nogil:
    """Near a limit in which the shape vanishes, z at the centre is about |log tilt|."""
    cdef const Chart* chart = &p.current.chart
    cdef double z = exp(fmin(chart.held[LEVEL], 6.3))
    cdef int _
    for _ in range(4):
        z = chart.held[LEVEL] + natural_slope(p) * chart.level_per_shape / z
        z = exp(fmax(0, fmin(z, 6.3)))
    return asinh(z) if chart.form == EXPONENTIATED else -asinh(z)


cdef void try_tilts(Problem* p, double extra) noexcept nogil:
    """Climb from one seed in each basin that the tilt can have."""
    cdef const Chart* chart = &p.current.chart
    if not chart.box.free[TILT]:
        try_seed(p, 1, extra, 0)
    elif chart.form == MARSHALL_OLKIN:
        try_seed(p, 1, extra, 1.5)
        try_seed(p, 1, extra, -3)
        if chart.exponent == TRUNCATED or p.survey.censored or not chart.box.free[LEVEL]:
            try_seed(p, 1, extra, -1)
            try_seed(p, 1, extra, 2.7)
    else:
        try_seed(p, 1, extra, 0.5)
        if chart.box.free[SHAPE]:
            try_seed(p, 1, extra, -2.2)
        if chart.box.free[SHAPE] and not chart.box.free[LEVEL]:
            try_seed(p, 1, extra, 2.5)
    if chart.box.free[TILT] and chart.box.free[SHAPE] and not chart.box.free[LEVEL]:
        try_seed(p, 1, extra, tilt_for_level(p))


# Seeds (steepness, extra, tilt) for the ways in which two terms can share the work: a shallow
# power term, a steep one for the lowest values, and each end of the tilt.
cdef double[11][3] MIXTURES = [
    [0.3, 0, 0.5], [3, 1.5, 0.5], [3, 2.2, -0.5], [8, 2.6, 0], [16, 3.2, 0],
    [1, 1, -1], [1, 2, -1.2], [1, -2, -1.3], [1, -3.3, -1.5], [1, 0, 4], [0.3, 0.8, 2.5],
]


cdef void try_mixtures(Problem* p) noexcept nogil:
    cdef const Box* box = &p.current.chart.box
    cdef int k
    for k in range(11):
        if box.free[SHAPE] if k < 5 else box.free[TILT] and (k < 9 or box.free[SHAPE]):
            try_seed(p, MIXTURES[k][0], MIXTURES[k][1], MIXTURES[k][2])


cdef void search_two_term(Problem* p) noexcept nogil:
    cdef Given face
    cdef double logs[SLOTS]
    cdef bint free_linear = isnan(p.held.extra), free_power = isnan(p.held.log_coefficient)
    if free_linear and p.held.log_coefficient != -INFINITY:
        face = p.held
        face.extra = 0
        use_chart(p, face)
        try_tilts(p, 0)
        if p.best.outcome == EDGE and free_power:
            p.least_mix = asinh(-7)
    # With a free shape, the face without the power term lies within the one just searched.
    if free_power and p.held.extra != 0 and not (free_linear and isnan(p.held.shape)):
        face = p.held
        face.log_coefficient = -INFINITY
        use_chart(p, face)
        try_tilts(p, 0)
    use_chart(p, p.held)
    if p.best.outcome == LEANING_EDGE or p.best.outcome == LIMIT:
        logs = p.best.logs
        if logs[EXTRA] == -INFINITY:
            logs[EXTRA] = fmin(logs[LEVEL] + logs[SHAPE], 0) - 3
        else:
            logs[LEVEL] = logs[EXTRA] - 3
        try_from_logs(p, logs)
    try_tilts(p, 0)
    if p.held.extra != 0 and p.held.log_coefficient != -INFINITY:
        try_mixtures(p)


cdef double nearest_end(const Problem* p, double bound) noexcept nogil:
    """The upper end of a row or window closest to `bound`; the likelihood has a kink there."""
    cdef const Column* column
    cdef const double* ends
    cdef double nearest = NO_BOUND
    cdef Py_ssize_t row
    cdef int k
    for k in range(p.raw.count):
        column = &p.raw.columns[k]
        if column.kind != EXACT and column.kind != RIGHT:
            ends = column.second if column.kind == INTERVAL else column.first
            for row in range(column.size):
                if ends[row] > p.survey.floor and fabs(ends[row] - bound) < fabs(nearest - bound):
                    nearest = ends[row]
    return nearest


cdef void settle_bound(Problem* p) noexcept nogil:
    """If the last climb stalled with a free bound, try the kink next to it."""
    cdef Given face = p.held
    cdef double logs[SLOTS]
    if p.best.outcome != STRAGGLER or not p.best.chart.box.free[EXTRA]:
        return
    logs = p.best.logs
    face.extra = nearest_end(p, p.survey.unit * exp(logs[EXTRA]))
    use_chart(p, face)
    logs[EXTRA] = p.current.chart.held[EXTRA]
    try_from_logs(p, logs)


cdef void search_free_bound(Problem* p) noexcept nogil:
    cdef Given face = p.held
    if p.survey.floor_attained:
        face.extra = p.survey.floor
        use_chart(p, face)
        try_tilts(p, 0)
        # The family is closed under right truncation, so with the tilt free, or none, a lower
        # bound always fits complete data better.
        if not p.survey.censored and (
            p.table.form == PLAIN or isnan(p.held.tilt) or p.held.tilt >= 0.5
        ):
            return
    face.extra = NO_BOUND
    use_chart(p, face)
    try_tilts(p, 0)
    use_chart(p, p.held)
    p.least_mix = -12 - log(fmax(p.survey.weight, 1)) if p.survey.floor_attained else -INFINITY
    try_tilts(p, -1.5)
    try_tilts(p, 0.7)
    settle_bound(p)


cdef void search_from(Problem* p, const Given* start) noexcept nogil:
    """Climb from the caller's start alone, and onto the edge if that is where it leads."""
    cdef Given face = p.held
    cdef double logs[SLOTS]
    cdef int slot = EXTRA
    logs_of(p, start, logs)
    if p.table.exponent == TRUNCATED and isnan(p.held.extra):
        if p.survey.floor_attained:
            face.extra = p.survey.floor
            use_chart(p, face)
            logs[EXTRA] = p.current.chart.floor
            try_from_logs(p, logs)
            if not p.survey.censored and p.current.pull[EXTRA] <= 0:
                return
        use_chart(p, p.held)
        logs[EXTRA] = fmax(t_at(p, start.extra), p.current.chart.floor + 0.1 * p.survey.spread)
    elif p.table.exponent == TWO_TERM:  # A start on an edge moves just inside it.
        if isnan(p.held.extra) and logs[EXTRA] == -INFINITY:
            logs[EXTRA] = fmin(logs[LEVEL] + logs[SHAPE], 0) - 5
        if isnan(p.held.log_coefficient) and logs[LEVEL] == -INFINITY:
            logs[LEVEL] = logs[EXTRA] - 5
    use_chart(p, p.held)
    try_from_logs(p, logs)
    if p.table.exponent == TRUNCATED:
        settle_bound(p)
    if p.table.exponent == POWER or p.best.outcome != LIMIT:
        return
    logs = p.best.logs
    if p.table.exponent == TWO_TERM and logs[LEVEL] < logs[EXTRA] - 10:
        slot = LEVEL
    if slot == LEVEL and isnan(p.held.log_coefficient):
        face.log_coefficient = logs[LEVEL] = -INFINITY
    elif slot == EXTRA and isnan(p.held.extra):
        face.extra = 0 if p.table.exponent == TWO_TERM else NO_BOUND
        logs[EXTRA] = -INFINITY if p.table.exponent == TWO_TERM else t_at(p, NO_BOUND)
    use_chart(p, face)
    p.best.spot.value -= 1e-8 * p.survey.weight  # The edge wins a tie with the way there.
    try_from_logs(p, logs)


cdef void retreat(Problem* p) noexcept nogil:
    """Step back from the Pareto limit until theta, about (min x)^shape, fits in a double."""
    cdef double excess, supremum = p.best.spot.value
    cdef int _
    for _ in range(20):
        excess = fabs(p.best.logs[LEVEL] + exp(p.best.logs[SHAPE]) * log(p.survey.unit)) / 690
        if p.best.outcome != LIMIT or not 1 < excess < INFINITY or p.best.logs[TILT] > -1:
            return
        if not (p.table.form == EXPONENTIATED and isnan(p.held.tilt)):
            return
        p.current = p.best
        p.current.chart.box.free[TILT] = False
        p.current.chart.held[TILT] = p.best.logs[TILT] + log(excess) + 0.02
        ascend(p)
        if p.current.outcome > STRAGGLER:
            return
        p.best = p.current
        p.best.outcome = LIMIT
        if p.attained.outcome < LIMIT and p.attained.spot.value > p.best.spot.value:
            p.best = p.attained
        p.shortfall = supremum - p.best.spot.value


cdef Outcome check_data(const Problem* p) noexcept nogil:
    """PEAK, unless the data's extent alone rules out an estimate."""
    cdef const Survey* s = &p.survey
    cdef bint moves = isnan(p.held.log_coefficient) or isnan(p.held.extra)
    cdef bint narrows = isnan(p.held.shape) or isnan(p.held.tilt)
    if not s.valid or s.floor == 0 and s.ceiling == INFINITY:
        return BAD_DATA
    if p.table.exponent == TRUNCATED:
        if p.held.extra < s.floor or p.held.extra == s.floor and not s.floor_attained:
            return PAST_BOUND
        narrows |= isnan(p.held.log_coefficient) and (isnan(p.held.extra) or p.held.extra == s.floor)
    if (moves or narrows) and (s.floor == 0 or s.ceiling == INFINITY):
        return ONE_SIDED
    if moves and narrows and s.floor <= s.ceiling:
        return NO_SPREAD
    return PEAK


cdef bint prepare(Problem* p, double* space) noexcept nogil:
    """Survey the raw rows and put them in t; false, with the reason, if no search can help."""
    p.shortfall, p.least_mix, p.remote = 0, -INFINITY, NULL
    p.table = p.raw
    find_extent(&p.raw, &p.survey)
    p.best.outcome = check_data(p)
    if p.best.outcome != PEAK:
        return False
    if p.survey.floor == 0:
        p.survey.floor = 5e-324
    write_logs(kernels, &p.raw, p.survey.floor, space, &p.table)
    find_centre(&p.table, &p.survey)
    write_logs(kernels, &p.raw, p.survey.unit, space, &p.table)
    # A term this much steeper than the data can only be fitting its few lowest rows.
    p.spike = log(natural_slope(p) * fmax(30, p.survey.weight / 8))
    p.best.outcome = p.attained.outcome = NO_START
    return True


cdef void search(Problem* p, const Given* start) noexcept nogil:
    if start != NULL and not isnan(start.log_coefficient + start.shape + start.tilt):
        search_from(p, start)
    elif p.table.exponent == TWO_TERM:
        search_two_term(p)
    elif p.table.exponent == TRUNCATED and isnan(p.held.extra):
        search_free_bound(p)
    else:
        use_chart(p, p.held)
        try_tilts(p, 0)
    p.least_mix = -INFINITY
    retreat(p)

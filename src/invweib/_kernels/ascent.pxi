# One climb on one chart, and the verdict on where it ended. Part of search.pyx.

# codes.Outcome holds the same numbers.
cdef enum Outcome:
    PEAK
    EDGE
    LEANING_EDGE
    LIMIT
    STRAGGLER
    BAD_DATA
    ONE_SIDED
    NO_SPREAD
    PAST_BOUND
    UNBOUNDED
    SPIKE
    NO_START


# Parameters as the caller gives them, in the data's unit; nan where a held one is free.
cdef struct Given:
    double log_coefficient
    double log_base
    double shape
    double extra
    double tilt


cdef struct Candidate:
    Outcome outcome
    bint summit  # Newton's method converged on this chart
    Chart chart
    Spot spot
    double logs[SLOTS]
    double pull[SLOTS]  # the relative gradient, which tells whether an edge is a maximum
    double bound  # in x, where the chart holds it


cdef struct Problem:
    Table raw
    Table table
    Survey survey
    Given held
    double spike  # the log of the shape beyond which a climb is in the spike
    double least_mix  # a climb below this EXTRA is heading for an edge already known
    Candidate current
    Candidate best
    Candidate attained  # the best that is not a limit
    double shortfall  # of `best` from a limit whose parameters no double can hold
    # Where set, sums come from here and not from `table`.
    void (*remote)(void* owner, const double* law, double* sums) noexcept nogil
    void* owner


cdef double NO_BOUND = 1e300
cdef const Vectorised* kernels = <const Vectorised*>PyCapsule_GetPointer(
    load("likelihood").vectorised, "invweib.vectorised"
)


cdef void jets_at(const Chart* chart, const double* at, Jet* logs) noexcept nogil:
    unfold(chart, at, logs)


cdef void coordinates_of(const Chart* chart, const double* logs, double* at) noexcept nogil:
    fold(chart, logs, at)


cdef void logs_at(const Chart* chart, const double* at, double* logs) noexcept nogil:
    cdef Jet jets[SLOTS]
    cdef int slot
    jets_at(chart, at, jets)
    for slot in range(SLOTS):
        logs[slot] = lane(jets[slot].value, 0)


cdef bint has_both_terms(const Problem* p, const double* logs) noexcept nogil:
    return p.table.exponent == TWO_TERM and logs[LEVEL] > -INFINITY and logs[EXTRA] > -INFINITY


cdef bint in_spike(const Problem* p, const Candidate* c) noexcept nogil:
    # A small tilt with a large shape is the Pareto limit, whose likelihood is bounded.
    return (
        c.chart.box.free[SHAPE]
        and has_both_terms(p, c.logs)
        and c.logs[SHAPE] + fmin(0, c.logs[TILT]) > p.spike
    )


cdef bint evaluate(void* context, Spot* spot) noexcept nogil:
    cdef Problem* p = <Problem*>context
    cdef Candidate* c = &p.current
    cdef Jet jets[SLOTS]
    cdef double law[SLOTS]
    cdef double sums[SUMS]
    cdef int slot
    jets_at(&c.chart, spot.at, jets)
    for slot in range(SLOTS):
        law[slot] = c.logs[slot] = lane(jets[slot].value, 0)
    law[SHAPE], law[TILT] = exp(law[SHAPE]), exp(law[TILT])
    if p.remote != NULL:
        p.remote(p.owner, law, sums)
    else:
        kernels.total(&p.table, law, 2, sums)
    pull_back(jets, sums, spot)
    for slot in range(SLOTS):
        c.pull[slot] = sums[1 + slot]
    return not (in_spike(p, c) or c.chart.box.free[EXTRA] and spot.at[EXTRA] < p.least_mix)


cdef bint presses(const Problem* p, const Candidate* c, int slot) noexcept nogil:
    """Is the likelihood still rising steeply where the box ends?"""
    cdef double at = c.spot.at[slot], slope = c.spot.gradient[slot]
    cdef double steep = 0.3 + 1e-4 * p.survey.weight
    return c.chart.box.free[slot] and (
        at > c.chart.box.high[slot] - 1e-6 and slope > steep
        or at < c.chart.box.low[slot] + 1e-6 and slope < -steep
    )


cdef Outcome verdict(const Problem* p, const Candidate* c, Ending ending) noexcept nogil:
    cdef const Chart* chart = &c.chart
    cdef int slot
    if ending == LOST:
        return NO_START
    if ending == ABANDONED:
        return SPIKE if in_spike(p, c) else NO_START
    if presses(p, c, LEVEL) or presses(p, c, SHAPE):
        return UNBOUNDED
    if ending == STALLED:
        return STRAGGLER
    if ending == FLAT:
        # Censored rows alone can prefer a flat cdf or a step, which is no family to tend to.
        if p.survey.located or (
            chart.box.free[SHAPE] and fabs(c.spot.at[SHAPE] - chart.log_slope) < 2.5
        ):
            return LIMIT
        return UNBOUNDED
    if chart.exponent == TWO_TERM and (
        isnan(p.held.extra) and c.logs[EXTRA] == -INFINITY
        or isnan(p.held.log_coefficient) and c.logs[LEVEL] == -INFINITY
    ):
        slot = EXTRA if c.logs[EXTRA] == -INFINITY else LEVEL
        return LEANING_EDGE if c.pull[slot] > 1e-9 * p.survey.weight else EDGE
    if chart.exponent == TRUNCATED and isnan(p.held.extra) and c.bound == NO_BOUND:
        return LIMIT
    return PEAK


cdef void ascend(Problem* p) noexcept nogil:
    """Climb from the current candidate's position, and judge it."""
    cdef Candidate* c = &p.current
    cdef Slope slope = Slope(evaluate, p, 1e-13 * p.survey.weight)
    cdef Ending ending = climb(&slope, &c.chart.box, &c.spot)
    logs_at(&c.chart, c.spot.at, c.logs)
    c.summit = ending == SUMMIT
    c.outcome = verdict(p, c, ending)


cdef void consider(Problem* p) noexcept nogil:
    """Keep the current candidate if it is the best so far."""
    cdef Candidate* c = &p.current
    cdef double margin = 1e-12 * p.survey.weight
    if c.outcome > STRAGGLER:
        if p.best.outcome > c.outcome:
            p.best.outcome = c.outcome
        return
    if c.outcome < LIMIT and (p.attained.outcome > LIMIT or c.spot.value > p.attained.spot.value):
        p.attained = c[0]
    # A climb that only creeps up on a known edge or peak must not displace it.
    if c.outcome >= LIMIT:
        margin *= 1e3
    elif p.best.outcome >= LEANING_EDGE:
        margin = -margin
    if p.best.outcome > STRAGGLER or c.spot.value > p.best.spot.value + margin:
        p.best = c[0]

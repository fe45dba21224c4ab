# Coordinates for the search, which do not depend on the data's unit.
#
# With t = 0 at the data's centre, the four coordinates are
#   LEVEL  the height of the cdf at t = 0 (form.anchor)
#   SHAPE  the log of that height's slope in t
#   EXTRA  two-term: asinh of the log of the 1/x term's slope, while it is the smaller term;
#          truncated: the log of the bound's distance past the data
#   TILT   asinh(log tilt)
# The data pins the first two whatever the tilt, so the likelihood's long ridges run straight
# along the last. Where the caller holds the level, SHAPE is log shape itself.

cimport form as forms
from decay cimport Decay, bare_point, decay, log_m
from exponent cimport points
from jet cimport (
    Jet,
    add,
    constant,
    jet_exp,
    jet_log,
    jet_sinh,
    jet_softplus,
    minus,
    of_log_z,
    pair,
    plus,
    variable,
)
from law cimport EXTRA, LEVEL, SHAPE, SLOTS, TILT, TRUNCATED, TWO_TERM, Exponent, Form, Law, Point
from libc.math cimport INFINITY, asinh, exp, log
from newton cimport Box, Spot
from simd cimport lane, splat, vec, vexp


cdef struct Chart:
    Exponent exponent
    Form form
    Box box
    double held[SLOTS]  # the logs of (level, shape, extra, tilt), where not free
    double level_per_shape  # a held level is held[LEVEL] + this times the shape
    bint linear_only  # the power term is absent, and LEVEL moves the 1/x term
    double floor  # truncated: a free bound lies above this t
    double spread
    double log_slope  # the SHAPE that the data's spread suggests


cdef inline Jet coordinate(const Chart* chart, const double* at, int slot) noexcept nogil:
    if chart.box.free[slot]:
        return variable(splat(at[slot]), slot)
    return constant(splat(chart.held[slot]))


cdef inline void unfold(const Chart* chart, const double* at, Jet* logs) noexcept nogil:
    """The logs of the law's parameters, as functions of the coordinates."""
    cdef Jet log_z, log_steepness, depth, odds, lesser
    cdef Point p
    cdef Decay d
    cdef int slot
    for slot in range(SLOTS):
        logs[slot] = coordinate(chart, at, slot)
    if chart.box.free[TILT]:
        logs[TILT] = jet_sinh(logs[TILT])
    if chart.box.free[EXTRA] and chart.exponent == TRUNCATED:
        logs[EXTRA] = add(constant(splat(chart.floor)), splat(chart.spread), jet_exp(logs[EXTRA]))
    elif chart.box.free[EXTRA]:
        logs[EXTRA] = jet_sinh(logs[EXTRA])
    if not chart.box.free[LEVEL]:
        logs[LEVEL] = add(logs[LEVEL], splat(chart.level_per_shape), jet_exp(logs[SHAPE]))
        return

    forms.anchor(chart.form, logs[LEVEL], logs[TILT], &log_z, &log_steepness)
    logs[LEVEL] = log_z
    if chart.box.free[SHAPE]:
        logs[SHAPE] = minus(logs[SHAPE], log_steepness)
    if chart.exponent == TRUNCATED:
        depth = plus(logs[SHAPE], jet_log(logs[EXTRA]))
        p = bare_point(vexp(depth.value), depth.value)
        d = decay(&p)
        logs[LEVEL] = minus(log_z, of_log_z(depth, log_m(&d)))
    elif chart.linear_only:
        logs[LEVEL], logs[EXTRA] = constant(splat(-INFINITY)), log_z
    elif chart.box.free[EXTRA]:
        odds = minus(logs[EXTRA], log_steepness)
        odds.value += chart.log_slope
        lesser = jet_softplus(odds)
        logs[LEVEL] = minus(log_z, lesser)
        logs[EXTRA] = plus(log_z, minus(odds, lesser))


cdef inline void fold(const Chart* chart, const double* logs, double* at) noexcept nogil:
    """The inverse of `unfold`."""
    cdef Law law = Law(
        splat(logs[LEVEL]), splat(exp(logs[SHAPE])), splat(logs[SHAPE]),
        splat(logs[EXTRA]), splat(exp(logs[TILT])), splat(logs[TILT]),
    )
    cdef vec centre = splat(0)
    cdef Point p
    cdef Jet log_z, log_steepness
    at[LEVEL], at[SHAPE], at[EXTRA], at[TILT] = 0, logs[SHAPE], 0, asinh(logs[TILT])
    if chart.box.free[EXTRA] and chart.exponent == TRUNCATED:
        at[EXTRA] = log((logs[EXTRA] - chart.floor) / chart.spread)
    elif chart.box.free[EXTRA]:
        at[EXTRA] = asinh(logs[EXTRA])
    elif chart.exponent == TWO_TERM and not chart.linear_only:
        law.extra = splat(-INFINITY)  # A held 1/x term is left out of the height.
    if chart.box.free[LEVEL]:
        points(chart.exponent, &law, 0, &centre, &p, 1)
        at[LEVEL] = forms.height_at(chart.form, &law, &p)
        forms.anchor(
            chart.form, constant(splat(at[LEVEL])), constant(law.log_tilt), &log_z, &log_steepness
        )
        at[SHAPE] += lane(log_steepness.value, 0)
        if chart.box.free[EXTRA] and chart.exponent == TWO_TERM:
            at[EXTRA] = asinh(
                logs[EXTRA] - logs[LEVEL] + lane(log_steepness.value, 0) - chart.log_slope
            )


cdef inline void pull_back(const Jet* logs, const double* sums, Spot* spot) noexcept nogil:
    """From relative derivatives in the law's parameters to derivatives in the coordinates."""
    cdef double slopes[SLOTS][SLOTS]
    cdef double first[SLOTS]
    cdef double bent[SLOTS]
    cdef bint moves[SLOTS]
    cdef double total
    cdef int i, j, a, b
    for a in range(SLOTS):
        moves[a] = False
        for i in range(SLOTS):
            slopes[a][i] = lane(logs[a].d[i], 0)
            moves[a] |= slopes[a][i] != 0
        first[a] = sums[1 + a] if moves[a] else 0
    spot.value = sums[0]
    for i in range(SLOTS):
        spot.gradient[i] = 0
        for a in range(SLOTS):
            spot.gradient[i] += first[a] * slopes[a][i]
            bent[a] = first[a] * slopes[a][i]
            for b in range(SLOTS):
                if moves[a] and moves[b]:
                    bent[a] += sums[1 + SLOTS + pair(a, b)] * slopes[b][i]
        for j in range(i + 1):
            total = 0
            for a in range(SLOTS):
                total += bent[a] * slopes[a][j] + first[a] * lane(logs[a].dd[pair(i, j)], 0)
            spot.hessian[i][j] = spot.hessian[j][i] = total

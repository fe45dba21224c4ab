# The mean residual life, the mean inactivity time, and the mean deviations that they make up.
#
# Either conditional mean is the integral of a tail over its value at the age. That ratio stays
# exact where the tail itself underflows.

from family.blocks cimport blocks
from family.law cimport CDF, HAZARD, REVERSED_HAZARD, SF, Law, Part, Point, is_bounded, vector_law
from integrals.curve cimport drop_bound_far_above, drop_far_bound, is_one_power, position_at, t_at_w
from integrals.fixed_rule cimport fixed_residual
from integrals.integrand cimport FarTail, Integrand, Nodes, expectation, is_beyond_cut, multiply
from integrals.integrand cimport weigh
from integrals.partition cimport Lump, Partition, integrate, integrate_over, lump_of, partition_of
from integrals.partition cimport quantile, split
from integrals.properties.moments cimport about_median, raw_moment
from integrals.records cimport LOWER, SERIES, TRUSTED, UPPER, Condition, Control, Total, Variable
from integrals.records cimport divergent, exact, exact_if, guess, is_lost, is_trusted, is_within
from integrals.records cimport plus, summed, times_exp, times_power, value_of
from integrals.series.interface cimport series
from integrals.variable cimport form_log, form_logs, point_at, t_at_y, w_at_cdf, w_at_t
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, isfinite, isinf, log, log1p
from math.simd cimport BLOCK, VAST, any_lane, below, clamp, lane, less, mask, splat, vabs, vec, vexp
from math.simd cimport vmin, where

cdef extern from *:
    """
    /* Below this log probability, a difference of two log tails loses more than a digit. */
    #define REMOTE -20.0
    /* Where the rounding of w moves t by this many epsilons, t may be the better variable. */
    #define FLAT_CURVE 1e4
    /* The other side's log probability, below which it may be beyond the reach of w. */
    #define OUT_OF_REACH -1e250
    /* Where the middle 98% spans less in log x, the rounding of a centre shows in a deviation. */
    #define NARROW_SPAN 0.01
    """
    const double REMOTE, FLAT_CURVE, OUT_OF_REACH, NARROW_SPAN


cdef inline Part tail_part(bint upper) noexcept nogil:
    return SF if upper else CDF


cdef inline Part hazard_part(bint upper) noexcept nogil:
    return HAZARD if upper else REVERSED_HAZARD


cdef inline Condition condition_of(const Variable* v, bint upper, double age) noexcept nogil:
    cdef double t = t_at_y(v, age), w = w_at_t(v, t)
    return Condition(upper, age, t, w, form_log(v, tail_part(upper), fmax(w, -VAST)))


cdef inline double log_hazard_at(const Variable* v, bint upper, double t) noexcept nogil:
    """The log of the rate at which the log of the tail falls in t."""
    cdef Law law = vector_law(&v.law)
    cdef Point p = point_at(v, t)
    cdef vec log_hazard
    blocks().logs(&v.family, hazard_part(upper), &law, 0, &p, &log_hazard, 1)
    return lane(log_hazard + p.log_rate, 0)


cdef inline vec hazard_integral(const Variable* v, const Condition* given, vec gap) noexcept nogil:
    """The fall in a log tail over a short gap in w, by Gauss's rule of eight points."""
    cdef double[4] nodes = [
        0.1834346424956498, 0.525532409916329, 0.7966664774136267, 0.9602898564975363
    ]
    cdef double[4] weights = [
        0.362683783378362, 0.31370664587788727, 0.22238103445337448, 0.10122853629037626
    ]
    cdef vec w, total = splat(0)
    cdef int i
    for i in range(8):
        w = given.w + 0.5 * gap * (1 + (nodes[i // 2] if i % 2 else -nodes[i // 2]))
        total += weights[i // 2] * vexp(form_logs(v, hazard_part(given.upper), w))
    return 0.5 * vabs(gap) * total


cdef inline void divide_by_condition(const Integrand* f, Nodes* n, int j) noexcept nogil:
    """Turn a node's tail into its ratio to the tail at the age."""
    cdef const Condition* given = <const Condition*>f.details
    cdef double lowest = f.tails[UPPER].cut - f.origin, highest = f.tails[LOWER].cut - f.origin
    cdef vec gap = clamp(n.gap[j], lowest, highest), fall
    cdef mask near
    if f.tails[given.upper].cut == given.w:  # The whole fall lies beyond the cut.
        n.logs[j] = n.noise[j] = splat(0)
        return
    n.logs[j] -= given.log_probability
    n.noise[j] += fabs(given.log_probability)
    # Over so short a way the hazard is smooth enough for the rule to be exact.
    near = below(vabs(gap), 0.5) & less(-n.logs[j], splat(-0.125 * given.log_probability))
    if given.log_probability < REMOTE and any_lane(near):
        fall = hazard_integral(&f.variable, given, gap)
        n.logs[j] = where(near, -fall, n.logs[j])
        n.noise[j] = where(near, fall * (4 + 2 * log(-given.log_probability)), n.noise[j])


cdef inline bint is_measured_from_age(const Variable* v, const Condition* given) noexcept nogil:
    """At a small shape w cannot tell one y from another, but its gap from the age's still can."""
    return is_one_power(v) and not given.upper and isfinite(given.w)


cdef inline void tail_in_w(const Integrand* f, Nodes* n, int count) noexcept nogil:
    cdef const Condition* given = <const Condition*>f.details
    cdef bint from_age = is_measured_from_age(&f.variable, given)
    cdef double slope = 1 / f.variable.law.shape
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        divide_by_condition(f, n, j)
        if from_age:
            n.detrended[j] = -n.gap[j] / splat(f.variable.law.shape)
            n.t_noise[j] = splat(min(slope, 1.0) * f.variable.coef_noise)
        multiply(f, n, j, n.detrended[j] + n.log_slope[j], n.t_noise[j] + vabs(n.detrended[j]))


cdef inline Total integrate_tail(
    const Variable* v, const Condition* given, const Control* control
) noexcept nogil:
    cdef Integrand f = expectation(v, tail_in_w, given)
    cdef FarTail* own = &f.tails[given.upper]
    cdef Partition parts = partition_of(
        &f, -INFINITY if given.upper else given.w, given.w if given.upper else INFINITY
    )
    cdef double log_unit = log(given.age) if is_measured_from_age(v, given) else v.log_base
    f.part, f.origin = tail_part(given.upper), given.w if isfinite(given.w) else 0.0
    f.tails[UPPER].order = 1
    f.tails[not given.upper].cut = -own.outwards * INFINITY  # That way the tail only tends to 1.
    if is_beyond_cut(own, given.w):
        own.cut = given.w
    if fabs(f.origin - parts.bulk.median) > 3 * parts.bulk.width:
        split(&parts, parts.bulk.median)
    return times_exp(integrate(&f, &parts, control), log_unit)


cdef inline void cdf_in_t(const Integrand* f, Nodes* n, int count) noexcept nogil:
    """Here the variable of integration is not w, but the distance in t below the age."""
    cdef const Condition* given = <const Condition*>f.details
    cdef const Variable* v = &f.variable
    cdef Law law = vector_law(&v.law)
    cdef Point p[BLOCK]
    cdef int j
    for j in range(count):
        n.t[j] = given.t - n.w[j]
    blocks().points(v.family.exponent, &law, 0, n.t, p, count)
    blocks().logs(&v.family, CDF, &law, 0, p, n.logs, count)
    for j in range(count):
        n.noise[j] = vabs(n.logs[j]) * (2 + fabs(given.w) + v.coef_noise) + n.w[j]
        n.logs[j] = vmin(splat(0), n.logs[j] - given.log_probability) - n.w[j]
        n.sign[j] = splat(1)


cdef inline bint is_flat_below(const Variable* v, const Condition* given) noexcept nogil:
    if given.upper or not isfinite(given.w):
        return False
    return exp(position_at(v, given.w).log_slope) * (100 + fabs(given.w)) > FLAT_CURVE


cdef inline Total integrate_flat(
    const Variable* v, const Condition* given, const Control* control
) noexcept nogil:
    cdef Integrand f = expectation(v, cdf_in_t, given)
    cdef Partition parts = partition_of(&f, 0, INFINITY)
    return times_exp(integrate_over(&f, &parts, control), log(given.age))


cdef inline Total steep_limit(const Variable* v, const Condition* given) noexcept nogil:
    """Far out, a tail is as good as a power for as long as it lasts: age / (hazard -+ 1)."""
    cdef double side = 1 if given.upper else -1, log_hazard = log_hazard_at(v, given.upper, given.t)
    cdef double inverse = exp(-fabs(log_hazard)), error = -4 / given.log_probability
    cdef double log_rate = fmax(log_hazard, 0) + log1p(-side * inverse), drift
    if given.upper and (log_hazard <= 0 or is_bounded(&v.family)):
        return guess(NAN, NAN)
    if given.upper:
        error /= (1 - inverse) ** 2
    # A term that is vast and all but constant can make a tail remote without making it steep.
    drift = fabs(log_hazard_at(v, given.upper, given.t + side * exp(-log_rate)) - log_hazard)
    if drift > TRUSTED:
        error += drift
    return summed(log(given.age) - log_rate, 1, error + 1e3 * DBL_EPSILON, 1, False)


cdef inline Total more_exact(Total first, Total second) noexcept nogil:
    """A sum of 0 has missed the mass altogether."""
    if is_lost(second) or (first.sum > 0 and first.error / first.sum <= second.error / second.sum):
        return first
    return second


cdef inline Total integrate_conditional(
    const Variable* v, const Condition* given, const Control* control
) noexcept nogil:
    """Take the best of up to three ways, and stop at one that serves."""
    cdef Total total = guess(NAN, NAN)
    cdef Lump lump
    cdef double excess
    if given.log_probability < REMOTE:
        total = steep_limit(v, given)
        if given.log_probability < -4 / DBL_EPSILON and is_within(total, 2e3 * DBL_EPSILON):
            return total
    if is_flat_below(v, given):
        total = more_exact(integrate_flat(v, given, control), total)
        if is_within(total, control.rtol):
            return total
    total = more_exact(integrate_tail(v, given, control), total)
    if is_lost(total):
        lump = lump_of(v)
        excess = fmax(exp(lump.log_width), (lump.median - given.age) * (1 if given.upper else -1))
        return guess(log(excess if given.upper else fmin(excess, given.age)), 1)
    return total


cdef inline Total conditional_mean(
    Variable v, bint upper, double age, const Control* control
) noexcept nogil:
    """The mean distance of Y from an age within its support, given that it lies on one side."""
    cdef double side = 1 if upper else -1
    cdef Condition given
    cdef Total total
    if control.method == SERIES:
        given = condition_of(&v, upper, age)
        return series().conditional_mean(&v, &given, control)
    if upper and fixed_residual(&v, age, control, &total):
        return total
    if upper:
        drop_bound_far_above(&v, t_at_y(&v, age))
    else:
        drop_far_bound(&v)
    given = condition_of(&v, upper, age)
    if age < v.end and form_log(&v, tail_part(not upper), fmax(given.w, -VAST)) < OUT_OF_REACH:
        total = raw_moment(&v, 1, control)
        total.sum *= side
        total = plus(total, -side * age)
        if NARROW_SPAN * age < value_of(total) < INFINITY:
            return total
    return integrate_conditional(&v, &given, control)


cdef inline Total allow_for_rounded_age(
    const Variable* v, bint upper, double age, Total total
) noexcept nogil:
    """Add what the rounding of the age's own log may do. A mean m has the slope +-(rate m - 1)."""
    cdef double rate = exp(log_hazard_at(v, upper, t_at_y(v, age))) / age
    cdef double slope = fabs(rate - 1 / value_of(total))
    cdef double moved = fmin(age, v.end - age) * (4 + 3 * fabs(log(age))), extra
    if v.loc != 0 or v.scale != 1:
        moved += age
    extra = DBL_EPSILON * moved * slope * total.size
    if isfinite(extra):
        total.error += extra
    return total


cdef inline Variable standard(const Variable* v) noexcept nogil:
    """Y itself."""
    cdef Variable out = v[0]
    out.loc, out.scale = 0, 1
    return out


cdef inline Total residual_life(const Variable* v, double x, const Control* control) noexcept nogil:
    cdef double age = (x - v.loc) / v.scale
    cdef Total total
    if v.tail_index[UPPER] <= 1:
        return divergent(control, "the mean is infinite")
    if age <= 0:
        return plus(raw_moment(v, 1, control), v.loc - x)
    if age >= v.end and isfinite(v.end):
        return exact(0)
    if isinf(age):  # The limit is inf under a power tail, and under others is left undefined.
        return exact(INFINITY if isfinite(v.tail_index[UPPER]) else NAN)
    total = conditional_mean(standard(v), UPPER, age, control)
    if control.reports_error:
        total = allow_for_rounded_age(v, UPPER, age, total)
    return times_power(total, v.scale, 1)


cdef inline Total inactivity_time(
    const Variable* v, double x, const Control* control
) noexcept nogil:
    cdef double age = (x - v.loc) / v.scale
    cdef Total total
    if age <= 0 or isinf(age):
        return exact(fmax(age, 0))
    total = conditional_mean(standard(v), LOWER, fmin(age, v.end), control)
    if control.reports_error and age <= v.end:
        total = allow_for_rounded_age(v, LOWER, age, total)
    return times_power(plus(total, fmax(age - v.end, 0)), v.scale, 1)


cdef inline bint is_narrow(Variable v) noexcept nogil:
    drop_far_bound(&v)
    if is_one_power(&v):
        v.law.log_coef = 0
    return t_at_w(&v, w_at_cdf(&v, 0.99)) - t_at_w(&v, w_at_cdf(&v, 0.01)) < NARROW_SPAN


cdef inline Total mean_deviation(
    const Variable* v, bint about_mean, const Control* control
) noexcept nogil:
    """E |X - c| is the sum of the two conditional means at c, each times its probability."""
    cdef Variable y = standard(v)
    cdef Total centre, after, before
    cdef double c, total
    if v.tail_index[UPPER] <= 1:
        return exact(INFINITY)
    if v.tail_index[UPPER] > 2 and is_narrow(y):
        return times_power(about_median(&y, 1, control, True, about_mean), v.scale, 1)
    centre = raw_moment(&y, 1, control) if about_mean else exact(quantile(&y, 0.5))
    c = value_of(centre)
    if isinf(c):
        return centre
    after, before = residual_life(&y, c, control), inactivity_time(&y, c, control)
    total = value_of(after)
    if c > 0 and isfinite(total):
        total *= exp(condition_of(&y, UPPER, c).log_probability)
        total += value_of(before) * exp(condition_of(&y, LOWER, c).log_probability)
    total *= v.scale
    return exact_if(is_trusted(centre) and is_trusted(after) and is_trusted(before), total)

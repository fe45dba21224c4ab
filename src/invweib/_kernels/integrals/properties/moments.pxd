# Raw and central moments, and the moment generating function.

from family.law cimport Placement
from family.placement cimport x_of
from integrals.curve cimport drop_far_bound, has_linear_hazard, has_rounded_index, hazard_shortfall
from integrals.curve cimport pressure, t_at_w, tail_slope, widen
from integrals.fixed_rule cimport fixed_moment
from integrals.integrand cimport FarTail, Integrand, Nodes, at_most_wholly_wrong, expectation
from integrals.integrand cimport is_beyond_cut, log_gap, multiply, set_order, sign_of, weigh
from integrals.partition cimport Partition, integrate, lump_of, split, split_at_t, whole_line
from integrals.records cimport AUTO, LOWER, SERIES, SURE_OVERFLOW, TRUSTED, UPPER, Control, Total
from integrals.records cimport Variable, divergent, exact, guess, is_lost, is_trusted, plus
from integrals.records cimport rescaled, times_exp, times_power
from integrals.series.interface cimport series
from integrals.variable cimport Fall, fall_of, placement, w_at_t
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, fma, fmax, fmin, fmod, isfinite, isinf
from libc.math cimport isnan, log, log1p, sqrt
from math.simd cimport LOG_VAST, VAST, above, below, equal, mask, splat, vabs, vec, vexp, vlog1p
from math.simd cimport where


# E ((Y - c) / unit)^order.
cdef struct Centre:
    double order
    double sign  # of c
    double t  # of |c|
    double noise  # of that t
    double log_size  # of c / unit
    double t_unit


cdef inline Variable without_far_bound(const Variable* v, double order) noexcept nogil:
    """Up to half the shape, a moment takes nothing from the far tail."""
    cdef Variable out = v[0]
    if 2 * order < v.law.shape:
        drop_far_bound(&out)
    return out


# Raw moments.

cdef inline void power_of_y(const Integrand* f, Nodes* n, int count) noexcept nogil:
    cdef double order = f.tails[UPPER].order
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        multiply(f, n, j, order * n.detrended[j], fabs(order) * n.t_noise[j])


cdef inline Total integrate_moment(Variable v, double order, const Control* control) noexcept nogil:
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    if fixed_moment(&v, order, control, &total):
        return total
    f = expectation(&v, power_of_y, NULL)
    set_order(&f, order)
    parts = whole_line(&f)
    total = times_exp(integrate(&f, &parts, control), order * v.log_base)
    return guess(order * log(lump_of(&v).median), 1) if is_lost(total) else total


cdef inline Total raw_moment(
    const Variable* v, double order, const Control* control
) noexcept nogil:
    """E (scale Y)^order."""
    cdef double index = v.tail_index[UPPER if order > 0 else LOWER]
    cdef Total total
    if fabs(order) >= index:
        return divergent(control, "the moment of this order is infinite")
    if control.method == SERIES:
        total = series().moment(v, order, control)
    elif control.method != AUTO or not series().short_moment(v, order, control, &total):
        total = integrate_moment(without_far_bound(v, order), order, control)
        total = times_power(total, v.scale, order)
    if has_rounded_index(v):
        total.error += DBL_EPSILON * total.size * fabs(order) / (index - fabs(order))
    return total


cdef inline Total mean(const Variable* v, const Control* control) noexcept nogil:
    return plus(raw_moment(v, 1, control), v.loc)


# Moments about a point.

cdef inline void power_about_centre(const Integrand* f, Nodes* n, int count) noexcept nogil:
    """|Y - c| is the larger of Y and |c|, times 1 plus or minus their ratio."""
    cdef const Centre* c = <const Centre*>f.details
    cdef vec d, log_larger, log_rest, slope, noise
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        d = n.t[j] - c.t
        log_larger = where(above(d, 0), n.detrended[j] - c.t_unit, splat(c.log_size))
        log_rest = log_gap(d) if c.sign > 0 else vlog1p(vexp(-vabs(d)))
        if c.sign > 0 and fmod(c.order, 2):
            n.sign[j] = sign_of(d)
        slope = where(equal(d, splat(0)), d, vexp(-vabs(d) - log_rest))  # of log_rest, in d
        noise = slope * (n.t_noise[j] + c.noise)
        noise += where(above(d, 0), n.t_noise[j], splat(0))
        multiply(f, n, j, c.order * (log_larger + log_rest), fabs(c.order) * noise)


cdef inline Integrand about(const Variable* v, const Centre* c, double w) noexcept nogil:
    """`w` is that of |c|. Only above it does the integrand grow with Y."""
    cdef Integrand f = expectation(v, power_about_centre, c)
    cdef FarTail* tail = &f.tails[UPPER]
    tail.order = c.order
    if isfinite(tail.fall.power) and isfinite(w) and is_beyond_cut(tail, w):
        tail.cut = w
    return f


cdef inline Total integrate_shifted(
    Variable v, double order, double shift, const Control* control
) noexcept nogil:
    """E (Y + shift)^order."""
    cdef double t = log(fabs(shift)) - v.log_base, w = w_at_t(&v, t), typical
    cdef Centre c = Centre(order, -copysign(1, shift), t, fabs(t), log(fabs(shift)), -v.log_base)
    cdef Integrand f = about(&v, &c, w)
    cdef Partition parts = whole_line(&f)
    cdef Total total
    split(&parts, w)
    total = integrate(&f, &parts, control)
    if is_lost(total):
        typical = lump_of(&v).median + shift
        return guess(order * log(fabs(typical)), copysign(1, typical) if fmod(order, 2) else 1)
    return total


cdef inline Total moment(const Variable* v, double order, const Control* control) noexcept nogil:
    """E (loc + scale Y)^order."""
    cdef double shift = v.loc / v.scale
    cdef bint has_pole = order < 0 and shift < 0 and v.end >= -shift
    cdef Total total
    if order == 0:
        return exact(1)
    if isinf(order):
        return exact(NAN)
    if shift == 0:
        return raw_moment(v, order, control)
    if control.method == SERIES and order < v.tail_index[UPPER]:
        return series().shifted_moment(v, order, control)
    if (shift < 0 and fmod(order, 1)) or (has_pole and fmod(order, 2)):
        return exact(NAN)
    if has_pole or order >= v.tail_index[UPPER]:
        return divergent(control, "the moment of this order is infinite")
    total = integrate_shifted(without_far_bound(v, order), order, shift, control)
    return times_power(total, v.scale, order)


cdef inline double unshrink(Variable* v) noexcept nogil:
    """Widen a law that has only shrunk to a point, and return the log of the factor."""
    cdef double pulled = pressure(v)
    v.law.log_coef -= pulled
    # Any deviation underflows long before the cap, and more would only blur the skewness.
    return fmin(pulled + log(widen(v)), 2 * SURE_OVERFLOW)


cdef inline Total about_median(
    const Variable* given, int order, const Control* control, bint absolute, bint to_mean
) noexcept nogil:
    """E (Y - median)^order. If `absolute`, E |Y - median|, or with `to_mean` E |Y - mean|."""
    cdef Variable v = without_far_bound(given, order)
    cdef double log_shrink = unshrink(&v)
    cdef Centre c = Centre(order, 1, 0, 0, 0, 0)
    cdef Integrand f = expectation(&v, power_about_centre, &c)
    cdef Partition parts = whole_line(&f)
    cdef Total total
    f, c.t = about(&v, &c, parts.bulk.median), t_at_w(&v, parts.bulk.median)
    c.t_unit = c.t if c.t > -LOG_VAST else 0  # A lower median is nothing beside what matters.
    c.log_size = c.t - c.t_unit
    if v.law.shape < 0.3:  # Y leaves the median so fast that the integrand has a corner there.
        split(&parts, parts.bulk.median)
    if to_mean:
        total = integrate(&f, &parts, control)
        c.log_size += log1p(rescaled(total.sum, total.log_scale - c.log_size))
        c.t = c.t_unit + c.log_size
    if absolute:
        split_at_t(&parts, &v, c.t)
    total = integrate(&f, &parts, control)
    if absolute:
        total.sum = total.size
    total = times_exp(total, order * (c.t_unit + v.log_base - log_shrink))
    return guess(order * lump_of(given).log_width, 1) if is_lost(total) else total


cdef inline bint standardise(const Total* about, int highest, double* out) noexcept nogil:
    """Turn moments about the median into the log deviation, skewness and excess kurtosis.

    Tell whether the last two can be trusted: the moments may lie beyond the doubles, and so pass
    unexamined, while their ratios lie within.
    """
    cdef double log_unit = 0.5 * (about[2].log_scale + log(about[2].sum)), mean, square, variance
    cdef double m[5]
    cdef bint trusted = True
    cdef int k
    for k in range(1, highest + 1):
        m[k] = about[k].sum * exp(about[k].log_scale - k * log_unit)
    # The mean is within a deviation of the median, whatever rounding says.
    mean = fmax(fmin(m[1], sqrt(0.5)), -sqrt(0.5))
    square = mean * mean
    variance = 1 - square
    out[1] = log_unit + 0.5 * log(variance)
    if highest >= 3:
        out[2] = (m[3] - mean * (3 - 2 * square)) / (variance * sqrt(variance))
    if highest >= 4:
        out[3] = (m[4] - 4 * mean * fmin(m[3], VAST) + square * (6 - 3 * square)) / variance**2 - 3
    for k in range(3, highest + 1):
        if about[k].log_scale - k * out[1] > 800 + 1e-12 * fabs(out[1]):  # clear of rounding
            out[k - 1] = INFINITY
            continue
        trusted &= about[2].error / about[2].size + about[k].error / about[k].size < 2 * TRUSTED
        if isnan(out[k - 1]):
            out[k - 1] = 0
    return trusted


cdef inline bint central_moments(
    const Variable* v, int highest, const Control* control, double* out
) noexcept nogil:
    """Give the first `highest` of the standard deviation, variance, skewness and excess kurtosis.

    They come from moments about the median, which is never more than one deviation from the
    mean: so nothing cancels, however narrow the law. Tell whether they can be trusted.
    """
    cdef Total about[5]
    cdef bint trusted = True
    cdef int k
    out[0] = out[1] = INFINITY
    out[2] = out[3] = INFINITY if v.tail_index[UPPER] > 2 else NAN
    while highest >= v.tail_index[UPPER]:
        highest -= 1
    if highest < 2:
        return True
    if not series().closed_central(v, highest, out):
        for k in range(1, highest + 1):
            about[k] = about_median(v, k, control, False, False)
            trusted &= is_trusted(about[k])
            about[k].log_scale = fmax(-VAST, fmin(about[k].log_scale, VAST))
        trusted &= standardise(about, highest, out)
        out[0] = exp(out[1] + log(v.scale))
    out[1] = out[0] * out[0]
    return trusted


# The moment generating function.

cdef inline bint mgf_diverges(const Variable* v, double s) noexcept nogil:
    """Whether s is as large as the hazard of Y at infinity, to rounding."""
    cdef Fall fall = fall_of(v, UPPER)
    cdef double steepness  # the power of y in the cumulative hazard
    if s <= 0 or isfinite(v.end):
        return False
    if not fall.rate > 0:
        return True
    steepness = tail_slope(v, UPPER, Fall(1, 0))
    if steepness == 1:
        return s * v.base * v.coef >= fall.rate * (1 - 0.5 * DBL_EPSILON * (v.coef != 1))
    return steepness < 1


cdef inline void exponential_of_y(const Integrand* f, Nodes* n, int count) noexcept nogil:
    cdef const Variable* v = &f.variable
    cdef const FarTail* tail = &f.tails[UPPER]
    cdef double s = (<const double*>f.details)[0], gain = s * v.base * v.coef
    cdef Placement at = placement(v)
    cdef vec exponent, noise, rest
    cdef mask far
    cdef int j
    # s Y may be a double where Y is not.
    at.scale, at.log_unit = splat(fabs(s)), splat(v.log_base + log(fabs(s)))
    weigh(f, n, count)
    for j in range(count):
        exponent = copysign(1, s) * x_of(&at, n.t[j])
        noise = n.t_noise[j] * vabs(exponent)
        if s < 0:
            noise = at_most_wholly_wrong(noise)
        if s > 0 and tail.fall.rate > 0 and has_linear_hazard(v):
            # s Y grows in step with the tail's fall, so the two are joined like those of a moment.
            far = below(n.w[j], tail.cut)
            rest = gain * (exp(-tail.cut) + hazard_shortfall(v, n.t[j]))
            n.fall[j] = where(far, fma(-s * v.base, v.coef, tail.rate) * n.distance[j], n.fall[j])
            exponent = where(far, rest, exponent)
            noise = where(far, rest + (v.coef != 1) * 0.5 * gain * n.distance[j], noise)
        multiply(f, n, j, exponent, noise)


cdef inline Total integrate_mgf(Variable v, double s, const Control* control) noexcept nogil:
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    if s < 0:
        drop_far_bound(&v)
    f = expectation(&v, exponential_of_y, &s)
    parts = whole_line(&f)
    split_at_t(&parts, &v, -log(fabs(s)) - v.log_base)
    total = integrate(&f, &parts, control)
    return guess(s * lump_of(&v).median, 1) if is_lost(total) else total


cdef inline Total mgf(const Variable* v, double argument, const Control* control) noexcept nogil:
    cdef double s = argument * v.scale, reach
    cdef Total total = exact(1)
    if mgf_diverges(v, s):
        return divergent(control, "the upper tail makes the MGF infinite at this t > 0")
    if isinf(s):  # The answer is 0 unless s X is positive somewhere.
        reach = v.loc + v.scale * v.end if s > 0 else -v.loc
        return exact(INFINITY if reach > 0 else 0)
    if s != 0 and control.method == SERIES:
        total = series().mgf(v, s, control)
    elif s != 0:
        total = integrate_mgf(v[0], s, control)
    return times_exp(total, argument * v.loc)

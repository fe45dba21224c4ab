"""The series for moments, the MGF, residual life and stress-strength, with bounds on the error.

mixture.pxd gives the weights a_m and says what T_m is; interface.pxd says what is exported.
"""

from cpython.pycapsule cimport PyCapsule_New
from family.law cimport POWER, TRUNCATED, TWO_TERM
from integrals.records cimport Condition, Control, Total, Variable, error_of, exact, no_series
from integrals.records cimport summed, times_exp, times_power, value_of
from integrals.series.closed_forms cimport closed_central, closed_density_power, closed_entropy
from integrals.series.closed_forms cimport closed_moment, closed_peak, closed_reliability
from integrals.series.closed_forms cimport textbook_law
from integrals.series.interface cimport Series
from integrals.series.mixture cimport DOUBLINGS, Extrapolation, Noisy, Sum, Weights, add
from integrals.series.mixture cimport extrapolate, first_weight, is_plain, next_weight, tail_factor
from integrals.series.obstacles cimport binomial_obstacle, conditional_obstacle, mgf_obstacle
from integrals.series.obstacles cimport moment_obstacle, reliability_obstacle
from integrals.series.textbook cimport NO_CLOSED_FORM, Textbook, tabulate_textbook
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, exp, fabs, floor, fma, fmax, fmod, isfinite, lgamma, log, pow
from math.incomplete_gamma cimport GAMMA_NOISE, log_lower, log_upper

tabulate_textbook()

cdef double GAMMA = <int>GAMMA_NOISE


# One sum of a_m T_m. A set-up function below fills it, and `mix` adds it up.
cdef struct Mixture:
    Noisy (*component)(Mixture*, double m) noexcept nogil  # T_m, over e^log_scale
    const Variable* v
    const Condition* given
    double order
    double s  # order / shape
    double a  # 1 - s, without its cancellation
    double log_scale
    double growth  # These two bound the ratio of components: see `tail_factor`.
    double damping
    double smooth_from  # the m from which a binomial remainder can be extrapolated, or inf
    double terms
    double max_terms


cdef Mixture mixture_of(const Variable* v, double order, double max_terms) noexcept nogil:
    cdef double s = order / v.law.shape, a = (v.law.shape - order) / v.law.shape
    return Mixture(
        component=NULL, v=v, given=NULL, order=order, s=s, a=a, log_scale=0, growth=1, damping=1,
        smooth_from=INFINITY, terms=0, max_terms=max_terms,
    )


cdef double smooth_from(const Mixture* q) noexcept nogil:
    return 16 + 4 * q.v.law.form_param + fabs(q.s)


cdef Noisy from_log(double value, double noise) noexcept nogil:
    cdef double size = exp(value)
    return Noisy(size, size * (2 + noise + fabs(value)) if size else 0)


cdef inline double gamma_sign(double x) noexcept nogil:
    return -1 if x < 0 and fmod(floor(x), 2) else 1


cdef inline bint is_pole(double x) noexcept nogil:
    return x <= 0 and x == floor(x)


cdef inline double pole_noise(double x) noexcept nogil:
    """How much a nearby pole of the gamma function magnifies the rounding of x."""
    return fabs(x) / fabs(x - floor(x + 0.5)) if x < 0 else 0


# The components.

cdef Noisy upper_gamma(const Mixture* q, double log_y, double log_factor) noexcept nogil:
    cdef double value = log_upper(q.a, log_y)
    cdef double noise = GAMMA * (1 + fabs(value)) + 2 * fmax(-log_y, 0)
    if q.a > 1:
        noise += fabs(lgamma(q.a)) + q.a * fabs(log_y)
    return from_log(value + log_factor - q.log_scale, noise + fabs(log_factor))


cdef Noisy power_moment(Mixture* q, double m) noexcept nogil:
    cdef double log_m = log(m)
    cdef Noisy size = from_log(q.s * log_m, fabs(q.s * log_m))
    if is_pole(q.a):  # The pole of Gamma(a) meets a sum that vanishes.
        return Noisy(size.value * log_m * (-1 if fmod(q.s, 2) else 1), size.noise * log_m)
    return Noisy(size.value * gamma_sign(q.a), size.noise)


cdef Noisy truncated_moment(Mixture* q, double m) noexcept nogil:
    return upper_gamma(q, log(m) + q.v.law.log_coef, 0)


cdef Noisy khan_king_moment(Mixture* q, double m) noexcept nogil:
    """For two terms, from the power series of the one in x^-shape."""
    cdef double shape = q.v.law.shape, log_coef = q.v.law.log_coef, r = q.order, log_m = log(m)
    cdef double linear = log_m + q.v.law.log_aux, log_u = log_m + log_coef - shape * linear
    cdef double x, ratio, gamma, factorial, noise, i = 0
    cdef Sum total = Sum(0, 0, 0)
    cdef Noisy term
    while q.terms < q.max_terms and isfinite(total.value):
        x = fma(i, shape, -r)
        gamma, factorial = lgamma(x), lgamma(i + 1)
        noise = i * (fabs(log_u) + fabs(linear) + fabs(log_coef) + 1)
        noise += 2 * (fabs(gamma) + factorial) + pole_noise(x)
        term = from_log(i * log_u + gamma - factorial + r * log_m, noise)
        add(&total, term.value * gamma_sign(x) * (r if fmod(i, 2) else -r), fabs(r) * term.noise)
        ratio = exp(log_u + shape * log((i + 1) * shape + fabs(r))) / (i + 1)
        if x > 0 and ratio < 1:
            if fabs(r) * term.value * ratio / (1 - ratio) <= DBL_EPSILON * total.noise:
                return Noisy(total.value, 2 * total.noise)
        i += 1
        q.terms += 1
    return Noisy(total.value, INFINITY)


cdef Noisy mean_below(Mixture* q, double m) noexcept nogil:
    """This and the next two are partial means, over the age."""
    cdef double log_power = q.v.law.log_coef - q.v.law.shape * q.given.t
    return upper_gamma(q, log(m) + log_power, -m * exp(q.given.w))


cdef Noisy power_mean_above(Mixture* q, double m) noexcept nogil:
    cdef double value = log_lower(q.a, log(m) + q.given.w)
    return from_log(value - q.log_scale, GAMMA + 3 * fabs(value))


cdef Noisy truncated_mean_above(Mixture* q, double m) noexcept nogil:
    cdef Noisy whole = upper_gamma(q, log(m) + q.v.law.log_coef, -q.given.t)
    cdef Noisy below = mean_below(q, m)
    return Noisy(whole.value - below.value, whole.noise + below.noise)


# The sums.

cdef Total mix(Mixture* q, double start, double rtol) noexcept nogil:
    """start + the sum of a_m T_m."""
    cdef Weights a = first_weight(q.v)
    cdef Sum total = Sum(start, 0, 0), block = Sum(0, 0, 0)
    cdef Noisy t, rest = Noisy(0, 0)
    cdef Extrapolation table
    cdef double term, noise, tail, growth = q.growth, best = start, error = INFINITY
    cdef double block_end = INFINITY if a.geometric else ceil(q.smooth_from)
    cdef bint started = False
    table.power = fma(a.param, q.v.law.shape, -q.order) / q.v.law.shape
    table.repeats = 2 if is_pole(q.a) else 1
    table.rows, table.change, table.rest[0] = 0, 0, rest
    if isfinite(block_end):
        growth += table.repeats - 1  # log m grows more slowly than m
    while q.terms < q.max_terms:
        q.terms += 1
        t = q.component(q, a.m)
        term = a.value * t.value
        noise = fabs(a.value) * t.noise + fabs(term) * a.noise
        add(&total, term, noise)
        add(&block, term, noise)
        if not isfinite(total.noise):
            break
        tail = tail_factor(&a, growth, q.damping)
        if 0 < tail < INFINITY:
            tail *= fabs(term) + DBL_EPSILON * noise
        if tail + DBL_EPSILON * total.noise <= error:
            best, error = total.value, tail + DBL_EPSILON * total.noise
        if a.m == block_end and table.rows < <int>DOUBLINGS - 1:
            if started:
                rest = extrapolate(&table, Noisy(block.value, block.noise))
                noise = DBL_EPSILON * (total.noise + rest.noise)
                if table.error + noise < error:
                    best, error = total.value + rest.value, table.error + noise
                if table.error < noise:
                    break
            started, block, block_end = True, Sum(0, 0, 0), 2 * block_end
        if error <= 0.5 * rtol * fabs(best) or tail <= 0.1 * DBL_EPSILON * total.noise:
            break
        if DBL_EPSILON * total.noise > error:  # More terms can only add rounding.
            break
        next_weight(&a)
    return summed(q.log_scale, best, error, q.terms, True)


cdef Total moment_in_bases(
    const Variable* v, double order, double rtol, double max_terms
) noexcept nogil:
    """E (Y / base)^order."""
    cdef Mixture q = mixture_of(v, order, max_terms)
    cdef double noise = 0, gamma
    cdef Total total
    if v.family.exponent == POWER:
        gamma = -lgamma(q.s) if is_pole(q.a) else lgamma(q.a)
        q.component, q.log_scale = power_moment, q.s * v.law.log_coef + gamma
        q.growth, q.smooth_from = fmax(q.s, 0), smooth_from(&q)
        noise = 2 * fabs(q.s) * (1 + v.coef_noise) + 2 * fabs(gamma)
        noise += 0 if is_pole(q.a) else pole_noise(q.a)
    elif v.family.exponent == TRUNCATED:
        q.component, q.log_scale = truncated_moment, log_upper(q.a, v.law.log_coef)
        # The slope of log T_1 in the log coefficient bounds that of every T_m.
        noise = v.coef_noise * min(fabs(q.s), fmax(1, -q.s))
    elif v.family.exponent == TWO_TERM:
        q.component, q.log_scale = khan_king_moment, order * v.law.log_aux
        q.growth = fmax(q.s, 0)
    else:
        return no_series("this model has no series for its moments")
    total = mix(&q, 0, rtol)
    total.error += DBL_EPSILON * total.size * (2 + noise + 2 * fabs(q.log_scale))
    return total


cdef Total moment(const Variable* v, double order, const Control* control) noexcept nogil:
    cdef Textbook law = textbook_law(v)
    cdef Total total
    if law != NO_CLOSED_FORM:
        return closed_moment(law, v, order)
    if moment_obstacle(v, order):
        return no_series(moment_obstacle(v, order))
    total = moment_in_bases(v, order, control.rtol, control.max_terms)
    return times_power(times_exp(total, order * v.log_base), v.scale, order)


cdef bint short_moment(
    const Variable* v, double order, const Control* control, Total* total
) noexcept nogil:
    cdef Textbook law = textbook_law(v)
    if law != NO_CLOSED_FORM:
        total[0] = closed_moment(law, v, order)
        return True
    if not (is_plain(v) and v.family.exponent == TRUNCATED):
        return False
    total[0] = moment(v, order, control)
    return not total.obstacle and total.error <= control.rtol * total.size


cdef Total shifted_moment(const Variable* v, double order, const Control* control) noexcept nogil:
    """Expand E (loc + scale Y)^order into raw moments, which alone have series."""
    cdef Variable y = v[0]
    cdef Control finer = control[0]
    cdef Total part, total = summed(0, 0, 0, 0, True)
    cdef double factor, value, ways = 1, shift = v.loc / v.scale
    cdef int k
    if binomial_obstacle(order):
        return no_series(binomial_obstacle(order))
    y.scale, finer.rtol = 1, 0.1 * control.rtol
    for k in range(<int>order + 1):
        part = moment(&y, k, &finer) if k else exact(1)
        if part.obstacle:
            return part
        factor, value = ways * pow(shift, order - k), value_of(part)
        total.sum += factor * value
        total.error += fabs(factor) * (error_of(part) + (3 + 2 * order) * DBL_EPSILON * value)
        total.terms += part.terms
        ways = ways * (order - k) / (k + 1)
    total.size = fabs(total.sum)
    return times_power(total, v.scale, order)


cdef Total mgf(const Variable* v, double s, const Control* control) noexcept nogil:
    """The sum of (s b)^k E (Y / b)^k / k!, whose moments fall with k."""
    cdef Sum total = Sum(1, 0, 0)
    cdef Total power
    cdef double sb = s * v.base, factor = 1, term, scale, k = 0, terms = 0, tail = INFINITY
    cdef double rtol = 0.1 * control.rtol
    if mgf_obstacle(v):
        return no_series(mgf_obstacle(v))
    while terms < control.max_terms and isfinite(total.noise):
        k += 1
        factor *= sb / k
        # Terms of both signs cancel, and so need every digit.
        power = moment_in_bases(v, k, rtol if sb > 0 else 0, control.max_terms - terms)
        terms += power.terms
        scale = factor * exp(power.log_scale)
        term = scale * power.sum
        add(&total, term, fabs(scale) * power.error / DBL_EPSILON + 2 * k * fabs(term))
        if k + 1 > fabs(sb):
            tail = fabs(scale) * (power.size + power.error) * fabs(sb) / (k + 1 - fabs(sb))
            if tail <= fmax(rtol * fabs(total.value), 0.1 * DBL_EPSILON * total.noise):
                break
    return summed(0, total.value, tail + DBL_EPSILON * total.noise, terms, True)


cdef Total conditional_mean(
    const Variable* v, const Condition* given, const Control* control
) noexcept nogil:
    """The distance between the age and the partial mean over its probability."""
    cdef Mixture q = mixture_of(v, 1, control.max_terms)
    cdef Total total
    cdef double noise = 4 + 2 * fabs(given.log_probability) + fabs(v.law.log_form_param)
    if conditional_obstacle(v, given.upper):
        return no_series(conditional_obstacle(v, given.upper))
    q.given, q.log_scale = given, given.log_probability
    if not given.upper:
        q.component, q.damping = mean_below, exp(-exp(given.w))
    elif v.family.exponent == POWER:
        # By m z = 45 the incomplete gamma function is complete.
        q.component, q.smooth_from = power_mean_above, fmax(smooth_from(&q), 45 * exp(-given.w))
    elif v.family.exponent == TRUNCATED:
        q.component = truncated_mean_above
    else:
        return no_series("this model has no series for its residual life")
    total = mix(&q, -1, control.rtol)
    total.log_scale = log(given.age)
    total.error += DBL_EPSILON * ((1 + total.size) * noise + total.size * fabs(total.log_scale))
    total.sum *= 1 if given.upper else -1
    return total


cdef Total reliability(
    const Variable* strength, const Variable* stress, double offset, const Control* control
) noexcept nogil:
    """Okasha's double sum of a_m b_n m / (m + n ratio), a row of n at a time."""
    cdef double shape = strength.law.shape, rtol = control.rtol
    cdef double ratio = exp(stress.law.log_coef - strength.law.log_coef + shape * offset)
    cdef double term, left, enough, tail = INFINITY, dropped = 0, terms = 0
    cdef double noise = 2 + strength.coef_noise + stress.coef_noise
    cdef Sum total = Sum(0, 0, 0), row
    cdef Weights a, b
    if reliability_obstacle(strength, stress):
        return no_series(reliability_obstacle(strength, stress))
    if offset:
        noise += shape * (fabs(offset) + 2 * fabs(stress.log_base) + 2 * fabs(log(stress.scale)))
    a = first_weight(strength)
    while terms < control.max_terms:
        b, row, left = first_weight(stress), Sum(0, 0, 0), INFINITY
        # Rows of small weight need few digits.
        enough = 0.1 * rtol * fabs(total.value) / (fabs(a.value) * a.m * (1 + log(a.m)) ** 2)
        while terms < control.max_terms:
            terms += 1
            term = b.value * a.m / (a.m + b.m * ratio)
            add(&row, term, fabs(term) * (2 + b.noise))
            left = fabs(term) * tail_factor(&b, 0, 1)
            if left <= fmax(enough, 0.1 * DBL_EPSILON * row.noise):
                break
            next_weight(&b)
        term = a.value * row.value
        add(&total, term, fabs(a.value) * row.noise + fabs(term) * a.noise)
        dropped += fabs(a.value) * left
        tail = tail_factor(&a, 1, 1)
        if tail < INFINITY:
            tail *= fabs(a.value) * (fabs(row.value) + left)
        if tail <= fmax(0.25 * rtol * fabs(total.value), 0.1 * DBL_EPSILON * total.noise):
            break
        next_weight(&a)
    tail += dropped + DBL_EPSILON * (total.noise + noise * fabs(total.value))
    return summed(0, total.value, tail, terms, True)


cdef Series exported = Series(
    moment, shifted_moment, mgf, conditional_mean, reliability, short_moment, closed_central,
    closed_entropy, closed_density_power, closed_peak, closed_reliability,
)
functions = PyCapsule_New(&exported, "invweib.series", NULL)

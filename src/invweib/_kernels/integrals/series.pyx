"""The series for moments, the MGF, residual life and stress-strength, with bounds on the error.

Which series converges where is the caller's to know: see distributions/_convergence.py.
"""

cimport numpy as cnp
from arrays cimport doubles
from math.incomplete_gamma cimport GAMMA_NOISE, log_lower, log_upper
from family.law cimport CDF, EXPONENTIATED, POWER, SF, TRUNCATED, TWO_TERM
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, ceil, exp, fabs, floor, fma, fmax, fmod, isfinite, lgamma, log
from integrals.mixture cimport DOUBLINGS, Extrapolation, Noisy, Sum, Weights, add, extrapolate, first_weight
from integrals.mixture cimport next_weight, tail_factor
from integrals.model cimport ARGUMENTS, INACTIVITY, MGF, MOMENT, RELIABILITY, RESIDUAL, RESULTS, Integral
from integrals.model cimport Model, Total, form_term, read_model, w_at
from family.placement cimport ROLES, TILT_PARAMETER, t_of
from math.simd cimport lane, splat

cnp.import_array()

include "frechet_statistics.pxi"

cdef double GAMMA = <int>GAMMA_NOISE


cdef struct Series:
    Integral kind
    const Model* model
    double level
    double shape
    double tilt
    double order
    double s  # order / shape
    double a  # 1 - s, without its cancellation
    double t  # of the point conditioned on
    double w
    double log_scale  # what every T_m is divided by
    double terms
    double max_terms


cdef Noisy from_log(double value, double noise) noexcept nogil:
    cdef double size = exp(value)
    return Noisy(size, size * (2 + noise + fabs(value)) if size else 0)


cdef inline double gamma_sign(double x) noexcept nogil:
    return -1 if x < 0 and fmod(floor(x), 2) else 1


cdef Noisy upper_term(const Series* q, double log_y, double log_factor) noexcept nogil:
    cdef double value = log_upper(q.a, log_y)
    cdef double noise = GAMMA * (1 + fabs(value)) + 2 * fmax(-log_y, 0)
    if q.a > 1:
        noise += fabs(lgamma(q.a)) + q.a * fabs(log_y)
    return from_log(value + log_factor - q.log_scale, noise + fabs(log_factor))


cdef Noisy khan_king_term(Series* q, double log_m) noexcept nogil:
    """T_m of a two-term exponent, from the power series of its term in x^-shape."""
    cdef double linear = log_m + lane(q.model.law.log_aux, 0), r = q.order
    cdef double log_u = log_m + q.level - q.shape * linear
    cdef double x, ratio, gamma, factorial, near_pole, i = 0
    cdef Sum total = Sum(0, 0, 0)
    cdef Noisy term
    while q.terms < q.max_terms and isfinite(total.value):
        x = fma(i, q.shape, -r)
        gamma, factorial = lgamma(x), lgamma(i + 1)
        near_pole = fabs(x) / fabs(x - floor(x + 0.5)) if x < 0 else 0
        term = from_log(
            i * log_u + gamma - factorial + r * log_m,
            i * (fabs(log_u) + fabs(linear) + fabs(q.level) + 1) + 2 * (fabs(gamma) + factorial)
            + near_pole,
        )
        add(&total, term.value * gamma_sign(x) * (r if fmod(i, 2) else -r), fabs(r) * term.noise)
        ratio = exp(log_u + q.shape * log((i + 1) * q.shape + fabs(r))) / (i + 1)
        if x > 0 and ratio < 1:
            if fabs(r) * term.value * ratio / (1 - ratio) <= DBL_EPSILON * total.noise:
                return Noisy(total.value, 2 * total.noise)
        i += 1
        q.terms += 1
    return Noisy(total.value, INFINITY)


cdef Noisy component(Series* q, double m) noexcept nogil:
    """T_m. For a residual life it is the partial mean over x."""
    cdef double log_m = log(m), value
    cdef Noisy whole, below
    if q.model.exponent == TWO_TERM:
        return khan_king_term(q, log_m)
    if q.kind == MOMENT and q.model.exponent == TRUNCATED:
        return upper_term(q, log_m + q.level, 0)
    if q.kind == MOMENT:
        whole = from_log(q.s * log_m, fabs(q.s * log_m))
        if q.a <= 0 and q.a == floor(q.a):  # the pole of Gamma(a) meets a sum that vanishes
            return Noisy(whole.value * log_m * (-1 if fmod(q.s, 2) else 1), whole.noise * log_m)
        return Noisy(whole.value * gamma_sign(q.a), whole.noise)
    if q.kind == RESIDUAL and q.model.exponent == POWER:
        value = log_lower(q.a, log_m + q.w)
        return from_log(value - q.log_scale, GAMMA + 3 * fabs(value))
    below = upper_term(q, log_m + q.level - q.shape * q.t, -m * exp(q.w))
    if q.kind == INACTIVITY:
        return below
    whole = upper_term(q, log_m + q.level, -q.t)
    return Noisy(whole.value - below.value, whole.noise + below.noise)


cdef Total mix(Series* q, double start, double rtol) noexcept nogil:
    """start + the sum of a_m T_m."""
    cdef Weights a = first_weight(q.model.form, q.tilt)
    cdef Sum total = Sum(start, 0, 0), block = Sum(0, 0, 0)
    cdef Noisy t, rest = Noisy(0, 0)
    cdef Extrapolation table
    cdef double term, noise, tail = INFINITY, growth = 1, damping = 1, mark = INFINITY
    cdef double best = start, error = INFINITY
    cdef bint started = False
    if q.kind == INACTIVITY:
        damping = exp(-exp(q.w))
    elif q.kind == MOMENT and q.model.exponent != TRUNCATED:
        growth = fmax(q.s, 0)
    if q.model.form == EXPONENTIATED and q.model.exponent == POWER and q.kind != INACTIVITY:
        mark = ceil(fmax(16 + 4 * q.tilt + fabs(q.s), 45 * exp(-q.w) if q.kind == RESIDUAL else 0))
        table.power = fma(q.tilt, q.shape, -q.order) / q.shape
        table.repeats = 2 if q.a <= 0 and q.a == floor(q.a) else 1
        table.rows, table.change, table.rest[0] = 0, 0, rest
        growth += table.repeats - 1  # log m grows more slowly than m
    while q.terms < q.max_terms:
        q.terms += 1
        t = component(q, a.m)
        term = a.value * t.value
        noise = fabs(a.value) * t.noise + fabs(term) * a.noise
        add(&total, term, noise)
        add(&block, term, noise)
        if not isfinite(total.noise):
            break
        tail = tail_factor(&a, growth, damping)
        if 0 < tail < INFINITY:
            tail *= fabs(term) + DBL_EPSILON * noise
        if tail + DBL_EPSILON * total.noise <= error:
            best, error = total.value, tail + DBL_EPSILON * total.noise
        if a.m == mark and table.rows < <int>DOUBLINGS - 1:
            if started:
                rest = extrapolate(&table, Noisy(block.value, block.noise))
                noise = DBL_EPSILON * (total.noise + rest.noise)
                if table.error + noise < error:
                    best, error = total.value + rest.value, table.error + noise
                if table.error < noise:
                    break
            started, block, mark = True, Sum(0, 0, 0), 2 * mark
        if error <= 0.5 * rtol * fabs(best) or tail <= 0.1 * DBL_EPSILON * total.noise:
            break
        if DBL_EPSILON * total.noise > error:  # more terms can only add rounding
            break
        next_weight(&a)
    return Total(q.log_scale, best, fabs(best), error, q.terms)


cdef Total moment(Series* q, double order, double rtol) noexcept nogil:
    """E (X / unit)^order."""
    cdef Total total
    cdef double noise, gamma
    q.kind, q.order, q.s, q.a = MOMENT, order, order / q.shape, (q.shape - order) / q.shape
    if q.model.exponent == TRUNCATED:
        q.log_scale = log_upper(q.a, q.level)
        # The slope of log T_1 in the level bounds that of every T_m.
        noise = q.model.level_noise * min(fabs(q.s), fmax(1, -q.s))
    elif q.model.exponent == TWO_TERM:
        q.log_scale, noise = order * lane(q.model.law.log_aux, 0), 0
    else:
        gamma = -lgamma(q.s) if q.a <= 0 and q.a == floor(q.a) else lgamma(q.a)
        q.log_scale = q.s * q.level + gamma
        noise = 2 * fabs(q.s) * (1 + q.model.level_noise) + 2 * fabs(gamma)
        if q.a < 0 and q.a != floor(q.a):
            noise += fabs(q.a) / fabs(q.a - floor(q.a + 0.5))
    total = mix(q, 0, rtol)
    total.error += DBL_EPSILON * total.size * (2 + noise + 2 * fabs(q.log_scale))
    return total


cdef Total mgf(Series* q, double tb, double rtol) noexcept nogil:
    """The sum of (t b)^k E (X / b)^k / k!, whose moments fall with k."""
    cdef Sum total = Sum(1, 0, 0)
    cdef Total power
    cdef double factor = 1, term, scale, k = 0, tail = INFINITY
    while q.terms < q.max_terms and isfinite(total.noise):
        k += 1
        factor *= tb / k
        power = moment(q, k, 0.1 * rtol if tb > 0 else 0)
        scale = factor * exp(power.log_scale)
        term = scale * power.sum
        add(&total, term, fabs(scale) * power.error / DBL_EPSILON + 2 * k * fabs(term))
        if k + 1 > fabs(tb):
            tail = fabs(scale) * (power.size + power.error) * fabs(tb) / (k + 1 - fabs(tb))
            if tail <= fmax(0.1 * rtol * fabs(total.value), 0.1 * DBL_EPSILON * total.noise):
                break
    return Total(0, total.value, fabs(total.value), tail + DBL_EPSILON * total.noise, q.terms)


cdef Total residual(Series* q, Integral kind, double x, double rtol) noexcept nogil:
    cdef const Model* m = q.model
    cdef Total total
    q.kind, q.order, q.s, q.a = kind, 1, 1 / q.shape, (q.shape - 1) / q.shape
    q.t = lane(t_of(m.exponent, &m.at, splat(x)), 0)
    q.w = w_at(m, q.t)
    q.log_scale = lane(form_term(m, SF if kind == RESIDUAL else CDF, splat(q.w)).value, 0)
    total = mix(q, -1, rtol)
    total.error += DBL_EPSILON * (
        (1 + total.size) * (4 + 2 * fabs(q.log_scale) + fabs(lane(m.law.log_form_param, 0)))
        + total.size * fabs(log(x))
    )
    total.log_scale = log(x)
    total.sum *= 1 if kind == RESIDUAL else -1
    return total


cdef Total reliability(Series* q, const Model* stress, double tilt, double rtol) noexcept nogil:
    """Okasha's double sum of a_m b_n m / (m + n ratio), a row of n at a time."""
    cdef Weights a = first_weight(q.model.form, q.tilt), b
    cdef double units = lane(stress.at.log_unit - q.model.at.log_unit, 0)
    cdef double ratio = exp(lane(stress.law.log_coef, 0) - q.level + q.shape * units)
    cdef double term, left, tail = INFINITY, dropped = 0, enough
    cdef double noise = 2 + q.model.level_noise + stress.level_noise
    cdef Sum total = Sum(0, 0, 0), row
    if units:
        noise += q.shape * (fabs(units) + 2 * fabs(lane(stress.at.log_unit, 0)))
    while q.terms < q.max_terms:
        b, row, left = first_weight(stress.form, tilt), Sum(0, 0, 0), INFINITY
        # Rows of small weight need few digits.
        enough = 0.1 * rtol * fabs(total.value) / (fabs(a.value) * a.m * (1 + log(a.m)) ** 2)
        while q.terms < q.max_terms:
            q.terms += 1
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
    return Total(0, total.value, fabs(total.value), tail, q.terms)


cdef Total solve(
    Integral kind, const Model* m, const Model* stress, const double* row, double rtol,
    double max_terms,
) noexcept nogil:
    cdef const double* tilt = row + <int>ARGUMENTS + <int>TILT_PARAMETER
    cdef double unit = row[0] * lane(m.at.log_unit, 0)
    cdef Series q
    cdef Total total
    q.model, q.level, q.shape, q.tilt = m, lane(m.law.log_coef, 0), lane(m.law.shape, 0), tilt[0]
    q.terms, q.max_terms, q.w = 0, max_terms, 0
    if kind == RELIABILITY:
        return reliability(&q, stress, tilt[<int>ROLES], rtol)
    if kind == MGF:
        return mgf(&q, row[0] * lane(m.at.base, 0), rtol)
    if kind != MOMENT:
        return residual(&q, kind, row[0], rtol)
    total = moment(&q, row[0], rtol)
    total.log_scale += unit
    total.error += 2 * DBL_EPSILON * total.size * fabs(unit)
    return total


def integrals(
    int kind, tuple codes, cnp.ndarray rows, double rtol, double max_terms, cnp.ndarray out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fill out[start:stop] with a `Total` for each row. `codes` is each model's exponent, form."""
    cdef Py_ssize_t i, size = len(out)
    cdef int width = ARGUMENTS + (2 if kind == RELIABILITY else 1) * <int>ROLES
    cdef const double* row = doubles(rows, size * width)
    cdef Total* totals = <Total*>doubles(out, size * RESULTS)
    cdef int exponent = codes[0], form = codes[1], exponent2 = codes[len(codes) - 2]
    cdef int form2 = codes[len(codes) - 1]
    cdef const double* given
    cdef Model model, stress
    cdef bint valid
    with nogil:
        for i in range(max(start, 0), min(stop, size)):
            given = row + i * width + <int>ARGUMENTS
            valid = read_model(&model, exponent, form, given, True)
            stress = model
            if kind == RELIABILITY:
                valid &= read_model(&stress, exponent2, form2, given + <int>ROLES, True)
            totals[i] = Total(0, NAN, NAN, NAN, 0)
            if valid:
                totals[i] = solve(<Integral>kind, &model, &stress, row + i * width, rtol, max_terms)

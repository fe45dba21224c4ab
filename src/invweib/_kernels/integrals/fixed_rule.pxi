# Marshall-Olkin moments and residual lives, on fixed nodes whose functions are tabulated.
#
# Each is the rule that the general search settles on for ordinary tilts and orders, at a tenth of
# the cost. Its error is judged in the same way, and where that is too large the search takes over.

cimport family.forms.marshall_olkin as marshall_olkin
from family.exponential cimport Exponential
from libc.math cimport cosh, exp, expm1, sinh
from math.simd cimport LANES, lane_sum, load, vabs, vexp_minus, vexp, vmax

cdef enum:
    QUARTER = 40
    NODES = 160
    AGE_NODES = 320

# Every fourth node comes first, then those between them, then the odd ones: three rules in one.
cdef double node_w[NODES]
cdef double node_e[NODES]
cdef double node_m[NODES]
cdef double node_weight[NODES]
# Four rules in one, each twice as fine as the last, over s = log(z at the age / z).
cdef double age_s[AGE_NODES]
cdef double age_shrink[AGE_NODES]
cdef double age_weight[AGE_NODES]


cdef void tabulate() noexcept nogil:
    cdef double u, z, step = 3 / 64.0
    cdef int i, k, quarter = QUARTER
    for i in range(NODES):
        k = 4 * (i % quarter) + 2 * (i // quarter) if i < 2 * quarter else 2 * i - 4 * quarter + 1
        u = step * k - 5.875
        node_w[i] = 1 + 2 * sinh(u)  # from -355 to 5.6
        z = exp(node_w[i])
        node_e[i], node_m[i] = exp(-z), -expm1(-z)
        node_weight[i] = 2 * step * cosh(u) * node_e[i]
    for i in range(AGE_NODES):
        k = quarter
        while 2 * k <= i:
            k *= 2
        u = 10.0 * (i if i < quarter else i - k + 0.5) / k - 3.75
        age_s[i] = exp(u - exp(-u))  # from 1e-20 to 510
        age_shrink[i] = exp(-min(age_s[i], 150.0))  # by then S is proportional to z
        age_weight[i] = age_s[i] * (1 + exp(-u))


tabulate()


cdef bint fixed_moment(const Model* m, double order, double rtol, Total* total) noexcept nogil:
    """Try for a moment of a Marshall-Olkin power law, and tell whether it met `rtol`."""
    cdef double shape = lane(m.law.shape, 0), tilt = lane(m.law.form_param, 0)
    cdef double s = order / shape, rate = (shape - order) / shape
    cdef double rules[4]
    cdef double before, change, noise, unit = order * lane(m.at.log_unit, 0)
    cdef vec w, term, running = splat(0), reach = splat(0)
    cdef Exponential d
    cdef int part, j, i
    if not (0.15 < rate < 9 and 1e-3 < tilt < 1e3):  # or the ends of the range would matter
        return False
    for part in range(4):
        for j in range(QUARTER // LANES):
            i = part * <int>QUARTER + j * <int>LANES
            w, d.e, d.m = load(node_w + i), load(node_e + i), load(node_m + i)
            term = marshall_olkin.denominator(&m.law, &d)
            term = load(node_weight + i) * vexp(vmax(splat(-400), rate * w)) / (term * term)
            running += term
            reach += term * vabs(w)
        rules[part] = tilt * lane_sum(running)
    before, change = fabs(4 * rules[0] - 2 * rules[1]), fabs(2 * rules[1] - rules[3])
    noise = 24 + 2 * fabs(s) * (1 + m.level_noise) + 3 * fabs(unit)
    noise = DBL_EPSILON * (noise * rules[3] + 2 * (1 + rate) * tilt * lane_sum(reach))
    change += before * before / rules[3]
    total[0] = Total(s * lane(m.law.log_coef, 0) + unit, rules[3], rules[3], change + noise, NODES)
    return change <= 0.5 * rtol * rules[3]


cdef bint fixed_residual(const Model* m, double age, double rtol, Total* total) noexcept nogil:
    """Try for a mean residual life: age / shape, times the integral of e^(s / shape) S / S(age)."""
    cdef double shape = lane(m.law.shape, 0), tilt = lane(m.law.form_param, 0), rate = (shape - 1) / shape
    cdef double t = lane(t_of(POWER, &m.at, splat(age)), 0), w = lane(m.law.log_coef, 0) - shape * t
    cdef double rule = 0, before, change = 0, error, noise, z = exp(w), factor
    cdef vec shrink, running = splat(0)
    cdef Exponential d
    cdef int i = 0, nodes = QUARTER
    if not (rate > 0.15 and 1e-3 < tilt < 1e3 and -300 < w < 6):
        return False
    d.e = vexp_minus(splat(z), &d.m)
    factor = 10 * lane(marshall_olkin.denominator(&m.law, &d) / d.m, 0) / shape
    noise = DBL_EPSILON * (24 + 2 * (m.level_noise + fabs(w)) + fabs(log(age)))
    while nodes <= <int>AGE_NODES:
        while i < nodes:
            shrink = load(age_shrink + i)
            d.e = vexp_minus(z * shrink, &d.m)
            running += (
                load(age_weight + i) * vexp(vmax(splat(-200), -rate * load(age_s + i))) * d.m
                / (shrink * marshall_olkin.denominator(&m.law, &d))
            )
            i += <int>LANES
        before, error = rule, change
        rule = factor * lane_sum(running) / nodes
        change = fabs(rule - before)
        error = change + error * (error / rule) + noise * rule
        if error <= 0.5 * rtol * rule and nodes >= <int>NODES:
            total[0] = Total(log(age), rule, rule, error, nodes)
            return True
        nodes *= 2
    return False

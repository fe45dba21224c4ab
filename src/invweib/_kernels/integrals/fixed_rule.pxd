# Marshall-Olkin moments and residual lives, on fixed nodes whose functions are tabulated.
#
# Each is the rule that the adaptive one settles on for ordinary tilts and orders, at a tenth of
# the cost. Its error is judged in the same way, and where that is too large the other takes over.

from family.law cimport MARSHALL_OLKIN, PLAIN
from integrals.curve cimport is_one_power
from integrals.records cimport Control, Total, Variable, summed
from integrals.variable cimport t_at_y
from libc.float cimport DBL_EPSILON
from libc.math cimport cosh, exp, expm1, fabs, log, sinh
from math.simd cimport LANES, lane, lane_sum, load, splat, vabs, vec, vexp, vexp_minus, vmax

cdef extern from *:
    """
    #define COARSEST_NODES 40
    #define MOMENT_NODES (4 * COARSEST_NODES)
    #define RESIDUAL_NODES (8 * COARSEST_NODES)
    /* The nodes end where an integrand that falls at rates between these has nothing left. */
    #define LEAST_RATE 0.15
    #define GREATEST_RATE 9.0
    /* Over w, and over s = log(z at the age / z). Each rule's nodes follow the coarser rule's. */
    static double moment_w[MOMENT_NODES], moment_weight[MOMENT_NODES];
    static double moment_e[MOMENT_NODES], moment_m[MOMENT_NODES]; /* e^-z and 1 - e^-z */
    static double residual_s[RESIDUAL_NODES], residual_weight[RESIDUAL_NODES];
    static double residual_shrink[RESIDUAL_NODES]; /* e^-s */
    """
    const int COARSEST_NODES, MOMENT_NODES, RESIDUAL_NODES
    const double LEAST_RATE, GREATEST_RATE
    double[] moment_w, moment_weight, moment_e, moment_m
    double[] residual_s, residual_weight, residual_shrink


cdef inline double node_place(int i) noexcept nogil:
    """Where the i-th node of nested rules lies, from 0 to 1."""
    cdef int coarser = COARSEST_NODES
    if i < coarser:
        return <double>i / coarser
    while 2 * coarser <= i:
        coarser *= 2
    return (i - coarser + 0.5) / coarser


cdef inline void tabulate_rules() noexcept nogil:
    """Call this once, as the module loads."""
    cdef double u, z, step = 3 / 64.0
    cdef int i
    for i in range(MOMENT_NODES):
        u = step * <int>(MOMENT_NODES * node_place(i) + 0.5) - 5.875
        moment_w[i] = 1 + 2 * sinh(u)  # from -355 to 5.6
        z = exp(moment_w[i])
        moment_e[i], moment_m[i] = exp(-z), -expm1(-z)
        moment_weight[i] = 2 * step * cosh(u) * moment_e[i]
    for i in range(RESIDUAL_NODES):
        u = <int>(RESIDUAL_NODES * node_place(i) + 0.5) / 32.0 - 3.75
        residual_s[i] = exp(u - exp(-u))  # from 1e-20 to 510
        residual_shrink[i] = exp(-min(residual_s[i], 150.0))  # By then S is proportional to z.
        residual_weight[i] = RESIDUAL_NODES / 32.0 * residual_s[i] * (1 + exp(-u))


cdef inline bint has_fixed_rule(const Variable* v) noexcept nogil:
    cdef bint tabulated = v.family.form == MARSHALL_OLKIN or v.family.form == PLAIN
    cdef bint moderate = 1e-3 < v.law.form_param < 1e3
    return tabulated and moderate and is_one_power(v) and not v.family.reflected


cdef inline bint fixed_moment(
    const Variable* v, double order, const Control* control, Total* total
) noexcept nogil:
    """Try for E Y^order, and tell whether it met the tolerance."""
    cdef double shape = v.law.shape, tilt = v.law.form_param, log_unit = order * v.log_base
    cdef double s = order / shape, rate = (shape - order) / shape
    cdef double sums[4]
    cdef double earlier, change, noise
    cdef vec w, denominator, term, running = splat(0), reach = splat(0)
    cdef int part, j, i
    if not (has_fixed_rule(v) and LEAST_RATE < rate < GREATEST_RATE):
        return False
    for part in range(4):
        for j in range(COARSEST_NODES // LANES):
            i = part * COARSEST_NODES + j * <int>LANES
            w, denominator = load(moment_w + i), load(moment_e + i) + tilt * load(moment_m + i)
            term = load(moment_weight + i) * vexp(vmax(splat(-400), rate * w))
            term /= denominator * denominator
            running += term
            reach += term * vabs(w)
        sums[part] = tilt * lane_sum(running)
    earlier, change = fabs(4 * sums[0] - 2 * sums[1]), fabs(2 * sums[1] - sums[3])
    change += earlier * earlier / sums[3]
    noise = 24 + 2 * fabs(s) * (1 + v.coef_noise) + 3 * fabs(log_unit)
    noise = DBL_EPSILON * (noise * sums[3] + 2 * (1 + rate) * tilt * lane_sum(reach))
    total[0] = summed(s * v.law.log_coef + log_unit, sums[3], change + noise, MOMENT_NODES, False)
    return change <= 0.5 * control.rtol * sums[3] and MOMENT_NODES <= control.max_terms


cdef inline bint fixed_residual(
    const Variable* v, double age, const Control* control, Total* total
) noexcept nogil:
    """Try for a mean residual life: age / shape, times the integral of e^(s / shape) S / S(age)."""
    cdef double shape = v.law.shape, tilt = v.law.form_param, rate = (shape - 1) / shape
    cdef double rule = 0, change = 0, coarser, earlier, error, noise, w, z, factor
    cdef vec e, m, shrink, weight, running = splat(0)
    cdef int i = 0, nodes = COARSEST_NODES
    if not (has_fixed_rule(v) and rate > LEAST_RATE and RESIDUAL_NODES <= control.max_terms):
        return False
    w = v.law.log_coef - shape * t_at_y(v, age)
    if not -300 < w < 6:  # z must not underflow at the last node, nor put the bulk out there.
        return False
    z = exp(w)
    e = vexp_minus(splat(z), &m)
    factor = lane((e + tilt * m) / m, 0) / shape
    noise = DBL_EPSILON * (24 + 2 * (v.coef_noise + fabs(w)) + fabs(log(age)))
    while nodes <= RESIDUAL_NODES:
        while i < nodes:
            shrink = load(residual_shrink + i)
            weight = vexp(vmax(splat(-200), -rate * load(residual_s + i)))
            weight *= load(residual_weight + i)
            e = vexp_minus(z * shrink, &m)
            running += weight * m / (shrink * (e + tilt * m))
            i += <int>LANES
        coarser, earlier = rule, change
        rule = factor * lane_sum(running) / nodes
        change = fabs(rule - coarser)
        error = change + earlier * (earlier / rule) + noise * rule
        if error <= 0.5 * control.rtol * rule and nodes >= 4 * COARSEST_NODES:
            total[0] = summed(log(age), rule, error, nodes, False)
            return True
        nodes *= 2
    return False

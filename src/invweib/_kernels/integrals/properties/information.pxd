# The Fisher information: the expected product of each pair of scores.

from family.blocks cimport blocks
from family.law cimport AUX, BASE, COEFFICIENT, DENSITY, FORM_PARAM, OUTER, SHAPE, Derivatives, Law
from family.law cimport POWER, Point, Role, Term, is_bounded, is_signed, may_vanish, vector_law
from integrals.curve cimport absent_slope, drop_far_bound, is_one_power, pressure, tail_slope
from integrals.integrand cimport Integrand, Nodes, expectation, multiply, sign_of, weigh
from integrals.partition cimport Partition, integrate, whole_line
from integrals.records cimport SURE_OVERFLOW, UPPER, Control, Total, Variable, exact, guess, is_lost
from integrals.records cimport is_trusted, times_exp, value_of
from integrals.variable cimport Fall, fall_of, form_reach, form_term
from libc.math cimport INFINITY, NAN, fabs, log
from math.jet cimport SLOTS
from math.simd cimport BLOCK, above, below, splat, vabs, vec, vexp, vlog, vmax, vmin, where

cdef extern from *:
    """
    #define CANCELLED 1e-15 /* a sum of parameters this small was meant to be 0 */
    /* Below this w the first term of a form's series in z is more exact than a difference. */
    #define FIRST_ORDER_W -16.0
    #define MOST_NODES 5e4 /* more would go only on entries that underflow */
    """
    const double CANCELLED, FIRST_ORDER_W, MOST_NODES


# A parameter's score is sign e^log_factor (s[slot] + coef_share s[COEFFICIENT]), where s holds the
# relative scores of the law.
cdef struct ScoreRecipe:
    Role slot
    double coef_share
    double sign
    double log_factor
    # If the parameter is a coefficient of 0, its score is (its term / z) (ratio + z g'(z)).
    bint absent
    double ratio  # of that term's slope to the other's
    double lead  # what the second factor tends to in the upper tail


cdef inline ScoreRecipe score_of(const Variable* v, int i) noexcept nogil:
    cdef Role role = v.family.roles[i]
    cdef ScoreRecipe score = ScoreRecipe(role, 0, -1 if v.family.inverted[i] else 1, 0, False, 0, 0)
    if may_vanish(&v.family, role) and v.params[i] == 0:
        score.absent = True
        score.ratio = absent_slope(v, role) / tail_slope(v, UPPER, Fall(1, 0))
        score.lead = score.ratio + (fall_of(v, UPPER).power - 1)
        if fabs(score.lead) < CANCELLED:
            score.lead = 0
    elif not is_signed(&v.family, role):
        score.log_factor = -log(v.params[i])
    if role == COEFFICIENT:
        score.log_factor += log(v.outer)
    elif role == SHAPE:
        score.coef_share = -v.moved_coef
    elif role == BASE:
        score.slot = COEFFICIENT
        score.log_factor += v.law.log_shape
    elif role == OUTER:
        score.slot = SHAPE
        score.coef_share = 0 if is_one_power(v) else v.law.log_coef
    return score


cdef inline vec absent_factor(const Variable* v, const ScoreRecipe* score, vec w) noexcept nogil:
    """ratio + z g'(z), whose limit may vanish."""
    cdef double linear = FIRST_ORDER_W - form_reach(v)
    cdef vec whole = score.ratio + form_term(v, DENSITY, vmax(splat(linear), w)).dz
    return where(above(w, linear), whole, score.lead + (whole - score.lead) * vexp(w - linear))


cdef inline void product_of_scores(const Integrand* f, Nodes* n, int count) noexcept nogil:
    cdef const Variable* v = &f.variable
    cdef const ScoreRecipe* score
    cdef Law law = vector_law(&v.law)
    cdef Point p[BLOCK]
    cdef Term g[BLOCK]
    cdef Derivatives d
    cdef vec s[SLOTS]
    cdef vec value, log_size, noise
    cdef int j, k
    weigh(f, n, count)
    blocks().points(v.family.exponent, &law, 0, n.t, p, count)
    blocks().terms(&v.family, DENSITY, &law, 0, p, g, count)
    for j in range(count):
        blocks().derivatives(v.family.exponent, &law, &n.t[j], 0, &p[j], &d)
        for k in range(FORM_PARAM):
            s[k] = d.rate[k] + g[j].dz * d.z[k]
        s[FORM_PARAM], log_size = g[j].dparam, splat(0)
        for k in range(2):
            score = <const ScoreRecipe*>f.details + k
            value = s[score.slot]
            if score.absent:  # Its term can outgrow z beyond the doubles.
                value = absent_factor(v, score, n.w[j])
                log_size -= absent_slope(v, score.slot) * n.t[j] + n.w[j]
            elif score.coef_share:
                value += score.coef_share * s[COEFFICIENT]
            n.sign[j] *= score.sign * sign_of(value)
            log_size += vlog(vabs(value))
        # Scores may overflow, but only where the density is long gone.
        log_size = where(
            above(n.fall[j] - n.logs[j], SURE_OVERFLOW) & ~below(log_size, INFINITY),
            splat(-INFINITY),
            log_size,
        )
        noise = vmin(n.t_noise[j] * vexp(-n.log_slope[j]), 1e3 + vabs(n.w[j]))
        multiply(f, n, j, log_size, noise)


cdef inline double divergence(
    const Variable* v, const ScoreRecipe* absent, const ScoreRecipe* other
) noexcept nogil:
    """The signed infinity of an entry, or 0 where it is finite.

    In the tail an absent term's score is lead z^(ratio - 1), against a density z^(power - 1).
    """
    if not absent.absent or absent.lead == 0:
        return 0
    if other.absent:
        return INFINITY if 2 * (1 - absent.ratio) >= fall_of(v, UPPER).power else 0
    if absent.lead > 0:
        return 0
    return INFINITY if other.slot == SHAPE or other.slot == FORM_PARAM else -INFINITY


cdef inline Variable for_scores(Variable v) noexcept nogil:
    """A law with the same relative scores, in which they round less."""
    v.law.log_coef -= pressure(&v)
    if is_one_power(&v):
        v.law.log_coef, v.law.shape, v.law.log_shape, v.coef_noise = 0, 1, 0, 0
    return v


cdef inline Total entry(const Variable* v, int i, int j, const Control* control) noexcept nogil:
    cdef ScoreRecipe pair[2]
    cdef Variable simple = for_scores(v[0])
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    cdef double infinity
    cdef int k
    pair[0], pair[1] = score_of(v, i), score_of(v, j)
    for k in range(2):
        if pair[k].slot == SHAPE and may_vanish(&v.family, COEFFICIENT) and v.coef == 0:
            return exact(0)  # It shapes a term that is absent.
    for k in range(2):
        infinity = divergence(v, &pair[k], &pair[1 - k])
        if infinity:
            return exact(infinity)
    if i == j and is_signed(&v.family, pair[0].slot) and fabs(v.params[i]) == 1:
        return exact(INFINITY)  # On an edge it is the integral of dG / G.
    f = expectation(&simple, product_of_scores, pair)
    parts = whole_line(&f)
    total = times_exp(integrate(&f, &parts, control), pair[0].log_factor + pair[1].log_factor)
    return guess(0, INFINITY if i == j else 0) if is_lost(total) else total


cdef inline bint information(Variable v, Control control, double* out) noexcept nogil:
    """Fill the matrix, and tell whether it can be trusted."""
    cdef int i, j, size = v.family.size
    # A power exponent has an AUX only where it stands for a truncated one with no bound.
    cdef bint trusted = True, bounded = is_bounded(&v.family) or v.family.exponent == POWER
    cdef Total total
    control.max_terms = MOST_NODES
    drop_far_bound(&v)
    if is_one_power(&v):  # for_scores moves the rest of the coefficient
        v.moved_coef += v.law.log_coef
    for i in range(size):
        for j in range(i + 1):
            if bounded and (v.family.roles[i] == AUX or v.family.roles[j] == AUX):
                total = exact(NAN)
            else:
                total = entry(&v, i, j, &control)
            out[i * size + j] = out[j * size + i] = value_of(total)
            trusted &= is_trusted(total)
    return trusted

# The curve t(w) that an exponent draws: all that the quadrature needs to know of each exponent.
#
# A new exponent needs a branch in `straight_from` and `curvature`, which give nan otherwise, and
# one in `knees` if it has any. The rest only add speed, or accuracy at extreme parameters.

cimport family.exponent as exponents
cimport family.exponents.kumaraswamy as kumaraswamy
cimport family.exponents.lindley as lindley
cimport family.exponents.power as power
cimport family.exponents.two_term as two_term
from family.blocks cimport blocks
from family.exponential cimport is_linear
from family.law cimport AUX, KUMARASWAMY, LINDLEY, POWER, TRUNCATED, TWO_TERM, Decay, Exponent, Law
from family.law cimport Point, vector_law
from integrals.records cimport LOWER, UPPER, Variable
from integrals.variable cimport Fall, bulk_of, form_reach
from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, isfinite, log, log1p
from math.simd cimport BLOCK, LOG_ROUNDING, lane, softplus, splat, vec, vexp, vexp_minus, vlog
from math.simd cimport where

cdef extern from *:
    """
    /* A bound with e^-200 of the mass beyond it changes no digit of what ignores that tail. */
    #define FAR_BOUND 200.0
    /* Past this log coefficient a law only shrinks towards its bound, until t underflows. */
    #define PRESSED 300.0
    /* Past this steepness a law only shrinks too: its skewness is that of its log, to rounding. */
    #define NARROW 1e30
    """
    const double FAR_BOUND, PRESSED, NARROW

cdef enum:
    MOST_KNEES = 2


cdef struct Position:
    double t
    double log_slope  # log(-dt/dw)


cdef inline bint is_one_power(const Variable* v) noexcept nogil:
    """t is a straight line in w."""
    return v.family.exponent == POWER


cdef inline void locate(
    const Variable* v, const vec* w, vec* t, vec* log_slope, int count
) noexcept nogil:
    """Find t and log(-dt/dw) at each w."""
    cdef Law law = vector_law(&v.law)
    cdef Point p[BLOCK]
    cdef int j
    if v.family.exponent == POWER:
        for j in range(count):
            t[j], log_slope[j] = power.t_at(&law, w[j]), -law.log_shape
        return
    for j in range(count):
        t[j] = w[j]
    blocks().invert(v.family.exponent, &law, 0, t, count)
    if v.family.exponent == TRUNCATED:  # Next to the bound t may underflow, where w does not.
        for j in range(count):
            log_slope[j] = -softplus(law.log_coef - w[j]) - law.log_shape
        return
    blocks().points(v.family.exponent, &law, 0, t, p, count)
    for j in range(count):
        log_slope[j] = vlog(p[j].z_over_norm) - p[j].log_rate


cdef inline Position position_at(const Variable* v, double w) noexcept nogil:
    cdef vec at = splat(w), t, log_slope
    locate(v, &at, &t, &log_slope, 1)
    return Position(lane(t, 0), lane(log_slope, 0))


cdef inline double t_at_w(const Variable* v, double w) noexcept nogil:
    return position_at(v, w).t


cdef inline void knees(const Variable* v, double* t) noexcept nogil:
    """The t at which the curve turns sharply, and nan for the rest of MOST_KNEES."""
    cdef Exponent exponent = v.family.exponent
    cdef double shape = v.law.shape
    t[0] = t[1] = NAN
    if exponent == TWO_TERM and not 0.3 < shape < 3:  # One term gives way to a very different one.
        t[0] = (v.law.log_coef + v.law.log_shape - v.law.log_aux) / (shape - 1)
    elif exponent == KUMARASWAMY:  # Each of its two nested logs turns.
        t[0], t[1] = 0, t_at_w(v, v.law.log_coef)
    elif exponent == LINDLEY and v.law.log_coef > 0:  # 1 / z turns from theta v to v^2 / 2.
        t[0] = 0


cdef inline double straight_from(const Variable* v, bint upper) noexcept nogil:
    """The t beyond which `intercept` is all that keeps a power tail from its asymptote."""
    cdef Exponent exponent = v.family.exponent
    cdef double outwards = 1 if upper else -1
    if exponent == POWER or exponent == TWO_TERM:
        return -outwards * INFINITY
    if exponent == TRUNCATED:
        return outwards * LOG_ROUNDING / v.law.shape
    if exponent == KUMARASWAMY:
        if upper and v.law.shape < 1:
            return LOG_ROUNDING / v.law.shape / v.law.aux
        return outwards * (LOG_ROUNDING + fmax(v.law.log_shape, 0)) / v.law.aux
    if exponent == LINDLEY:
        return outwards * (LOG_ROUNDING + upper * fabs(v.law.log_coef)) / v.law.shape
    return NAN


cdef inline vec intercept(const Variable* v, bint upper, vec t) noexcept nogil:
    """What is left of log z in a straight tail besides its constant and its multiple of t.

    Two terms of nearly one slope would take too long to part.
    """
    cdef vec lead
    if v.family.exponent != TWO_TERM or not isfinite(v.law.log_coef + v.law.log_aux):
        return splat(0)
    lead = (v.law.log_coef - v.law.log_aux) + (1 - v.law.shape) * t
    return softplus(-lead if (v.law.shape < 1) == upper else lead)


cdef inline double tail_slope(const Variable* v, bint upper, Fall fall) noexcept nogil:
    """The tail index over the form's share in it. Apart, their product can be taken exactly."""
    cdef Law law = vector_law(&v.law)
    cdef Decay unit = Decay(splat(1 if isfinite(fall.power) else INFINITY), splat(fall.rate > 0))
    return lane(exponents.tail_index(v.family.exponent, &law, splat(v.coef), unit, upper), 0)


cdef inline bint has_linear_hazard(const Variable* v) noexcept nogil:
    """1 / z is y / (base coef) far out, less only what `hazard_shortfall` gives."""
    return (v.family.exponent == POWER or v.family.exponent == LINDLEY) and v.law.shape == 1


cdef inline vec hazard_shortfall(const Variable* v, vec t) noexcept nogil:
    if v.family.exponent == LINDLEY:
        return softplus(t - log1p(v.coef))
    return splat(0)


cdef inline vec curvature(const Variable* v, vec t, vec log_slope) noexcept nogil:
    """-z'' / z', in t."""
    cdef Exponent exponent = v.family.exponent
    cdef Law law = vector_law(&v.law)
    cdef kumaraswamy.Softplus inner
    cdef lindley.Parts parts
    cdef Point p
    cdef vec h, m
    if exponent == POWER or exponent == TRUNCATED:
        return law.shape
    if exponent == TWO_TERM:
        p = two_term.terms(&law, t)
        return 1.0 + (law.shape - 1.0) * (law.shape * p.kept[0] / two_term.rate(&law, &p))
    if exponent == KUMARASWAMY:
        inner = kumaraswamy.log_softplus(kumaraswamy.u_at(&law, t))
        h = vexp(law.log_shape + inner.log_value)
        vexp_minus(h, &m)
        return law.aux * (inner.slope * where(is_linear(h), splat(1), h / m) - inner.complement)
    if exponent == LINDLEY:
        parts = lindley.parts(&law, -power.log_power(&law, t))
        m = parts.q * parts.sigmoid * parts.complement / parts.slope
        return 2.0 * vexp(-log_slope) - law.shape * (1.0 + m)
    return splat(NAN)


cdef inline bint has_gentle_curve(const Variable* v) noexcept nogil:
    """The exponent itself puts no narrow peak in the density."""
    return v.family.exponent == POWER or v.family.exponent == TRUNCATED


cdef inline double absent_slope(const Variable* v, int role) noexcept nogil:
    """-d log(term) / dt, for the term whose coefficient takes a role and is 0."""
    return 1.0 if role == AUX else v.law.shape


cdef inline double coefficient_noise(const Variable* v) noexcept nogil:
    cdef double noise = fabs(v.law.log_coef)
    if v.family.exponent == TRUNCATED:
        return noise + 2 * fabs(log(v.coef))
    if v.family.exponent == TWO_TERM:
        return (noise if v.coef else 0) + (fabs(v.law.log_aux) if v.law.aux else 0)
    return noise


# The same law, or one that serves as well, in parameters that round less.

cdef inline void merge_terms(Variable* v) noexcept nogil:
    """Two terms are one power if either is absent, or if their slopes are equal."""
    cdef double log_coef = v.law.log_coef, log_aux = v.law.log_aux
    if v.family.exponent != TWO_TERM or (v.coef and v.law.aux and v.law.shape != 1):
        return
    v.family.exponent = POWER
    if v.law.aux:
        v.law.log_coef = fmax(log_coef, log_aux) + log1p(exp(-fabs(log_coef - log_aux)))
        v.coef += v.law.aux
        v.law.shape, v.law.log_shape = 1, 0
    v.law.aux, v.law.log_aux, v.coef_noise = 1, 0, fabs(v.law.log_coef)


cdef inline void drop_far_bound(Variable* v) noexcept nogil:
    """For what ignores the far upper tail: a t that is measured from there loses digits."""
    if v.family.exponent == TRUNCATED and v.law.log_coef < -FAR_BOUND - form_reach(v):
        v.family.exponent, v.law.log_coef = POWER, log(v.coef)
        v.coef_noise, v.moved_coef, v.base, v.log_base = fabs(v.law.log_coef), 0, 1, 0


cdef inline void drop_bound_far_above(Variable* v, double t) noexcept nogil:
    """The same for a mean above t. From a shape of 2 on, the far tail adds nothing to that."""
    if v.law.shape > 2 and v.law.shape * t < -FAR_BOUND:
        drop_far_bound(v)


cdef inline double pressure(const Variable* v) noexcept nogil:
    """The log of the factor by which a law can be pulled from its bound, and keep its shape."""
    return fmax(v.law.log_coef - PRESSED, 0) if v.family.exponent == TRUNCATED else 0


cdef inline double widen(Variable* v) noexcept nogil:
    """Stretch the t of a narrow law so that it does not underflow, and return the factor."""
    cdef bint inner = v.family.exponent == KUMARASWAMY  # Its t is over aux, not over the shape.
    cdef double index = fmin(v.tail_index[LOWER], v.tail_index[UPPER])
    cdef double factor = fmin(v.law.aux if inner else v.law.shape, index) / NARROW
    if v.family.exponent == TWO_TERM or not factor > 1:
        return 1
    if inner:
        v.law.aux /= factor
        v.law.log_aux -= log(factor)
    else:
        v.law.shape /= factor
        v.law.log_shape -= log(factor)
    return factor


cdef inline void keep_ratios_only(Variable* v) noexcept nogil:
    """Stretch a narrow law as far as leaves the ratios of the gaps between its quantiles alone."""
    widen(v)
    if v.family.exponent == TRUNCATED:
        v.law.log_coef = fmin(v.law.log_coef, bulk_of(v).median + 50 + fmax(-v.law.log_shape, 0))


cdef inline bint has_rounded_index(const Variable* v) noexcept nogil:
    """A tail's slope is the product of two parameters, whose rounding a pole would magnify."""
    return v.outer != 1 or (v.family.exponent == KUMARASWAMY and v.law.aux != 1)

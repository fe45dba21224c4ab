# The integrands of every property, in logs, as functions of w = log z.
#
# In w the law depends on its form alone, so no shape is too large. Below `cut` its log is a
# straight line. There the linear parts of the integrand are joined into one `rate` before any
# rounding, which keeps a moment exact however near it is to diverging.

cimport family.exponent as exponents
cimport family.exponents.two_term as two_term
cimport family.form as forms
from family.exponential cimport Exponential, bare_point, exponential
from family.law cimport CDF, DENSITY, POWER, SF, SHAPE, TILT, TRUNCATED, TWO_TERM, Law, Part, Point
from family.law cimport MARSHALL_OLKIN, Form, Derivatives, Term
from libc.math cimport INFINITY, fabs, fmod, log
from integrals.model cimport ENTROPY, INACTIVITY, INFORMATION, MGF, MOMENT, RELIABILITY, RESIDUAL, SPREAD
from integrals.model cimport DENSITY_POWER, Integral, Model, term_at
from family.placement cimport x_of
from math.simd cimport BLOCK, above, below, equal, lane, softplus, splat, vabs, vexp_minus, vec
from math.simd cimport vexp, vlog, vlog1p, vlog_near_one, vmax, vmin, where


cdef struct Nodes:
    vec w[BLOCK]
    vec gap[BLOCK]  # w - origin, exact near the origin
    vec t[BLOCK]
    vec log_slope[BLOCK]  # log(-dt/dw)
    vec logs[BLOCK]
    vec sign[BLOCK]
    vec noise[BLOCK]  # the rounding error of `logs`, in units of epsilon


cdef struct Problem:
    # `evaluate` below, by pointer so that it is compiled once.
    void (*evaluate)(const Problem*, Nodes*, int) noexcept nogil
    Integral kind
    Model model
    Model stress
    double argument
    double second
    double weight  # the power of the density or tail
    double order  # the power of x in the upper tail
    double cut
    double rate
    double inverse_slope  # -dt/dw in the far tail where `rate` includes it, or else 0
    double origin  # the w from which `gap` is measured
    double t_origin
    double t_unit  # the t in whose x a spread is measured
    double log_tail  # of the event conditioned on
    bint remote  # that event is so rare that a difference of log tails would cancel


cdef inline void locate(const Model* m, Nodes* n, int count) noexcept nogil:
    """Find t and its slope at each w."""
    cdef Point p
    cdef int j
    for j in range(count):
        n.t[j] = n.w[j]
    exponents.invert(m.exponent, &m.law, 0, n.t, count)
    for j in range(count):
        if m.exponent == POWER:
            n.log_slope[j] = -m.law.log_shape
        elif m.exponent == TRUNCATED:
            n.log_slope[j] = -softplus(m.law.log_coef - n.w[j]) - m.law.log_shape
        else:
            p = two_term.terms(&m.law, n.t[j])
            n.log_slope[j] = vlog(p.z_over_norm / two_term.rate(&m.law, &p))


cdef inline vec levelled(const Problem* q, vec t, vec beyond) noexcept nogil:
    """t + beyond * inverse_slope, without the cancellation."""
    cdef const Law* law = &q.model.law
    cdef vec lead = (law.log_coef - law.log_aux) + (1.0 - law.shape) * t
    cdef vec far = law.log_coef
    if q.inverse_slope == 0:
        return t
    if q.model.exponent == TWO_TERM:
        far = law.log_coef + softplus(-lead) if lane(law.shape, 0) < 1 else law.log_aux + softplus(lead)
    return where(below(beyond, 0), (far - q.cut) * q.inverse_slope, t)


cdef inline vec log_gap(vec d) noexcept nogil:
    """log(1 - e^-|d|)."""
    cdef vec complement
    vexp_minus(vabs(d), &complement)
    return vlog(complement)


cdef inline vec sign_of(vec x) noexcept nogil:
    return where(below(x, 0), splat(-1), splat(1))


cdef inline vec remote_log_tail(const Problem* q, vec gap) noexcept nogil:
    """The log of a tail over its value at the origin, from the gap alone."""
    cdef Point p, start = bare_point(vexp(splat(q.origin)), splat(q.origin))
    cdef Exponential d, first
    cdef vec shrink, lost
    if q.kind == INACTIVITY:
        return -vexp(q.origin + gap + log_gap(gap))
    if q.cut == q.origin:
        return splat(0)
    gap = vmax(gap, splat(q.cut - q.origin))
    p = bare_point(start.z * vexp_minus(-gap, &shrink), q.origin + gap)
    d, first = exponential(&p), exponential(&start)
    vexp_minus(start.z * shrink, &lost)
    return q.model.law.form_param * vlog_near_one(d.m / first.m, -d.e * lost / first.m)


cdef inline vec log_score(
    const Model* m, int slot, double shift, vec t, vec* sign
) noexcept nogil:
    """The log size of a relative score; `shift` of the level's is added to the shape's."""
    cdef const Law* law = &m.law
    cdef Point p
    cdef Derivatives s
    cdef Term g
    cdef vec score, log_factor = splat(0), bend
    exponents.points(m.exponent, law, 0, &t, &p, 1)
    s = exponents.slopes(m.exponent, law, t, &p)
    g = forms.term(m.form, DENSITY, law, &p)
    if slot == TILT:
        score = g.dparam
    elif slot == SHAPE:
        score = s.speed[1] + g.dz * s.z[1]
        if shift:
            score += shift * (s.speed[0] + g.dz * s.z[0])
    elif m.exponent == TWO_TERM and lane(law.log_aux if slot else law.log_coef, 0) == -INFINITY:
        # An absent term can outgrow z beyond the doubles, and its leading part can vanish.
        log_factor = (-t if slot else -law.shape * t) - p.log_norm
        bend = where(below(p.z, 1e-4), p.z * (p.z / splat(12) - 0.5), exponential(&p).ratio - 1.0)
        score = (splat(1) / law.shape if slot else law.shape) + (law.form_param - 1.0)
        score = where(below(vabs(score), 1e-15), splat(0), score)
        score += (law.form_param - 1.0) * bend - p.z
    else:
        score = s.speed[slot] + g.dz * s.z[slot]
    sign[0] *= sign_of(score)
    return log_factor + vlog(vabs(score))


cdef inline vec log_stress_cdf(const Problem* q, vec t, vec* noise) noexcept nogil:
    """`noise` comes in as that of t and leaves as that of the result."""
    cdef const Model* m = &q.stress
    cdef Point p
    cdef Term g
    t = t - q.t_origin
    exponents.points(m.exponent, &m.law, 0, &t, &p, 1)
    g = forms.term(m.form, CDF, &m.law, &p)
    noise[0] = vexp(p.log_rate) * (noise[0] + fabs(q.t_origin)) + m.level_noise * p.z_over_norm
    noise[0] *= vabs(g.dz)
    noise[0] = where(above(p.z_over_norm, 0), noise[0], splat(0))
    return g.value


cdef inline void weigh(const Problem* q, Form form, Part part, Nodes* n, int count) noexcept nogil:
    """Start each log with the density or tail, held constant below the cut."""
    cdef Term g
    cdef vec w
    cdef int j
    for j in range(count):
        w = vmax(n.w[j], splat(q.cut))
        g = term_at(form, part, &q.model.law, w)
        n.logs[j] = g.value - q.log_tail
        n.noise[j] = vabs(g.value) + fabs(q.log_tail) + 0.5 * vabs(w * g.dz)
        if part == DENSITY:
            n.noise[j] += vabs(q.model.law.log_form_param) + vabs(w)


cdef inline vec log_rest(
    const Problem* q, Integral kind, Nodes* n, int j, vec beyond, vec* noise
) noexcept nogil:
    """The rest of the log. `noise` comes in as that of t and leaves as that of the result."""
    cdef vec t = n.t[j], level = levelled(q, t, beyond), d, out
    cdef double unit = lane(q.model.at.log_unit, 0)
    cdef int slot, k
    if kind == RELIABILITY:
        return log_stress_cdf(q, t, noise)
    if kind == MGF:
        out = q.argument * x_of(&q.model.at, t)
        noise[0] *= vabs(out)
        return out
    if kind == INFORMATION:
        noise[0] = vmin(noise[0] * q.model.law.shape, 1e3 + vabs(n.w[j]))
        out = splat(0)
        for k in range(2):
            slot = <int>q.argument // 4 if k else <int>q.argument % 4
            out += log_score(&q.model, slot, q.second, t, &n.sign[j])
        return out
    if kind == ENTROPY:
        d = n.logs[j] + q.rate * beyond - n.log_slope[j] - t - unit
        n.sign[j], noise[0] = sign_of(d), splat(0)
        if q.argument == 0:
            return vlog(vabs(d))
        d *= q.argument
        return vmax(d, splat(0)) + log_gap(d) - log(fabs(q.argument))
    if kind == SPREAD:
        d = t - q.t_origin
        out = log_gap(d)
        n.sign[j] = sign_of(d) if fmod(q.order, 2) else splat(1)
        noise[0] = q.order * (
            noise[0] * where(equal(d, splat(0)), d, vexp(-vabs(d) - out))
            + where(above(d, 0), noise[0] + vabs(level) - vabs(t), splat(0))
        )
        return q.order * (out + (where(above(d, 0), level, splat(q.t_origin)) - q.t_unit))
    noise[0] = fabs(q.order) * (noise[0] + vabs(level) - vabs(t))
    if kind != MOMENT:
        return q.order * (level + n.log_slope[j])
    if q.second == 0:
        return q.order * level
    d = t - q.t_origin
    out = where(above(d, 0), level, q.t_origin + beyond * q.inverse_slope)
    if q.second > 0:
        return q.order * (out + vlog1p(vexp(-vabs(d))))
    n.sign[j] = sign_of(d) if fmod(q.order, 2) else splat(1)
    noise[0] = (noise[0] + fabs(q.order * q.t_origin)) * vexp(-vmax(log_gap(d), splat(-700)))
    return q.order * (out + log_gap(d))


cdef inline void finish(const Problem* q, Integral kind, Nodes* n, int count) noexcept nogil:
    cdef const Model* m = &q.model
    cdef vec beyond, noise, rest, slope = splat(1) / m.law.shape
    cdef int j
    for j in range(count):
        beyond = vmin(splat(0), n.gap[j] + (q.origin - q.cut))
        if m.exponent != POWER:
            slope = vexp(n.log_slope[j])
        elif q.kind == INACTIVITY:  # at a small shape, w itself cannot tell one x from another
            n.t[j], slope = q.t_origin - n.gap[j] / m.law.shape, vmin(slope, splat(1))
        noise = vabs(n.t[j]) + slope * (vabs(vmax(n.w[j], splat(q.cut))) + m.level_noise)
        n.sign[j] = splat(1)
        rest = log_rest(q, kind, n, j, beyond, &noise)
        n.noise[j] = q.weight * n.noise[j] - q.rate * beyond + noise + vabs(rest)
        rest += q.weight * n.logs[j] + q.rate * beyond
        n.logs[j] = where(above(n.logs[j], -1e150), rest, splat(-INFINITY))


cdef inline void evaluate(const Problem* q, Nodes* n, int count) noexcept nogil:
    """Fill in the log, sign and noise of the integrand at each w."""
    cdef const Model* m = &q.model
    cdef int j
    locate(m, n, count)
    if q.remote:
        for j in range(count):
            n.logs[j] = remote_log_tail(q, n.gap[j])
            n.noise[j] = 4.0 * vabs(n.logs[j])
    elif q.kind == RESIDUAL:
        weigh(q, m.form, SF, n, count)
    elif q.kind == INACTIVITY:
        weigh(q, m.form, CDF, n, count)
    elif m.form == MARSHALL_OLKIN:
        weigh(q, MARSHALL_OLKIN, DENSITY, n, count)
    else:
        weigh(q, m.form, DENSITY, n, count)
    # Constants give the commonest kinds tight loops; the second three share one formula.
    if q.kind == MOMENT:
        finish(q, MOMENT, n, count)
    elif q.kind == RESIDUAL or q.kind == INACTIVITY or q.kind == DENSITY_POWER:
        finish(q, RESIDUAL, n, count)
    else:
        finish(q, q.kind, n, count)

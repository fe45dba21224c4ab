"""Integrals of the compiled models, their modes and quantiles, a row of parameters at a time."""

cimport family.form as forms
cimport numpy as cnp
from arrays cimport doubles
from integrals.double_exponential cimport MOST_PIECES, integrate
from integrals.frechet cimport density_power, shannon
from integrals.integrand cimport Nodes, Problem, evaluate, locate
from family.law cimport CDF, EXPONENTIATED, MARSHALL_OLKIN, PLAIN, POWER, SF, TRUNCATED, TWO_TERM
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, fma, fmax, fmin, isfinite, log, log1p
from integrals.mode cimport t_of_mode
from integrals.model cimport ARGUMENTS, DENSITY_POWER, ENTROPY, INACTIVITY, INFORMATION, MGF, MOMENT
from integrals.model cimport RELIABILITY, RESIDUAL, RESULTS, SPREAD, Integral, Model, Total, form_term
from integrals.model cimport read_model, w_at
from family.placement cimport COEFFICIENT, ROLES, SCALE, t_of, x_of
from math.simd cimport first_lanes, lane, splat, vec, where

cnp.import_array()

include "fixed_rule.pxi"


cdef struct Edges:
    double at[MOST_PIECES + 1]
    int pieces


cdef void split(Edges* edges, double w) noexcept nogil:
    cdef int i, k = 0
    while k < edges.pieces and edges.at[k + 1] <= w:
        k += 1
    if k < edges.pieces < MOST_PIECES and edges.at[k] < w < 30:
        for i in range(edges.pieces, k, -1):
            edges.at[i + 1] = edges.at[i]
        edges.at[k + 1] = w
        edges.pieces += 1


cdef double t_at(const Model* m, double w, double* log_slope) noexcept nogil:
    cdef Nodes n
    n.w[0] = splat(w)
    locate(m, &n, 1)
    if log_slope:
        log_slope[0] = lane(n.log_slope[0], 0)
    return lane(n.t[0], 0)


cdef double median(const Model* m, double* spread) noexcept nogil:
    """The median of w, and its distance from the lower quartile of x."""
    cdef vec cdf = where(first_lanes(1), splat(0.5), splat(0.25))
    cdef vec w = forms.log_z_at(m.form, &m.law, cdf, 1.0 - cdf)
    spread[0] = lane(w, 1) - lane(w, 0)
    return lane(w, 0)


cdef double knee(const Model* m) noexcept nogil:
    """The t at which one term takes over from another of very different slope, or nan."""
    cdef double shape = lane(m.law.shape, 0)
    if m.exponent != TWO_TERM or 0.3 < shape < 3:
        return NAN
    return lane(m.law.log_coef + m.law.log_shape - m.law.log_aux, 0) / (shape - 1)


cdef void split_at_t(const Model* m, Edges* edges, double t) noexcept nogil:
    if isfinite(t):
        split(edges, w_at(m, t))


cdef void split_at_step(
    const Problem* q, Edges* edges, double centre, double spread
) noexcept nogil:
    """Cut at the stress's median, unless its cdf rises gently within the strength's bulk."""
    cdef double width, middle = median(&q.stress, &width)
    cdef double w = w_at(&q.model, q.t_origin + t_at(&q.stress, middle, NULL))
    width = w_at(&q.model, q.t_origin + t_at(&q.stress, middle + width, NULL)) - w
    if not (width > 0.3 * spread and fabs(w - centre) < 5 * spread):
        split(edges, w)


cdef double log_unit_ratio(const Model* m, const Model* other) noexcept nogil:
    """Exact near 0: two laws may crowd far closer to their bounds than one rounding."""
    cdef double unit = lane(m.at.base * m.at.scale, 0)
    cdef double below = lane(other.at.base * other.at.scale, 0)
    if 1e-300 < below < 1e300 and 0.5 * below < unit < 2 * below:
        return log1p((unit - below) / below)
    return lane(m.at.log_unit - other.at.log_unit, 0)


cdef void condition(Problem* q, Edges* edges) noexcept nogil:
    """Keep to one side of the argument."""
    cdef const Model* m = &q.model
    cdef double w
    q.t_origin = lane(t_of(m.exponent, &m.at, splat(q.argument)), 0)
    w = w_at(m, q.t_origin)
    q.origin, q.order = w if isfinite(w) else 0.0, 1
    if q.kind == RESIDUAL:
        edges.at[1], q.cut = w, fmin(q.cut, w)
        q.log_tail = lane(form_term(m, SF, splat(w)).value, 0)
        q.remote = w == q.cut or (m.form == EXPONENTIATED and q.log_tail < -5)
    else:
        edges.at[0], q.cut = w, -1e300
        q.log_tail = lane(form_term(m, CDF, splat(fmax(w, -1e300))).value, 0)
        q.remote = w > log(40 + fabs(lane(m.law.log_form_param, 0)))


cdef void set_far_tail(Problem* q) noexcept nogil:
    cdef const Model* m = &q.model
    cdef double slope = lane(m.law.shape, 0)
    cdef double power = lane(m.law.form_param, 0) if m.form == EXPONENTIATED else 1.0
    q.rate, q.inverse_slope = q.weight * power, 0
    if m.exponent != TRUNCATED and q.order > 0 and q.kind != INACTIVITY:
        slope = fmin(slope, 1) if m.exponent == TWO_TERM else slope
        q.rate, q.inverse_slope = fma(q.rate, slope, -q.order) / slope, 1 / slope


cdef void drop_far_bound(Model* m, const double* row) noexcept nogil:
    """Forget a bound with under e^-200 of the mass beyond it: t measured from it loses digits."""
    if m.exponent == TRUNCATED and lane(m.law.log_coef, 0) < -200 - fabs(lane(m.law.log_form_param, 0)):
        m.exponent, m.law.log_coef = POWER, splat(log(row[<int>COEFFICIENT]))
        m.level_noise, m.at.base = fabs(lane(m.law.log_coef, 0)), splat(1)
        m.at.inverse_unit = splat(1 / row[<int>SCALE])
        m.at.log_unit = splat(log(row[<int>SCALE]))


cdef bint ignores_far_tail(const Problem* q) noexcept nogil:
    cdef double shape = lane(q.model.law.shape, 0)
    if q.kind == MOMENT or q.kind == SPREAD:
        return 2 * q.argument < shape
    if q.kind == ENTROPY or q.kind == DENSITY_POWER:
        return shape > 1 and (q.kind == ENTROPY or q.argument > 0.75)
    return q.kind == INACTIVITY or (q.kind == MGF and q.argument < 0)


cdef bint shortcut(Problem* q, double rtol, double max_terms, Total* total) noexcept nogil:
    """Try a closed form or a fixed rule, and tell whether it served."""
    cdef const Model* m = &q.model
    cdef double level = lane(m.law.log_coef, 0), shape = lane(m.law.shape, 0), value
    cdef double unit = lane(m.at.log_unit, 0)
    if m.exponent != POWER or m.form == EXPONENTIATED:
        return False
    if m.form == PLAIN and q.kind == DENSITY_POWER:
        total[0] = density_power(q.argument, level, shape, unit)
        return True
    if m.form == PLAIN and q.kind == ENTROPY and q.argument == 0:
        value = shannon(level, shape, unit)
        total[0] = Total(0, -value, fabs(value) + 1, DBL_EPSILON * (8 * fabs(value) + 1e4), 1)
        return True
    if q.kind == MOMENT and m.form == MARSHALL_OLKIN and q.second == 0:
        return max_terms >= <int>NODES and fixed_moment(m, q.argument, rtol, total)
    if q.kind == RESIDUAL:
        return max_terms >= <int>AGE_NODES and fixed_residual(m, q.argument, rtol, total)
    return False


cdef Total solve(Problem* q, double rtol, double max_terms) noexcept nogil:
    cdef const Model* m = &q.model
    cdef Edges edges
    cdef Total total
    cdef double spread, other, offset = 0, unit = lane(m.at.log_unit, 0)
    cdef double centre, excess = fmax(lane(m.law.log_coef, 0) - 300, 0)
    if shortcut(q, rtol, max_terms, &total):
        return total
    if m.exponent == TRUNCATED and (q.kind == SPREAD or q.kind == INFORMATION):
        # This near to its bound a law only shrinks as the level grows, until t underflows.
        q.model.law.log_coef -= excess
        # Past e^-3000 any spread is 0, and a larger offset would only blur the skewness.
        offset = -q.argument * fmin(excess, 3000) if q.kind == SPREAD else 0
    other = lane(m.law.shape, 0) * (fmin(lane(m.law.form_param, 0), 1) if m.form == EXPONENTIATED else 1)
    if q.kind == SPREAD and m.exponent != TWO_TERM and other > 1e30:
        # A law this narrow only shrinks as the shape grows, too.
        offset += q.argument * log(1e30 / other)
        q.model.law.shape *= 1e30 / other
        q.model.law.log_shape += log(1e30 / other)
    centre = median(m, &spread)
    edges.at[0], edges.at[1], edges.pieces = -INFINITY, INFINITY, 1
    q.weight, q.cut = 1, -39 - fabs(lane(m.law.log_form_param, 0))
    q.order = q.origin = q.t_origin = q.log_tail = 0
    q.remote = False
    if q.kind == MOMENT:
        q.order = q.argument
        if q.second != 0:
            q.t_origin = log(fabs(q.second)) - unit
            split_at_t(m, &edges, q.t_origin)
    elif q.kind == SPREAD:
        q.order, q.cut, q.t_origin = q.argument, fmin(q.cut, centre), t_at(m, centre, NULL)
        # A median this far below a bound is nothing beside the values that matter.
        q.t_unit = 0 if m.exponent == TRUNCATED and q.t_origin < -700 else q.t_origin
        offset += q.order * q.t_unit
    elif q.kind == MGF:
        split_at_t(m, &edges, -log(fabs(q.argument)) - unit)
    elif q.kind == RESIDUAL or q.kind == INACTIVITY:
        condition(q, &edges)
        if q.kind == INACTIVITY and q.origin > 200:  # one over the reversed hazard, to rounding
            t_at(m, q.origin, &other)
            return Total(log(q.argument) + other - q.origin, 1, 1, 1e3 * DBL_EPSILON, 1)
        if fabs(q.origin - centre) > 3 * spread:
            split(&edges, centre)
    elif q.kind == DENSITY_POWER:
        q.weight, q.order = q.argument, 1 - q.argument
    elif q.kind == RELIABILITY:
        q.t_origin = log_unit_ratio(&q.stress, m)
        if q.t_origin == 0 and m.exponent == TRUNCATED and q.stress.exponent == TRUNCATED:
            excess = fmax(fmin(excess, lane(q.stress.law.log_coef, 0) - 300), 0)
            q.model.law.log_coef -= excess
            q.stress.law.log_coef -= excess
        split_at_step(q, &edges, centre, spread)
        split_at_t(m, &edges, q.t_origin + knee(&q.stress))
        if q.stress.exponent == TRUNCATED:
            split_at_t(m, &edges, q.t_origin)
    set_far_tail(q)
    split_at_t(m, &edges, knee(m))
    if spread > 4:  # a law so wide that its fall at z = 1 is a cliff
        split(&edges, 0)
    if edges.pieces > 1 or spread > 4 or (q.kind == SPREAD and lane(m.law.shape, 0) < 0.3):
        split(&edges, centre)
    if -12 < centre < 1:  # the fall beyond z = 1 needs finer nodes than the bulk does
        centre = 1
    if q.kind == SPREAD and q.second:
        if q.second == 2:  # move from the median to the mean
            total = integrate(q, edges.at, edges.pieces, centre, 2 * spread, rtol, max_terms)
            q.t_origin += log1p(total.sum * exp(total.log_scale + q.t_unit - q.t_origin))
        split_at_t(m, &edges, q.t_origin)
    total = integrate(q, edges.at, edges.pieces, centre, 2 * spread, rtol, max_terms)
    if q.kind == SPREAD and q.second:
        total.sum = total.size
    total.log_scale += offset + q.order * unit
    total.error += DBL_EPSILON * total.size * (fabs(q.order * unit) + fabs(total.log_scale))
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
    cdef Problem q
    cdef bint valid
    q.kind, q.evaluate = <Integral>kind, evaluate
    with nogil:
        for i in range(max(start, 0), min(stop, size)):
            given = row + i * width
            q.argument, q.second = given[0], given[1]
            given += <int>ARGUMENTS
            valid = read_model(&q.model, exponent, form, given, kind != INFORMATION)
            if ignores_far_tail(&q):
                drop_far_bound(&q.model, given)
            if kind == RELIABILITY:
                valid &= read_model(&q.stress, exponent2, form2, given + <int>ROLES, True)
            if kind == INFORMATION:
                valid &= 0 <= q.argument < 16
            totals[i] = solve(&q, rtol, max_terms) if valid else Total(0, NAN, NAN, NAN, 0)


cdef void widen(Model* m) noexcept nogil:
    """Keep a narrow law's t from underflowing, where that leaves the ratios of its gaps alone."""
    cdef double width, shape = fmin(lane(m.law.shape, 0), 1e20)
    m.law.shape = splat(shape)
    if m.exponent == TRUNCATED:
        width = median(m, &width) + 50 + fmax(-log(shape), 0)
        m.law.log_coef = splat(fmin(lane(m.law.log_coef, 0), width))


def places(tuple codes, cnp.ndarray rows, cnp.ndarray out, Py_ssize_t start, Py_ssize_t stop):
    """Fill out[start:stop] with t, less a constant, where the cdf is a row's argument.

    An argument of 0 asks for the mode, and one of -1 for the log of the density there. A second
    argument of 1 says that only the ratios of gaps between quantiles matter.
    """
    cdef Py_ssize_t i, size = len(out)
    cdef int exponent = codes[0], form = codes[1], width = ARGUMENTS + <int>ROLES
    cdef const double* row = doubles(rows, size * width)
    cdef double* target = doubles(out, size)
    cdef Model m
    cdef vec cdf
    cdef double peak
    with nogil:
        for i in range(max(start, 0), min(stop, size)):
            target[i] = NAN
            cdf = splat(row[i * width])
            if not read_model(&m, exponent, form, row + i * width + <int>ARGUMENTS, True):
                continue
            drop_far_bound(&m, row + i * width + <int>ARGUMENTS)
            if lane(cdf, 0) > 0:
                if m.exponent == POWER:
                    m.law.log_coef = splat(0)
                if row[i * width + 1] and m.exponent != TWO_TERM:
                    widen(&m)
                target[i] = t_at(&m, lane(forms.log_z_at(m.form, &m.law, cdf, 1.0 - cdf), 0), NULL)
            else:
                target[i] = lane(x_of(&m.at, splat(t_of_mode(&m, &peak))), 0)
                if lane(cdf, 0):
                    target[i] = peak

# What series and quadrature share: one model, read from a row of parameters, and one result.

cimport family.exponent as exponents
cimport family.form as forms
from family.exponential cimport bare_point
from family.law cimport POWER, TRUNCATED, TWO_TERM, Exponent, Form, Law, Part, Point, Term
from libc.math cimport INFINITY, fabs, fmin, log
from family.placement cimport COEFFICIENT, ROLES, Placement, place
from math.simd cimport any_lane, lane, softplus, splat, vec, vexp, vlog, vmin

# A row holds an integral's arguments, then the roles of one model or of two.
cdef enum:
    ARGUMENTS = 2
    RESULTS = 5

# codes.Integral holds the same numbers, and says what they mean.
cdef enum Integral:
    MOMENT
    SPREAD
    MGF
    RESIDUAL
    INACTIVITY
    DENSITY_POWER
    ENTROPY
    INFORMATION
    RELIABILITY


cdef struct Model:
    Exponent exponent
    Form form
    Law law
    Placement at
    double level_noise  # the rounding error of law.log_coef, in units of epsilon


# An integral is e^log_scale sum; `size` is that of the absolute value.
cdef struct Total:
    double log_scale
    double sum
    double size
    double error
    double terms


cdef inline bint read_model(
    Model* m, int exponent, int form, const double* row, bint fold
) noexcept nogil:
    """With `fold`, a two-term exponent that is really one power becomes that."""
    cdef vec given[ROLES]
    cdef int role
    for role in range(ROLES):
        given[role] = splat(row[role])
    m.exponent, m.form = <Exponent>exponent, <Form>form
    place(m.exponent, given, &m.law, &m.at)
    if fold and m.exponent == TWO_TERM:
        if lane(m.law.log_aux, 0) == -INFINITY:
            m.exponent = POWER
        elif lane(m.law.log_coef, 0) == -INFINITY or lane(m.law.shape, 0) == 1:
            m.exponent = POWER
            m.law.log_coef = m.law.log_aux + softplus(m.law.log_coef - m.law.log_aux)
            m.law.shape, m.law.log_shape = splat(1), splat(0)
    m.level_noise = fabs(lane(m.law.log_coef, 0))
    if m.exponent == TRUNCATED:
        m.level_noise += 2 * fabs(log(row[<int>COEFFICIENT]))
    elif m.exponent == TWO_TERM:
        m.level_noise = fmin(m.level_noise, 750) + fmin(fabs(lane(m.law.log_aux, 0)), 750)
    return any_lane(m.at.valid)


cdef inline double w_at(const Model* m, double t) noexcept nogil:
    cdef vec at = splat(t)
    cdef Point p
    exponents.points(m.exponent, &m.law, 0, &at, &p, 1)
    return lane(p.log_norm + vlog(p.z_over_norm), 0)


cdef inline Term term_at(Form form, Part part, const Law* law, vec w) noexcept nogil:
    cdef vec capped = vmin(splat(700), w)
    cdef Point p = bare_point(vexp(capped), capped)
    return forms.term(form, part, law, &p)


cdef inline Term form_term(const Model* m, Part part, vec w) noexcept nogil:
    return term_at(m.form, part, &m.law, w)

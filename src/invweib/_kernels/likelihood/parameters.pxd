# Between a model's parameters and one law in t = log(x / unit), with derivatives both ways.
#
# A law's four logs are numbered as the first four roles. A signed parameter is its own log.
# This is built with one lane, as the search is, and so a `vec` here is a double.

from family.law cimport AUX, BASE, COEFFICIENT, FORM_PARAM, OUTER, ROLES, SHAPE, Family, Role
from family.law cimport ScalarLaw, has_scale, is_bounded, is_signed, may_vanish
from family.placement cimport ByRole, sort_by_role
from libc.math cimport INFINITY, isnan, log
from likelihood.columns cimport Sums, t_at
from math.jet cimport SLOTS, Jet, add, compose, constant, jet_exp, jet_log, minus, negated, pair
from math.jet cimport plus, times
from math.simd cimport vec


# A value, with its gradient and Hessian in up to four variables.
cdef struct Expansion:
    double value
    double gradient[SLOTS]
    double hessian[SLOTS][SLOTS]


cdef inline ByRole by_role(const Family* family, const double* params) noexcept nogil:
    """A parameter of nan makes its role nan."""
    cdef vec given[SLOTS]
    cdef ByRole out
    cdef int i
    for i in range(family.size):
        given[i] = params[i]
    sort_by_role(family, given, family.size, &out)
    return out


cdef inline double value_of(const ByRole* p, Role role) noexcept nogil:
    return p.value[role]


cdef inline double log_of(const ByRole* p, Role role) noexcept nogil:
    return p.log[role]


cdef inline double t_of_base(const ByRole* p, double unit) noexcept nogil:
    """The law's log coefficient is that of the parameters, plus this times the shape."""
    return t_at(value_of(p, BASE), unit)


cdef inline ScalarLaw law_of(const Family* family, const ByRole* p, double unit) noexcept nogil:
    cdef double log_aux = log_of(p, AUX)
    if is_bounded(family):
        log_aux = t_at(value_of(p, AUX), unit)
    elif may_vanish(family, AUX):
        log_aux -= log(unit)
    return ScalarLaw(
        log_of(p, COEFFICIENT) + value_of(p, SHAPE) * t_of_base(p, unit),
        value_of(p, SHAPE),
        log_of(p, SHAPE),
        value_of(p, AUX),
        log_aux,
        value_of(p, FORM_PARAM),
        log_of(p, FORM_PARAM),
    )


cdef inline void law_jets(
    const Family* family, const ByRole* p, double t_base, Jet* logs
) noexcept nogil:
    """The relative derivatives of the law's logs in the parameters; the values mean nothing."""
    cdef Jet roles[ROLES]
    cdef Jet offset, outer_jet
    cdef vec shape = p.value[SHAPE], outer = p.value[OUTER]
    cdef int i, role, coefficient = 0
    for role in range(ROLES):
        roles[role] = constant(0)
    for i in range(family.size):
        role = family.roles[i]
        roles[role].d[i] = -1 if family.inverted[i] else 1
        if not is_signed(family, family.roles[i]):
            roles[role].dd[pair(i, i)] = -roles[role].d[i]
        if role == COEFFICIENT:
            coefficient = i
    for role in range(SLOTS):
        logs[role] = roles[role]
    logs[SHAPE] = plus(roles[SHAPE], roles[OUTER])
    roles[BASE].value = t_base
    offset = times(compose(logs[SHAPE], shape, shape, shape), roles[BASE])
    if log_of(p, COEFFICIENT) == -INFINITY:
        # An absent term moves with the shape only once its coefficient has moved off 0.
        for i in range(family.size):
            logs[COEFFICIENT].dd[pair(coefficient, i)] += offset.d[i]
        return
    roles[COEFFICIENT].value = p.log[COEFFICIENT] / outer
    outer_jet = compose(roles[OUTER], outer, outer, outer)
    logs[COEFFICIENT] = plus(times(outer_jet, roles[COEFFICIENT]), offset)


cdef inline void chain_rule(const Jet* logs, const Sums* sums, Expansion* out) noexcept nogil:
    """From relative derivatives in a law's parameters to those in the variables of their logs."""
    cdef double jacobian[SLOTS][SLOTS]
    cdef double first[SLOTS]
    cdef double second[SLOTS]
    cdef bint moves[SLOTS]  # The derivatives in a parameter that does not may have overflowed.
    cdef double total
    cdef int i, j, a, b
    for a in range(SLOTS):
        moves[a] = False
        for i in range(SLOTS):
            jacobian[a][i] = logs[a].d[i]
            moves[a] |= jacobian[a][i] != 0
        first[a] = sums.d[a] if moves[a] else 0
    out.value = sums.value
    for i in range(SLOTS):
        out.gradient[i] = 0
        for a in range(SLOTS):
            out.gradient[i] += first[a] * jacobian[a][i]
            second[a] = 0
            for b in range(SLOTS):
                if moves[a] and jacobian[b][i] != 0:
                    second[a] += sums.dd[pair(a, b)] * jacobian[b][i]
        for j in range(i + 1):
            total = 0
            for a in range(SLOTS):
                if jacobian[a][j] != 0:
                    total += second[a] * jacobian[a][j]
                total += first[a] * (
                    logs[a].dd[pair(i, j)] + jacobian[a][i] * jacobian[a][j]
                )
            out.hessian[i][j] = out.hessian[j][i] = total


cdef inline void parameter_jets(
    const Family* family, const double* fixed, const Jet* logs, double log_unit, Jet* out
) noexcept nogil:
    """The logs of the parameters that are nan in `fixed`, from those of the law."""
    cdef Jet roles[ROLES]
    cdef Jet coefficient, shape = constant(0)
    cdef bint free[ROLES]
    cdef int i, role
    if has_scale(family):  # Otherwise the shape has no part in the coefficient, and can overflow.
        shape = jet_exp(logs[SHAPE])
    for role in range(ROLES):
        roles[role], free[role] = constant(0), False
    roles[SHAPE].value = family.log_shape
    for i in range(family.size):
        role = family.roles[i]
        if isnan(fixed[i]):
            free[role] = True
        elif fixed[i] > 0:
            roles[role].value += (-1 if family.inverted[i] else 1) * log(fixed[i])
    # outer log coefficient + shape log base, and the logs of outer and shape, are known.
    coefficient = add(logs[COEFFICIENT], log_unit, shape)
    if free[OUTER] and free[SHAPE]:
        roles[OUTER] = jet_log(
            add(constant(0), 1 / roles[COEFFICIENT].value, coefficient)
        )
    elif free[OUTER]:
        roles[OUTER] = minus(logs[SHAPE], roles[SHAPE])
    for i in range(family.size):
        role = family.roles[i]
        if role == COEFFICIENT:
            out[i] = minus(coefficient, times(shape, roles[BASE]))
            out[i] = minus(times(out[i], jet_exp(negated(roles[OUTER]))), roles[role])
        elif role == BASE:
            out[i] = minus(logs[COEFFICIENT], roles[COEFFICIENT])
            out[i] = times(out[i], jet_exp(negated(logs[SHAPE])))
            out[i].value += log_unit
        elif role == SHAPE:
            out[i] = minus(minus(logs[role], roles[OUTER]), roles[role])
        elif role == OUTER:
            out[i] = roles[role]
        else:
            out[i] = logs[role]
            if role == AUX:
                out[i].value += log_unit
        if role < SLOTS and logs[role].value == -INFINITY:
            out[i] = constant(-INFINITY)
        if not isnan(fixed[i]):
            out[i] = constant(0)
        elif family.inverted[i]:
            out[i] = negated(out[i])

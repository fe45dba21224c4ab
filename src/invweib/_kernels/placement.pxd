# From a model's parameters to a law in t, and between x and t = log((x - loc) / unit).

from law cimport TRUNCATED, TWO_TERM, Exponent, Law
from libc.math cimport INFINITY
from simd cimport (
    above,
    any_lane,
    at_most,
    below,
    between,
    clamp,
    equal,
    mask,
    rarely,
    splat,
    vabs,
    vec,
    vexp,
    vlog,
    vlog1p,
    where,
)

# Every model's parameters are handed over in these places (codes.Role), so that with
# y = (x - loc) / scale, the power term of z is coefficient (base / y)^shape.
cdef enum:
    COEFFICIENT
    BASE
    SHAPE_PARAMETER
    EXTRA_PARAMETER
    TILT_PARAMETER
    LOC
    SCALE
    ROLES


cdef struct Placement:
    vec loc
    vec scale
    vec base  # unit / scale: the bound, for a truncated law
    vec inverse_unit
    vec log_unit
    mask valid


cdef inline vec log_of_parameter(vec value) noexcept nogil:
    """Most models leave most roles at 1, and arrays of parameters pay for every log."""
    return vlog(value) if any_lane(~equal(value, splat(1))) else splat(0)


cdef inline void place(
    Exponent exponent, const vec* given, Law* law, Placement* at
) noexcept nogil:
    """Fill a law and its placement. Lanes with invalid parameters get harmless ones."""
    cdef vec p[ROLES]
    cdef mask valid = at_most(given[LOC], splat(INFINITY))
    cdef int role
    for role in range(ROLES):
        if exponent == TWO_TERM and (role == COEFFICIENT or role == EXTRA_PARAMETER):
            valid &= at_most(splat(0), given[role]) & below(given[role], INFINITY)
        elif role != LOC:
            valid &= between(given[role], 0, INFINITY)
    valid &= above(given[COEFFICIENT], 0) | above(given[EXTRA_PARAMETER], 0)
    for role in range(ROLES):
        p[role] = where(valid, given[role], splat(1))

    law.level = log_of_parameter(p[COEFFICIENT])
    law.shape = p[SHAPE_PARAMETER]
    law.log_shape = log_of_parameter(law.shape)
    law.extra = vlog(p[EXTRA_PARAMETER]) if exponent == TWO_TERM else splat(0)
    law.tilt = p[TILT_PARAMETER]
    law.log_tilt = log_of_parameter(law.tilt)
    at.valid = valid
    at.loc = p[LOC]
    at.scale = p[SCALE]
    at.base = p[EXTRA_PARAMETER] if exponent == TRUNCATED else p[BASE]
    at.inverse_unit = splat(1) / (at.base * at.scale)
    at.log_unit = log_of_parameter(at.base)
    if exponent == TRUNCATED:
        law.level = clamp(law.level - law.shape * at.log_unit, -1e300, 1e300)
    at.log_unit += log_of_parameter(at.scale)


cdef inline vec log_ratio(vec x, vec inverse_unit, vec log_unit) noexcept nogil:
    """log(x / unit), exact near the unit and safe where the quotient leaves the doubles."""
    cdef vec ratio = x * inverse_unit
    cdef vec t = vlog(ratio)
    cdef mask ordinary = between(ratio, 1e-300, 1e300)
    if rarely(any_lane(~ordinary)):
        t = where(ordinary, t, vlog(x) - log_unit)
    return t


cdef inline vec t_of(Exponent exponent, const Placement* at, vec x) noexcept nogil:
    """t at x: -inf at loc, nan below it, and for a truncated law 0 at the bound."""
    cdef vec t = log_ratio(x - at.loc, at.inverse_unit, at.log_unit)
    cdef mask near = below(vabs(t), 0.25)
    if exponent == TRUNCATED and any_lane(near):
        t = where(near, vlog1p(((x - at.loc) / at.scale - at.base) / at.base), t)
    return t


cdef inline vec x_of(const Placement* at, vec t) noexcept nogil:
    cdef vec y = vexp(t) * at.base
    cdef vec x = y * at.scale
    cdef mask ordinary = below(vabs(t), 700) & between(y, 1e-300, 1e300)
    if rarely(any_lane(~ordinary)):
        x = where(ordinary | below(vabs(t), 1e-10), x, vexp(t + at.log_unit))
    return x + at.loc

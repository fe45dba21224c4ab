# From a model's parameters to a law in t, and between x and t = log((x - loc) / unit).

from family.law cimport AUX, BASE, COEFFICIENT, FORM_PARAM, OUTER, ROLES, SHAPE, Family, Law
from family.law cimport Placement, Role, is_bounded, is_signed, may_vanish
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from math.simd cimport ABREAST, LANES, LOG_VAST, TINY, VAST, above, any_lane, at_most, below
from math.simd cimport between, clamp, equal, load, log_of_ordinary, look_ahead_of, mask, rarely
from math.simd cimport splat, vabs, vec, vexp, vlog, vlog1p, where


# The product of the parameters that take each role, and its log. OUTER is already applied.
cdef struct ByRole:
    vec value[ROLES]
    vec log[ROLES]
    mask valid


cdef inline vec log_of_parameter(vec value) noexcept nogil:
    """Arrays of parameters pay for every log, and a scale is mostly 1."""
    return vlog(value) if any_lane(~equal(value, splat(1))) else splat(0)


cdef inline void sort_by_role(
    const Family* family, const vec* given, int count, ByRole* out
) noexcept nogil:
    """Read the family's first `count` parameters."""
    cdef mask inside
    cdef Role role
    cdef vec p
    cdef int i
    for i in range(ROLES):
        out.value[i], out.log[i] = splat(1), splat(0)
    out.value[SHAPE], out.log[SHAPE] = splat(family.shape), splat(family.log_shape)
    out.valid = above(splat(1), 0)
    for i in range(count):
        p, role = given[i], family.roles[i]
        inside = between(p, 0, INFINITY)
        if is_signed(family, role):
            inside = at_most(vabs(p), splat(1))
            out.value[role] = out.log[role] = -p if family.inverted[i] else p
        elif family.inverted[i]:
            out.value[role] /= p
            out.log[role] -= log_of_parameter(p)
        else:
            out.value[role] *= p
            out.log[role] += log_of_parameter(p)
        if may_vanish(family, role):
            inside |= equal(p, splat(0))
        elif is_bounded(family) and role == AUX:
            inside = above(p, 0)
        out.valid &= inside
    if may_vanish(family, AUX):
        out.valid &= above(out.value[COEFFICIENT], 0) | above(out.value[AUX], 0)
    p = out.value[OUTER]
    if any_lane(~equal(p, splat(1))):
        out.value[SHAPE] *= p
        out.log[SHAPE] += out.log[OUTER]
        out.log[COEFFICIENT] = clamp(p * out.log[COEFFICIENT], -VAST, VAST)
    out.value[SHAPE] = clamp(out.value[SHAPE], 5e-324, DBL_MAX)


cdef inline void place_law(
    const Family* family, const vec* given, Law* law, Placement* at
) noexcept nogil:
    """`given` is the shapes, loc and scale. Lanes that are not valid may hold anything."""
    cdef ByRole p
    cdef mask finite
    cdef Role unit = AUX if is_bounded(family) else BASE
    sort_by_role(family, given, family.shapes, &p)
    law[0] = Law(
        p.log[COEFFICIENT], p.value[SHAPE], p.log[SHAPE], p.value[AUX],
        p.log[AUX], p.value[FORM_PARAM], p.log[FORM_PARAM],
    )
    if is_bounded(family):  # A finite bound is the unit.
        finite = below(law.aux, INFINITY)
        p.value[AUX] = where(finite, law.aux, splat(1))
        p.log[AUX] = where(finite, law.log_aux, splat(0))
        law.log_coef = clamp(law.log_coef - law.shape * p.log[AUX], -VAST, VAST)
        law.aux, law.log_aux = where(finite, splat(1), law.aux), where(finite, splat(0), law.aux)
    at.loc, at.scale = given[family.shapes], given[family.shapes + 1]
    at.valid = p.valid & at_most(at.loc, splat(INFINITY)) & between(at.scale, 0, INFINITY)
    at.coef, at.base = p.value[COEFFICIENT], p.value[<int>unit]
    at.inverse_unit = splat(1) / (at.base * at.scale)
    at.log_unit = p.log[<int>unit] + log_of_parameter(at.scale)


cdef inline vec end_of(const Family* family, const Law* law) noexcept nogil:
    """The least t that lies past the support."""
    return law.log_aux + 5e-324 if is_bounded(family) else splat(INFINITY)


cdef inline vec log_ratio(vec x, vec inverse_unit, vec log_unit) noexcept nogil:
    """log(x / unit), exact near the unit and safe where the quotient leaves the doubles."""
    cdef vec ratio = x * inverse_unit
    cdef vec t = log_of_ordinary(ratio)
    cdef mask ordinary = between(ratio, TINY, VAST)
    if rarely(any_lane(~ordinary)):
        t = where(ordinary, t, vlog(x) - log_unit)
    return t


cdef inline vec t_of(const Family* family, const Placement* at, vec x) noexcept nogil:
    """t at x: -inf at loc, nan below it, and for a truncated law 0 at the bound."""
    cdef vec t = log_ratio(x - at.loc, at.inverse_unit, at.log_unit)
    cdef mask near = below(vabs(t), 0.25)  # where x - bound is exact
    if is_bounded(family) and any_lane(near):
        t = where(near, vlog1p(((x - at.loc) / at.scale - at.base) / at.base), t)
    return t


cdef inline bint take_ordinary_t(
    const Placement* at, const double* x, vec* t, int count
) noexcept nogil:
    """`t_of` for one law with no bound, faster. Tell whether that served the whole block."""
    cdef vec loc = at.loc, inverse_unit = at.inverse_unit
    cdef vec ratio[ABREAST]
    cdef mask ordinary = at.valid
    cdef int j = 0, k
    while j + ABREAST <= count:
        look_ahead_of(x + j * LANES, ABREAST)
        for k in range(ABREAST):
            ratio[k] = (load(x + (j + k) * LANES) - loc) * inverse_unit
            ordinary &= between(ratio[k], TINY, VAST)
        t[j], t[j + 1], t[j + 2], t[j + 3] = (
            log_of_ordinary(ratio[0]), log_of_ordinary(ratio[1]),
            log_of_ordinary(ratio[2]), log_of_ordinary(ratio[3]),
        )
        j += ABREAST
    return j == count and not any_lane(~ordinary)


cdef inline vec x_of(const Placement* at, vec t) noexcept nogil:
    cdef vec y = vexp(t) * at.base
    cdef vec x = y * at.scale
    cdef mask ordinary = below(vabs(t), LOG_VAST) & between(y, TINY, VAST)
    if rarely(any_lane(~ordinary)):
        # Next to a bound the product is kept, since the other way could round past it.
        x = where(ordinary | below(vabs(t), 1e-10), x, vexp(t + at.log_unit))
    return x + at.loc

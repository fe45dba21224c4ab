# The records that exponents and forms exchange.
#
# A family is an exponent z, which falls as x grows, put through a form that turns z into a
# probability. Kernels see t = log(x / unit). Derivatives are relative: p dg/dp and p q d2g/dp dq
# for parameters p and q, which makes them free of the unit. A coefficient that is exactly 0 is
# differentiated as it stands.

from math.jet cimport SLOTS, column_of, row_of
from math.simd cimport mask, splat, vec

# codes.py holds the same three enums for Python.
cdef enum Exponent:
    POWER
    TRUNCATED
    TWO_TERM
    KUMARASWAMY
    LINDLEY

cdef enum Form:
    PLAIN
    MARSHALL_OLKIN
    EXPONENTIATED
    TRANSMUTED
    ODDS
    PROBIT

# What a model's parameter does. z is proportional to (coefficient base^shape)^outer, and a power
# exponent is z = (coefficient (base / x)^shape)^outer. The first four number the derivatives too,
# and Cython takes a member of an enum as an index only if the enum has no name.
ctypedef int Role
cdef enum:
    COEFFICIENT
    SHAPE
    AUX  # the exponent's third parameter, which its file describes
    FORM_PARAM
    BASE
    OUTER

cdef enum:
    ROLES = 6

cdef enum Part:
    DENSITY
    CDF
    SF
    HAZARD
    REVERSED_HAZARD


cdef struct Family:
    Exponent exponent
    Form form
    bint reflected  # the cdf at z is the form's sf at 1 / z, as for the law of 1 / X
    int size  # of the parameters that a fit reports
    int shapes  # those of them that come before SciPy's `scale`
    double shape  # a constant factor of the shape
    double log_shape
    Role roles[SLOTS]
    bint inverted[SLOTS]  # the role is taken by the reciprocal, or by minus a signed parameter


cdef struct Law:
    vec log_coef
    vec shape
    vec log_shape
    vec aux
    vec log_aux  # in the unit of t; for a bound, its t
    vec form_param
    vec log_form_param  # a signed parameter stands for its own log


# The same, for modules that are built for another width of vector.
cdef struct ScalarLaw:
    double log_coef
    double shape
    double log_shape
    double aux
    double log_aux
    double form_param
    double log_form_param


# Where a law lies: t = log((x - loc) / unit), with unit = base scale.
cdef struct Placement:
    vec loc
    vec scale
    vec base  # for a truncated law, the bound if that is finite
    vec inverse_unit
    vec log_unit
    vec coef  # as given, which the law's log would round
    mask valid


# The exponent at one point. `norm` is a positive normaliser of z: it does not vanish at a bound,
# and its log survives where z underflows.
cdef struct Point:
    vec z
    vec norm
    vec log_norm
    vec z_over_norm
    vec log_rate  # log(-(dz/dt) / norm)
    vec kept[2]  # the exponent's own, for its derivatives


# The exponent's derivatives in (COEFFICIENT, SHAPE, AUX); pairs run 00, 10, 11, 20, 21, 22.
cdef struct Derivatives:
    vec z[3]  # dz / norm
    vec z2[6]  # d2z / norm - z[i] z[j]
    vec rate[3]  # of log(-dz/dt)
    vec rate2[6]


# A form's log-probability g(z, form_param). For DENSITY g is log(-dF/dz); `value` adds log norm.
cdef struct Term:
    vec value
    vec dz  # norm g'
    vec dz2  # norm^2 g'' + norm g'
    vec dparam
    vec dz_dparam
    vec dparam2


# How a form's tail falls in y, which is z in the lower tail and 1 / z in the upper.
cdef struct Decay:
    vec power  # as y^-power; inf if faster than any power
    vec rate  # as e^(-rate y); 0 if slower than any exponential


cdef inline Law vector_law(const ScalarLaw* law) noexcept nogil:
    return Law(
        splat(law.log_coef), splat(law.shape), splat(law.log_shape), splat(law.aux),
        splat(law.log_aux), splat(law.form_param), splat(law.log_form_param),
    )


cdef inline Point bare_point(vec z, vec log_z) noexcept nogil:
    """A point that is its own normaliser, so that a term's derivatives are those in log z."""
    cdef Point p
    p.z = p.norm = z
    p.log_norm = log_z
    p.z_over_norm = splat(1)
    p.log_rate = p.kept[0] = p.kept[1] = splat(0)
    return p


cdef inline Derivatives from_log_derivatives(Derivatives s) noexcept nogil:
    """For a bare point, given those of log z and of log_rate in the parameters' logs."""
    cdef int k
    for k in range(3):
        s.rate[k] += s.z[k]
    for k in range(6):
        s.rate2[k] += s.z2[k]
        if row_of(k) == column_of(k):
            s.z2[k] -= s.z[row_of(k)]
            s.rate2[k] -= s.rate[row_of(k)]
    return s


cdef inline Term term_without_param(vec value, vec dz, vec dz2) noexcept nogil:
    return Term(value, dz, dz2, splat(0), splat(0), splat(0))


# What the rest of the library asks of a family. Only these tell the exponents apart outside their
# own files and the search's treatment of edges.

cdef inline bint is_bounded(const Family* family) noexcept nogil:
    """AUX is the upper end of the support."""
    return family.exponent == TRUNCATED


cdef inline bint may_vanish(const Family* family, Role role) noexcept nogil:
    return family.exponent == TWO_TERM and (role == COEFFICIENT or role == AUX)


cdef inline bint is_signed(const Family* family, Role role) noexcept nogil:
    """The parameter runs from -1 to 1."""
    return family.form == TRANSMUTED and role == FORM_PARAM


cdef inline bint has_scale(const Family* family) noexcept nogil:
    """The parameters can take up a change of unit. Otherwise the unit is 1."""
    return family.exponent != KUMARASWAMY and family.exponent != LINDLEY

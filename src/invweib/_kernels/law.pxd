# The records that exponents and forms exchange.
#
# Kernels see t = log(x / unit). Derivatives are relative: p dg/dp and p q d2g/dp dq for
# parameters p and q, which makes them free of the unit. A coefficient that is exactly 0 is
# differentiated as it stands.

from simd cimport vec

# codes.py holds the same numbers for Python.
cdef enum Exponent:
    POWER
    TRUNCATED
    TWO_TERM

cdef enum Form:
    PLAIN
    MARSHALL_OLKIN
    EXPONENTIATED

cdef enum Part:
    DENSITY
    CDF
    SF

# The order of derivatives, here and in every gradient.
cdef enum:
    LEVEL
    SHAPE
    EXTRA
    TILT
    SLOTS


cdef struct Law:
    vec level  # log of the coefficient of e^(-shape t)
    vec shape
    vec log_shape
    vec extra  # truncated: t at the bound; two-term: log of the coefficient of e^-t
    vec tilt  # the form's parameter
    vec log_tilt


# The exponent at one point. `size` is a positive yardstick for z: it does not vanish at a bound,
# and its log survives where z underflows.
cdef struct Point:
    vec z
    vec size
    vec log_size
    vec share  # z / size
    vec log_rate  # log(-(dz/dt) / size)
    vec pieces[2]  # the exponent's own, kept for its derivatives


# The exponent's derivatives in (LEVEL, SHAPE, EXTRA); pairs run 00, 10, 11, 20, 21, 22.
cdef struct Slopes:
    vec z[3]  # dz / size
    vec bend[6]  # d2z / size - z[i] z[j]
    vec speed[3]  # of log(-dz/dt)
    vec speed_bend[6]


# A form's log-probability g(z, tilt). For DENSITY it is log(-dF/dz), and `value` adds log size.
cdef struct Term:
    vec value
    vec dz  # size g'
    vec curve  # size^2 g'' + size g'
    vec dtilt
    vec dz_dtilt
    vec dtilt2

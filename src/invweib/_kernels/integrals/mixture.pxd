# Every form is a mixture, F = sum over m >= 1 of a_m e^(-m z), with weights of either sign.
# So an expectation is the sum of a_m T_m, where T_m is its value in the plain law of m z.

from family.law cimport EXPONENTIATED, MARSHALL_OLKIN, Form
from libc.math cimport INFINITY, M_LN2, exp, expm1, fabs, log, log1p, sqrt


# A number, and its rounding error in units of epsilon.
cdef struct Noisy:
    double value
    double noise


# A compensated sum.
cdef struct Sum:
    double value
    double lost
    double noise


cdef inline void add(Sum* total, double term, double noise) noexcept nogil:
    cdef double corrected = term - total.lost, value = total.value + corrected
    total.lost = (value - total.value) - corrected
    total.value = value
    total.noise += noise + fabs(term)


cdef struct Weights:
    Form form
    double tilt
    double log_q  # Marshall-Olkin: log |1 - 1 / tilt|
    double m
    double value  # a_m
    double noise  # relative


cdef inline Weights first_weight(Form form, double tilt) noexcept nogil:
    if form == MARSHALL_OLKIN:
        return Weights(
            form, tilt, log1p(-1 / tilt) if tilt > 2 else log(fabs(tilt - 1) / tilt), 1, 1 / tilt, 1
        )
    return Weights(EXPONENTIATED, tilt, 0, 1, tilt, 0)  # the plain form has tilt 1


cdef inline void next_weight(Weights* a) noexcept nogil:
    if a.form == MARSHALL_OLKIN:
        a.value = exp(a.m * a.log_q) / a.tilt * (-1 if a.tilt < 1 and a.value > 0 else 1)
        a.noise = 2 + a.m * (2 * fabs(a.log_q) + (a.tilt < 1)) if a.value else 0
    else:
        # The first way is exact at an integer; the second has no rounding that repeats.
        if a.m < 2 * a.tilt + 2:
            a.value *= (a.m - a.tilt) / (a.m + 1)
        else:
            a.value -= a.value * (a.tilt + 1) / (a.m + 1)
        a.noise = 2 * sqrt(a.m)
    a.m += 1


cdef inline double tail_factor(const Weights* a, double growth, double damping) noexcept nogil:
    """A bound on the rest of the series, in units of the size of its m-th term.

    It holds if |T_(n+1) / T_n| <= damping (1 + 1/n)^growth for n >= m, with 0 <= growth <= 1.
    """
    cdef double ratio, bound = INFINITY
    if a.form == MARSHALL_OLKIN:
        ratio = exp(a.log_q) * damping * (1 + growth / a.m)
        return ratio / (1 - ratio) if ratio < 1 else INFINITY
    if a.m == a.tilt:
        return 0
    if a.m < a.tilt:
        return INFINITY
    if a.tilt > growth:  # |a_n| falls at least as fast as n^-(tilt + 1)
        bound = a.m / (a.tilt - growth)
    return min(bound, damping / (1 - damping)) if damping < 1 else bound


cdef enum:
    DOUBLINGS = 32


# Richardson's extrapolation, for a remainder after n terms that expands in n^-power,
# n^-(power + 1) and so on, from the sums of blocks that double n.
cdef struct Extrapolation:
    double power
    int repeats  # 2 where each power also comes with log n
    int rows
    Noisy rest[DOUBLINGS]
    double change
    double error


cdef inline Noisy extrapolate(Extrapolation* table, Noisy block) noexcept nogil:
    """Take in the next block, and return what the series has left to add."""
    cdef Noisy rest = Noisy(0, 0), earlier
    cdef double divisor, change = block.value - table.rest[table.rows].value
    cdef int k
    for k in range(table.rows + 1):
        earlier, table.rest[k] = table.rest[k], rest
        divisor = expm1(M_LN2 * (table.power + k // table.repeats))
        rest.value += (block.value + rest.value - earlier.value) / divisor
        rest.noise += (block.noise + rest.noise + earlier.noise) / divisor + 2 * fabs(rest.value)
    table.rows += 1
    table.rest[table.rows] = rest
    change = fabs(change + rest.value)
    table.error = change + 0.01 * table.change if table.rows > 2 * table.repeats else INFINITY
    table.change = change
    return rest

# Three forms are mixtures, F = sum over m >= 1 of a_m e^(-m z), with weights of either sign.
# So an expectation is the sum of a_m T_m, where T_m is its value in the plain law of m z.

from family.law cimport EXPONENTIATED, MARSHALL_OLKIN, PLAIN, Form
from integrals.records cimport Variable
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


cdef enum MixtureKind:
    NO_MIXTURE
    GEOMETRIC
    BINOMIAL  # The plain form is its first power.


cdef inline MixtureKind mixture_kind(Form form) noexcept nogil:
    if form == MARSHALL_OLKIN:
        return GEOMETRIC
    if form == EXPONENTIATED or form == PLAIN:
        return BINOMIAL
    return NO_MIXTURE


cdef inline bint is_plain(const Variable* v) noexcept nogil:
    """The mixture has one term."""
    return mixture_kind(v.family.form) != NO_MIXTURE and v.law.form_param == 1


cdef struct Weights:
    bint geometric  # or else binomial
    double param  # the tilt, or the power
    double log_q  # of the geometric ratio's size, |1 - 1 / tilt|
    double m
    double value  # a_m
    double noise  # relative


cdef inline Weights first_weight(const Variable* v) noexcept nogil:
    """For a form that is a mixture."""
    cdef double param = v.law.form_param, log_q
    if mixture_kind(v.family.form) == BINOMIAL:
        return Weights(False, param, 0, 1, param, 0)
    log_q = log1p(-1 / param) if param > 2 else log(fabs(param - 1) / param)
    return Weights(True, param, log_q, 1, 1 / param, 1)


cdef inline void next_weight(Weights* a) noexcept nogil:
    cdef bint alternates = a.param < 1
    if a.geometric:
        a.value = exp(a.m * a.log_q) / a.param * (-1 if alternates and a.value > 0 else 1)
        a.noise = 2 + a.m * (2 * fabs(a.log_q) + alternates) if a.value else 0
    else:
        # The first way is exact at an integer; the second has no rounding that repeats.
        if a.m < 2 * a.param + 2:
            a.value *= (a.m - a.param) / (a.m + 1)
        else:
            a.value -= a.value * (a.param + 1) / (a.m + 1)
        a.noise = 2 * sqrt(a.m)
    a.m += 1


cdef inline double tail_factor(const Weights* a, double growth, double damping) noexcept nogil:
    """A bound on the rest of the series, in units of the size of its m-th term.

    It holds if |T_(n+1) / T_n| <= damping (1 + 1/n)^growth for n >= m, with 0 <= growth <= 1.
    """
    cdef double ratio, bound = INFINITY
    if a.geometric:
        ratio = exp(a.log_q) * damping * (1 + growth / a.m)
        return ratio / (1 - ratio) if ratio < 1 else INFINITY
    if a.m == a.param:
        return 0
    if a.m < a.param:
        return INFINITY
    if a.param > growth:  # |a_n| falls at least as fast as n^-(power + 1)
        bound = a.m / (a.param - growth)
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

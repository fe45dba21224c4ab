# Shannon's and Renyi's entropies.

from integrals.curve cimport drop_far_bound
from integrals.integrand cimport Integrand, Nodes, expectation, log_gap, multiply, set_order
from integrals.integrand cimport sign_of, weigh
from integrals.partition cimport Partition, integrate, lump_of, whole_line
from integrals.properties.mode cimport highest_peak
from integrals.records cimport LOWER, UPPER, Control, Total, Variable, exact, exact_if, guess
from integrals.records cimport is_lost, is_trusted, times_exp, value_of
from integrals.series.interface cimport series
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, fabs, fmax, isfinite, log, log1p
from math.simd cimport clamp, splat, vabs, vec, vlog, vmax

cdef extern from *:
    """
    #define PEAK_ORDER 1e17 /* from which the entropy is that of the peak, to rounding */
    /* Where both order - 1 and the log of the integral are small, their ratio would lose digits. */
    #define NEAR_SHANNON 0.1
    #define SMALL_LOG 0.5
    """
    const double PEAK_ORDER, NEAR_SHANNON, SMALL_LOG


cdef inline void power_of_density(const Integrand* f, Nodes* n, int count) noexcept nogil:
    """pdf^a dy is the a-th power of the density of w, times (-dy/dw)^(1 - a) dw."""
    cdef double order = f.tails[UPPER].order
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        multiply(f, n, j, order * (n.detrended[j] + n.log_slope[j]), fabs(order) * n.t_noise[j])


cdef inline Total density_power(const Variable* v, double a, const Control* control) noexcept nogil:
    """The integral of pdf^a."""
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    if series().closed_density_power(v, a, &total):
        return total
    f = expectation(v, power_of_density, NULL)
    f.weight_power = a
    set_order(&f, 1 - a)
    parts = whole_line(&f)
    total = times_exp(integrate(&f, &parts, control), (1 - a) * v.log_base)
    return guess((1 - a) * lump_of(v).log_width, 1) if is_lost(total) else total


cdef inline void deformed_log(const Integrand* f, Nodes* n, int count) noexcept nogil:
    """(pdf^step - 1) / step, which is the log of the density at a step of 0."""
    cdef double step = (<const double*>f.details)[0]
    cdef vec log_pdf, log_size
    cdef int j
    weigh(f, n, count)
    for j in range(count):
        log_pdf = n.logs[j] - n.fall[j] - n.log_slope[j] - n.t[j] - f.variable.log_base
        log_pdf = clamp(log_pdf, -DBL_MAX, DBL_MAX)
        if step == 0:
            log_size = vlog(vabs(log_pdf))
        else:
            log_size = vmax(step * log_pdf, splat(0)) + log_gap(step * log_pdf) - log(fabs(step))
        n.sign[j] = sign_of(log_pdf)
        multiply(f, n, j, log_size, splat(0))


cdef inline Total near_shannon(
    const Variable* v, double step, const Control* control
) noexcept nogil:
    """The entropy of order 1 + step."""
    cdef Integrand f
    cdef Partition parts
    cdef Total total
    cdef double mean
    if step == 0 and series().closed_entropy(v, &mean):
        return exact(mean)
    f = expectation(v, deformed_log, &step)
    parts = whole_line(&f)
    total = integrate(&f, &parts, control)
    if is_lost(total):
        return guess(0, lump_of(v).log_width)
    mean = value_of(total)
    return exact_if(is_trusted(total), -(log1p(step * mean) / step if step else mean))


cdef inline Total entropy_of_y(Variable v, double order, const Control* control) noexcept nogil:
    cdef double low = v.tail_index[LOWER], high = v.tail_index[UPPER], log_power
    cdef Total total
    if order == 0:
        return exact(log(v.end))
    # The density goes as y^(low - 1) at 0, and as y^-(high + 1) at infinity.
    if order != 1 and order * high <= 1 - order:
        return exact(INFINITY)
    if order != 1 and low < 1 and order * low <= order - 1:
        return exact(-INFINITY)
    if order > PEAK_ORDER and low >= 1:
        return exact(-highest_peak(v).log_density)
    if isfinite(v.end) and v.law.shape > 1 and order > 0.75:  # Then the far tail adds nothing.
        drop_far_bound(&v)
    if order == 1:
        return near_shannon(&v, 0, control)
    total = density_power(&v, order, control)
    log_power = total.log_scale + log(total.sum)
    if fabs(order - 1) < NEAR_SHANNON and fabs(log_power) < SMALL_LOG:
        return near_shannon(&v, order - 1, control)
    total.error /= fmax(fabs(1 - order), 1)  # as the log is
    return exact_if(is_trusted(total), log_power / (1 - order))


cdef inline Total entropy(const Variable* v, double order, const Control* control) noexcept nogil:
    """Renyi's entropy, which is Shannon's at order 1."""
    cdef Total total
    if order < 0:
        return exact(NAN)
    total = entropy_of_y(v[0], order, control)
    if v.scale != 1:
        total.sum += log(v.scale)
    return total

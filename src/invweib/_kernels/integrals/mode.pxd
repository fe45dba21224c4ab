# The highest peak of the density: a scan in w for the zeros of its slope, then each is narrowed.

cimport family.exponents.two_term as two_term
from integrals.double_exponential cimport counting
from integrals.integrand cimport Nodes, locate
from family.law cimport DENSITY, TRUNCATED, TWO_TERM, Point, Term
from libc.math cimport INFINITY, fabs, fmax, log
from integrals.model cimport Model, form_term
from math.simd cimport LANES, lane, store, vec, vexp

cdef enum:
    SCAN = 16


cdef struct Scan:
    double t[SCAN]
    double height[SCAN]  # log of the density in x / unit
    double rise[SCAN]  # its slope in t


cdef inline void scan(const Model* m, double start, double step, Scan* out) noexcept nogil:
    cdef Nodes n
    cdef Point p
    cdef Term g
    cdef vec bend = m.law.shape  # -z'' / z'
    cdef int j
    for j in range(SCAN // LANES):
        n.w[j] = start + step * (counting() + <double>(j * LANES))
    locate(m, &n, SCAN // LANES)
    for j in range(SCAN // LANES):
        g = form_term(m, DENSITY, n.w[j])
        if m.exponent == TWO_TERM:
            p = two_term.terms(&m.law, n.t[j])
            bend = m.law.shape * p.kept[0] / two_term.rate(&m.law, &p)
            bend = 1.0 + (m.law.shape - 1.0) * bend
        store(out.t + j * LANES, n.t[j])
        store(out.height + j * LANES, g.value - n.log_slope[j] - n.t[j])
        store(out.rise + j * LANES, -g.dz * vexp(-n.log_slope[j]) - bend - 1.0)


cdef inline double t_of_mode(const Model* m, double* log_density) noexcept nogil:
    cdef Scan coarse, fine
    cdef double tilt = fabs(lane(m.law.log_form_param, 0)), shape = lane(m.law.shape, 0)
    cdef double start = -38 - tilt, stop = log(tilt + 10 + 4 * fmax(shape, 1 / shape))
    cdef double step = 1 / 32.0 if m.exponent == TWO_TERM else 0.25
    cdef double best = 0, height = -INFINITY, low, width
    cdef int i, k, _
    if m.exponent == TRUNCATED:  # the bound is a candidate too
        scan(m, start, 0, &fine)
        height = fine.height[0]
    while start < min(stop, 700.0):
        scan(m, start, step, &coarse)
        for i in range(SCAN - 1):
            if not coarse.rise[i] <= 0 < coarse.rise[i + 1]:
                continue
            low, width = start + i * step, step
            for _ in range(14):
                width /= SCAN - 1
                scan(m, low, width, &fine)
                k = 0
                while k < SCAN - 2 and fine.rise[k + 1] <= 0:
                    k += 1
                low += k * width
            if fine.height[k] > height:
                best, height = fine.t[k], fine.height[k]
        start += (SCAN - 1) * step
    log_density[0] = height - lane(m.at.log_unit, 0)
    return best

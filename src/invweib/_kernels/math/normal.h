/* The normal law's tail and its inverse, on vectors. SciPy's are scalar, and so would cost several
 * times the rest of a kernel. coefficients.py makes the polynomials. */
#ifndef INVWEIB_NORMAL_H
#define INVWEIB_NORMAL_H

#include "simd.h"

#define LOG_ROOT_TWO_PI 0.9189385332046728

/* Phi(-a) / phi(a) for 0 <= a <= VAST, in the variable of Shepherd and Laframboise (1981).
 * Error under 8 ulp. */
SIMD vec mills_ratio(vec a) {
    static const double c[24] = {
        1.9485319307624096, -1.7571690543441034, 1.4261935116084095, -1.0375024310762269,
        0.6717118214993386, -0.3827125866710828, 0.1884280492789322, -0.07766866793242976,
        0.02514103196171149, -0.005343142050388195, 8.239314926013543e-05,
        0.0004546040301123416, -0.0001623098462180588, 2.693139265851474e-06,
        1.7036845815654614e-05, -4.5049251077697975e-06, -1.0766772253203714e-06,
        7.701827756639883e-07, 1.7188030631684245e-08, -1.032793292873713e-07,
        7.0779352500458165e-09, 1.1861686741645176e-08, -9.018988706533573e-10,
        -8.816732049206018e-10,
    };
    vec inverse = 1.0 / (a + 6.0), y = (a - 6.0) * inverse;
    /* The largest terms go in order, since the sums of the even and the odd ones cancel. */
    return (c[0] + y * (c[1] + y * polynomial(c + 2, 22, y))) * inverse;
}

/* The a with Phi(-a) = p, for 0 < p <= 1/2: a guess good to 1e-6, and one step of Halley's method.
 * Error under 4 ulp of 1 + a. */
SIMD vec normal_tail_point(vec p) {
    static const double c[10] = {
        1.2703068351720037, -0.5771502785790809, 0.04875112923500352, 0.013805687376092621,
        0.0029830675507819923, -0.003637190817639823, 0.0009354450826193023,
        -9.273221371238386e-05, -6.822869867840608e-08, 4.499241859853572e-07,
    };
    vec log_p = vlog(p), square = -2.0 * log_p;
    vec a = vsqrt(square) - polynomial(c, 10, 0.5 * vlog(square));
    vec ratio = mills_ratio(a);
    vec excess = (vlog(ratio) - LOG_ROOT_TWO_PI) - (0.5 * a * a + log_p);
    a += excess * ratio / (1.0 + 0.5 * excess * (1.0 - a * ratio));
    return where(below(p, 0.5), a, splat(0));
}

#endif

/* simd.h's operations on one plain double, with the C library's exp and log.
 *
 * The search follows a single point through long chains of steps, where spare lanes are wasted
 * work, and where the library's tables answer in half the time of our polynomials. */
#define LANES 1

typedef double vec;
typedef int mask; /* 0 or ~0 */

SIMD vec splat(double x) { return x; }
SIMD double lane(vec x, int i) { return x; }
SIMD double lane_sum(vec x) { return x; }
SIMD vec load(const double *p) { return *p; }
SIMD void look_ahead_of(const double *p, int vectors) {}
SIMD vec vabs(vec x) { return fabs(x); }
SIMD vec vsqrt(vec x) { return sqrt(x); }

SIMD mask less(vec a, vec b) { return -(a < b); }
SIMD mask at_most(vec a, vec b) { return -(a <= b); }
SIMD mask equal(vec a, vec b) { return -(a == b); }
SIMD vec where(mask m, vec a, vec b) { return m ? a : b; }
SIMD int any_lane(mask m) { return m != 0; }
SIMD vec vmin(vec a, vec b) { return a < b ? a : b; }
SIMD vec vmax(vec a, vec b) { return b < a ? a : b; }

SIMD vec vexp(vec x) { return exp(x); }

SIMD vec vexp_minus(vec z, vec *complement) {
    double e = exp(-z);
    *complement = z < 0.25 ? -expm1(-z) : 1 - e;
    return e;
}

/* The quotient restores what rounding took from x; log1p takes twice as long. */
SIMD vec logarithm(vec x, const vec *x_minus_one, int any_x) {
    return x_minus_one && 0.5 < x && x < 2 ? log(x) + (*x_minus_one - (x - 1)) / x : log(x);
}

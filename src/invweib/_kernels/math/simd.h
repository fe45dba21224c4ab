/* A vector of doubles as wide as the build's instruction set, with exp and log.
 *
 * Cython sees `vec` as a double, so a formula is written once, for one point, and is vector
 * code under GCC and Clang alike without relying on either's auto-vectoriser.
 *
 * Why our own exp and log: libmvec needs a recent glibc, SLEEF and Highway cannot be had
 * through pip, and xsimd would move the kernels out of Cython into C++.
 * coefficients.py makes the polynomials; test_simd.py holds the stated errors. */
#ifndef INVWEIB_SIMD_H
#define INVWEIB_SIMD_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <immintrin.h>
#endif

#define SIMD static inline __attribute__((always_inline))
#define rarely(condition) __builtin_expect(!!(condition), 0)

#ifdef INVWEIB_ONE_LANE
#include "one_lane.h"
#elif defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));

SIMD vec splat(double x) { return x - (vec){0}; }
SIMD double lane(vec x, int i) { return x[i]; }
SIMD vec load(const double *p) { vec x; memcpy(&x, p, sizeof x); return x; }
SIMD void store(double *p, vec x) { memcpy(p, &x, sizeof x); }
SIMD vec vabs(vec x) { return (vec)((vec_bits)x & (UINT64_MAX >> 1)); }

SIMD vec vsqrt(vec x) {
    for (int i = 0; i < LANES; i++) x[i] = __builtin_sqrt(x[i]);
    return x;
}

/* Ask for the memory two blocks on; an address past the end is harmless. */
SIMD void look_ahead(const double *p) { __builtin_prefetch((const void *)((uintptr_t)p + 2048)); }

SIMD void look_ahead_of(const double *p, int vectors) {
    for (int i = 0; i < vectors * LANES; i += 8) look_ahead(p + i); /* once a cache line */
}

/* Read min(count, LANES) >= 1 values; spare lanes repeat the last, so they stay harmless. */
SIMD vec load_some(const double *p, ptrdiff_t count) {
    look_ahead(p);
    if (!rarely(count < LANES)) return load(p);
    vec x = {0};
    for (int i = 0; i < LANES; i++) x[i] = p[i < count ? i : count - 1];
    return x;
}

/* Read a lane from each of some rows of a column of doubles, by their offsets in bytes.
 * The gather instruction measured slower. */
SIMD vec load_rows(const char *column, const ptrdiff_t *offsets) {
#define ROW(i) *(const double *)(column + offsets[i])
#if LANES == 8
    return (vec){ROW(0), ROW(1), ROW(2), ROW(3), ROW(4), ROW(5), ROW(6), ROW(7)};
#elif LANES == 4
    return (vec){ROW(0), ROW(1), ROW(2), ROW(3)};
#else
    return (vec){ROW(0), ROW(1)};
#endif
#undef ROW
}

SIMD void store_some(double *p, vec x, ptrdiff_t count) {
    if (!rarely(count < LANES)) store(p, x);
    else for (int i = 0; i < count; i++) p[i] = x[i];
}

SIMD double lane_sum(vec x) {
    double part[LANES];
    store(part, x);
    for (int half = LANES / 2; half; half /= 2)
        for (int i = 0; i < half; i++) part[i] += part[i + half];
    return part[0];
}

/* Comparisons are false for nan; vmin and vmax return their second argument for nan. */
#if LANES == 8
typedef __mmask8 mask;
SIMD mask less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
SIMD mask at_most(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
SIMD mask equal(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
SIMD vec where(mask m, vec a, vec b) { return _mm512_mask_blend_pd(m, b, a); }
SIMD int any_lane(mask m) { return m != 0; }
SIMD vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
SIMD vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
#else
typedef vec_bits mask;
SIMD mask less(vec a, vec b) { return (mask)(a < b); }
SIMD mask at_most(vec a, vec b) { return (mask)(a <= b); }
SIMD mask equal(vec a, vec b) { return (mask)(a == b); }
#if LANES == 4
SIMD vec where(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
SIMD int any_lane(mask m) { return _mm256_movemask_pd((vec)m); }
SIMD vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
SIMD vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
#else
SIMD vec where(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
#ifdef __SSE2__
SIMD int any_lane(mask m) { return _mm_movemask_pd((vec)m); }
SIMD vec vmin(vec a, vec b) { return _mm_min_pd(a, b); }
SIMD vec vmax(vec a, vec b) { return _mm_max_pd(a, b); }
#else
SIMD int any_lane(mask m) { return (m[0] | m[1]) != 0; }
SIMD vec vmin(vec a, vec b) { return where(less(a, b), a, b); }
SIMD vec vmax(vec a, vec b) { return where(less(b, a), a, b); }
#endif
#endif
#endif
#endif /* LANES > 1 */

#if LANES > 1
/* A bit for each lane that is set, the first lowest. */
SIMD uint64_t pattern_of(mask m) {
#if LANES == 8
    return m;
#elif LANES == 4
    return (uint64_t)_mm256_movemask_pd((vec)m);
#else
    return (m[0] & 1) | (m[1] & 2);
#endif
}
#endif

SIMD mask below(vec x, double limit) { return less(x, splat(limit)); }
SIMD mask above(vec x, double limit) { return less(splat(limit), x); }
SIMD mask between(vec x, double low, double high) { return above(x, low) & below(x, high); }
SIMD vec clamp(vec x, double low, double high) { return vmin(splat(high), vmax(splat(low), x)); }

SIMD mask first_lanes(ptrdiff_t count) {
    static const double index[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return below(load(index), (double)count);
}

/* Sizes are kept between these, where a product with an ordinary number is still a double. */
#define VAST 1e300
#define TINY 1e-300
#define LOG_VAST 690.7755278982137
#define LOG_LARGEST 709.78 /* of a double */
/* Beyond this, e^-x is lost in rounding beside 1. */
#define LOG_ROUNDING 40.0

#if LANES > 1
/* The lanes whose bit is set in `pattern`; a constant pattern costs nothing. */
SIMD mask lanes_in(unsigned pattern) {
#if LANES == 8
    return (mask)pattern;
#else
    mask m = {0};
    for (int i = 0; i < LANES; i++) m[i] = -(uint64_t)(pattern >> i & 1);
    return m;
#endif
}

#define LN2_HIGH 0x1.62e42fee00000p-1 /* short enough that its multiples are exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52 /* adding it leaves the nearest integer in the low bits */

#define BIAS 1023 /* of a double's exponent */

/* e^x = 2^n (1 + q). Without AVX-512's instruction for scaling, 2^n is made from the low bits of
 * n + ROUNDER + offset. It is applied in two parts, to overflow and underflow as it should. */
typedef struct { vec q, n; vec_bits bits; } ExpParts;

/* For |x| <= 1000. */
SIMD ExpParts exp_parts(vec x, double offset) {
    vec rounded = x * M_LOG2E + (ROUNDER + offset), n = rounded - (ROUNDER + offset);
    vec r = (x - n * LN2_HIGH) - n * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    vec low = (0.5000000000000001 + r * 0.16666666666666669)
        + r2 * (0.041666666666624066 + r * 0.008333333333330056);
    vec middle = (0.0013888888917245787 + r * 0.0001984126986307828)
        + r2 * (2.4801521246131495e-05 + r * 2.7557268421682613e-06);
    vec high = 2.7620112139572367e-07 + r * 2.510040371657669e-08;
    return (ExpParts){r + r2 * (low + r4 * (middle + r4 * high)), n, (vec_bits)rounded};
}

/* Error under 1.5 ulp. */
#if LANES == 8
/* A table of 2^(k / 16) fits in two registers, and leaves a short Taylor series. */
SIMD vec vexp(vec x) {
    static const double powers[16] = {
        1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916, 1.189207115002721,
        1.241857812073484, 1.2968395546510096, 1.3542555469368927, 1.4142135623730951,
        1.4768261459394993, 1.5422108254079407, 1.6104903319492543, 1.681792830507429,
        1.7562521603732995, 1.8340080864093424, 1.9152065613971474,
    };
    x = clamp(x, -1000, 1000);
    vec k = x * M_LOG2E + ROUNDER / 16, n = k - ROUNDER / 16;
    vec r = (x - n * LN2_HIGH) - n * LN2_LOW, r2 = r * r;
    vec rest = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    vec q = r + r2 * ((0.5 + r * (1.0 / 6)) + r2 * rest);
    vec power = _mm512_permutex2var_pd(load(powers), (__m512i)k, load(powers + 8));
    return _mm512_scalef_pd(power + power * q, n); /* which takes the floor of n */
}
#else
SIMD vec vexp(vec x) {
    ExpParts e = exp_parts(clamp(x, -1000, 1000), 2 * BIAS);
    vec_bits half = (e.bits << 51) & (vec_bits)splat(INFINITY);
    return (e.q * (vec)half + (vec)half) * (vec)((e.bits << 52) - half);
}
#endif

/* For z >= 0, return e^-z and set *complement to 1 - e^-z. Errors under 1.5 and 2 ulp. */
SIMD vec vexp_minus(vec z, vec *complement) {
    ExpParts e = exp_parts(-vmin(splat(1000), z), BIAS + 512);
#if LANES == 8
    vec scale = _mm512_scalef_pd(splat(1), e.n);
#else
    vec scale = (vec)(e.bits << 52) * 0x1p-512;
#endif
    *complement = (1.0 - scale) - scale * e.q;
    return scale + scale * e.q;
}

/* log x, with an error under 2 ulp. `x_minus_one` may point to a more exact value than x gives. An
 * x of 0 or inf goes through as a mantissa of 1 and an infinite exponent. */
#if LANES == 8
/* A rounded reciprocal c = k / 16 and a table of its logs take half the time of a division. */
SIMD vec logarithm(vec x, const vec *x_minus_one, int any_x) {
    static const double high[16] = {
        0.0, -0.0606246218085289, -0.11778303561732173, -0.17185025685466826,
        -0.22314355126582086, -0.27193371555767953, -0.3184537310153246, -0.3629054937046021,
        0.6931471806019545, 0.5753641449846327, 0.4700036293361336, 0.3746934493537992,
        0.28768207249231637, 0.20763936475850642, 0.13353139255195856, 0.0645385212264955,
    };
    static const double low[16] = {
        0.0, -7.905942434121756e-12, -3.906172487875993e-11, -7.199096271943244e-11,
        -4.838889490356316e-11, 7.403777512676557e-11, -1.0321002321991519e-10,
        1.5233669168999384e-11, -4.2009150726810846e-11, -8.107087560557078e-11,
        -9.039804563037401e-11, 8.76114697071436e-11, -4.053543780278539e-11,
        1.9738084340965946e-11, 7.25640622027401e-11, -8.892433270634855e-11,
    };
    vec m = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_zero | _MM_MANT_SIGN_nan);
    vec n = _mm512_getexp_pd(x) - _mm512_getexp_pd(m);
    vec k = _mm512_rcp14_pd(m) + ROUNDER / 16, c = k - ROUNDER / 16;
    vec r = _mm512_fmadd_pd(m, c, splat(-1));
    if (x_minus_one) r = where(equal(n, splat(0)), _mm512_fmadd_pd(*x_minus_one, c, c - 1.0), r);
    vec r2 = r * r, r4 = r2 * r2;
    vec first = (-0.5 + r * 0.33333333333325427)
        + r2 * (-0.24999999999992753 + r * 0.20000000047313235);
    vec second = (-0.16666666710039443 + r * 0.1428563786077494)
        + r2 * (-0.12499929940419559 + r * 0.11156809734968065);
    vec rest = first + r4 * (second + r4 * -0.10041891945750997);
    vec large = n * LN2_HIGH + _mm512_permutex2var_pd(load(high), (__m512i)k, load(high + 8));
    vec small = n * LN2_LOW + _mm512_permutex2var_pd(load(low), (__m512i)k, load(low + 8));
    return (large + r) + (r2 * rest + small);
}
#else
SIMD vec logarithm(vec x, const vec *x_minus_one, int any_x) {
    vec normal = x, bias = splat(0x1p52 + BIAS);
    if (any_x && rarely(any_lane(~(at_most(splat(DBL_MIN), x) & below(x, INFINITY))))) {
        mask small = below(x, DBL_MIN), finite = between(x, 0, INFINITY);
        vec special = where(equal(x, splat(0)), splat(-INFINITY), where(small, splat(NAN), x));
        normal = where(finite, where(small, x * 0x1p54, x), splat(1));
        bias = where(finite, where(small, bias + 54.0, bias), -special);
    }
    const vec_bits root_half = (vec_bits)splat(M_SQRT1_2);
    vec_bits shifted = (vec_bits)normal + ((vec_bits)splat(1) - root_half);
    vec n = (vec)((shifted >> 52) | (vec_bits)splat(0x1p52)) - bias;
    vec m = (vec)((shifted & (UINT64_MAX >> 12)) + root_half);
    vec f = x_minus_one ? where(equal(n, splat(0)), *x_minus_one, m - 1.0) : m - 1.0;
    vec s = f / (2.0 + f), w = s * s, w2 = w * w;
    vec low = (0.666666666666667 + w * 0.39999999999899505)
        + w2 * (0.28571428625975487 + w * 0.2222221113479508);
    vec high = (0.18182889125261723 + w * 0.15331721600556042) + w2 * 0.14616449685043406;
    return n * LN2_HIGH + (f - (s * (f - w * (low + w2 * w2 * high)) - n * LN2_LOW));
}
#endif
#endif /* LANES > 1 */

SIMD vec vlog(vec x) { return logarithm(x, NULL, 1); }
SIMD vec log_of_ordinary(vec x) { return logarithm(x, NULL, 0); } /* from TINY to VAST */
SIMD vec vlog_near_one(vec x, vec x_minus_one) { return logarithm(x, &x_minus_one, 1); }
SIMD vec vlog1p(vec x) { return vlog_near_one(1.0 + x, x); } /* under 3 ulp */
SIMD vec softplus(vec x) { return vmax(splat(0), x) + vlog1p(vexp(-vabs(x))); }

/* Coefficients come lowest first, and `count` is even: two chains of Horner's rule overlap. */
SIMD vec polynomial(const double *c, int count, vec x) {
    vec square = x * x, even = splat(c[count - 2]), odd = splat(c[count - 1]);
    for (int i = count - 4; i >= 0; i -= 2) {
        even = even * square + c[i];
        odd = odd * square + c[i + 1];
    }
    return even + odd * x;
}

#endif

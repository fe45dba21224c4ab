/* What binning needs of a vector's bits, which Cython's view of it as a double cannot say. */
#ifndef INVWEIB_BITS_H
#define INVWEIB_BITS_H

#include "math/simd.h"

#define GOLDEN 0x9e3779b97f4a7c15u /* 2^64 / phi; a product's top bits are a hash (Knuth) */

SIMD vec_bits no_bits(void) { return (vec_bits){0}; }
SIMD void store_bits(uint64_t *p, vec_bits x) { memcpy(p, &x, sizeof x); }

SIMD uint64_t bits_of_any_lane(vec_bits x) {
    uint64_t bits = 0;
    for (int i = 0; i < LANES; i++) bits |= x[i];
    return bits;
}

/* The exponent and `level` more bits are the key. The rest gives u, from -1 to 1 across a bin. */
SIMD vec split_bits(vec x, int level, vec_bits *key) {
    *key = (vec_bits)x >> (52 - level);
    return (vec)(((vec_bits)x << level & UINT64_MAX >> 12) | (vec_bits)splat(2)) - 3.0;
}

/* The same for the whole part of a number, and its fraction. */
SIMD vec split_number(vec x, vec_bits *key) {
    vec centred = x - 0.5, rounded = centred + ROUNDER;
    *key = (vec_bits)rounded - (vec_bits)splat(ROUNDER);
    return 2.0 * (centred - (rounded - ROUNDER));
}

/* Read bytes as `load_some` does. Append a bit to each key, set for a 0, and return those lanes. */
SIMD mask mark_zeros(const uint8_t *bytes, ptrdiff_t count, vec_bits *key) {
    uint64_t word = 0;
    vec_bits own;
    if (!rarely(count < 8)) memcpy(&word, bytes, 8);
    else for (int i = 0; i < LANES; i++)
        word |= (uint64_t)bytes[i < count ? i : count - 1] << 8 * i;
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    if (count >= 8) word = __builtin_bswap64(word);
#endif
    for (int i = 0; i < LANES; i++) own[i] = 0xffull << 8 * i;
    *key += *key;
#if LANES == 8
    mask zero = _mm512_testn_epi64_mask((__m512i)own, _mm512_set1_epi64(word));
    *key = (vec_bits)where(zero, (vec)(*key + 1), (vec)*key);
#else
    mask zero = (mask)((own & word) == 0);
    *key -= zero;
#endif
    return zero;
}

/* Store (a[i], b[i]) side by side: for an even i at even[i], and for an odd one at odd[i - 1]. */
SIMD void store_pairs(double *even, double *odd, vec a, vec b) {
#if LANES == 8
    store(even, _mm512_unpacklo_pd(a, b)), store(odd, _mm512_unpackhi_pd(a, b));
#elif LANES == 4
    store(even, _mm256_unpacklo_pd(a, b)), store(odd, _mm256_unpackhi_pd(a, b));
#else
    store(even, (vec){a[0], b[0]}), store(odd, (vec){a[1], b[1]});
#endif
}

SIMD vec repeat_pair(const double *p) {
#if LANES == 8
    return _mm512_broadcast_f64x2(_mm_loadu_pd(p));
#elif LANES == 4
    return _mm256_broadcast_pd((const __m128d *)p);
#else
    return load(p);
#endif
}

#endif

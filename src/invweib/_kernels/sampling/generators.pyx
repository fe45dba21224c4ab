"""The doubles of NumPy's two default generators, many at a time.

NumPy makes a call for each word, which would take about as long as all the rest of `rvs`. These
are the recurrences of Matsumoto and Nishimura (1998) and of O'Neill (2014), in loops that
vectorise.
"""

cimport numpy as cnp
from arrays cimport doubles
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy
from math.simd cimport LANES

cnp.import_array()

cdef extern from *:
    ctypedef unsigned long long uint128 "unsigned __int128"

cdef enum:
    WORDS = 624
    LAG = 397
    ABREAST = 32


cdef inline uint32_t twisted(uint32_t word, uint32_t following) noexcept nogil:
    cdef uint32_t joined = (word & 0x80000000U) | (following & 0x7fffffffU)
    return (joined >> 1) ^ ((0U - (joined & 1U)) & 0x9908b0dfU)


cdef inline void renew(uint32_t* key) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(WORDS - LAG):
        key[i] = key[i + LAG] ^ twisted(key[i], key[i + 1])
    for i in range(WORDS - LAG, WORDS - 1):
        key[i] = key[i + LAG - WORDS] ^ twisted(key[i], key[i + 1])
    key[WORDS - 1] = key[LAG - 1] ^ twisted(key[WORDS - 1], key[0])


cdef inline uint32_t tempered(uint32_t word) noexcept nogil:
    word ^= word >> 11
    word ^= (word << 7) & 0x9d2c5680U
    word ^= (word << 15) & 0xefc60000U
    return word ^ (word >> 18)


cdef Py_ssize_t draw(uint32_t* key, Py_ssize_t used, double* out, Py_ssize_t size) noexcept nogil:
    cdef uint32_t words[WORDS]
    cdef Py_ssize_t i, have, take, count
    while size > 0:
        count, have = min(size, <Py_ssize_t>WORDS // 2), 0
        while have < 2 * count:
            if used == WORDS:
                renew(key)
                used = 0
            take = min(2 * count - have, WORDS - used)
            for i in range(take):
                words[have + i] = tempered(key[used + i])
            have, used = have + take, used + take
        for i in range(count):  # 27 bits and 26 bits make one double.
            out[i] = (
                <int32_t>(words[2 * i] >> 5) * 67108864.0 + <int32_t>(words[2 * i + 1] >> 6)
            ) * (1.0 / 9007199254740992.0)
        out, size = out + count, size - count
    return used


def fill_mt19937(dict state, cnp.ndarray out):
    """Fill `out` with uniforms, and advance `state`: the "key" and "pos" of an MT19937's state."""
    cdef cnp.ndarray stored = state["key"]
    cdef Py_ssize_t used = state["pos"], size = cnp.PyArray_SIZE(out)
    cdef double* target = doubles(out, size)
    cdef uint32_t key[WORDS]
    if stored.nbytes != sizeof(key) or not cnp.PyArray_ISCARRAY(stored) or not 0 <= used <= WORDS:
        raise ValueError("the generator's state is not that of an MT19937")
    with nogil:
        memcpy(key, cnp.PyArray_DATA(stored), sizeof(key))
        used = draw(key, used, target, size)
        memcpy(cnp.PyArray_DATA(stored), key, sizeof(key))
    state["pos"] = used


cdef uint128 as_uint128(object value) except? 0:
    cdef uint64_t high = value >> 64, low = value & 0xffffffffffffffff
    return <uint128>high << 64 | low


cdef inline double pcg_double(uint64_t high, uint64_t low) noexcept nogil:
    cdef uint64_t folded = high ^ low, turn = high >> 58
    cdef uint64_t word = folded >> turn | folded << (-turn & 63)
    return <int64_t>(word >> 11) * (1.0 / 9007199254740992.0)


cdef inline uint64_t product_high(uint64_t a, uint64_t b) noexcept nogil:
    """The top half of a b. Only AVX-512 gains by taking it in 32-bit pieces, which vectorise."""
    if LANES < 8:
        return <uint64_t>(<uint128>a * b >> 64)
    cdef uint64_t a0 = a & 0xffffffffU, a1 = a >> 32, b0 = b & 0xffffffffU, b1 = b >> 32
    cdef uint64_t middle = a1 * b0 + (a0 * b0 >> 32)
    return a1 * b1 + (middle >> 32) + (a0 * b1 + (middle & 0xffffffffU) >> 32)


def fill_pcg64(dict state, cnp.ndarray out):
    """Fill `out` with the uniforms that follow `state`: the "state" and "inc" of a PCG64's."""
    cdef Py_ssize_t i, start, size = cnp.PyArray_SIZE(out)
    cdef double* target = doubles(out, size)
    cdef uint128 factor = as_uint128(0x2360ED051FC65DA44385DF649FCCF645)
    cdef uint128 increment = as_uint128(state["inc"]), current = as_uint128(state["state"])
    cdef uint128 leap = 1, shift = 0  # ABREAST steps in one
    cdef uint64_t high[ABREAST]
    cdef uint64_t low[ABREAST]
    cdef uint64_t moved
    for i in range(ABREAST):
        current = current * factor + increment
        leap, shift = leap * factor, shift * factor + increment
        high[i], low[i] = <uint64_t>(current >> 64), <uint64_t>current
    with nogil:
        for start in range(size // ABREAST):
            for i in range(ABREAST):
                target[start * ABREAST + i] = pcg_double(high[i], low[i])
                moved = low[i] * <uint64_t>leap + <uint64_t>shift
                high[i] = (
                    product_high(low[i], <uint64_t>leap) + low[i] * <uint64_t>(leap >> 64)
                    + high[i] * <uint64_t>leap + <uint64_t>(shift >> 64) + (moved < <uint64_t>shift)
                )
                low[i] = moved
        for i in range(size % ABREAST):
            target[size // ABREAST * ABREAST + i] = pcg_double(high[i], low[i])

"""The doubles of NumPy's two default generators, many at a time.

NumPy makes a call for each word, which would take about as long as all the rest of `rvs`. These
are the recurrences of Matsumoto and Nishimura (1998), in loops that vectorise, and of O'Neill
(2014), two steps at once.
"""

cimport numpy as cnp
from arrays cimport doubles
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

cnp.import_array()

cdef extern from *:
    ctypedef unsigned long long uint128 "unsigned __int128"

cdef enum:
    WORDS = 624
    LAG = 397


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


cdef inline double pcg_double(uint128 state) noexcept nogil:
    cdef uint64_t folded = <uint64_t>(state >> 64) ^ <uint64_t>state
    cdef unsigned int turn = <unsigned int>(state >> 122)
    return <int64_t>((folded >> turn | folded << (-turn & 63)) >> 11) * (1.0 / 9007199254740992.0)


def fill_pcg64(dict state, cnp.ndarray out):
    """Fill `out` with the uniforms that follow `state`: the "state" and "inc" of a PCG64's."""
    cdef Py_ssize_t i, size = cnp.PyArray_SIZE(out)
    cdef double* target = doubles(out, size)
    cdef uint128 factor = as_uint128(0x2360ED051FC65DA44385DF649FCCF645)
    cdef uint128 increment = as_uint128(state["inc"])
    cdef uint128 even = as_uint128(state["state"]) * factor + increment
    cdef uint128 odd = even * factor + increment
    factor, increment = factor * factor, increment * factor + increment
    with nogil:
        for i in range(size // 2):
            target[2 * i], target[2 * i + 1] = pcg_double(even), pcg_double(odd)
            even, odd = even * factor + increment, odd * factor + increment
        if size % 2:
            target[size - 1] = pcg_double(even)

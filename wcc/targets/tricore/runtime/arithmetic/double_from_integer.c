#include "ieee.h"

static inline uint64_t from_word(uint32_t sign, uint32_t x)
{
    if (x == 0)
        return 0;
    int zeros = __builtin_clz(x);
    x <<= zeros;
    return JOIN(sign | (((uint32_t)(DOUBLE_BIAS + 30 - zeros) << 20) + (x >> 11)), x << 21);
}

static inline uint64_t from_pair(uint32_t sign, uint64_t x)
{
    if (x == 0)
        return 0;
    int zeros = leading_zeros(x);
    x <<= zeros;
    return round_double(sign, DOUBLE_BIAS + 63 - zeros, x >> 11, LOW(x) << 21);
}

uint64_t __floatunsidf(uint32_t x) { return from_word(0, x); }
uint64_t __floatsidf(int32_t x) { return from_word(x & SIGN, x < 0 ? -LOW(x) : LOW(x)); }
uint64_t __floatundidf(uint64_t x) { return from_pair(0, x); }
uint64_t __floatdidf(int64_t x) { return from_pair(HIGH(x) & SIGN, magnitude(x)); }

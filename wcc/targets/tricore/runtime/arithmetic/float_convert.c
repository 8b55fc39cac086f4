/* Conversions between float and the 64-bit types. */
#include "ieee.h"

uint64_t __fixunsdfdi(uint64_t);
int64_t __fixdfdi(uint64_t);

uint64_t __extendsfdf2(uint32_t x)
{
    uint32_t sign = x & SIGN, bias = DOUBLE_BIAS - FLOAT_BIAS;
    x ^= sign;
    if (x >= FLOAT_INFINITY) {
        bias = DOUBLE_SPECIAL - FLOAT_SPECIAL;
    } else if (x < FLOAT_UNIT) {
        if (x == 0)
            return JOIN(sign, 0);
        int shift = __builtin_clz(x) - 8;
        x <<= shift;
        bias -= shift;
    }
    return JOIN(sign | ((x >> 3) + (bias << 20)), x << 29);
}

uint32_t __truncdfsf2(uint64_t x)
{
    int exponent = EXPONENT(x) - DOUBLE_BIAS + FLOAT_BIAS;
    if (exponent >= FLOAT_SPECIAL && IS_NAN(x))
        return FLOAT_NAN;
    /* Zero and subnormal numbers get an implicit bit too; they round to 0 all the same. */
    return pack_float(HIGH(x) & SIGN, exponent, LOW(SIGNIFICAND(x) >> 22) | (LOW(x) << 10 != 0));
}

static inline uint32_t from_pair(uint32_t sign, uint64_t x)
{
    if (x == 0)
        return 0;
    int zeros = leading_zeros(x);
    return round_float(sign, FLOAT_BIAS + 63 - zeros, float_significand(x << zeros));
}

uint32_t __floatundisf(uint64_t x) { return from_pair(0, x); }
uint32_t __floatdisf(int64_t x) { return from_pair(HIGH(x) & SIGN, magnitude(x)); }
uint64_t __fixunssfdi(uint32_t x) { return __fixunsdfdi(__extendsfdf2(x)); }
int64_t __fixsfdi(uint32_t x) { return __fixdfdi(__extendsfdf2(x)); }

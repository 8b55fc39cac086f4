/* IEEE 754 numbers as bit patterns. A pattern travels in the same registers as the number, so the
   helpers are declared on integers and do not depend on the size of `double`. */
#pragma once
#include "words.h"

#define SIGN 0x80000000UL /* in the high word */
#define DOUBLE_BIAS 1023
#define DOUBLE_SPECIAL 0x7FF /* the exponent of infinity and NaN */
#define DOUBLE_UNIT (1ULL << 52)
#define DOUBLE_INFINITY 0x7FF0000000000000ULL
#define DOUBLE_NAN 0x7FF8000000000000ULL
#define FLOAT_BIAS 127
#define FLOAT_SPECIAL 0xFF
#define FLOAT_UNIT (1UL << 23)
#define FLOAT_INFINITY 0x7F800000UL
#define FLOAT_NAN 0x7FC00000UL

#define ABSOLUTE(x) ((x) & ~JOIN(SIGN, 0))
#define EXPONENT(x) ((int)(HIGH(x) >> 20 & DOUBLE_SPECIAL))
#define FRACTION(x) ((x) & (DOUBLE_UNIT - 1))
#define IS_NAN(x) (ABSOLUTE(x) > DOUBLE_INFINITY)
#define IS_NORMAL(exponent) ((unsigned)(exponent) - 1 < DOUBLE_SPECIAL - 1)

union double_bits {
    long double value;
    uint64_t bits;
};

union float_bits {
    float value;
    uint32_t bits;
};

/* Shifts right by any count, and sets the lowest bit if a set bit is lost. */
static inline uint64_t shift_sticky(uint64_t x, int count)
{
    if (count > 63)
        count = 63;
    uint64_t kept = x >> count;
    return kept | (kept << count != x);
}

/* How far a subnormal number's fraction is below the place of the implicit bit. */
static inline int subnormal_shift(uint64_t x)
{
    return leading_zeros(FRACTION(x)) - 11;
}

/* Rounds to nearest, ties to even. The significand leads at bit 62, or lower if the biased exponent is 1.
   Its leading bit and a carry from rounding both add to the exponent field. */
static inline uint64_t round_double(uint32_t sign, int exponent, uint64_t significand)
{
    significand += 0x1FF + (LOW(significand) >> 10 & 1);
    return (significand >> 10) + JOIN(sign | (uint32_t)(exponent - 1) << 20, 0);
}

/* As round_double for any exponent: too large gives infinity, too small a subnormal number or 0. */
static inline uint64_t pack_double(uint32_t sign, int exponent, uint64_t significand)
{
    if (!IS_NORMAL(exponent)) {
        if (exponent > 0)
            return JOIN(sign, 0) | DOUBLE_INFINITY;
        significand = shift_sticky(significand, 1 - exponent);
        exponent = 1;
    }
    return round_double(sign, exponent, significand);
}

static inline uint32_t pack_float(uint32_t sign, int exponent, uint64_t significand)
{
    if (exponent >= FLOAT_SPECIAL)
        return sign | FLOAT_INFINITY;
    if (exponent < 1) {
        significand = shift_sticky(significand, 1 - exponent);
        exponent = 1;
    }
    uint32_t word = HIGH(significand) | (LOW(significand) != 0);
    word += 0x3F + (word >> 7 & 1);
    return (word >> 7) + (sign | (uint32_t)(exponent - 1) << 23);
}

/* Moves the leading bit of x, which has `zeros` zeros above it, to bit 62. */
static inline uint64_t to_significand(uint64_t x, int zeros)
{
    x <<= zeros;
    return x >> 1 | (x & 1);
}

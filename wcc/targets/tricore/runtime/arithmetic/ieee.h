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
#define SIZE_WORD(x) (HIGH(x) << 1 | (LOW(x) != 0)) /* enough of |x| to tell zero, infinity and NaN */
#define INFINITE_WORD 0xFFE00000UL
#define IS_NAN(x) (SIZE_WORD(x) > INFINITE_WORD)
#define IS_NORMAL(exponent) ((unsigned)(exponent) - 1 < DOUBLE_SPECIAL - 1)

union double_bits {
    long double value;
    uint64_t bits;
};

union float_bits {
    float value;
    uint32_t bits;
};

/* A significand has its leading bit at DOUBLE_UNIT. What lies below its last bit is a word, the rest, in which
   SIGN is a half. The rest's lowest bit is set if anything lies further below. */
#define SIGNIFICAND(x) (FRACTION(x) | DOUBLE_UNIT)
#define HAS_UNIT(significand) (HIGH(significand) & HIGH(DOUBLE_UNIT))
#define LONGEST_SHIFT 55 /* any longer one leaves less than a quarter */

/* Shifts right by 1 to LONGEST_SHIFT. The old rest counts only as zero or not. */
static inline uint64_t shift_out(uint64_t x, int count, uint32_t *rest)
{
    uint32_t sticky = *rest;
    if (count >= 32) {
        sticky |= LOW(x) << 8;
        x >>= 24;
        count -= 24;
    }
    *rest = LOW(x) << (32 - count) | (sticky != 0);
    return JOIN(HIGH(x) >> count, HIGH(x) << (32 - count) | LOW(x) >> count);
}

/* Moves the leading bit of a subnormal number that is not 0 to DOUBLE_UNIT. Returns its biased exponent. */
static inline int normalise(uint64_t *x)
{
    uint32_t high = HIGH(FRACTION(*x)), low = LOW(*x);
    int exponent = 12;
    if (high == 0) {
        high = low;
        low = 0;
        exponent -= 32;
    }
    int zeros = __builtin_clz(high);
    *x = JOIN(high << zeros | low >> 1 >> (31 - zeros), low << zeros) >> 11;
    return exponent - zeros;
}

/* Rounds to nearest, ties to even. The significand may lack its leading bit if the biased exponent is 1.
   That bit and a carry from rounding both add to the exponent field. */
static inline uint64_t round_double(uint32_t sign, int exponent, uint64_t significand, uint32_t rest)
{
    uint32_t up = (rest | (LOW(significand) & 1)) > SIGN;
    return significand + JOIN(sign | (uint32_t)(exponent - 1) << 20, up);
}

/* As round_double for any exponent: too large gives infinity, too small a subnormal number or 0. */
static inline uint64_t pack_double(uint32_t sign, int exponent, uint64_t significand, uint32_t rest)
{
    if (IS_NORMAL(exponent))
        return round_double(sign, exponent, significand, rest);
    if ((unsigned)-exponent >= LONGEST_SHIFT)
        return JOIN(sign, 0) | (exponent > 0 ? DOUBLE_INFINITY : 0);
    significand = shift_out(significand, 1 - exponent, &rest);
    return round_double(sign, 1, significand, rest);
}

/* The significand leads at bit 30, and its lowest bit is set if anything lies further below. */
static inline uint32_t round_float(uint32_t sign, int exponent, uint32_t significand)
{
    significand += 0x3F + (significand >> 7 & 1);
    return (significand >> 7) + (sign | (uint32_t)(exponent - 1) << 23);
}

static inline uint32_t pack_float(uint32_t sign, int exponent, uint32_t significand)
{
    if (exponent >= FLOAT_SPECIAL)
        return sign | FLOAT_INFINITY;
    if (exponent > 0)
        return round_float(sign, exponent, significand);
    int count = exponent > -30 ? 1 - exponent : 31;
    return round_float(sign, 1, significand >> count | (significand << (32 - count) != 0));
}

/* For round_float, from a number that leads at bit 63. */
static inline uint32_t float_significand(uint64_t x)
{
    return HIGH(x) >> 1 | (((HIGH(x) & 1) | LOW(x)) != 0);
}

/* Integer building blocks. None has a loop, and none divides more than 32 bits. */
#pragma once
#include <stdint.h>

#define HIGH(x) ((uint32_t)((x) >> 32))
#define LOW(x) ((uint32_t)(x))
#define JOIN(high, low) ((uint64_t)(high) << 32 | (low))
#define PRODUCT(a, b) ((uint64_t)(uint32_t)(a) * (uint32_t)(b))

/* x is not 0. */
static inline int leading_zeros(uint64_t x)
{
    return HIGH(x) ? __builtin_clz(HIGH(x)) : 32 + __builtin_clz(LOW(x));
}

static inline uint64_t magnitude(int64_t x)
{
    return x < 0 ? -(uint64_t)x : (uint64_t)x;
}

/* The upper half of the 128-bit product. */
static inline uint64_t multiply_high(uint64_t a, uint64_t b)
{
    uint64_t first = PRODUCT(HIGH(a), LOW(b)) + HIGH(PRODUCT(LOW(a), LOW(b)));
    uint64_t second = PRODUCT(LOW(a), HIGH(b)) + LOW(first);
    return PRODUCT(HIGH(a), HIGH(b)) + HIGH(first) + HIGH(second);
}

/* 2^63 / (d + 1) for d >= 2^31: never too large, and too small by less than 2^-29 of itself.
   The divider supplies 15 bits and a step of Newton's method doubles them. */
static inline uint32_t reciprocal(uint32_t d)
{
    uint32_t estimate = UINT32_MAX / ((d >> 16) + 1) << 15;
    uint64_t shortfall = (1ULL << 63) - PRODUCT(estimate, d) - estimate;
    return estimate + (HIGH(PRODUCT(estimate, shortfall >> 17)) >> 14);
}

/* (dividend << bits) / divisor, or one less, for bits <= 27. The divisor has 53 bits, `inverse` is the
   reciprocal of its leading 32, and the dividend is less than twice the divisor. */
static inline uint32_t quotient_digit(uint64_t dividend, uint32_t inverse, int bits)
{
    return HIGH(PRODUCT(dividend >> 22, inverse)) >> (30 - bits);
}

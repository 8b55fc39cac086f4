/* The correctly rounded square root, in integers. */
#include "real.h"

/* 1 / sqrt(x) to 28 bits, for 1/4 <= x < 1. x has 32 fraction bits and the result 30. */
static inline uint32_t inverse_root(uint32_t x)
{
    uint32_t y = 0x88900000 - HIGH(PRODUCT(x, 0x4E000000)); /* 2.134 - 1.219 x is within 9% */
    _Pragma("loopbound min 4 max 4")
    for (int step = 0; step < 4; step++) {
        uint32_t nearly_one = HIGH(PRODUCT(HIGH(PRODUCT(x, y)), y));
        y = LOW(PRODUCT(y, (3UL << 28) - nearly_one) >> 29);
    }
    return y;
}

/* sqrt(square * UNIT), off by at most 1, for UNIT <= square < 4 UNIT. */
static inline pattern estimate_root(pattern square)
{
#if WIDTH == 64
    uint32_t x = LOW(square >> 22), inverse = inverse_root(x), root = HIGH(PRODUCT(x, inverse));
    int32_t residual = (int32_t)(((square << 6) - PRODUCT(root, root)) >> 4);
    int32_t correction = (int32_t)HIGH((int64_t)residual * (int32_t)(inverse >> 1));
    return ((uint64_t)root << 23) + ((correction + 1) >> 1);
#else
    uint32_t x = square << 7;
    return (HIGH(PRODUCT(x, inverse_root(x))) + 32) >> 6;
#endif
}

real NAME(sqrt)(real x)
{
    if (bits_of(x) - 1 >= INFINITE_BITS - 1)
        return IS_NEGATIVE(x) && !IS_ZERO(x) ? NOT_A_NUMBER : x;
    int exponent;
    pattern square = unpack(x, &exponent);
    if (exponent & 1)
        square += square;

    /* The root is the nearest if -root < residual <= root. The bits lost to overflow would cancel. */
    pattern root = estimate_root(square);
    pattern residual = (square << FRACTION_BITS) - root * root;
    root += ((root - residual) >> (WIDTH - 1)) - ((residual + root - 1) >> (WIDTH - 1));
    return pack(root, exponent >> 1);
}

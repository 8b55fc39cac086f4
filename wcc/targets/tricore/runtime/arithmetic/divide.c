/* 64-bit division by multiplying with a reciprocal. */
#include "words.h"

uint64_t __udivdi3(uint64_t dividend, uint64_t divisor)
{
    if (!HIGH(dividend | divisor))
        return LOW(dividend) / LOW(divisor);

    /* Each pass leaves at most 2^-28 of the outstanding quotient, plus 1. */
    int zeros = leading_zeros(divisor | 1);
    uint32_t inverse = reciprocal(HIGH(divisor << zeros) | 1UL << 31);
    uint64_t quotient = 0;
    _Pragma("loopbound min 3 max 3")
    for (int pass = 0; pass < 3; pass++) {
        uint64_t scaled = PRODUCT(HIGH(dividend), inverse) + HIGH(PRODUCT(LOW(dividend), inverse));
        uint64_t part = scaled >> (63 - zeros);
        quotient += part;
        dividend -= part * divisor;
    }
    return quotient + (dividend >= divisor);
}

uint64_t __umoddi3(uint64_t dividend, uint64_t divisor)
{
    return dividend - __udivdi3(dividend, divisor) * divisor;
}

int64_t __divdi3(int64_t dividend, int64_t divisor)
{
    uint64_t quotient = __udivdi3(magnitude(dividend), magnitude(divisor));
    return (dividend ^ divisor) < 0 ? -quotient : quotient;
}

int64_t __moddi3(int64_t dividend, int64_t divisor)
{
    return dividend - (uint64_t)__divdi3(dividend, divisor) * divisor;
}

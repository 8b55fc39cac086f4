/* The exact remainder, by long division of 53-bit significands. */
#include "real.h"

#define WIDENING (52 - FRACTION_BITS)
#define DIGIT_BITS 26

real NAME(fmod)(real x, real y)
{
    if (!IS_FINITE(x) || IS_NAN(y) || IS_ZERO(y))
        return NOT_A_NUMBER;
    if (SIZE_BITS(x) < SIZE_BITS(y))
        return x;

    int x_exponent, y_exponent;
    uint64_t rest = (uint64_t)unpack(x, &x_exponent) << WIDENING;
    uint64_t divisor = (uint64_t)unpack(y, &y_exponent) << WIDENING;
    uint32_t inverse = reciprocal(LOW(divisor >> 21));
#if WIDTH == 64
    _Pragma("loopbound min 0 max 81")
#else
    _Pragma("loopbound min 0 max 11")
#endif
    for (int gap = x_exponent - y_exponent; gap > 0; gap -= DIGIT_BITS) {
        int bits = gap < DIGIT_BITS ? gap : DIGIT_BITS;
        rest = (rest << bits) - quotient_digit(rest, inverse, bits) * divisor;
    }
    if (rest >= divisor)
        rest -= divisor;
    return WITH_SIGN(NAME(scalbn)((real)(pattern)(rest >> WIDENING), y_exponent - FRACTION_BITS), x);
}

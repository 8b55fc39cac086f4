#include "real.h"

real NAME(frexp)(real x, int *exponent)
{
    *exponent = 0;
    if (IS_ZERO(x) || !IS_FINITE(x))
        return x;
    pattern significand = unpack(x, exponent);
    ++*exponent;
    return WITH_SIGN(pack(significand, -1), x);
}

real NAME(scalbn)(real x, int power)
{
    if (IS_ZERO(x) || !IS_FINITE(x))
        return x;
    int exponent;
    pattern significand = unpack(x, &exponent);
    if (power > BIAS - exponent)
        return WITH_SIGN(INFINITE, x);
    if (power < -BIAS - FRACTION_BITS - exponent)
        return WITH_SIGN(0, x);
    exponent += power;
    if (exponent > -BIAS)
        return WITH_SIGN(pack(significand, exponent), x);

    /* A subnormal result, rounded to even. */
    int shift = 1 - BIAS - exponent;
    significand += ((pattern)1 << (shift - 1)) - 1 + (significand >> shift & 1);
    return WITH_SIGN(from_bits(significand >> shift), x);
}

real NAME(ldexp)(real x, int power) { return NAME(scalbn)(x, power); }

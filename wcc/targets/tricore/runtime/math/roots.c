#include "real.h"

real NAME(cbrt)(real x)
{
    if (IS_ZERO(x) || !IS_FINITE(x))
        return x;
    int exponent;
    pattern significand = unpack(x, &exponent);
    int third = (exponent + 3 * BIAS) / 3 - BIAS;
    real cube = pack(significand, exponent - 3 * third);

    /* The parabola is within 4% on [1, 8), and each of Newton's steps squares the error. */
    real root = R(0.8) + cube * (R(0.25) - cube * R(0.0127));
#if WIDTH == 64
    _Pragma("loopbound min 4 max 4")
#else
    _Pragma("loopbound min 3 max 3")
#endif
    for (int step = 0; step < 3 IF_WIDE(+1); step++) {
        root += (cube / (root * root) - root) * R(1.0 / 3);
    }
    return WITH_SIGN(root * POWER_OF_TWO(third), x);
}

real NAME(hypot)(real x, real y)
{
    if (IS_INFINITE(x) || IS_INFINITE(y))
        return INFINITE;
    /* Scaling the larger operand to about 1 keeps the squares in range. */
    pattern larger = SIZE_BITS(x) > SIZE_BITS(y) ? SIZE_BITS(x) : SIZE_BITS(y);
    int exponent = (int)(larger >> FRACTION_BITS) - BIAS;
    x = NAME(scalbn)(x, -exponent);
    y = NAME(scalbn)(y, -exponent);
    return NAME(scalbn)(NAME(sqrt)(x * x + y * y), exponent);
}

#include "real.h"

/* Beyond 2^RANGE, every exponential has overflowed or vanished. */
#define RANGE (8 IF_WIDE(+3))

/* e^r - 1 for |r| <= ln(2) / 2, by its Taylor series. */
static real series(real r)
{
    real tail = R(1.0 / 5040) + r * (R(1.0 / 40320) IF_WIDE(+ r * (R(1.0 / 362880) + r * (R(1.0 / 3628800)
        + r * (R(1.0 / 39916800) + r * (R(1.0 / 479001600) + r * R(1.0 / 6227020800)))))));
    return r + r * r * (R(1.0 / 2) + r * (R(1.0 / 6) + r * (R(1.0 / 24) + r * (R(1.0 / 120)
        + r * (R(1.0 / 720) + r * tail)))));
}

/* Returns r such that x = power * ln(2) + r. */
static inline real reduce(real x, int *power)
{
    real scaled = x * R(LOG2_E);
    *power = NEAREST_INT(scaled);
    real whole = (real)*power;
    return x - whole * R(LN2_HIGH) - whole * R(LN2_LOW);
}

static inline real out_of_range(real x)
{
    return IS_NAN(x) ? x : IS_NEGATIVE(x) ? 0 : INFINITE;
}

/* e^r * 2^power for |r| <= ln(2) / 2. */
real NAME(__exp_scaled)(real r, int power)
{
    return NAME(scalbn)(1 + series(r), power);
}

real NAME(exp)(real x)
{
    if (!BELOW_POWER(x, RANGE))
        return out_of_range(x);
    int power;
    real r = reduce(x, &power);
    return NAME(__exp_scaled)(r, power);
}

real NAME(exp2)(real x)
{
    if (!BELOW_POWER(x, RANGE))
        return out_of_range(x);
    int power = NEAREST_INT(x);
    return NAME(__exp_scaled)((x - (real)power) * R(LN2_HIGH + LN2_LOW), power);
}

real NAME(expm1)(real x)
{
    if (IS_ZERO(x))
        return x;
    if (!BELOW_POWER(x, 6))
        return NAME(exp)(x) - 1;
    int power;
    real r = reduce(x, &power), scale = POWER_OF_TWO(power);
    return scale * series(r) + (scale - 1);
}

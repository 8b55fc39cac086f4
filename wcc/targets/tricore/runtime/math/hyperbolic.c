#include "real.h"

/* From 2^LARGE on, e^-x no longer shows beside e^x. */
#define LARGE 5

/* e^x / 2, also where e^x itself would overflow. */
static real half_exp(real x)
{
    real root = NAME(exp)(R(0.5) * x);
    return R(0.5) * root * root;
}

real NAME(sinh)(real x)
{
    if (!BELOW_POWER(x, LARGE))
        return WITH_SIGN(half_exp(ABSOLUTE(x)), x);
    real excess = NAME(expm1)(ABSOLUTE(x));
    return WITH_SIGN(R(0.5) * (excess + excess / (excess + 1)), x);
}

real NAME(cosh)(real x)
{
    if (!BELOW_POWER(x, LARGE))
        return half_exp(ABSOLUTE(x));
    real power = NAME(exp)(ABSOLUTE(x));
    return R(0.5) * (power + 1 / power);
}

real NAME(tanh)(real x)
{
    if (!BELOW_POWER(x, LARGE))
        return IS_NAN(x) ? x : WITH_SIGN(1, x);
    real excess = NAME(expm1)(2 * ABSOLUTE(x));
    return WITH_SIGN(excess / (excess + 2), x);
}

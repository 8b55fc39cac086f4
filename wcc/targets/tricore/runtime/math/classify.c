#include <math.h>

#include "../arithmetic/ieee.h"

int __fpclassifyf(float x)
{
    union float_bits number = {x};
    uint32_t size = number.bits & ~SIGN;
    if (size >= FLOAT_INFINITY)
        return size == FLOAT_INFINITY ? FP_INFINITE : FP_NAN;
    return size >= FLOAT_UNIT ? FP_NORMAL : size ? FP_SUBNORMAL : FP_ZERO;
}

int __fpclassifyl(long double x)
{
    union double_bits number = {x};
    uint64_t size = ABSOLUTE(number.bits);
    if (size >= DOUBLE_INFINITY)
        return size == DOUBLE_INFINITY ? FP_INFINITE : FP_NAN;
    return size >= DOUBLE_UNIT ? FP_NORMAL : size ? FP_SUBNORMAL : FP_ZERO;
}

int __signbitf(float x)
{
    union float_bits number = {x};
    return number.bits >> 31;
}

int __signbitl(long double x)
{
    union double_bits number = {x};
    return HIGH(number.bits) >> 31;
}

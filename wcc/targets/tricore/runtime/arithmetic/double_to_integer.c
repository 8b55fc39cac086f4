/* Truncation. Values out of range saturate, as in the FPU's own conversions. */
#include "ieee.h"

uint32_t __fixunsdfsi(uint64_t x)
{
    int power = ((int32_t)HIGH(x) >> 20) - DOUBLE_BIAS;
    if (power < 0)
        return 0;
    return power > 31 ? UINT32_MAX : (LOW(x >> 21) | SIGN) >> (31 - power);
}

int32_t __fixdfsi(uint64_t x)
{
    int power = EXPONENT(x) - DOUBLE_BIAS, negative = HIGH(x) >> 31;
    if (power < 0)
        return 0;
    if (power > 30)
        return negative ? INT32_MIN : INT32_MAX;
    int32_t whole = (LOW(x >> 21) | SIGN) >> (31 - power);
    return negative ? -whole : whole;
}

uint64_t __fixunsdfdi(uint64_t x)
{
    int power = ((int32_t)HIGH(x) >> 20) - DOUBLE_BIAS;
    if (power < 0)
        return 0;
    return power > 63 ? UINT64_MAX : (x << 11 | JOIN(SIGN, 0)) >> (63 - power);
}

int64_t __fixdfdi(uint64_t x)
{
    int64_t whole = __fixunsdfdi(ABSOLUTE(x));
    if (HIGH(x) & SIGN)
        return whole < 0 ? INT64_MIN : -whole;
    return whole < 0 ? INT64_MAX : whole;
}
